"""Arrays, and how their axes are read."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._images import is_image

Photometric: TypeAlias = Literal["rgb", "minisblack"]


class Frame(NamedTuple):
    """A whole frame, as browsers show it."""

    pixels: NDArray[np.uint8]
    """Rows, columns and RGBA. A transparent pixel is all zeros."""
    duration: int
    """In milliseconds. Browsers take 100 for a frame that states 10 or less."""


def is_picture(thing: object) -> bool:
    """Whether NumPy takes it as an array, as it does a Pillow image or a tensor. A list is taken one item at a time."""
    return hasattr(thing, "__array__") or is_image(thing)


def array_of(picture: Any) -> NDArray[Any]:
    """The samples of an array or a `Frame`. A masked array keeps its mask."""
    if isinstance(picture, Frame):
        picture = picture.pixels
    parts = picture if isinstance(picture, list | tuple) else [picture]
    array = np.ma.asarray(picture) if any(map(np.ma.isMaskedArray, parts)) else np.asarray(picture)
    if array.dtype.kind not in "buifc":
        raise TypeError(
            f"expected an array of numbers or a Pillow image, and not {type(picture).__name__} of {array.dtype}"
        )
    if array.ndim < 2 or array.size == 0:
        raise ValueError(f"a picture needs rows and columns, and this has the shape {array.shape}")
    return array


def with_channels(array: NDArray[Any], photometric: Photometric | None, *, is_one: bool) -> NDArray[Any]:
    """`array` with rows, columns and channels as its last three axes.

    As in tifffile, a last axis of 1, 3 or 4 is the channels. So is one of 2 if the array `is_one` picture.
    """
    if photometric not in (None, "rgb", "minisblack"):
        raise ValueError(f'photometric must be "rgb" or "minisblack", and not {photometric!r}')
    last = array.shape[-1] if array.ndim > 2 else None
    if photometric == "rgb" and last not in (3, 4):
        raise ValueError(f'photometric="rgb" needs a last axis of 3 or 4, and the shape is {array.shape}')
    is_colour = last in (3, 4) and photometric != "minisblack"
    is_grey = last == 1 or last == 2 and is_one and array.ndim == 3
    return array if is_colour or is_grey else array[..., np.newaxis]
