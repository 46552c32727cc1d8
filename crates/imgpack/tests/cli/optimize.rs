use crate::{FIXTURES, Folder, fixture, timeline};

fn first_page(file: &[u8]) -> (String, [u32; 2]) {
    use tiff::tags::Tag;
    let mut decoder = tiff::decoder::Decoder::new(std::io::Cursor::new(file)).unwrap();
    let coding = [Tag::Compression, Tag::Predictor].map(|tag| decoder.get_tag_u32(tag).unwrap_or(1));
    (format!("{:?}", decoder.read_image().unwrap()), coding)
}

#[test]
fn every_fixture_shrinks_and_shows_the_same() {
    let folder = Folder::with(&FIXTURES);
    for name in FIXTURES {
        let mut sizes = vec![fixture(name).len()];
        for level in 1..=3 {
            let run = folder.run(&format!("optimize -O{level} --modern {name} -o out")).ok();
            assert_eq!(run.stdout().lines().count(), 1);
            let warning = "warning: elevation.tif: the float predictor is misread by ImageJ; --careful avoids it\n";
            assert_eq!(run.stderr(), if name == "elevation.tif" { warning } else { "" });
            let output = folder.read("out");
            if name.ends_with("gif") {
                assert!(timeline(&output) == timeline(&fixture(name)));
            } else {
                assert!(first_page(&output).0 == first_page(&fixture(name)).0);
            }
            folder.run(&format!("verify {name} out")).ok();
            sizes.push(output.len());
        }
        assert!(sizes.is_sorted_by(|a, b| a >= b) && sizes[2] < sizes[0], "{name}: {sizes:?}");
        assert_eq!(folder.read(name), fixture(name));
    }
}

#[test]
fn a_named_codec_and_predictor_are_used_even_if_the_file_grows() {
    let folder = Folder::with(&["stack16.tif"]);
    for (flags, coding) in [
        ("--codec none", [1, 1]),
        ("--codec lzw --predictor horizontal", [5, 2]),
        ("--codec deflate --predictor none", [8, 1]),
    ] {
        folder.run(&format!("optimize stack16.tif -o out {flags}")).ok();
        assert_eq!(first_page(&folder.read("out")).1, coding);
    }
    folder.run("optimize stack16.tif --dry-run --codec none").ok().prints("larger");
}

#[test]
fn an_unchanged_file_is_copied_with_its_reason() {
    let folder = Folder::with(&["photo.tif"]);
    folder.run("optimize photo.tif -o once").ok();
    let report = folder.run("optimize once -o twice --json").ok().json().remove(0);
    assert_eq!(folder.read("twice"), folder.read("once"));
    assert_eq!(
        (&report["status"], &report["format"], &report["output"]),
        (&"unchanged".into(), &"tiff".into(), &"twice".into())
    );
    assert!(report["reason"].is_string() && report["seconds"].is_f64() && report["bytes_in"] == report["bytes_out"]);
}

#[test]
fn raw_and_signed_files_are_known_by_name_and_magic_too() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("update.NEF", &fixture("photo.tif"));
    folder.write("olympus", b"IIRO\x08\0\0\0");
    folder.write("photo.c2pa", b"manifest");
    for (name, reason) in [("update.NEF", "camera raw"), ("olympus", "camera raw"), ("photo.tif", "C2PA")] {
        folder.run(&format!("optimize {name} -o out")).ok().prints(reason);
        assert_eq!(folder.read("out"), folder.read(name));
    }
}

#[test]
fn bad_input_names_its_cause_and_leaves_no_output() {
    let folder = Folder::with(&["photo.png"]);
    folder.write("empty.gif", b"");
    folder.write("cut.tif", &fixture("photo.tif")[..5000]);
    folder.write("cut.gif", &fixture("dithered.gif")[..50]);
    folder.write("camera.mpo", b"\xFF\xD8\xFF\xE2MPF\0II*\0");
    let before = folder.files();
    for (name, cause) in [
        ("photo.png", "a PNG"),
        ("camera.mpo", "a JPEG"),
        ("empty.gif", "empty"),
        ("cut.tif", "cut off"),
        ("cut.gif", "cut off"),
        ("absent", "cannot read"),
    ] {
        folder.run(&format!("optimize {name} -o out")).exits(1).says(name).says(cause);
    }
    assert_eq!(folder.files(), before);
}

#[test]
fn a_damaged_file_that_viewers_show_passes_with_a_warning() {
    let (folder, cut) = (Folder::with(&[]), &fixture("bouncing.gif")[..9000]);
    folder.write("cut.gif", cut);
    folder.run("optimize cut.gif -o out").ok().says("warning: cut.gif: byte");
    assert!(folder.read("out").ends_with(&cut[8950..]));
}

#[test]
fn wrong_usage_is_status_2() {
    let folder = Folder::with(&["photo.tif", "tiled.tif"]);
    for line in [
        "photo.tif",
        "photo.tif -o a --in-place",
        "photo.tif tiled.tif -o a",
        "photo.tif -o a -O4",
        "photo.tif -o a -j0",
        "photo.tif -o a --rows-per-strip 0",
        "photo.tif -o a --codec none --predictor float",
        "- --in-place",
    ] {
        folder.run(&format!("optimize {line}")).exits(2);
    }
    assert_eq!(folder.files().len(), 2);
}

#[test]
fn pipes_carry_the_image_and_the_report_goes_to_standard_error() {
    let folder = Folder::with(&["photo.tif", "bouncing.gif"]);
    for name in ["photo.tif", "bouncing.gif"] {
        folder.run(&format!("optimize {name} -o out")).ok();
        assert!(folder.pipe("optimize - -o -", &fixture(name)).ok().says("optimized").0.stdout == folder.read("out"));
    }
}

#[test]
fn an_output_that_is_named_for_another_format_points_to_convert() {
    let folder = Folder::with(&["photo.tif"]);
    folder.run("optimize photo.tif -o b.png").exits(1).says("would be a TIFF").says("imgpack convert");
    folder.run("optimize photo.tif -o b.MP4").exits(1).says("its name ends in .MP4");
    assert_eq!(folder.files(), ["photo.tif"]);
}
