//! The shape of a page's samples, and how they are cut into strips or tiles.
//!
//! The rows of all chunks, in chunk order, form one sequence. Strips of any height cut the same
//! sequence, which is what lets a page be regrouped and compared.

use std::ops::Range;

use imgpack_core::Area;

use super::Tiff;
use super::directory::Directory;
use crate::coding::{FillOrder, SourceCodec};
use crate::predictor::RowShape;
use crate::{ByteOrder, Coding, Defect, Obstacle, Predictor, Result, Value, tag};

/// A row is the least that must be in memory. This is two million pixels of 16-bit RGBA.
const MAX_ROW_BYTES: u64 = 16 << 20;

const PHOTOMETRIC_YCBCR: u64 = 6;

/// How the bits of a sample are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SampleFormat {
    /// An unsigned integer.
    Unsigned,
    /// A two's complement integer.
    Signed,
    /// IEEE floating point.
    Float,
    /// Complex or undefined.
    Other,
}

/// How a sequence of rows is cut into chunks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cut {
    /// No chunk spans two sections. A section is a plane of a page in strips, or a tile.
    pub(crate) sections: u64,
    pub(crate) section_rows: u64,
    pub(crate) chunk_rows: u64,
}

impl Cut {
    fn chunks_per_section(self) -> u64 {
        self.section_rows.div_ceil(self.chunk_rows)
    }

    pub(crate) fn chunk_count(self) -> u64 {
        self.sections * self.chunks_per_section()
    }

    pub(crate) fn total_rows(self) -> u64 {
        self.sections * self.section_rows
    }

    pub(crate) fn rows_of(self, chunk: usize) -> Range<u64> {
        let chunk = chunk as u64;
        let per_section = self.chunks_per_section();
        let section_start = chunk / per_section * self.section_rows;
        let start = chunk % per_section * self.chunk_rows;
        section_start + start..section_start + self.section_rows.min(start + self.chunk_rows)
    }

    pub(crate) fn chunk_at(self, row: u64) -> usize {
        let within = row % self.section_rows / self.chunk_rows;
        (row / self.section_rows * self.chunks_per_section() + within) as usize
    }

    pub(crate) fn with_chunk_rows(self, rows: u64) -> Self {
        Self { chunk_rows: rows.clamp(1, self.section_rows), ..self }
    }
}

/// The layout of a page that this crate can decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Raster {
    /// Pixels in a row.
    pub width: u32,
    /// Rows of pixels.
    pub height: u32,
    /// Samples in a pixel, alpha and other extras included.
    pub samples_per_pixel: u16,
    /// Bits in a sample.
    pub bits_per_sample: u16,
    /// What a sample is.
    pub sample_format: SampleFormat,
    /// Planes that are stored apart: 1, or one per sample.
    pub planes: u16,
    /// Width and height of a tile, or `None` for strips.
    pub tile: Option<(u32, u32)>,
    /// Pixels across and down that share their chroma. `(1, 1)` unless it is subsampled YCbCr.
    pub subsampling: (u8, u8),
    /// The predictor of the stored data.
    pub predictor: Predictor,
    pub(crate) codec: SourceCodec,
    pub(crate) fill_order: FillOrder,
    pub(crate) order: ByteOrder,
    photometric: Option<u64>,
    /// For subsampled YCbCr, a row is a row of blocks.
    pub(crate) row_bytes: usize,
    pub(crate) cut: Cut,
}

impl Raster {
    pub(super) fn read(tiff: &Tiff, directory: &Directory) -> Result<Result<Self, Obstacle>> {
        let mut values = Vec::new();
        for tag in tag::LAYOUT {
            if let Some(entry) = directory.entry(tag) {
                values.push((tag, tiff.integers(entry, MAX_COMPARED_SAMPLES)?));
            }
        }
        Ok(Fields(values).raster(tiff.format.order))
    }

    /// The raster of a page with these `tags`, in a file of this byte `order`.
    pub(crate) fn of_tags(tags: &[(u16, Value)], order: ByteOrder) -> Result<Self, Obstacle> {
        let of_layout = tags.iter().filter(|(tag, _)| tag::LAYOUT.contains(tag));
        Fields(of_layout.map(|(tag, value)| (*tag, value.integers().collect())).collect()).raster(order)
    }

    /// The bytes of all its samples, tile padding included.
    pub fn sample_bytes(&self) -> u64 {
        self.cut.total_rows() * self.row_bytes as u64
    }

    /// The bytes from one row of a strip or tile to the next.
    pub fn row_bytes(&self) -> usize {
        self.row_bytes
    }

    /// Whether libtiff defines `predictor` for these samples.
    pub fn takes(&self, predictor: Predictor) -> bool {
        let bits = self.bits_per_sample;
        match predictor {
            Predictor::None => true,
            _ if self.is_subsampled() => false,
            // libtiff swaps the halves of a big-endian complex sample only without a predictor.
            _ if self.sample_format == SampleFormat::Other && self.order == ByteOrder::Big && bits > 8 => false,
            Predictor::Horizontal => matches!(bits, 8 | 16 | 32 | 64),
            Predictor::Float => self.sample_format == SampleFormat::Float && matches!(bits, 16 | 24 | 32 | 64),
        }
    }

    /// How many rows strip or tile `chunk` has, which must be one of the page's.
    pub fn chunk_rows(&self, chunk: usize) -> u64 {
        let rows = self.cut.rows_of(chunk);
        rows.end - rows.start
    }

    /// The plane, column and row of the image at which a row of the sequence starts.
    pub(crate) fn origin_of(&self, row: u64) -> (u64, u64, u64) {
        let (width, height) = self.tile.unwrap_or((self.width, self.height));
        let section = row / self.cut.section_rows;
        let per_plane = self.cut.sections / u64::from(self.planes);
        let tile = section % per_plane;
        let across = u64::from(self.width.div_ceil(width));
        let within = row % self.cut.section_rows * u64::from(self.subsampling.1);
        (section / per_plane, tile % across * u64::from(width), tile / across * u64::from(height) + within)
    }

    /// The row of the sequence that holds row `y` of the image, in this plane and column of chunks.
    pub(crate) fn row_at(&self, plane: usize, column: usize, y: usize) -> u64 {
        let Cut { sections, section_rows, .. } = self.cut;
        let across = u64::from(self.width.div_ceil(self.chunk_width()));
        let section =
            plane as u64 * (sections / u64::from(self.planes)) + y as u64 / section_rows * across + column as u64;
        section * section_rows + y as u64 % section_rows
    }

    pub(crate) fn whole(&self) -> Area {
        Area::sized(self.width as usize, self.height as usize)
    }

    /// The bits that a pixel has in one plane.
    pub(crate) fn pixel_bits(&self) -> usize {
        usize::from(self.samples_per_pixel / self.planes) * usize::from(self.bits_per_sample)
    }

    /// The bytes of so many pixels of one plane, rounded up.
    pub(crate) fn bytes_of_pixels(&self, pixels: usize) -> usize {
        (pixels * self.pixel_bits()).div_ceil(8)
    }

    /// Turns its `samples` from the file's byte order to little-endian, or back.
    pub(crate) fn swap_if_big_endian(&self, samples: &mut [u8]) {
        // A complex sample is two numbers.
        let bits = self.bits_per_sample / if self.sample_format == SampleFormat::Other { 2 } else { 1 };
        if self.order == ByteOrder::Big && matches!(bits, 16 | 24 | 32 | 64) {
            samples.chunks_exact_mut(usize::from(bits / 8)).for_each(<[u8]>::reverse);
        }
    }

    /// The same samples in so many `planes`, each in such tiles or in one strip. `None` if they cannot be cut so.
    pub(crate) fn relaid(self, tile: Option<(u32, u32)>, planes: u16) -> Option<Self> {
        Self { tile, planes, ..self }.with_strip_rows(u64::MAX).ok().filter(|_| !self.is_subsampled())
    }

    pub(crate) fn is_subsampled(&self) -> bool {
        self.subsampling != (1, 1)
    }

    pub(crate) fn is_ycbcr(&self) -> bool {
        self.photometric == Some(PHOTOMETRIC_YCBCR)
    }

    /// Whether its samples run from white to black, or from black to white.
    pub(crate) fn is_grey(&self) -> bool {
        self.photometric.is_none_or(|photometric| photometric <= 1)
    }

    pub(crate) fn is_one_bit(&self) -> bool {
        self.samples_per_pixel == 1 && self.bits_per_sample == 1
    }

    pub(crate) fn is_fax(&self) -> bool {
        matches!(self.codec, SourceCodec::Fax(_))
    }

    /// Whether it is in ZSTD or LZMA. Those pack about as well as we do, and only modern readers have them.
    pub(crate) fn has_modern_codec(&self) -> bool {
        matches!(self.codec, SourceCodec::Zstd | SourceCodec::Lzma)
    }

    /// Pixels in a row of a strip or tile.
    pub(crate) fn chunk_width(&self) -> u32 {
        self.tile.map_or(self.width, |(width, _)| width)
    }

    /// The same samples in another coding.
    pub(crate) fn coded(self, coding: Coding) -> Self {
        Self { codec: coding.codec.as_source(), predictor: coding.predictor, ..self }
    }

    pub(crate) fn bytes_of(&self, rows: &Range<u64>) -> u64 {
        (rows.end - rows.start) * self.row_bytes as u64
    }

    pub(crate) fn chunk_bytes(&self, chunk: usize) -> u64 {
        self.bytes_of(&self.cut.rows_of(chunk))
    }

    /// Whether decoding can start at `row` without decoding the rows before it.
    pub(crate) fn can_enter_at(&self, row: u64) -> bool {
        self.codec == SourceCodec::None || (row % self.cut.section_rows).is_multiple_of(self.cut.chunk_rows)
    }

    pub(crate) fn row_shape(&self) -> RowShape {
        RowShape {
            row_bytes: self.row_bytes,
            sample_bytes: usize::from(self.bits_per_sample / 8),
            stride: usize::from(self.samples_per_pixel / self.planes),
            order: self.order,
        }
    }

    /// This raster with the row length and the cut that its size and tiles call for. Strips have `strip_rows`.
    fn with_strip_rows(self, strip_rows: u64) -> Result<Self, Obstacle> {
        let (across, down) = (u64::from(self.subsampling.0), u64::from(self.subsampling.1));
        let (chunk_width, section_height) = self.tile.unwrap_or((self.width, self.height));
        let row_samples = if self.is_subsampled() {
            u64::from(chunk_width).div_ceil(across) * (across * down + 2)
        } else {
            u64::from(chunk_width) * u64::from(self.samples_per_pixel / self.planes)
        };
        let row_bytes = row_samples.saturating_mul(self.bits_per_sample.into()).div_ceil(8);
        if row_bytes > MAX_ROW_BYTES {
            return Err(Defect::Limit("the bytes in a row").into());
        }

        let chunk_height = strip_rows.min(section_height.into());
        if chunk_height % down != 0 && chunk_height < section_height.into() {
            return Err(Obstacle::Layout("its strips cut through YCbCr blocks"));
        }
        let tiles = u64::from(self.width.div_ceil(chunk_width)) * u64::from(self.height.div_ceil(section_height));
        let cut = Cut {
            sections: tiles.checked_mul(self.planes.into()).ok_or(Defect::Overflow)?,
            section_rows: u64::from(section_height).div_ceil(down),
            chunk_rows: chunk_height.div_ceil(down),
        };
        let total = cut.sections.checked_mul(cut.section_rows * row_bytes);
        total.filter(|total| i64::try_from(*total).is_ok()).ok_or(Defect::Overflow)?;
        Ok(Self { row_bytes: row_bytes as usize, cut, ..self })
    }
}

/// Per-sample tags are compared this far: past any hyperspectral sensor, and cheap on every page.
const MAX_COMPARED_SAMPLES: u64 = 1024;

/// The values of the layout tags that a directory has.
struct Fields(Vec<(u16, Vec<u64>)>);

impl Fields {
    fn all(&self, tag: u16) -> Option<&[u64]> {
        self.0.iter().find(|(number, _)| *number == tag).map(|(_, values)| values.as_slice())
    }

    fn first(&self, tag: u16) -> Option<u64> {
        self.all(tag)?.first().copied()
    }

    /// The tag's first value, which must be positive and fit `T`.
    fn positive<T: TryFrom<u64>>(&self, tag: u16, default: Option<u64>) -> Result<T, Defect> {
        let value = self.all(tag).map_or(default, |values| values.first().copied());
        value.filter(|&value| value > 0).and_then(|value| value.try_into().ok()).ok_or(Defect::BadTag(tag))
    }

    fn per_sample(&self, tag: u16, samples: u16) -> Result<u16, Obstacle> {
        let values = self.all(tag).unwrap_or_default();
        if values.iter().take(samples.into()).any(|&value| value != values[0]) {
            return Err(Obstacle::Layout("its samples differ in depth or format"));
        }
        Ok(self.positive(tag, Some(1))?)
    }

    fn raster(&self, order: ByteOrder) -> Result<Raster, Obstacle> {
        let compression = self.positive(tag::COMPRESSION, Some(1))?;
        let t4_options = self.first(tag::T4_OPTIONS).unwrap_or(0);
        let codec = SourceCodec::from_tags(compression, t4_options).ok_or(Obstacle::Codec(compression))?;
        if self.positive::<u64>(tag::IMAGE_DEPTH, Some(1))? > 1 || self.positive::<u64>(tag::TILE_DEPTH, Some(1))? > 1 {
            return Err(Obstacle::Layout("it is a three-dimensional volume"));
        }
        let samples_per_pixel = self.positive(tag::SAMPLES_PER_PIXEL, Some(1))?;
        let planes = match self.positive(tag::PLANAR_CONFIGURATION, Some(1))? {
            1u8 => 1,
            2 => samples_per_pixel,
            _ => return Err(Defect::BadTag(tag::PLANAR_CONFIGURATION).into()),
        };
        let tile = match self.all(tag::TILE_WIDTH).or(self.all(tag::TILE_LENGTH)) {
            Some(_) => Some((self.positive(tag::TILE_WIDTH, None)?, self.positive(tag::TILE_LENGTH, None)?)),
            None => None,
        };
        let raster = Raster {
            width: self.positive(tag::IMAGE_WIDTH, None)?,
            height: self.positive(tag::IMAGE_LENGTH, None)?,
            samples_per_pixel,
            bits_per_sample: self.per_sample(tag::BITS_PER_SAMPLE, samples_per_pixel)?,
            sample_format: match self.per_sample(tag::SAMPLE_FORMAT, samples_per_pixel)? {
                1 => SampleFormat::Unsigned,
                2 => SampleFormat::Signed,
                3 => SampleFormat::Float,
                _ => SampleFormat::Other,
            },
            planes,
            tile,
            subsampling: self.subsampling(samples_per_pixel, planes)?,
            predictor: self.predictor(codec)?,
            codec,
            // libtiff ignores any other value.
            fill_order: if self.all(tag::FILL_ORDER) == Some(&[2]) { FillOrder::Reversed } else { FillOrder::Normal },
            order,
            photometric: self.first(tag::PHOTOMETRIC_INTERPRETATION),
            row_bytes: 0,
            cut: Cut { sections: 1, section_rows: 1, chunk_rows: 1 },
        };
        if raster.is_fax() && !raster.is_one_bit() {
            return Err(Obstacle::Codec(compression));
        }
        if !raster.takes(raster.predictor) {
            return Err(Obstacle::Layout("its predictor is not defined for its samples"));
        }
        let strip_rows = if tile.is_some() { u64::MAX } else { self.positive(tag::ROWS_PER_STRIP, Some(u64::MAX))? };
        raster.with_strip_rows(strip_rows)
    }

    fn predictor(&self, codec: SourceCodec) -> Result<Predictor, Obstacle> {
        match (self.positive(tag::PREDICTOR, Some(1))?, codec) {
            (1u64, _) => Ok(Predictor::None),
            (_, SourceCodec::None | SourceCodec::PackBits | SourceCodec::Fax(_)) => {
                Err(Obstacle::Layout("readers disagree about a predictor without LZW or Deflate"))
            }
            (2, _) => Ok(Predictor::Horizontal),
            (3, _) => Ok(Predictor::Float),
            _ => Err(Obstacle::Layout("its predictor is unknown")),
        }
    }

    fn subsampling(&self, samples: u16, planes: u16) -> Result<(u8, u8), Obstacle> {
        if self.all(tag::PHOTOMETRIC_INTERPRETATION) != Some(&[PHOTOMETRIC_YCBCR]) {
            return Ok((1, 1));
        }
        match *self.all(tag::YCBCR_SUBSAMPLING).unwrap_or(&[2, 2]) {
            [1, 1] => Ok((1, 1)),
            [across @ (1 | 2 | 4), down @ (1 | 2 | 4)] if samples == 3 && planes == 1 => Ok((across as u8, down as u8)),
            _ => Err(Obstacle::Layout("readers disagree about its YCbCr subsampling")),
        }
    }
}
