#!/usr/bin/env python3
"""Make the README's pictures. Needs a release build, ffmpeg, gifski, NumPy, Pillow and matplotlib."""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scoring import score

ROOT = Path(__file__).resolve().parent.parent
IMGPACK = ROOT / "target/release/imgpack"
WIDTH, HEIGHT, FPS, FRAMES = 400, 224, 20, 60

# The scene is drawn this many times as large, and averaged down, which smooths its edges.
OVERSAMPLING = 2

Field = NDArray[np.float64]


def noise(random: np.random.Generator, shape: tuple[int, int], cells: tuple[int, int]) -> Field:
    """Fractal noise around 0, whose coarsest layer has so many cells down and across."""
    total = np.zeros(shape)
    for octave in range(6):
        grid = random.normal(size=(cells[0] << octave, cells[1] << octave)).astype(np.float32)
        total += np.array(Image.fromarray(grid).resize(shape[::-1], Image.Resampling.BICUBIC)) * 0.55**octave
    return total


def paint(canvas: Field, colour: Field | tuple[int, int, int], cover: Field | NDArray[np.bool_]) -> None:
    canvas += (np.asarray(colour) - canvas) * np.clip(cover, 0, 1)[..., None]


def landscape(x: Field, y: Field, shore: float) -> Field:
    """An evening sky with clouds, behind three ranges of mountains."""
    random = np.random.default_rng(7)
    shape = (x.shape[0], x.shape[1])
    sky = [(38, 62, 128, 214, 255), (58, 96, 122, 140, 205), (128, 168, 176, 140, 130)]
    canvas = np.dstack([np.interp(y / shore, (0, 0.25, 0.45, 0.65, 0.85), channel) for channel in sky])
    from_sun = np.hypot(x - 1.25, y - 0.44)
    paint(canvas, (255, 226, 160), np.exp(-from_sun * 7))
    paint(canvas, (255, 250, 225), from_sun < 0.04)
    paint(canvas, (250, 200, 190), (noise(random, shape, (7, 4)) - 0.4) * 0.3)
    for top, colour in [(0.53, (128, 104, 150)), (0.60, (72, 72, 116)), (0.68, (28, 48, 62))]:
        ridge = top + 0.03 * noise(random, shape, (1, 7))[0]
        rock = np.array(colour) * (1 + 0.05 * noise(random, shape, (12, 30)))[..., None]
        paint(canvas, rock, y > ridge)
    return canvas


def balloon(canvas: Field, x: Field, y: Field, turn: float) -> None:
    """Draws a striped balloon whose radius is 1, around x = y = 0."""
    half_width = np.where(y < 0.6, np.sqrt(np.clip(1 - y**2, 1e-6, 1)), np.clip(0.8 - 0.75 * (y - 0.6), 1e-3, 1))
    across = np.clip(x / half_width, -1, 1)
    stripes = np.array([(226, 56, 56), (255, 200, 70), (40, 160, 170), (250, 240, 225)])
    stripe = np.floor((np.arcsin(across) / np.pi * 2 + turn) * 4).astype(int) % 4
    light = 0.55 + 0.25 * across + 0.3 * np.sqrt(1 - across**2) - 0.08 * y
    paint(canvas, stripes[stripe] * light[..., None], (abs(x) < half_width) & (y > -1) & (y < 1.35))
    paint(canvas, (50, 36, 30), (abs(abs(x) - 0.16) < 0.02) & (abs(y - 1.48) < 0.15))
    paint(canvas, (110, 70, 40), (abs(x) < 0.18) & (abs(y - 1.72) < 0.12))


def video(path: Path) -> None:
    """draw the demo's video: a balloon over a lake"""
    rows, columns = np.mgrid[: HEIGHT * OVERSAMPLING, : WIDTH * OVERSAMPLING]
    x, y = columns / len(rows), rows / len(rows)
    shore = 0.76
    background = landscape(x, y, shore)
    frames = []
    for turn in np.arange(FRAMES) / FRAMES:
        angle = 2 * np.pi * turn
        canvas = background.copy()
        balloon(canvas, (x - 0.6 - 0.12 * np.sin(angle)) / 0.16, (y - 0.27 - 0.03 * np.cos(angle)) / 0.16, turn)
        depth = np.clip(y - shore, 0, 1)
        ripple = 0.03 * depth * np.sin(9 / (depth + 0.06) + 3 * x + 2 * angle)
        mirrored = np.clip((shore - 2 * depth + ripple) * len(rows), 0, len(rows) - 1).astype(int)
        paint(canvas, canvas[mirrored, columns] * (0.7, 0.78, 0.88), y > shore)
        frames.append(Image.fromarray(canvas.clip(0, 255).astype(np.uint8)).reduce(OVERSAMPLING).tobytes())
    raw = f"-f rawvideo -pix_fmt rgb24 -s {WIDTH}x{HEIGHT} -r {FPS} -i - -crf 14 -pix_fmt yuv420p".split()
    subprocess.run(["ffmpeg", "-v", "error", "-y", *raw, path], input=b"".join(frames), check=True)


class Contest:
    """The encoders, on the same frames: the start of a video, as PNGs."""

    def __init__(self, source: Path, folder: Path) -> None:
        self.folder = folder
        cut = [
            "-vf",
            f"fps={FPS},scale={WIDTH}:{HEIGHT}:flags=lanczos+accurate_rnd+full_chroma_int,format=rgb24",
            "-frames:v",
            str(FRAMES),
        ]
        subprocess.run(["ffmpeg", "-v", "error", "-i", source, *cut, folder / "%03d.ppm"], check=True)
        self.frames = [path.with_suffix(".png") for path in sorted(folder.glob("*.ppm"))]
        # By way of PPM, the frames carry no colour tags that the encoders could read differently.
        for frame in self.frames:
            Image.open(frame.with_suffix(".ppm")).save(frame)

    def imgpack(self, result: Path, *flags: str) -> Path:
        subprocess.run([IMGPACK, "convert", "-q", *self.frames, f"--fps={FPS}", *flags, "-o", result], check=True)
        return result

    def gifski(self, result: Path, quality: int) -> Path:
        subprocess.run(["gifski", "-q", f"--fps={FPS}", f"-Q{quality}", "-o", result, *self.frames], check=True)
        return result

    def ffmpeg(self, result: Path, colours: int) -> Path:
        graph = f"split[a][b];[a]palettegen=max_colors={colours}[p];[b][p]paletteuse=dither=bayer:bayer_scale=4"
        frames = f"-framerate {FPS} -i %03d.png -lavfi {graph}".split()
        subprocess.run(["ffmpeg", "-v", "error", "-y", *frames, result], cwd=self.folder, check=True)
        return result

    def score(self, result: Path) -> float:
        found = score([np.array(Image.open(frame)) for frame in self.frames], FPS, result)
        print(f"{result.name}: {result.stat().st_size} bytes, score {found:.1f}")
        return found


def pair(path: Path) -> None:
    """make gifski's GIF of a video, and ours in no more bytes"""
    with tempfile.TemporaryDirectory() as scratch:
        contest = Contest(path, Path(scratch))
        theirs = contest.gifski(ROOT / "docs/demo-gifski.gif", 60)
        ours = contest.imgpack(ROOT / "docs/demo-imgpack.gif", f"--max-size={theirs.stat().st_size}")
        contest.score(theirs)
        contest.score(ours)


def chart(path: Path) -> None:
    """draw size against score for a video"""
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        contest = Contest(path, folder)
        results = {
            "imgpack": [contest.imgpack(folder / f"imgpack{q}.gif", f"--quality={q}") for q in (40, 55, 70, 80, 90)],
            "gifski": [contest.gifski(folder / f"gifski{q}.gif", q) for q in (50, 60, 70, 80, 90, 100)],
            "ffmpeg, with a palette": [contest.ffmpeg(folder / f"ffmpeg{n}.gif", n) for n in (64, 128, 256)],
        }
        for (name, files), marker in zip(results.items(), "os^", strict=True):
            sizes = [file.stat().st_size / 1e6 for file in files]
            axes.plot(sizes, [contest.score(file) for file in files], marker=marker, label=name)
    axes.set(xlabel="Size of the GIF, in MB", ylabel="Score (higher looks better)", xlim=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(ROOT / "docs/size-and-score.png", dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for action in (video, pair, chart):
        command = commands.add_parser(action.__name__, help=action.__doc__)
        command.add_argument("path", type=Path)
        command.set_defaults(action=action)
    arguments = parser.parse_args()
    arguments.action(arguments.path.resolve())


if __name__ == "__main__":
    main()
