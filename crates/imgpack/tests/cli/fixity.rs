//! `verify --pixels` and `info --digest`.

use serde_json::Value;

use crate::Folder;

fn digest(folder: &Folder, name: &str) -> Value {
    folder.run(&format!("info --digest --json {name}")).ok().json()[0]["digest"].clone()
}

#[test]
fn pixels_are_the_same_in_any_format_and_layout() {
    let folder = Folder::with(&["dithered.gif", "bouncing.gif", "stack16.tif"]);
    for (source, flags, copy) in [
        ("dithered.gif", "", "a.png"),
        ("dithered.gif", "--cog --tile 64", "a.tif"),
        ("bouncing.gif", "", "a.png"),
        ("bouncing.gif", "", "a.gif"),
        ("stack16.tif", "--tile 32 --bigtiff", "a.tif"),
    ] {
        folder.run(&format!("convert {source} {flags} -o {copy}")).ok();
        folder.run(&format!("verify --pixels {source} {copy}")).ok().prints("same pixels");
        assert_eq!(digest(&folder, source), digest(&folder, copy), "{source} as {copy}");
    }
}

#[test]
fn any_other_pixel_shape_or_count_is_a_difference() {
    let folder = Folder::with(&["stack16.tif"]);
    folder.write("a.pgm", b"P5 2 1 255 ab");
    for (other, difference) in [
        (&b"P5 2 1 255 ac"[..], "picture 0 differs"),
        (b"P5 1 2 255 ab", "picture 0 is 2x1x4 uint8 in one and 1x2x4 uint8 in the other"),
        (b"P5 2 1 255 abP5 2 1 255 ab", "one has 1 pictures and the other 2"),
    ] {
        folder.write("b.pgm", other);
        folder.run("verify --pixels a.pgm b.pgm").exits(1).prints(difference);
        assert_ne!(digest(&folder, "a.pgm"), digest(&folder, "b.pgm"));
    }
    folder.write("cut.tif", &folder.read("stack16.tif")[..20_000]);
    folder.run("verify --pixels stack16.tif cut.tif").exits(1).says("cut.tif");
    folder.run("info --digest cut.tif").exits(1).says("cut off");
}

#[test]
#[ignore = "needs GDAL"]
fn the_manuals_python_gives_the_digest() {
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/tiff.md")).unwrap();
    let function = manual.split("```python\n").nth(1).unwrap().split("```").next().unwrap();
    let main = "import sys\nfrom osgeo import gdal\n\
        pages = [gdal.Open(name) for name in sys.argv[1:]]\n\
        print(digest(np.dstack([page.GetRasterBand(n + 1).ReadAsArray() for n in range(page.RasterCount)]) for page in pages))";
    let folder = Folder::with(&["photo.tif", "elevation.tif", "stack16.tif"]);
    folder.write("digest.py", format!("{function}\n{main}").as_bytes());
    let stack = "GTIFF_DIR:1:stack16.tif GTIFF_DIR:2:stack16.tif GTIFF_DIR:3:stack16.tif";
    for (name, pages) in [("photo.tif", "photo.tif"), ("elevation.tif", "elevation.tif"), ("stack16.tif", stack)] {
        assert_eq!(
            digest(&folder, name),
            folder.run_other(&format!("/usr/bin/python3 digest.py {pages}")).stdout().trim()
        );
    }
}

#[test]
fn one_file_is_told_what_modern_readers_would_save() {
    let folder = Folder::with(&["elevation.tif", "photo.tif"]);
    folder.run("optimize elevation.tif -o a.tif").ok().prints("--modern would save about");
    folder.run("optimize photo.tif -o a.tif").ok().prints("--modern would save about");
    assert!(!folder.run("optimize photo.tif --modern -o a.tif").ok().stdout().contains("--modern"));
}

#[test]
fn a_still_keeps_the_colour_of_its_transparent_pixels() {
    let folder = Folder::with(&[]);
    let palette: Vec<u8> = (0..=255).flat_map(|index| [255, index, 255 - index]).collect();
    for margin in [0, 30] {
        let index_at = |at: usize| if at / 40 < margin || at % 7 == 3 { 200 } else { (at % 3) as u8 };
        let frame = gif::Frame::from_indexed_pixels(40, 40, (0..1600).map(index_at).collect::<Vec<_>>(), Some(200));
        let mut file = Vec::new();
        gif::Encoder::new(&mut file, 40, 40, &palette).unwrap().write_frame(&frame).unwrap();
        folder.write("a.gif", &file);
        for level in ["-O1", "-O2", "-O3"] {
            folder.run(&format!("optimize a.gif {level} -o b.gif")).ok();
            folder.run("verify --pixels a.gif b.gif").ok();
            assert!(level == "-O1" || folder.read("b.gif").len() < file.len() / 2, "{margin} {level}");
        }
    }
}
