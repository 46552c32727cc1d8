"""What became of a file."""

import base64
import json
import os
from dataclasses import dataclass
from typing import Any

from ._errors import warn, with_keywords
from ._places import Places

# A notebook stores what it shows, so a larger GIF is only described.
_MOST_SHOWN_BYTES = 25_000_000


class Report(dict[str, Any]):
    """The fields of the command's JSON, as items and as attributes: `report["bytes_out"]` or `report.bytes_out`.

    A notebook shows the report of a GIF as that GIF.
    """

    __module__ = "imgpack"

    # The path of the GIF, or its bytes if that is temporary.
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


def report_of(text: str, places: Places) -> Report:
    """Reads the command's JSON, delivers the result, and passes the warnings on."""
    report: Report = json.loads(text, object_hook=Report)
    places.deliver()
    output = report.get("output")
    if output and report.get("format") == "gif":
        report._gif = _read(output) if places.has_stand_in_for_result else os.path.abspath(places.renamed(output))
    for key, value in report.items():
        if key in ("path", "output") and value:
            report[key] = places.renamed(value)
        elif key == "paths":
            report[key] = [places.renamed(path) for path in value]
        elif key == "reason" and value:
            report[key] = with_keywords(value)
        elif key in ("warnings", "remarks"):
            report[key] = [with_keywords(places.renamed(message)) for message in value]
    for message in report.get("warnings", []):
        if message not in report.get("remarks", []):
            warn(message)
    return report
