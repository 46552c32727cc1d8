//! The format that is written, and how.

use crate::edit::pace::Ending;

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// GIF, still or animated.
    Gif,
    /// TIFF or BigTIFF.
    Tiff,
    /// PNG or APNG.
    Png,
}

/// How to encode. Start from `Encoding::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoding {
    /// For GIF.
    pub gif: imgpack_gif::Options,
    /// What a GIF may lose.
    pub loss: imgpack_lossy::Loss,
    /// For TIFF. Its level is PNG's too.
    pub tiff: imgpack_tiff::Options,
    /// What the result is not to have.
    pub strip: imgpack_core::Strip,
}

/// What a film is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Its pictures as they are stored.
    Reading,
    /// One file in this format.
    OneFile(Target),
    /// A file in this format for each picture.
    FileEach(Target),
}

impl Purpose {
    pub(crate) fn target(self) -> Option<Target> {
        if let Self::OneFile(target) | Self::FileEach(target) = self { Some(target) } else { None }
    }

    pub(crate) fn ending(self) -> Ending {
        if matches!(self, Self::OneFile(Target::Gif | Target::Png)) { Ending::InPlace } else { Ending::Added }
    }
}
