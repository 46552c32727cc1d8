"""Exceptions and warnings, with messages that name keywords."""

import re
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


_SWITCHES = "bigtiff|bounce|careful|cog|in-place|keep-frames|modern|reverse|shrink"
_NAMED_VALUES = "deflate|forever|g4|metadata|pad|unreferenced"
_FLAG = re.compile(rf"(?<![\w/.-])--([a-z][a-z-]*)(?: <[^>]*>| (\d+|MIN:MAX|{_NAMED_VALUES})\b)?(?![\w.-]\w)")


def _as_keyword(flag: re.Match[str]) -> str:
    name, value = flag.groups()
    if re.fullmatch(_SWITCHES, name):
        value = "True"
    elif value and not value.isdigit():
        value = "(MIN, MAX)" if value == "MIN:MAX" else f'"{value}"'
    return name.replace("-", "_") + (f"={value}" if value else "")


def with_keywords(message: str) -> str:
    """A message of the command's, with each flag as its keyword."""
    message = re.sub(r"`imgpack (\w+) (--[^`]*)`", r"imgpack.\1(\2)", message)
    message = re.sub(r"`imgpack (\w+)`", r"imgpack.\1", message)
    return _FLAG.sub(_as_keyword, message).replace("(max-size)", "(max_size)")


def bad_data(message: str) -> Error:
    return Error(with_keywords(message))


def bad_argument(message: str) -> ValueError:
    return ValueError(with_keywords(message))


def warn(message: str) -> None:
    """Warns at the caller's own line, which is the first outside this package."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
        level += 1
    warnings.warn(message, ImgpackWarning, stacklevel=level)
