"""Converts generated TIFFs with random edits, and compares what GDAL and tifffile then see with their own edits.

With --videos it converts generated videos instead, and compares them with ffmpeg's own decode. IMGPACK_FFMPEG names the
ffmpeg for both sides.

Each case follows from the seed and its number alone. The exit status is 1 if any case disagrees, or is refused for a
cause that the manual does not give.
"""

import argparse
import json
import logging
import multiprocessing
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import maps
import numpy as np
import stacks
import videos
from osgeo import gdal
from video_files import NotMade

# What an edit or a format has no rule for.
FAIR_REFUSALS = ["can take only the nearest filter", "cannot hold complex samples"]


class Refused(Exception):
    pass


class Converter:
    """Runs the binary in a folder, and remembers the commands."""

    def __init__(self, binary, folder):
        self.binary, self.folder, self.commands = binary, folder, []

    def __call__(self, source, flags, name, is_piped=False):
        """The result's path, and the warnings and remarks about it."""
        command = ["convert", "-" if is_piped else source.name, *flags, "-o", name]
        self.commands.append(f"cat {source.name} | " * is_piped + " ".join(command))
        line = [self.binary, *command, "--json", "-j1"]
        piped = source.read_bytes() if is_piped else b""
        run = subprocess.run(line, cwd=self.folder, input=piped, capture_output=True, check=False)
        if run.returncode:
            raise Refused(run.stderr.decode().strip())
        return self.folder / name, " ".join(json.loads(run.stdout)["warnings"])

    def or_refusal(self, source, flags, name):
        """The same, or no path and the error."""
        try:
            return self(source, flags, name)
        except Refused as refusal:
            return None, str(refusal)


def run_case(arguments, number):
    """The outcome, how many commands ran, and what there is to say about a failure."""
    gdal.UseExceptions()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([arguments.seed, number])
    with tempfile.TemporaryDirectory() as scratch:
        convert = Converter(arguments.binary, arguments.keep or Path(scratch))
        try:
            (videos if arguments.videos else stacks if number % 3 == 0 else maps).check_case(rng, convert)
            return "agrees", len(convert.commands), ""
        except NotMade:
            return "not made", 0, ""
        except Refused as refusal:
            cause = next((cause for cause in FAIR_REFUSALS if cause in str(refusal)), None)
            outcome, details = (f"refused: {cause}", "") if cause else ("fails", str(refusal))
        except Exception:  # noqa: BLE001 - a result that a reader fails on is a failure of its case
            outcome, details = "fails", traceback.format_exc(-1)
    return outcome, len(convert.commands), details and f"case {number}: {'; '.join(convert.commands)}\n{details}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=lambda path: Path(path).resolve())
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--videos", action="store_true", help="videos, and not maps and stacks")
    parser.add_argument("--cases", type=int, default=400)
    parser.add_argument("--keep", type=Path, help="an empty folder that is to keep the files of a single case")
    arguments = parser.parse_args()
    outcomes, commands = Counter(), 0
    numbers = range(arguments.first, arguments.first + arguments.cases)
    with multiprocessing.Pool() as pool:
        for outcome, count, details in pool.imap(partial(run_case, arguments), numbers, 8):
            outcomes[outcome] += 1
            commands += count
            if details:
                print(details, flush=True)
    print(f"{arguments.cases} cases, {commands} commands:", dict(outcomes))
    sys.exit(outcomes["fails"] > 0)


if __name__ == "__main__":
    main()
