"""Paths, bytes and file objects. The native part takes paths, so the others pass through a temporary folder."""

import errno
import io
import os
import stat
import tempfile
from contextlib import ExitStack
from types import TracebackType
from typing import IO, Any, Self, TypeAlias

from . import _native
from ._errors import Error

Path: TypeAlias = str | os.PathLike[str]
Bytes: TypeAlias = bytes | bytearray | memoryview
File: TypeAlias = IO[bytes] | io.BufferedIOBase
Source: TypeAlias = Path | Bytes | File
Destination: TypeAlias = Path | File

_STEP_BYTES = 1 << 20


def path_of(place: object) -> str | None:
    """`None` unless `place` is a path."""
    if not isinstance(place, str | os.PathLike):
        return None
    path = os.fsdecode(place)
    # To the command, a dash is standard input or output.
    return os.path.join(os.curdir, path) if path == "-" else path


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


class Places:
    """The paths of one piece of work. Leaving it removes the temporary ones, and takes their names out of errors."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._folder: str | None = None
        self._names: dict[str, str] = {}
        self._destination: Any = None
        # Where the result waits, if the destination is a file object.
        self._result: str | None = None
        self._origins: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()
        if isinstance(error, Error | ValueError) and error.args and isinstance(error.args[0], str):
            error.args = (self.renamed(error.args[0]), *error.args[1:])

    def close(self) -> None:
        self._cleanup.close()

    def renamed(self, text: str) -> str:
        for path, name in self._names.items():
            text = text.replace(path, name)
        return text

    def _stand_in(self, place: object) -> str:
        self._folder = self._folder or self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="imgpack-"))
        name = getattr(place, "name", None)
        ending = os.path.splitext(name)[1] if isinstance(name, str) else ""
        # The extension may tell the format.
        path = os.path.join(self._folder, f"{len(self._names)}-file{ending if ending[1:].isalnum() else ''}")
        self._names[path] = name if isinstance(name, str) else f"<{type(place).__name__}>"
        return path

    def _known(self, path: str) -> str:
        """The native part spells the bytes of a name that are not UTF-8 in its own way."""
        if (spelled := _native.spelled(path)) != path:
            self._names[spelled] = path
        return path

    @property
    def has_stand_in_for_result(self) -> bool:
        return self._result is not None

    @property
    def origins(self) -> list[str]:
        """The files that a writer's pictures were read from. Its result is no more readable than they are."""
        return sorted(self._origins)

    def made_from(self, path: str | None) -> None:
        if path is not None:
            self.refuse_to_replace(path)
            self._origins.add(os.path.abspath(path))

    def destination(self, destination: Destination) -> str:
        """Name it before any source."""
        self._destination = destination
        if (path := path_of(destination)) is not None:
            return self._known(path)
        self._result = self._stand_in(_binary_file(destination, "write"))
        return self._result

    def refuse_to_replace(self, source: object) -> None:
        if self._destination is not None and _is_same_file(source, self._destination):
            raise ValueError("the result would replace its source; choose another destination")

    def source(self, source: Source) -> str:
        path = path_of(source)
        if path is None:
            file = io.BytesIO(source) if isinstance(source, Bytes) else _binary_file(source, "read")
            path = path_behind(file)
            if path is None or file.tell() != 0:
                self.refuse_to_replace(file)
                return self._copy(file, self._stand_in(source))
            file.seek(0, os.SEEK_END)
        # Between two paths, the native part decides.
        if self._result is not None:
            self.refuse_to_replace(path)
        return self._known(path)

    @staticmethod
    def _copy(file: File, path: str) -> str:
        with open(path, "wb") as copy:
            while data := _read(file, _STEP_BYTES):
                copy.write(data)
        # The result is no more readable than the copy. The mode of a file without a name means nothing.
        status = _status_of(file)
        readable_by_all = stat.S_IRGRP | stat.S_IROTH
        if status is not None and status.st_nlink > 0 and status.st_mode & readable_by_all != readable_by_all:
            os.chmod(path, stat.S_IRUSR | stat.S_IWUSR)
        return path

    def deliver(self) -> None:
        """Copies the finished result to the file object that it is for, if it is for one."""
        if self._result is None:
            return
        with open(self._result, "rb") as result:
            while data := result.read(_STEP_BYTES):
                _write_all(self._destination, data)
        # A buffered file meets a full disk only when it is flushed.
        if hasattr(self._destination, "flush"):
            self._destination.flush()
