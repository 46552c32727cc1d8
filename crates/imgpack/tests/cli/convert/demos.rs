//! The edits for demos: cuts, pauses, titles and overlays.

use image::{ImageFormat, Rgba, RgbaImage};

use super::{clip, delays, file_of, milliseconds, slide};
use crate::{Folder, timeline};

/// Three seconds at ten frames a second, as a video and as a GIF. A frame's grey is eight times its number.
fn counting() -> Folder {
    let folder = Folder::with(&[]);
    folder.write("a.y4m", &clip([16, 12], 10, 30, |frame, _, _| 8 * frame as u8));
    folder.run("convert a.y4m --quality 100 -o a.gif").ok();
    folder
}

fn numbers(file: &[u8]) -> Vec<u8> {
    timeline(file).iter().map(|(pixels, _)| pixels[0][0] / 8).collect()
}

#[test]
fn cuts_count_in_the_time_of_the_source() {
    let folder = counting();
    for source in ["a.y4m", "a.gif"] {
        let convert = |flags: &str| folder.run(&format!("convert {source} {flags} --quality 100 -o b.gif"));
        convert("--start 1 --duration 1.5 --cut 1.8-2.3,1.2-2").ok();
        assert_eq!(numbers(&folder.read("b.gif")), [10, 11, 23, 24]);
        // What is left of a frame may be too short to show, and is then added to the one before.
        assert_eq!(convert("--cut 0.21-2.85 --cut 2.9-").ok().stderr(), "");
        assert_eq!(
            (numbers(&folder.read("b.gif")), delays(&folder.read("b.gif"))),
            (vec![0, 1, 28], vec![100, 110, 50])
        );
        convert("--cut 5-6").exits(2).says("from 0.00 to 3.00 s");
        convert("--cut 0-").exits(2).says("leaves no frame");
        convert("--cut 2-1").exits(2).says("the earlier one first");
        convert("--duration 1 --end 2").exits(2).says("--duration cannot be used with --end");
    }
}

/// A terminal with noise. A letter is typed at each of the `typed` frames, and a cursor blinks behind the last one.
fn terminal(typed: &[usize], frame: usize, x: usize, y: usize) -> u8 {
    let letters = typed.iter().filter(|&&at| at <= frame).count();
    let idle = frame - typed.iter().copied().filter(|&at| at <= frame).max().unwrap_or(0);
    let is_letter = x / 8 < letters && x % 8 < 5 && (x + y).is_multiple_of(3);
    let is_cursor = x / 8 == letters && (idle / 5).is_multiple_of(2);
    let noise = fastrand::Rng::with_seed((frame * 1_000_000 + y * 1000 + x) as u64).u8(..9);
    // A key frame changes lone spots a little.
    let spot = if frame.is_multiple_of(10) && x / 4 == 30 && y / 4 == 20 { 14 } else { 0 };
    noise + spot + if (10..24).contains(&y) && (is_letter || is_cursor) { 220 } else { 20 }
}

#[test]
fn noise_and_a_blinking_cursor_are_a_pause_and_slow_typing_is_none() {
    let folder = Folder::with(&[]);
    for (typed, expected) in [(&[2, 4, 41, 43][..], 2600), (&[8, 16, 24, 32, 40, 48, 56, 64, 72], 8000), (&[], 1000)] {
        folder.write("a.y4m", &clip([160, 100], 10, 80, |frame, x, y| terminal(typed, frame, x, y)));
        folder.run("convert a.y4m --max-pause 1 -O1 -o a.png").ok();
        assert_eq!(milliseconds(&folder.read("a.png")), expected, "{typed:?}");
    }
    folder.run("convert a.y4m --max-pause 0 -o a.gif").exits(2).says("at least 20 ms");
}

#[test]
fn a_long_frame_is_a_pause_but_a_title_and_a_hold_are_not() {
    let folder = counting();
    folder.write("title.png", &slide(16, 12, 250));
    folder.run("convert a.gif --page 0,10,20 --delay 5s,0.5s,4s -o b.gif").ok();
    folder.run("convert b.gif --max-pause 1 --speed 2 -o c.gif").ok();
    assert_eq!(delays(&folder.read("c.gif")), [1000, 250, 1000]);
    folder.run("convert title.png b.gif --delay 3s --max-pause 1 --hold 2 -o c.gif").ok();
    assert_eq!(delays(&folder.read("c.gif")), [3000, 1000, 500, 2000]);
}

#[test]
fn a_delay_times_only_the_stills_among_clips() {
    let folder = counting();
    folder.write("title.png", &slide(16, 12, 250));
    folder.write("fast.y4m", &clip([16, 12], 60, 30, |frame, _, _| 8 * frame as u8));
    for (clip, expected) in [("a.gif", vec![100; 30]), ("a.y4m", vec![100; 30]), ("fast.y4m", vec![50; 10])] {
        folder.run(&format!("convert title.png {clip} title.png --delay 2s,3s --quality 100 -o b.gif")).ok();
        assert_eq!(delays(&folder.read("b.gif")), [vec![2000], expected, vec![3000]].concat());
    }
    for rate in ["", "--fps 5"] {
        folder.run(&format!("convert title.png a.gif {rate} -o b.gif")).ok().says("shows for 1 s; --delay");
        assert_eq!(milliseconds(&folder.read("b.gif")), 4000);
    }
    folder.run("convert a.gif a.y4m --delay 20ms -o b.gif").ok();
    assert_eq!(milliseconds(&folder.read("b.gif")), 1200);
}

#[test]
fn an_overlay_is_blended_where_and_when_it_is_asked() {
    let folder = counting();
    let logo = RgbaImage::from_fn(3, 2, |x, _| Rgba([255, 0, 0, [255, 128, 0][x as usize]]));
    folder.write("logo.png", &file_of(logo.clone(), ImageFormat::Png));
    let places = [("", [5, 4]), ("--place top-left", [0, 0]), ("--place 2,3", [2, 3]), ("--place bottom", [2, 4])];
    for (source, (place, [left, top])) in
        ["a.y4m", "a.gif --reverse", "a.gif --bounce", "a.gif"].into_iter().zip(places)
    {
        folder.run(&format!("convert {source} --width 8 -o plain.png")).ok();
        folder.run(&format!("convert {source} --width 8 --overlay logo.png {place} --during 0.5-1.25 -o b.png")).ok();
        let at = |name: &str, time: u32| {
            let mut end = 0;
            timeline(&folder.read(name)).into_iter().find(|(_, delay)| {
                end += delay;
                end > time
            })
        };
        for time in [490, 500, 1240, 1250, 2990] {
            let mut expected = RgbaImage::from_vec(8, 6, at("plain.png", time).unwrap().0.concat()).unwrap();
            if (500..1250).contains(&time) {
                image::imageops::overlay(&mut expected, &logo, left, top);
            }
            let shown = at("b.png", time).unwrap().0.concat();
            assert!(shown.iter().zip(expected.as_raw()).all(|(a, b)| a.abs_diff(*b) <= 1), "{source} at {time}");
        }
    }
    let convert = |flags: &str| folder.run(&format!("convert a.gif --overlay logo.png {flags}"));
    convert("--place 14,0 -o b.gif").exits(1).says("is 3x2, and does not fit at 14,0 in the result, which is 16x12");
    convert("--during 4-5 -o b.gif").exits(2).says("lasts 3.00 s");
    convert("--during 0.55-1.55 -o b.tif").ok();
    folder.run("info b.tif").ok().prints("30 pages");
    convert("--place middle -o b.gif").exits(2).says("top-left");
    convert("-o logo.png").exits(2).says("would replace an input");
    folder.run("convert logo.png --overlay a.gif -o b.gif").exits(1).says("a.gif: it has 30 pictures");
    folder.run("convert a.gif --overlay missing.png -o b.gif").exits(1).says("missing.png: cannot read");
}

#[test]
fn an_overlay_goes_on_the_picture_as_it_is_shown() {
    let folder = Folder::with(&[]);
    folder.write("logo.png", &slide(2, 1, 250));
    let mut sideways = std::io::Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut sideways).unwrap();
    let mut image = encoder.new_image::<tiff::encoder::colortype::Gray8>(4, 2).unwrap();
    image.encoder().write_tag(tiff::tags::Tag::Orientation, 6u16).unwrap();
    image.write_data(&[0; 8]).unwrap();
    folder.write("a.tif", sideways.get_ref());
    folder.run("convert a.tif --overlay logo.png -o b.gif").ok();
    let covered: Vec<bool> = timeline(&folder.read("b.gif"))[0].0.iter().map(|pixel| pixel[0] > 0).collect();
    assert_eq!(covered, [false, false, false, false, false, false, true, true]);
}
