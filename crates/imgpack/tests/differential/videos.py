"""A video through one conversion, held against ffmpeg's own decode: its colours, shape, frames and times."""

import json
import subprocess
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import tifffile
from content import chance, pick
from PIL import Image, ImageSequence
from video_files import FFMPEG, NUMBER_BITS, NotMade, ffmpeg, write_video

# Samples of a frame, across and down. The middles of the patches and of the bits are among them.
GRID = 48
PLACES = [(across, 12) for across in (6, 18, 30, 42)] + [(4 + 8 * bit, 32) for bit in range(NUMBER_BITS)]


@dataclass
class Animation:
    """The pixels of its frames, and the second at which each starts and the last one ends."""

    frames: list
    times: np.ndarray


def decoded(video):
    """As ffmpeg converts it without further flags, and with the times that ffprobe finds."""
    is_webm_with_alpha = video.pixels.startswith("yuva") and video.path.suffix == ".webm"
    decoder = ["-c:v", video.encoder] if is_webm_with_alpha else []
    filters = "format=rgba,scale={}:{}:flags=neighbor".format(*video.size)
    output = ["-map", f"0:v:{video.track}", "-vf", filters, "-fps_mode", "passthrough", "-f", "rawvideo", "-"]
    pixels = np.frombuffer(ffmpeg(*decoder, "-i", video.path, *output).stdout, np.uint8)
    frames = list(pixels.reshape(-1, *video.size[::-1], 4))
    if not frames:
        raise NotMade
    probe = [FFMPEG[: -len("ffmpeg")] + "ffprobe", "-v", "error", "-select_streams", f"v:{video.track}", "-of", "json"]
    listing = subprocess.run([*probe, "-show_packets", "-show_streams", video.path], capture_output=True, check=True)
    packets, (stream,) = map(json.loads(listing.stdout).get, ("packets", "streams"))
    if video.timing in ("joined", "repeated") or not all("pts" in packet for packet in packets):
        return Animation(frames, np.arange(len(frames) + 1) / float(video.rate))
    packets = sorted(packets, key=lambda packet: packet["pts"])[: len(frames)]
    starts = np.array([float(packet["pts_time"]) for packet in packets])
    last = float(packets[-1].get("duration_time", 1 / video.rate))
    # An MP4's edit list may end before its last frame would.
    stated = float(stream.get("start_time", 0)) + float(stream.get("duration", 0)) - starts[-1]
    last = min(last, stated) if video.path.suffix in (".mp4", ".mov") and stated > 0.005 else last
    return Animation(frames, np.append(starts, starts[-1] + last) - starts[0])


def shown(path):
    frames, delays = [], [0]
    with Image.open(path) as image:
        for frame in ImageSequence.Iterator(image):
            is_deep_grey = frame.mode.startswith("I")
            frames.append(
                np.array((Image.fromarray(np.uint8(np.array(frame) >> 8)) if is_deep_grey else frame).convert("RGBA"))
            )
            delays.append(frame.info.get("duration", 0) / 1000)
    return Animation(frames, np.cumsum(delays))


def sampled(frame, matrix):
    """Its colours at the places that matter, once the `matrix` is undone. Transparent ones are black."""
    upright = frame[:, ::-1] if matrix == 4 else np.rot90(frame, matrix)
    height, width, _ = upright.shape
    colours = np.array([upright[down * height // GRID, across * width // GRID] for across, down in PLACES], int)
    return np.where(colours[:, 3:] < 128, 0, colours)


def numbers_of(video, result, source, tolerance):
    """For each frame of `result`, the number of the source's frame that it shows."""
    wanted = np.array([sampled(frame, video.matrix) for frame in source.frames])
    numbers = []
    for frame in result.frames:
        errors = abs(wanted - sampled(frame, video.matrix))
        # The bits only have to be told apart.
        errors[:, 4:] = np.where(errors[:, 4:] < 100, 0, errors[:, 4:])
        worst = errors.max((1, 2))
        fitting = np.flatnonzero(worst <= tolerance)
        assert len(fitting), f"frame {len(numbers)} is {worst.min()} levels from any of the source"
        later = fitting[fitting > (numbers[-1] if numbers else -1)]
        assert len(later), f"frame {fitting[0]} follows {numbers}"
        numbers.append(int(later[0]))
    return numbers


def check_all_frames(video, source, result, numbers):
    if np.diff(source.times).min() > 0.011:
        assert numbers == list(range(len(source.frames))), f"the frames are {numbers}"
        if len(numbers) > 1:
            assert np.allclose(result.times, source.times, 0, 0.003), (
                f"the times are {result.times}, not {source.times}"
            )
    if video.is_interlaced:
        frame = np.rot90(result.frames[len(numbers) // 2], video.matrix)
        rows = frame[-len(frame) // 10 :, :, 1].astype(int)
        assert abs(np.diff(rows, axis=0)).mean() < 100, "it is combed"


def check_fewer_frames(video, source, result, numbers, rate):
    """`rate` is the one that was asked for."""
    step = 1 / (rate or 25)
    delays = np.diff(result.times)[:-2]
    assert (delays >= 0.75 * step - 0.0101).all(), f"the delays are {delays}"
    for number, start in zip(numbers[:-1], result.times, strict=False):
        assert abs(source.times[number] - start) <= step + 0.011, f"frame {number} starts at {start}"
    pauses = np.flatnonzero(np.diff(source.times) > 2 * step + 0.002)
    assert set(pauses) <= set(numbers), f"the pauses {pauses} are not all in {numbers}"
    if np.ptp(np.diff(source.times)) < 0.002:
        gaps = {later - earlier for earlier, later in pairwise(numbers[:-1])}
        ratio = max(1, float(video.rate) * step)
        even = {np.floor(ratio), np.ceil(ratio)} if rate else {np.ceil(ratio)}
        assert gaps <= even, f"the frames are {numbers}"


def check_cut_off(rng, video, source, convert):
    data = video.path.read_bytes()
    video.path.write_bytes(data[: int(len(data) * rng.uniform(0.4, 0.8))])
    left = len(decoded_or_nothing(video))
    path, said = convert.or_refusal(video.path, [], "result.png")
    if path is None:
        assert "ffmpeg" in said or "cut off" in said or "no video track" in said, said
        return
    lost = source.times[-1] - source.times[min(left, len(source.frames))]
    assert not video.states_length or lost < 0.3, f"{lost:.2f} s are lost in silence"
    longest = np.diff(source.times).max()
    # The frames that a decoder has lost leave a gap before its last one.
    assert np.diff(shown(path).times).max() <= 5 * longest + 0.02, "a frame is stretched"


def decoded_or_nothing(video):
    listing = ffmpeg("-i", video.path, "-map", f"0:v:{video.track}", "-fps_mode", "passthrough", "-f", "framecrc", "-")
    return [line for line in listing.stdout.splitlines() if not line.startswith(b"#")]


def check_depth(video, source, convert):
    path, _ = convert(video.path, [], "result.tif")
    pixels = {"gray16le": "gray16le", "rgb48be": "rgb48le", "rgba64le": "rgba64le"}.get(video.pixels)
    with tifffile.TiffFile(path) as file:
        assert len(file.pages) == len(source.frames), f"it has {len(file.pages)} pages"
        assert file.pages[0].bitspersample == 16, "it has lost its depth"
    if pixels and video.path.suffix != ".y4m":
        first = ["-frames:v", 1, "-pix_fmt", pixels, "-f", "rawvideo", "-"]
        wanted = ffmpeg("-i", video.path, "-map", f"0:v:{video.track}", *first).stdout
        found = ffmpeg("-i", path, *first).stdout
        assert found == wanted or len(found) != len(wanted), "the samples are not the same"


def check_crop(rng, video, convert):
    """ffmpeg is asked for no more than a crop needs, which must not change a pixel."""
    left, top = (int(rng.integers(side - 8)) for side in video.size)
    width, height = (int(rng.integers(1, room + 1)) for room in (video.size[0] - left, video.size[1] - top))
    whole = shown(convert(video.path, ["--page", "0"], "whole.png")[0]).frames[0]
    part = shown(
        convert(video.path, ["--page", "0", "--crop", f"{width}x{height}+{left}+{top}"], "part.png")[0]
    ).frames[0]
    error = abs(part.astype(int) - whole[top : top + height, left : left + width]).max()
    assert error <= 1, f"the crop is {error} levels off"


def check_part(rng, video, source, convert):
    start, end = np.sort(rng.uniform(0, source.times[-1], 2)).round(3) + [0, 0.05]
    result = shown(convert(video.path, ["--start", f"{start:.3f}", "--end", f"{end:.3f}"], "result.png")[0])
    numbers = numbers_of(video, result, source, 12)
    for number, time in [(numbers[0], start), (numbers[-1], min(end, source.times[-1]))]:
        assert source.times[number] - 0.002 <= time <= source.times[number + 1] + 0.002, f"the frames are {numbers}"


def check_case(rng, convert):
    video = write_video(rng, convert.folder)
    source = decoded(video)
    if chance(rng, 0.12):
        return check_cut_off(rng, video, source, convert)
    if any(depth in video.pixels for depth in ("10le", "12le", "16le", "48be", "64le")) and chance(rng, 0.3):
        return check_depth(video, source, convert)
    if chance(rng, 0.1):
        return check_crop(rng, video, convert)
    if video.starts_at_once and len(source.frames) > 1 and chance(rng, 0.2):
        return check_part(rng, video, source, convert)
    is_gif, rate = chance(rng, 0.4), pick(rng, None, None, None, 3, 10, 20)
    width = pick(rng, None, None, None, 56, 150)
    flags = ["--fps", str(rate)] * bool(rate) + ["--width", str(width)] * bool(width)
    if width and chance(rng, 0.4):
        # Too little is cut off to move a patch.
        video.size = tuple(side // 2 * 2 - 2 for side in video.size)
        flags += ["--crop", "{}x{}+{left}+0".format(*video.size, left=pick(rng, 0, 1, 2))]
    flags += ["--quality", "99", "--background", "black", "-O1"] * is_gif
    if is_gif:
        source.frames = [np.where(frame[..., 3:] < 128, np.uint8([0, 0, 0, 255]), frame) for frame in source.frames]
    path, said = convert(video.path, flags, "result.gif" if is_gif else "result.png", is_piped=chance(rng, 0.15))
    assert "damaged" not in said or video.timing == "joined", said
    result = shown(path)
    size = result.frames[0].shape[1::-1]
    wanted = np.array(video.size) * (width or video.size[0]) / video.size[0]
    assert (abs(size - wanted) <= 0.51).all(), f"its size is {size}, not {wanted}"
    # ffmpeg's default conversion is a quick one, which is itself up to four levels off.
    numbers = numbers_of(video, result, source, 12 if is_gif or width or video.pixels in ("yuv410p", "yuv411p") else 7)
    assert (numbers[0], numbers[-1]) == (0, len(source.frames) - 1), f"the frames are {numbers}"
    if len(numbers) > 1:
        least = 0.04 if is_gif or np.diff(source.times).min() <= 0.011 else 0
        error = result.times[-1] - max(source.times[-1], least)
        assert abs(error) <= 0.021, f"it lasts {result.times[-1]}, not {source.times[-1]}"
    if is_gif or rate:
        check_fewer_frames(video, source, result, numbers, rate)
    else:
        check_all_frames(video, source, result, numbers)
