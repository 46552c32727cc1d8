//! Picking, timing, cropping and resizing; folders, numbered files and films on standard input.

use image::{Rgba, RgbaImage};

use super::{png_info, seen};
use crate::{Folder, fixture, timeline};

/// A picture of 4x2 pixels in one grey.
fn ppm(grey: u8) -> Vec<u8> {
    [&b"P6 4 2 255 "[..], &[grey; 24]].concat()
}

/// The first pixel's red, and the delay, of each frame.
fn greys(file: &[u8]) -> Vec<(u8, u32)> {
    timeline(file).into_iter().map(|(pixels, delay)| (pixels[0][0], delay)).collect()
}

/// A folder with `a.gif`: twelve greys from 0, 50 ms each.
fn with_film() -> Folder {
    let folder = Folder::with(&[]);
    folder.pipe("convert - --fps 20 -o a.gif", &(0..12).flat_map(ppm).collect::<Vec<_>>()).ok();
    folder
}

#[test]
fn pages_speed_and_frame_rate_give_these_frames_for_these_times() {
    let folder = with_film();
    let cases: [(&str, &[(u8, u32)]); 5] = [
        ("--page 0,5,10-", &[(0, 50), (5, 50), (10, 50), (11, 50)]),
        ("--page 3,1-2", &[(3, 50), (1, 50), (2, 50)]),
        ("--page 0-1 --speed 0.5", &[(0, 100), (1, 100)]),
        ("--fps 5", &[(0, 200), (4, 200), (11, 200)]),
        ("--speed 2 --fps 10", &[(0, 100), (4, 100), (11, 100)]),
    ];
    for (flags, expected) in cases {
        for output in ["b.gif", "b.png"] {
            folder.run(&format!("convert a.gif {flags} -o {output}")).ok();
            assert_eq!(greys(&folder.read(output)), expected, "{flags} {output}");
        }
    }
}

#[test]
fn the_loop_count_is_the_number_of_plays() {
    let folder = with_film();
    for (plays, repeat, count) in
        [("3", gif::Repeat::Finite(2), 3), ("1", gif::Repeat::Finite(0), 1), ("forever", gif::Repeat::Infinite, 0)]
    {
        folder.run(&format!("convert a.gif --loop {plays} -o b.gif")).ok();
        assert_eq!(gif::DecodeOptions::new().read_info(&folder.read("b.gif")[..]).unwrap().repeat(), repeat);
        folder.run("convert b.gif -o c.png").ok();
        assert_eq!(png_info(&folder.read("c.png")).animation_control.unwrap().num_plays, count);
    }
}

#[test]
fn a_gif_that_would_be_too_fast_for_browsers_drops_frames_and_keeps_its_speed() {
    let folder = with_film();
    for flags in ["--delay 16.667ms", "--speed 3"] {
        folder.run(&format!("convert a.gif {flags} -o b.gif")).ok().says("2 of 12 frames are dropped");
        assert!(greys(&folder.read("b.gif")).iter().map(|frame| frame.1).eq([20; 10]));
    }
}

#[test]
fn a_gif_with_new_timing_is_no_larger_than_its_optimised_source() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.run("optimize bouncing.gif -O3 -o small.gif").ok();
    for flags in ["--delay 50", "--speed 0.5", "--loop 4", "--page 0-9"] {
        folder.run(&format!("convert small.gif {flags} -o b.gif")).ok();
        assert!(folder.read("b.gif").len() <= folder.read("small.gif").len(), "{flags}");
    }
}

#[test]
fn cropping_comes_first_and_a_palette_picture_is_enlarged_sharply() {
    let folder = Folder::with(&["bouncing.gif"]);
    let width = seen(&fixture("bouncing.gif")).width() as usize;
    folder.run("convert bouncing.gif --crop 30x20+7+5 --width 90 -o b.gif").ok();
    let enlarge = |pixels: Vec<[u8; 4]>| -> Vec<_> {
        (0..90 * 60).map(|at| pixels[(5 + at / 90 / 3) * width + 7 + at % 90 / 3]).collect()
    };
    let mut expected: Vec<_> = timeline(&fixture("bouncing.gif")).into_iter().map(|frame| enlarge(frame.0)).collect();
    expected.dedup();
    assert!(expected.len() > 1 && timeline(&folder.read("b.gif")).into_iter().map(|frame| frame.0).eq(expected));
}

#[test]
fn resizing_keeps_the_shape_and_no_hidden_colour_bleeds() {
    let folder = Folder::with(&[]);
    let pixel = |x, _| Rgba(if x < 41 { [200, 0, 0, 255] } else { [0, 255, 0, 0] });
    RgbaImage::from_fn(80, 40, pixel).save(folder.path("a.png")).unwrap();
    for (flags, size) in [("--width 20", (20, 10)), ("--height 60", (120, 60)), ("--width 30 --height 5", (10, 5))] {
        let result = seen(&folder.run(&format!("convert a.png {flags} --to png -o -")).ok().0.stdout).to_rgba8();
        assert_eq!(result.dimensions(), size);
        assert!(result.pixels().any(|pixel| !matches!(pixel[3], 0 | 255)));
        assert!(result.pixels().all(|pixel| pixel[3] == 0 || pixel[1] == 0));
    }
}

#[test]
fn resizing_only_what_changed_gives_what_resizing_each_frame_gives() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.run("convert bouncing.gif --width 37 -o film%02d.png").ok();
    for page in [1, 6, 13] {
        folder.run(&format!("convert bouncing.gif --page {page} --width 37 -o still.png")).ok();
        let [film, still] =
            [format!("film{page:02}.png"), "still.png".into()].map(|name| seen(&folder.read(name)).to_rgba8());
        assert!(film.iter().zip(still.iter()).all(|(a, b)| a.abs_diff(*b) <= 1));
    }
}

#[test]
fn numbered_files_come_back_from_their_folder_in_numeric_order() {
    let folder = with_film();
    folder.write("frames/notes.txt", b"no picture");
    folder.run("convert a.gif -o frames/f%d.png").ok().prints("12 pictures");
    assert_eq!(folder.run("convert frames --delay 50 -o b.gif").ok().stderr(), "");
    assert_eq!(greys(&folder.read("b.gif")), greys(&folder.read("a.gif")));
    folder.run("convert frames/f1.png frames/f10.png frames/f2.png --delay 50 -o c.gif").ok().says("numeric order");
}

#[test]
fn an_error_names_the_input_at_fault() {
    let folder = Folder::with(&[]);
    let colourful = RgbaImage::from_fn(20, 20, |x, y| Rgba([x as u8, y as u8, 0, 255]));
    colourful.save(folder.path("many.png")).unwrap();
    RgbaImage::from_pixel(20, 20, Rgba([1, 2, 3, 255])).save(folder.path("good.png")).unwrap();
    RgbaImage::from_pixel(20, 20, Rgba([1, 2, 3, 99])).save(folder.path("faint.png")).unwrap();
    for name in ["many.png", "faint.png"] {
        folder
            .run(&format!("convert good.png {name} good.png --quality 100 -o a.gif"))
            .exits(1)
            .says(&format!("error: {name}"));
    }
}

#[test]
fn an_edit_that_does_not_fit_says_why_and_writes_nothing() {
    let folder = with_film();
    for (flags, fact) in [
        ("--crop 4x2+1+0", "which is 4x2"),
        ("--width 0", "must be above 0"),
        ("--page 3-12", "it has 12"),
        ("--fps 0", "must be above 0"),
        ("--speed -1", "must be above 0"),
    ] {
        for output in ["b.gif", "b%d.png"] {
            assert!(!folder.run(&format!("convert a.gif {flags} -o {output}")).says(fact).0.status.success());
        }
    }
    assert_eq!(folder.files(), ["a.gif"]);
}

#[test]
fn a_film_keeps_its_running_time_and_its_even_pace() {
    let folder = with_film();
    folder.run("convert a.gif --fps 30 -o b.gif").ok();
    assert_eq!(greys(&folder.read("b.gif")), greys(&folder.read("a.gif")));
    folder.run("convert a.gif --delay 12.5 -o fast.png").ok();
    folder.run("convert fast.png --fps 50 -o b.gif").ok();
    assert!(greys(&folder.read("b.gif")).iter().map(|frame| frame.1).eq([20, 20, 20, 20, 20, 20, 30]));
}

#[test]
fn a_gifs_own_rate_keeps_every_frame_and_half_of_it_every_second_one() {
    let folder = Folder::with(&[]);
    for rate in [12, 15, 24, 30] {
        folder.pipe(&format!("convert - --fps {rate} -o a.gif"), &(0..60).flat_map(ppm).collect::<Vec<_>>()).ok();
        for step in [1, 2, 3] {
            folder.run(&format!("convert a.gif --fps {} -o b.gif", f64::from(rate) / step as f64)).ok();
            assert!(
                greys(&folder.read("b.gif"))
                    .iter()
                    .map(|frame| frame.0)
                    .eq((0..60 - step as u8).step_by(step).chain([59])),
                "{rate} {step}"
            );
        }
    }
}

/// Twelve frames, each for so many `milliseconds`.
fn apng_with_delay(milliseconds: u16) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 1, 1);
    encoder.set_animated(12, 0).unwrap();
    encoder.set_frame_delay(milliseconds, 1000).unwrap();
    let mut writer = encoder.write_header().unwrap();
    (0..12).for_each(|grey| writer.write_image_data(&[grey]).unwrap());
    writer.finish().unwrap();
    file
}

#[test]
fn an_apng_gets_no_delay_that_browsers_would_stretch() {
    let folder = with_film();
    folder.run("convert a.gif --speed 5 -o b.png").ok().says("6 of 12 frames are dropped");
    assert_eq!(greys(&folder.read("b.png")), [0, 2, 4, 6, 8, 11].map(|grey| (grey, 20)));
    assert_eq!(folder.run("convert a.gif --start 0.045 --end 0.16 -o b.png").ok().stderr(), "");
    assert_eq!(greys(&folder.read("b.png")), [(0, 11), (1, 44), (2, 50), (3, 11)]);
}

#[test]
fn short_delays_of_an_apng_play_as_in_browsers() {
    let folder = with_film();
    for (delay, flags, played) in [(5, "", 100), (1, "", 100), (10, "--speed 0.5", 200), (5, "--fps 20", 100)] {
        folder.write("fast.png", &apng_with_delay(delay));
        folder.run(&format!("convert fast.png {flags} -o b.gif")).ok().says("as browsers play them");
        assert!(greys(&folder.read("b.gif")).iter().map(|frame| frame.1).eq([played; 12]), "{delay} {flags}");
    }
}

#[test]
fn a_page_list_trims_a_folder_of_stills_whatever_their_padding() {
    let folder = Folder::with(&[]);
    for (grey, name) in (0..).zip(["f01", "f9", "f010", "f11", "f099"]) {
        folder.write(format!("in/{name}.ppm"), &ppm(grey));
    }
    folder.run("convert in --page 1-3 --fps 10 -o 100%done.gif").ok();
    assert_eq!(greys(&folder.read("100%done.gif")), [(1, 100), (2, 100), (3, 100)]);
    folder.run("convert in --page 0 -o first.png").ok().prints("1 picture,");
    folder.run("convert in/f9.ppm in/f11.ppm --page 0 -o both.tif").ok().prints("2 pictures");
}

#[test]
fn no_picture_of_an_input_folder_is_replaced() {
    let folder = with_film();
    folder.run("convert a.gif -o f%d.png").ok();
    let before = folder.read("f0.png");
    folder.run("convert . --fps 5 -o f0.png").exits(2).says("would replace an input");
    assert!(folder.read("f0.png") == before);
}

#[test]
fn timing_that_would_lose_frames_or_break_the_format_is_refused() {
    let folder = with_film();
    folder.run("convert a.gif --delay 0 --fps 10 -o b.png").exits(2).says("one frame");
    folder.run("convert a.gif --loop 2147483648 -o b.png").exits(1).says("--loop forever");
    assert_eq!(folder.files(), ["a.gif"]);
}

#[test]
fn a_picture_that_is_turned_upright_says_nothing_more_of_its_orientation() {
    let mut source = super::png_of(png::ColorType::Rgb, 8, |info| {
        info.exif_metadata = Some(b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"[..].into());
    });
    source.splice(33..33, super::chunk(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0<x tiff:Orientation='6'/>"));
    let output = Folder::with(&[]).pipe("convert - --crop 7x13 --to png -o -", &source).ok().says("XMP").0.stdout;
    assert!(seen(&output) == seen(&source).rotate90());
    assert!(png_info(&output).exif_metadata.is_none() && png_info(&output).utf8_text.is_empty());
}
