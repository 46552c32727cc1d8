use crate::{Folder, fixture, timeline};

const LOOP: &[u8] = b"\x21\xFF\x0BNETSCAPE2.0\x03\x01\x05\0\0";
const PROFILE: &[u8] = b"\x21\xFF\x0BICCRGBG1012\x04icc!\0";

fn count(file: &[u8], part: &[u8]) -> usize {
    file.windows(part.len()).filter(|window| *window == part).count()
}

/// The still fixture with `blocks` before its trailer, and `after` behind it.
fn gif_with(blocks: &[&[u8]], after: &[u8]) -> Vec<u8> {
    let still = fixture("dithered.gif");
    [&still[..still.len() - 1], &blocks.concat(), b";", after].concat()
}

#[test]
fn each_kind_goes_from_a_gif_only_when_it_is_named() {
    let folder = Folder::with(&[]);
    let metadata: [&[u8]; 2] = [b"\x21\xFE\x06secret\0", b"\x21\xFF\x0BXMP DataXMP\x06secret\0"];
    let source = gif_with(&[LOOP, metadata[0], PROFILE, LOOP, metadata[1], LOOP], b"appended");
    folder.write("a.gif", &source);
    for (kinds, expected) in
        [("metadata", [1, 0, 1, 1]), ("unreferenced", [3, 2, 1, 0]), ("unreferenced,metadata", [1, 0, 1, 0])]
    {
        folder.run(&format!("optimize a.gif -o b.gif --strip {kinds}")).ok().prints("stripped");
        let output = folder.read("b.gif");
        assert_eq!([LOOP, b"secret", PROFILE, b"appended"].map(|part| count(&output, part)), expected);
        assert!(timeline(&output) == timeline(&source));
        folder.run("verify a.gif b.gif").exits(1);
    }
    let report = folder.run("optimize a.gif --dry-run --json --strip metadata --strip unreferenced").json().remove(0);
    let expected = serde_json::json!({ "comments": 10, "repeated loop blocks": 38, "XMP": 22, "unreferenced": 8 });
    assert_eq!(report["stripped"], expected);
    folder.run("optimize a.gif --dry-run --strip all").exits(2);
}

#[test]
fn loop_blocks_that_disagree_stay_and_a_gif_that_cannot_shrink_is_still_stripped() {
    let folder = Folder::with(&[]);
    let other = b"\x21\xFF\x0BNETSCAPE2.0\x03\x01\x09\0\0";
    folder.write("a.gif", &gif_with(&[LOOP, other, LOOP], b"appended"));
    folder.run("optimize a.gif --in-place").ok();
    let tight = folder.read("a.gif");
    folder.run("optimize a.gif --in-place --strip metadata,unreferenced").ok();
    assert!(folder.read("a.gif") == tight[..tight.len() - 8]);
}

#[test]
fn a_stripped_batch_can_be_run_again_and_says_what_it_left() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("update.nef", &fixture("photo.tif"));
    for _ in 0..2 {
        let run = folder.run("optimize -r . --out-dir out --strip metadata").ok();
        run.prints("  stripped comments").says("update.nef: --strip metadata was not applied");
    }
}

#[test]
fn the_report_says_what_stayed_and_why() {
    let folder = Folder::with(&[]);
    let mut page = imgpack::tiff::NewPage::new(4, 4, 1, 8, &[7; 16]).unwrap();
    page.set_tag(270, Some(imgpack::tiff::Value::text("0.65 micrometers per sample"))).unwrap();
    let mut file = Vec::new();
    imgpack::tiff::create(&[page], &mut file, &Default::default()).unwrap();
    folder.write("a.tif", &file);
    folder.run("optimize a.tif --dry-run --strip metadata").ok().prints("kept the description (it may hold a scale");
    let report = folder.run("optimize a.tif --dry-run --strip metadata --json").ok().json().remove(0);
    assert_eq!(report["kept"], serde_json::json!({ "the description": "it may hold a scale, units or settings" }));
}
