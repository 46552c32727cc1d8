//! `info -r --digest --json` and `verify --manifest`.

use serde_json::Value;

use crate::{FIXTURES, Folder, fixture};

/// An archive, and its manifest as `m.jsonl`.
fn archive() -> Folder {
    let folder = Folder::with(&[]);
    FIXTURES.iter().for_each(|name| folder.write(format!("archive/{name}"), &fixture(name)));
    folder.write("archive/more/Größe <1>.TIFF", &fixture("photo.tif"));
    folder.write("archive/more/no extension", &fixture("bouncing.gif"));
    folder.write("archive/notes.txt", b"no image");
    folder.write("archive/photo.png", &fixture("photo.png"));
    folder.write("m.jsonl", folder.run("info -r archive --digest --json").ok().stdout().as_bytes());
    folder
}

fn with_text_replaced(file: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let at = file.windows(old.len()).position(|part| part == old).unwrap();
    [&file[..at], new, &file[at + old.len()..]].concat()
}

#[test]
fn it_lists_what_optimize_takes_and_holds_after_it() {
    let folder = archive();
    let listed: Vec<Value> = folder.run("info -r archive --json").ok().json();
    for flags in ["", "--modern --min-saving 0", "--tile 32 --bigtiff --codec lzw"] {
        let taken = folder.run(&format!("optimize -r archive --in-place --json {flags}")).ok().json();
        let names = |lines: &[Value]| {
            let mut names: Vec<String> =
                lines.iter().filter_map(|line| line["path"].as_str().map(Into::into)).collect();
            names.sort();
            names
        };
        assert_eq!(names(&listed), names(&taken));
        folder.run("verify --manifest m.jsonl").ok().prints("8 files: 8 the same");
    }
}

#[test]
fn each_file_that_differs_is_named() {
    let folder = archive();
    folder.write("archive/tiled.tif", &fixture("tiled.tif")[..300]);
    folder.write("archive/photo.tif", &with_text_replaced(&fixture("photo.tif"), b"Hills", b"Mills"));
    folder.run("convert archive/dithered.gif --flip vertical -o flipped.gif").ok();
    folder.write("archive/dithered.gif", &folder.read("flipped.gif"));
    std::fs::remove_file(folder.path("archive/stack16.tif")).unwrap();
    (folder.run("verify --manifest m.jsonl").exits(1))
        .prints("tiled.tif: unreadable")
        .prints("photo.tif: changed (metadata)")
        .prints("dithered.gif: changed (pixels")
        .prints("stack16.tif: missing")
        .prints("8 files: 4 the same, 2 changed, 1 missing, 1 unreadable");
}

#[test]
fn a_manifest_may_have_been_saved_again() {
    let folder = archive();
    let text = String::from_utf8(folder.read("m.jsonl")).unwrap();
    let windows = format!("\u{FEFF}{}\r\n", text.replace('\n', "\r\n"));
    let utf16 = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.trim_end().into(), text.replace('\n', "\r").into_bytes(), windows.into_bytes(), utf16] {
        folder.pipe("verify --manifest -", &saved).ok().prints("8 the same");
    }
    for (bad, cause) in [
        ("", "lists no file"),
        (&text[..40], "line 1 is no line of"),
        (r#"{"path":"a.tif"}"#, "line 1 has no digest"),
        (&text.replace(r#""manifest":1"#, r#""manifest":2"#), "needs a newer imgpack"),
    ] {
        folder.pipe("verify --manifest -", bad.as_bytes()).exits(2).says(cause);
    }
}

/// Users keep manifests for years, so these lines must hold for good.
#[test]
fn stored_manifests_hold() {
    let folder = Folder::with(&FIXTURES);
    for stored in [include_str!("manifests/0.jsonl"), include_str!("manifests/1.jsonl")] {
        folder.pipe("verify --manifest -", stored.as_bytes()).ok().prints("6 files: 6 the same");
    }
}

#[test]
fn a_map_is_changed_if_it_loses_its_world_file() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("photo.tfw", b"1\n0\n0\n-1\n10\n20\n");
    let manifest = folder.run("info -r . --digest --json").ok().stdout();
    let verify = || folder.pipe("verify --manifest -", manifest.as_bytes());
    verify().ok();
    folder.write("photo.tfw", b"1\n0\n0\n-1\n10\n21\n");
    verify().exits(1).prints("photo.tif: changed (a sidecar");
    std::fs::remove_file(folder.path("photo.tfw")).unwrap();
    verify().exits(1).prints("photo.tif: changed (a sidecar");
}
