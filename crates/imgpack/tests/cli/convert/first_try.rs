//! What is chosen where a request leaves it open, and what `info` and `verify` say of any source.

use image::{ImageFormat, Rgb, RgbImage};

use super::{clip, delays, file_of, seen, slide};
use crate::{Folder, fixture, timeline};

#[test]
fn a_gif_that_cannot_be_exact_gets_quality_90_unless_100_is_asked() {
    let folder = Folder::with(&["photo.png", "dithered.gif", "bouncing.gif"]);
    for source in ["photo.png", "dithered.gif --width 50"] {
        folder.run(&format!("convert {source} -o a.gif")).ok().prints("quality 90");
        folder.run(&format!("convert {source} --quality 90 -o b.gif")).ok();
        assert_eq!(folder.read("a.gif"), folder.read("b.gif"));
        for flags in ["", "--max-size 9M"] {
            folder.run(&format!("convert {source} --quality 100 {flags} -o c.gif")).exits(1).says("256 colours");
        }
    }
    assert!(!folder.path("c.gif").exists());
    assert!(!folder.run("convert bouncing.gif --rotate 90 -o a.gif").ok().stdout().contains("quality"));
}

#[test]
fn slides_of_several_sizes_are_padded_and_come_at_ten_a_second() {
    let folder = Folder::with(&[]);
    for (name, width, height) in [("s/0.png", 8, 4), ("s/1.png", 4, 6), ("s/2.png", 2, 2)] {
        folder.write(name, &slide(width, height, 20 * width as u8));
    }
    for output in ["a.gif", "a.png"] {
        folder.run(&format!("convert s -o {output}")).ok().prints("3 pictures of 8x6 (padded to one size) at 10 fps");
        let shown = timeline(&folder.read(output));
        assert_eq!(delays(&folder.read(output)), [100; 3]);
        assert_eq!(shown[2].0.iter().filter(|pixel| **pixel == [40, 40, 40, 255]).count(), 4);
        assert_eq!((shown[2].0[0], shown[2].0[2 * 8 + 3][3]), ([0; 4], 255));
    }
    folder.run("convert s --delay 2s,1s -o a.gif").ok();
    assert_eq!(delays(&folder.read("a.gif")), [2000, 1000, 1000]);
    folder.run("convert s --delay 1s,1s,1s,1s -o a.gif").exits(2).says("lists 4 times");
    folder.run("convert s --delay 2 -o a.gif").exits(2).says("such as 2s");
    folder.run("info s").ok().prints("folder, 8x4, 3 pictures");
}

#[test]
fn enlarged_pixel_art_stays_sharp_and_a_photograph_does_not() {
    let folder = Folder::with(&["photo.png"]);
    let sprite = RgbImage::from_fn(16, 16, |x, y| Rgb([(x * y % 3 * 100) as u8, (x % 2 * 200) as u8, 7]));
    folder.write("a.png", &file_of(sprite.clone(), ImageFormat::Png));
    for width in [128, 100, 24] {
        assert!(!folder.run(&format!("convert a.png --width {width} -o a.gif")).ok().stdout().contains("score"));
        let large = seen(&folder.read("a.gif")).to_rgb8();
        assert!(large.width() == width && large.pixels().all(|pixel| sprite.pixels().any(|own| own == pixel)));
    }
    folder.run("convert photo.png --width 200% -o b.png").ok();
    folder.run("convert photo.png --width 200% --filter lanczos -o c.png").ok();
    assert_eq!(folder.read("b.png"), folder.read("c.png"));
}

#[test]
fn a_size_may_be_a_share_and_need_not_enlarge() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.write("a.png", &slide(40, 20, 9));
    for (flags, size) in [
        ("--width 50%", (20, 10)),
        ("--crop 20x20 --height 150%", (30, 30)),
        ("--width 50% --height 100% --fit stretch", (20, 20)),
        ("--width 80 --no-enlarge", (40, 20)),
        ("--width 30 --height 30 --no-enlarge", (30, 15)),
        ("--width 30 --height 30 --fit cover --no-enlarge", (30, 20)),
        ("--width 80 --height 80 --fit cover --no-enlarge", (40, 20)),
        ("--width 80 --height 80 --fit pad --no-enlarge", (80, 80)),
    ] {
        folder.run(&format!("convert a.png {flags} -o b.png")).ok();
        assert_eq!(image::image_dimensions(folder.path("b.png")).unwrap(), size, "{flags}");
    }
    folder.run("convert a.png --width 0% -o b.png").exits(2).says("above 0");
    folder.run("convert a.png --width 50% --height 9 --fit pad -o b.png").exits(2).says("in pixels");
    folder.run("convert bouncing.gif --width 9000 --no-enlarge -o b.gif").ok();
    folder.run("verify bouncing.gif b.gif").ok();
}

#[test]
fn a_slip_is_told_its_way_out() {
    let folder = Folder::with(&["photo.png"]);
    folder.run("photo.png -o a.gif").exits(2).says("`imgpack convert photo.png -o OUT`");
    folder.run("convert photo.png -o a.webp").exits(2).says("WebP is read, but not written");
    folder.run("convert photo.png -o a.mp4").exits(2).says("MP4 is not written");
}

fn sliding(frame: usize, x: usize, y: usize) -> u8 {
    (128.0 + 90.0 * ((x + 3 * frame) as f64 / 5.0).sin() * (y as f64 / 7.0).cos()) as u8
}

#[test]
fn info_describes_what_convert_reads() {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &clip([48, 32], 30, 45, sliding));
    folder.write("a.jpg", &file_of(seen(&fixture("photo.png")).thumbnail_exact(30, 20).to_rgb8(), ImageFormat::Jpeg));
    folder.run("convert a.y4m --fps 10 -o a.png").ok();
    let run = folder.run("info a.y4m a.jpg a.png").ok().prints("a.y4m: video, 48x32, 45 frames, 30 fps, 1.50 s");
    run.prints("a.jpg: JPEG, 30x20, 1 picture").prints("a.png: PNG, 48x32, 15 frames, 10 fps, 1.50 s");
    let json = folder.pipe("info --json -", &folder.read("a.y4m")).ok().json().remove(0);
    assert_eq!((&json["format"], &json["fps"], &json["seconds"]), (&"video".into(), &30.0.into(), &1.5.into()));
}

#[test]
fn verify_scores_a_gif_against_its_source_whatever_frames_it_kept() {
    let folder = Folder::with(&["photo.png"]);
    folder.write("a.y4m", &clip([96, 64], 60, 60, sliding));
    let score = |source: &str| -> f64 {
        let line = folder.run(&format!("verify {source} a.gif")).exits(1).stdout();
        line.split("score ").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    for (source, flags) in [("a.y4m", ""), ("a.y4m", "--fps 7 --end 0.6"), ("a.y4m", "--fps 50"), ("photo.png", "")] {
        let report = folder.run(&format!("convert {source} {flags} --json -o a.gif")).ok().json().remove(0);
        assert!((score(source) - report["score"].as_f64().unwrap()).abs() < 4.0, "{source} {flags}");
    }
    folder.run("convert a.y4m --reverse -o a.gif").ok();
    assert!(score("a.y4m") < 40.0);
    folder.run("verify photo.png a.gif").exits(1).prints("96x64 in the other");
}
