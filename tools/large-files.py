#!/usr/bin/env python3
"""Make very large inputs, and print imgpack's time and peak resident memory on each.

Each comes in two sizes, so that linear time shows as the same speed. Needs numpy, tifffile, ffmpeg,
GNU time, and 12 GB free in the temporary folder. Arguments go to `imgpack optimize`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy
import tifffile

IMGPACK = Path(__file__).resolve().parent.parent / "target/release/imgpack"


def texture(height, width):
    """Slopes with a little noise, as in a scan."""
    noise = numpy.random.default_rng(1).integers(0, 4, (height, width))
    return (numpy.add.outer(numpy.arange(height), numpy.arange(width)) // 7 + noise).astype("u1")


def bigtiff(path, share):
    tile, across = texture(512, 512), 138
    down = int(138 * share)
    tiles = (tile for _ in range(across * down))
    tifffile.imwrite(path, tiles, shape=(512 * down, 512 * across), dtype="u1", tile=(512, 512), bigtiff=True)


def one_strip(path, share):
    rows = int(32 * share)
    tifffile.imwrite(path, numpy.tile(texture(1000, 32_000), (rows, 1)), rowsperstrip=1000 * rows)


def pages(path, share):
    tifffile.imwrite(path, numpy.tile(texture(64, 64), (int(50_000 * share), 1, 1)), photometric="minisblack")


def animation(path, share):
    source = ["-f", "lavfi", "-i", "testsrc=size=1280x720:rate=25", "-frames:v", str(int(2000 * share))]
    subprocess.run(["ffmpeg", "-v", "error", "-y", *source, "-f", "gif", path], check=True)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        source, result = Path(scratch) / "in", Path(scratch) / "out"
        for make in (bigtiff, one_strip, pages, animation):
            for share in (0.25, 1):
                make(source, share)
                command = ["time", "-f", "%e %M", IMGPACK, "optimize", *sys.argv[1:], source, "-o", result]
                run = subprocess.run(command, capture_output=True, text=True, check=True)
                seconds, kilobytes = map(float, run.stderr.split()[-2:])
                before, after = (path.stat().st_size / 1e6 for path in (source, result))
                figures = f"{seconds:6.1f} s {before / seconds:6.1f} MB/s {kilobytes * 1024 / 1e6:4.0f} MB resident"
                print(f"{make.__name__:10} {before:6.0f} MB -> {after:5.0f} MB {figures}", flush=True)


if __name__ == "__main__":
    main()
