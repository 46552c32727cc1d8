//! Why a file could not be handled. A path in an error is only the host's name for a file, and is never opened here.

use std::io;
use std::path::{Path, PathBuf};

use imgpack_core::{Access, FileError};

use super::{Difference, Reason, Remedy, RequestFault};
use crate::{FileType, Format};

/// Stands for the path of an output until [`Error::at`] names it.
const UNNAMED_OUTPUT: &str = "the output";

/// A failure. The source is whole, and no output was left behind.
///
/// The message does not name the input, which the caller knows. [`remedy`](Self::remedy) says what would help.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input could not be read.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// The output could not be written.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// Where it was to go.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// The input is of a kind that the operation does not take.
    #[error("not a GIF or TIFF: it is {0}")]
    WrongFormat(FileType),
    /// The input is of a kind that no operation takes.
    #[error("not a GIF, TIFF, PNG, BMP, PNM, JPEG or WebP: it is {0}")]
    UnknownFormat(FileType),
    /// The GIF is damaged or unsuitable.
    #[error(transparent)]
    Gif(imgpack_gif::Error),
    /// The TIFF is damaged or unsuitable.
    #[error(transparent)]
    Tiff(imgpack_tiff::Error),
    /// No lossy GIF meets the request.
    #[error("{0}")]
    Lossy(imgpack_lossy::Error),
    /// No lossy GIF fits its size limit, although the width and the frame rate were lowered as far as they may be.
    #[error("{0}")]
    ShrunkTooLittle(imgpack_lossy::Error),
    /// A file in another format could not be decoded.
    #[error("{0}")]
    Decode(String),
    /// The target format cannot hold the image exactly.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// One of several inputs failed.
    #[error("{}: {source}", path.display())]
    Input {
        /// The input that failed.
        path: PathBuf,
        /// Its failure.
        source: Box<Error>,
    },
    /// The result was read back, and was not the source's image and metadata.
    #[error("the result failed its check and was discarded: {0}")]
    Verification(Difference),
    /// Another program changed the input while it was being read.
    #[error("it changed while it was being read; try again when nothing is writing to it")]
    Changed,
    /// The options contradict each other, or do not fit the input.
    #[error(transparent)]
    InvalidRequest(#[from] RequestFault),
    /// The result, or a temporary file, could not be read back.
    #[error("cannot read back from {}: {source}", path.display())]
    #[non_exhaustive]
    ReadBack {
        /// The output, or the temporary folder.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// There is too little memory for the job.
    #[error(transparent)]
    Memory(#[from] imgpack_core::Shortage),
    /// A frame or page has more pixels than `Job::max_pixels` allows.
    #[error(transparent)]
    TooManyPixels(#[from] imgpack_core::TooManyPixels),
    /// Metadata was to be stripped, and some would have stayed for this reason.
    #[error("its metadata cannot be removed: {0}")]
    NotStripped(Reason),
    /// The name of the output promises another format than the result has.
    #[error("the result would be a {format}, and its name ends in .{extension}; give it another name")]
    Misnamed {
        /// The format of the result.
        format: Format,
        /// The extension of the name.
        extension: String,
    },
    /// The job was stopped by `Job::cancel_when`.
    #[error("the job was cancelled")]
    Cancelled,
    /// A video needs ffmpeg and its ffprobe, and this program cannot be started.
    #[error("a video needs ffmpeg and its ffprobe, and {program} cannot be run: {1}; install them with `apt install ffmpeg`, `brew install ffmpeg` or `winget install ffmpeg`, or have IMGPACK_FFMPEG name an ffmpeg that has ffprobe beside it", program = .0.display())]
    NoFfmpeg(std::path::PathBuf, std::io::Error),
}

/// A result that fails with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// A request that cannot be met, for a reason that names no setting.
    pub fn invalid(cause: impl Into<String>) -> Self {
        Self::InvalidRequest(RequestFault::Other(cause.into()))
    }

    /// Blames the input that the host calls `path`, unless it has no name or another file is known to be at fault.
    #[must_use]
    pub fn of_input<'a>(self, path: impl Into<Option<&'a Path>>) -> Self {
        let Some(path) = path.into() else { return self };
        match self {
            Self::Write { .. } | Self::ReadBack { .. } | Self::Input { .. } | Self::Cancelled => self,
            Self::Refused(refusal) => Refusal { input: refusal.input.or(Some(path.into())), ..refusal }.into(),
            source => Self::Input { path: path.into(), source: Box::new(source) },
        }
    }

    /// A failure to read: the input's, unless `source` names another file or wraps an error of this type.
    pub fn read(source: io::Error) -> Self {
        source.downcast().unwrap_or_else(|source| source.downcast().map_or_else(Self::Read, Self::of_file))
    }

    /// A failure to write. If `source` names no file, [`at`](Self::at) can name it later.
    pub fn write(source: io::Error) -> Self {
        source.downcast().map_or_else(|source| Self::Write { path: UNNAMED_OUTPUT.into(), source }, Self::of_file)
    }

    fn of_file(FileError { path, access, source }: FileError) -> Self {
        match access {
            Access::Read => Self::ReadBack { path, source },
            Access::Write => Self::Write { path, source },
        }
    }

    /// Carries the error through code that knows only GIF's errors. `From` unwraps it again.
    pub(crate) fn through_gif(self) -> imgpack_gif::Error {
        imgpack_gif::Error::Read(io::Error::other(self))
    }

    /// Names the path of a failure to write that has none yet.
    #[must_use]
    pub fn at(self, output: &Path) -> Self {
        match self {
            Self::Write { path, source } if path == Path::new(UNNAMED_OUTPUT) => {
                Self::Write { path: output.into(), source }
            }
            other => other,
        }
    }
}

impl From<imgpack_core::Cancelled> for Error {
    fn from(_: imgpack_core::Cancelled) -> Self {
        Self::Cancelled
    }
}

impl From<imgpack_gif::Error> for Error {
    fn from(error: imgpack_gif::Error) -> Self {
        match error {
            imgpack_gif::Error::Read(source) => Self::read(source),
            imgpack_gif::Error::Write(source) => Self::write(source),
            imgpack_gif::Error::Cancelled(_) => Self::Cancelled,
            imgpack_gif::Error::Memory(shortage) => Self::Memory(shortage),
            imgpack_gif::Error::NotStripped(cause) => Self::NotStripped(Reason::Unstripped(cause)),
            other => Self::Gif(other),
        }
    }
}

impl From<imgpack_lossy::Error> for Error {
    fn from(error: imgpack_lossy::Error) -> Self {
        match error {
            imgpack_lossy::Error::Gif(error) => error.into(),
            other => Self::Lossy(other),
        }
    }
}

impl From<imgpack_tiff::Error> for Error {
    fn from(error: imgpack_tiff::Error) -> Self {
        match error {
            imgpack_tiff::Error::Read(source) => Self::read(source),
            imgpack_tiff::Error::Write(source) => Self::write(source),
            imgpack_tiff::Error::Cancelled(_) => Self::Cancelled,
            imgpack_tiff::Error::Memory(shortage) => Self::Memory(shortage),
            imgpack_tiff::Error::NotStripped(reason) => Self::NotStripped(Reason::Tiff(reason)),
            other => Self::Tiff(other),
        }
    }
}

/// Why a format cannot hold an image exactly.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{format} cannot hold {what}; {way_out}")]
#[non_exhaustive]
pub struct Refusal {
    /// The format.
    pub format: Format,
    /// What it cannot hold.
    pub what: String,
    /// What would do instead.
    pub way_out: &'static str,
    /// The input that has what the format cannot hold, if one input is the cause.
    pub input: Option<PathBuf>,
    pub(crate) remedy: Option<Remedy>,
}

impl Format {
    /// The refusal of this format to hold `what`.
    pub(crate) fn refuse(self, what: impl Into<String>, way_out: &'static str) -> Error {
        self.refuse_with(what, way_out, None)
    }

    /// A refusal that a setting would avoid.
    pub(crate) fn refuse_with(self, what: impl Into<String>, way_out: &'static str, remedy: Option<Remedy>) -> Error {
        Refusal { format: self, what: what.into(), way_out, input: None, remedy }.into()
    }
}

pub(crate) fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    Error::Decode(format!("damaged {format}: {cause}"))
}

/// The error for a valid file with a `feature` that imgpack does not read.
pub(crate) fn unsupported(format: &str, feature: impl std::fmt::Display) -> Error {
    Error::Decode(format!("this {format} is not supported: {feature}"))
}

pub(crate) fn nothing_left(seconds: f64) -> Error {
    Error::invalid(format!("no frame lies between the start and the end; the source lasts {seconds:.2} s"))
}

/// Runs a decoder, and turns its panic into the failure of the one input that it was reading.
pub(crate) fn contained<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    result.unwrap_or_else(|_| Err(Error::Decode("its decoder broke down on it; is the file damaged?".into())))
}

pub(crate) fn cut_off(format: &str) -> Error {
    damaged(format, "it ends before its pixels do; is the file cut off?")
}
