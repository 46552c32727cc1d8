//! What the caller can ask of the optimiser.

use imgpack_core::{Level, Readers};

/// Whether frames may be rebuilt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frames {
    /// Rectangles, disposal, palettes and transparency may change, and repeated frames merge.
    #[default]
    Rebuild,
    /// Only the LZW data changes.
    Keep,
}

/// How to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// How much time to spend.
    pub level: Level,
    /// Whether frames may be rebuilt.
    pub frames: Frames,
    /// Who has to be able to read the result.
    pub readers: Readers,
}
