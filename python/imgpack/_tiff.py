"""Writing TIFFs."""

import json
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Photometric, array_of, is_image, is_picture, pictures_of, with_channels
from ._options import TiffOptions, task_of
from ._places import Destination, Places
from ._report import Report, report_of

_PHOTOMETRIC = 262
_COLOUR_MAP = 320
_EXTRA_SAMPLES = 338
_SAMPLE_FORMAT = 339

# Values of the photometric tag.
_PALETTE = 3
_CMYK = 5

# Sample formats for NumPy's kinds. Unsigned samples need no tag.
_SAMPLE_FORMATS = {"i": 2, "f": 3, "c": 6}


class Page(NamedTuple):
    """A page as the native part takes it."""

    width: int
    height: int
    channels: int
    bits: int
    samples: bytes
    shorts: list[tuple[int, list[int]]]
    description: str | None


def _page(array: NDArray[Any], description: str | None) -> Page:
    height, width, channels = array.shape
    dtype = array.dtype
    if dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise TypeError(f"a TIFF cannot hold {dtype}")
    if dtype.kind == "b":
        bits, samples = 1, np.packbits(array.reshape(height, -1), axis=1)
    else:
        bits, samples = 8 * dtype.itemsize, array.astype(dtype.newbyteorder("<"), copy=False)
    formats = [_SAMPLE_FORMATS[dtype.kind]] * channels if dtype.kind in _SAMPLE_FORMATS else []
    return Page(width, height, channels, bits, samples.tobytes(), [(_SAMPLE_FORMAT, formats)], description)


def _page_in_own_colours(image: Any) -> Page | None:
    """A Pillow image in CMYK or with an opaque palette, whose inks or indexes would be lost in RGB."""
    if image.mode == "CMYK":
        return _page(np.asarray(image), None)._replace(shorts=[(_PHOTOMETRIC, [_CMYK]), (_EXTRA_SAMPLES, [])])
    if image.mode != "P" or "transparency" in image.info or image.palette.mode == "RGBA":
        return None
    colours = np.zeros((256, 3), np.uint16)
    palette = np.reshape(image.getpalette(), (-1, 3))
    colours[: len(palette)] = 257 * palette
    shorts = [(_PHOTOMETRIC, [_PALETTE]), (_COLOUR_MAP, colours.T.ravel().tolist())]
    return _page(np.asarray(image)[..., np.newaxis], None)._replace(shorts=shorts)


def write_tiff(
    destination: Destination, pages: Any, *, photometric: Photometric | None = None, **options: Unpack[TiffOptions]
) -> Report:
    """Writes a lossless TIFF of an array of any numbers, or of arrays or Pillow images from any iterable.

    As in tifffile, a last axis of 3 or 4 is RGB or RGBA unless `photometric="minisblack"`. The two axes before that
    are rows and columns, and all earlier ones become pages. `tifffile.imread` gives an array its shape back.
    """
    task = task_of(options, TiffOptions)
    if isinstance(pages, str | bytes):
        raise TypeError("pages must be arrays or Pillow images; imgpack.convert takes files")
    if is_image(pages):
        pages = pictures_of(pages)
    is_one_array = is_picture(pages)
    with Places() as places:
        writer = _native.TiffWriter(task, places.destination(destination))
        for item in [pages] if is_one_array else pages:
            if is_image(item) and (page := _page_in_own_colours(item)):
                writer.add(page)
                continue
            array = array_of(item)
            shaped = with_channels(array, photometric, is_one=not is_one_array)
            # Without this, tifffile takes the pages for one axis, and leaves out axes of length 1.
            needs_shape = is_one_array and (shaped.ndim > 4 or 1 in array.shape)
            description = json.dumps({"shape": array.shape}) if needs_shape else None
            for index in np.ndindex(shaped.shape[:-3]):
                writer.add(_page(shaped[index], None if any(index) else description))
        return report_of(writer.finish(), places)
