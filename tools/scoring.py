"""The score, for the scripts that compare encoders.

It comes from the fast-ssim2 crate, which the `ssimulacra2` crate agrees with. The PyPI package of that name scores
smooth pictures up to 14 lower than both.
"""

import subprocess
from pathlib import Path
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageSequence

ROOT = Path(__file__).resolve().parent.parent
SCORED_FRAMES = 10


def score(frames: list[NDArray[np.uint8]], fps: int, gif: Path) -> float:
    """The mean SSIMULACRA2 of some evenly spaced RGB `frames`, against the GIF as Pillow decodes it."""
    shown = []
    with Image.open(gif) as image:
        for frame in ImageSequence.Iterator(image):
            shown += [frame.convert("RGB").tobytes()] * round(frame.info["duration"] * fps / 1000)
    step = len(frames) // SCORED_FRAMES
    pairs = b"".join(frames[number].tobytes() + shown[number] for number in range(step // 2, len(frames), step))
    height, width, _ = frames[0].shape
    scorer = f"cargo run -q --release -p imgpack-lossy --example ssimulacra2 {width} {height}"
    return fmean(map(float, subprocess.check_output(scorer.split(), input=pairs, cwd=ROOT).split()))
