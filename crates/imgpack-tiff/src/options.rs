//! What the caller can ask of a rewrite.

use std::num::NonZeroU32;

use crate::readers::Writers;
use crate::{Codec, Predictor};

/// How much time to spend on size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The fastest coders.
    Fast,
    /// Most of the saving in a fraction of the time.
    #[default]
    Default,
    /// The smallest file.
    Best,
}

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

/// Who has to be able to read the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Readers {
    /// No known reader reads it differently, and the program that wrote the source opens it. Another
    /// reader is given up only for 3% of the file, and is named in a [`Hazard`](crate::Hazard).
    #[default]
    Current,
    /// Every known reader that opened the source opens it, and gives the same data.
    Old,
    /// libtiff, GDAL, and tifffile with imagecodecs. ImageJ and Bio-Formats never misread their own files, and
    /// any other misreading is named in a [`Hazard`](crate::Hazard).
    Modern,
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
