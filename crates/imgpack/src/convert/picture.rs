//! Pictures in memory, in a form that every format is read into and written from.

use std::collections::HashMap;
use std::time::Duration;

use imgpack_gif::Plays;
use imgpack_tiff::{SampleFormat, Value};

use crate::Format;

/// Red, green, blue and alpha, each scaled to 16 bits.
pub(crate) type Colour = [u16; 4];

pub(crate) const OPAQUE: u16 = u16::MAX;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Model {
    /// Grey or RGB, by the number of channels. A second or a fourth channel is straight alpha.
    Direct,
    /// Grey in which zero is white.
    Inverted,
    /// Grey or RGB in which the pixel with these samples is transparent.
    Keyed([u16; 3]),
    Palette(Vec<Colour>),
    /// Samples that only a TIFF, with the picture's tags, can describe. This names them.
    TiffOnly(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Pixels per unit, across and down, as fractions.
    pub(crate) density: [(u32, u32); 2],
    /// `None` if the two give only the shape of a pixel.
    pub(crate) unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Inch,
    Centimetre,
}

impl Resolution {
    /// In whole pixels per inch where that is what was rounded to pixels per metre.
    pub(crate) fn per_metre(density: [u32; 2]) -> Self {
        let inches = Self {
            density: density.map(|value| ((f64::from(value) * 0.0254).round() as u32, 1)),
            unit: Some(Unit::Inch),
        };
        if inches.to_metres() == density {
            inches
        } else {
            Self { density: density.map(|value| (value, 100)), unit: Some(Unit::Centimetre) }
        }
    }

    /// Pixels per metre; or without a unit, two numbers in the same proportion.
    pub(crate) fn to_metres(self) -> [u32; 2] {
        let is_whole = self.density.iter().all(|&(_, denominator)| denominator == 1);
        let scale = match self.unit {
            Some(Unit::Inch) => 1.0 / 0.0254,
            Some(Unit::Centimetre) => 100.0,
            None if is_whole => 1.0,
            None => 1000.0,
        };
        self.density
            .map(|(numerator, denominator)| (f64::from(numerator) / f64::from(denominator) * scale).round() as u32)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pub(crate) icc_profile: Option<Vec<u8>>,
    pub(crate) resolution: Option<Resolution>,
    /// As Exif numbers it, unless it is upright.
    pub(crate) orientation: Option<u16>,
    /// What else a TIFF says, for when it becomes a TIFF again.
    pub(crate) tags: Vec<(u16, Option<Value>)>,
    /// What else a PNG says, for when it becomes a PNG again.
    pub(crate) chunks: Vec<([u8; 4], Vec<u8>)>,
    /// The names of what the source has besides, each with the format that would carry it.
    pub(crate) others: Vec<(String, Option<Format>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) channels: usize,
    pub(crate) bits: usize,
    pub(crate) format: SampleFormat,
    pub(crate) model: Model,
    /// As [`imgpack_tiff::Tiff::samples`] lays them out.
    pub(crate) samples: Vec<u8>,
    pub(crate) delay: Duration,
    pub(crate) metadata: Metadata,
}

/// Everything that is to go into one file.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    pub(crate) pictures: Vec<Picture>,
    /// `None` unless the pictures are the frames of an animation.
    pub(crate) plays: Option<Plays>,
    /// The file, if the document is the whole of one GIF or TIFF.
    pub(crate) original: Option<(Format, Vec<u8>)>,
}

impl Picture {
    pub(crate) fn new(
        (width, height): (usize, usize),
        channels: usize,
        bits: usize,
        model: Model,
        samples: Vec<u8>,
    ) -> Self {
        let (delay, metadata) = Default::default();
        Self { width, height, channels, bits, format: SampleFormat::Unsigned, model, samples, delay, metadata }
    }

    /// In the fewest bytes a pixel that hold `pixels`: with a palette, as RGB, or as RGBA.
    pub(crate) fn of_rgba(size: (usize, usize), pixels: impl Iterator<Item = [u8; 4]> + Clone) -> Self {
        let mut palette = PaletteBuilder::default();
        match pixels.clone().map(|pixel| palette.index(pixel)).collect() {
            Some(indexes) => {
                Self::new(size, 1, 8, Model::Palette(palette.colours.into_iter().map(widen).collect()), indexes)
            }
            None if pixels.clone().all(|pixel| pixel[3] == 255) => Self::new(
                size,
                3,
                8,
                Model::Direct,
                pixels.flat_map(|[red, green, blue, _]| [red, green, blue]).collect(),
            ),
            None => Self::new(size, 4, 8, Model::Direct, pixels.flatten().collect()),
        }
    }

    pub(crate) fn row_bytes(&self) -> usize {
        (self.width * self.channels * self.bits).div_ceil(8)
    }

    pub(crate) fn has_alpha(&self) -> bool {
        match &self.model {
            Model::Palette(palette) => palette.iter().any(|colour| colour[3] != OPAQUE),
            Model::Keyed(_) => true,
            _ => self.channels.is_multiple_of(2),
        }
    }

    /// Whether 8 bits a channel are too few for its colours.
    pub(crate) fn is_deep(&self) -> bool {
        match &self.model {
            Model::Palette(palette) => palette.iter().any(|&colour| widen(narrow(colour)) != colour),
            _ => self.bits > 8,
        }
    }

    /// The samples of a row, which must have at most 16 bits each.
    pub(crate) fn values(&self, y: usize) -> impl Iterator<Item = u16> {
        let (row, bits) = (&self.samples[y * self.row_bytes()..][..self.row_bytes()], self.bits);
        (0..self.width * self.channels).map(move |index| match bits {
            8 => row[index].into(),
            16 => u16::from_le_bytes([row[2 * index], row[2 * index + 1]]),
            _ => (index * bits..(index + 1) * bits)
                .fold(0, |value, bit| value << 1 | u16::from(row[bit / 8] >> (7 - bit % 8) & 1)),
        })
    }

    /// The colours of a row. The model must not be `TiffOnly`.
    pub(crate) fn colours(&self, y: usize) -> impl Iterator<Item = Colour> {
        let (mut values, scale) = (self.values(y), OPAQUE / (OPAQUE >> (16 - self.bits)));
        (0..self.width).map(move |_| {
            let mut next = || values.next().unwrap_or(0);
            let first = next();
            let mut colour = match &self.model {
                Model::Palette(palette) => {
                    return palette.get(usize::from(first)).copied().unwrap_or([0, 0, 0, OPAQUE]);
                }
                _ if self.channels < 3 => [first, first, first, 0],
                _ => [first, next(), next(), 0],
            };
            let is_key = matches!(&self.model, Model::Keyed(key) if colour[..3] == *key);
            colour[3] = if self.channels.is_multiple_of(2) { next() } else { OPAQUE / scale * u16::from(!is_key) };
            let [red, green, blue, alpha] = colour.map(|value| value * scale);
            if self.model == Model::Inverted { [!red, !green, !blue, alpha] } else { [red, green, blue, alpha] }
        })
    }

    pub(crate) fn all_colours(&self) -> impl Iterator<Item = Colour> {
        (0..self.height).flat_map(|y| self.colours(y))
    }

    /// The same colours as plain grey or RGB in 8 or 16 bits, with alpha if `channels` is even.
    pub(crate) fn to_direct(&self, channels: usize, bits: usize) -> Self {
        let picked: &[usize] = [&[0][..], &[0, 3], &[0, 1, 2], &[0, 1, 2, 3]][channels - 1];
        let mut samples = Vec::with_capacity(self.width * self.height * channels * bits / 8);
        for colour in self.all_colours() {
            picked.iter().for_each(|&channel| samples.extend_from_slice(&colour[channel].to_le_bytes()[..bits / 8]));
        }
        Self::new((self.width, self.height), channels, bits, Model::Direct, samples)
    }

    /// As [`to_direct`](Self::to_direct), in the fewest channels and bits that its model allows.
    pub(crate) fn to_plain(&self) -> Self {
        let is_grey = self.channels < 3 && !matches!(self.model, Model::Palette(_));
        self.to_direct(if is_grey { 1 } else { 3 } + usize::from(self.has_alpha()), if self.is_deep() { 16 } else { 8 })
    }
}

pub(crate) fn widen(colour: [u8; 4]) -> Colour {
    colour.map(|value| u16::from(value) * 257)
}

pub(crate) fn narrow(colour: Colour) -> [u8; 4] {
    colour.map(|value| (value >> 8) as u8)
}

/// Numbers up to 256 colours in order of arrival.
pub(crate) struct PaletteBuilder {
    pub(crate) colours: Vec<[u8; 4]>,
    numbers: HashMap<[u8; 4], u8>,
    /// The index last found for each quick hash, which spares the map nearly every lookup.
    recent: [u8; 4096],
}

impl Default for PaletteBuilder {
    fn default() -> Self {
        Self { colours: Vec::new(), numbers: HashMap::new(), recent: [0; 4096] }
    }
}

impl PaletteBuilder {
    /// `None` for the 257th colour.
    pub(crate) fn index(&mut self, colour: [u8; 4]) -> Option<u8> {
        let recent = &mut self.recent[(u32::from_le_bytes(colour).wrapping_mul(0x9E37_79B1) >> 20) as usize];
        if self.colours.get(usize::from(*recent)) != Some(&colour) {
            *recent = match self.numbers.get(&colour) {
                Some(&index) => index,
                None => {
                    let index = u8::try_from(self.colours.len()).ok()?;
                    self.colours.push(colour);
                    *self.numbers.entry(colour).or_insert(index)
                }
            };
        }
        Some(*recent)
    }
}
