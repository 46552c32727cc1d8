"""Short videos of many kinds, which ffmpeg makes. Each frame has four patches of colour, and its number in bits."""

import os
import struct
import subprocess
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from content import chance, pick

FFMPEG = os.environ.get("IMGPACK_FFMPEG") or "ffmpeg"
NUMBER_BITS = 6

# For each encoder, its containers, its pixel formats, and the flags that keep its colours close.
ENCODERS = {
    "libx264": ("mp4 mov mkv ts flv avi nut h264", "yuv420p yuv420p yuv422p yuv444p yuv420p10le gray", "-crf 8"),
    "libx265": ("mp4 mkv ts", "yuv420p yuv420p10le yuv444p12le gbrp", "-crf 8 -x265-params log-level=none"),
    "libvpx": ("webm ivf", "yuv420p yuva420p", "-b:v 4M -qmax 6 -auto-alt-ref 0"),
    "libvpx-vp9": ("webm mp4 ivf", "yuv420p yuva420p yuv440p yuv420p10le", "-b:v 0 -crf 6 -cpu-used 8"),
    "libaom-av1": ("mkv mp4", "yuv420p yuv444p10le", "-crf 6 -cpu-used 8 -usage realtime"),
    "mpeg2video": ("mpg ts mxf vob mkv", "yuv420p yuv422p", "-q:v 2 -bf 2"),
    "mpeg4": ("avi mp4 mkv 3gp", "yuv420p", "-q:v 2 -bf 1"),
    "wmv2": ("wmv", "yuv420p", "-q:v 2"),
    "flv": ("flv", "yuv420p", "-q:v 2"),
    "libtheora": ("ogv", "yuv420p yuv444p", "-q:v 10"),
    "mjpeg": ("avi mov mkv", "yuvj420p yuvj422p yuvj444p", "-q:v 2"),
    "prores_ks": ("mov", "yuv422p10le yuva444p10le", ""),
    "qtrle": ("mov", "rgb24 argb rgb555be", ""),
    "png": ("mov avi", "rgb24 rgba rgb48be ya8", ""),
    "ffv1": ("mkv avi nut", "yuv410p yuv411p yuva444p yuv444p16le gbrp10le bgr0 bgra gray16le gray12le rgba64le", ""),
    "utvideo": ("avi", "gbrp gbrap yuv422p", ""),
    "rawvideo": ("nut avi", "yuv420p yuyv422 nv12 gray", ""),
    "wrapped_avframe": ("y4m", "yuv420p yuv422p yuv411p yuv444p yuv420p10le gray gray16le", "-strict -1"),
}
INTERLACERS = ("libx264", "mpeg2video")
WITH_OWN_TIMES = ("mp4", "mov", "mkv", "webm", "flv", "nut")
WITH_ONE_TRACK = ("y4m", "ivf", "h264")
STATING_LENGTH = ("mp4", "mov", "3gp", "mkv", "webm", "flv", "avi", "wmv", "mxf")
SOUND = {"webm": "libvorbis", "ogv": "libvorbis", "mxf": "pcm_s16le", "mpg": "mp2", "vob": "mp2", "wmv": "wmav2"}

# The first four numbers of a track's matrix in an MP4: 0 to 3 quarter turns clockwise, and then a mirror.
MATRICES = [(1, 0, 0, 1), (0, 1, -1, 0), (-1, 0, 0, -1), (0, -1, 1, 0), (-1, 0, 0, 1)]


class NotMade(Exception):
    """This build of ffmpeg does not write such a file, or cannot read it back."""


@dataclass
class Video:
    path: object
    encoder: str
    pixels: str
    # The size at which a player shows it.
    size: tuple
    # Which of the MATRICES it has.
    matrix: int
    # Its place among the video tracks.
    track: int
    is_interlaced: bool
    # "constant", "variable", "repeated" or "joined".
    timing: str
    rate: Fraction
    states_length: bool
    # Whether the file's time starts with its first frame, as it need not if there are other tracks.
    starts_at_once: bool


def ffmpeg(*words, input=b""):
    return subprocess.run(
        [FFMPEG, "-v", "error", "-y", *map(str, words)], input=input, capture_output=True, check=False
    )


def drawn(rng, width, height, count, is_interlaced):
    """The upper half has the patches, the last of them transparent. The fields of an interlaced one differ below."""
    frames = np.full((count, height, width, 4), 255, np.uint8)
    columns = np.arange(width)
    frames[:, : height // 2, :, :3] = rng.integers(30, 226, (4, 3))[4 * columns // width]
    frames[:, : height // 2, 3 * width // 4 :, 3] = 0
    bits = np.arange(count)[:, None] >> (NUMBER_BITS * columns // width) & 1
    frames[:, height // 2 :, :, :3] = 255 * bits[:, None, :, None]
    if is_interlaced:
        frames[:, 7 * height // 8 :, :, :3] = 0
        frames[::2, 7 * height // 8 :: 2, :, :3] = 255
        frames[1::2, 7 * height // 8 + 1 :: 2, :, :3] = 255
    return frames


def times_of(rng, timing, count):
    """An expression for the time of frame N, in periods."""
    if timing == "variable":
        ticks = np.cumsum([0] + [pick(rng, 1, 1, 1, 2, 3, 20) for _ in range(count - 1)])
        return "+".join(f"eq(N,{number})*{tick}" for number, tick in enumerate(ticks))
    return "N-eq(mod(N,4),2)" if timing == "repeated" else "N"


def colour_flags(rng, pixels):
    if not pixels.startswith("yuv") or pixels.startswith("yuvj") or chance(rng, 0.35):
        return "null", []
    matrix, tag = pick(rng, ("bt709", "bt709"), ("bt601", "smpte170m"), ("bt601", "bt470bg"), ("bt2020", "bt2020nc"))
    levels = pick(rng, "tv", "tv", "pc")
    return f"scale=out_color_matrix={matrix}:out_range={levels}", ["-colorspace", tag, "-color_range", levels]


def other_tracks(rng, container, seconds, codec_flags):
    """The flags of further inputs, those that place and encode all tracks, and the video's place among its like."""
    inputs, before, after, flags, track = [], [], [], [], 0
    if container not in WITH_ONE_TRACK and chance(rng, 0.4):
        length = seconds if container == "mxf" else pick(rng, seconds, seconds + 1.5, seconds / 2)
        inputs += ["-f", "lavfi", "-i", f"sine=r=48000:d={length}"]
        (before if container != "mxf" and chance(rng, 0.3) else after).extend(["-map", "1"])
        flags += ["-c:a", SOUND.get(container, "aac")]
    if container in ("mp4", "mov", "mkv") and chance(rng, 0.2):
        track = pick(rng, 0, 1)
        (before if track else after).extend(["-map", str(1 + len(inputs) // 4)])
        inputs += ["-f", "lavfi", "-i", f"color=red:s={pick(rng, '32x32', '160x128')}:r=2:d={pick(rng, 0.5, 3)}"]
        flags += [f"-c:v:{1 - track}", "mpeg4", f"-pix_fmt:v:{1 - track}", "yuv420p"]
        flags += [f"-disposition:v:{track}", "default", f"-disposition:v:{1 - track}", "0"]
    return inputs, [*before, "-map", "[main]", *after, *codec_flags, *flags], track


def turn(path, track, matrix):
    """Gives a video track of an MP4 one of the MATRICES."""
    data = bytearray(path.read_bytes())
    headers = [at for at in range(len(data)) if data.startswith(b"tkhd", at) and any(data[at + 80 : at + 88])]
    a, b, c, d = MATRICES[matrix]
    start = headers[track] + 44
    data[start : start + 20] = struct.pack(">5i", *(65536 * term for term in (a, b, 0, c, d)))
    path.write_bytes(data)


def write_video(rng, folder):
    encoder = pick(rng, *ENCODERS, "libx264", "libx264", "libx264")
    containers, formats, quality = ENCODERS[encoder]
    container, pixels = pick(rng, *containers.split()), pick(rng, *formats.split())
    is_interlaced = encoder in INTERLACERS and pixels != "gray" and chance(rng, 0.25)
    # ffmpeg writes a Y4M of deep samples and an odd width wrongly.
    is_odd = encoder in ("libvpx-vp9", "ffv1", "png", "mjpeg") or container == "y4m" and "le" not in pixels
    width, height = (int(rng.integers(16, 34)) * 4 + (int(rng.integers(4)) if is_odd else 0) for _ in range(2))
    rates = ["24", "25", "30", "30000/1001", "50", "60"] + ["5", "12", "144"] * (encoder != "mpeg2video")
    rate, count = Fraction(pick(rng, *rates)), int(pick(rng, 1, 2, 7, 12, 12, 25, 25, 40, 60))
    if container in ("ts", "mpg", "vob", "h264"):
        # ffmpeg does not recognise a shorter one.
        count = max(count, 12)
    timing = "constant"
    if container in WITH_OWN_TIMES and count > 2:
        timing = pick(rng, "constant", "constant", "variable", "repeated" if container == "mkv" else "variable")
    aspect = Fraction(pick(rng, 1, 1, 1, 1, 2, "4/3", "8/9")) if container in ("mp4", "mov", "mkv", "y4m") else 1

    conversion, tags = colour_flags(rng, pixels)
    filters = f"[0]setpts='{times_of(rng, timing, count)}',{conversion},format={pixels},setsar={aspect}"
    flags = ["-fps_mode", "passthrough", "-c:v", encoder, *quality.split(), *tags, "-g", pick(rng, 5, 250)]
    if is_interlaced:
        filters += f",setfield={pick(rng, 'tff', 'bff')}"
        flags += ["-flags:v", "+ildct+ilme"]
    if container in ("mkv", "mp4", "ts", "flv") and chance(rng, 0.15):
        flags += ["-output_ts_offset", pick(rng, 0.3, 5, 700)]
    if container in ("mp4", "mov", "3gp"):
        flags += ["-movflags", pick(rng, "faststart", "faststart", "frag_keyframe+delay_moov")]
    inputs, flags, track = other_tracks(rng, container, float(count / rate), flags)
    source = ["-f", "rawvideo", "-pix_fmt", "rgba", "-s", f"{width}x{height}", "-r", rate, "-i", "-"]
    path = folder / f"video.{container}"
    # A writer that cannot seek leaves the length out.
    is_live = container in ("mkv", "webm", "flv", "avi", "wmv", "mxf") and chance(rng, 0.15)
    line = [*source, *inputs, "-filter_complex", f"{filters}[main]", *flags, *["-seekable", "0"] * is_live, path]
    frames = drawn(rng, width, height, 2 * count, is_interlaced)
    if (run := ffmpeg(*line, input=frames[:count].tobytes())).returncode:
        raise NotMade(run.stderr.decode())
    if container == "ts" and not inputs and count < 32 and chance(rng, 0.4):
        timing, first = "joined", path.read_bytes()
        ffmpeg(*line[:-1], "-output_ts_offset", pick(rng, 0, 300), path, input=frames[count:].tobytes())
        path.write_bytes(first + path.read_bytes())
    size = (int(width * max(aspect, 1) + 0.5), int(height / min(aspect, 1) + 0.5))
    matrix = pick(rng, 1, 2, 3, 3 if is_interlaced else 4) if container in ("mp4", "mov") and chance(rng, 0.3) else 0
    if matrix:
        turn(path, track, matrix)
        size = size[::-1] if matrix % 2 else size
    states_length = container in STATING_LENGTH and not is_live and "frag_keyframe+delay_moov" not in flags
    return Video(
        path,
        encoder,
        pixels,
        size,
        matrix,
        track,
        is_interlaced,
        timing,
        rate,
        states_length,
        not inputs and timing != "joined",
    )
