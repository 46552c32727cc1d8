#!/usr/bin/env python3
"""Measure the installed Python package beside Pillow, imageio and tifffile, and its memory on a long animation.

Needs those three, imagecodecs, isal, dask, matplotlib, cargo and ffmpeg. Run it in an empty folder.
"""

import argparse
import itertools
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import imagecodecs
import imageio.v3 as imageio
import numpy as np
import tifffile
from isal import isal_zlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scoring import score

import imgpack

Frames = list[NDArray[np.uint8]]
Coder = Callable[[bytes], Any]

FPS = 20

LONG_ANIMATION = """
import resource, sys, numpy as np, imgpack
y, x = np.mgrid[:240, :320]
waves = lambda t: np.dstack([np.sin((x + t) / 19), np.cos((y - t) / 23), 0 * x]) / 4 + 0.5
imgpack.write_gif("long.gif", map(waves, range(int(sys.argv[1]))), fps=25, quality=80)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6)
"""

LAZY_STACK = """
import resource, sys, dask.array, imgpack
shape = (int(sys.argv[1]), 8, 1024, 1024)
stack = dask.array.random.default_rng(1).integers(0, 200, shape, "u2", chunks=(1, 4, -1, -1))
imgpack.write_tiff("lazy.ome.tif", stack, axes="TZYX")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6)
"""


def best_times(writers: dict[str, Callable[[], object]], rounds: int = 2) -> dict[str, float]:
    """They take turns, since the machine drifts."""
    best = dict.fromkeys(writers, float("inf"))
    for _ in range(rounds):
        for name, write in writers.items():
            started = time.perf_counter()
            write()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def race_gifs(frames: Frames) -> None:
    def pillow(path: str) -> None:
        first, *rest = map(Image.fromarray, frames)
        first.save(path, save_all=True, append_images=rest, duration=1000 // FPS, loop=0)

    writers: dict[str, Callable[[], object]] = {
        "pillow.gif": partial(pillow, "pillow.gif"),
        "imageio.gif": partial(imageio.imwrite, "imageio.gif", frames, duration=1000 // FPS, loop=0),
        "default.gif": partial(imgpack.write_gif, "default.gif", frames, fps=FPS, threads=1),
        "quality80.gif": partial(imgpack.write_gif, "quality80.gif", frames, fps=FPS, threads=1, quality=80),
    }
    for path, seconds in best_times(writers).items():
        print(f"{path:14} {os.path.getsize(path):9} bytes, score {score(frames, FPS, Path(path)):.1f}, {seconds:.2f} s")


def plot() -> None:
    """a matplotlib animation of a field and a curve"""
    figure = Figure(figsize=(6.4, 3.2))
    canvas = FigureCanvasAgg(figure)
    left, right = figure.subplots(1, 2)
    y, x = np.mgrid[-3:3:200j, -3:3:200j]
    field = left.imshow(x, vmin=-1, vmax=1)
    (curve,) = right.plot(x[0], np.sin(x[0]))
    frames = []
    for phase in np.linspace(0, 2 * np.pi, 60, endpoint=False):
        field.set_data(np.sin(x * y + phase))
        curve.set_ydata(np.sin(2 * x[0] + phase))
        canvas.draw()  # type: ignore[no-untyped-call]
        frames.append(np.array(canvas.buffer_rgba())[..., :3].copy())  # type: ignore[no-untyped-call]
    race_gifs(frames)


def video(path: Path) -> None:
    """the first three seconds of a video, at 480x270"""
    shape = ["-t", "3", "-vf", f"fps={FPS},scale=480:270", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"]
    samples = subprocess.run(["ffmpeg", "-v", "error", "-i", path, *shape], stdout=subprocess.PIPE, check=True).stdout
    race_gifs(list(np.frombuffer(samples, np.uint8).reshape(-1, 270, 480, 3)))


def stack(background: int) -> None:
    """a made-up microscope stack: 64 planes of 1024x1024 in 16 bits, with blurred cells and shot noise"""
    random = np.random.default_rng(1)
    y, x = np.mgrid[:1024, :1024]
    cells = sum(np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2) / 800) for at in random.uniform(0, 1024, (60, 2)))
    planes = np.array([random.poisson(background + 30 * depth * cells) for depth in range(64)], np.uint16)
    theirs: Any = partial(tifffile.imwrite, "tifffile.tif", planes, compression="zlib", predictor=True)
    for threads in (1, 2):
        writers: dict[str, Callable[[], object]] = {
            "tifffile.tif": partial(theirs, maxworkers=threads),
            "imgpack.tif": partial(imgpack.write_tiff, "imgpack.tif", planes, threads=threads),
            "modern.tif": partial(imgpack.write_tiff, "modern.tif", planes, threads=threads, modern=True),
        }
        for path, seconds in best_times(writers, rounds=5).items():
            print(f"{path:14} {os.path.getsize(path):9} bytes, {threads} threads, {seconds:.2f} s")


def reading(paths: list[Path]) -> None:
    """read_tiff beside tifffile, on these TIFFs as tifffile stores them in LZW and in Deflate"""
    for codec, threads in itertools.product(("lzw", "zlib"), (1, 2)):
        speeds: dict[str, list[float]] = {"small": [], "large": []}
        for path in paths:
            samples = tifffile.imread(path)
            tifffile.imwrite("read.tif", samples, compression=codec, predictor=samples.dtype.kind in "ui")
            ours = partial(imgpack.read_tiff, "read.tif", threads=threads)
            times = best_times({"ours": ours, "peer": partial(tifffile.imread, "read.tif", maxworkers=threads)}, 7)
            speeds["small" if samples.nbytes < 10**6 else "large"].append(times["peer"] / times["ours"])
        for size, some in filter(lambda item: item[1], speeds.items()):
            print(f"{geometric_mean(some):5.2f} ({min(some):.2f}): {len(some)} {size}, {codec}, {threads} threads")


def codecs(paths: list[Path]) -> None:
    """the bare codecs beside imagecodecs and ISA-L, on the first megabyte and on 4 kB of some pictures"""
    large = [Image.open(path).tobytes()[:1_000_000] for path in paths]
    for label, inputs in (("1 MB", large), ("4 kB", [data[len(data) // 2 :][:4096] for data in large])):
        packed = [bytes(imagecodecs.lzw_encode(data)) for data in inputs]
        race(f"lzw_encode, imagecodecs, {label}", imgpack.lzw_encode, imagecodecs.lzw_encode, inputs)
        race(f"lzw_decode, imagecodecs, {label}", imgpack.lzw_decode, imagecodecs.lzw_decode, packed)
        isal = partial(isal_zlib.compress, level=1)
        race(f"deflate 1, ISA-L 1, {label}", partial(imgpack.deflate, level=1), isal, inputs)
        race(f"deflate, libdeflate 6, {label}", imgpack.deflate, partial(imagecodecs.deflate_encode, level=6), inputs)


def race(name: str, ours: Coder, peer: Coder, inputs: list[bytes]) -> None:
    times = [best_times({"ours": partial(ours, data), "peer": partial(peer, data)}, rounds=5) for data in inputs]
    speed = geometric_mean(time["peer"] / time["ours"] for time in times)
    size = geometric_mean(len(ours(data)) / len(peer(data)) for data in inputs)
    print(f"{speed:5.2f} times as fast, size ratio {size:.3f}: {name}")


def memory() -> None:
    """the peak memory of writing 500 and 5,000 frames from a generator, and dask arrays of 1 and 10 GB"""
    for count in ("500", "5000"):
        print(f"{count} frames, MB: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", LONG_ANIMATION, count], check=True)
    for gigabytes in (1, 10):
        print(f"{gigabytes} GB, MB: ", end="", flush=True)
        subprocess.run([sys.executable, "-c", LAZY_STACK, str(60 * gigabytes)], check=True)


def main() -> None:
    warnings.simplefilter("ignore", imgpack.ImgpackWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for measure in (plot, video, stack, reading, codecs, memory):
        command = commands.add_parser(measure.__name__, help=measure.__doc__)
        command.set_defaults(measure=measure)
        if measure is video:
            command.add_argument("path", type=Path)
        if measure in (reading, codecs):
            command.add_argument("paths", type=Path, nargs="+")
        if measure is stack:
            command.add_argument("--background", type=int, default=100, help="photons in a pixel without a cell")
    arguments = vars(parser.parse_args())
    arguments.pop("measure")(**arguments)


if __name__ == "__main__":
    main()
