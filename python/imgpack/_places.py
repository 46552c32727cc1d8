"""Paths, bytes and file objects. The native part takes paths, so the others pass through a temporary folder."""

import io
import os
import shutil
import tempfile
from contextlib import ExitStack
from types import TracebackType
from typing import IO, Any, Self, TypeAlias

from ._errors import Error

Path: TypeAlias = str | os.PathLike[str]
Bytes: TypeAlias = bytes | bytearray | memoryview
File: TypeAlias = IO[bytes] | io.BufferedIOBase
Source: TypeAlias = Path | Bytes | File
Destination: TypeAlias = Path | File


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


def bytes_of(data: Any) -> bytes:
    """All of some bytes, of a buffer such as an array, or of what is left of a file."""
    if isinstance(data, bytes):
        return data
    if hasattr(data, "read"):
        return bytes(_binary_file(data, "read").read())
    try:
        return memoryview(data).tobytes()
    except TypeError:
        raise TypeError(f"expected bytes or a file that is open to read them, and not {type(data).__name__}") from None


class Places:
    """The paths of one piece of work. Leaving it removes the temporary ones, and takes their names out of errors."""

    def __init__(self) -> None:
        self._cleanup = ExitStack()
        self._folder: str | None = None
        self._names: dict[str, str] = {}
        self._file: tuple[str, IO[bytes]] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self.close()
        if isinstance(error, Error) and error.args:
            error.args = (self.renamed(error.args[0]),)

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

    def source(self, source: Source) -> str:
        if (path := path_of(source)) is not None:
            return path
        file = io.BytesIO(source) if isinstance(source, Bytes) else _binary_file(source, "read")
        path = self._stand_in(source)
        with open(path, "wb") as copy:
            shutil.copyfileobj(file, copy)
        return path

    def destination(self, destination: Destination) -> str:
        if (path := path_of(destination)) is not None:
            return path
        self._file = (self._stand_in(destination), _binary_file(destination, "write"))
        return self._file[0]

    def deliver(self) -> None:
        """Copies the finished result to the file object that it is for, if it is for one."""
        if self._file:
            path, file = self._file
            with open(path, "rb") as result:
                shutil.copyfileobj(result, file)
