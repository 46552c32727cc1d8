//! The same flags give the same pixels, whichever way the pictures arrive and however the file is made.

use std::collections::HashSet;

use image::{ImageBuffer, ImageFormat, Luma};

use super::{file_of, milliseconds, seen};
use crate::{Folder, Run, timeline};

/// A Y4M of grey frames at 30 a second, whose brightness `luma` gives by the number of a sample.
fn y4m(width: usize, height: usize, frames: usize, mut luma: impl FnMut(usize) -> u8) -> Vec<u8> {
    let mut file = format!("YUV4MPEG2 W{width} H{height} F30:1 Cmono XCOLORRANGE=FULL\n").into_bytes();
    for frame in 0..frames {
        file.extend(b"FRAME\n");
        file.extend((0..width * height).map(|at| luma(frame * width * height + at)));
    }
    file
}

fn noisy_video() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    y4m(320, 240, 12, |at| (at % 320 / 2) as u8 + random.u8(..96))
}

#[test]
fn levels_come_before_the_threshold_in_a_video_as_in_a_still() {
    let folder = Folder::with(&[]);
    folder.write("grey.y4m", &y4m(8, 8, 2, |_| 80));
    folder.write("grey.png", &file_of(ImageBuffer::from_pixel(8, 8, Luma([80u8])), ImageFormat::Png));
    for source in ["grey.y4m", "grey.png"] {
        folder.run(&format!("convert {source} --levels 0:100 --threshold 128 -o a.gif")).ok();
        assert!(seen(&folder.read("a.gif")).to_luma8().iter().all(|&grey| grey == 255), "{source}");
    }
}

#[test]
fn piped_pictures_get_the_pixels_of_named_ones() {
    let folder = Folder::with(&[]);
    let deep = file_of(ImageBuffer::from_fn(64, 48, |x, y| Luma([(x * 60 + y * 5) as u16])), ImageFormat::Png);
    folder.write("deep.png", &deep);
    for levels in ["--levels 0:4095", "--levels auto", ""] {
        for edit in ["--threshold 128", "--crop 30x20+5+5", "--width 40 --height 40 --fit pad"] {
            let flags = format!("--fps 1 {levels} {edit} --quality 100");
            folder.run(&format!("convert deep.png deep.png {flags} -o named.gif")).ok();
            folder.pipe(&format!("convert - {flags} -o piped.gif"), &deep.repeat(2)).ok();
            assert!(folder.read("named.gif") == folder.read("piped.gif"), "{flags}");
        }
    }
}

#[test]
fn a_deep_picture_is_stretched_whatever_follows_it_in_its_file() {
    let folder = Folder::with(&[]);
    let picture = b"P5 2 1 65535 \0\x10\0\x90";
    folder.write("whole.pgm", picture);
    folder.write("cut.pgm", &[&picture[..], b"P5 2 1 65535 x"].concat());
    folder.run("convert whole.pgm -o a.gif").ok();
    folder.run("convert cut.pgm --page 0 -o b.gif").ok();
    assert_eq!(folder.read("a.gif"), folder.read("b.gif"));
}

#[test]
fn a_gif_without_delays_keeps_its_time_in_a_browser_beside_a_video() {
    let folder = Folder::with(&[]);
    let mut file = Vec::new();
    let mut encoder = gif::Encoder::new(&mut file, 8, 8, &[9, 9, 9, 99, 99, 99]).unwrap();
    for index in [0, 1, 0] {
        encoder.write_frame(&gif::Frame::from_indexed_pixels(8, 8, [index; 64], None)).unwrap();
    }
    drop(encoder);
    folder.write("a.gif", &file);
    folder.write("b.y4m", &y4m(8, 8, 30, |at| (at / 64 * 8) as u8));
    folder.run("convert a.gif b.y4m -o c.gif").ok();
    assert_eq!(milliseconds(&folder.read("c.gif")), 1300);
}

#[test]
fn a_threshold_leaves_two_greys_in_a_gif_that_is_shrunk() {
    let folder = Folder::with(&[]);
    folder.pipe("convert - --max-size 12k --threshold 128 -o a.gif", &noisy_video()).ok();
    let file = folder.read("a.gif");
    let colours: HashSet<[u8; 4]> = timeline(&file).into_iter().flat_map(|(pixels, _)| pixels).collect();
    assert!(seen(&file).width() < 320);
    assert_eq!(colours, HashSet::from([[0, 0, 0, 255], [255; 4]]));
}

#[test]
fn shrinking_keeps_what_is_given_and_is_not_advised_twice() {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &noisy_video());
    folder.run("convert a.y4m --width 200 --fps 15 --max-size 40k --shrink -o a.gif").ok().prints("200x150 at 15 fps");
    let refusal = folder.run("convert a.y4m --max-size 2k --quality 90 -o b.gif").exits(1).says("a lower quality");
    assert!(!refusal.stderr().contains("--shrink"));
}

#[test]
fn a_large_stack_is_edited_without_temporary_space() {
    let plane = |number: usize| (0..1 << 20).map(|at| (at / 1024 * 7 + at % 1024 + number) as u16).collect::<Vec<_>>();
    let mut file = Vec::new();
    let mut encoder = imgpack::TiffEncoder::new(&mut file).level(imgpack::Level::Fast);
    (0..30).for_each(|number| encoder.add_page(1024, 1024, 1, &plane(number)).unwrap());
    encoder.finish().unwrap();

    let folder = Folder::with(&[]);
    folder.write("a.tif", &file);
    let mut command = folder.command("convert a.tif --rotate 180 -O1 -o b.tif".split(' '));
    command.env("TMPDIR", folder.path("absent"));
    Run::of(command, b"").ok();
    let pages = imgpack::read_tiff(&folder.read("b.tif")).unwrap();
    assert_eq!(pages.len(), 30);
    for (number, page) in pages.iter().enumerate() {
        assert!(page.samples_as::<u16>().unwrap().iter().rev().eq(&plane(number)), "page {number}");
    }
}
