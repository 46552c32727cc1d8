//! What the caller can ask of the optimiser.

/// How much time to spend on size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// Greedy LZW, and the frames as they are.
    Fast,
    /// Searched LZW and rebuilt frames.
    #[default]
    Default,
    /// The same with a finer search.
    Best,
}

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

/// Who has to be able to read the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Readers {
    /// Browsers and current libraries.
    #[default]
    Current,
    /// Old decoders too: no deferred clears, and no code size below the palette's depth. Frames
    /// that have either are recoded even if they grow.
    Old,
}

/// How to optimise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How much time to spend.
    pub level: Level,
    /// Whether frames may be rebuilt.
    pub frames: Frames,
    /// Who has to be able to read the result.
    pub readers: Readers,
}
