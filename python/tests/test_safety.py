"""Nothing is lost, and nothing becomes readable."""

import gzip
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import imgpack

GREY = np.random.default_rng(1).integers(0, 256, (40, 50), np.uint8)


@pytest.fixture
def original(fixtures):
    shutil.copy(fixtures / "dithered.gif", "a.gif")
    return Path("a.gif").read_bytes()


@pytest.mark.parametrize("work", [imgpack.optimize, imgpack.convert])
def test_a_source_that_is_a_file_object_is_not_replaced_by_its_lossy_result(original, work):
    os.symlink("a.gif", "link.gif")
    for destination in ("a.gif", "link.gif"):
        for place, buffering in ("a.gif", -1), (os.open("a.gif", os.O_RDONLY), 0):
            with open(place, "rb", buffering) as source, pytest.raises(ValueError, match="would replace"):
                work(source, destination, quality=40)
    with open("a.gif", "r+b") as file:
        for source in ("a.gif", file):
            with pytest.raises(ValueError, match="would replace"):
                work(source, file, quality=40)
    assert Path("a.gif").read_bytes() == original


def test_a_wrapper_of_the_destination_is_its_source_too(original):
    Path("a.gif").write_bytes(gzip.compress(original))
    with gzip.open("a.gif") as source, pytest.raises(ValueError, match="would replace"):
        imgpack.optimize(source, "a.gif")
    assert gzip.decompress(Path("a.gif").read_bytes()) == original


def test_a_file_object_is_replaced_without_loss_as_its_path_is(original):
    with open("a.gif", "rb") as source:
        assert imgpack.optimize(source, "a.gif").status == "optimized"
        assert source.read() == b""
    assert imgpack.verify(original, "a.gif")


def test_the_result_of_a_private_file_object_is_private(original):
    Path("a.gz").write_bytes(gzip.compress(original))
    for name, opener in (("a.gif", open), ("a.gz", gzip.open)):
        os.chmod(name, 0o600)
        with opener(name, "rb") as source:
            imgpack.optimize(source, f"{name}.out")
        assert os.stat(f"{name}.out").st_mode & 0o777 == 0o600


class Trickle(io.RawIOBase):
    """Takes a few bytes at a time, and answers `when_full` once it has `room` of them."""

    def __init__(self, room=float("inf"), when_full=0):
        self.data, self.room, self.when_full = b"", room, when_full

    def write(self, data):
        if len(self.data) >= self.room:
            return self.when_full
        self.data += bytes(data[:700])
        return len(data[:700])

    def writable(self):
        return True


WRITERS = [
    lambda file: imgpack.write_gif(file, [GREY]),
    lambda file: imgpack.write_tiff(file, GREY),
    lambda file: imgpack.optimize(b"".join([b"GIF89a\1\0\1\0\0\0\0,\0\0\0\0\1\0\1\0\0\2\2D\1\0;", bytes(2000)]), file),
    lambda file: imgpack.convert(b"P5 50 40 255 " + GREY.tobytes(), file, to="png"),
]


@pytest.mark.parametrize("write", WRITERS)
def test_every_byte_is_written_or_it_is_an_error(write):
    whole, trickle = io.BytesIO(), Trickle()
    write(whole)
    write(trickle)
    assert trickle.data == whole.getvalue() and len(trickle.data) > 1400
    for full in (Trickle(700, 0), Trickle(700, None)):
        with pytest.raises(OSError):
            write(full)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_behind_a_buffer_is_an_error():
    with open("/dev/full", "wb", buffering=0) as raw, pytest.raises(OSError, match="No space"):
        buffered = io.BufferedWriter(raw)
        imgpack.write_gif(buffered, [GREY[:2]])


def test_a_name_that_is_not_utf8_comes_back_as_it_was_given(fixtures):
    name = os.fsdecode(b"caf\xe9.gif")
    report = imgpack.optimize(fixtures / "bouncing.gif", name)
    assert report.output == imgpack.info(name).path == name
    assert report._repr_html_()


UNDER_A_CAP = """
import resource, sys, imgpack
packed = imgpack.lzw_encode(bytes(60_000_000), level=1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + int(sys.argv[1]) * 1_000_000,) * 2)
try:
    print(len(imgpack.lzw_decode(packed)))
except imgpack.Error as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to the limit")
@pytest.mark.parametrize(("megabytes", "wanted"), [(40, "MB of memory"), (100, "MB of memory"), (800, "60000000")])
def test_too_little_memory_is_an_error_and_the_process_lives(megabytes, wanted):
    assert wanted in subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, str(megabytes)], text=True)
