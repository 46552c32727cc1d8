//! Under any limit on memory, a command does its work or says that it needs more.

use imgpack_tiff::NewPage;

use crate::{FIXTURES, Folder, fixture};

/// In megabytes. The last is enough for every line.
const CAPS: [u64; 12] = [40, 55, 70, 90, 110, 140, 180, 240, 320, 440, 640, 1000];

/// Runs each line under rising caps, until it has succeeded under two in a row.
fn sweep(folder: &Folder, lines: &[&str]) {
    let mut refusals = 0;
    for (line, limit) in lines.iter().flat_map(|line| [(line, "-v"), (line, "-d")]) {
        let mut successes = 0;
        for cap in CAPS {
            let run = folder.shell(&format!("ulimit {limit} {cap}000; imgpack {line} > /dev/null"));
            let is_refused = run.0.status.code() == Some(1) && run.stderr().contains(" MB of memory, and ");
            assert!(run.0.status.success() || is_refused, "{line} under {limit} {cap} MB: {}", run.stderr());
            refusals += usize::from(is_refused);
            successes = if is_refused { 0 } else { successes + 1 };
            if successes == 2 {
                break;
            }
        }
        assert!(successes > 0, "{line} is refused even with {limit} of a gigabyte");
    }
    assert!(refusals > 0, "no cap was low enough to test anything");
}

/// Frames of one pixel, which is black and white by turns.
fn gif_of_frames(count: usize) -> Vec<u8> {
    let frame = |code: u8| [b"\x21\xF9\x04\0\x02\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02", &[code, 1, 0][..]].concat();
    [b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xFF\xFF\xFF", &[frame(0x44), frame(0x4C)].concat().repeat(count / 2)[..], b";"]
        .concat()
}

fn tiff_of_pages(count: usize) -> Vec<u8> {
    let page = NewPage::new(1, 1, 1, 8, &[7]).unwrap();
    let mut file = Vec::new();
    crate::create_tiff(&vec![page; count], &mut file, &Default::default());
    file
}

#[test]
fn each_command_on_ordinary_files() {
    let folder = Folder::with(&FIXTURES);
    folder.write("wide.ppm", &[b"P6 2000 1500 255 ", &fixture("photo.tif").repeat(200)[..9_000_000]].concat());
    folder.write("text", &fixture("photo.tif").repeat(4)[8..100_000]);
    let lines = [
        "optimize -r . -j16 --dry-run -O1",
        "optimize bouncing.gif --dry-run --quality 80 -O1",
        "convert wide.ppm --rotate 90 -O1 -o out/a.tif",
        "convert wide.ppm --width 100 --quality 80 -O1 -o out/a.gif",
        "convert stack16.tif -o out/%d.png",
        "verify photo.tif photo.tif",
        "verify --pixels wide.ppm wide.ppm",
        "info --digest --json bouncing.gif wide.ppm",
        "compare dithered.gif",
        "trace lzw text --json",
        "trace lz77 text",
        "trace image dithered.gif --heatmap out/a.png",
        "stream encode --format gzip -O1 < wide.ppm",
    ];
    folder.write("out/empty", b"");
    sweep(&folder, &lines);
}

#[test]
fn many_frames_pages_and_blocks() {
    let folder = Folder::with(&[]);
    folder.write("frames.gif", &gif_of_frames(30_000));
    folder.write("pages.tif", &tiff_of_pages(15_000));
    let still = fixture("dithered.gif");
    folder.write("comments.gif", &[&still[..still.len() - 1], &b"\x21\xFE\x01a\0".repeat(200_000), b";"].concat());
    let lines = [
        "convert frames.gif -O1 -o a.tif",
        "convert frames.gif --reverse -O1 -o a.gif",
        "info frames.gif pages.tif --json",
        "optimize pages.tif --dry-run -O1",
        "convert pages.tif --flip vertical -O1 -o a.tif",
        "optimize comments.gif --dry-run -O1",
    ];
    sweep(&folder, &lines);
}

#[test]
fn a_batch_goes_on_after_a_file_that_does_not_fit() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("many.tif", &tiff_of_pages(60_000));
    let run = folder.shell("ulimit -v 120000; imgpack optimize many.tif photo.tif --out-dir out").exits(1);
    run.says("many.tif: it needs about").says("MB are available").prints("1 optimized");
}
