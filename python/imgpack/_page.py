"""Any array or image as a page that the native part takes."""

from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import array_of, with_channels
from ._images import ICC_PROFILE, in_plain_colours, profile_of, samples_of, upright

# Text, bytes, a fraction or 16-bit numbers. A tag without a value is removed.
Tags: TypeAlias = dict[int, str | bytes | tuple[int, int] | list[int] | None]

DESCRIPTION = 270
_WIDTH = 256
_HEIGHT = 257
_PHOTOMETRIC = 262
_X_RESOLUTION = 282
_Y_RESOLUTION = 283
_RESOLUTION_UNIT = 296
_COLOUR_MAP = 320
_EXTRA_SAMPLES = 338
_SAMPLE_FORMAT = 339
_GDAL_NO_DATA = 42113

# Values of the photometric tag, and of the unit of resolution.
_BLACK_IS_ZERO = 1
_PALETTE = 3
_CMYK = 5
_INCH = 2

# Sample formats for NumPy's kinds. Unsigned samples need no tag.
_SAMPLE_FORMATS = {"i": 2, "f": 3, "c": 6}

# What an opened TIFF may have that is not taken along. It may be true only of that file, or give a position.
_LEFT_OUT = {
    DESCRIPTION: "the description",
    700: "XMP",
    33723: "IPTC",
    34377: "Photoshop resources",
    34264: "the georeferencing",
    33922: "the georeferencing",
    34665: "Exif",
    34853: "GPS",
    42112: "GDAL's metadata",
    _GDAL_NO_DATA: "the no-data value",
    50839: "ImageJ's metadata",
}


class Page(NamedTuple):
    """A page as the native part takes it."""

    width: int
    height: int
    channels: int
    bits: int
    samples: bytes
    tags: Tags


def page_of_array(array: NDArray[Any], tags: Tags) -> Page:
    """`array` has rows, columns and channels."""
    height, width, channels = array.shape
    dtype = array.dtype
    if dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise TypeError(f"a TIFF cannot hold {dtype}")
    if dtype.kind == "b":
        bits, samples = 1, np.packbits(array.reshape(height, -1), axis=1)
    else:
        bits, samples = 8 * dtype.itemsize, array.astype(dtype.newbyteorder("<"), copy=False)
    formats = [_SAMPLE_FORMATS[dtype.kind]] * channels if dtype.kind in _SAMPLE_FORMATS else None
    return Page(width, height, channels, bits, samples.tobytes(), {_SAMPLE_FORMAT: formats, **tags})


def tags_of_bands(count: int) -> Tags:
    """For samples that are neither colours nor alpha."""
    return {_PHOTOMETRIC: [_BLACK_IS_ZERO], _EXTRA_SAMPLES: [0] * (count - 1) or None}


def with_no_data(array: NDArray[Any]) -> tuple[NDArray[Any], Tags]:
    """A plain array, in which what was masked has a value of its own, and the tag that names that value."""
    if not np.ma.is_masked(array):
        return np.asarray(array), {}
    value = np.nan if array.dtype.kind in "fc" else _unused_value(array)
    return np.ma.filled(array, value), {_GDAL_NO_DATA: str(value)}


def _unused_value(array: Any) -> int:
    if array.dtype.kind != "b":
        used = array.compressed()
        limits = np.iinfo(array.dtype)
        # GDAL holds the value as a double.
        most = min(limits.max, 2**53)
        least = max(limits.min, -(2**53))
        for value in (least, most) if least < 0 else (most, least):
            if value not in used:
                return value
        values = np.unique(used)
        followed_by_gap = values[:-1][values[:-1] + 1 != values[1:]]
        if followed_by_gap.size:
            return int(followed_by_gap[0]) + 1
    raise ValueError(
        f"every value of {array.dtype} is in use, so none can stand for the masked ones; "
        "give a wider type with astype, or choose a value with filled"
    )


def page_of_image(opened: Any) -> Page:
    """It keeps its inks or its palette, its resolution and its profile."""
    image = upright(opened)
    has_opaque_palette = image.mode == "P" and "transparency" not in image.info and image.palette.mode != "RGBA"
    tags: Tags = {}
    if image.mode == "CMYK":
        tags = {_PHOTOMETRIC: [_CMYK], _EXTRA_SAMPLES: None}
    elif has_opaque_palette:
        colours = np.zeros((256, 3), np.uint16)
        palette = np.reshape(image.getpalette(), (-1, 3))
        colours[: len(palette)] = 257 * palette
        tags = {_PHOTOMETRIC: [_PALETTE], _COLOUR_MAP: colours.T.ravel().tolist()}
    else:
        image = in_plain_colours(image)
    samples, no_data = with_no_data(array_of(samples_of(image)))
    tags |= no_data | _resolution_of(image, opened)
    tags[ICC_PROFILE] = profile_of(opened, image.mode) or None
    return page_of_array(with_channels(samples, None, is_one=True), tags)


def _resolution_of(image: Any, opened: Any) -> Tags:
    """`image` is `opened`, turned upright."""
    density = image.info.get("dpi", (0, 0))
    unit = _INCH
    # For a TIFF, Pillow's `info` may be that of an earlier page, or made up.
    if own := getattr(opened, "tag_v2", None):
        is_turned = image.width != image.height and image.size == (own[_HEIGHT], own[_WIDTH])
        density = [own.get(_X_RESOLUTION, 0), own.get(_Y_RESOLUTION, 0)][:: -1 if is_turned else 1]
        unit = own.get(_RESOLUTION_UNIT, _INCH)
    return resolution_tags(density, unit)


def resolution_tags(density: Any, unit: int = _INCH) -> Tags:
    """For so many pixels a `unit`, across and down. There are none if a TIFF cannot hold them."""
    if not all(1e-6 < float(value) < 2**32 for value in density):
        return {}
    across, down = (_fraction_of(float(value)) for value in density)
    return {_X_RESOLUTION: across, _Y_RESOLUTION: down, _RESOLUTION_UNIT: [unit]}


def _fraction_of(value: float) -> tuple[int, int]:
    """The nearest one whose terms have 32 bits."""
    return Fraction(value).limit_denominator(max(1, int(2**31 / max(value, 1)))).as_integer_ratio()


def left_out_of(image: Any) -> set[str]:
    """The names of what the TIFF of an opened `image` has, and its page will not."""
    return {name for tag, name in _LEFT_OUT.items() if tag in getattr(image, "tag_v2", ())}
