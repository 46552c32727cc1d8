"""Paths, bytes and file objects, as sources and destinations."""

import errno
import io
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any, TypeAlias

from . import _native

Path: TypeAlias = str | os.PathLike[str]
Bytes: TypeAlias = bytes | bytearray | memoryview
File: TypeAlias = IO[bytes] | io.BufferedIOBase
Source: TypeAlias = Path | Bytes | File
Destination: TypeAlias = Path | File

_STEP_BYTES = 1 << 20


def path_of(place: object) -> str | None:
    """`None` unless `place` is a path."""
    return os.fsdecode(place) if isinstance(place, str | os.PathLike) else None


def _binary_file(file: Any, method: str) -> Any:
    if not hasattr(file, method) or isinstance(file, io.TextIOBase):
        kinds = "a path, bytes or" if method == "read" else "a path or"
        raise TypeError(f"expected {kinds} a file that is open to {method} bytes, and not {type(file).__name__}")
    return file


def _read(file: Any, *size: int) -> bytes:
    data = file.read(*size)
    if data is None:
        raise BlockingIOError(errno.EAGAIN, "the file has no data ready; give one that blocks")
    return bytes(data)


def _write_all(file: Any, data: bytes) -> None:
    """A raw file may take only a part, as on a full disk, and tells of that only by its count."""
    while data:
        count = file.write(data)
        if count is None and isinstance(file, io.RawIOBase):
            raise BlockingIOError(errno.EAGAIN, "the file cannot take more data now; give one that blocks")
        if count == 0:
            raise OSError(errno.EIO, "the file takes no more data")
        # Many other writers return nothing, and take everything.
        data = data[count:] if isinstance(count, int) else b""


def bytes_of(data: Any) -> bytes:
    """All of some bytes, of a buffer such as an array, or of what is left of a file."""
    if isinstance(data, bytes):
        return data
    if hasattr(data, "read"):
        return _read(_binary_file(data, "read"))
    try:
        return memoryview(data).tobytes()
    except TypeError:
        raise TypeError(f"expected bytes or a file that is open to read them, and not {type(data).__name__}") from None


def _status_of(place: Any) -> os.stat_result | None:
    """The status of the regular file that a path or a file object stands for, if there is one."""
    try:
        status = os.stat(path_of(place) or place.fileno())
    except (AttributeError, OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _is_same_file(first: object, second: object) -> bool:
    first_status = _status_of(first)
    second_status = _status_of(second)
    if first_status is None or second_status is None:
        return first is second
    return os.path.samestat(first_status, second_status)


def path_behind(file: Any) -> str | None:
    """The path of a file object that `open` or `tempfile` gave, if it still leads to that file."""
    file = getattr(file, "file", file)
    if not isinstance(getattr(file, "raw", file), io.FileIO) or not isinstance(file.name, str | bytes | os.PathLike):
        return None
    path = path_of(os.fsdecode(file.name))
    return path if _is_same_file(path, file) else None


@dataclass(frozen=True)
class Place:
    """A source or a destination, as the native part takes it."""

    name: str
    """Its path, or else what messages call it."""
    content: bytes | _native.Buffer | None = None
    """`None` if it is a path."""
    is_private: bool = False
    """Whether only its owner may read what is made from it."""


def _name_of(place: object) -> str:
    name = getattr(place, "name", None)
    return name if isinstance(name, str) else f"<{type(place).__name__}>"


def _is_private(file: File) -> bool:
    # The mode of a file without a name means nothing.
    status = _status_of(file)
    readable_by_all = stat.S_IRGRP | stat.S_IROTH
    return status is not None and status.st_nlink > 0 and status.st_mode & readable_by_all != readable_by_all


def _copy_of(file: File) -> _native.Buffer:
    buffer = _native.Buffer()
    while data := _read(file, _STEP_BYTES):
        buffer.append(data)
    return buffer


class Places:
    """The destination of one piece of work, if it has one, and the sources that it must not replace."""

    def __init__(self) -> None:
        self._destination: Any = None
        self._origins: set[str] = set()
        self.output: Place | None = None

    def destination(self, destination: Destination) -> Place:
        """Name it before any source."""
        self._destination = destination
        if (path := path_of(destination)) is not None:
            self.output = Place(path)
        else:
            self.output = Place(_name_of(_binary_file(destination, "write")), _native.Buffer())
        return self.output

    @property
    def origins(self) -> list[str]:
        """The files that a writer's pictures were read from. Its result is no more readable than they are."""
        return sorted(self._origins)

    def made_from(self, path: str | None) -> None:
        if path is not None:
            self._refuse_to_replace(path)
            self._origins.add(os.path.abspath(path))

    def _refuse_to_replace(self, source: object) -> None:
        if self._destination is not None and _is_same_file(source, self._destination):
            raise ValueError("the result would replace its source; choose another destination")

    def source(self, source: Source) -> Place:
        if isinstance(source, Bytes):
            return Place(_name_of(source), bytes_of(source))
        path = path_of(source)
        if path is None:
            file = _binary_file(source, "read")
            path = path_behind(file)
            if path is None or file.tell() != 0:
                self._refuse_to_replace(file)
                content = bytes_of(file) if isinstance(file, io.BytesIO) else _copy_of(file)
                return Place(_name_of(file), content, _is_private(file))
            file.seek(0, os.SEEK_END)
        # Between two paths, the native part decides.
        if path_of(self._destination) is None:
            self._refuse_to_replace(path)
        return Place(path)

    def result(self) -> Iterator[bytes]:
        """The finished result in pieces, if it is for a file object."""
        buffer = self.output and self.output.content
        offset = 0
        while isinstance(buffer, _native.Buffer) and (data := buffer.read(offset, _STEP_BYTES)):
            offset += len(data)
            yield data

    def deliver(self) -> None:
        """Copies the finished result to the file object that it is for, if it is for one."""
        for data in self.result():
            _write_all(self._destination, data)
        # A buffered file meets a full disk only when it is flushed.
        if self.output and self.output.content is not None and hasattr(self._destination, "flush"):
            self._destination.flush()
