"""Reading GIFs."""

import os
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np

from . import _native
from ._arrays import Frame
from ._errors import warn
from ._options import RunOptions, task_of
from ._places import Source, bytes_of, path_behind, path_of


class FrameOfFile(Frame):
    """A frame that knows what a writer has to know of its file."""

    path: str | None = None
    plays: int = 0


def frames(source: Source, **options: Unpack[RunOptions]) -> Iterator[Frame]:
    """The frames of a GIF, one at a time. One that is cut off gives the frames that it has, and then raises `Error`."""
    task = task_of(options, RunOptions)
    path = path_of(source)
    data: Any = source
    if path is not None:
        with open(path, "rb") as file:
            data = file.read()
    origin = path or path_behind(source)
    return _each_frame(_native.GifReader(task, bytes_of(data), path), origin and os.path.abspath(origin))


def _each_frame(native: _native.GifReader, path: str | None) -> Iterator[Frame]:
    plays = native.plays()
    while (frame := native.next()) is not None:
        pixels = np.frombuffer(frame.pixels, np.uint8).reshape(frame.height, frame.width, 4)
        read = FrameOfFile(pixels, frame.milliseconds)
        read.path = path
        read.plays = plays
        yield read
    if damage := native.damage():
        warn(f"{damage}; it is drawn as far as it goes")
