//! What is known about the programs that read TIFFs. The planner's choices, the warnings and the
//! table in the manual all follow from [`RULES`] and [`TILE_RULES`].
//!
//! libtiff, GDAL and tifffile with imagecodecs read everything that this crate writes, so they have
//! no rows.

use crate::coding::SourceCodec;
use crate::{ByteOrder, Predictor, Raster, SampleFormat};

/// A program that cannot read everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Reader {
    /// Every version, as seen in 1.53t and 1.54u.
    ImageJ,
    /// Up to 1.53u.
    OldImageJ,
    BioFormats,
    Java,
    Pillow,
    BareTifffile,
    ImageMagick,
    OpenCv,
    Vips,
}

impl Reader {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::ImageJ => "ImageJ",
            Self::OldImageJ => "ImageJ before 1.53v",
            Self::BioFormats => "Bio-Formats",
            Self::Java => "Java ImageIO",
            Self::Pillow => "Pillow",
            Self::BareTifffile => "tifffile without imagecodecs",
            Self::ImageMagick => "ImageMagick 6",
            Self::OpenCv => "OpenCV",
            Self::Vips => "vips",
        }
    }
}

/// A page as a reader meets it.
#[derive(Clone, Copy)]
pub(super) struct Stored {
    pub(super) raster: Raster,
    /// Whether the file gives ImageJ a label for each slice.
    pub(super) has_labels: bool,
}

impl Stored {
    fn is_compressed(&self) -> bool {
        self.raster.codec != SourceCodec::None
    }

    fn has(&self, predictor: Predictor) -> bool {
        self.raster.predictor == predictor
    }

    fn is_float(&self) -> bool {
        self.raster.sample_format == SampleFormat::Float
    }

    /// ImageJ opens no tiled page, so it cannot lose one.
    fn is_in_strips(&self) -> bool {
        self.raster.tile.is_none()
    }

    /// Whether ImageJ reads it by its code for 48-bit RGB.
    fn is_deep_colour(&self) -> bool {
        self.is_in_strips() && self.raster.bits_per_sample == 16 && matches!(self.raster.samples_per_pixel, 3 | 4)
    }
}

/// What `--careful` does about a feature that the source has already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WhenCareful {
    /// It may stay: its readers were lost before.
    Stays,
    /// It is removed, even if the file grows.
    Goes,
}

/// A feature of a page, and what readers make of it.
pub(super) struct Rule {
    pub(super) feature: &'static str,
    pub(super) applies: fn(&Stored) -> bool,
    /// These give other data, with no error.
    pub(super) misread_by: &'static [Reader],
    pub(super) refused_by: &'static [Reader],
    pub(super) when_careful: WhenCareful,
}

pub(super) const COMPRESSED_ODD_DEPTH: &str = "compression at 1, 10, 12 or 24 bits";

pub(super) static RULES: [Rule; 14] = [
    Rule {
        feature: "compressed big-endian signed or float grey",
        applies: |page| {
            let Raster { order, sample_format, samples_per_pixel, bits_per_sample, .. } = page.raster;
            let is_swapped = order == ByteOrder::Big && matches!(bits_per_sample, 16 | 32);
            page.is_compressed() && is_swapped && samples_per_pixel == 1 && sample_format != SampleFormat::Unsigned
        },
        misread_by: &[Reader::Pillow],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "a compressed stack with slice labels",
        applies: |page| page.is_compressed() && page.has_labels,
        misread_by: &[Reader::ImageJ],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "compressed 16-bit colour in planes, or with a fourth channel and no predictor",
        applies: |page| {
            let is_unpredicted_alpha = page.raster.samples_per_pixel == 4 && page.has(Predictor::None);
            page.is_compressed() && page.is_deep_colour() && (page.raster.planes > 1 || is_unpredicted_alpha)
        },
        misread_by: &[Reader::ImageJ],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "compression of pixels with several one-bit or half-float samples",
        applies: |page| {
            let Raster { bits_per_sample, samples_per_pixel, planes, .. } = page.raster;
            let is_odd = bits_per_sample == 1 || bits_per_sample == 16 && page.is_float();
            page.is_compressed() && is_odd && samples_per_pixel > planes
        },
        misread_by: &[Reader::BioFormats],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "LZW at 10 or 14 bits",
        applies: |page| page.raster.codec == SourceCodec::Lzw && matches!(page.raster.bits_per_sample, 10 | 14),
        misread_by: &[Reader::BioFormats],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "the float predictor",
        applies: |page| page.has(Predictor::Float),
        misread_by: &[Reader::ImageJ],
        refused_by: &[Reader::BioFormats, Reader::Java, Reader::BareTifffile],
        when_careful: WhenCareful::Goes,
    },
    Rule {
        feature: "the horizontal predictor on float samples",
        applies: |page| page.has(Predictor::Horizontal) && page.is_float(),
        misread_by: &[Reader::ImageJ, Reader::BioFormats],
        refused_by: &[],
        when_careful: WhenCareful::Goes,
    },
    Rule {
        feature: "Deflate with a predictor",
        applies: |page| page.raster.codec == SourceCodec::Deflate && !page.has(Predictor::None) && page.is_in_strips(),
        misread_by: &[Reader::OldImageJ],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "the horizontal predictor above 8 bits",
        applies: |page| page.has(Predictor::Horizontal) && page.raster.bits_per_sample > 8,
        misread_by: &[],
        refused_by: &[Reader::Java],
        when_careful: WhenCareful::Goes,
    },
    Rule {
        feature: "the horizontal predictor on 16-bit colour",
        applies: |page| page.has(Predictor::Horizontal) && page.is_deep_colour(),
        misread_by: &[],
        refused_by: &[Reader::ImageJ],
        when_careful: WhenCareful::Goes,
    },
    Rule {
        feature: COMPRESSED_ODD_DEPTH,
        applies: |page| {
            page.is_compressed() && page.is_in_strips() && matches!(page.raster.bits_per_sample, 1 | 10 | 12 | 24)
        },
        misread_by: &[],
        refused_by: &[Reader::ImageJ],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "compressed YCbCr of other than 8 bits",
        applies: |page| page.is_compressed() && page.raster.is_ycbcr() && page.raster.bits_per_sample != 8,
        misread_by: &[],
        refused_by: &[Reader::Java],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "LZW",
        applies: |page| page.raster.codec == SourceCodec::Lzw,
        misread_by: &[],
        refused_by: &[Reader::BareTifffile],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "a fax codec",
        applies: |page| page.raster.is_fax(),
        misread_by: &[],
        refused_by: &[Reader::BioFormats, Reader::BareTifffile],
        when_careful: WhenCareful::Stays,
    },
];

/// What readers make of a page in tiles, whatever its coding.
pub(super) static TILE_RULES: [Rule; 5] = [
    Rule {
        feature: "tiling",
        applies: |_| true,
        misread_by: &[],
        refused_by: &[Reader::ImageJ],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "tiling in separate planes",
        applies: |page| page.raster.planes > 1,
        misread_by: &[],
        refused_by: &[Reader::Vips],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "tiling of rows that end inside a byte",
        applies: |page| !(page.raster.width as usize * page.raster.pixel_bits()).is_multiple_of(8),
        misread_by: &[Reader::BioFormats],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "tiling at 24 bits, or of grey with two extra samples",
        applies: |page| {
            page.raster.bits_per_sample == 24 || page.raster.is_grey() && page.raster.samples_per_pixel == 3
        },
        misread_by: &[Reader::ImageMagick],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
    Rule {
        feature: "a partial last tile in a row of 8-bit grey with one to three extra samples",
        applies: |page| {
            let Raster { width, bits_per_sample, samples_per_pixel, .. } = page.raster;
            let is_partial = !width.is_multiple_of(page.raster.chunk_width());
            is_partial && page.raster.is_grey() && bits_per_sample == 8 && matches!(samples_per_pixel, 2..=4)
        },
        misread_by: &[Reader::OpenCv],
        refused_by: &[],
        when_careful: WhenCareful::Stays,
    },
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_this_table() {
        let names = |readers: &[Reader]| readers.iter().map(|reader| reader.name()).collect::<Vec<_>>().join(", ");
        let mut table =
            String::from("| Feature | Shows wrong pixels, with no error | Refuses the file |\n|---|---|---|\n");
        for rule in RULES.iter().chain(&TILE_RULES) {
            let feature = rule.feature[..1].to_uppercase() + &rule.feature[1..];
            table += &format!("| {feature} | {} | {} |\n", names(rule.misread_by), names(rule.refused_by));
        }
        let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/tiff.md")).unwrap();
        assert!(manual.contains(&format!("\n\n{table}\n")), "docs/tiff.md should have:\n{table}");
    }
}
