"""Writing TIFFs."""

import json
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from . import _native
from ._arrays import Photometric, array_of, is_picture, with_channels
from ._errors import warn
from ._images import file_of, is_image, pictures_of
from ._options import TiffOptions, task_of
from ._page import DESCRIPTION, Page, left_out_of, page_of_array, page_of_image, with_no_data
from ._places import Destination, Places
from ._report import Report, report_of


def _pages_of(item: Any, photometric: Photometric | None, *, is_whole_file: bool) -> Iterator[Page]:
    array, tags = with_no_data(array_of(item))
    shaped = with_channels(array, photometric, is_one=not is_whole_file)
    # Without this, tifffile takes the pages for one axis, and leaves out axes of length 1.
    needs_shape = is_whole_file and (shaped.ndim > 4 or 1 in array.shape)
    first_tags = tags | {DESCRIPTION: json.dumps({"shape": array.shape})} if needs_shape else tags
    for index in np.ndindex(shaped.shape[:-3]):
        yield page_of_array(shaped[index], tags if any(index) else first_tags)


def write_tiff(
    destination: Destination, pages: Any, *, photometric: Photometric | None = None, **options: Unpack[TiffOptions]
) -> Report:
    """Writes a lossless TIFF of an array of any numbers, or of arrays or Pillow images from any iterable.

    As in tifffile, a last axis of 3 or 4 is RGB or RGBA unless `photometric="minisblack"`. The two axes before that
    are rows and columns, and all earlier ones become pages. `tifffile.imread` gives an array its shape back.
    Masked values become GDAL's no-data value. A Pillow image keeps its resolution and its profile.
    """
    task = task_of(options, TiffOptions)
    if isinstance(pages, str | bytes):
        raise TypeError("pages must be arrays or Pillow images; imgpack.convert takes files")
    if is_image(pages):
        pages = pictures_of(pages)
    is_one_array = is_picture(pages)
    places = Places()
    output = places.destination(destination)
    writer = _native.TiffWriter(task, output)
    left_out: set[str] = set()
    for item in [pages] if is_one_array else pages:
        # The fax codec saves too much on a scan to give it up.
        if not is_image(item) or item.mode != "1":
            writer.mind_tifffile()
        if is_image(item):
            places.made_from(file_of(item))
            left_out |= left_out_of(item)
            writer.add(page_of_image(item))
            continue
        for page in _pages_of(item, photometric, is_whole_file=is_one_array):
            writer.add(page)
    report = report_of(writer.finish(places.origins), places, paths=[], output=output.name)
    if left_out:
        report.warnings.append(f"left out of the TIFF: {', '.join(sorted(left_out))}; imgpack.convert keeps that")
        warn(report.warnings[-1])
    return report
