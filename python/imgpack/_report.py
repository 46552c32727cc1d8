"""What became of a file."""

import base64
import json
import os
from dataclasses import dataclass
from typing import Any

from ._errors import warn
from ._places import Places

# A notebook stores what it shows, so a larger GIF is only described.
_MOST_SHOWN_BYTES = 25_000_000


class Report(dict[str, Any]):
    """The fields of the command's JSON, as items and as attributes: `report["bytes_out"]` or `report.bytes_out`.

    A notebook shows the report of a GIF as that GIF.
    """

    __module__ = "imgpack"

    # The path of the GIF, or its bytes if it went to a file object.
    _gif: str | bytes | None = None

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"the report has no {name!r}; it has {', '.join(self)}") from None

    def _repr_html_(self) -> str | None:
        gif = _read(self._gif) if isinstance(self._gif, str) else self._gif
        return f'<img src="data:image/gif;base64,{base64.b64encode(gif).decode()}">' if gif else None


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if the files are the same."""

    difference: str | None
    """The first difference, in words."""
    score: float | None = None
    """How close two GIFs look, from 100 down, if their pictures differ."""

    def __bool__(self) -> bool:
        return self.difference is None


def _read(path: str) -> bytes | None:
    if not os.path.isfile(path) or os.path.getsize(path) > _MOST_SHOWN_BYTES:
        return None
    with open(path, "rb") as file:
        return file.read()


def report_of(text: str, places: Places, **names: str | list[str] | None) -> Report:
    """Reads the engine's JSON, adds the `names` of the files, delivers the result, and passes the warnings on."""
    report = Report(names | json.loads(text, object_hook=Report))
    places.deliver()
    output = report.get("output")
    if output and report.format == "gif" and report.bytes_out <= _MOST_SHOWN_BYTES:
        report._gif = b"".join(places.result()) or os.path.abspath(output)
    for message in report.get("warnings", []):
        if message not in report.get("remarks", []):
            warn(message)
    return report
