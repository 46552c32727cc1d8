//! A whole page in memory, in one plain layout.

use super::{Page, Raster, RowReader, Tiff};
use crate::cost::{Cost, TOO_MUCH_WORK};
use crate::storage::Extent;
use crate::{ByteOrder, Error, Obstacle, SampleFormat};

/// The value that GDAL reads in a sparse chunk, as text.
const GDAL_NODATA: u16 = 42113;

/// Samples decoded at a time.
const STEP_BYTES: u64 = 16 << 20;

impl Tiff<'_> {
    /// The samples of one of this file's pages: row by row, a pixel's samples side by side, each row
    /// padded to whole bytes. Samples of whole bytes are little-endian; others are packed from the
    /// most significant bit.
    ///
    /// # Errors
    /// If the page is damaged, cannot be decoded, has no such layout (subsampled or complex), or
    /// takes more than `limit` bytes.
    pub fn samples(&self, page: &Page, limit: u64) -> Result<Vec<u8>, Error> {
        let raster = page.raster()?;
        let refuse = |what| Err(Error::Undecodable { place: page.place, obstacle: Obstacle::Layout(what) });
        let pixel_bits = usize::from(raster.samples_per_pixel) * usize::from(raster.bits_per_sample);
        let row_bytes = (u64::from(raster.width) * pixel_bits as u64).div_ceil(8);
        let is_sparse = page.chunks.iter().any(|chunk| chunk.is_sparse());
        if raster.is_subsampled() {
            return refuse("its YCbCr samples are subsampled");
        } else if raster.sample_format == SampleFormat::Other {
            return refuse("its samples are complex or undefined");
        } else if raster.sample_bytes().max(row_bytes.saturating_mul(raster.height.into())) > limit {
            return refuse("it is too large to hold in memory");
        } else if Cost::of([page], |_| true).is_too_much_for(self) {
            return refuse(TOO_MUCH_WORK);
        } else if is_sparse && self.tag(page, GDAL_NODATA)?.is_some_and(|value| value.as_bytes() != b"0\0") {
            return refuse("its sparse strips or tiles stand for a no-data value");
        }

        let mut samples = vec![0; row_bytes as usize * raster.height as usize];
        let mut reader = RowReader::new(self, page, 0)?.siding_with_libtiff();
        let mut rows = Vec::new();
        let total = raster.cut.total_rows();
        let step = STEP_BYTES.div_ceil(raster.row_bytes as u64);
        for first in (0..total).step_by(step as usize) {
            reader.read(step.min(total - first), &mut rows)?;
            for (row, bytes) in (first..).zip(rows.chunks_exact(raster.row_bytes)) {
                let (plane, x, y) = raster.origin_of(row);
                if y < raster.height.into() {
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
        Ok(samples)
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
