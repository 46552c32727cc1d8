import base64
import io
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageSequence

import imgpack

GREY = np.arange(48, dtype=np.uint8).reshape(6, 8) * 5
RGB = np.dstack([GREY, GREY[::-1], 255 - GREY])


def seen(file):
    """Each frame's pixels and duration, as Pillow reads them."""
    with Image.open(file) as image:
        return [
            (np.array(frame.convert("RGBA")), frame.info.get("duration")) for frame in ImageSequence.Iterator(image)
        ]


@pytest.mark.parametrize(
    "frame",
    [
        RGB,
        RGB / 255,
        (RGB / 255).astype(">f4"),
        (RGB * np.uint16(257)).astype(">u2"),
        RGB.astype(np.int64),
        np.asfortranarray(RGB),
        np.repeat(RGB, 2, axis=1)[:, ::2],
        np.dstack([RGB, np.full_like(GREY, 255)]),
        RGB.tolist(),
        Image.fromarray(RGB),
        Image.fromarray(RGB).quantize(method=Image.Quantize.MEDIANCUT),
    ],
)
def test_any_spelling_of_a_frame_gives_its_pixels(frame):
    imgpack.write_gif("a.gif", (one for one in [frame]))
    assert np.array_equal(seen("a.gif")[0][0][..., :3], RGB)


def test_grey_and_transparency():
    alpha = np.where(GREY > 100, 255, 0).astype(np.uint8)
    imgpack.write_gif("a.gif", [GREY, GREY > 100, np.dstack([GREY, alpha])])
    grey, bits, cut = (pixels for pixels, _ in seen("a.gif"))
    assert np.array_equal(grey[..., 1], GREY)
    assert np.array_equal(bits[..., 1], alpha)
    assert np.array_equal(cut[..., 3], alpha)


def test_a_last_axis_of_three_is_colour_unless_it_is_said_to_be_grey():
    assert imgpack.write_gif("a.gif", RGB).pictures == 1
    assert imgpack.write_gif("a.gif", RGB, photometric="minisblack").pictures == 6
    assert imgpack.write_gif("a.gif", np.stack([GREY, 255 - GREY])).pictures == 2


def test_times_and_plays():
    frames = [GREY + number for number in range(3)]
    imgpack.write_gif("a.gif", frames, fps=30)
    assert sum(duration for _, duration in seen("a.gif")) == 100
    assert Image.open("a.gif").info["loop"] == 0
    imgpack.write_gif("a.gif", frames, duration=[20, 50, 900], loop=1)
    assert [duration for _, duration in seen("a.gif")] == [20, 50, 900]
    assert "loop" not in Image.open("a.gif").info
    with imgpack.GifWriter("a.gif", fps=20) as gif:
        gif.append(frames[0])
        gif.append(frames[1], duration=40)
    assert [duration for _, duration in seen("a.gif")] == [50, 40]


def test_full_colour_is_lossy_and_meets_a_limit(fixtures):
    photo = np.array(Image.open(fixtures / "photo.png"))
    frames = [np.roll(photo, 3 * number, axis=1) for number in range(4)]
    usual = imgpack.write_gif("a.gif", frames)
    assert usual.lossy and "quality 90" in usual.remarks[0]
    assert np.abs(seen("a.gif")[3][0][..., :3].astype(int) - frames[3]).mean() < 3
    limit = usual.bytes_out * 8 // 10_000
    assert (
        imgpack.write_gif("a.gif", frames, max_size=f"{limit}k").bytes_out == os.path.getsize("a.gif") <= limit * 1000
    )


def test_frames_are_pillows_and_can_be_written_again(fixtures):
    source = fixtures / "bouncing.gif"
    for place in source, source.read_bytes(), io.BytesIO(source.read_bytes()):
        for frame, (pixels, duration) in zip(imgpack.frames(place), seen(source), strict=True):
            assert np.array_equal(frame.pixels, pixels * (pixels[..., 3:] > 0))
            assert frame.duration == duration
    imgpack.write_gif("a.gif", imgpack.frames(source))
    assert imgpack.verify(source, "a.gif", pixels=True)
    assert sum(duration for _, duration in seen("a.gif")) == sum(duration for _, duration in seen(source))


def test_a_notebook_shows_the_gif():
    file = io.BytesIO()
    report = imgpack.write_gif(file, [GREY])
    assert report.output == "<BytesIO>"
    for shown in report, pickle.loads(pickle.dumps(report)), imgpack.write_gif("a.gif", [GREY]):
        assert base64.b64encode(file.getvalue()).decode() in shown._repr_html_()
    assert imgpack.write_tiff("a.tif", GREY)._repr_html_() is None


def test_an_exception_leaves_no_file_and_the_old_one_whole():
    with pytest.raises(KeyError), imgpack.GifWriter("a.gif") as gif:
        gif.append(GREY)
        raise KeyError
    assert os.listdir() == []
    imgpack.write_gif("a.gif", [GREY])
    with pytest.raises(ValueError, match="the first frame has 8x6"):
        imgpack.write_gif("a.gif", [RGB, RGB[:3]])
    assert os.listdir() == ["a.gif"] and np.array_equal(seen("a.gif")[0][0][..., 0], GREY)


@pytest.mark.parametrize(
    ("frames", "keywords", "kind", "words"),
    [
        ([GREY * 1.0], {}, ValueError, r"from 0 to 1.*levels=\(0, 255\)"),
        (np.zeros((2, 3, 6, 8), np.uint8), {}, ValueError, r"\(3, 6, 8\).*moveaxis"),
        ([GREY] * 2, {"duration": 1.0}, ValueError, "milliseconds.*give 1000"),
        ([GREY] * 2, {"duration": [0.5, 2]}, ValueError, "milliseconds.*give 2000"),
        ([GREY * np.nan], {}, ValueError, "from 0 to 1"),
        ([GREY.astype(int) - 1], {}, ValueError, "from 0 to 255"),
        ([np.zeros((4, 4, 5))], {}, ValueError, r"\(4, 4, 5\)"),
        (["a.png"], {}, TypeError, "array"),
        ([], {}, ValueError, "at least one frame"),
        ([GREY], {"fps": 0}, ValueError, "fps"),
        ([GREY], {"fps": "fast"}, TypeError, "fps"),
        ([GREY], {"fps": 5, "duration": 5}, ValueError, "not both"),
        ([GREY] * 2, {"duration": [50]}, ValueError, "fewer"),
        ([GREY], {"quality": 101}, ValueError, "for quality: .* 1 to 100"),
        ([GREY], {"quality": [80]}, TypeError, "quality"),
        ([GREY], {"max_size": "big"}, ValueError, "for max_size.*500k"),
        ([GREY], {"lossy": 80}, TypeError, "'lossy'.*quality"),
        ([RGB], {"max_size": 10}, imgpack.Error, "fit"),
    ],
)
def test_a_mistake_is_named(frames, keywords, kind, words):
    with pytest.raises(kind, match=words) as caught:
        imgpack.write_gif("a.gif", frames, **keywords)
    assert "--" not in str(caught.value) and os.listdir() == []


def test_matplotlib_saves_with_it():
    from matplotlib.animation import FuncAnimation
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    import imgpack.matplotlib

    figure = Figure(figsize=(2.03, 1.5), dpi=70)
    canvas = FigureCanvasAgg(figure)
    (line,) = figure.add_subplot().plot([0, 1], [0, 1])
    FuncAnimation(figure, lambda number: line.set_ydata([0, 1 / (number + 1)]), 4).save(
        "a.gif", writer="imgpack", fps=20
    )
    canvas.draw()
    assert [duration for _, duration in seen("a.gif")] == [50] * 4
    assert np.abs(seen("a.gif")[3][0].astype(int) - np.asarray(canvas.buffer_rgba())).mean() < 1

    failing = FuncAnimation(figure, lambda number: line.set_ydata([0, 1 / (2 - number)]), 4)
    with pytest.raises(ZeroDivisionError):
        failing.save("b.gif", writer=imgpack.matplotlib.ImgpackWriter(fps=20, quality=80))
    assert os.listdir() == ["a.gif"]


def test_a_pillow_image_gives_all_its_frames_with_their_durations():
    first, *rest = [Image.fromarray(GREY + step) for step in range(4)]
    first.save("in.gif", save_all=True, append_images=rest, duration=[20, 50, 0, 1000])
    for frames in (lambda image: image, ImageSequence.Iterator):
        with Image.open("in.gif") as image:
            imgpack.write_gif("a.gif", frames(image))
        assert [duration for _, duration in seen("a.gif")] == [20, 50, 100, 1000]
    with imgpack.GifWriter("a.gif") as gif:
        for frame in imgpack.frames("in.gif"):
            gif.append(frame)
    assert [duration for _, duration in seen("a.gif")] == [20, 50, 100, 1000]


def test_one_image_of_grey_and_alpha_is_one_frame():
    imgpack.write_gif("a.gif", Image.fromarray(GREY).convert("LA"))
    [(pixels, _)] = seen("a.gif")
    assert np.array_equal(pixels[..., 0], GREY)


def test_a_writer_keeps_its_place_when_the_folder_changes(tmp_path):
    os.mkdir("below")
    with imgpack.GifWriter("a.gif") as gif:
        gif.append(GREY)
        os.chdir("below")
    assert (tmp_path / "a.gif").exists()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_writer_that_crosses_a_fork_fails_and_does_not_hang():
    with imgpack.GifWriter("a.gif") as gif:
        gif.append(GREY)
        if (child := os.fork()) == 0:
            try:
                gif.append(GREY)
            except RuntimeError:
                os._exit(7)
            os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"quality": 80.5}, "for quality: expected a whole number"),
        ({"loop": -1}, "for loop: expected a number of plays"),
        ({"duration": [20, 30, 40]}, "more numbers"),
        ({"photometric": "rgb"}, "only for one array"),
    ],
)
def test_keywords_are_not_ignored(keywords, words):
    with pytest.raises(ValueError, match=words):
        imgpack.write_gif("a.gif", [GREY, GREY], **keywords)


def test_a_transparent_plot_stays_transparent():
    from matplotlib.animation import FuncAnimation
    from matplotlib.figure import Figure

    import imgpack.matplotlib  # noqa: F401

    figure = Figure(figsize=(1, 1), dpi=40)
    animation = FuncAnimation(figure, figure.subplots().axhline, frames=2)
    with pytest.warns(match="partial alpha"):
        animation.save("a.gif", writer="imgpack", savefig_kwargs={"transparent": True})
    assert seen("a.gif")[0][0][0, -1, 3] == 0


def test_twelve_bits_are_stretched_over_all_frames_unless_levels_are_given():
    stack = np.stack([GREY.astype(np.uint16) * 4 + 1000, GREY.astype(np.uint16) * 8 + 1000])
    with pytest.warns(imgpack.ImgpackWarning, match="1000 to 2880.*levels="):
        assert "lossy" not in imgpack.write_gif("a.gif", stack)
    assert [(pixels[..., 0].min(), pixels[..., 0].max()) for pixels, _ in seen("a.gif")] == [(0, 128), (0, 255)]
    for frames in stack, stack.astype(np.int32), stack.astype(np.float64):
        imgpack.write_gif("a.gif", frames, levels=(1000, 1000 + 8 * 255))
        assert np.array_equal(seen("a.gif")[1][0][..., 0], GREY)


def test_one_deep_picture_is_rounded_and_stays_lossless():
    assert "lossy" not in imgpack.write_gif("a.gif", GREY.astype(np.uint16) * 257 + 1)
    assert np.array_equal(seen("a.gif")[0][0][..., 0], GREY)


@pytest.mark.parametrize("levels", [None, "auto"])
def test_masked_pixels_are_transparent_and_have_no_say_in_the_range(levels):
    is_hidden = GREY % 20 == 5
    values = np.where(is_hidden, -9999, GREY / GREY.max())
    imgpack.write_gif("a.gif", np.ma.array([values], mask=[is_hidden]), levels=levels)
    [(pixels, _)] = seen("a.gif")
    assert np.array_equal(pixels[..., 3] == 0, is_hidden)
    assert np.abs(pixels[..., 0] - 255 * values)[~is_hidden].max() <= 0.51


def test_a_name_that_promises_another_format_is_refused_at_once():
    for name in "a.png", "a.mp4":
        with pytest.raises(ValueError, match="would be a GIF"):
            imgpack.GifWriter(name)
    with pytest.raises(ValueError, match="would be a TIFF"):
        imgpack.write_tiff("a.gif", GREY)
    assert os.listdir() == []


def test_a_second_thread_is_told_to_leave_a_writer_alone():
    class AppendsFromAnotherThread:
        def __array__(self, **_):
            return ThreadPoolExecutor().submit(gif.append, GREY).result()

    with pytest.raises(RuntimeError, match="append them from one"), imgpack.GifWriter("a.gif") as gif:
        gif.append(AppendsFromAnotherThread())


def test_a_tight_box_is_refused_with_the_way_out():
    from matplotlib.figure import Figure

    from imgpack.matplotlib import ImgpackWriter

    with pytest.raises(ValueError, match="set_layout_engine"), ImgpackWriter().saving(Figure(), "a.gif", 20) as writer:
        writer.grab_frame(bbox_inches="tight")


def test_levels_take_large_numbers_and_leave_alpha_its_own_range():
    imgpack.write_gif("a.gif", [GREY + 1.7e9], levels=(1.7e9, 1.7e9 + 255))
    assert np.array_equal(seen("a.gif")[0][0][..., 0], GREY)
    for dtype in float, int:
        with pytest.warns(match="partial alpha"):
            imgpack.write_gif("a.gif", [np.dstack([RGB, GREY]).astype(dtype)], levels=(0, 255))
        assert np.array_equal(seen("a.gif")[0][0][..., 3] > 0, GREY >= 128)
