"""The keywords. Each means what the command's flag of that name does, and goes to the engine under that name."""

import json
import numbers
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from . import _native

_Span: TypeAlias = tuple[float | str, float | str] | str


class RunOptions(TypedDict, total=False):
    """How work is run."""

    threads: int | None
    """How many threads to use. The default is one for each core."""
    timeout: float | None
    """Raise `Timeout` after this many seconds."""
    progress: Callable[[float], object] | None
    """Called on your thread with the share that is done, from 0 to 1. An exception in it stops the work."""
    max_pixels: int | str | None
    """Refuse a frame or page with more pixels, before it is decoded."""


class _EncodingOptions(RunOptions, total=False):
    level: int
    """1 is the fastest, 2 the default and 3 the smallest."""
    careful: bool
    """Suit old readers too, even if the file grows."""


class GifOptions(_EncodingOptions, total=False):
    """How a GIF is encoded."""

    quality: int | None
    """From 1 to 100. At 90 it looks like its source, and at 80 it has fine grain. 100 is lossless."""
    max_size: float | str | None
    """The most bytes, as a number or as text such as "500k" or "2M"."""
    colors: int | None
    """The most colours in the whole file, from 2 to 256."""


class GifWriterOptions(GifOptions, total=False):
    """How frames become a GIF."""

    levels: tuple[float, float] | Literal["auto"] | None
    """The samples that become black and white. "auto" takes the least and the greatest of all the frames."""


class TiffOptions(_EncodingOptions, total=False):
    """How a TIFF is encoded."""

    codec: Literal["auto", "lzw", "deflate", "g4", "none"] | None
    predictor: Literal["auto", "none", "horizontal", "float"] | None
    rows_per_strip: int | Literal["auto", "keep"] | None
    tile: int | Literal["none"] | None
    bigtiff: bool
    modern: bool
    """The smallest that libtiff, GDAL and tifffile with imagecodecs read."""


class _FileOptions(GifOptions, TiffOptions, total=False):
    strip: str | Iterable[str] | None
    """Drop "unreferenced" data, or that and all "metadata". It is an error if a position or a path would stay."""


class OptimizeOptions(_FileOptions, total=False):
    """How a GIF or a TIFF is made smaller."""

    keep_frames: bool
    min_saving: str | Literal[0] | None
    """Leave the file unchanged unless this much is saved, such as "2%". The default is "1%" in place, and else 0."""


class ConvertOptions(_FileOptions, total=False):
    """How pictures are edited and encoded."""

    page: int | str | Iterable[int] | None
    """Pages or frames, counted from 0, or text such as "0,5,10-"."""
    bands: int | str | Iterable[int] | None
    """Bands of a map or channels of a stack, counted from 0."""
    start: float | str | None
    """In seconds, as are the other times but `delay`."""
    end: float | str | None
    duration: float | str | None
    cut: _Span | Iterable[_Span] | None
    """Times of the source to leave out: `(2, 3.5)`, a list of such pairs, or text such as "2-3.5,8-9"."""
    max_pause: float | str | None
    hold: float | str | None
    delay: float | str | Iterable[float | str] | None
    """Milliseconds for each frame, or text such as "2s". The last of a list holds for the rest."""
    fps: float | None
    speed: float | None
    loop: int | Literal["forever"] | None
    """How many times it plays. 0 means forever. Pillow counts the repeats instead, so its 1 is our 2."""
    reverse: bool
    bounce: bool
    crop: tuple[int, int, int, int] | str | None
    """Left, top, right and bottom, as in Pillow, or text such as "320x200+40+0"."""
    rotate: Literal[90, 180, 270] | None
    flip: Literal["horizontal", "vertical"] | None
    width: int | str | None
    """In pixels, or a share such as "50%"."""
    height: int | str | None
    no_enlarge: bool
    place: tuple[int, int] | str | None
    """Where the overlay goes: the column and row of its top left corner, or text such as "top-right"."""
    during: _Span | None
    """The time of the result in which the overlay shows."""
    fit: Literal["inside", "pad", "cover", "stretch"] | None
    filter: Literal["lanczos", "average", "nearest"] | None
    background: tuple[int, int, int] | str | None
    matte: tuple[int, int, int] | str | None
    levels: tuple[float, float] | Literal["auto"] | None
    threshold: int | None
    shrink: bool
    cog: bool


_SWITCHES = {
    name for kind in (OptimizeOptions, ConvertOptions) for name, of in kind.__annotations__.items() if of is bool
}


def _whole(name: str, value: Any) -> int:
    if not isinstance(value, numbers.Real) or not float(value).is_integer() or value < 0:
        raise ValueError(f"{name} takes whole numbers from 0 up, and not {value!r}")
    return int(float(value))


def _is_span(value: Any) -> bool:
    return "-" in value if isinstance(value, str) else isinstance(value, Iterable)


def spelled(name: str, value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if name == "loop" and value == 0:
            return "forever"
        return str(int(float(value))) if float(value).is_integer() else repr(float(value))
    items = list(value) if isinstance(value, Iterable) else None
    if items and name in ("background", "matte") and any(isinstance(item, float) for item in items):
        raise TypeError(f"{name} takes integers from 0 to 255, and not {value!r}")
    if items and name in ("crop", "background", "matte", "place"):
        items = [_whole(name, item) for item in items]
    match name, items:
        case "crop", [left, top, right, bottom]:
            return f"{right - left}x{bottom - top}+{left}+{top}"
        case "levels", [least, most]:
            return f"{least}:{most}"
        case "background" | "matte", [red, green, blue]:
            return f"#{red:02x}{green:02x}{blue:02x}"
        case "cut" | "during", [start, end] if not _is_span(start):
            return f"{spelled(name, start)}-{spelled(name, end)}"
        case "cut" | "delay", [_, *_]:
            return ",".join(spelled(name, item) for item in items)
        case "page" | "bands" | "strip" | "place", [*each]:
            return ",".join(map(str, each))
    raise TypeError(f"{name} cannot be {value!r}")


def positive(name: str, value: Any) -> float:
    """`value`, which has to be a finite number above 0."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, and not {value!r}")
    if not 0 < float(value) < float("inf"):
        raise ValueError(f"{name} must be above 0, and not {value!r}")
    return float(value)


def task_of(options: Mapping[str, Any], kind: type, **more: Any) -> _native.Task:
    """What the `options` ask for. They must be of this `kind`; `more` are the caller's own."""
    if unknown := sorted(options.keys() - kind.__annotations__.keys()):
        raise TypeError(f"unexpected keyword {unknown[0]!r}; there are {', '.join(sorted(kind.__annotations__))}")
    given = {name: value for name, value in {**options, **more}.items() if value is not None}
    threads = given.pop("threads", None)
    timeout = given.pop("timeout", None)
    progress = given.pop("progress", None)
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function, and not {progress!r}")
    if threads is not None and not 1 <= operator.index(threads) <= 1024:
        raise ValueError(f"threads must be from 1 to 1024, and not {threads}")
    for name, value in given.items():
        if name in _SWITCHES and not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, and not {value!r}")
    settings = {name: bool(value) if name in _SWITCHES else spelled(name, value) for name, value in given.items()}
    return _native.Task(
        json.dumps(settings), threads, None if timeout is None else positive("timeout", timeout), progress
    )
