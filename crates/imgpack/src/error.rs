//! Why a file could not be handled.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Difference, Refusal};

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
}

impl Error {
    /// A failure to write to something whose path only the caller knows: see [`at`](Self::at).
    pub(crate) fn write(source: io::Error) -> Self {
        Self::Write { path: "the output".into(), source }
    }

    /// Names the path of a failure to write.
    pub(crate) fn at(self, path: &Path) -> Self {
        match self {
            Self::Write { source, .. } => Self::Write { path: path.into(), source },
            other => other,
        }
    }
}

impl From<imgpack_gif::Error> for Error {
    fn from(error: imgpack_gif::Error) -> Self {
        match error {
            imgpack_gif::Error::Read(source) => Self::Read(source),
            imgpack_gif::Error::Write(source) => Self::write(source),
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
            imgpack_tiff::Error::Read(source) => Self::Read(source),
            imgpack_tiff::Error::Write(source) => Self::write(source),
            other => Self::Tiff(other),
        }
    }
}
