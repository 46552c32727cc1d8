//! A whole page in memory, in one plain layout.

use imgpack_core::Area;

use super::rows::Disputes;
use super::{Page, Raster, RowReader, Tiff};
use crate::cost::{Cost, TOO_MUCH_WORK};
use crate::extent::Extent;
use crate::{ByteOrder, Damage, Error, Obstacle, SampleFormat, tag};

/// Samples decoded at a time.
const STEP_BYTES: u64 = 16 << 20;

/// The result of [`Tiff::salvage`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Salvaged {
    /// As [`Tiff::samples`] lays them out.
    pub samples: Vec<u8>,
    /// The first damage that was read past.
    pub damage: Option<Damage>,
}

impl Tiff<'_> {
    /// The samples of one of this file's pages: row by row, a pixel's samples side by side, each row
    /// padded to whole bytes. Samples of whole bytes are little-endian; others are packed from the
    /// most significant bit. Sparse strips and tiles hold GDAL's no-data value, or else 0.
    ///
    /// # Errors
    /// If the page is damaged, cannot be decoded, has no such layout (subsampled or complex), or
    /// takes more than `limit` bytes.
    pub fn samples(&self, page: &Page, limit: u64) -> Result<Vec<u8>, Error> {
        Ok(self.read_samples(page, limit, Disputes::AsLibtiff)?.samples)
    }

    /// As [`samples`](Self::samples), but it reads on after a damaged line of Group 3, as libtiff does,
    /// and gives each pixel of subsampled 8-bit YCbCr the chroma of its block.
    ///
    /// # Errors
    /// As [`samples`](Self::samples), for any other damage.
    pub fn salvage(&self, page: &Page, limit: u64) -> Result<Salvaged, Error> {
        self.read_samples(page, limit, Disputes::Salvage)
    }

    /// The size that one of this file's pages states, whether or not it can be decoded.
    #[doc(hidden)]
    pub fn size_of(&self, page: &Page) -> Result<Area, Error> {
        let side = |tag| {
            let pixels = self.integer(&self.directories[page.directory], tag)?.unwrap_or(0);
            Ok::<_, Error>(usize::try_from(pixels).unwrap_or(usize::MAX))
        };
        Ok(Area::sized(side(tag::IMAGE_WIDTH)?, side(tag::IMAGE_LENGTH)?))
    }

    /// The value that GDAL reads in the sparse strips and tiles of one of this file's pages.
    ///
    /// # Errors
    /// If the source fails.
    pub fn sparse_value(&self, page: &Page) -> Result<f64, Error> {
        let text = self.tag(page, tag::GDAL_NO_DATA)?;
        let number = |text: &[u8]| str::from_utf8(text).ok()?.trim_end_matches('\0').trim().parse().ok();
        Ok(text.and_then(|text| number(text.as_bytes())).unwrap_or(0.0))
    }

    fn read_samples(&self, page: &Page, limit: u64, disputes: Disputes) -> Result<Salvaged, Error> {
        let raster = page.raster()?;
        let refuse = |what| Err(Error::Undecodable { place: page.place, obstacle: Obstacle::Layout(what) });
        let pixel_bits = usize::from(raster.samples_per_pixel) * usize::from(raster.bits_per_sample);
        let row_bytes = (u64::from(raster.width) * pixel_bits as u64).div_ceil(8);
        let is_sparse = page.chunks.iter().any(|chunk| chunk.is_sparse());
        if raster.is_subsampled() && !(matches!(disputes, Disputes::Salvage) && raster.bits_per_sample == 8) {
            return refuse("its YCbCr samples are subsampled");
        } else if raster.sample_format == SampleFormat::Other {
            return refuse("its samples are complex or undefined");
        } else if raster.sample_bytes().max(row_bytes.saturating_mul(raster.height.into())) > limit {
            return refuse("it is too large to hold in memory");
        } else if Cost::of([page], |_| true).is_too_much_for(self) {
            return refuse(TOO_MUCH_WORK);
        }
        let Some(sparse_row) = row_of(if is_sparse { self.sparse_value(page)? } else { 0.0 }, raster) else {
            return refuse("a no-data value in sparse strips or tiles is not supported at its bit depth");
        };

        let mut samples = vec![0; row_bytes as usize * raster.height as usize];
        let mut reader = RowReader::new(self, page, 0)?.with(disputes);
        let mut rows = Vec::new();
        let total = raster.cut.total_rows();
        let step = STEP_BYTES.div_ceil(raster.row_bytes as u64);
        for first in (0..total).step_by(step as usize) {
            reader.read(step.min(total - first), &mut rows)?;
            for (row, bytes) in (first..).zip(rows.chunks_exact(raster.row_bytes)) {
                let (plane, x, y) = raster.origin_of(row);
                let bytes = if is_sparse && page.is_sparse(raster.cut.chunk_at(row)) { &sparse_row } else { bytes };
                if raster.is_subsampled() {
                    place_blocks(raster, bytes, x as usize, y as usize, &mut samples);
                } else if y < raster.height.into() {
                    place_row(
                        raster,
                        bytes,
                        plane as usize,
                        x as usize,
                        &mut samples[(y * row_bytes) as usize..][..row_bytes as usize],
                    );
                }
            }
        }
        if raster.order == ByteOrder::Big && matches!(raster.bits_per_sample, 16 | 24 | 32 | 64) {
            samples.chunks_exact_mut(usize::from(raster.bits_per_sample / 8)).for_each(<[u8]>::reverse);
        }
        Ok(Salvaged { samples, damage: reader.salvaged.map(|defect| Damage { place: page.place, defect }) })
    }

    /// The stored bytes of a strip or tile of one of this file's pages, in normal bit order if the
    /// page can be decoded. What lies past the end of the file is left out.
    ///
    /// # Errors
    /// If the page has no such chunk, or the source fails.
    pub fn chunk(&self, page: &Page, index: usize) -> Result<Vec<u8>, Error> {
        let count = page.chunks.len();
        let missing = || Error::InvalidRequest(format!("{} has {count} strips or tiles, numbered from 0", page.place));
        let extent: Extent = *page.chunks.get(index).ok_or_else(missing)?;
        let mut bytes = self.read(extent)?;
        if page.raster.as_ref().is_ok_and(|raster| raster.fill_order == crate::coding::FillOrder::Reversed) {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(bytes)
    }
}

/// A row of a chunk in which every sample is `value`, in the file's byte order.
fn row_of(value: f64, raster: &Raster) -> Option<Vec<u8>> {
    let bits = u32::from(raster.bits_per_sample);
    let number = match (raster.sample_format, bits) {
        _ if value == 0.0 => return Some(vec![0; raster.row_bytes]),
        (SampleFormat::Float, 32) => (value as f32).to_bits().into(),
        (SampleFormat::Float, 64) => value.to_bits(),
        (SampleFormat::Unsigned, 8 | 16 | 32 | 64) => (value.round() as u64).min(u64::MAX >> (64 - bits)),
        (SampleFormat::Signed, 8 | 16 | 32 | 64) => {
            (value.round() as i64).clamp(i64::MIN >> (64 - bits), i64::MAX >> (64 - bits)) as u64
        }
        _ => return None,
    };
    let mut sample = number.to_le_bytes()[..bits as usize / 8].to_vec();
    if raster.order == ByteOrder::Big {
        sample.reverse();
    }
    Some(sample.repeat(raster.row_bytes / sample.len()))
}

/// Copies a row of YCbCr blocks into the image, from column `left` and row `top`. A block has its lumas and then its chroma.
fn place_blocks(raster: &Raster, from: &[u8], left: usize, top: usize, image: &mut [u8]) {
    let (across, down) = (usize::from(raster.subsampling.0), usize::from(raster.subsampling.1));
    let (width, height) = (raster.width as usize, raster.height as usize);
    for (number, block) in from.chunks_exact(across * down + 2).enumerate() {
        let (lumas, chroma) = block.split_at(across * down);
        for (at, &luma) in lumas.iter().enumerate() {
            let (x, y) = (left + number * across + at % across, top + at / across);
            if x < width && y < height {
                image[3 * (y * width + x)..][..3].copy_from_slice(&[luma, chroma[0], chroma[1]]);
            }
        }
    }
}

/// Copies a row of one plane of a chunk into a row of the image, from column `x`.
fn place_row(raster: &Raster, from: &[u8], plane: usize, x: usize, to: &mut [u8]) {
    let bits = usize::from(raster.bits_per_sample);
    let samples = usize::from(raster.samples_per_pixel);
    let width = raster.chunk_width() as usize;
    let count = width.min(raster.width as usize - x);
    if raster.planes == 1 {
        return copy_bits(from, 0, to, x * samples * bits, count * samples * bits);
    }
    for index in 0..count {
        copy_bits(from, index * bits, to, ((x + index) * samples + plane) * bits, bits);
    }
}

/// The target bits must be zero.
#[inline(always)]
fn copy_bits(from: &[u8], from_bit: usize, to: &mut [u8], to_bit: usize, len: usize) {
    let whole = if (from_bit | to_bit).is_multiple_of(8) { len / 8 } else { 0 };
    to[to_bit / 8..][..whole].copy_from_slice(&from[from_bit / 8..][..whole]);
    for bit in 8 * whole..len {
        let source = from_bit + bit;
        let target = to_bit + bit;
        to[target / 8] |= (from[source / 8] >> (7 - source % 8) & 1) << (7 - target % 8);
    }
}
