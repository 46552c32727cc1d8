//! How a result is to be encoded.

use imgpack_core::{Level, Readers, Strip};
use imgpack_gif::Frames;
use imgpack_lossy::Loss;
use imgpack_tiff::{BigTiff, Codec, Predictor, RowsPerStrip, Tiles};

use crate::{Error, RequestFault, Result};

/// How to encode. Start from `Options::default()`; fields for another format are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How much time to spend on size.
    pub level: Level,
    /// TIFF: the codec, or `None` for the smallest. A named one is used even if the file grows.
    pub codec: Option<Codec>,
    /// TIFF: the predictor, or `None` for the best.
    pub predictor: Option<Predictor>,
    /// TIFF: the height of strips.
    pub rows_per_strip: RowsPerStrip,
    /// TIFF: strips or tiles. Named ones are used even if the file grows.
    pub tiles: Tiles,
    /// TIFF: when to write a BigTIFF.
    pub big_tiff: BigTiff,
    /// GIF: whether frames may be rebuilt.
    pub frames: Frames,
    /// Who has to be able to read the result.
    pub readers: Readers,
    /// What is left out of the result. Nothing, to begin with.
    pub strip: Strip,
    /// GIF: what may be lost of the pictures. Nothing, to begin with.
    pub loss: Loss,
    /// Optimising leaves a file unchanged unless it saves this much, or something else was ordered. `None` for 1% in place,
    /// and otherwise nothing.
    pub min_saving: Option<Saving>,
}

/// A share of a file's size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Saving {
    thousandths_of_percent: u32,
}

impl Saving {
    pub(crate) const IN_PLACE: Self = Self { thousandths_of_percent: 1000 };

    /// So many percent. `None` unless they are from 0 to 100.
    pub fn percent(percent: f64) -> Option<Self> {
        (0.0..=100.0).contains(&percent).then(|| Self { thousandths_of_percent: (1000.0 * percent).round() as u32 })
    }

    /// Whether a file of `before` bytes saves this much by having `after`.
    pub(crate) fn is_met(self, before: u64, after: u64) -> bool {
        after < before
            && 100_000 * u128::from(before - after) >= u128::from(self.thousandths_of_percent) * u128::from(before)
    }
}

impl std::fmt::Display for Saving {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}%", f64::from(self.thousandths_of_percent) / 1000.0)
    }
}

impl Options {
    /// Checks that the options can all be met.
    ///
    /// # Errors
    /// If a predictor is named for a codec that takes none, the side of the tiles is invalid, or the loss is out of range
    /// or is combined with keeping frames.
    pub fn validate(&self) -> Result<()> {
        self.loss.validate().map_err(Error::invalid)?;
        self.tiles.validate().map_err(|error| Error::invalid(error.to_string()))?;
        if let Some(setting) = self.setting_of_loss().filter(|_| self.frames == Frames::Keep) {
            return Err(RequestFault::Conflict("keep_frames", setting).into());
        }
        match (self.codec, self.predictor) {
            (Some(Codec::None | Codec::Group4), Some(predictor)) if predictor != Predictor::None => {
                Err(Error::invalid(format!("the {predictor} predictor needs the LZW or Deflate codec")))
            }
            _ => Ok(()),
        }
    }

    /// The name of a setting that asks for loss, if any does.
    pub(super) fn setting_of_loss(&self) -> Option<&'static str> {
        let Loss { quality, max_size, colours, .. } = self.loss;
        quality.and(Some("quality")).or(max_size.and(Some("max_size"))).or(colours.and(Some("colors")))
    }

    /// Whether a TIFF is to have a particular coding or layout, even if it grows.
    pub(crate) fn orders_coding(&self) -> bool {
        self.codec.is_some()
            || self.predictor.is_some_and(|predictor| predictor != Predictor::None)
            || matches!(self.rows_per_strip, RowsPerStrip::Fixed(_))
            || self.orders_layout()
    }

    /// Whether a TIFF is to have particular tiles, or to be a BigTIFF.
    pub(crate) fn orders_layout(&self) -> bool {
        self.tiles != Tiles::Keep || self.big_tiff == BigTiff::Always
    }

    pub(crate) fn for_tiff(&self) -> imgpack_tiff::Options {
        let Self { level, codec, predictor, rows_per_strip, tiles, big_tiff, readers, .. } = *self;
        imgpack_tiff::Options {
            level,
            codec,
            predictor,
            rows_per_strip,
            tiles,
            big_tiff,
            readers,
            ..Default::default()
        }
    }

    pub(crate) fn for_gif(&self) -> imgpack_gif::Options {
        imgpack_gif::Options { level: self.level, frames: self.frames, readers: self.readers }
    }
}
