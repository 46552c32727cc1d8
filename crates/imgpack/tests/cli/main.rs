//! The binary, end to end.

#[cfg(unix)]
mod access;
mod batch;
mod compare;
mod convert;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod faults;
mod fixity;
mod hooks;
mod inspect;
mod lossy;
mod manifest;
#[cfg(unix)]
mod manual;
#[cfg(target_os = "linux")]
mod memory;
mod optimize;
mod readers;
#[cfg(unix)]
mod safety;
mod stream;
mod strip;
mod trace;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

const FIXTURES: [&str; 6] = ["bouncing.gif", "dithered.gif", "elevation.tif", "photo.tif", "stack16.tif", "tiled.tif"];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)).unwrap()
}

/// A scratch folder in which the binary runs.
struct Folder(tempfile::TempDir);

struct Run(Output);

impl Folder {
    fn with(fixtures: &[&str]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fixtures.iter().for_each(|name| folder.write(name, &fixture(name)));
        folder
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Every file below it, sorted.
    fn files(&self) -> Vec<String> {
        let entries = walkdir::WalkDir::new(self.0.path()).sort_by_file_name().into_iter().filter_map(Result::ok);
        let name = |entry: walkdir::DirEntry| {
            entry.path().strip_prefix(self.0.path()).unwrap().to_string_lossy().replace('\\', "/")
        };
        entries.filter(|entry| !entry.file_type().is_dir()).map(name).collect()
    }

    fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_imgpack"));
        command.current_dir(self.0.path()).args(arguments);
        command
    }

    /// Runs the binary with the words of `line`.
    fn run(&self, line: &str) -> Run {
        self.pipe(line, b"")
    }

    /// Runs another program, which has to succeed. It is the first word of `line`.
    #[track_caller]
    fn run_other(&self, line: &str) -> Run {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.current_dir(self.0.path()).args(words);
        Run::of(command, b"").ok()
    }

    /// Runs a shell's `script`, in which `imgpack` is the binary.
    fn shell(&self, script: &str) -> Run {
        let mut command = Command::new("sh");
        let script = format!("imgpack() {{ \"$0\" \"$@\"; }}; {script}");
        command.current_dir(self.0.path()).args(["-c", &script, env!("CARGO_BIN_EXE_imgpack")]);
        Run::of(command, b"")
    }

    fn pipe(&self, line: &str, input: &[u8]) -> Run {
        Run::of(self.command(line.split_whitespace()), input)
    }
}

impl Run {
    fn of(command: Command, input: &[u8]) -> Self {
        Self(assert_cmd::Command::from_std(command).write_stdin(input).output().unwrap())
    }

    #[track_caller]
    fn exits(self, status: i32) -> Self {
        assert_eq!(self.0.status.code(), Some(status), "{}", self.stderr());
        self
    }

    #[track_caller]
    fn ok(self) -> Self {
        self.exits(0)
    }

    /// Checks that standard error has `words`.
    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.stderr().contains(words), "{words:?} is not in {:?}", self.stderr());
        self
    }

    /// Checks that standard output has `words`.
    #[track_caller]
    fn prints(self, words: &str) -> Self {
        assert!(self.stdout().contains(words), "{words:?} is not in {:?}", self.stdout());
        self
    }

    fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.0.stdout).into()
    }

    fn stderr(&self) -> String {
        String::from_utf8_lossy(&self.0.stderr).into()
    }

    fn json(&self) -> Vec<Value> {
        self.stdout().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// The pixels and delay of each frame of a GIF or APNG, as `image` sees them. Repeats are merged.
fn timeline(file: &[u8]) -> Vec<(Vec<[u8; 4]>, u32)> {
    use image::AnimationDecoder;
    use image::codecs::gif::GifDecoder;
    use image::codecs::png::PngDecoder;
    let file = std::io::Cursor::new(file);
    let frames = match file.get_ref()[0] {
        b'G' => GifDecoder::new(file).unwrap().into_frames(),
        _ => PngDecoder::new(file).unwrap().apng().unwrap().into_frames(),
    };
    let shown = |frame: image::Frame| {
        let pixels = frame.buffer().pixels().map(|pixel| if pixel[3] == 0 { [0; 4] } else { pixel.0 });
        (pixels.collect(), std::time::Duration::from(frame.delay()).as_millis() as u32)
    };
    let mut timeline: Vec<(Vec<[u8; 4]>, u32)> = frames.map(|frame| shown(frame.unwrap())).collect();
    timeline.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
    timeline
}

/// Runs the differential test with these `flags`.
fn differential(flags: &str) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/differential/run.py");
    // Debian's Python is the one that has GDAL.
    let mut command = Command::new("/usr/bin/python3");
    command.args(["-B", script, env!("CARGO_BIN_EXE_imgpack")]).args(flags.split(' '));
    let run = Run::of(command, b"");
    assert!(run.0.status.success(), "{}{}", run.stdout(), run.stderr());
    run.prints("'agrees'");
}

/// Writes `pages` to `file`, as a new TIFF.
fn create_tiff(pages: &[imgpack_tiff::NewPage], file: &mut Vec<u8>, options: &imgpack_tiff::Options) {
    let mut builder = imgpack_tiff::Builder::new(Vec::new());
    pages.iter().for_each(|page| builder.add(page).unwrap());
    builder.finish(file, options, Default::default(), Default::default()).unwrap();
}
