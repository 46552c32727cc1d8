//! A frame as a program holds it in memory, on its way to a GIF.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_gif::shown;
use imgpack_tiff::SampleFormat;

use crate::edit::display::is_like_srgb;
use crate::picture::{Chunk, Layout, Meaning, Metadata, Model, Origin, Picture, Position, Space};

/// The type of a frame's samples. They are little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OwnSamples {
    /// Unsigned, of 8 bits.
    Bytes,
    /// Unsigned, of 16 bits.
    Deep,
    /// Floats of 64 bits. Alpha runs from 0 to 1.
    Floats,
    /// Cyan, magenta, yellow and black, of 8 bits.
    Inks,
}

impl OwnSamples {
    fn bytes(self) -> usize {
        match self {
            Self::Bytes | Self::Inks => 1,
            Self::Deep => 2,
            Self::Floats => 8,
        }
    }
}

/// The colour space that a frame states. The default is sRGB.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StatedSpace {
    /// An ICC profile, or nothing.
    pub profile: Vec<u8>,
    /// The name and the data of each PNG chunk that states one, such as `gAMA`.
    pub chunks: Vec<([u8; 4], Vec<u8>)>,
}

/// A program's own frame.
#[derive(Clone, Copy, Debug)]
pub struct OwnFrame<'a> {
    /// Its width and height.
    pub size: Area,
    /// One for grey and three for RGB; a second or a fourth is alpha. Inks have four.
    pub channels: usize,
    /// The type of its samples.
    pub kind: OwnSamples,
    /// Row by row.
    pub samples: &'a [u8],
    /// What its colours mean.
    pub space: &'a StatedSpace,
}

impl OwnFrame<'_> {
    /// The bytes of one pixel.
    pub fn pixel_bytes(&self) -> usize {
        self.channels * self.kind.bytes()
    }

    fn has_alpha(&self) -> bool {
        self.channels.is_multiple_of(2) && self.kind != OwnSamples::Inks
    }

    /// Whether some pixel is neither opaque nor transparent.
    pub fn has_partial_alpha(&self) -> bool {
        let is_partial = |pixel| ![0.0, 1.0].contains(&alpha_of(pixel, self.kind));
        self.has_alpha() && self.samples.chunks_exact(self.pixel_bytes()).any(is_partial)
    }

    /// What [`picture`](Self::picture) needs to know of its colour space.
    pub(crate) fn metadata(&self) -> Metadata {
        let mut metadata = Metadata::default();
        metadata.set_profile(Some(&self.space.profile));
        let chunk = |(name, data): &(_, Vec<u8>)| Chunk { name: *name, data: data.clone(), position: Position::First };
        metadata.chunks = self.space.chunks.iter().map(chunk).collect();
        if is_like_srgb(&metadata) {
            metadata = Metadata::default();
        }
        metadata
    }

    /// The frame as a picture, in which alpha below a half becomes transparent and any other opaque.
    pub(crate) fn picture(&self, metadata: Arc<Metadata>) -> Picture {
        let is_grey_space = self.channels < 3 && metadata.icc_profile.is_some();
        let (layout, samples) = if self.kind == OwnSamples::Bytes && !is_grey_space {
            (Layout::RGBA, self.rgba().into_flattened())
        } else {
            (Layout { channels: self.channels, bits: 8 * self.kind.bytes() }, self.with_alpha_cut())
        };
        let plain = Picture::of(self.size.width, self.size.height, layout, samples);
        let plain = Picture { origin: Origin::Composited, metadata, ..plain };
        match self.kind {
            OwnSamples::Bytes | OwnSamples::Deep => plain,
            OwnSamples::Floats => Picture { format: SampleFormat::Float, model: Model::Bands, ..plain },
            OwnSamples::Inks => plain.with_meaning(Meaning::of(Space::Cmyk, 4, [])),
        }
    }

    fn rgba(&self) -> Vec<[u8; 4]> {
        let cut = |pixel| shown(pixel).to_le_bytes();
        match self.channels {
            1 => self.samples.iter().map(|&grey| [grey, grey, grey, 255]).collect(),
            2 => self.samples.as_chunks().0.iter().map(|&[grey, alpha]| cut([grey, grey, grey, alpha])).collect(),
            3 => self.samples.as_chunks().0.iter().map(|&[red, green, blue]| [red, green, blue, 255]).collect(),
            _ => self.samples.as_chunks().0.iter().copied().map(cut).collect(),
        }
    }

    fn with_alpha_cut(&self) -> Vec<u8> {
        let mut samples = self.samples.to_vec();
        if self.has_alpha() {
            let opaque = if self.kind == OwnSamples::Floats { 1f64.to_le_bytes() } else { [255; 8] };
            let alpha_bytes = self.kind.bytes();
            for pixel in samples.chunks_exact_mut(self.pixel_bytes()) {
                if alpha_of(pixel, self.kind) >= 0.5 {
                    pixel[(self.channels - 1) * alpha_bytes..].copy_from_slice(&opaque[..alpha_bytes]);
                } else {
                    pixel.fill(0);
                }
            }
        }
        samples
    }
}

/// The last sample of `pixel`, from 0 to 1.
fn alpha_of(pixel: &[u8], kind: OwnSamples) -> f64 {
    let alpha = match kind {
        OwnSamples::Bytes | OwnSamples::Inks => pixel.last().map(|&alpha| f64::from(alpha) / 255.0),
        OwnSamples::Deep => pixel.last_chunk().map(|&alpha| f64::from(u16::from_le_bytes(alpha)) / 65535.0),
        OwnSamples::Floats => pixel.last_chunk().copied().map(f64::from_le_bytes),
    };
    alpha.unwrap_or(1.0)
}
