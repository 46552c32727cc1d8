import contextlib
import io
import re
import runpy
import tracemalloc
from pathlib import Path

import dask.array
import numpy as np
import pytest
import tifffile
import zarr

import imgpack


def noise(shape, dtype="u2"):
    return np.random.default_rng(1).integers(0, 100, shape).astype(dtype)


def assert_read_as_in_tifffile(path, key=None):
    ours, theirs = imgpack.read_tiff(path, key), tifffile.imread(path, key=key)
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", "u2", "i2", "u4", "i8", "f2", "f4", "f8", "c8"])
@pytest.mark.parametrize("byteorder", "<>")
def test_any_numbers_are_read(dtype, byteorder):
    tifffile.imwrite("a.tif", noise((2, 5, 21, 19), dtype), byteorder=byteorder)
    assert_read_as_in_tifffile("a.tif")


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "packbits", "zstd", "lzma"])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 7}, {"tile": (16, 32)}])
@pytest.mark.parametrize(("shape", "planes"), [((2, 40, 37, 3), "contig"), ((2, 3, 40, 37), "separate")])
def test_any_codec_and_layout_is_read(compression, layout, shape, planes):
    options = {"compression": compression, "photometric": "rgb", "planarconfig": planes, **layout}
    for dtype in ["u2", "f4"]:
        tifffile.imwrite("a.tif", noise(shape, dtype), predictor=compression in ("lzw", "zlib"), **options)
        assert_read_as_in_tifffile("a.tif")


@pytest.mark.parametrize("dialect", [{"imagej": True}, {"ome": True}, {}, {"imagej": True, "truncate": True}])
def test_a_stack_has_its_axes(dialect):
    tifffile.imwrite("a.tif", noise((2, 1, 5, 9, 8)), metadata={"axes": "TZCYX"}, **dialect)
    assert_read_as_in_tifffile("a.tif")


def test_integers_of_24_bits_are_packed():
    tifffile.imwrite("a.tif", noise((8, 24), "u1"), byteorder="<", metadata=None)
    with tifffile.TiffFile("a.tif", mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(8)
        file.pages[0].tags["BitsPerSample"].overwrite(24)
    assert_read_as_in_tifffile("a.tif")
    imgpack.convert("a.tif", "b.tif", width=1, filter="average")
    assert abs(tifffile.imread("b.tif").item() - tifffile.imread("a.tif").mean()) <= 1


@pytest.mark.parametrize("key", [0, -1, [4, 1], range(2, 5), slice(None, None, -2), slice(3, 99)])
def test_a_key_picks_pages(key):
    tifffile.imwrite("a.tif", noise((2, 5, 9, 8)), compression="zlib")
    assert_read_as_in_tifffile("a.tif", key)


def test_what_cannot_be_read_is_named(fixtures):
    tifffile.imwrite("a.tif", noise((5, 90, 80)), compression="zlib")
    whole = Path("a.tif").read_bytes()
    imgpack.read_tiff(io.BytesIO(whole))[0] += 1
    with pytest.raises(ValueError, match="there is no page 5: it has 5"):
        imgpack.read_tiff("a.tif", 5)
    with pytest.raises(imgpack.Error, match="cut off"):
        imgpack.read_tiff(whole[: len(whole) // 2])
    with pytest.raises(imgpack.Error, match="it is a GIF"):
        imgpack.read_tiff(fixtures / "bouncing.gif")
    with pytest.raises(imgpack.Error, match="limit"):
        imgpack.read_tiff("a.tif", max_pixels=100)


NAMES = ['<b a="1">&amp;', "GFP µ 緑"]


@pytest.mark.parametrize(("name", "imagej"), [("a.ome.tif", False), ("a.tif", True), ("a.tif", False)])
@pytest.mark.parametrize("is_iterator", [False, True])
def test_a_stack_is_written_with_its_meaning(name, imagej, is_iterator):
    stack = noise((2, 3, 2, 9, 8))
    pages, shape = (iter(stack.reshape(-1, 9, 8)), stack.shape) if is_iterator else (stack, None)
    meaning = {"axes": "TZCYX", "pixel_size": (0.25, 0.5, 2), "channels": NAMES}
    with pytest.warns(imgpack.ImgpackWarning, match="uncompressed") if imagej else contextlib.nullcontext():
        imgpack.write_tiff(name, pages, shape=shape, imagej=imagej, **meaning)
    with tifffile.TiffFile(name) as file:
        assert file.series[0].axes == "TZCYX" and np.array_equal(file.asarray(), stack)
        if file.is_ome:
            pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
            assert [pixels[f"PhysicalSize{axis}"] for axis in "XYZ"] == [0.25, 0.5, 2]
            assert [channel["Name"] for channel in pixels["Channel"]] == NAMES
            assert "&#" not in file.ome_metadata, "Bio-Formats garbles it"
        elif imagej:
            assert file.pages[-1].resolution == (4, 2) and file.imagej_metadata["spacing"] == 2
            assert file.imagej_metadata["Labels"][:2] == NAMES
        assert (file.is_ome, file.is_imagej) == (name == "a.ome.tif", imagej)
    info = imgpack.info(name)
    assert (info.channels, info.pixel_size) == (NAMES, [0.25, 0.5, 2])
    assert_read_as_in_tifffile(name)


@pytest.mark.parametrize(("bands", "photometric"), [(4, "minisblack"), (5, None), (2, None)])
def test_bands_are_neither_colours_nor_alpha(bands, photometric):
    imgpack.write_tiff("a.tif", noise((9, 8, bands), "u1"), axes="YXS", photometric=photometric)
    with tifffile.TiffFile("a.tif") as file:
        assert (file.pages[0].photometric, file.pages[0].extrasamples) == (1, (0,) * (bands - 1))


def test_a_lone_axis_is_the_depth_and_own_keys_reach_ome():
    imgpack.write_tiff("a.ome.tif", noise((5, 9, 8)), pixel_size=(1, 1, 2))
    tifffile.imwrite("b.tif", noise((5, 9, 8)), metadata={"axes": "ZYX", "sample": "<mouse>"})
    imgpack.convert("b.tif", "b.ome.tif")
    with tifffile.TiffFile("a.ome.tif") as written, tifffile.TiffFile("b.ome.tif") as converted:
        assert written.series[0].axes == converted.series[0].axes == "ZYX"
        assert tifffile.xml2dict(converted.ome_metadata)["OME"]["Image"]["Description"] == '{"sample": "<mouse>"}'


def test_dpi_is_a_resolution():
    imgpack.write_tiff("a.tif", noise((9, 8)), dpi=(300, 150))
    with tifffile.TiffFile("a.tif") as file:
        assert file.pages[0].get_resolution(tifffile.RESUNIT.INCH) == (300, 150)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "ZYX"}, "axes"),
        ({"axes": "ZZYX"}, "each once"),
        ({"axes": "ZYXC"}, "must end in YX"),
        ({"axes": "ZCYX", "channels": ["one"]}, "channels"),
        ({"pixel_size": (1, 0)}, "pixel_size"),
        ({"pixel_size": 1, "dpi": 300}, "cannot be used with"),
        ({"imagej": True}, "choose one"),
    ],
)
def test_a_wrong_description_writes_nothing(options, cause):
    with pytest.raises(ValueError, match=cause):
        imgpack.write_tiff("a.ome.tif", noise((5, 2, 9, 8)), **options)
    assert not list(Path().iterdir())


def test_too_few_pages_for_their_shape_write_nothing():
    with pytest.raises(ValueError, match="pages"):
        imgpack.write_tiff("a.ome.tif", iter(noise((5, 9, 8))), axes="TZYX", shape=(2, 3, 9, 8))
    assert not list(Path().iterdir())


@pytest.mark.parametrize("kind", ["dask", "zarr", "memmap"])
def test_a_lazy_array_is_read_in_parts(kind, monkeypatch):
    monkeypatch.setattr("imgpack._stack._SLAB_BYTES", 1 << 18)
    stack = noise((3, 40, 256, 256))
    np.save("a.npy", stack)
    lazy = {
        "dask": lambda: dask.array.from_zarr(zarr.array(stack, chunks=(1, 3, 128, 256))),
        "zarr": lambda: zarr.array(stack, chunks=(1, 2, 100, 100)),
        "memmap": lambda: np.load("a.npy", mmap_mode="r"),
    }[kind]()
    # What the libraries import at their first use does not count.
    np.asarray(lazy[0, 0])
    tracemalloc.start()
    imgpack.write_tiff("a.ome.tif", lazy, axes="TZYX")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 3
    assert np.array_equal(tifffile.imread("a.ome.tif"), stack)


def test_the_recipe_for_a_cluster(monkeypatch):
    from dask.distributed import LocalCluster

    manual = (Path(__file__).parents[2] / "docs/recipes.md").read_text()
    (recipe,) = [block for block in re.findall("```python\n(.*?)```", manual, re.DOTALL) if "client" in block]
    Path("recipe.py").write_text(recipe)
    stack = noise((3, 2, 2, 40, 48))
    zarr.save_array("experiment.zarr", stack)
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as cluster:
        runpy.run_path("recipe.py", {"cluster": cluster}, run_name="__main__")
    for time, expected in enumerate(stack):
        assert np.array_equal(tifffile.imread(f"t{time:04}.ome.tif"), expected)
