//! How two files differ.

use crate::Format;

/// The first way in which two files differ.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Difference {
    /// The files are in these two formats.
    #[error("one is a {0} and the other a {1}")]
    Format(Format, Format),
    /// The second file is a GIF, and the first is something else that can be converted to one.
    #[error("the first is {0} and the second a GIF")]
    Converted(crate::FileType),
    /// The files are GIFs, with this difference.
    #[error(transparent)]
    Gif(imgpack_gif::Difference),
    /// The files are TIFFs, with this difference.
    #[error(transparent)]
    Tiff(imgpack_tiff::Difference),
    /// The second file cannot be read, for this reason.
    #[error("it cannot be read back: {0}")]
    Unreadable(String),
    /// A converted image differs from its source in this picture, counted from 0.
    #[error("picture {0} differs")]
    Picture(usize),
    /// This picture has these two sizes or kinds of sample.
    #[error("picture {0} is {1} in one and {2} in the other")]
    Samples(usize, String, String),
    /// The files have these numbers of pictures, and agree as far as both go.
    #[error("one has {0} pictures and the other {1}")]
    PictureCount(usize, usize),
}
