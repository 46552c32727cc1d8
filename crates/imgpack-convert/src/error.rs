//! Why a conversion fails.

use std::io;

use crate::Target;

/// Why pictures could not be read, edited or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input failed.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// The output, or scratch space, failed.
    #[error("cannot write: {0}")]
    Write(#[source] io::Error),
    /// A GIF is damaged or unsuitable.
    #[error(transparent)]
    Gif(imgpack_gif::Error),
    /// A TIFF is damaged or unsuitable.
    #[error(transparent)]
    Tiff(imgpack_tiff::Error),
    /// No lossy GIF is as was asked for.
    #[error(transparent)]
    Lossy(imgpack_lossy::Error),
    /// An input is in no format that this crate reads.
    #[error("not a GIF, TIFF, PNG, BMP, PNM, JPEG or WebP")]
    UnknownFormat,
    /// A picture cannot be decoded, for this reason.
    #[error("{0}")]
    Decode(String),
    /// The target cannot hold the pictures exactly.
    #[error("{target:?} cannot hold {what}; {way_out}")]
    Refused {
        /// The format.
        target: Target,
        /// What it cannot hold.
        what: String,
        /// What would do instead.
        way_out: &'static str,
    },
    /// The edits contradict each other, or do not fit the pictures.
    #[error("{0}")]
    InvalidRequest(String),
    /// The failure is one input's.
    #[error("input {input}: {source}")]
    Input {
        /// Which one, counted from 0.
        input: usize,
        /// How.
        source: Box<Error>,
    },
    /// The result differs from what went into it in this picture, counted from 0.
    #[error("picture {0} differs")]
    Differs(usize),
    /// The result cannot be read back, for this reason.
    #[error("it cannot be read back: {0}")]
    Unreadable(String),
    /// There is too little memory for it.
    #[error(transparent)]
    Memory(#[from] imgpack_core::Shortage),
    /// A frame or page is past the caller's limit.
    #[error(transparent)]
    TooManyPixels(#[from] imgpack_core::TooManyPixels),
    /// The caller cancelled it.
    #[error(transparent)]
    Cancelled(#[from] imgpack_core::Cancelled),
}

impl Error {
    /// Lays the failure at the door of `input`, unless it is the output's or has been placed already.
    pub(crate) fn of_input(self, input: usize) -> Self {
        match self {
            Self::Input { .. } | Self::Write(_) => self,
            other => Self::Input { input, source: Box::new(other) },
        }
    }

    /// Carries it through code that knows only GIF's errors. `From` unwraps it again.
    pub(crate) fn through_gif(self) -> imgpack_gif::Error {
        imgpack_gif::Error::Read(io::Error::other(self))
    }
}

impl Target {
    pub(crate) fn refuse(self, what: impl Into<String>, way_out: &'static str) -> Error {
        Error::Refused { target: self, what: what.into(), way_out }
    }
}

/// Parts of messages, by which the `imgpack` crate tells what would help.
pub mod wording {
    /// Whether few would miss `what` is dropped.
    pub fn is_routine(what: &str) -> bool {
        let starts =
            ["the resolution", "exact frame delays", STACK_DESCRIPTION, "comments", "text tags", "page numbers"];
        // A colour space that is not sRGB is converted, or has a warning of its own.
        let chunks = ["tEXt", "zTXt", "iTXt", "tIME", "sRGB", "gAMA", "cHRM", "bKGD"];
        let chunk = what.strip_prefix("the ").and_then(|rest| rest.strip_suffix(" chunk"));
        starts.iter().any(|start| what.starts_with(start)) || chunk.is_some_and(|name| chunks.contains(&name))
    }

    /// Whether stripping would remove `what` is dropped.
    pub fn is_stripped(what: &str) -> bool {
        let parts = ["Exif", "GPS", "XMP", "IPTC", "MakerNote", "comments", "the text", "the thumbnail", "the APP"];
        let others = ["other TIFF tags", "other extensions", "the metadata of later frames", "trailing data"];
        parts.iter().chain(&others).any(|part| what.contains(part))
    }

    /// In the way out of a refusal.
    pub const LOSSY_GIF: &str = "a lossy GIF";
    /// The way out of a refusal.
    pub const ONE_PAGE_OR_ANIMATION: &str = "they have no timing, so write a TIFF, animate them or pick one";
    /// The way out of a refusal.
    pub const TIME_STILLS: &str = "give the still a duration";
    /// The way out of a refusal.
    pub const FOREVER: &str = "it can play forever";
    /// The start of an invalid request.
    pub const NEEDS_ANIMATION: &str = "a speed or a loop count needs an animation";
    /// The way out of a refusal.
    pub const ONE_SIZE: &str = "write a TIFF, or bring them to one size";
    /// The start of an invalid request.
    pub const TIME_NEEDS_ANIMATION: &str = "a start, an end or a hold needs an animation";
    /// What is adapted.
    pub const ALPHA_CUT: &str =
        "GIF has no partial alpha, so pixels that are less than half opaque become transparent, and the rest opaque";
    /// What is adapted.
    pub const MADE_SRGB: &str = "its colours are converted to sRGB, since browsers ignore a GIF's colour space";
    /// The end of what is adapted.
    pub const RANGE_SHOWN: &str = "are shown from black to white";
    /// What is dropped.
    pub const STACK_DESCRIPTION: &str = "the description of the stack";
    /// What is dropped.
    pub const MASK: &str = "the mask";
    /// What is adapted.
    pub const LABELS: &str = "its samples look like labels, so they are not mixed unless a filter is named";
    /// What is dropped.
    pub const TILING_SCHEME: &str = "the tiling scheme and its zoom level";

    /// What a message calls the PNG chunk with this name.
    pub(crate) fn chunk(name: &[u8; 4]) -> String {
        format!("the {} chunk", name.escape_ascii())
    }
    /// What is dropped.
    pub const OVERVIEWS: &str = "overviews and thumbnails";
}

pub(crate) fn damaged(format: &str, cause: impl std::fmt::Display) -> Error {
    Error::Decode(format!("damaged {format}: {cause}"))
}

/// For a valid file that has a feature which is not read.
pub(crate) fn unsupported(format: &str, feature: impl std::fmt::Display) -> Error {
    Error::Decode(format!("this {format} is not supported: {feature}"))
}

pub(crate) fn nothing_left(seconds: f64) -> Error {
    Error::InvalidRequest(format!("no frame lies between the start and the end; the source lasts {seconds:.2} s"))
}

pub(crate) fn changed() -> Error {
    Error::Decode("it changed while it was being read".into())
}

/// Runs a decoder, and turns its panic into the failure of the one input that it was reading.
pub(crate) fn contained<T>(decode: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    result.unwrap_or_else(|_| Err(Error::Decode("its decoder broke down on it; is the file damaged?".into())))
}

pub(crate) fn cut_off(format: &str) -> Error {
    damaged(format, "it ends before its pixels do; is the file cut off?")
}

impl From<imgpack_gif::Error> for Error {
    fn from(error: imgpack_gif::Error) -> Self {
        match error {
            imgpack_gif::Error::Read(source) => source.downcast().unwrap_or_else(Self::Read),
            imgpack_gif::Error::Write(source) => Self::Write(source),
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
            imgpack_tiff::Error::Read(source) => Self::Read(source),
            imgpack_tiff::Error::Write(source) => Self::Write(source),
            imgpack_tiff::Error::Memory(shortage) => Self::Memory(shortage),
            other => Self::Tiff(other),
        }
    }
}
