#!/usr/bin/env python3
"""Draw docs/quality.png: the photograph among the fixtures beside its GIFs at three qualities. Needs Pillow."""

import subprocess
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "fixtures/photo.tif"
ZOOM, GAP, CAPTION = 3, 6, 18


def main():
    pictures = {"source": Image.open(SOURCE).convert("RGB")}
    with tempfile.TemporaryDirectory() as scratch:
        for quality in ("90", "80", "70"):
            path = Path(scratch) / f"{quality}.gif"
            command = [ROOT / "target/release/imgpack", "convert", "-q", SOURCE, "--quality", quality, "-o", path]
            subprocess.run(command, check=True)
            pictures[f"--quality {quality}: {path.stat().st_size / 1000:.1f} kB"] = Image.open(path).convert("RGB")

    width, height = pictures["source"].size
    left, top = width * 3 // 5, height // 5
    detail = (left, top, left + width // ZOOM, top + height // ZOOM)
    sheet = Image.new("RGB", (len(pictures) * (width + GAP) - GAP, CAPTION + 2 * height + GAP), "white")
    for number, (caption, picture) in enumerate(pictures.items()):
        x = number * (width + GAP)
        ImageDraw.Draw(sheet).text((x + 2, 2), caption, fill="black", font_size=13)
        sheet.paste(picture, (x, CAPTION))
        sheet.paste(picture.crop(detail).resize((width, height), Image.Resampling.NEAREST), (x, CAPTION + height + GAP))
    sheet.save(ROOT / "docs/quality.png", optimize=True)


if __name__ == "__main__":
    main()
