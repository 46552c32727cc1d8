//! Why a file could not be handled.

use std::io;
use std::path::{Path, PathBuf};

use imgpack_stream::shared::{Access, FileError};

use crate::{Difference, Refusal};

/// Stands for the path of an output until [`Error::at`] names it.
const UNNAMED_OUTPUT: &str = "the output";

/// A failure. The source is whole, and no output was left behind.
///
/// The message does not name the input, which the caller knows.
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
    WrongFormat(&'static str),
    /// The GIF is damaged or unsuitable.
    #[error(transparent)]
    Gif(imgpack_gif::Error),
    /// The TIFF is damaged or unsuitable.
    #[error(transparent)]
    Tiff(imgpack_tiff::Error),
    /// No lossy GIF is as was asked for.
    #[error("{0}; --width and --fps of `imgpack convert` make it smaller")]
    Lossy(imgpack_lossy::Error),
    /// A file in another format could not be decoded.
    #[error("{0}")]
    Decode(String),
    /// The target format cannot hold the image exactly.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// One of several inputs failed.
    #[error("{}: {source}", path.display())]
    Input {
        /// Which one.
        path: PathBuf,
        /// How.
        source: Box<Error>,
    },
    /// The result was read back, and was not the source's image and metadata.
    #[error("the result failed its check and was discarded: {0}")]
    Verification(Difference),
    /// Another program changed the input while it was being read.
    #[error("it changed while it was being read; try again when nothing is writing to it")]
    Changed,
    /// The options contradict each other, or do not fit the input.
    #[error("{0}")]
    InvalidRequest(String),
    /// The result, or a temporary file, could not be read back.
    #[error("cannot read back from {}: {source}", path.display())]
    #[non_exhaustive]
    ReadBack {
        /// The output, or the temporary folder.
        path: PathBuf,
        /// The cause.
        source: io::Error,
    },
    /// There is too little memory for it.
    #[error(transparent)]
    Memory(#[from] imgpack_stream::Shortage),
}

impl Error {
    /// A failure to read: the input's, unless `source` names another file.
    pub(crate) fn read(source: io::Error) -> Self {
        source.downcast().map_or_else(Self::Read, Self::of_file)
    }

    /// A failure to write. If `source` names no file, [`at`](Self::at) does.
    pub(crate) fn write(source: io::Error) -> Self {
        source.downcast().map_or_else(|source| Self::Write { path: UNNAMED_OUTPUT.into(), source }, Self::of_file)
    }

    fn of_file(FileError { path, access, source }: FileError) -> Self {
        match access {
            Access::Read => Self::ReadBack { path, source },
            Access::Write => Self::Write { path, source },
        }
    }

    /// Names the path of a failure to write that has none yet.
    pub(crate) fn at(self, output: &Path) -> Self {
        match self {
            Self::Write { path, source } if path == Path::new(UNNAMED_OUTPUT) => {
                Self::Write { path: output.into(), source }
            }
            other => other,
        }
    }
}

impl From<imgpack_gif::Error> for Error {
    fn from(error: imgpack_gif::Error) -> Self {
        match error {
            imgpack_gif::Error::Read(source) => Self::read(source),
            imgpack_gif::Error::Write(source) => Self::write(source),
            imgpack_gif::Error::Memory(shortage) => Self::Memory(shortage),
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
            imgpack_tiff::Error::Memory(shortage) => Self::Memory(shortage),
            other => Self::Tiff(other),
        }
    }
}
