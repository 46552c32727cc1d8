import io

import numpy as np
import pytest
import tifffile
from PIL import Image

import imgpack


def ramps(shape, dtype):
    return (np.arange(np.prod(shape)).reshape(shape) % 97 - 3).astype(dtype)


@pytest.mark.parametrize(
    "dtype", ["?", "u1", "i1", ">u2", "i2", "u4", ">i4", "u8", "i8", "f2", ">f4", "f8", "c8", ">c16"]
)
def test_any_numbers_come_back(dtype):
    stack = ramps((2, 20, 26), dtype)[:, ::-1, ::2]
    imgpack.write_tiff("a.tif", stack, careful=True)
    back = tifffile.imread("a.tif")
    assert back.dtype == stack.dtype.newbyteorder("=") and np.array_equal(back, stack)


@pytest.mark.parametrize(
    ("shape", "photometric", "pages", "channels"),
    [
        ((9, 8), None, 1, 1),
        ((9, 8, 3), None, 1, 3),
        ((9, 8, 4), "minisblack", 9, 1),
        ((9, 8, 2), None, 9, 1),
        ((9, 8, 1), None, 1, 1),
        ((1, 9, 8), None, 1, 1),
        ((3, 9, 8), None, 3, 1),
        ((2, 3, 9, 8), None, 6, 1),
        ((2, 5, 9, 8, 4), "rgb", 10, 4),
    ],
)
def test_shapes_are_read_as_in_tifffile(shape, photometric, pages, channels):
    array = ramps(shape, "u1")
    imgpack.write_tiff("a.tif", array, photometric=photometric)
    with tifffile.TiffFile("a.tif") as tiff:
        assert (len(tiff.pages), tiff.pages[0].samplesperpixel) == (pages, channels)
        assert np.array_equal(tiff.asarray(), array)


def test_pages_may_differ_and_go_to_a_file_object():
    pages = [ramps((40, 50), "f4"), Image.fromarray(ramps((5, 6, 3), "u1"))]
    file = io.BytesIO()
    imgpack.write_tiff(file, iter(pages), tile=16, bigtiff=True, codec="deflate", predictor="none")
    file.seek(0)
    with tifffile.TiffFile(file) as tiff:
        assert tiff.is_bigtiff and tiff.pages[0].tilewidth == 16
        assert all(np.array_equal(page.asarray(), source) for page, source in zip(tiff.pages, pages, strict=True))


def test_a_warning_names_a_keyword_and_the_callers_line():
    with pytest.warns(imgpack.ImgpackWarning, match="careful=True") as caught:
        imgpack.write_tiff("a.tif", ramps((64, 64), "u2"), predictor="horizontal")
    assert caught[0].filename == __file__


@pytest.mark.parametrize("mode", ["CMYK", "P", "LA"])
def test_a_pillow_image_keeps_its_mode_and_all_its_pages(mode):
    pages = [Image.fromarray(ramps((9, 11, 3), "u1") + step).convert(mode) for step in range(3)]
    pages[0].save("in.tif", save_all=True, append_images=pages[1:])
    with Image.open("in.tif") as image:
        imgpack.write_tiff("a.tif", image)
    with Image.open("a.tif") as image:
        assert image.n_frames == 3
        image.seek(2)
        assert (image.mode, image.tobytes()) == (mode, pages[2].tobytes())
        assert image.convert("RGB").tobytes() == pages[2].convert("RGB").tobytes()


def test_verify_names_the_file_that_is_bad(fixtures):
    for pair in [(fixtures / "photo.tif", b"junk"), (b"junk", fixtures / "photo.tif")]:
        with pytest.raises(imgpack.Error, match="^<bytes>: "):
            imgpack.verify(*pair)


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        (np.array([0.5, 1.5], "f2"), np.nan),
        (np.array([3, 4], "u2"), 65535),
        (np.array([0, 1, 3, 255], "u1"), 2),
        (np.array([3, 4], "i2"), -32768),
    ],
)
def test_masked_values_become_a_no_data_value_that_no_sample_has(values, wanted):
    data = np.stack([values, values])
    imgpack.write_tiff("a.tif", np.ma.array(data, mask=np.indices(data.shape)[0]), photometric="minisblack")
    with tifffile.TiffFile("a.tif") as tiff:
        assert np.array_equal(tiff.pages[0].nodata, wanted, equal_nan=True)
        assert np.array_equal(tiff.asarray(), [values, [wanted] * len(values)], equal_nan=True)


def test_a_mask_is_refused_if_no_value_is_free():
    values = np.arange(258).astype("u1").reshape(2, -1)
    with pytest.raises(ValueError, match="every value of uint8"):
        imgpack.write_tiff("a.tif", np.ma.array(values, mask=np.arange(258) == 257))


def test_tifffile_reads_an_array_without_imagecodecs():
    imgpack.write_tiff("a.tif", ramps((9, 11, 4), "u1"))
    with tifffile.TiffFile("a.tif") as tiff:
        assert tiff.pages[0].compression.name == "ADOBE_DEFLATE"


def test_masks_inside_a_list_count():
    masked = np.ma.array(ramps((5, 6), "f4"), mask=np.eye(5, 6))
    imgpack.write_tiff("a.tif", [[masked, masked]])
    assert np.array_equal(np.isnan(tifffile.imread("a.tif")), [masked.mask] * 2)
