//! Each open, read, write, sync and rename fails in turn. What comes out is what would have come out
//! anyway, or an error that names the file, with every file as it was.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Folder, Run, fixture};

/// The temporary folder of the runs, inside their own.
const SPARE: &str = "spare";

/// Every file of a folder, with its bytes.
type Contents = Vec<(String, Vec<u8>)>;

/// Runs the binary with the library of `faults.c` preloaded.
struct Injector {
    workshop: Folder,
    inputs: Contents,
}

struct Outcome {
    run: Run,
    contents: Contents,
    /// The path at which the fault struck, from the run's folder. `None` if there were too few calls.
    struck: Option<PathBuf>,
}

impl Injector {
    fn with(inputs: &[(&str, Vec<u8>)]) -> Self {
        let workshop = Folder::with(&[]);
        workshop.write("faults.c", include_bytes!("faults.c"));
        // Rust links with `cc` on this system, so it is there.
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-o", "faults.so", "faults.c", "-ldl"]).current_dir(workshop.path(""));
        Run::of(compiler, b"").ok();
        let mut inputs: Contents = inputs.iter().map(|(name, bytes)| (name.to_string(), bytes.clone())).collect();
        inputs.sort();
        Self { workshop, inputs }
    }

    /// Standard input has the first file.
    fn run(&self, line: &str, call: usize) -> Outcome {
        let folder = Folder::with(&[]);
        self.inputs.iter().for_each(|(name, bytes)| folder.write(name, bytes));
        let root = fs::canonicalize(folder.path("")).unwrap();
        fs::create_dir(root.join(SPARE)).unwrap();
        let log = self.workshop.path("log");
        fs::write(&log, "").unwrap();
        let mut command = folder.command(format!("{line} -q -j 1").split(' '));
        command.env("LD_PRELOAD", self.workshop.path("faults.so")).env("TMPDIR", root.join(SPARE));
        command.env("FAULT_ROOT", &root).env("FAULT_AT", call.to_string()).env("FAULT_LOG", &log);
        let run = Run::of(command, if line.contains(" - ") { &self.inputs[0].1 } else { b"" });
        let contents = folder.files().into_iter().map(|name| (name.clone(), folder.read(name))).collect();
        let struck = Some(fs::read_to_string(log).unwrap()).filter(|path| !path.is_empty());
        let struck = struck.map(|path| Path::new(&path).strip_prefix(&root).unwrap_or(Path::new(&path)).into());
        Outcome { run, contents, struck }
    }

    /// Fails the calls with these numbers, one a run. Gives the files that the errors named.
    fn check(&self, line: &str, calls: impl Iterator<Item = usize>) -> Vec<String> {
        let sound = self.run(line, i32::MAX as usize);
        let stdout = sound.run.ok().0.stdout;
        let mut named = Vec::new();
        for call in calls {
            let Outcome { run, contents, struck } = self.run(line, call);
            let Some(struck) = struck else { break };
            let context = format!("{line}: call {call}, at {}: {}", struck.display(), run.stderr());
            if run.0.status.success() {
                assert!(contents == sound.contents && run.0.stdout == stdout, "{context}: other bytes came out");
                continue;
            }
            let name = self.name_of(&struck, line);
            assert!(run.0.status.code() == Some(1) && contents == self.inputs, "{context}");
            assert!(run.stderr().contains("(os error 5)") && !run.stderr().contains("check"), "{context}");
            assert!(run.stderr().contains(&format!("{name}: ")), "{context}: {name} is not named");
            assert_eq!(run.stderr().contains(SPARE), name == SPARE, "{context}");
            named.push(name);
        }
        assert!(named.len() > 3, "{line}: hardly any fault was felt");
        named
    }

    /// What the user calls the file at `path`.
    fn name_of(&self, path: &Path, line: &str) -> String {
        let words: Vec<&str> = line.split(' ').collect();
        let output = words.iter().position(|&word| word == "-o").map_or(words[1], |flag| words[flag + 1]);
        if path.starts_with(SPARE) {
            SPARE.into()
        } else if imgpack::is_temporary(path) {
            output.into()
        } else {
            path.display().to_string()
        }
    }
}

/// Three frames of noise in 16 colours, with a comment of about `comment_bytes`.
fn noise(comment_bytes: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(19);
    let palette: Vec<u8> = (0..48).map(|value| 100 + value).collect();
    let mut encoder = gif::Encoder::new(Vec::new(), 32, 32, &palette).unwrap();
    if comment_bytes > 0 {
        encoder.write_raw_extension(gif::Extension::Comment.into(), &[&vec![b'x'; comment_bytes]]).unwrap();
    }
    for _ in 0..3 {
        let indexes: Vec<u8> = (0..32 * 32).map(|_| random.u8(..16)).collect();
        encoder
            .write_frame(&gif::Frame { delay: 5, ..gif::Frame::from_indexed_pixels(32, 32, indexes, None) })
            .unwrap();
    }
    encoder.into_inner().unwrap()
}

/// A small part of a fixture, converted with `flags`.
fn part_of(name: &str, flags: &str) -> Vec<u8> {
    let folder = Folder::with(&[name]);
    folder.run(&format!("convert {name} --crop 48x48+0+0 {flags} -o -")).ok().0.stdout
}

#[test]
fn optimize_takes_no_error_for_an_answer() {
    let gif = Injector::with(&[("a.gif", noise(0))]);
    for flags in ["--in-place", "--quality 100 --in-place", "--quality 60 -o b.gif", "--max-size 1500 -o -"] {
        gif.check(&format!("optimize a.gif {flags}"), 0..);
    }
    gif.check("optimize - -o b.gif", 0..);
    let tiff = Injector::with(&[("a.tif", part_of("stack16.tif", "--page 0-1 --to tiff --codec none"))]);
    for flags in ["--in-place", "--strip metadata -o b.tif", "--codec none -o b.tif"] {
        tiff.check(&format!("optimize a.tif {flags}"), 0..);
    }
}

#[test]
fn convert_takes_no_error_for_an_answer() {
    let pnm = [&b"P5 2 2 255 abcd"[..], b"P5 2 2 255 efgh"].concat();
    let inputs = [
        ("a.gif", noise(0)),
        ("b.png", part_of("photo.png", "--to png")),
        ("c.tif", part_of("photo.tif", "--to tiff")),
        ("d.pgm", pnm),
    ];
    let injector = Injector::with(&inputs);
    for flags in [
        "a.gif -o out.gif",
        "a.gif --speed 2 -o out.gif",
        "a.gif --width 16 --quality 60 -o out.gif",
        "a.gif --page 0-1 --quality 100 -o out.gif",
        "- -o out.png",
        "b.png --quality 80 -o out.gif",
        "b.png c.tif -o out.tif",
        "c.tif --codec lzw -o out.tif",
        "d.pgm --page 0 -o out.png",
    ] {
        injector.check(&format!("convert {flags}"), 0..);
    }
}

#[test]
fn a_failing_spool_never_turns_a_lossless_result_lossy() {
    let injector = Injector::with(&[("a.gif", noise(imgpack_core::Spool::HELD_BYTES + 1))]);
    // There are thousands of calls, so the later ones are only sampled.
    let calls = (0..8).chain((2..).map(|power| 1 << (2 * power)));
    let named = injector.check("optimize a.gif --quality 100 --in-place", calls);
    assert!(named.iter().any(|name| name == SPARE), "{named:?}");
}

#[test]
fn standard_input_is_not_replaced_by_its_lossy_copy() {
    let folder = Folder::with(&["dithered.gif"]);
    let redirected = |line: &str| {
        let input = fs::File::open(folder.path("dithered.gif")).unwrap();
        Run(folder.command(line.split(' ')).stdin(input).output().unwrap())
    };
    redirected("optimize - --quality 50 -o dithered.gif").exits(1).says("would replace its source");
    redirected("convert - --quality 50 -o dithered.gif").exits(2).says("would replace an input");
    assert!(folder.read("dithered.gif") == fixture("dithered.gif"));
    redirected("optimize - -o dithered.gif").ok().prints("optimized");
}

#[test]
fn a_wrong_request_is_refused_before_a_pipe_is_read() {
    let folder = Folder::with(&[]);
    for (line, cause) in [
        ("optimize - -o absent/a.gif", "cannot write absent/a.gif"),
        ("optimize /dev/stdin -o absent/a.gif", "cannot write absent/a.gif"),
        ("convert - -o absent/a.gif", "cannot write absent/a.gif"),
        ("convert - -o absent/%d.png", "cannot write absent/0.png"),
        ("convert - --quality 80 -o a.png", "always lossless"),
        ("convert - --fps 0 -o a.gif", "must be above 0"),
        ("convert - --width 0 -o a.gif", "must be above 0"),
        ("convert - --delay 40 -o a.tif", "a TIFF has no delays"),
    ] {
        // The pipe is empty, so an attempt to read it would be the error.
        let run = folder.run(line).says(cause);
        assert!(!run.0.status.success() && folder.files().is_empty(), "{line}");
    }
}
