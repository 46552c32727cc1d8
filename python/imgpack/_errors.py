"""Exceptions and warnings."""

import sys
import warnings
from pathlib import Path


class Error(Exception):
    """The data is damaged, is not supported, is past a limit, or cannot be made as small as was asked."""

    __module__ = "imgpack"


class Timeout(Error, TimeoutError):
    """The work took longer than `timeout` allows."""

    __module__ = "imgpack"


class ImgpackWarning(UserWarning):
    """Something that did not stop the work, such as metadata that the new format has no place for."""

    __module__ = "imgpack"


def warn(message: str) -> None:
    """Warns at the caller's own line, which is the first outside this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
        level += 1
    warnings.warn(message, ImgpackWarning, stacklevel=level)
