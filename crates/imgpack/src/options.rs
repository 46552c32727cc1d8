//! What the caller can ask for.

use crate::{BigTiff, Codec, Error, Frames, Level, Loss, Predictor, Readers, RowsPerStrip, Strip, Tiles};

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
}

impl Options {
    /// Checks that the options can all be met.
    ///
    /// # Errors
    /// If a predictor is named for a codec that takes none, no tile can have the side, or the loss is out of range or is to keep frames.
    pub fn validate(&self) -> Result<(), Error> {
        self.loss.validate().map_err(|cause| Error::InvalidRequest(cause.into()))?;
        self.tiles.validate().map_err(|error| Error::InvalidRequest(error.to_string()))?;
        if self.loss.is_asked() && self.frames == Frames::Keep {
            let cause = "the frames cannot be kept if loss is asked for, because loss changes them";
            return Err(Error::InvalidRequest(cause.into()));
        }
        match (self.codec, self.predictor) {
            (Some(Codec::None | Codec::Group4), Some(predictor)) if predictor != Predictor::None => {
                Err(Error::InvalidRequest(format!("the {predictor} predictor needs the LZW or Deflate codec")))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn for_tiff(&self) -> imgpack_tiff::Options {
        let mut options = imgpack_tiff::Options::default();
        options.level = self.level;
        options.readers = self.readers;
        options.codec = self.codec;
        options.predictor = self.predictor;
        options.rows_per_strip = self.rows_per_strip;
        options.tiles = self.tiles;
        options.big_tiff = self.big_tiff;
        options
    }

    pub(crate) fn for_gif(&self) -> imgpack_gif::Options {
        let mut options = imgpack_gif::Options::default();
        options.frames = self.frames;
        options.level = self.level;
        options.readers = self.readers;
        options
    }
}
