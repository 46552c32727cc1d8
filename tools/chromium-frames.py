#!/usr/bin/env python3
"""Optimise folders of GIFs, and compare every frame before and after in headless Chromium.

    chromium-frames.py FOLDER... [-- imgpack flags]

Chromium's ImageDecoder plays both files; their timelines and loop counts must be the same.

With a flag that asks for loss, Chromium's frames of each lossy result must instead be Pillow's.
"""

import functools
import hashlib
import http.server
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

IMGPACK = Path(__file__).resolve().parent.parent / "target/release/imgpack"

PAGE = """<script type="module">
async function timeline(url) {
  const shots = [];
  const digests = [];
  let frames = 0;
  try {
    const decoder = new ImageDecoder({ data: await (await fetch(url)).arrayBuffer(), type: "image/gif" });
    await decoder.tracks.ready;
    await decoder.completed;
    const track = decoder.tracks.selectedTrack;
    for (; frames < track.frameCount; frames++) {
      const { image } = await decoder.decode({ frameIndex: frames });
      const [width, height] = [image.displayWidth, image.displayHeight];
      const context = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true });
      context.drawImage(image, 0, 0);
      const digest = await crypto.subtle.digest("SHA-1", context.getImageData(0, 0, width, height).data);
      const picture = `${width}x${height} ${new Uint32Array(digest)}`;
      digests.push([...new Uint8Array(digest)].map((byte) => byte.toString(16).padStart(2, "0")).join(""));
      if (shots.at(-1)?.picture === picture) shots.at(-1).time += image.duration;
      else shots.push({ picture, time: image.duration });
      image.close();
    }
    // A picture that never changes has no timing to keep.
    return { frames, digests, text: JSON.stringify(shots.length > 1 ? [shots, `${track.repetitionCount}`] : shots[0]?.picture) };
  } catch (error) {
    return { frames, text: JSON.stringify([shots, error.name]), failed: true };
  }
}
const results = [];
for (const name of await (await fetch("names.json")).json()) {
  const path = name.split("/").map(encodeURIComponent).join("/");
  const [before, after] = [await timeline("before/" + path), await timeline("after/" + path)];
  results.push({ name, frames: before.frames, failed: !!before.failed, same: before.text === after.text, digests: after.digests });
}
await fetch("results", { method: "POST", body: JSON.stringify(results) });
</script>"""


def play(root):
    """Serves `root` on the loopback address until the page has posted its results."""
    results, done = [], threading.Event()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_POST(self):
            results.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()
            done.set()

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=root))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", f"--user-data-dir={root}/profile"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    address = f"http://127.0.0.1:{server.server_port}/index.html"
    browser = subprocess.Popen(["chromium", *flags, address], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    finished = done.wait(900)
    browser.terminate()
    browser.wait()
    if not finished:
        sys.exit("Chromium did not finish")
    return results


def pillow_digests(path):
    from PIL import Image, ImageSequence

    digests = []
    with Image.open(path) as image:
        for frame in ImageSequence.Iterator(image):
            # A canvas keeps no colour for what is transparent.
            pixels = frame.convert("RGBA").convert("RGBa").tobytes()
            digests.append(hashlib.sha1(pixels).hexdigest())
    return digests


def main():
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    folders, flags = [Path(word) for word in sys.argv[1:split]], sys.argv[split + 1 :]
    if not folders or not all(folder.is_dir() for folder in folders):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        root = Path(scratch)
        for folder in folders:
            shutil.copytree(folder, root / "before" / folder.name)
        command = [IMGPACK, "optimize", "-q", "--json", *flags, "-r", root / "before", "--out-dir", root / "after"]
        reports = map(json.loads, subprocess.run(command, stdout=subprocess.PIPE).stdout.splitlines())
        lossy = {Path(report["output"]) for report in reports if report.get("lossy")}
        names = sorted(str(path.relative_to(root / "after")) for path in (root / "after").glob("*/*"))
        (root / "names.json").write_text(json.dumps(names))
        (root / "index.html").write_text(PAGE)
        results = play(root)
        for result in results:
            if (path := root / "after" / result["name"]) in lossy:
                result["same"] = result.get("digests") == pillow_digests(path)
    different = [result["name"] for result in results if not result["same"]]
    frames, failed = (sum(result[key] for result in results) for key in ("frames", "failed"))
    print(f"{len(results)} files ({len(lossy)} lossy), {frames} frames; {failed} inputs end in an error; {len(different)} differ", *different)
    return 1 if different or not frames else 0


if __name__ == "__main__":
    sys.exit(main())
