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
fn a_video_ends_on_its_last_frame() {
    let video = y4m([8, 8], "30:1", 60, |frame, _, _| 4 * frame as u8);
    for flags in ["--hold 2", "--fps 5", "--loop 1", "--speed 3", "--fps 0.1"] {
        let run = Folder::with(&[]).pipe(&format!("convert - {flags} --quality 100 --to gif -o -"), &video).ok();
        let greys: Vec<u8> = timeline(&run.0.stdout).iter().map(|(pixels, _)| pixels[0][0]).collect();
        assert_eq!([greys[0], greys[greys.len() - 1]], [0, 236], "{flags}");
    }
}

#[test]
fn stills_are_taken_at_their_times_and_the_last_frame_follows_them() {
    let folder = Folder::with(&[]);
    folder.pipe("convert - --fps 1 -o f%d.png", &y4m([8, 8], "30:1", 60, |frame, _, _| frame as u8)).ok();
    let greys: Vec<u8> = folder.files().iter().map(|name| seen(&folder.read(name)).get_pixel(0, 0)[0]).collect();
    assert_eq!(greys, [0, 30, 59]);
}

#[test]
fn a_y4m_has_the_colours_and_the_rate_that_ffmpeg_gives_it() {
    let folder = Folder::with(&[]);
    let green = |[width, height]: [usize; 2]| {
        let planes = [vec![128; width * height], vec![79; width * height / 4], vec![65; width * height / 4]];
        let frame = [b"FRAME\n".to_vec(), planes.concat()].concat();
        [format!("YUV4MPEG2 W{width} H{height} F0:0\n").into_bytes(), frame.repeat(2)].concat()
    };
    assert_eq!(folder.pipe("convert - -o a.png", &green([800, 600])).ok().stderr(), "");
    assert_eq!(seen(&folder.read("a.png")).get_pixel(9, 9).0, [30, 201, 32, 255]);
    assert_eq!(milliseconds(&folder.read("a.png")), 80);
    folder.pipe("convert - --fps 10 --width 8 -o a.png", &green([1280, 720])).ok().says("taken as BT.601");
    assert_eq!(milliseconds(&folder.read("a.png")), 200);
}

#[test]
fn deep_video_stays_deep() {
    let video = [&b"YUV4MPEG2 W2 H1 F5:1 Cmono16\nFRAME\n"[..], &[1, 0, 0, 8]].concat();
    let converted =
        |flags: &str| seen(&Folder::with(&[]).pipe(&format!("convert - {flags} -o -"), &video).ok().0.stdout);
    assert_eq!(converted("--to png").into_luma16().into_raw(), [1, 2048]);
    assert_eq!(converted("--levels 0:4095 --quality 100 --to gif").into_luma8().into_raw(), [0, 128]);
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
    // At its own width and rate, a GIF that is lossy already has less to give.
    let plain = folder.run(&format!("convert whole.gif --max-size {} --json -o a.gif", limit * 13 / 11)).ok().json();
    assert!(plain[0]["chosen"].is_null());
    let shrunk = fit("whole.gif --shrink");
    assert!(shrunk["chosen"].is_object() && shrunk["score"].as_f64().unwrap() > 73.0, "{shrunk}");
}

#[test]
fn a_video_with_room_to_spare_keeps_its_own_rate() {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &y4m([160, 120], "30:1", 30, waves));
    folder.run("convert a.y4m -o a.gif").ok().prints("160x120 at 15 fps");
    folder.run("convert a.y4m --max-size 8M -o a.gif").ok().prints("160x120 at 30 fps");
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

#[test]
#[cfg(target_os = "linux")]
fn an_ffmpeg_that_hangs_ends_when_we_do() {
    use std::io::Read;
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::with(&[]);
    folder.write("a.mp4", b"\0\0\0\x20ftypisom\0\0\0\0");
    assert!(std::process::Command::new("mkfifo").arg(folder.path("alive")).status().unwrap().success());
    for name in ["ffmpeg", "ffprobe"] {
        // Its child holds the pipe open for as long as it lives, and says so if that is to its own end.
        folder.write(name, b"#!/bin/sh\n(sleep 20; echo survived) > alive\n");
        std::fs::set_permissions(folder.path(name), std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let mut command = folder.command(["convert", "a.mp4", "-o", "a.gif"]);
    let mut imgpack = command.env("IMGPACK_FFMPEG", folder.path("ffmpeg")).spawn().unwrap();
    let mut alive = std::fs::File::open(folder.path("alive")).unwrap();
    imgpack.kill().unwrap();
    imgpack.wait().unwrap();
    assert_eq!(alive.read(&mut [0]).unwrap(), 0);
}
