//! A result for each source.

use image::ImageFormat;

use super::{clip, file_of, seen, slide};
use crate::{Folder, fixture};

fn tree() -> Folder {
    let folder = Folder::with(&[]);
    folder.write("in/a.GIF", &fixture("bouncing.gif"));
    folder.write("in/b.png", &slide(80, 40, 9));
    folder.write("in/deep/c.tiff", &fixture("photo.tif"));
    folder.write("in/deep/d.y4m", &clip([64, 48], 10, 3, |frame, x, _| (frame + x) as u8));
    folder.write("in/notes.txt", b"no picture");
    folder
}

#[test]
fn each_source_keeps_its_format_and_its_place_and_a_video_becomes_a_gif() {
    let folder = tree();
    let reports = folder.run("convert -r in --out-dir out --width 32 --json").ok().says("4 converted").json();
    let outputs = ["out/a.GIF", "out/b.png", "out/deep/c.tiff", "out/deep/d.gif"];
    assert_eq!(folder.files()[5..], outputs);
    for (report, output) in reports.iter().zip(outputs) {
        assert_eq!((seen(&folder.read(output)).width(), &report["status"]), (32, &"converted".into()));
        let alone = folder.run(&format!(
            "convert {} --width 32 --to {} -o -",
            report["path"].as_str().unwrap(),
            report["format"].as_str().unwrap()
        ));
        assert!(alone.0.stdout == folder.read(output), "{output}");
    }
    folder.run("convert in --out-dir out").exits(1).says("add -r to convert");
}

#[test]
fn one_bad_file_stops_no_other_and_no_source_is_replaced() {
    let folder = tree();
    folder.write("in/e.jpg", &file_of(seen(&slide(8, 8, 9)), ImageFormat::Jpeg));
    folder.write("in/f.png", b"no picture");
    folder
        .run("convert -r in --out-dir out")
        .exits(1)
        .says("give --to")
        .says("in/f.png: not a")
        .prints("4 converted, 0 unchanged, 2 failed");
    folder.run("convert in/a.GIF --width 9 --out-dir in").exits(1).says("would replace an input");
    folder.write("in/b.gif", &fixture("dithered.gif"));
    folder.run("convert -r in --to gif --out-dir new").exits(2).says("would both be written");
    assert!(folder.read("in/a.GIF") == fixture("bouncing.gif") && !folder.path("new").exists());
}

#[test]
fn an_output_folder_inside_the_tree_takes_the_same_results_again_and_no_others() {
    let folder = tree();
    for command in ["convert -r in --width 32 --out-dir in/small", "optimize -r in --quality 60 --out-dir in/small"] {
        folder.run(command).ok();
        folder.run(command).ok();
        folder.write("in/small/a.GIF", &fixture("dithered.gif"));
        folder.run(command).exits(1).says("holds another image");
        assert_eq!(folder.read("in/small/a.GIF"), fixture("dithered.gif"));
        std::fs::remove_dir_all(folder.path("in/small")).unwrap();
    }
}

#[test]
fn a_result_under_a_new_name_replaces_no_other_file_beside_its_source() {
    let folder = Folder::with(&["photo.tif"]);
    folder.run("convert photo.tif --to png --out-dir .").ok();
    folder.run("convert photo.tif --to png --out-dir .").ok();
    folder.write("photo.png", b"another");
    folder.run("convert photo.tif --to png --out-dir .").exits(1).says("holds another image");
    assert_eq!(folder.read("photo.png"), b"another");
}
