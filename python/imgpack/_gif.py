"""Writing GIFs."""

import itertools
import threading
from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from types import TracebackType
from typing import Any, Literal, Self, Unpack

from . import _native
from ._arrays import Frame, Photometric, array_of, is_picture, with_channels
from ._frames import FrameOfFile
from ._images import file_of, frames_of, is_image, plays_of
from ._options import GifWriterOptions, positive, task_of
from ._own_frame import own_frame_of
from ._places import Destination, Places
from ._report import Report, report_of

# Milliseconds for each frame, if neither a rate nor a duration is given.
_USUAL_DURATION = 100

# Browsers show a frame that states this many milliseconds or fewer for the usual duration.
_TOO_SHORT = 10

# If no frame is to last more milliseconds than this, seconds were meant.
_MOST_SECONDS = 5


def _refuse_seconds(duration: float) -> None:
    if duration <= _MOST_SECONDS:
        raise ValueError(
            f"duration is in milliseconds, and {duration:g} is too short to be seen; "
            f"give {1000 * duration:g} if you mean seconds, or give the rate as fps"
        )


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
    The default is forever, or as often as the animation that was opened. It is lossless if its colours allow that,
    and otherwise has a `quality` of 90.

    Nothing is written until it is closed, and an exception in the block leaves no file.
    """

    __module__ = "imgpack"

    def __init__(
        self,
        destination: Destination,
        *,
        fps: float | None = None,
        duration: float | None = None,
        loop: int | Literal["forever"] | None = None,
        **options: Unpack[GifWriterOptions],
    ) -> None:
        if fps is not None and duration is not None:
            raise ValueError("give fps or duration, and not both")
        self._duration = None if duration is None else positive("duration", duration)
        if self._duration is not None:
            _refuse_seconds(self._duration)
        if fps is not None:
            self._duration = 1000 / positive("fps", fps)
        task = task_of(options, GifWriterOptions, loop=loop)
        self._places = Places()
        self._output = self._places.destination(destination)
        self._native: _native.GifWriter | None = _native.GifWriter(task, self._output)
        self._report: Report | None = None
        self._has_levels = options.get("levels") is not None
        # Of the first frame that comes from an animation which ends.
        self._own_plays = 0
        # The longest duration of a frame, if each has come with one from the caller.
        self._longest_given: float | None = 0
        self._lock = threading.Lock()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            raise RuntimeError(
                "another thread is using this writer, so its frames would have no order; "
                "make the frames in threads, and append them from one"
            )
        try:
            yield
        finally:
            self._lock.release()

    def _made_from(self, path: str | None, plays: int) -> None:
        self._places.made_from(path)
        self._own_plays = self._own_plays or plays

    @property
    def report(self) -> Report:
        """What became of it. There is none until it has been closed and has written its file."""
        if self._report is None:
            raise ValueError("the writer has written no file")
        return self._report

    def append(self, frame: Any, duration: float | None = None) -> None:
        """Adds a grey, RGB or RGBA array, or a Pillow image, for `duration` milliseconds.

        Without `levels`, floats run from 0 to 1 and integers to 255. A uint16 that leaves most of its range unused is
        stretched, with a warning. Masked pixels are transparent.
        """
        with self._alone():
            if self._native is None:
                raise ValueError("the writer is closed")
            given = None if duration is None else positive("duration", duration)
            if is_image(frame):
                self._made_from(file_of(frame), plays_of(frame))
            elif isinstance(frame, FrameOfFile):
                self._made_from(frame.path, frame.plays)
            own = own_frame_of(frame, has_levels=self._has_levels)
            # Pillow knows the duration of a WebP's frame only once its pixels are loaded.
            milliseconds = given or self._duration or _own_duration(frame)
            self._native.add(own, milliseconds / 1000)
            self._longest_given = (
                None if given is None or self._longest_given is None else max(given, self._longest_given)
            )

    def close(self) -> Report:
        """Encodes the frames, checks the result and writes it."""
        with self._alone():
            native, self._native = self._native, None
            if native is not None:
                if self._longest_given:
                    _refuse_seconds(self._longest_given)
                text = native.finish(self._places.origins, self._own_plays)
                self._report = report_of(text, self._places, paths=[], output=self._output.name)
        return self.report

    def discard(self) -> None:
        """Closes it without writing anything."""
        self._native = None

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
    loop: int | Literal["forever"] | None = None,
    photometric: Photometric | None = None,
    **options: Unpack[GifWriterOptions],
) -> Report:
    """Writes a GIF of an iterable of arrays or images, an animated image, or an array whose first axis is time.

    See `GifWriter` for the keywords; here `duration` may also have a number for each frame. An array of three axes
    whose last is 3 or 4 is one frame in colour, unless `photometric="minisblack"` says that it is grey frames.
    """
    if photometric is not None and (is_image(frames) or not is_picture(frames)):
        raise ValueError("photometric is only for one array that holds all the frames")
    if is_image(frames):
        frames = frames_of(frames)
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
