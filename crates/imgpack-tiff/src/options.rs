//! What the caller can ask of a rewrite.

use std::num::NonZeroU32;

use crate::readers::Writers;
use crate::{Codec, Error, Level, Predictor, Readers, Result};

/// How to cut a page into strips.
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

/// Whether pages are in strips or in tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tiles {
    /// As in the source.
    #[default]
    Keep,
    /// In strips.
    None,
    /// In square tiles with this side, which is a multiple of 16 up to 4,096.
    Square(u32),
}

impl Tiles {
    /// Checks the side of the tiles.
    ///
    /// # Errors
    /// If TIFF does not allow it, or such a tile would take too much memory.
    pub fn validate(self) -> Result<()> {
        match self {
            Self::Square(side) if !(16..=4096).contains(&side) || side % 16 != 0 => {
                Err(Error::InvalidRequest(format!("the side of a tile is a multiple of 16 up to 4096, and not {side}")))
            }
            _ => Ok(()),
        }
    }

    /// The tile that a page is to have, if it has `now`.
    pub(crate) fn instead_of(self, now: Option<(u32, u32)>) -> Option<(u32, u32)> {
        match self {
            Self::Keep => now,
            Self::None => None,
            Self::Square(side) => Some((side, side)),
        }
    }
}

/// When to write a BigTIFF, whose offsets have 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BigTiff {
    /// If the source is one, or the result passes 4 GiB.
    #[default]
    IfNeeded,
    /// Whatever the size.
    Always,
}

/// How to rewrite. A named codec, predictor, strip height, tile or BigTIFF is used even if the file grows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// How much time to spend.
    pub level: Level,
    /// The codec, or `None` for the smallest.
    pub codec: Option<Codec>,
    /// The predictor, or `None` for the best.
    pub predictor: Option<Predictor>,
    /// The height of strips.
    pub rows_per_strip: RowsPerStrip,
    /// Strips or tiles.
    pub tiles: Tiles,
    /// Classic TIFF or BigTIFF.
    pub big_tiff: BigTiff,
    /// Who has to be able to read the result.
    pub readers: Readers,
    /// Whether pages of one shape come to share a coding even if the file grows. A new file has no size to keep.
    pub mends_mixed_codings: bool,
    /// The programs that wrote the files which a new one is made from.
    pub writers: Writers,
}
