//! The format that is written, and how.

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
