//! Trimming, reordering, turning, fitting and flattening.

use image::{DynamicImage, GenericImageView, GrayImage, ImageFormat, Luma, Rgba, RgbaImage};

use super::{file_of, milliseconds, png_of, seen};
use crate::{Folder, fixture, timeline};

/// A folder with `a.gif`, whose five frames of 100 ms have the greys 0, 10, 20, 30 and 40.
fn five_frames() -> Folder {
    let folder = Folder::with(&[]);
    for frame in 0..5 {
        folder.write(
            format!("in/{frame}.png"),
            &file_of(GrayImage::from_pixel(8, 6, Luma([10 * frame])), ImageFormat::Png),
        );
    }
    folder.run("convert in --delay 100 -o a.gif").ok();
    folder
}

#[test]
fn frames_come_in_the_order_and_for_the_time_that_is_asked() {
    let folder = five_frames();
    let cases: [(&str, &[u8], &[u32]); 7] = [
        ("--reverse", &[40, 30, 20, 10, 0], &[100; 5]),
        ("--bounce", &[0, 10, 20, 30, 40, 30, 20, 10], &[100; 8]),
        ("--start 0.15 --end 350ms", &[10, 20, 30], &[50, 100, 50]),
        ("--start 0.3 --hold 2", &[30, 40], &[100, 2000]),
        ("--page 3-1", &[30, 20, 10], &[100; 3]),
        ("--page 0-:2", &[0, 20, 40], &[100; 3]),
        ("--end 0.2 --speed 2 --reverse", &[10, 0], &[50; 2]),
    ];
    for (edit, greys, delays) in cases {
        for output in ["b.gif", "b.png"] {
            folder.run(&format!("convert a.gif {edit} -o {output}")).ok();
            let shown: (Vec<_>, Vec<_>) =
                timeline(&folder.read(output)).iter().map(|(pixels, delay)| (pixels[0][0], *delay)).unzip();
            assert_eq!(shown, (greys.to_vec(), delays.to_vec()), "{edit} {output}");
        }
    }
    folder.run("convert a.gif --start 9 -o c.gif").exits(2).says("0.50 s");
    folder.run("convert a.gif --start 0.3 --end 0.2 -o c.gif").exits(2).says("the end must come after the start");
    folder.run("convert in/0.png --hold 1 -o c.gif").exits(2).says("--delay or --fps");
}

#[test]
fn a_reversed_gif_is_lossless() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.run("convert bouncing.gif --reverse -o a.gif").ok();
    let mut expected = timeline(&fixture("bouncing.gif"));
    expected.reverse();
    assert!(timeline(&folder.read("a.gif")) == expected);
}

#[test]
fn pictures_are_turned_after_the_crop_and_then_mirrored() {
    let folder = Folder::with(&[]);
    let file = png_of(png::ColorType::Rgb, 8, |_| {});
    folder.write("a.png", &file);
    let source = seen(&file);
    let cases: [(&str, DynamicImage); 6] = [
        ("--rotate 90", source.rotate90()),
        ("--rotate 180", source.rotate180()),
        ("--rotate 270 --flip horizontal", source.rotate270().fliph()),
        ("--flip vertical", source.flipv()),
        ("--rotate 90 --crop 5x3+2+1", source.crop_imm(2, 1, 5, 3).rotate90()),
        ("--width 39 --filter nearest", source.resize(39, 21, image::imageops::Nearest)),
    ];
    for (edit, expected) in cases {
        folder.run(&format!("convert a.png {edit} -o b.png")).ok();
        assert!(seen(&folder.read("b.png")).to_rgb8() == expected.to_rgb8(), "{edit}");
    }
}

#[test]
fn a_picture_meets_a_frame_of_another_shape() {
    let folder = Folder::with(&[]);
    let thirds = GrayImage::from_fn(30, 10, |x, _| Luma([50 + 50 * (x / 10) as u8]));
    folder.write("a.png", &file_of(thirds, ImageFormat::Png));
    for (fit, height, corner) in [("inside", 4, 50), ("pad", 12, 255), ("cover", 12, 100), ("stretch", 12, 50)] {
        folder
            .run(&format!(
                "convert a.png --width 12 --height 12 --fit {fit} --filter nearest --background white -o b.png"
            ))
            .ok();
        let result = seen(&folder.read("b.png"));
        assert_eq!((result.dimensions(), result.get_pixel(0, 0)[0]), ((12, height), corner), "{fit}");
    }
}

#[test]
fn clips_of_different_shapes_and_timed_stills_are_joined() {
    let folder = five_frames();
    folder.run("convert a.gif --rotate 90 -o tall.gif").ok();
    folder.run("convert a.gif tall.gif --fit pad -o b.gif").ok();
    assert_eq!((seen(&folder.read("b.gif")).dimensions(), milliseconds(&folder.read("b.gif"))), ((8, 8), 1000));

    let mut still = Vec::new();
    let frame = gif::Frame { delay: 150, ..gif::Frame::from_rgb(8, 6, &[200; 8 * 6 * 3]) };
    gif::Encoder::new(&mut still, 8, 6, &[]).unwrap().write_frame(&frame).unwrap();
    folder.write("still.gif", &still);
    folder.run("convert a.gif still.gif -o c.gif").ok();
    assert_eq!(milliseconds(&folder.read("c.gif")), 2000);

    folder.run("convert still.gif -o card.png").ok();
    folder.run("convert a.gif card.png --hold 2s -o d.gif").ok();
    assert_eq!(milliseconds(&folder.read("d.gif")), 2500);
}

#[test]
fn soft_edges_are_blended_and_a_faint_thin_line_stays() {
    let folder = Folder::with(&[]);
    let alpha_at = |x| match x {
        3 => 100,
        8.. => 204,
        _ => 0,
    };
    folder.write("a.png", &file_of(RgbaImage::from_fn(12, 12, |x, _| Rgba([0, 0, 0, alpha_at(x)])), ImageFormat::Png));
    let row = |edit: &str| {
        folder.run(&format!("convert a.png {edit} -o b.gif")).ok();
        let result = seen(&folder.read("b.gif"));
        [0, 3, 10].map(|x| Some(result.get_pixel(x, 5)).filter(|pixel| pixel[3] == 255).map(|pixel| pixel[0]))
    };
    assert_eq!(row("--background white"), [Some(255), Some(155), Some(51)]);
    assert_eq!(row("--matte white"), [None, Some(155), Some(51)]);
    assert_eq!(row("--quality 90")[..2], [None, Some(0)]);
}

#[test]
fn a_fade_dissolves_and_is_scored_against_its_source() {
    let folder = Folder::with(&[]);
    let alphas = [255, 192, 128, 64, 32];
    for (number, alpha) in alphas.into_iter().enumerate() {
        let square = |x, y| Rgba([200, 30, 30, if (8..40).contains(&x) && (8..40).contains(&y) { alpha } else { 0 }]);
        folder.write(format!("{number}.png"), &file_of(RgbaImage::from_fn(48, 48, square), ImageFormat::Png));
    }
    let report =
        folder.run("convert 0.png 1.png 2.png 3.png 4.png --fps 5 --quality 90 --json -o a.gif").ok().json().remove(0);
    assert!(report["score"].as_f64().unwrap() < 60.0, "{report}");
    for (number, alpha) in alphas.into_iter().enumerate() {
        folder.run(&format!("convert a.gif --page {number} -o b.png")).ok();
        let opaque = seen(&folder.read("b.png")).to_rgba8().pixels().filter(|pixel| pixel[3] == 255).count();
        assert!(opaque.abs_diff(4 * usize::from(alpha)) <= 16, "{opaque} pixels for alpha {alpha}");
    }
}

#[test]
fn a_threshold_makes_a_page_for_group_4() {
    let folder = Folder::with(&[]);
    folder.write("a.png", &file_of(GrayImage::from_fn(256, 4, |x, _| Luma([x as u8])), ImageFormat::Png));
    folder.run("convert a.png --codec g4 -o b.tif").ok().says("--threshold");
    folder.run("convert a.png --codec g4 --threshold 100 -o b.tif").ok();
    let mut page = tiff::decoder::Decoder::new(std::io::Cursor::new(folder.read("b.tif"))).unwrap();
    let tags = [tiff::tags::Tag::Compression, tiff::tags::Tag::PhotometricInterpretation];
    assert_eq!(tags.map(|tag| page.get_tag_u32(tag).unwrap()), [4, 0]);
    folder.run("convert b.tif -o c.png").ok();
    assert_eq!([99, 100].map(|x| seen(&folder.read("c.png")).get_pixel(x, 0)[0]), [0, 255]);
}

#[test]
fn routine_remarks_are_for_the_json_and_for_those_who_ask() {
    let folder = five_frames();
    assert_eq!(folder.run("convert in --fps 30 -o b.gif").ok().stderr(), "");
    folder.run("convert in --fps 30 -o b.gif -v").ok().says("remark: b.gif: left out of the GIF: exact frame delays");
    let report = &folder.run("convert in --fps 30 -o b.gif --json").ok().json()[0];
    assert_eq!((report["remarks"].as_array().unwrap().len(), &report["warnings"]), (2, &report["remarks"]));
}

#[test]
fn a_folder_tells_its_order_and_what_it_leaves_out() {
    let folder = five_frames();
    folder.write("in/notes.txt", b"no picture");
    folder.write("in/Thumbs.db", b"\xD0\xCF");
    assert_eq!(folder.run("convert in --fps 5 -o b.gif").ok().stderr(), "");
    folder.run("convert in --fps 5 -o b.gif -v").ok().says("order: 0.png, 1.png, 2.png").says("as text: notes.txt");
    folder.write("in/5.mov", b"\0\0\0\x18ftypqt  ");
    folder.run("convert in --fps 5 -o b.gif").ok().says("that can be read: 5.mov");
    folder.write("in/6.HEIC", b"\0\0\0\x18ftypheic");
    folder.run("convert in --fps 5 -o b.gif").exits(1).says("6.HEIC").says("HEIF");
}

#[test]
fn frames_that_are_held_both_ways_are_all_upright() {
    let folder = Folder::with(&[]);
    for (name, samples, orientation) in [("in/1.png", [0, 255], 1), ("in/2.png", [255, 0], 3)] {
        let mut file = Vec::new();
        let mut writer = png::Encoder::new(&mut file, 2, 1).write_header().unwrap();
        let exif = [&b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0"[..], &[orientation], &[0; 6]].concat();
        writer.write_chunk(png::chunk::eXIf, &exif).unwrap();
        writer.write_image_data(&samples).unwrap();
        writer.finish().unwrap();
        folder.write(name, &file);
    }
    assert_eq!(folder.run("convert in --fps 2 -o a.png").ok().stderr(), "");
    assert!(crate::timeline(&folder.read("a.png")).iter().all(|(pixels, _)| [pixels[0][0], pixels[1][0]] == [0, 255]));
}
