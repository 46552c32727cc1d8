"""Any array or image as a frame that the native part takes."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import array_of, with_channels
from ._images import Chunk, colour_chunks_of, in_plain_colours, is_image, profile_of, samples_of, upright

# Filters and rounding leave floats this far outside their range.
_SLACK = 0.01


class OwnFrame(NamedTuple):
    """A frame as the native part takes it."""

    width: int
    height: int
    channels: int
    kind: Literal["uint8", "uint16", "float64", "CMYK"]
    samples: bytes
    profile: bytes
    chunks: list[Chunk]


def own_frame_of(frame: Any, *, has_levels: bool) -> OwnFrame:
    """If the writer `has_levels`, numbers of any range stay as they are."""
    if not is_image(frame):
        return _of_array(array_of(frame), has_levels=has_levels)
    image = upright(frame)
    if image.mode == "CMYK" and (profile := profile_of(frame, "CMYK")):
        return OwnFrame(image.width, image.height, 4, "CMYK", image.tobytes(), profile, [])
    image = in_plain_colours(image)
    own = _of_array(array_of(samples_of(image)), has_levels=has_levels)
    return own._replace(profile=profile_of(frame, image.mode), chunks=colour_chunks_of(image))


def _of_array(frame: NDArray[Any], *, has_levels: bool) -> OwnFrame:
    array = with_channels(frame, None, is_one=True)
    if array.ndim != 3:
        may_have_channels_first = array.ndim == 4 and array.shape[0] in (1, 3, 4)
        advice = "; if the channels come first, give numpy.moveaxis(array, -3, -1)" if may_have_channels_first else ""
        shape = array.shape[:-1] if array.shape[-1] == 1 else array.shape
        raise ValueError(f"a frame has rows, columns and up to 4 channels, and this has the shape {shape}{advice}")
    if array.dtype.kind == "c":
        raise TypeError("a frame cannot be of complex numbers; numpy.abs gives their size")
    samples = _storable(np.ma.filled(array, 0), has_levels=has_levels)
    if np.ma.is_masked(array):
        samples = _with_hidden(samples, np.ma.getmaskarray(array))
    height, width, channels = samples.shape
    kind: Any = samples.dtype.name
    return OwnFrame(width, height, channels, kind, samples.tobytes(), b"", [])


def _storable(array: NDArray[Any], *, has_levels: bool) -> NDArray[Any]:
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "u" and size <= 2:
        return array.astype(f"<u{size}", copy=False)
    if kind == "b":
        return array.astype(np.uint8) * np.uint8(255)
    if not has_levels:
        return _eight_bits(array)
    floats = array.astype("<f8")
    # The levels are those of the colours. Alpha runs to 1, or else to 255.
    if array.shape[2] in (2, 4) and (kind != "f" or floats[..., -1].max() > 1 + _SLACK):
        floats[..., -1] /= 255
    return floats


def _eight_bits(array: NDArray[Any]) -> NDArray[np.uint8]:
    is_float = array.dtype.kind == "f"
    least, most = array.min(), array.max()
    if np.isnan(least):
        raise ValueError(
            "a frame of floats must run from 0 to 1, and this one has NaN; "
            "numpy.nan_to_num replaces it, and numpy.ma.masked_invalid makes it transparent"
        )
    if is_float and least >= -_SLACK and most <= 1 + _SLACK:
        scaled: NDArray[np.uint8] = np.rint(np.clip(array, 0, 1).astype(np.float32) * 255).astype(np.uint8)
        return scaled
    is_within_bytes = least >= 0 and most <= 255
    if not is_float and is_within_bytes:
        return array.astype(np.uint8)
    wanted = "0 to 1" if is_float else "0 to 255"
    levels = "levels=(0, 255)" if is_within_bytes else "levels=(black, white)"
    raise ValueError(
        f"a frame of {array.dtype} must run from {wanted}, and this one runs from {least} to {most}; "
        f'give {levels}, or levels="auto" for the range of all the frames'
    )


def _with_hidden(samples: NDArray[Any], mask: NDArray[np.bool_]) -> NDArray[Any]:
    """`samples` with alpha, which is 0 for each pixel that has a masked channel."""
    if samples.shape[2] in (1, 3):
        opaque = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
        samples = np.dstack([samples, np.full(samples.shape[:2], opaque, samples.dtype)])
    return np.where(mask.any(axis=2, keepdims=True), 0, samples)
