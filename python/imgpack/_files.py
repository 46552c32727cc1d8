"""The commands that work on whole files."""

from collections.abc import Iterable
from typing import Any, Literal, Unpack

from . import _native
from ._options import ConvertOptions, OptimizeOptions, RunOptions, task_of
from ._places import Bytes, Destination, File, Places, Source, bytes_of, path_of
from ._report import Report, Verdict, report_of


def optimize(
    source: Source,
    destination: Destination | None = None,
    *,
    in_place: bool = False,
    dry_run: bool = False,
    check: bool = False,
    **options: Unpack[OptimizeOptions],
) -> Report:
    """Makes a GIF or TIFF smaller, with the same pixels and metadata unless `quality`, `max_size` or `strip` says so.

    Give a `destination`, or `in_place=True` to replace the source, or `dry_run=True` to write nothing. A file that
    cannot be made smaller is copied; the report's `status` is then "unchanged", and its `reason` says why.
    `check=True` writes nothing, and the `status` is "optimized" if `in_place=True` would change the file.
    """
    task = task_of(options, OptimizeOptions)
    if (destination is not None) + bool(in_place) + bool(dry_run) + bool(check) != 1:
        raise ValueError("give one of a destination, in_place=True, dry_run=True and check=True")
    instead = "in_place" if in_place else "check" if check else "dry_run"
    if (in_place or check) and path_of(source) is None:
        raise ValueError(f"{instead} needs a path as the source")
    places = Places()
    output = None if destination is None else places.destination(destination)
    given = places.source(source)
    written = given if in_place else output
    text = _native.optimize(task, given, output, instead)
    return report_of(text, places, path=given.name, output=written.name if written else None)


def optimize_bytes(data: Bytes | File, **options: Unpack[OptimizeOptions]) -> bytes:
    """As `optimize`, in memory. For files from strangers, give `max_pixels` and `timeout`."""
    result, report = _native.optimize_bytes(task_of(options, OptimizeOptions), bytes_of(data))
    report_of(report, Places())
    return result


def convert(
    source: Source | Iterable[Source],
    destination: Destination,
    *,
    to: Literal["gif", "tiff", "png"] | None = None,
    overlay: Source | None = None,
    **options: Unpack[ConvertOptions],
) -> Report:
    """Converts pictures, a folder of them or a video to a GIF, TIFF or PNG, with edits on the way.

    The format is `to`, or else the one that the extension of `destination` names. A name with `%d` or `%03d` gets a
    file for each picture. A video needs ffmpeg. An `overlay` is a picture to draw over the others.
    """
    task = task_of(options, ConvertOptions)
    is_one = isinstance(source, str | Bytes) or hasattr(source, "read") or not isinstance(source, Iterable)
    sources: Any = [source] if is_one else source
    places = Places()
    output = places.destination(destination)
    given = [places.source(one) for one in sources]
    text = _native.convert(task, given, output, to, None if overlay is None else places.source(overlay))
    return report_of(text, places, paths=[one.name for one in given], output=output.name)


def info(source: Source, *, digest: bool = False, **options: Unpack[RunOptions]) -> Report:
    """Describes a GIF or TIFF: its `pictures`, and the `usage` of its bytes.

    Anything else that `convert` reads has a `width`, a `height`, `frames`, `fps` and `seconds`.
    `digest=True` adds the SHA-256 of its pixels, which is the same in any lossless format.
    """
    task = task_of(options, RunOptions)
    places = Places()
    given = places.source(source)
    return report_of(_native.info(task, given, bool(digest)), places, path=given.name)


def verify(a: Source, b: Source, *, pixels: bool = False, **options: Unpack[RunOptions]) -> Verdict:
    """Checks that two GIFs or two TIFFs have the same image and metadata. The result is true if they do.

    `pixels=True` compares the pixels alone, across formats. If `b` is a GIF, `a` may be anything that `convert`
    reads, and the `score` says how alike they look.
    """
    task = task_of(options, RunOptions)
    places = Places()
    return Verdict(*_native.verify(task, places.source(a), places.source(b), bool(pixels)))
