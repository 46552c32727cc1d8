//! What the caller can ask of a rewrite.

use std::num::NonZeroU32;

use crate::readers::Writers;
use crate::{Codec, Level, Predictor, Readers};

/// How to cut a page into strips. Tiles always keep their size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowsPerStrip {
    /// Join tiny strips and split huge ones.
    #[default]
    Auto,
    /// As in the source.
    Keep,
    /// This many rows.
    Fixed(NonZeroU32),
}

/// How to rewrite. A named codec, predictor or strip height is used even if the file grows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How much time to spend.
    pub level: Level,
    /// The codec, or `None` for the smallest.
    pub codec: Option<Codec>,
    /// The predictor, or `None` for the best.
    pub predictor: Option<Predictor>,
    /// The height of strips.
    pub rows_per_strip: RowsPerStrip,
    /// Who has to be able to read the result.
    pub readers: Readers,
    /// Whether pages of one shape come to share a coding even if the file grows. A new file has no size to keep.
    pub(crate) mends_mixed_codings: bool,
    /// The programs that wrote the files which a new one is made from.
    pub(crate) writers: Writers,
}
