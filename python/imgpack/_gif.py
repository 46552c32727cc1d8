"""Writing and reading GIFs."""

import itertools
from collections.abc import Iterable, Iterator, Sized
from types import TracebackType
from typing import Any, Literal, Self, Unpack

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Frame, Photometric, array_of, is_image, is_picture, pictures_of, with_channels
from ._errors import warn
from ._options import GifOptions, RunOptions, positive, task_of
from ._places import Destination, Places, Source, bytes_of, path_of
from ._report import Report, report_of

# Milliseconds for each frame, if neither a rate nor a duration is given.
_USUAL_DURATION = 100

# Browsers show a frame that states this many milliseconds or fewer for the usual duration.
_TOO_SHORT = 10

# Filters and rounding leave floats this far outside their range.
_SLACK = 0.01


def _eight_bits(array: NDArray[Any]) -> NDArray[np.uint8]:
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind == "u" and size == 1:
        return array
    if kind == "b":
        return array.astype(np.uint8) * np.uint8(255)
    if kind == "u" and size == 2:
        return ((array.astype(np.uint32) + 128) // 257).astype(np.uint8)
    if kind == "c":
        raise TypeError("a frame cannot be of complex numbers")
    least, most = array.min(), array.max()
    if np.isnan(least):
        raise ValueError("a frame of floats must run from 0 to 1, and this one has NaN; numpy.nan_to_num replaces it")
    if kind == "f" and least >= -_SLACK and most <= 1 + _SLACK:
        scaled: NDArray[np.uint8] = np.rint(np.clip(array, 0, 1).astype(np.float32) * 255).astype(np.uint8)
        return scaled
    if kind != "f" and least >= 0 and most <= 255:
        return array.astype(np.uint8)
    wanted = "0 to 1" if kind == "f" else "0 to 255"
    raise ValueError(f"a frame of {array.dtype} must run from {wanted}, and this one runs from {least} to {most}")


def _rgb_or_rgba(frame: Any) -> NDArray[np.uint8]:
    array = with_channels(array_of(frame), None, is_one=True)
    if array.ndim != 3:
        raise ValueError(f"a frame has rows, columns and up to 4 channels, and this has the shape {np.shape(frame)}")
    array = _eight_bits(array)
    channels = array.shape[2]
    return array if channels > 2 else array[..., [0, 0, 0, 1][: channels + 2]]


def _own_duration(frame: Any) -> float:
    """The milliseconds that a frame was read with, or else the usual ones."""
    if isinstance(frame, Frame):
        return frame.duration
    stated = frame.info.get("duration") if is_image(frame) else None
    return stated if isinstance(stated, int | float) and stated > _TOO_SHORT else _USUAL_DURATION


class GifWriter:
    """Makes a GIF a frame at a time. Use it in a `with` block, or call `close`.

    Each frame shows for `duration` milliseconds, or there are `fps` a second. With neither, a frame that was read from
    an animation keeps its own duration, and others come at 10 a second. It plays `loop` times, and 0 means forever.
    It is lossless if its colours allow that, and otherwise has a `quality` of 90.

    Nothing is written until it is closed, and an exception in the block leaves no file.
    """

    __module__ = "imgpack"

    def __init__(
        self,
        destination: Destination,
        *,
        fps: float | None = None,
        duration: float | None = None,
        loop: int | Literal["forever"] = 0,
        **options: Unpack[GifOptions],
    ) -> None:
        if fps is not None and duration is not None:
            raise ValueError("give fps or duration, and not both")
        self._duration = None if duration is None else positive("duration", duration)
        if fps is not None:
            self._duration = 1000 / positive("fps", fps)
        task = task_of(options, GifOptions, loop=loop)
        self._places = Places()
        self._native: _native.GifWriter | None = _native.GifWriter(task, self._places.destination(destination))
        self._report: Report | None = None

    @property
    def report(self) -> Report:
        """What became of it. There is none until it has been closed and has written its file."""
        if self._report is None:
            raise ValueError("the writer has written no file")
        return self._report

    def append(self, frame: Any, duration: float | None = None) -> None:
        """Adds a grey, RGB or RGBA array, or a Pillow image, for `duration` milliseconds.

        Floats run from 0 to 1, uint16 to 65535, and other integers to 255.
        """
        if self._native is None:
            raise ValueError("the writer is closed")
        milliseconds = self._duration if duration is None else positive("duration", duration)
        pixels = _rgb_or_rgba(frame)
        if milliseconds is None:
            # Pillow knows the duration of a WebP's frame only once its pixels are loaded.
            milliseconds = _own_duration(frame)
        self._native.add(pixels.shape[1], pixels.shape[0], pixels.tobytes(), milliseconds / 1000)

    def close(self) -> Report:
        """Encodes the frames, checks the result and writes it."""
        native, self._native = self._native, None
        if native is not None:
            with self._places as places:
                self._report = report_of(native.finish(), places)
        return self.report

    def discard(self) -> None:
        """Closes it without writing anything."""
        self._native = None
        self._places.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None and self._native is not None:
            self.close()
        else:
            self.discard()

    def _repr_html_(self) -> str | None:
        return None if self._report is None else self._report._repr_html_()


def write_gif(
    destination: Destination,
    frames: Any,
    *,
    fps: float | None = None,
    duration: float | Iterable[float] | None = None,
    loop: int | Literal["forever"] = 0,
    photometric: Photometric | None = None,
    **options: Unpack[GifOptions],
) -> Report:
    """Writes a GIF of an iterable of arrays or images, an animated image, or an array whose first axis is time.

    See `GifWriter` for the keywords; here `duration` may also have a number for each frame. An array of three axes
    whose last is 3 or 4 is one frame in colour, unless `photometric="minisblack"` says that it is grey frames.
    """
    if photometric is not None and (is_image(frames) or not is_picture(frames)):
        raise ValueError("photometric is only for one array that holds all the frames")
    if is_image(frames):
        frames = pictures_of(frames)
    elif is_picture(frames):
        array = with_channels(array_of(frames), photometric, is_one=False)
        frames = array if array.ndim > 3 else [array]
    elif isinstance(frames, str | bytes):
        raise TypeError("frames must be arrays or Pillow images; imgpack.convert takes files")
    if isinstance(duration, str):
        raise TypeError(f"duration must be a number of milliseconds, and not {duration!r}")
    if isinstance(duration, Sized) and isinstance(frames, Sized) and len(duration) > len(frames):
        raise ValueError("duration has more numbers than there are frames")
    usual, each = (None, iter(duration)) if isinstance(duration, Iterable) else (duration, itertools.repeat(None))
    if fps is not None and duration is not None:
        raise ValueError("give fps or duration, and not both")
    with GifWriter(destination, fps=fps, duration=usual, loop=loop, **options) as writer:
        for frame in frames:
            try:
                own = next(each)
            except StopIteration:
                raise ValueError("duration has fewer numbers than there are frames") from None
            writer.append(frame, own)
        return writer.close()


def frames(source: Source, **options: Unpack[RunOptions]) -> Iterator[Frame]:
    """The frames of a GIF, one at a time. One that is cut off gives the frames that it has, and then raises `Error`."""
    task = task_of(options, RunOptions)
    path = path_of(source)
    data: Any = source
    if path is not None:
        with open(path, "rb") as file:
            data = file.read()
    return _each_frame(_native.Frames(task, bytes_of(data), path))


def _each_frame(native: _native.Frames) -> Iterator[Frame]:
    while (frame := native.next()) is not None:
        yield Frame(np.frombuffer(frame.pixels, np.uint8).reshape(frame.height, frame.width, 4), frame.milliseconds)
    if damage := native.damage():
        warn(f"{damage}; it is drawn as far as it goes")
