"""A stack that tifffile wrote through a chain of conversions, each held against tifffile and NumPy."""

import subprocess

import numpy as np
import tifffile
from content import chance, pick, samples, usual_range
from edits import Edits, assert_samples, edited, mixed, nearest, stretched
from PIL import Image, ImageSequence

TYPES = {
    "imagej": ["uint8", "uint16", "uint16", "float32"],
    "ome": ["uint8", "uint16", "uint16", "int8", "int16", "int32", "uint32", "float32", "float64"],
    "shaped": ["uint8", "uint16", "uint16", "int16", "uint32", "int64", "float16", "float32", "float64", "bool"],
}
CHANNEL_COLOURS = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255]])


def check_case(rng, convert):
    dialect = pick(rng, *TYPES)
    suffix = ".ome.tif" if dialect == "ome" else ".tif"
    path = convert.folder / f"stack{suffix}"
    write_stack(rng, path, dialect)
    for step in range(pick(rng, 1, 1, 2)):
        path = check_edits(rng, Stack(path), convert, path, f"step{step}{suffix}")
    check_animation(rng, Stack(path), convert, path)


def write_stack(rng, path, dialect):
    options = {"byteorder": pick(rng, "<", "<", ">"), "bigtiff": dialect != "imagej" and chance(rng, 0.1)}
    with tifffile.TiffWriter(path, imagej=dialect == "imagej", ome=dialect == "ome", **options) as writer:
        count = 1 if dialect == "imagej" else pick(rng, 1, 1, 1, 2)
        for _ in range(count):
            write_series(rng, writer, dialect, may_truncate=count == 1 and dialect != "ome")


def write_series(rng, writer, dialect, may_truncate):
    dtype = pick(rng, *TYPES[dialect])
    axes = [name for name in ("TZC" if dialect == "imagej" else rng.permutation(list("TZC"))) if chance(rng, 0.6)]
    lengths = [int(rng.integers(2, 4)) for _ in axes]
    is_rgb = dtype == "uint8" and "C" not in axes and chance(rng, 0.5)
    shape = (*lengths, *[3] * is_rgb, *(int(side) for side in rng.integers(12, 40, 2)))
    if dtype == "bool":
        data = rng.random(shape) < 0.3
    else:
        data = samples(rng, pick(rng, "noise", "noise", "constant", "labels"), shape, dtype, usual_range(rng, dtype))
    is_planar = is_rgb and dialect != "imagej" and chance(rng, 0.5)
    axes += "SYX" if is_planar else "YXS" if is_rgb else "YX"
    data = np.moveaxis(data, -3, -1) if is_rgb and not is_planar else data
    channels = lengths[axes.index("C")] if "C" in axes else 1
    metadata = {"axes": "".join(axes)}
    options = {"photometric": "rgb" if is_rgb else "minisblack", "planarconfig": "separate" if is_planar else None}
    if dialect == "imagej":
        metadata |= {
            "unit": "um",
            "yunit": pick(rng, "um", "mm"),
            "spacing": 3.0,
            "mode": pick(rng, "composite", "grayscale"),
        }
        if channels > 1 and chance(rng, 0.5):
            metadata["LUTs"] = [
                np.outer(colour, np.arange(256)).astype("uint8") for colour in np.eye(3)[::-1][:channels]
            ]
        options["resolution"] = (2.0, 4.0)
    elif dialect == "ome":
        metadata |= {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
        metadata |= {} if is_rgb else {"Channel": {"Name": [f"<{index}> & µ" for index in range(channels)]}}
    else:
        metadata = pick(rng, metadata, metadata | {"note": "µ & <1>"}, {})
    storage = pick(rng, {}, {}, {"compression": "zlib"}, {"tile": (16, 16)}, {"truncate": may_truncate})
    storage = {} if dtype == "bool" or dialect == "imagej" and "tile" in storage else storage
    writer.write(data, metadata=metadata, **options, **storage)


class Series:
    def __init__(self, series):
        self.axes, self.data, page = series.axes, series.asarray(), series.keyframe
        self.is_rgb = page.samplesperpixel > 1
        # Without names for its axes, the shape of a page tells which are the rows and the columns.
        rows = self.data.ndim - (3 if self.is_rgb and page.planarconfig == 1 else 2)
        self.rows = self.axes.index("Y") if "Y" in self.axes and "X" in self.axes else rows
        self.size = page.imagewidth, page.imagelength
        self.density = [page.tags.valueof(name) for name in ("XResolution", "YResolution")]

    def planes(self):
        """One for each band of each page."""
        width, height = self.size
        is_interleaved = self.is_rgb and self.axes[-1] == "S"
        data = np.moveaxis(self.data.reshape(-1, height, width, 3), 3, 1) if is_interleaved else self.data
        return data.reshape(-1, height, width)


class Stack:
    def __init__(self, path):
        with tifffile.TiffFile(path) as file:
            self.dialect = file.series[0].kind.lower()
            self.series = [Series(series) for series in file.series]
            self.imagej = file.imagej_metadata or {}
            self.shaped = file.shaped_metadata or [{}] * len(self.series)
            images = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"] if file.is_ome else []
            self.pixels = [image["Pixels"] for image in (images if isinstance(images, list) else [images])]
            self.is_picture = (
                self.dialect == "shaped" and len(file.pages) == 1 and not self.shaped[0].keys() - {"shape", "truncated"}
            )


def check_edits(rng, source, convert, path, name):
    edits = Edits.random(rng, *np.min([series.size for series in source.series], 0))
    if source.is_picture and edits.width:
        # Of a mere picture only the look is kept. Other tests see to that.
        edits.filter, edits.fit = "nearest", "stretch"
    path, said = convert(path, edits.flags(), name)
    result = Stack(path)
    assert result.dialect == source.dialect, f"it is {result.dialect}"
    assert len(result.series) == len(source.series), f"it has {len(result.series)} series"
    assert "axes" not in said, said
    for index, (old, new) in enumerate(zip(source.series, result.series, strict=True)):
        planes = old.planes()
        assert new.data.dtype.name == old.data.dtype.name, f"the type is {new.data.dtype}"
        # tifffile leaves out axes of length 1.
        axes = [series.axes.replace("Y", "").replace("X", "") for series in (old, new)]
        assert axes[0] == axes[1] and (old.axes == new.axes or 1 in (*old.size, *new.size)), f"the axes are {new.axes}"
        for old_plane, new_plane in zip(planes, new.planes(), strict=True):
            wanted = check_plane(old_plane, new_plane, edits, "look like labels" in said)
        assert_calibration(source, result, index, wanted.placement)
    return path


def check_plane(old, new, edits, may_be_labels):
    def resample(planes, width, height):
        is_larger = width >= planes.samples.shape[2] and height >= planes.samples.shape[1]
        if edits.filter == "nearest" or old.dtype == bool and is_larger:
            return nearest(planes, width, height)
        return mixed(planes, width, height, "average" if edits.filter == "average" or old.dtype == bool else "lanczos")

    # The guess is made for each page.
    has_data = np.ones((1, *old.shape), bool)
    picked = edited(old[None], has_data, edits, nearest)
    if may_be_labels and np.array_equal(new[None], picked.samples):
        return picked
    wanted = edited(old[None], has_data, edits, resample)
    assert_samples(new[None], wanted)
    assert not (new[None] * wanted.is_padding).any(), "the padding is not zero"
    return wanted


def assert_calibration(source, result, index, placement):
    """A pixel has the size that it covers of the source."""
    old, new = source.series[index], result.series[index]
    steps = abs(placement[:2, :2])
    if source.dialect == "imagej":
        units = [[stack.imagej["unit"], stack.imagej["yunit"]] for stack in (source, result)]
        assert units[1] == (units[0] if steps[0, 0] else units[0][::-1]), f"the units are {units[1]}"
        sizes = [[below / above for above, below in series.density] for series in (old, new)]
        assert np.allclose(sizes[0] @ steps, sizes[1], 1e-4), f"the pixel size is {sizes[1]}"
        for key in ("spacing", "mode", "LUTs"):
            assert np.array_equal(source.imagej.get(key), result.imagej.get(key)), f"{key} differs"
    elif source.dialect == "ome":
        sizes = [[stack.pixels[index][f"PhysicalSize{axis}"] for axis in "XY"] for stack in (source, result)]
        assert np.allclose(sizes[0] @ steps, sizes[1]), f"the pixel size is {sizes[1]}"
        assert source.pixels[index]["Channel"] == result.pixels[index]["Channel"], "the channels differ"
    else:
        assert source.shaped[index].get("note") == result.shaped[index].get("note"), "a key is lost"


def check_animation(rng, source, convert, path):
    """An APNG has a frame for each time and depth, in which the channels are added up in their colours."""
    series = source.series[0]
    if len(source.series) > 1 or series.data.dtype == bool or chance(rng, 0.5):
        return
    black = float(series.data.min())
    white = max(float(series.data.max()), black + max(1, abs(black) / 1e6))
    path, _ = convert(path, ["--fps", "5", f"--levels={black!r}:{white!r}"], "film.png")
    width, height = series.size
    shown = stretched(series.planes(), black, white)
    others = set(series.axes) - set("CYX")
    if "C" in series.axes and (others or source.imagej.get("mode") == "composite"):
        at = series.axes.index("C")
        count = series.data.shape[at]
        channels = np.moveaxis(shown.reshape(int(np.prod(series.data.shape[:at])), count, -1, height, width), 1, -1)
        colours = CHANNEL_COLOURS[::-1] if "LUTs" in source.imagej else CHANNEL_COLOURS
        wanted = (channels @ colours[:count] / 255).reshape(-1, height, width, 3)
    else:
        wanted = np.moveaxis(shown.reshape(-1, 3 if series.is_rgb else 1, height, width), 1, -1)
    # Pillow blends the frames of an APNG with a palette wrongly, so it gives only their times.
    times = [frame.info.get("duration", 200) for frame in ImageSequence.Iterator(Image.open(path))]
    decode = ["ffmpeg", "-v", "error", "-i", path, "-vsync", "passthrough", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
    frames = np.frombuffer(subprocess.check_output(decode, stdin=subprocess.DEVNULL), np.uint8)
    # A frame that repeats the one before may be merged with it.
    seen = frames.reshape(-1, height, width, 3).repeat([round(time / 200) for time in times], 0)
    assert len(seen) == len(wanted), f"it has {len(seen)} frames, and not {len(wanted)}"
    assert (abs(seen - wanted) <= 0.51).all(), "the colours differ"
