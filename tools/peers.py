#!/usr/bin/env python3
"""Time imgpack beside the tools that people use today: whole processes, taking turns, best of several.

Needs the peers on PATH (tiffcp, gdal_translate, gifsicle, gifski, ffmpeg, compress), and numpy, Pillow and tifffile.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean

IMGPACK = Path(__file__).resolve().parent.parent / "target/release/imgpack"


def timed(command, source, scratch):
    (scratch / "out").unlink(missing_ok=True)
    with open(source or "/dev/null", "rb") as stdin:
        started = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run(command, stdin=stdin, cwd=scratch, check=True, **quiet)
        return time.perf_counter() - started


def race(contenders, rounds, scratch):
    """Prints each contender's time: the sum of its best for each step. A contender is a list of steps,
    and a step is (command, standard input or None). They take turns step by step, as the machine drifts."""
    best = {name: [] for name in contenders}
    for steps in zip(*contenders.values(), strict=True):
        times = [[timed(*step, scratch) for step in steps] for _ in range(rounds)]
        for name, turns in zip(contenders, zip(*times)):
            best[name].append(min(turns))
    first = next(iter(best.values()))
    for name, seconds in best.items():
        ratios = [own / other for own, other in zip(seconds, first)]
        by_file = f"mean {geometric_mean(ratios):.2f}x, worst {max(ratios):.2f}x"
        print(f"{name:36} {sum(seconds):7.2f} s {sum(seconds) / sum(first):6.2f}x, {by_file}")
    print()


def each(folder, *words):
    """A command per file of the folder, with the file in place of FILE."""
    return [([path if word == "FILE" else word for word in words], None) for path in sorted(folder.iterdir())]


def repeated(path, scratch):
    """A folder with an RGB photograph, repeated to 100 MB."""
    import numpy
    import tifffile
    from PIL import Image

    side = 5775
    tile = numpy.array(Image.open(path).convert("RGB"))
    down, across = (-(-side // length) for length in tile.shape[:2])
    column = numpy.tile(tile, (down, 1, 1))
    # Each column starts at another row, or most of a row would be one match.
    columns = [numpy.roll(column, index * len(tile) // across, axis=0) for index in range(across)]
    (folder := scratch / "in").mkdir()
    tifffile.imwrite(folder / "photo.tif", numpy.hstack(columns)[:side, :side], rowsperstrip=16)
    return folder


def cogs(path, scratch):
    """GDAL's COG driver on a TIFF, or on an RGB TIFF photograph that is repeated to 100 MB if it is small"""
    source = path if path.stat().st_size > 20e6 else repeated(path, scratch) / "photo.tif"
    creation = ["COMPRESS=DEFLATE", "PREDICTOR=YES", "RESAMPLING=AVERAGE", "NUM_THREADS=2"]
    creation = [word for option in creation for word in ("-co", option)]
    contenders = {
        "imgpack -j2 --cog": [([IMGPACK, "convert", "-j2", "--cog", source, "--to", "tiff", "-o", "out"], None)],
        "gdal_translate, 2 threads": [(["gdal_translate", "-of", "COG", *creation, source, "out"], None)],
    }
    print_sizes(contenders, scratch)
    race(contenders, 3, scratch)


def print_sizes(contenders, scratch):
    for name, steps in contenders.items():
        size = 0
        for step in steps:
            timed(*step, scratch)
            size += (scratch / "out").stat().st_size
        print(f"{name:36} {size} bytes")


def photograph(path, scratch):
    """tiffcp and gdal_translate on an RGB TIFF photograph, repeated to 100 MB"""
    folder = repeated(path, scratch)
    default = {
        "imgpack -j1": each(folder, IMGPACK, "optimize", "-j1", "FILE", "-o", "out"),
        "imgpack -j1 --modern": each(folder, IMGPACK, "optimize", "-j1", "--modern", "FILE", "-o", "out"),
        "tiffcp -c zip:2": each(folder, "tiffcp", "-c", "zip:2", "FILE", "out"),
    }
    print_sizes(default, scratch)
    race(default, 5, scratch)
    for codec, tiffcp in [("lzw", "lzw:2"), ("deflate", "zip:2")]:
        creation = ["-co", f"COMPRESS={codec}", "-co", "PREDICTOR=2", "-co", "NUM_THREADS=2"]
        ours = each(folder, IMGPACK, "optimize", "-j2", "-O1", "--modern", "--codec", codec, "FILE", "-o", "out")
        contenders = {
            f"imgpack -j2 -O1 --modern --codec {codec}": ours,
            f"tiffcp -c {tiffcp}": each(folder, "tiffcp", "-c", tiffcp, "FILE", "out"),
            "gdal_translate, 2 threads": each(folder, "gdal_translate", "-of", "GTiff", *creation, "FILE", "out"),
        }
        race(contenders, 3, scratch)


def tiffs(folder, scratch):
    """tiffcp on a folder of TIFFs, file by file"""
    contenders = {"tiffcp -c zip:2": each(folder, "tiffcp", "-c", "zip:2", "FILE", "out")}
    for flags in ("-j1", "-j2", "-j1 --modern", "-j2 --modern"):
        contenders[f"imgpack {flags}"] = each(folder, IMGPACK, "optimize", *flags.split(), "FILE", "-o", "out")
    print_sizes(contenders, scratch)
    race(contenders, 3, scratch)


def gifs(folder, scratch):
    """gifsicle on a folder of GIFs, file by file"""
    ours = {f"imgpack -j{jobs}": each(folder, IMGPACK, "optimize", f"-j{jobs}", "FILE", "-o", "out") for jobs in "12"}
    race({"gifsicle -O3": each(folder, "gifsicle", "-O3", "FILE", "-o", "out"), **ours}, 2, scratch)


def lossy(folder, scratch):
    """gifsicle --lossy on a folder of GIFs, file by file"""
    ours = each(folder, IMGPACK, "optimize", "-j1", "--quality", "80", "FILE", "-o", "out")
    theirs = each(folder, "gifsicle", "-O3", "--lossy=80", "FILE", "-o", "out")
    race({"gifsicle -O3 --lossy=80": theirs, "imgpack -j1 --quality 80": ours}, 2, scratch)


def films(folder, scratch):
    """gifski on a folder of APNGs, which it gets as a PNG for each frame"""
    theirs = []
    for film in sorted(folder.iterdir()):
        subprocess.run([IMGPACK, "convert", "-q", film, "-o", scratch / f"{film.stem}-%04d.png"], check=True)
        theirs.append((["gifski", "-Q", "90", "-o", "out", *sorted(scratch.glob(f"{film.stem}-*.png"))], None))
    ours = each(folder, IMGPACK, "convert", "-j2", "--quality", "80", "--to", "gif", "FILE", "-o", "out")
    race({"gifski -Q 90": theirs, "imgpack -j2 --quality 80": ours}, 3, scratch)


def videos(folder, scratch):
    """ffmpeg piped into gifski on a folder of videos, at the width and rate that imgpack chooses"""
    for video in sorted(folder.iterdir()):
        ours = [IMGPACK, "convert", "-j2", video, "--to", "gif", "-o", "out"]
        chosen = reported(ours, scratch)["chosen"]
        size = f"-W {chosen['width']} -H {chosen['height']}"
        pipe = f'ffmpeg -i "$0" -vf fps={chosen["fps"]},scale={chosen["width"]}:-2 -pix_fmt yuv444p -f yuv4mpegpipe -'
        theirs = ["sh", "-c", f"{pipe} | gifski --fps {chosen['fps']} {size} -o out -", video]
        race({f"imgpack, {video.name}": [(ours, None)], "ffmpeg | gifski": [(theirs, None)]}, 3, scratch)


def limits(folder, scratch):
    """--max-size on a folder of videos, at shares of the size of a plain run, against the time of that run"""
    for video in sorted(folder.iterdir()):
        command = [IMGPACK, "convert", "-j2", video, "--to", "gif", "-o", "out"]
        plain = min((reported(command, scratch) for _ in range(2)), key=lambda report: report["seconds"])
        print(f"{video.name}: {plain['bytes_out']} bytes in {plain['seconds']:.2f} s")
        for share in (0.08, 0.2, 0.4, 0.6, 0.85, 1.2, 2):
            limit = int(share * plain["bytes_out"])
            report = reported([*command, "--max-size", str(limit)], scratch)
            slowdown = report["seconds"] / plain["seconds"]
            figures = f"{slowdown:4.2f}x the time, fills {report['bytes_out'] / limit:4.0%}, score {report['score']}"
            print(f"  {share:4}: {figures}, {report['chosen']}", flush=True)


def reported(command, scratch):
    """What a command of imgpack's says in JSON."""
    return json.loads(subprocess.run([*command, "--json"], cwd=scratch, check=True, stdout=subprocess.PIPE).stdout)


def recording(path, scratch):
    """ffmpeg on a long GIF, to APNG and back; and our memory on ten times its length"""
    subprocess.run([IMGPACK, "convert", "-q", path, "-o", "a.png"], cwd=scratch, check=True)
    for source, target, muxer in [(path, "png", "apng"), ("a.png", "gif", "gif")]:
        ours = [IMGPACK, "convert", "-q", source, "--to", target, "-o", "out"]
        theirs = ["ffmpeg", "-i", source, "-f", muxer, "out"]
        race({f"imgpack -j1, to {target}": [([*ours, "-j1"], None)], "ffmpeg": [(theirs, None)]}, 2, scratch)
    for copies in (1, 10):
        for sources, output in [([path] * copies, "b.png"), (["b.png"], "b.gif")]:
            peak = ["/usr/bin/time", "-f", f"{copies} times, to {output}: %M kB"]
            subprocess.run([*peak, IMGPACK, "convert", "-q", "-j2", *sources, "-o", output], cwd=scratch, check=True)


def compress(path, scratch):
    """ncompress on a large file, in both directions"""
    packed = scratch / "packed.Z"
    packed.write_bytes(subprocess.run(["compress", "-cf", path], capture_output=True, check=True).stdout)
    for direction, flags, source in [("encode", "-cf", path), ("decode", "-cd", packed)]:
        ours = [IMGPACK, "stream", direction, "--format", "compress"]
        race({f"imgpack {direction}": [(ours, source)], f"compress {flags}": [(["compress", flags], source)]}, 5, scratch)


def threads(folder, scratch):
    """one thread against two on a tree of files; the outputs must be the same"""
    run = [IMGPACK, "optimize", "-r", folder, "--out-dir"]
    race({f"imgpack -j {jobs}": [([*run, jobs, "-j", jobs], None)] for jobs in "21"}, 2, scratch)
    subprocess.run(["diff", "-rq", "1", "2"], cwd=scratch, check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for measure in (photograph, cogs, tiffs, gifs, lossy, films, videos, limits, recording, compress, threads):
        command = commands.add_parser(measure.__name__, help=measure.__doc__)
        command.add_argument("path", type=Path)
        command.set_defaults(measure=measure)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        arguments.measure(arguments.path.resolve(), Path(scratch))


if __name__ == "__main__":
    main()
