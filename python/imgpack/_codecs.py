"""The bare codecs."""

from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._options import RunOptions, task_of
from ._places import Bytes, File, bytes_of

Data: TypeAlias = Bytes | File | NDArray[Any]
Dialect: TypeAlias = Literal["gif", "tiff", "pdf"]


def _task(**options: object) -> _native.Task:
    return task_of({"threads": 1}, RunOptions, **options)


def _checked(code_size: int) -> int:
    if not 1 <= code_size <= 11:
        raise ValueError(f"code_size must be from 1 to 11, and not {code_size}")
    return code_size


def lzw_encode(data: Data, format: Dialect = "tiff", *, code_size: int = 8, level: int = 2) -> bytes:
    """Compresses `data` with the LZW of a format. GIF's has no sub-blocks, and symbols of `code_size` bits."""
    return _native.lzw_encode(_task(level=level), bytes_of(data), format, _checked(code_size))


def lzw_decode(data: Data, format: Dialect = "tiff", *, code_size: int = 8, max_size: int | str | None = None) -> bytes:
    """The inverse of `lzw_encode`. It raises `Error` rather than give more than `max_size` bytes."""
    decoded, has_end = _native.lzw_decode(_task(max_size=max_size), bytes_of(data), format, _checked(code_size))
    if not has_end:
        warn("the stream has no end code, and may be cut off")
    return decoded


def deflate(data: Data, format: Literal["zlib", "gzip", "deflate"] = "zlib", *, level: int = 2) -> bytes:
    """Compresses `data` for `zlib.decompress` or `gzip.decompress`, or as bare DEFLATE. The `level` is 1, 2 or 3."""
    return _native.deflate(_task(level=level), bytes_of(data), format)
