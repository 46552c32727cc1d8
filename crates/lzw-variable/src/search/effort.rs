//! The efforts that a caller can choose from.

/// How hard the encoder looks for a small stream. No effort gives more bytes than a lower one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// The longest phrase each time, and a clear when the table is full.
    #[default]
    Greedy,
    /// Most of what a search can gain.
    Balanced,
    /// Finer candidates, and more ways to parse.
    Best,
    /// Several times the work of `Best`, for input that is small or sent very often.
    Exhaustive,
}
