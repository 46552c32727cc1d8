//! Films in a pipe, and what is chosen for a video. None needs ffmpeg.

use image::{GenericImageView, ImageFormat, Rgb, RgbImage};

use super::{file_of, milliseconds, seen};
use crate::{Folder, Run, timeline};

/// A grey Y4M. `level` is given the frame, the column and the row.
fn y4m([width, height]: [usize; 2], rate: &str, frames: usize, level: impl Fn(usize, usize, usize) -> u8) -> Vec<u8> {
    let mut file = format!("YUV4MPEG2 W{width} H{height} F{rate} Ip A1:1 Cmono XCOLORRANGE=FULL\n").into_bytes();
    for frame in 0..frames {
        file.extend(b"FRAME\n");
        file.extend((0..width * height).map(|at| level(frame, at % width, at / width)));
    }
    file
}

fn waves(frame: usize, x: usize, y: usize) -> u8 {
    (128.0 + 100.0 * ((x + 2 * frame) as f64 / 7.0).sin() * ((y + frame) as f64 / 9.0).cos()) as u8
}

#[test]
fn concatenated_pictures_are_a_film() {
    let folder = Folder::with(&[]);
    for format in [ImageFormat::Png, ImageFormat::Jpeg, ImageFormat::Bmp, ImageFormat::Pnm] {
        let stream = [0, 100, 200].map(|grey| file_of(RgbImage::from_pixel(16, 16, Rgb([grey; 3])), format)).concat();
        folder.pipe("convert - --fps 10 -o a.gif", &stream).ok();
        let shown: Vec<_> =
            timeline(&folder.read("a.gif")).iter().map(|(pixels, delay)| (pixels[0][0], *delay)).collect();
        assert_eq!(shown, [(0, 100), (100, 100), (200, 100)], "{format:?}");
        folder.pipe("convert - --fps 10 -o b.gif", &stream[..stream.len() - 9]).exits(1).says("cut off");
    }
}

#[test]
fn a_video_keeps_its_time_at_an_even_rate_of_at_most_25() {
    let folder = Folder::with(&[]);
    for (rate, frames, chosen) in [("24:1", 24, "24"), ("30000:1001", 30, "15"), ("50:1", 50, "25"), ("60:1", 60, "20")]
    {
        let run = folder.pipe("convert - -o a.gif", &y4m([32, 24], rate, frames, waves)).ok();
        assert_eq!(run.prints(&format!("32x24 at {chosen} fps, quality 80")).stderr(), "");
        assert_eq!(milliseconds(&folder.read("a.gif")), 1000, "{rate}");
    }
    let video = y4m([32, 24], "60:1", 60, waves);
    folder.pipe("convert - --fps 30 --quality 90 --start 0.5 -o a.gif", &video).ok().prints("at 30 fps, quality 90");
    assert_eq!(milliseconds(&folder.read("a.gif")), 500);
    folder.pipe("convert - -o a.png", &video).ok().prints("60 pictures");
    folder.pipe("convert - -o b.gif", &video[..video.len() - 5]).exits(1).says("cut off");
}

#[test]
fn a_large_video_is_made_smaller_unless_a_size_is_named() {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &y4m([1600, 1200], "10:1", 1, |_, _, _| 9));
    for (edit, size) in [("", (800, 600)), ("--width 1000", (1000, 750))] {
        folder.run(&format!("convert a.y4m {edit} -o a.gif")).ok();
        assert_eq!(seen(&folder.read("a.gif")).dimensions(), size);
    }
}

#[test]
fn a_size_limit_is_met_by_what_was_not_named() {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &y4m([160, 120], "20:1", 20, waves));
    folder.run("convert a.y4m --quality 75 -o whole.gif").ok();
    let limit = folder.read("whole.gif").len() as u64 * 55 / 100;
    let fit =
        |flags: &str| folder.run(&format!("convert {flags} --max-size {limit} --json -o a.gif")).ok().json().remove(0);
    let free = fit("a.y4m");
    assert!((limit * 8 / 10..=limit).contains(&free["bytes_out"].as_u64().unwrap()), "{free}");
    assert!(free["score"].as_f64().unwrap() > 73.0, "{free}");
    assert_eq!(milliseconds(&folder.read("a.gif")), 1000);
    let smooth = fit("a.y4m --fps 20");
    assert!(smooth["chosen"]["fps"] == 20.0 && smooth["chosen"]["width"].as_u64().unwrap() < 160, "{smooth}");
    let narrow = fit("a.y4m --width 160");
    assert_eq!((&narrow["chosen"]["width"], &narrow["chosen"]["fps"]), (&160.into(), &10.0.into()));
    assert!(fit("whole.gif")["chosen"].is_null());
    let shrunk = fit("whole.gif --shrink");
    assert!(shrunk["chosen"].is_object() && shrunk["score"].as_f64().unwrap() > 73.0, "{shrunk}");
}

#[test]
fn a_screen_gives_up_frames_before_pixels() {
    let folder = Folder::with(&[]);
    let window = |frame: usize, x: usize, y: usize| {
        let is_ink = y < 30 && fastrand::Rng::with_seed((frame * 100_000 + y * 200 + x) as u64).bool();
        if is_ink { 0 } else { 255 }
    };
    folder.write("a.y4m", &y4m([160, 120], "20:1", 24, window));
    folder.run("convert a.y4m -o whole.gif").ok();
    let limit = folder.read("whole.gif").len() * 4 / 10;
    let report = &folder.run(&format!("convert a.y4m --max-size {limit} --json -o a.gif")).ok().json()[0];
    assert!(report["chosen"]["width"] == 160 && report["chosen"]["fps"].as_f64().unwrap() < 10.0, "{report}");
}

#[test]
fn a_noisy_screen_takes_any_quality() {
    let folder = Folder::with(&[]);
    // Flat, with text that a video codec has smeared differently in each frame.
    let window = |frame: usize, x: usize, y: usize| {
        let ink = if (x / 2 + y / 3).is_multiple_of(3) { 40 } else { 220 };
        let smear = fastrand::Rng::with_seed((frame * 100_000 + y * 200 + x) as u64).u8(..8);
        if y < 30 { ink + smear } else { 255 }
    };
    folder.write("a.y4m", &y4m([160, 120], "20:1", 24, window));
    let sizes = [75, 80, 97].map(|quality| {
        let report = &folder.run(&format!("convert a.y4m --quality {quality} --json -o a.gif")).ok().json()[0];
        assert!(report["score"].as_f64().is_none_or(|score| score > f64::from(quality) - 3.0), "{report}");
        folder.read("a.gif").len()
    });
    assert!(sizes[0] < sizes[2], "{sizes:?}");
}

#[test]
fn without_ffmpeg_a_video_fails_with_how_to_get_it() {
    let folder = Folder::with(&[]);
    folder.write("a.mp4", b"\0\0\0\x20ftypisom\0\0\0\0");
    let mut command = folder.command(["convert", "a.mp4", "-o", "a.gif"]);
    command.env("IMGPACK_FFMPEG", folder.path("absent"));
    Run::of(command, b"").exits(1).says("apt install ffmpeg");
    assert_eq!(folder.files(), ["a.mp4"]);
}
