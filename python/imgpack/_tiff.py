"""Writing TIFFs."""

import json
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Photometric, array_of, is_picture, with_channels
from ._options import TiffOptions, task_of
from ._places import Destination, Places
from ._report import Report, report_of

_SAMPLE_FORMAT = 339

# Its values for NumPy's kinds. Unsigned samples need no tag.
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
    is_one_array = is_picture(pages)
    with Places() as places:
        writer = _native.TiffWriter(task, places.destination(destination))
        for item in [pages] if is_one_array else pages:
            array = array_of(item)
            shaped = with_channels(array, photometric, is_one=hasattr(item, "getbands") or not is_one_array)
            # Without this, tifffile takes the pages for one axis, and leaves out axes of length 1.
            needs_shape = is_one_array and (shaped.ndim > 4 or 1 in array.shape)
            description = json.dumps({"shape": array.shape}) if needs_shape else None
            for index in np.ndindex(shaped.shape[:-3]):
                writer.add(_page(shaped[index], None if any(index) else description))
        return report_of(writer.finish(), places)
