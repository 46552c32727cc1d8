"""Reading GIFs."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from . import _native
from ._arrays import Frame
from ._errors import warn
from ._options import RunOptions, task_of
from ._places import Source, bytes_of, path_behind, path_of


class Frames(Iterator[Frame]):
    """The frames of a GIF, and what a writer has to know of their file."""

    def __init__(self, native: _native.Frames, path: str | None) -> None:
        self.path = path
        self.plays = native.plays()
        self._frames = _each_frame(native)

    def __next__(self) -> Frame:
        return next(self._frames)


def frames(source: Source, **options: Unpack[RunOptions]) -> Iterator[Frame]:
    """The frames of a GIF, one at a time. One that is cut off gives the frames that it has, and then raises `Error`."""
    task = task_of(options, RunOptions)
    path = path_of(source)
    data: Any = source
    if path is not None:
        with open(path, "rb") as file:
            data = file.read()
    return Frames(_native.Frames(task, bytes_of(data), path), path or path_behind(source))


def _each_frame(native: _native.Frames) -> Iterator[Frame]:
    while (frame := native.next()) is not None:
        yield Frame(np.frombuffer(frame.pixels, np.uint8).reshape(frame.height, frame.width, 4), frame.milliseconds)
    if damage := native.damage():
        warn(f"{damage}; it is drawn as far as it goes")
