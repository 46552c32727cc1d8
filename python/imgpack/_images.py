"""Pillow's images, taken as `convert` takes their files. Pillow itself need not be installed."""

import os
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._places import path_behind

# Pillow's modes whose arrays hold plain grey or RGB.
_PLAIN_MODES = ("1", "L", "LA", "RGB", "RGBA", "I", "F")

# What Pillow counts as later frames of these formats are other views of the picture, or its layers.
_STILL_FORMATS = ("MPO", "PSD")

_SUBFILE_TYPE = 254
_IS_REDUCED = 1

ICC_PROFILE = 34675

_ORIENTATION = 274
_ON_ITS_SIDE = (5, 6, 7, 8)

# A PNG stores its gamma and its primaries as multiples of this.
_PNG_UNIT = 1e-5


class Chunk(NamedTuple):
    """A chunk of a PNG."""

    name: bytes
    data: bytes


def is_image(thing: object) -> bool:
    """Whether it is a Pillow image."""
    return all(hasattr(thing, name) for name in ("mode", "convert", "getbands"))


def pictures_of(image: Any) -> Iterator[Any]:
    """An image at each of its frames or pages in turn. Afterwards it is back where it was."""
    count = 1 if image.format in _STILL_FORMATS else getattr(image, "n_frames", 1)
    if count == 1:
        yield image
        return
    start = image.tell()
    # An APNG may begin with a picture for viewers that cannot animate.
    first = 1 if image.info.get("default_image") else 0
    for number in range(first, count):
        image.seek(number)
        yield image
    image.seek(start)


def frames_of(image: Any) -> Iterator[Any]:
    """The same, without the thumbnails and overviews of a TIFF, unless it has nothing else."""

    def is_reduced(page: Any) -> bool:
        return bool(getattr(page, "tag_v2", {}).get(_SUBFILE_TYPE, 0) & _IS_REDUCED)

    has_full_page = image.format == "TIFF" and False in [is_reduced(page) for page in pictures_of(image)]
    return (page for page in pictures_of(image) if not (has_full_page and is_reduced(page)))


def file_of(image: Any) -> str | None:
    """The path of the file that it was opened from."""
    return os.fsdecode(getattr(image, "filename", "")) or path_behind(getattr(image, "fp", None))


def plays_of(image: Any) -> int:
    """How often the animation plays that it belongs to. That is 0 for forever, and for a first frame."""
    # To ask whether a GIF has more frames would make Pillow read it again.
    if image.tell() == 0:
        return 0
    loop: int | None = image.info.get("loop")
    if image.format != "GIF":
        return loop or 0
    # A GIF counts its repeats.
    return 1 if loop is None else loop and loop + 1


def upright(image: Any) -> Any:
    """It as viewers show it, with its resolution turned too."""
    orientation = image.getexif().get(_ORIENTATION, 1)
    if orientation == 1:
        return image
    from PIL import ImageOps

    turned = ImageOps.exif_transpose(image)
    if orientation in _ON_ITS_SIDE and "dpi" in turned.info:
        turned.info["dpi"] = turned.info["dpi"][::-1]
    return turned


def in_plain_colours(image: Any) -> Any:
    """It in grey or RGB, with alpha if it has transparency."""
    has_alpha = "transparency" in image.info or image.mode in ("PA", "La", "RGBa")
    has_alpha = has_alpha or image.mode == "P" and image.palette.mode == "RGBA"
    is_deep = image.mode.startswith(("I", "F"))
    if is_deep or image.mode in _PLAIN_MODES and not has_alpha:
        return image
    if image.mode in ("L", "La"):
        return image.convert("LA")
    return image.convert("RGBA" if has_alpha else "RGB")


def samples_of(image: Any) -> NDArray[Any]:
    """Its array. Deep grey has no mode with alpha, so its transparent value is masked."""
    samples = np.asarray(image)
    is_keyed = image.mode.startswith("I") and "transparency" in image.info
    return np.ma.masked_equal(samples, image.info["transparency"]) if is_keyed else samples


def profile_of(image: Any, mode: str) -> bytes:
    """Its ICC profile, if that is for the channels of `mode`, or else nothing."""
    # Pillow leaves the profile of an earlier page in `info`, and that of the colours before a conversion.
    stated = image.tag_v2.get(ICC_PROFILE) if hasattr(image, "tag_v2") else image.info.get("icc_profile")
    profile = stated if isinstance(stated, bytes) else b""
    is_grey = mode in ("1", "L", "LA") or mode.startswith(("I", "F"))
    space = b"GRAY" if is_grey else b"CMYK" if mode == "CMYK" else b"RGB "
    return profile if profile[16:20] == space else b""


def colour_chunks_of(image: Any) -> list[Chunk]:
    """The chunks in which its PNG stated a colour space."""

    def chunk(name: bytes, numbers: Any) -> Chunk:
        return Chunk(name, b"".join(struct.pack(">I", round(number / _PNG_UNIT)) for number in numbers))

    if image.info.get("srgb") is not None or "gamma" not in image.info:
        return []
    return [chunk(b"gAMA", [image.info["gamma"]]), chunk(b"cHRM", image.info.get("chromaticity", ()))]
