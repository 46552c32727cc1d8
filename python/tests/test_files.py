import gzip
import io
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import imgpack

COMMAND = Path(sys.executable).with_name("imgpack")


def test_a_report_is_the_commands_json(fixtures):
    report = imgpack.optimize(fixtures / "photo.tif", "b.tif")
    run = subprocess.run(
        [COMMAND, "optimize", fixtures / "photo.tif", "-o", "b.tif", "--json"], capture_output=True, check=False
    )
    assert {**report, "seconds": 0} == {**json.loads(run.stdout), "seconds": 0}
    assert report.bytes_out == os.path.getsize("b.tif") < report.bytes_in
    assert np.array_equal(tifffile.imread("b.tif"), tifffile.imread(fixtures / "photo.tif"))
    assert subprocess.run([COMMAND, "optimize"], capture_output=True, check=False).returncode == 2


def test_every_kind_of_place_gives_the_same_bytes(fixtures):
    source = (fixtures / "dithered.gif").read_bytes()
    Path("a.gif").write_bytes(source)
    assert imgpack.optimize("a.gif", dry_run=True).output is None and Path("a.gif").read_bytes() == source
    imgpack.optimize("a.gif", in_place=True)
    file = io.BytesIO()
    assert imgpack.optimize(io.BytesIO(source), file).path == "<BytesIO>"
    assert file.getvalue() == imgpack.optimize_bytes(bytearray(source)) == Path("a.gif").read_bytes()
    assert imgpack.verify(source, "a.gif")
    lossy = imgpack.verify(source, imgpack.optimize_bytes(source, quality=70))
    assert not lossy and "differs" in lossy.difference and 60 < lossy.score < 100


def test_convert_takes_edits_as_python_values(fixtures):
    photo = Image.open(fixtures / "photo.png")
    file = io.BytesIO()
    imgpack.convert((fixtures / "photo.png").read_bytes(), file, to="tiff", crop=(5, 10, 25, 40), flip="vertical")
    assert np.array_equal(np.array(Image.open(file)), np.array(photo.crop((5, 10, 25, 40)))[::-1])
    assert imgpack.convert([fixtures / "photo.png"] * 2, "a.tif").pictures == 2
    imgpack.convert("a.tif", "page%d.png", page=range(2), width=10)
    assert Image.open("page1.png").width == 10
    assert imgpack.info("a.tif").pictures[1].width == photo.width
    assert imgpack.info("page0.png", digest=True).digest == imgpack.info("page1.png", digest=True).digest


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_a_video_becomes_a_gif():
    subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=duration=0.4:size=128x96", "a.mp4"], check=True
    )
    assert imgpack.convert("a.mp4", "a.gif", width=64).chosen.width == Image.open("a.gif").width == 64


def test_each_fault_has_its_exception(fixtures):
    with pytest.raises(FileNotFoundError) as missing:
        imgpack.optimize("absent.gif", "b.gif")
    assert missing.value.filename == "absent.gif"
    with pytest.raises(FileNotFoundError):
        imgpack.GifWriter("absent/a.gif")
    with pytest.raises(IsADirectoryError):
        imgpack.optimize(".", "b.gif")
    with pytest.raises(imgpack.Error, match="^<bytes>: not a GIF or TIFF"):
        imgpack.optimize(b"hello", "b.gif")
    with pytest.raises(imgpack.Error, match="pixels"):
        imgpack.optimize_bytes((fixtures / "dithered.gif").read_bytes(), max_pixels=100)
    with pytest.raises(imgpack.Error, match="quality=90 makes one"):
        imgpack.convert(fixtures / "photo.png", "b.gif", quality=100)
    with pytest.raises(ValueError, match="give to="):
        imgpack.convert(fixtures / "photo.png", io.BytesIO())
    with pytest.raises(ValueError, match="in_place"):
        imgpack.optimize(fixtures / "photo.tif")
    with pytest.raises(TypeError, match="StringIO"):
        imgpack.optimize(fixtures / "photo.tif", io.StringIO())
    assert os.listdir() == []


def test_progress_rises_to_one_on_the_callers_thread(fixtures):
    calls = []
    imgpack.optimize(
        fixtures / "dithered.gif", "b.gif", level=3, progress=lambda done: calls.append((done, threading.get_ident()))
    )
    assert calls == sorted(calls) and calls[-1] == (1, threading.get_ident())


def test_a_timeout_ctrl_c_and_a_failing_callback_stop_the_work(noise):
    with pytest.raises(imgpack.Timeout):
        imgpack.write_gif("a.gif", noise, quality=90, timeout=0.3)
    with pytest.raises(ZeroDivisionError):
        imgpack.write_gif("a.gif", noise, quality=90, progress=lambda done: 1 / 0)
    # A shell starts a job in the background with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The signal is sent by another thread, which could not run if the work held the GIL.
    has_begun = threading.Event()
    threading.Thread(target=lambda: has_begun.wait() and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        imgpack.write_gif("a.gif", noise, quality=90, progress=lambda done: has_begun.set())
    assert os.listdir() == []


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_it_works_in_child_processes(fixtures, method):
    source = (fixtures / "photo.tif").read_bytes()
    expected = imgpack.optimize_bytes(source)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(imgpack.optimize_bytes, [source] * 2).get(60) == [expected] * 2
        with pytest.raises(imgpack.Error):
            pool.apply_async(imgpack.optimize_bytes, [b"hello"]).get(60)


def test_the_codecs_agree_with_others(fixtures):
    data = (fixtures / "photo.tif").read_bytes() * 2
    assert imagecodecs.lzw_decode(imgpack.lzw_encode(data)) == data
    assert imgpack.lzw_decode(imagecodecs.lzw_encode(data)) == data
    assert zlib.decompress(imgpack.deflate(data)) == gzip.decompress(imgpack.deflate(data, "gzip", level=1)) == data
    assert zlib.decompress(imgpack.deflate(b"", "deflate"), -15) == b""

    packed = imgpack.lzw_encode(bytes([0, 1, 2, 3, 3, 3]), "gif", code_size=2)
    palette = bytes(range(12))
    gif = b"GIF89a\3\0\2\0\x81\0\0" + palette + b",\0\0\0\0\3\0\2\0\0\2" + bytes([len(packed)]) + packed + b"\0;"
    assert np.array(Image.open(io.BytesIO(gif))).tolist() == [[0, 1, 2], [3, 3, 3]]

    with pytest.raises(imgpack.Error, match="max_size=1000"):
        imgpack.lzw_decode(imgpack.lzw_encode(data), max_size=1000)
    with pytest.raises(imgpack.Error):
        imgpack.lzw_decode(b"\x80\x7f\xff\xff")
    with pytest.warns(imgpack.ImgpackWarning, match="cut off"):
        assert data.startswith(imgpack.lzw_decode(imgpack.lzw_encode(data)[:500]))


def test_an_error_keeps_a_name_that_looks_like_a_flag():
    Path("scan --final copy.gif").write_bytes(b"GIF89a")
    with pytest.raises(imgpack.Error, match="scan --final copy.gif"):
        imgpack.convert("scan --final copy.gif", "a.png")


def test_bytes_need_no_temporary_folder(fixtures, monkeypatch):
    monkeypatch.setenv("TMPDIR", "absent")
    monkeypatch.setattr("tempfile.tempdir", "absent")
    source = (fixtures / "bouncing.gif").read_bytes()
    result = io.BytesIO()
    imgpack.convert(source, result, to="png")
    assert imgpack.verify(source, result.getvalue(), pixels=True)
    assert imgpack.info(imgpack.optimize_bytes(source)).format == "gif"


def test_the_edits_for_demos_take_python_values(tmp_path):
    slides = []
    for grey in (0, 100, 200):
        slides.append(tmp_path / f"{grey}.png")
        Image.new("RGB", (40, 20), (grey,) * 3).save(slides[-1])
    logo = io.BytesIO()
    Image.new("RGB", (2, 2), "red").save(logo, "PNG")
    result = tmp_path / "a.gif"
    edits = {"delay": ["3s", 500], "max_pause": 2, "width": "50%", "no_enlarge": True, "duration": 3.9}
    for cut in [(0, 1), [(0, 0.5), "0.5-1"], "0-1"]:
        imgpack.convert(slides, result, cut=cut, overlay=logo.getvalue(), place=(3, 4), during=(2, "2.5s"), **edits)
        shown = [(frame.duration, tuple(frame.pixels[4, 3, :3])) for frame in imgpack.frames(result)]
        assert shown == [(2000, (0, 0, 0)), (500, (255, 0, 0)), (400, (200, 200, 200))]
    assert (imgpack.info(slides[0]).format, imgpack.info(slides[0]).width) == ("png", 40)
    imgpack.convert(slides[1], result)
    assert imgpack.verify(slides[1], result).score == 100
    with pytest.raises(ValueError, match="would replace"), slides[1].open("rb") as overlay:
        imgpack.convert(slides[0], slides[1], overlay=overlay)


def test_check_tells_what_would_change_in_place(tmp_path):
    path = tmp_path / "a.tif"
    Image.new("L", (99, 99)).save(path)
    assert imgpack.optimize(path, check=True, min_saving="100%").status == "unchanged"
    assert imgpack.optimize(path, check=True).status == "optimized"
    imgpack.optimize(path, in_place=True)
    assert imgpack.optimize(path, check=True).status == "unchanged"
