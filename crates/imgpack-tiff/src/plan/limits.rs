//! What each group of readers can decode.

use crate::{Predictor, Raster, SampleFormat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Audience {
    /// libtiff, GDAL and tifffile.
    Current,
    /// Those, and ImageJ.
    ImageJ,
    /// Those, and Java ImageIO and Go.
    Old,
}

impl Audience {
    /// ImageJ unpacks 1, 10, 12 and 24 bits only from uncompressed strips.
    pub(super) fn reads_compressed(self, raster: &Raster) -> bool {
        self == Self::Current || !matches!(raster.bits_per_sample, 1 | 10 | 12 | 24)
    }

    pub(super) fn reads(self, raster: &Raster, predictor: Predictor) -> bool {
        let is_grey_16 = raster.bits_per_sample == 16
            && raster.samples_per_pixel == 1
            && raster.sample_format != SampleFormat::Float;
        match (self, predictor) {
            _ if !raster.takes(predictor) => false,
            (Self::Current, _) | (_, Predictor::None) => true,
            (_, Predictor::Float) => false,
            (Self::ImageJ, Predictor::Horizontal) => raster.bits_per_sample == 8 || is_grey_16,
            (Self::Old, Predictor::Horizontal) => raster.bits_per_sample == 8,
        }
    }

    /// Whether to use `predictor` unasked. Differences of 64 bits need libtiff 4.4, and readers
    /// disagree about differences of floats; a page that has them already loses nothing by them.
    pub(super) fn may_choose(self, raster: &Raster, predictor: Predictor) -> bool {
        let is_integer = matches!(raster.sample_format, SampleFormat::Unsigned | SampleFormat::Signed);
        let is_usual = predictor != Predictor::Horizontal || is_integer && raster.bits_per_sample <= 32;
        self.reads(raster, predictor) && (is_usual || raster.predictor == predictor)
    }
}
