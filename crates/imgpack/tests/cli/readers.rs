//! What the user is told about readers, and the fax codecs against libtiff.

use imgpack_tiff::{NewPage, Tiff};
use tiff::tags::Tag;

use crate::Folder;

/// An uncompressed TIFF of one grey page.
fn grey_tiff(width: u32, bits: u16, samples: &[u8]) -> Vec<u8> {
    let height = samples.len() as u32 / (width * u32::from(bits)).div_ceil(8);
    let options = imgpack_tiff::Options { codec: Some(imgpack::Codec::None), ..Default::default() };
    let mut file = Vec::new();
    crate::create_tiff(&[NewPage::new(width, height, 1, bits, samples).unwrap()], &mut file, &options);
    file
}

/// One-bit rings, 3,001 pixels wide, with runs from one pixel to a whole row.
fn rings() -> Vec<u8> {
    let is_black = |x: usize, y: usize| x < 3001 && y % 50 != 7 && (y == 20 || (x * x + 90 * y * y) / 5000 % 2 == 1);
    let byte = |at: usize| (0..8).map(|bit| u8::from(is_black(at % 376 * 8 + bit, at / 376)) << (7 - bit)).sum();
    (0..376 * 200).map(byte).collect()
}

#[test]
fn a_batch_gives_each_warning_about_readers_once_and_tells_what_modern_would_add() {
    let folder = Folder::with(&["elevation.tif"]);
    let slope: Vec<u8> = (0..40_000u32).flat_map(|at| ((at * at / 30_000) as u16).to_le_bytes()).collect();
    for name in ["a.tif", "b.tif"] {
        folder.write(name, &grey_tiff(200, 16, &slope));
    }
    let run = folder.run("optimize -r . --dry-run").ok().prints("2 with a warning").prints("--modern would save about");
    assert_eq!((run.stdout() + &run.stderr()).matches("Java").count(), 1);
    let report = folder.run("optimize a.tif b.tif --dry-run --json").ok().json().remove(1);
    assert!(report["warnings"][0].as_str().unwrap().ends_with("Java ImageIO; --careful avoids it"));
    folder.run("optimize a.tif --dry-run").ok().says("Java");

    for flag in ["--careful", "--modern"] {
        let summary = folder.run(&format!("optimize -r . --dry-run {flag}")).ok().stdout();
        assert!(!summary.contains("Java") && !summary.contains("would save"), "{summary}");
    }
    folder.run("optimize a.tif --dry-run --careful --modern").exits(2);
    folder.run("optimize a.tif --dry-run --codec g4 --predictor horizontal").exits(2);
}

#[test]
fn compare_has_a_row_for_group_4_and_warns_only_of_misreading_if_modern() {
    let folder = Folder::with(&["elevation.tif"]);
    folder.write("rings.tif", &grey_tiff(3001, 1, &rings()));
    let report = folder.run("compare rings.tif --json").ok().json().remove(0);
    let row = report["rows"].as_array().unwrap().iter().find(|row| row["codec"] == "g4").unwrap();
    folder.run(row["command"].as_str().unwrap().strip_prefix("imgpack ").unwrap()).ok();
    assert_eq!(row["bytes"], folder.read("rings.packed.tif").len());

    folder.run("compare elevation.tif").ok().prints("misread by ImageJ");
    let modern = folder.run("compare elevation.tif --modern").ok().prints("float --modern").prints("misread by ImageJ");
    assert!(!modern.stdout().contains("refused"));
}

#[test]
fn convert_minds_the_program_that_wrote_its_source() {
    let folder = Folder::with(&[]);
    let slope: Vec<u8> = (0..40_000u32).flat_map(|at| ((at * at / 30_000) as u16).to_le_bytes()).collect();
    let options = imgpack_tiff::Options { codec: Some(imgpack::Codec::None), ..Default::default() };
    for (description, is_for_imagej) in [("a slope", false), ("ImageJ=1.53t\n", true), ("<OME ></OME>", true)] {
        let mut page = NewPage::new(200, 200, 1, 16, &slope).unwrap();
        page.set_tag(270, Some(imgpack_tiff::Value::text(description))).unwrap();
        let mut file = Vec::new();
        crate::create_tiff(&[page], &mut file, &options);
        folder.write("a.tif", &file);
        for flags in ["", "--crop 150x150+8+8", "--width 150 --modern"] {
            folder.run(&format!("convert a.tif {flags} -o b.tif")).ok();
            let mut result = tiff::decoder::Decoder::new(std::io::Cursor::new(folder.read("b.tif"))).unwrap();
            let coding = [Tag::Compression, Tag::Predictor].map(|tag| result.get_tag_u32(tag).unwrap_or(1));
            assert_eq!(coding == [8, 2], flags.contains("--modern") && !is_for_imagej, "{description} {flags}");
        }
    }
}

#[test]
#[ignore = "needs libtiff's tiffcp"]
fn fax_data_agrees_with_libtiff_in_both_directions() {
    let folder = Folder::with(&[]);
    folder.write("rings.tif", &grey_tiff(3001, 1, &rings()));
    let tiffcp = |line: &str| {
        let mut command = std::process::Command::new("tiffcp");
        assert!(command.current_dir(folder.path("")).args(line.split_whitespace()).status().unwrap().success());
    };
    let samples = |name: &str| {
        let file = folder.read(name);
        let tiff = Tiff::open(&file).unwrap();
        tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap().samples
    };
    for codec in ["g3:1d", "g3:2d", "g3:1d:fill", "g3:2d:fill", "g4"] {
        for layout in ["-r 200", "-r 13 -f lsb2msb", "-t -w 256 -l 64"] {
            tiffcp(&format!("-c {codec} {layout} rings.tif theirs.tif"));
            assert!(samples("theirs.tif") == rings(), "{codec} {layout}");
            folder.run("optimize theirs.tif -o ours.tif --codec g4").ok();
            tiffcp("-c none ours.tif plain.tif");
            assert!(samples("plain.tif") == rings(), "{codec} {layout}");
        }
    }
    tiffcp("-c g4 -r 200 rings.tif theirs.tif");
    folder.run("optimize rings.tif -o ours.tif --codec g4").ok();
    assert!(folder.read("ours.tif").len() <= folder.read("theirs.tif").len());
}
