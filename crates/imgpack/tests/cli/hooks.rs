//! Running in place again and again, as a commit hook does.

use crate::{FIXTURES, Folder, fixture};

/// The mark of version 1 for quality 80 and no limit on colours.
const MARK: &[u8] = b"\x21\xFF\x0BIMGPACK LOS\x03\x01\x50\x00\x00";

fn with_ending(gif: &[u8], extension: &[u8]) -> Vec<u8> {
    [&gif[..gif.len() - 1], extension, b";"].concat()
}

#[test]
fn a_second_run_changes_nothing() {
    let losses = ["--quality 80", "--colors 16", "--max-size 11k", "--quality 70 --strip metadata"];
    for flags in ["", "--min-saving 0", "-O1", "--codec lzw", "--careful", "--tile 32"].into_iter().chain(losses) {
        let folder = Folder::with(&FIXTURES);
        let optimize = |mode: &str| folder.run(&format!("optimize -r . {mode} {flags}"));
        optimize("--check").exits(1).prints("would change");
        assert!(FIXTURES.iter().all(|name| folder.read(name) == fixture(name)));
        optimize("--in-place").ok();
        let first = FIXTURES.map(|name| folder.read(name));
        optimize("--check").ok();
        optimize("--in-place").ok().prints("0 optimized");
        assert!(FIXTURES.map(|name| folder.read(name)) == first, "{flags}");
    }
}

#[test]
fn loss_in_place_leaves_a_mark_that_only_a_lower_quality_overrides() {
    let folder = Folder::with(&["dithered.gif"]);
    folder.write("stored.gif", &with_ending(&fixture("dithered.gif"), MARK));
    folder.run("optimize dithered.gif --quality 80 -o elsewhere.gif").ok();
    folder.run("optimize dithered.gif --quality 80 --in-place").ok().prints("score");
    assert_eq!(folder.read("dithered.gif"), with_ending(&folder.read("elsewhere.gif"), MARK));
    for flags in ["--quality 80 --in-place", "--quality 90 --strip metadata --in-place", "--quality 80 -o b.gif"] {
        folder.run(&format!("optimize stored.gif {flags}")).ok().prints("lossy already");
        assert!(crate::timeline(&folder.read("stored.gif")) == crate::timeline(&fixture("dithered.gif")));
    }
    folder.run("optimize stored.gif --quality 50 --in-place").ok().says("made lossy before, at quality 80");
    folder.run("optimize stored.gif --quality 50 --check").ok();
}

#[test]
fn a_small_saving_is_held_back_unless_something_else_was_ordered() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("a.gif", &with_ending(&fixture("bouncing.gif"), b"\x21\xFE\x02hi\x00"));
    folder
        .run("optimize a.gif photo.tif --min-saving 99% --in-place")
        .ok()
        .prints("2 unchanged: it would save less than 99%");
    folder.run("optimize photo.tif --min-saving 99% -o b.tif").ok();
    assert_eq!(folder.read("b.tif"), fixture("photo.tif"));
    for flags in ["a.gif --strip metadata", "a.gif --max-size 12k", "a.gif --colors 4", "photo.tif --codec lzw"] {
        folder.run(&format!("optimize {flags} --min-saving 99% --dry-run")).ok().prints(": optimized");
    }
    folder.run("optimize a.gif --check -q").exits(1).says("a.gif: would change");
    folder.run("optimize a.gif --check --min-saving 5").exits(2).says("such as 1%");
}

#[test]
fn a_small_tiff_is_settled_after_one_run_that_orders_a_layout() {
    let folder = Folder::with(&[]);
    let noise = (0..64 * 64u32).map(|at| (at.wrapping_mul(2_654_435_761).rotate_left(at % 29) >> 9) as u8);
    folder.write("noise.pgm", &b"P5 64 64 255 ".iter().copied().chain(noise).collect::<Vec<_>>());
    folder.write("flat.pgm", &[&b"P5 10 15 255 "[..], &[7; 150]].concat());
    for flags in ["--tile 16", "--bigtiff", "--tile 256 --codec lzw"] {
        folder.run("convert noise.pgm --codec none -o a.tif").ok();
        folder.run("convert flat.pgm --codec lzw -o b.tif").ok();
        folder.run(&format!("optimize a.tif b.tif --in-place {flags}")).ok();
        folder.run(&format!("optimize a.tif b.tif --check {flags}")).ok();
    }
}
