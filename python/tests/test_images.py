"""Pillow's images give what their files give."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin

import imgpack

RED = (200, 80, 80)


def first_pixel(name):
    with Image.open(name) as image:
        return image.convert("RGB").getpixel((0, 0))


def profile_with_red_and_green_swapped():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return profile.replace(b"rXYZ", b"....").replace(b"gXYZ", b"rXYZ").replace(b"....", b"gXYZ")


def test_each_page_keeps_its_own_resolution_and_profile():
    profile = profile_with_red_and_green_swapped()
    red = np.full((6, 8, 3), RED, np.uint8)
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(red, resolution=(600, 299.5), iccprofile=profile, metadata=None)
        tiff.write(red, resolution=(3, 3), resolutionunit="CENTIMETER", metadata=None)
    with Image.open("in.tif") as image:
        imgpack.write_tiff("a.tif", image)
        imgpack.write_gif("a.gif", image)
    with tifffile.TiffFile("a.tif") as tiff:
        found = [(page.resolution, page.resolutionunit.name, page.iccprofile) for page in tiff.pages]
    assert found == [((600, 299.5), "INCH", profile), ((3, 3), "CENTIMETER", None)]
    assert [frame.pixels[0, 0, 1] > 150 for frame in imgpack.frames("a.gif")] == [True, False]


def test_xmp_which_may_give_a_position_is_left_out_and_named():
    Image.new("L", (8, 6)).save("in.tif", tiffinfo={700: b"<x GPSLatitude='48'/>"})
    with Image.open("in.tif") as image, pytest.warns(imgpack.ImgpackWarning, match="left out.*XMP"):
        imgpack.write_tiff("a.tif", image)
    assert b"GPS" not in Path("a.tif").read_bytes()


def test_a_frame_is_taken_as_it_is_in_memory_even_if_its_file_is_closed():
    first, second = (Image.new("RGB", (8, 6), (grey,) * 3) for grey in (10, 100))
    first.putpixel((1, 1), RED)
    first.save("in.gif", save_all=True, append_images=[second])
    with Image.open("in.gif") as image:
        image.putpixel((0, 0), image.getpixel((1, 1)))
    imgpack.write_gif("a.gif", [image])
    assert first_pixel("a.gif") == RED


def test_the_transparent_value_of_deep_grey_is_transparent():
    Image.fromarray(np.array([[1000, 60000]], np.uint16)).save("in.png", transparency=1000)
    imgpack.write_gif("a.gif", Image.open("in.png"))
    assert next(imgpack.frames("a.gif")).pixels[0, :, 3].tolist() == [0, 255]


def test_no_resolution_or_profile_is_made_up_and_what_is_left_out_is_named():
    Image.new("RGB", (8, 6), RED).save("in.tif", icc_profile=profile_with_red_and_green_swapped(), description="um")
    with Image.open("in.tif") as image, pytest.warns(imgpack.ImgpackWarning, match="left out.*the description"):
        imgpack.write_tiff("a.tif", [image, image.convert("L")])
    with tifffile.TiffFile("a.tif") as tiff:
        assert [34675 in page.tags for page in tiff.pages] == [True, False]
        assert tiff.pages[0].tags.valueof(296, 1) == 1


def test_a_profile_or_a_gamma_gives_the_colours_of_convert():
    linear = PngImagePlugin.PngInfo()
    linear.add(b"gAMA", struct.pack(">I", 100_000))
    swapped = {"icc_profile": profile_with_red_and_green_swapped()}
    for mode, keywords, wanted in [
        ("RGB", swapped, (80, 200, 80)),
        ("RGBA", swapped, (80, 200, 80)),
        ("RGB", {"pnginfo": linear}, (229, 152, 152)),
    ]:
        Image.new(mode, (8, 6), RED).save("in.png", **keywords)
        imgpack.convert("in.png", "converted.gif")
        with Image.open("in.png") as image:
            assert "lossy" not in imgpack.write_gif("a.gif", image)
        assert first_pixel("a.gif") == first_pixel("converted.gif") == pytest.approx(wanted, abs=1)


def test_hidden_pictures_and_thumbnails_are_no_frames():
    hidden, *shown = (Image.new("RGB", (8, 6), (grey,) * 3) for grey in (10, 100, 200))
    hidden.save("in.png", save_all=True, default_image=True, append_images=shown, duration=50)
    shown[0].save("in.mpo", save_all=True, append_images=[hidden.resize((4, 3))])
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(np.array(hidden)[::2, ::2], subfiletype=1, metadata=None)
        tiff.write(np.array(shown[0]), metadata=None)
    with Image.open("in.tif") as image:
        assert (imgpack.write_gif("a.gif", image).pictures, imgpack.write_tiff("a.tif", image).pictures) == (1, 2)
    assert first_pixel("a.gif") == (100, 100, 100)
    for name, count in ("in.png", 2), ("in.mpo", 1):
        with Image.open(name) as image:
            assert imgpack.write_gif("a.gif", image).pictures == imgpack.write_tiff("a.tif", image).pictures == count
        assert first_pixel("a.gif") == first_pixel("a.tif") == (100, 100, 100)


@pytest.mark.parametrize(
    ("name", "saved", "wanted"),
    [("in.gif", {}, None), ("in.gif", {"loop": 2}, 2), ("in.gif", {"loop": 0}, 0), ("in.png", {"loop": 3}, 2)],
)
def test_an_animation_plays_as_often_as_it_did(name, saved, wanted):
    first, second = (Image.new("L", (8, 6), grey) for grey in (10, 100))
    first.save(name, save_all=True, append_images=[second], duration=50, **saved)
    for read in [Image.open, imgpack.frames][: 2 if name == "in.gif" else 1]:
        imgpack.write_gif("a.gif", read(name))
        assert Image.open("a.gif").info.get("loop") == wanted
        imgpack.write_gif("a.gif", read(name), loop=0)
        assert Image.open("a.gif").info["loop"] == 0


@pytest.mark.parametrize("name", ["in.jpg", "in.tif"])
def test_a_photograph_is_upright(name):
    exif = Image.Exif()
    exif[274] = 6
    lying = np.zeros((16, 32), np.uint8)
    lying[:, :16] = 255
    Image.fromarray(lying).save(name, exif=exif, dpi=(100, 200), compression="tiff_lzw")
    for write, result in (imgpack.write_gif, "a.gif"), (imgpack.write_tiff, "a.tif"):
        with Image.open(name) as image:
            write(result, image)
        upright = np.array(Image.open(result).convert("L"))
        assert upright.shape == (32, 16) and upright[0, 0] > 250 and upright[-1, 0] < 5
    assert Image.open("a.tif").info["dpi"] == (200, 100)


def test_a_writer_neither_replaces_the_file_that_was_opened_nor_makes_it_readable():
    for write, name in (imgpack.write_gif, "in.gif"), (imgpack.write_tiff, "in.tif"):
        Image.new("L", (8, 6), 7).save(name)
        os.chmod(name, 0o600)
        with Image.open(name) as image:
            with pytest.raises(ValueError, match="would replace its source"):
                write(name, image)
            write(f"new-{name}", image)
        assert os.stat(f"new-{name}").st_mode & 0o777 == 0o600
    with pytest.raises(ValueError, match="would replace its source"):
        imgpack.write_gif("in.gif", list(imgpack.frames("in.gif")), quality=40)
