//! `--quality`, `--max-size` and `--colors`.

use std::collections::HashSet;

use image::{ImageFormat, Rgba, RgbaImage};

use crate::{Folder, fixture, timeline};

fn png(picture: &RgbaImage) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// A folder with `photo.gif`, which has grain to lose.
fn with_photo() -> Folder {
    let folder = Folder::with(&["photo.tif"]);
    folder.run("convert photo.tif --quality 92 -o photo.gif").ok();
    folder
}

fn contains(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

#[test]
fn the_report_the_json_and_verify_give_the_score() {
    let folder = with_photo();
    folder.run("optimize photo.gif --quality 70 -o a.gif").ok().prints(", score ");
    let report = folder.run("optimize photo.gif --quality 70 -o b.gif --json -j1").ok().json().remove(0);
    assert!(folder.read("a.gif") == folder.read("b.gif"));
    assert!(folder.read("a.gif").len() < folder.read("photo.gif").len() * 2 / 3);
    let score = report["score"].as_f64().unwrap();
    assert!((68.5..72.0).contains(&score), "{score}");
    assert_eq!((&report["lossy"], &report["max_error"]), (&true.into(), &52.into()));
    folder.run("verify photo.gif a.gif").exits(1).prints("differ").prints(&format!("score {score:.1}"));
}

#[test]
fn metadata_and_bytes_after_the_trailer_stay() {
    let folder = with_photo();
    let mut source = folder.read("photo.gif");
    let ending = b"\x21\xfe\x07a brief\x00\x3btrailing";
    source.splice(source.len() - 1.., *ending);
    folder.write("a.gif", &source);
    folder.run("optimize a.gif --quality 60 -o b.gif").ok().prints("score");
    assert!(folder.read("b.gif").ends_with(ending));
    folder.run("optimize a.gif --quality 60 --strip metadata,unreferenced -o c.gif").ok().prints("score");
    assert!(!contains(&folder.read("c.gif"), b"a brief") && folder.read("c.gif").ends_with(b"\x00\x3b"));
}

#[test]
fn tiffs_and_quality_100_stay_lossless() {
    let folder = Folder::with(&["dithered.gif", "photo.tif"]);
    folder.run("optimize photo.tif --quality 20 --max-size 1k --out-dir out").ok().prints("lossless");
    folder.run("optimize dithered.gif --quality 100 --out-dir out").ok().prints("lossless");
    folder.run("verify photo.tif out/photo.tif").ok();
    folder.run("verify dithered.gif out/dithered.gif").ok();
}

#[test]
fn a_limit_is_met_or_the_file_stays_whole() {
    let folder = Folder::with(&["dithered.gif"]);
    let failure = folder.run("optimize dithered.gif --max-size 0.3kB --quality 70 --in-place").exits(1);
    failure.says("nothing fits in 300 bytes: the smallest found for quality 70 is").says("--width").says("--fps");
    assert!(folder.read("dithered.gif") == fixture("dithered.gif"));
    assert_eq!(folder.files(), ["dithered.gif"]);
    folder.run("optimize dithered.gif --max-size 16k --in-place").ok();
    assert!((14_400..=16_000).contains(&folder.read("dithered.gif").len()));
}

#[test]
fn wrong_flags_name_the_right_ones() {
    let folder = Folder::with(&["dithered.gif"]);
    let cases = [
        ("optimize dithered.gif -o a.gif --lossy", "--quality 80"),
        ("optimize --lossy=80 dithered.gif -o a.gif", "--quality 80"),
        ("optimize --lossy dithered.gif -o a.gif", "--quality 80"),
        ("optimize -O3 --lossy=80 dithered.gif", "--quality 80"),
        ("optimize dithered.gif -o a.gif --resize 100x100", "--width"),
        ("convert dithered.gif -o a.gif --resize-width 100", "--width"),
        ("optimize dithered.gif -o a.gif --quality 0", "--quality: expected a whole number from 1 to 100"),
        ("optimize dithered.gif -o a.gif --colors 1", "from 2 to 256"),
        ("optimize dithered.gif -o a.gif --max-size 2X", "500k"),
        ("optimize dithered.gif -o a.gif --quality 80 --keep-frames", "--keep-frames"),
        ("convert dithered.gif -o a.png --quality 80", "--quality is for GIF"),
    ];
    for (line, words) in cases {
        folder.run(line).exits(2).says(words);
    }
    assert_eq!(folder.files(), ["dithered.gif"]);
}

#[test]
fn full_colour_needs_loss_and_says_what_it_reached() {
    let folder = Folder::with(&["photo.tif"]);
    folder.run("convert photo.tif --quality 100 -o a.gif").exits(1).says("--quality 90");
    let report = folder.run("convert photo.tif --quality 80 -o a.gif --json").ok().json().remove(0);
    assert!((78.5..82.0).contains(&report["score"].as_f64().unwrap()));
    folder
        .run("convert photo.tif --quality 99 -o b.gif")
        .ok()
        .says("256 colours cannot reach quality 99; the result has score");
    assert!(folder.read("b.gif").len() > folder.read("a.gif").len());
    folder.run("optimize b.gif --colors 4 --quality 80 --dry-run").ok().says("4 colours cannot reach quality 80");
    folder.run("convert photo.tif --colors 8 --width 100 -o c.gif").ok();
    let colours: HashSet<[u8; 4]> = timeline(&folder.read("c.gif")).remove(0).0.into_iter().collect();
    assert_eq!(colours.len(), 8);
}

#[test]
fn a_film_with_soft_edges_is_cut_at_a_half() {
    let folder = Folder::with(&[]);
    let picture = |number: u32| {
        RgbaImage::from_fn(48, 32, |x, y| {
            let distance = (x as f32 - 14.0 - 5.0 * number as f32).hypot(y as f32 - 16.0);
            Rgba([5 * x as u8, 7 * y as u8, 40 * number as u8, (40.0 * (14.0 - distance)) as u8])
        })
    };
    (0..4).for_each(|number| folder.write(format!("film/{number}.png"), &png(&picture(number))));
    folder.run("convert film --fps 10 --quality 100 -o a.gif").exits(1).says("--quality 90");
    folder.run("convert film --fps 10 --loop 3 --quality 80 -o a.gif").ok().says("no partial alpha");
    let result = folder.read("a.gif");
    assert!(contains(&result, b"NETSCAPE2.0\x03\x01\x02\x00"));
    let shots = timeline(&result);
    assert_eq!(shots.len(), 4);
    for ((shown, delay), number) in shots.into_iter().zip(0..) {
        assert_eq!(delay, 100);
        for (shown, wanted) in shown.into_iter().zip(picture(number).pixels()) {
            assert_eq!(shown[3], if wanted[3] < 128 { 0 } else { 255 });
            assert!(shown[3] == 0 || (0..3).all(|channel| shown[channel].abs_diff(wanted[channel]) <= 52));
        }
    }
}

#[test]
fn an_edited_gif_is_lossy_only_if_that_pays() {
    let folder = with_photo();
    folder.write("bouncing.gif", &fixture("bouncing.gif"));
    folder.run("convert photo.gif --crop 150x120+0+0 -o exact.gif").ok();
    folder.run("convert photo.gif --crop 150x120+0+0 --quality 60 -o a.gif").ok().prints("score");
    assert!(folder.read("a.gif").len() < folder.read("exact.gif").len());
    folder.run("convert photo.gif --crop 150x120+0+0 --max-size 1M -o b.gif").ok().prints("lossless");
    assert!(timeline(&folder.read("b.gif")) == timeline(&folder.read("exact.gif")));
    folder.run("convert bouncing.gif --width 50 --speed 2 --quality 80 -o c.gif").ok().prints("score");
}

#[test]
fn only_in_place_makes_a_gif_lossy_over_itself() {
    let folder = Folder::with(&["dithered.gif"]);
    for destination in ["-o dithered.gif", "--out-dir ."] {
        folder.run(&format!("optimize dithered.gif --quality 50 {destination}")).exits(1).says("--in-place");
    }
    folder.run("optimize dithered.gif -q 80 --in-place").exits(2).says("--quality 80");
    assert!(folder.read("dithered.gif") == fixture("dithered.gif"));
}

#[test]
fn the_smallest_size_that_is_reported_can_be_had_and_a_tiff_above_the_limit_is_named() {
    let folder = Folder::with(&["bouncing.gif", "photo.tif"]);
    let message = folder.run("optimize bouncing.gif --max-size 1k -o a.gif").exits(1).stderr();
    let smallest: usize = message.split("found is ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    for limit in [smallest, smallest + smallest / 100] {
        folder.run(&format!("optimize bouncing.gif --max-size {limit} -o a.gif")).ok();
        assert!(folder.read("a.gif").len() <= limit);
    }
    folder.run("optimize photo.tif --max-size 5k -o a.tif").ok().says("larger than --max-size");
}

#[test]
fn a_gif_that_viewers_dispute_is_sent_to_convert() {
    let folder = Folder::with(&[]);
    let mut file = Vec::new();
    let mut encoder = gif::Encoder::new(&mut file, 4, 4, &[0, 0, 0, 9, 9, 9]).unwrap();
    // The index is beyond the palette.
    encoder.write_frame(&gif::Frame::from_indexed_pixels(4, 4, [3; 16], None)).unwrap();
    drop(encoder);
    folder.write("a.gif", &file);
    folder.run("optimize a.gif --quality 80 -o b.gif").ok().says("`imgpack convert` reads it as browsers show it");
}
