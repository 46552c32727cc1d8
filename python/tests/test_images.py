"""Pillow's images give what their files give."""

import os
import struct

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


def test_a_tiff_keeps_its_resolution_profile_and_blocks():
    profile = profile_with_red_and_green_swapped()
    blocks = {700: b"<x:xmpmeta/>", 33723: b"\x1c\x02\x05\x00\x01a", 34377: b"8BIM"}
    Image.new("RGB", (8, 6), RED).save("in.tif", dpi=(600, 299.5), icc_profile=profile, tiffinfo=blocks)
    with Image.open("in.tif") as image:
        imgpack.write_tiff("a.tif", image)
    with Image.open("a.tif") as image:
        assert (image.info["dpi"], image.info["icc_profile"]) == ((600, 299.5), profile)
        assert {tag: image.tag_v2[tag] for tag in blocks} == blocks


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
        tiff.write(np.array(shown[0]), metadata=None)
        tiff.write(np.array(hidden)[::2, ::2], subfiletype=1, metadata=None)
    for name, count in ("in.png", 2), ("in.mpo", 1), ("in.tif", 1):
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
        imgpack.write_gif("in.gif", imgpack.frames("in.gif"), quality=40)
