//! Everything that is printed goes through here, so that no name or metadata can drive the terminal.

use std::fmt::{Display, Write as _};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::cli::spelling::WithFlags;
use crate::output::{Finished, deliver};
use crate::{Destination, Input};

pub const WRONG_USAGE: u8 = 2;

pub const BUG: &str = "internal error; the file is untouched, and this is a bug in imgpack or in a decoder";

/// How a command ends badly.
pub enum Failure {
    /// The arguments make no sense together. Nothing was done.
    Usage(String),
    Error(String),
    /// The failures have been printed already.
    Reported,
    /// Whoever read the output has stopped, which is no error.
    ClosedPipe,
}

impl Failure {
    /// An error about the file at `path`, unless it names another.
    pub fn of(path: &Path, error: crate::Error) -> Self {
        match error {
            crate::Error::Write { ref source, .. } if source.kind() == io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            crate::Error::Input { .. } => Self::Error(error.with_flags()),
            error => Self::Error(format!("{}: {}", spelled(path), error.with_flags())),
        }
    }

    /// A panic, ours or a decoder's, in the work on a file.
    pub fn of_bug(path: &Path) -> Self {
        Self::Error(format!("{}: {BUG}", path.display()))
    }

    /// The outcome of a command that has reported an error and then done the `rest`. A closed pipe does not hide the error.
    pub fn after_error(rest: Result<(), Self>) -> Self {
        match rest {
            Ok(()) | Err(Self::ClosedPipe) => Self::Reported,
            Err(failure) => failure,
        }
    }

    /// Prints the failure, and gives the exit status.
    pub fn report(self) -> u8 {
        if let Self::Usage(message) | Self::Error(message) = &self {
            to_stderr(format_args!("error: {message}"));
        }
        match self {
            Self::Usage(_) => WRONG_USAGE,
            Self::Error(_) | Self::Reported => 1,
            Self::ClosedPipe => 0,
        }
    }
}

/// A failure to write to standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Error(format!("cannot write the output: {error}")),
        }
    }
}

impl From<crate::Shortage> for Failure {
    fn from(shortage: crate::Shortage) -> Self {
        Self::Error(shortage.to_string())
    }
}

/// The input that an argument names.
pub fn input_of(path: &Path) -> Input<'_> {
    if is_standard_stream(path) { Input::Standard } else { Input::Path(path) }
}

/// A path as text. A byte that is not UTF-8 becomes `\xNN`, so that two names stay two.
pub fn spelled(path: &Path) -> String {
    spelled_bytes(path.as_os_str().as_encoded_bytes())
}

pub fn spelled_bytes(bytes: &[u8]) -> String {
    bytes.utf8_chunks().map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

/// `text` with its control characters, and those that reorder text on screen, escaped as in JSON.
pub fn printable(text: impl Display) -> String {
    let mut safe = String::new();
    for character in text.to_string().chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            let _ = write!(safe, "\\u{:04x}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Prints a line in one write, so that lines from parallel runs do not mix.
pub fn to_stdout(line: impl Display) -> io::Result<()> {
    io::stdout().write_all((printable(line) + "\n").as_bytes())
}

/// Prints a line on standard error. A failure is ignored, since there is nowhere to report it.
pub fn to_stderr(line: impl Display) {
    let _ = io::stderr().write_all((printable(line) + "\n").as_bytes());
}

/// A size in decimal units, to three figures.
pub fn size(bytes: u64) -> String {
    let mut value = bytes as f64;
    for unit in ["B", "kB", "MB", "GB"] {
        if value < 999.5 {
            let decimals = if unit == "B" { 0 } else { usize::from(value < 99.95) + usize::from(value < 9.995) };
            return format!("{value:.decimals$} {unit}");
        }
        value /= 1000.0;
    }
    format!("{value:.2} TB")
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether `path` is `-`, or another name for standard output.
pub fn is_standard_output(path: &Path) -> bool {
    let is_named =
        |path: &Path| ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name));
    is_standard_stream(path) || is_named(path) || path.read_link().is_ok_and(|target| is_named(&target))
}

/// Writes a chart or a heat map, which is no more readable than the `inputs` that it tells of.
pub fn write_file(path: &Path, mut content: &[u8], inputs: &[Input]) -> Result<(), Failure> {
    let written = Finished::with(&mut content, path, inputs).and_then(|file| deliver(vec![file], Destination::Discard));
    written.map_err(|error| Failure::Error(error.with_flags()))
}

/// Guards a chart or a heat map against a slip that would write it over an image.
pub fn refuse_to_replace(output: &Path, inputs: &[impl AsRef<Path>]) -> Result<(), Failure> {
    let Ok(place) = output.canonicalize() else { return Ok(()) };
    let mut head = Vec::new();
    if place.is_file() {
        let _ = std::fs::File::open(&place).and_then(|file| file.take(16).read_to_end(&mut head));
    }
    let is_precious = crate::Format::detect(&head).is_some_and(|format| format != crate::Format::Png);
    if is_precious || inputs.iter().any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == place)) {
        return Err(Failure::Usage(format!(
            "{} is an input, a GIF or a TIFF, and will not be written over",
            output.display()
        )));
    }
    Ok(())
}
