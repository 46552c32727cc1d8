//! The commands of the README and the recipes, run as a reader would type them.

use std::path::{Path, PathBuf};
use std::process::Command;

use image::{Rgba, RgbaImage};

use crate::{Folder, Run, fixture};

/// Each file that the commands read, and the fixture that stands in for it.
const STAND_INS: [(&str, &str); 18] = [
    ("holiday/1.png", "photo.png"),
    ("holiday/2.tif", "tiled.tif"),
    ("offer.png", "photo.png"),
    ("button.png", "photo.png"),
    ("emoji/a.gif", "bouncing.gif"),
    ("assets/a.gif", "dithered.gif"),
    ("fixtures/photo.tif", "photo.tif"),
    ("fixtures/elevation.tif", "elevation.tif"),
    ("fixtures/bouncing.gif", "bouncing.gif"),
    ("recording.gif", "bouncing.gif"),
    ("photo.tif", "photo.tif"),
    ("map.tif", "tiled.tif"),
    ("stack.tif", "stack16.tif"),
    ("archive/a.tif", "photo.tif"),
    ("archive/b.TIF", "elevation.tif"),
    ("archive/more/c.tiff", "stack16.tif"),
    ("page1.png", "photo.png"),
    ("page2.png", "photo.png"),
];

/// The `imgpack` commands in the shell blocks of both pages, in order.
fn commands() -> Vec<String> {
    let mut commands = Vec::new();
    for page in ["README.md", "docs/recipes.md"] {
        let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(page)).unwrap();
        let blocks = text.split("```").filter(|block| block.starts_with("sh\n") || block.starts_with("console\n"));
        let lines = blocks.flat_map(str::lines).map(|line| line.trim_start_matches("$ "));
        let before = commands.len();
        commands.extend(lines.filter(|line| line.starts_with("imgpack ")).map(String::from));
        assert!(commands.len() >= before + 5, "{page} has lost its commands");
    }
    commands
}

/// `IMGPACK_BINARY` names another build to test, such as the one in an archive.
fn run_all(folder: &Folder, commands: impl Iterator<Item = String>) {
    let binary = std::env::var_os("IMGPACK_BINARY").map_or(env!("CARGO_BIN_EXE_imgpack").into(), PathBuf::from);
    for line in commands {
        println!("{line}");
        let mut shell = Command::new("sh");
        shell.current_dir(folder.path("")).arg("-c").arg(line.replacen("imgpack", "\"$0\"", 1)).arg(&binary);
        Run::of(shell, b"").ok();
    }
}

/// A disc with a soft edge, on nothing.
fn disc(centre: f32) -> RgbaImage {
    RgbaImage::from_fn(64, 48, |x, y| {
        let distance = (x as f32 - centre).hypot(y as f32 - 24.0);
        Rgba([200, 4 * y as u8, 40, (80.0 * (14.0 - distance)) as u8])
    })
}

#[test]
fn the_commands_on_images_work() {
    let folder = Folder::with(&[]);
    for (name, stand_in) in STAND_INS {
        folder.write(name, &fixture(stand_in));
    }
    disc(32.0).save(folder.path("sticker.png")).unwrap();
    disc(32.0).save(folder.path("logo.png")).unwrap();
    std::fs::create_dir(folder.path("frames")).unwrap();
    for step in 0..4 {
        disc(20.0 + 6.0 * step as f32).save(folder.path(format!("frames/{step}.png"))).unwrap();
    }
    run_all(&folder, commands().into_iter().filter(|line| !line.contains(".mp4") && !line.contains("balloon.gif")));

    assert_eq!(String::from_utf8(folder.read("manifest.jsonl")).unwrap().lines().count(), 3);
    assert!(folder.read("archive/a.tif").len() < fixture("photo.tif").len());
}

#[test]
#[ignore = "needs ffmpeg"]
fn the_commands_on_videos_work() {
    let folder = Folder::with(&[]);
    for name in ["balloon.mp4", "screen.mp4", "clip.mp4"] {
        folder.run_other(&format!("ffmpeg -v error -f lavfi -i testsrc2=s=160x120:r=10:d=3 {name}"));
    }
    disc(32.0).save(folder.path("title.png")).unwrap();
    disc(32.0).save(folder.path("caption.png")).unwrap();
    run_all(&folder, commands().into_iter().filter(|line| line.contains(".mp4") || line.contains("balloon.gif")));
    assert!(folder.read("emoji.gif").len() <= 128_000);
    assert_eq!(image::image_dimensions(folder.path("emoji.gif")).unwrap(), (128, 128));
}
