#!/usr/bin/env python3
"""Hold lossy GIFs against gifsicle, gifski and ffmpeg, draw them side by side, and refit the model.

    lossy.py peers FOLDER TABLE             run the peers on every GIF and APNG, and write what they reach
    lossy.py score FOLDER TABLE             our size over the best peer's at the same quality, by four metrics
    lossy.py draw FILE PICTURE              the source, ours and the best peer of our size, enlarged
    lossy.py fit FOLDER TABLE NAME...       search these constants of tuning.rs, on two files in three

The metrics are SSIMULACRA2 (`score`), butteraugli's 3-norm, FLIP, and FLIP where the picture moves (`subject`).
It needs Pillow, NumPy, SciPy, flip-evaluator and libjxl's butteraugli_main. It builds imgpack itself.
"""

import argparse
import csv
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean, geometric_mean

import flip_evaluator  # type: ignore[import-untyped,import-not-found,unused-ignore]
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageSequence
from scipy import ndimage  # type: ignore[import-untyped,import-not-found,unused-ignore]

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target/tuning"))
METRICS = ("score", "butteraugli", "flip", "subject")

# A CSS pixel at arm's length.
PIXELS_PER_DEGREE = 45
# A step of so many levels between two blurred pictures is motion, and not noise or dither.
MOTION_STEP = 12

Picture = NDArray[np.uint8]
Scores = dict[str, float]
# For each file and metric, the error and the bytes of each setting of the peers.
Curves = dict[str, dict[str, list[tuple[float, int]]]]


def build() -> None:
    targets = ["-p", "imgpack", "--bins", "-p", "imgpack-lossy", "--examples", "--features", "imgpack-lossy/tuning"]
    subprocess.run(["cargo", "build", "-q", "--release", "--target-dir", BUILD, *targets], cwd=ROOT, check=True)


def played(frame: Image.Image) -> float:
    """The milliseconds for which browsers show it."""
    delay = frame.info.get("duration") or 0
    return float(delay) if delay > 10 else 100.0


def pictures_at(path: Path, times: list[float]) -> list[Picture]:
    """What shows at each of the rising `times`, over grey."""
    found: list[Picture] = []
    end = 0.0
    with Image.open(path) as image:
        for frame in ImageSequence.Iterator(image):
            end += played(frame)
            while len(found) < len(times) and times[len(found)] < end:
                grey = Image.new("RGBA", frame.size, (128, 128, 128))
                found.append(np.array(Image.alpha_composite(grey, frame.convert("RGBA")).convert("RGB")))
    return found + found[-1:] * (len(times) - len(found))


@cache
def middles(path: Path) -> list[float]:
    """The time at the middle of each frame."""
    with Image.open(path) as image:
        delays = np.array([played(frame) for frame in ImageSequence.Iterator(image)])
    return list(np.cumsum(delays) - delays / 2)


@dataclass
class Reference:
    """Some moments of a source, each with a mask of what has just moved."""

    times: list[float]
    pictures: list[Picture]
    moving: list[NDArray[np.bool_]]


@cache
def reference(path: Path, moments: int) -> Reference:
    times = middles(path)
    wanted = (np.arange(moments) + 0.5) * (times[-1] + times[0]) / moments
    numbers = sorted({int(np.abs(np.array(times) - time).argmin()) for time in wanted})
    both = sorted({*numbers, *(max(number - 1, 0) for number in numbers)})
    shown = dict(zip(both, pictures_at(path, [times[number] for number in both]), strict=True))
    masks = []
    for number in numbers:
        step = ndimage.gaussian_filter(shown[number].astype(np.float32) - shown[max(number - 1, 0)], (1, 1, 0))
        masks.append(ndimage.maximum_filter(np.abs(step).max(axis=2) > MOTION_STEP, size=7))
    return Reference([times[number] for number in numbers], [shown[number] for number in numbers], masks)


def butteraugli(source: Picture, result: Picture) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(source).save(f"{scratch}/source.ppm")
        Image.fromarray(result).save(f"{scratch}/result.ppm")
        output = subprocess.check_output(
            ["butteraugli_main", "source.ppm", "result.ppm"], cwd=scratch, text=True, stderr=subprocess.DEVNULL
        )
    return float(output.split("3-norm:")[1].split()[0])


def measure(source: Path, result: Path, moments: int, has_butteraugli: bool = True) -> Scores:
    wanted = reference(source, moments)
    pairs = list(zip(wanted.pictures, pictures_at(result, wanted.times), strict=True))
    height, width, _ = wanted.pictures[0].shape
    scorer = [str(BUILD / "release/examples/ssimulacra2"), str(width), str(height)]
    scores = subprocess.check_output(scorer, input=b"".join(one.tobytes() for pair in pairs for one in pair))
    options = {"applyMagma": False, "parameters": {"ppd": PIXELS_PER_DEGREE}}
    as_floats = [[one.astype(np.float32) / 255 for one in pair] for pair in pairs]
    errors = [flip_evaluator.evaluate(*pair, "LDR", **options)[0][..., 0] for pair in as_floats]
    moving = np.concatenate([error[mask] for error, mask in zip(errors, wanted.moving, strict=True)])
    flip = float(np.mean(errors))
    found = {"score": fmean(map(float, scores.split())), "flip": flip}
    found["subject"] = float(moving.mean()) if moving.size else flip
    if has_butteraugli:
        found["butteraugli"] = fmean(butteraugli(*pair) for pair in pairs)
    return found


def encode(source: Path, result: Path, flags: list[str], tuning: str = "") -> None:
    verb = "optimize" if source.suffix == ".gif" else "convert"
    command = [str(BUILD / "release/imgpack"), verb, "-q", str(source), "-o", str(result), *flags]
    subprocess.run(command, check=True, env={**os.environ, "IMGPACK_TUNING": tuning})


def peer_results(source: Path, scratch: Path) -> Iterator[tuple[str, Path]]:
    """Each setting of the peers, with the file that it made."""

    def gifsicle(name: str, start: Path, flags: str) -> tuple[str, Path]:
        result = scratch / f"{name} gifsicle {flags}.gif".strip()
        subprocess.run(["gifsicle", "-w", "-O3", *flags.split(), start, "-o", result], check=True)
        return result.stem, result

    if source.suffix == ".gif":
        for colours in ("", "--colors=128", "--colors=64", "--colors=32", "--colors=16"):
            for loss in (0, 10, 30, 80, 200):
                yield gifsicle("", source, f"{colours} --lossy={loss}")
        return
    for count in (256, 128, 64, 32, 16, 8):
        for dither in ("none", "bayer") if count > 32 else ("none",):
            rough = scratch / "rough.gif"
            graph = f"split[a][b];[a]palettegen=max_colors={count}[p];[b][p]paletteuse=dither={dither}"
            subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", source, "-lavfi", graph, rough], check=True)
            for loss in (0, 10, 30, 80) if count == 256 else (0,):
                yield gifsicle(f"ffmpeg {count} {dither},", rough, f"--lossy={loss}")
    times = middles(source)
    if shutil.which("gifski") and len(times) > 1:
        subprocess.run([BUILD / "release/imgpack", "convert", "-q", source, "-o", scratch / "%05d.png"], check=True)
        for quality in ("30", "50", "70", "80", "90", "100"):
            result = scratch / f"gifski -Q {quality}.gif"
            flags = ["-q", "-Q", quality, "--fps", str(500 / times[0]), "--width", "65535", "-o", str(result)]
            subprocess.run(["gifski", *flags, *sorted(scratch.glob("*.png"))], check=True)
            yield result.stem, result


def sources_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix in (".gif", ".png"))


def error_of(metric: str, value: float) -> float:
    """Lower is better in the result, whatever the metric."""
    return 100 - value if metric == "score" else value


def read_curves(table: Path) -> Curves:
    curves: Curves = {}
    with table.open(encoding="utf-8") as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            for metric in filter(row.get, METRICS):
                point = (error_of(metric, float(row[metric])), int(row["bytes"]))
                curves.setdefault(Path(row["file"]).stem, {}).setdefault(metric, []).append(point)
    return curves


def peer_bytes(curve: list[tuple[float, int]], error: float) -> float:
    """The least that the peers need for `error`, between any two settings. Below their best, what that takes."""
    better = [point for point in curve if point[0] <= error] or [min(curve)]
    worse = [point for point in curve if point[0] > error and point not in better]
    between = [b * (w / b) ** ((error - low) / (high - low)) for low, b in better for high, w in worse]
    return min([*between, *(size for _, size in better)])


@dataclass(frozen=True)
class Trial:
    source: Path
    flags: tuple[str, ...]
    moments: int
    tuning: str = ""
    has_butteraugli: bool = True

    def run(self) -> tuple[int, Scores]:
        with tempfile.TemporaryDirectory() as scratch:
            result = Path(scratch) / "result.gif"
            encode(self.source, result, ["-j1", *self.flags], self.tuning)
            return result.stat().st_size, measure(self.source, result, self.moments, self.has_butteraugli)


def ratios(size: int, scores: Scores, curves: dict[str, list[tuple[float, int]]]) -> Scores:
    known = [metric for metric in METRICS if metric in scores and metric in curves]
    return {metric: size / peer_bytes(curves[metric], error_of(metric, scores[metric])) for metric in known}


def peers(arguments: argparse.Namespace) -> None:
    with arguments.table.open("w", encoding="utf-8", newline="") as lines:
        table = csv.DictWriter(lines, ["file", "setting", "bytes", *METRICS], delimiter="\t")
        table.writeheader()
        for source in sources_in(arguments.folder):
            with tempfile.TemporaryDirectory() as scratch:
                for setting, result in peer_results(source, Path(scratch)):
                    scores = measure(source, result, arguments.moments)
                    table.writerow({"file": source.name, "setting": setting, "bytes": result.stat().st_size, **scores})


def score(arguments: argparse.Namespace) -> None:
    curves = read_curves(arguments.table)
    flags = tuple(arguments.flags.split())
    sources = sources_in(arguments.folder)
    trials = [Trial(source, flags, arguments.moments, arguments.tuning, not arguments.quick) for source in sources]
    found = []
    with ProcessPoolExecutor() as pool:
        for source, (size, scores) in zip(sources, pool.map(Trial.run, trials), strict=True):
            found.append(ratios(size, scores, curves[source.stem]))
            cells = [f"{metric} {scores[metric]:#.3g}: {ratio:.2f}" for metric, ratio in found[-1].items()]
            print(f"{size:9} bytes  {'  '.join(cells)}  {source.name}")
    for metric in METRICS:
        if values := [one[metric] for one in found if metric in one]:
            print(f"{metric}: {geometric_mean(values):.3f} ({max(values):.2f})")


def draw(arguments: argparse.Namespace) -> None:
    source = arguments.file
    with tempfile.TemporaryDirectory() as scratch:
        ours = Path(scratch) / "ours.gif"
        encode(source, ours, arguments.flags.split(), arguments.tuning)
        size = ours.stat().st_size
        results = sorted(peer_results(source, Path(scratch)), key=lambda result: result[1].stat().st_size)
        # The peers get a tenth more, or what their smallest file takes.
        rivals = [result for result in results if result[1].stat().st_size <= 1.1 * size] or results[:1]
        setting, theirs = min(rivals, key=lambda result: measure(source, result[1], 2, False)["subject"])
        rows = {
            "source": source,
            f"imgpack: {size:,} bytes": ours,
            f"{setting}: {theirs.stat().st_size:,} bytes": theirs,
        }
        times = middles(source)
        start = len(times) // 2 if arguments.frame is None else arguments.frame
        runs = {caption: pictures_at(path, times[start : start + arguments.frames]) for caption, path in rows.items()}

    height, width, _ = runs["source"][0].shape
    left, top, width, height = arguments.part or (0, 0, width, height)
    cell = (width * arguments.zoom, height * arguments.zoom)
    caption_height = 16
    sheet = Image.new("RGB", (len(runs["source"]) * cell[0], len(runs) * (cell[1] + caption_height)), "white")
    for row, (caption, run) in enumerate(runs.items()):
        y = row * (cell[1] + caption_height)
        ImageDraw.Draw(sheet).text((2, y + 2), caption, fill="black")
        for column, picture in enumerate(run):
            part = Image.fromarray(picture[top : top + height, left : left + width])
            sheet.paste(part.resize(cell, Image.Resampling.NEAREST), (column * cell[0], y + caption_height))
    sheet.save(arguments.picture)


def fit(arguments: argparse.Namespace) -> None:
    """Tries each constant lower and higher in turn. Every third file is left out, to judge the result by."""
    curves = read_curves(arguments.table)
    sources = [source for number, source in enumerate(sources_in(arguments.folder)) if number % 3 != 2]
    code = (ROOT / "crates/imgpack-lossy/src/tuning.rs").read_text(encoding="utf-8")
    values = {name: float(value) for name, value in re.findall(r"(\w+) = ([\d.]+),", code)}
    values |= {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", arguments.tuning)}
    names = [*arguments.names, *re.findall(r"(\w+)=", arguments.tuning)]

    def cost(pool: ProcessPoolExecutor, values: dict[str, float]) -> float:
        tuning = ",".join(f"{name}={values[name]:.3g}" for name in dict.fromkeys(names))
        trials = [
            Trial(one, tuple(arguments.flags.split()), arguments.moments, tuning, not arguments.quick)
            for one in sources
        ]
        results = zip(sources, pool.map(Trial.run, trials), strict=True)
        found = [ratios(size, scores, curves[source.stem]) for source, (size, scores) in results]
        means = {metric: geometric_mean(one[metric] for one in found if metric in one) for metric in found[0]}
        print(json.dumps({metric: round(mean, 3) for metric, mean in means.items()}), tuning, flush=True)
        # The weakest metric counts most.
        return math.log(fmean(mean**4 for mean in means.values()))

    with ProcessPoolExecutor() as pool:
        best = cost(pool, values)
        for name in arguments.names:
            for factor in (arguments.step, 1 / arguments.step):
                start = best
                while (tried := cost(pool, {**values, name: values[name] * factor})) < best - 0.004:
                    best = tried
                    values[name] *= factor
                if best < start:
                    break
    print("\n".join(f"{name} = {values[name]:.3g}," for name in dict.fromkeys(names)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    commands = parser.add_subparsers(required=True)
    for action in (peers, score, draw, fit):
        command = commands.add_parser(action.__name__)
        command.set_defaults(action=action)
        for name in ("file", "picture") if action is draw else ("folder", "table"):
            command.add_argument(name, type=Path)
        command.add_argument("--flags", default="--quality 80", help="for imgpack")
        command.add_argument("--tuning", default="", help="constants to change, as in unmasked=0.5,cell_bits=50")
        command.add_argument("--moments", type=int, default=8, help="how many pictures of each file are measured")
        command.add_argument("--quick", action="store_true", help="leave out butteraugli, which is slow")
        if action is draw:
            command.add_argument("--frame", type=int, help="the first one; by default the middle one")
            command.add_argument("--frames", type=int, default=2)
            command.add_argument("--part", type=int, nargs=4, metavar=("LEFT", "TOP", "WIDTH", "HEIGHT"))
            command.add_argument("--zoom", type=int, default=2)
        if action is fit:
            command.add_argument("names", nargs="+")
            command.add_argument("--step", type=float, default=1.6, help="the factor by which a constant is moved")
    arguments = parser.parse_args()
    build()
    arguments.action(arguments)


if __name__ == "__main__":
    main()
