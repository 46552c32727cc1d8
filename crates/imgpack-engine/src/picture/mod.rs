//! The canvas of a stream: one picture, in a form that every format is read into and written from.

mod affine;
mod bands;
mod colour;
mod edited_tags;
mod gaps;
pub(crate) mod georeference;
mod labels;
mod meaning;
mod metadata;
mod numbers;
mod pixels;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use affine::Affine;
pub(crate) use colour::{Colour, OPAQUE, narrow, widen};
pub(crate) use edited_tags::EditedTags;
pub(crate) use gaps::{DataReader, NO_DATA_PIXEL, NoData, NoDataSample};
pub(crate) use georeference::{GEO_TAGS, Georeference};
use imgpack_core::{Area, FrameStream, Limits, reserve};
use imgpack_tiff::{Raster, SampleFormat};
pub(crate) use labels::LabelSurvey;
pub(crate) use meaning::{Alpha, Band, Meaning, Polarity, Role, Scale, Space, Subject, YCbCr};
pub(crate) use metadata::{Chunk, Metadata, Position, Resolution, SAMPLE_RANGE, Unit, Verbatim, is_statistic};
pub(crate) use numbers::SampleType;
pub(crate) use pixels::put;

use crate::{Error, Result};

/// The most bytes of samples in one picture.
const MAX_BYTES: u64 = 4 << 30;

/// A picture, its encoded form, the result's picture and a filtered copy are in memory at once.
const COPIES: u64 = 4;

/// A stream of pictures.
pub(crate) type Stream<'a> = Box<dyn FrameStream<Canvas = Picture, Error = Error> + Send + 'a>;

/// How the samples give colours, in the terms of GIF and PNG.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Model {
    /// Grey or RGB, by the number of channels. A second or a fourth channel is straight alpha.
    #[default]
    Direct,
    /// Grey in which zero is white.
    Inverted,
    /// Grey or RGB in which the pixel with these samples is transparent.
    Keyed([u16; 3]),
    Palette(Vec<Colour>),
    /// Samples that only the picture's [`Meaning`] describes, and only a TIFF holds.
    Bands,
}

/// The samples of a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layout {
    pub(crate) channels: usize,
    pub(crate) bits: usize,
}

impl Layout {
    pub(crate) const BYTE: Self = Self { channels: 1, bits: 8 };
    pub(crate) const RGBA: Self = Self { channels: 4, bits: 8 };

    pub(crate) fn of(raster: &Raster) -> Self {
        Self { channels: raster.samples_per_pixel.into(), bits: raster.bits_per_sample.into() }
    }

    /// Grey or RGB, with alpha or without, in 8 bits or 16.
    pub(crate) fn direct(is_grey: bool, has_alpha: bool, is_deep: bool) -> Self {
        let colours = if is_grey { 1 } else { 3 };
        Self { channels: colours + usize::from(has_alpha), bits: if is_deep { 16 } else { 8 } }
    }

    pub(crate) fn pixel_bits(self) -> usize {
        self.channels * self.bits
    }

    /// The bytes of `pixels` pixels, rounded up.
    pub(crate) fn bytes_of(self, pixels: usize) -> usize {
        (pixels * self.pixel_bits()).div_ceil(8)
    }
}

/// Whose choice a picture's layout is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The file chose the layout, so it is kept.
    Stored,
    /// imgpack chose the layout, for drawing frames on. An encoder may take a smaller one.
    Composited,
    /// Like `Composited`, from frames that had palettes.
    CompositedFromPalettes,
}

#[derive(Clone, Debug)]
pub(crate) struct Picture {
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) layout: Layout,
    pub(crate) format: SampleFormat,
    pub(crate) model: Model,
    /// `None` if the model says it all.
    pub(crate) meaning: Option<Arc<Meaning>>,
    /// As [`imgpack_tiff::Tiff::samples`] lays them out.
    pub(crate) samples: Vec<u8>,
    pub(crate) origin: Origin,
    pub(crate) metadata: Arc<Metadata>,
}

/// The canvas of a stream before its first picture.
impl Default for Picture {
    fn default() -> Self {
        Self::of(0, 0, Layout::BYTE, Vec::new())
    }
}

impl Picture {
    /// Grey or RGB, without metadata.
    pub(crate) fn of(width: usize, height: usize, layout: Layout, samples: Vec<u8>) -> Self {
        Self {
            width,
            height,
            layout,
            format: SampleFormat::Unsigned,
            model: Model::Direct,
            meaning: None,
            samples,
            origin: Origin::Stored,
            metadata: Arc::default(),
        }
    }

    /// A picture whose samples are all zero.
    pub(crate) fn blank(width: usize, height: usize, layout: Layout) -> Result<Self> {
        Ok(Self::of(width, height, layout, vec![0; check_size(width, height, layout)?]))
    }

    /// The size, layout and samples of `other`, with this picture's meaning and metadata.
    pub(crate) fn like(&self, other: Self) -> Self {
        Self {
            format: self.format,
            model: self.model.clone(),
            meaning: self.meaning.clone(),
            origin: self.origin,
            metadata: self.metadata.clone(),
            ..other
        }
    }

    /// The same picture with this `meaning`, and the model that follows from it.
    pub(crate) fn with_meaning(self, meaning: Meaning) -> Self {
        Self { model: meaning.model(self.sample_type()), meaning: Some(Arc::new(meaning)), ..self }
    }

    /// What its samples mean, whether or not its source said more than the model. A transparent colour is left out.
    pub(crate) fn meaning(&self) -> Cow<'_, Meaning> {
        if let Some(meaning) = &self.meaning {
            return Cow::Borrowed(meaning);
        }
        let mut meaning = Meaning::plain(self.layout.channels);
        if let Model::Palette(palette) = &self.model {
            meaning.space = Space::Palette;
            meaning.bands[0].lut = Some(palette[..].into());
        } else if self.model == Model::Inverted {
            meaning.space = Space::Grey(Polarity::WhiteIsZero);
        }
        Cow::Owned(meaning)
    }

    pub(crate) fn subject(&self) -> Subject {
        self.meaning.as_ref().map_or(Subject::Image, |meaning| meaning.subject)
    }

    /// Whether it has a mask or a no-data value.
    pub(crate) fn states_gaps(&self) -> bool {
        self.metadata.mask.is_some() || self.meaning.as_ref().is_some_and(|meaning| meaning.no_data.is_stated())
    }

    /// What a message calls its samples.
    pub(crate) fn name_of_samples(&self) -> &'static str {
        self.meaning().name(self.sample_type())
    }

    pub(crate) fn sample_type(&self) -> SampleType {
        SampleType { format: self.format, bits: self.layout.bits }
    }

    pub(crate) fn row(&self, y: usize) -> &[u8] {
        &self.samples[self.span(y, 0..self.width)]
    }

    /// Replaces `numbers` by the samples of some pixels of a row.
    pub(crate) fn read_numbers(&self, y: usize, columns: Range<usize>, numbers: &mut Vec<f64>) {
        let channels = self.layout.channels;
        self.sample_type().read(self.row(y), columns.start * channels..columns.end * channels, numbers);
    }

    pub(crate) fn whole(&self) -> Area {
        Area::sized(self.width, self.height)
    }

    pub(crate) fn row_bytes(&self) -> usize {
        self.layout.bytes_of(self.width)
    }

    /// Where some pixels of a row are. They must start and end at whole bytes, or at the row's end.
    pub(crate) fn span(&self, y: usize, columns: Range<usize>) -> Range<usize> {
        let start = y * self.row_bytes();
        start + self.layout.bytes_of(columns.start)..start + self.layout.bytes_of(columns.end)
    }

    pub(crate) fn is_grey(&self) -> bool {
        self.layout.channels < 3 && !matches!(self.model, Model::Palette(_))
    }

    /// Whether its model can say that a pixel is not opaque.
    pub(crate) fn has_alpha(&self) -> bool {
        match &self.model {
            Model::Palette(palette) => palette.iter().any(|colour| colour[3] != OPAQUE),
            Model::Keyed(_) => true,
            _ => self.layout.channels.is_multiple_of(2),
        }
    }

    /// Whether 8 bits a channel are too few for its model.
    pub(crate) fn is_deep(&self) -> bool {
        match &self.model {
            Model::Palette(palette) => palette.iter().any(|&colour| widen(narrow(colour)) != colour),
            _ => self.layout.bits > 8,
        }
    }

    /// The fewest channels and bits in which plain grey or RGB can stand for its model.
    pub(crate) fn plain_layout(&self) -> Layout {
        Layout::direct(self.is_grey(), self.has_alpha(), self.is_deep())
    }
}

/// The bytes of such a picture, if it has pixels and there is memory to work on it.
pub(crate) fn check_size(width: usize, height: usize, layout: Layout) -> Result<usize> {
    let bytes = (width as u128 * layout.pixel_bits() as u128).div_ceil(8).saturating_mul(height as u128);
    if bytes == 0 {
        return Err(Error::Decode("the image has no pixels".into()));
    }
    let Some(bytes) = usize::try_from(bytes).ok().filter(|&bytes| bytes as u64 <= MAX_BYTES) else {
        let limit = "the limit of 4 GiB for one picture";
        return Err(Error::Decode(format!("{width}x{height} pixels take {bytes} bytes, which is more than {limit}")));
    };
    drop(reserve(COPIES * bytes as u64)?);
    Ok(bytes)
}

/// Refuses a picture of this size, before it is decoded, if it is past the caller's `limits`.
pub(crate) fn admit(size: Area, limits: Limits) -> Result<()> {
    admit_deep(size, 0, limits)
}

/// Like [`admit`], for pixels that may have more bits than 8-bit RGBA.
pub(crate) fn admit_deep(size: Area, pixel_bits: usize, mut limits: Limits) -> Result<()> {
    limits.check_pixels(size)?;
    let pixel_bytes = pixel_bits.max(Layout::RGBA.pixel_bits()).div_ceil(8) as u64;
    Ok(limits.deduct((size.pixels() as u64).saturating_mul(COPIES * pixel_bytes))?)
}

/// Values of `bits` bits, which divide a byte, as padded rows.
pub(crate) fn pack_rows(values: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let pack = |values: &[u8]| values.iter().enumerate().map(|(at, value)| value << (8 - bits) >> (at * bits)).sum();
    values.chunks(width.max(1)).flat_map(|row| row.chunks(8 / bits).map(pack)).collect()
}

/// Turns big-endian 16-bit samples into little-endian ones, and back.
pub(crate) fn swap_pairs(samples: &mut [u8]) {
    samples.chunks_exact_mut(2).for_each(<[u8]>::reverse);
}

/// Copies `len` bits. If `len` is a multiple of 8, `from_bit` and `to_bit` must be too.
#[inline]
pub(crate) fn copy_bits(from: &[u8], from_bit: usize, to: &mut [u8], to_bit: usize, len: usize) {
    if len.is_multiple_of(8) {
        to[to_bit / 8..][..len / 8].copy_from_slice(&from[from_bit / 8..][..len / 8]);
        return;
    }
    for (source, target) in (from_bit..from_bit + len).zip(to_bit..) {
        let bit = from[source / 8] >> (7 - source % 8) & 1;
        to[target / 8] = to[target / 8] & !(0x80 >> (target % 8)) | bit << (7 - target % 8);
    }
}
