"""Arrays and images, and how their axes are read."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Photometric: TypeAlias = Literal["rgb", "minisblack"]

# Pillow's modes whose arrays hold plain grey or RGB.
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I", "F")


class Frame(NamedTuple):
    """A whole frame, as browsers show it."""

    pixels: NDArray[np.uint8]
    """Rows, columns and RGBA. A transparent pixel is all zeros."""
    duration: int
    """In milliseconds. Browsers take 100 for a frame that states 10 or less."""


def is_picture(thing: object) -> bool:
    """Whether NumPy takes it as an array, as it does a Pillow image or a tensor. A list is taken one item at a time."""
    return hasattr(thing, "__array__") or is_image(thing)


def is_image(thing: object) -> bool:
    """Whether it is a Pillow image."""
    return all(hasattr(thing, name) for name in ("mode", "convert", "getbands"))


def pictures_of(image: Any) -> Iterator[Any]:
    """A Pillow image at each of its frames or pages in turn. Afterwards it is back where it was."""
    count = getattr(image, "n_frames", 1)
    if count == 1:
        yield image
        return
    start = image.tell()
    for number in range(count):
        image.seek(number)
        yield image
    image.seek(start)


def array_of(picture: Any) -> NDArray[Any]:
    """The samples of an array, a `Frame` or a Pillow image, whose palette is looked up."""
    if is_image(picture):
        has_alpha = "transparency" in picture.info or picture.mode in ("PA", "La", "RGBa")
        has_alpha = has_alpha or picture.mode == "P" and picture.palette.mode == "RGBA"
        is_deep = picture.mode.startswith(("I", "F"))
        if not is_deep and (has_alpha or picture.mode not in _PLAIN_MODES):
            picture = picture.convert("RGBA" if has_alpha else "RGB")
    array = np.asarray(picture.pixels if isinstance(picture, Frame) else picture)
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
