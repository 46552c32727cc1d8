"""What the pages of a new TIFF are, and taking them from an array a few at a time."""

import math
import mmap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import array_of

# About so many bytes of a lazy array are asked for at once. A chunk of its own may have a few times as many.
_SLAB_BYTES = 32 << 20
_MOST_CHUNK_BYTES = 96 << 20


class Stack(NamedTuple):
    """A stack as the native part takes it. `shape` and `axes` are those along which the pages run."""

    imagej: bool
    shape: list[int]
    axes: str | None
    pixel_size: list[float]
    channels: list[str]


def split_axes(axes: str) -> tuple[str, int]:
    """The letters of the axes along which pages run, and how many axes a page has."""
    if not isinstance(axes, str):
        raise TypeError(f'axes must be text such as "TZCYX", and not {axes!r}')
    for of_page in ("YX", "YXS"):
        if axes.upper().endswith(of_page):
            return axes.upper().removesuffix(of_page), len(of_page)
    raise ValueError(
        f"axes must end in YX, or in YXS for colours such as RGB, and {axes!r} does not; "
        "numpy.moveaxis puts channels before Y"
    )


def is_lazy(array: Any) -> bool:
    """Whether parts of it can be had without holding it all, as from dask, zarr, HDF5 or a mapped file."""
    is_sliceable = all(hasattr(array, name) for name in ("shape", "dtype", "__getitem__"))
    is_held = isinstance(array, np.ndarray) and (_mapping_of(array) is None or np.ma.isMaskedArray(array))
    return is_sliceable and not is_held and isinstance(array.dtype, np.dtype) and len(array.shape) > 2


def _mapping_of(array: Any) -> mmap.mmap | None:
    """The mapped file behind an array, unless the array may hold changes that the file lacks."""
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and array.mode != "c" and isinstance(array.base, mmap.mmap):
            return array.base
        array = array.base
    return None


def slabs_of(array: Any, page_axes: int) -> Iterator[NDArray[Any]]:
    """A lazy array in parts that each hold whole pages, in order. It has so many axes along which its pages run."""
    if page_axes == 0:
        yield array_of(array)
        return
    shape = [int(length) for length in array.shape]
    sizes = [math.prod(shape[axis + 1 :]) * array.dtype.itemsize for axis in range(page_axes)]
    chunk = _chunk_of(array)
    # Asking for less than a chunk would have it read or computed again and again.
    fitting = [axis for axis, size in enumerate(sizes) if size <= _SLAB_BYTES or chunk[axis] > 1]
    axis = next((axis for axis in fitting if sizes[axis] <= _MOST_CHUNK_BYTES), page_axes - 1)
    whole_chunks = max(1, _SLAB_BYTES // (sizes[axis] * chunk[axis])) * chunk[axis]
    step = max(1, min(whole_chunks, _MOST_CHUNK_BYTES // sizes[axis]))
    mapping = _mapping_of(array)
    for index in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            yield array_of(array[(*index, slice(start, start + step))])
            if mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
                # What has been read of a mapped file would count as the program's memory.
                mapping.madvise(mmap.MADV_DONTNEED)


def _chunk_of(array: Any) -> list[int]:
    """The lengths of its first chunk. dask lists those of all its chunks."""
    chunks = getattr(array, "chunks", None) or [1] * len(array.shape)
    return [max(1, int(lengths[0] if isinstance(lengths, tuple) else lengths)) for lengths in chunks]
