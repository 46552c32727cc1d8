"""Reading and writing TIFFs."""

import json
import numbers
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Photometric, array_of, is_picture, with_channels
from ._errors import warn
from ._images import file_of, is_image, pictures_of
from ._options import RunOptions, TiffOptions, positive, task_of
from ._page import (
    DESCRIPTION,
    Page,
    Tags,
    left_out_of,
    page_of_array,
    page_of_image,
    resolution_tags,
    tags_of_bands,
    with_no_data,
)
from ._places import Destination, Places, Source
from ._report import Report, report_of
from ._stack import Stack, is_lazy, slabs_of, split_axes


def read_tiff(
    source: Source, key: int | slice | Iterable[int] | None = None, **options: Unpack[RunOptions]
) -> NDArray[Any]:
    """The array that `tifffile.imread` gives: the stored numbers, along the axes that a stack states.

    `key` reads only a page, or a slice or a list of pages. `info` has the axes, the pixel size and the channels.
    """
    task = task_of(options, RunOptions)
    pages: list[int] | tuple[int | None, int | None, int] | None = None
    if isinstance(key, slice):
        key.indices(0)
        pages = (key.start, key.stop, key.step or 1)
    elif isinstance(key, Iterable):
        pages = [operator.index(page) for page in key]
    elif key is not None:
        pages = [operator.index(key)]
    return np.asarray(_native.read_tiff(task, Places().source(source), pages))


class _Pager:
    """Cuts arrays into pages."""

    def __init__(self, photometric: Photometric | None, axes_of_page: int | None, *, is_whole_file: bool) -> None:
        self._photometric = photometric
        self._axes_of_page = axes_of_page
        self._is_whole_file = is_whole_file
        self.shape: tuple[int, ...] = ()
        """The lengths of the axes along which the pages of the latest array run."""

    def pages_of(self, item: Any) -> Iterator[Page]:
        tags: Tags = {}
        if not is_lazy(item):
            item, tags = with_no_data(array_of(item))
        # A view of one number answers the questions about shape, without reading a lazy array.
        stand_in = array_of(np.broadcast_to(np.zeros((), item.dtype), item.shape))
        shaped = with_channels(stand_in, self._photometric, is_one=not self._is_whole_file).shape
        if self._axes_of_page is not None:
            if self._axes_of_page > stand_in.ndim:
                raise ValueError(f"axes that end in YXS need three dimensions, and the shape is {stand_in.shape}")
            if self._axes_of_page == 2 and self._photometric == "rgb":
                raise ValueError('photometric="rgb" needs axes that end in YXS')
            shaped = stand_in.shape + (1,) * (3 - self._axes_of_page)
            if self._photometric == "minisblack" or shaped[-1] not in (3, 4):
                tags |= tags_of_bands(shaped[-1])
        self.shape = shaped[:-3]
        # Without this, tifffile takes the pages for one axis, and leaves out axes of length 1.
        needs_shape = self._is_whole_file and (len(shaped) > 4 or 1 in stand_in.shape)
        own_tags = tags | {DESCRIPTION: json.dumps({"shape": stand_in.shape})} if needs_shape else tags
        has_samples = len(shaped) == stand_in.ndim
        for slab in slabs_of(item, len(self.shape)) if is_lazy(item) else [item]:
            slab = slab if has_samples else slab[..., np.newaxis]
            for index in np.ndindex(slab.shape[:-3]):
                yield page_of_array(slab[index], own_tags)
                own_tags = tags
            # The next slab is made only when this one is gone.
            del slab


def _numbers_of(name: str, value: Any) -> list[float]:
    """One number stands for two equal ones."""
    values = [] if value is None else [value] * 2 if isinstance(value, numbers.Real | str) else list(value)
    return [positive(name, one) for one in values]


def write_tiff(
    destination: Destination,
    pages: Any,
    *,
    photometric: Photometric | None = None,
    axes: str | None = None,
    shape: Sequence[int] | None = None,
    pixel_size: float | Sequence[float] | None = None,
    channels: Sequence[str] | None = None,
    dpi: float | Sequence[float] | None = None,
    imagej: bool = False,
    **options: Unpack[TiffOptions],
) -> Report:
    """Writes a lossless TIFF of an array of any numbers, or of arrays or Pillow images from any iterable.

    As in tifffile, a last axis of 3 or 4 is RGB or RGBA unless `photometric="minisblack"`. The two axes before that
    are rows and columns, and all earlier ones become pages. `tifffile.imread` gives an array its shape back.
    Masked values become GDAL's no-data value. A Pillow image keeps its resolution and its profile.

    `axes` such as "TZCYX" or "ZYXS" say what the axes are, `pixel_size` is x, y and perhaps z in micrometres, and
    `channels` are names. A name that ends in `.ome.tif` gets OME-XML, and `imagej=True` makes an ImageJ hyperstack.
    The items of an iterable run along the first axis, unless `shape` gives that of the whole stack.
    A dask, zarr or memory-mapped array is read a few pages at a time.
    """
    task = task_of(options, TiffOptions)
    if isinstance(pages, str | bytes):
        raise TypeError("pages must be arrays or Pillow images; imgpack.convert takes files")
    names = [] if channels is None else [channels] if isinstance(channels, str) else list(channels)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"channels must be names, and not {channels!r}")
    page_axes, axes_of_page = (None, None) if axes is None else split_axes(axes)
    stack = Stack(bool(imagej), [], page_axes, _numbers_of("pixel_size", pixel_size), names)
    resolution = _resolution_for(dpi, stack)
    if is_image(pages):
        pages = pictures_of(pages)
    is_one_array = is_picture(pages) or is_lazy(pages)
    places = Places()
    output = places.destination(destination)
    writer = _native.TiffWriter(task, output)
    if imagej and writer.is_ome():
        raise ValueError("imagej=True cannot be used with a name that ends in .ome.tif; choose one of the two")
    is_stack = writer.is_ome() or imagej or axes is not None or shape is not None or bool(names or stack.pixel_size)

    pager = _Pager(photometric, axes_of_page, is_whole_file=is_one_array)
    left_out: set[str] = set()
    page = None
    count = 0
    for count, item in enumerate([pages] if is_one_array else pages, 1):
        # The fax codec saves too much on a scan to give it up.
        if not is_image(item) or item.mode != "1":
            writer.mind_tifffile()
        if is_image(item):
            places.made_from(file_of(item))
            left_out |= left_out_of(item)
        elif isinstance(item, np.memmap) and item.filename:
            places.made_from(str(item.filename))
        for number, page in enumerate([page_of_image(item)] if is_image(item) else pager.pages_of(item)):
            writer.add(page._replace(tags=page.tags | resolution))
            # A fault in the description shows before a long array is read.
            if is_stack and number == 0 and count == 1 and (is_one_array or shape is not None):
                writer.describe(stack._replace(shape=_shape_of_pages(shape, page) or list(pager.shape)))
    if is_stack and page is not None and not is_one_array and shape is None:
        has_axis = count > 1 or page_axes is not None and len(page_axes) > len(pager.shape)
        writer.describe(stack._replace(shape=[count] * has_axis + list(pager.shape)))
    report = report_of(writer.finish(places.origins), places, paths=[], output=output.name)
    if left_out:
        report.warnings.append(f"left out of the TIFF: {', '.join(sorted(left_out))}; imgpack.convert keeps that")
        warn(report.warnings[-1])
    return report


def _resolution_for(dpi: Any, stack: Stack) -> Tags:
    density = _numbers_of("dpi", dpi)
    if density and stack.pixel_size:
        raise ValueError("dpi cannot be used with pixel_size, since both say how large a pixel is")
    tags = resolution_tags(density) if len(density) == 2 else {}
    if dpi is not None and not tags:
        raise ValueError(f"dpi must be one number or two that a TIFF can hold, and not {dpi!r}")
    return tags


def _shape_of_pages(shape: Sequence[int] | None, page: Page) -> list[int]:
    """The part of the `shape` of a whole stack that comes before that of a `page`."""
    lengths = [operator.index(length) for length in (() if shape is None else shape)]
    of_page = [page.height, page.width, page.channels][: 2 if page.channels == 1 else 3]
    if shape is not None and lengths[-len(of_page) :] != of_page:
        raise ValueError(f"shape must end in that of a page, {tuple(of_page)}, and is {tuple(lengths)}")
    return lengths[: -len(of_page)]
