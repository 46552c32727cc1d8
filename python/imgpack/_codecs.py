"""The bare codecs."""

from typing import Any, Literal, TypeAlias

from numpy.typing import NDArray

from . import _native
from ._errors import warn
from ._options import spelled
from ._places import Bytes, File, bytes_of

Data: TypeAlias = Bytes | File | NDArray[Any]
Dialect: TypeAlias = Literal["gif", "tiff", "pdf"]


def _checked(code_size: int) -> int:
    if not 1 <= code_size <= 11:
        raise ValueError(f"code_size must be from 1 to 11, and not {code_size}")
    return code_size


def lzw_encode(data: Data, format: Dialect = "tiff", *, code_size: int = 8, level: int = 1) -> bytes:
    """Compresses `data` with the LZW of a format. GIF's has no sub-blocks, and symbols of `code_size` bits.

    Levels 2 and 3 search for a smaller stream.
    """
    return _native.lzw_encode(bytes_of(data), format, _checked(code_size), level)


def lzw_decode(data: Data, format: Dialect = "tiff", *, code_size: int = 8, max_size: int | str | None = None) -> bytes:
    """The inverse of `lzw_encode`. It raises `Error` rather than give more than `max_size` bytes."""
    limit = None if max_size is None else spelled("max_size", max_size)
    decoded, has_end = _native.lzw_decode(bytes_of(data), format, _checked(code_size), limit)
    if not has_end:
        warn("the stream has no end code, and may be cut off")
    return decoded


def deflate(data: Data, format: Literal["zlib", "gzip", "deflate"] = "zlib", *, level: int = 2) -> bytes:
    """Compresses `data` for `zlib.decompress` or `gzip.decompress`, or as bare DEFLATE. The `level` is 1, 2 or 3."""
    return _native.deflate(bytes_of(data), format, level)
