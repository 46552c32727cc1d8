//! Decoding a whole page straight into the caller's memory, with its planes as they are stored.

use rayon::prelude::*;

use super::rows::MIN_TASK_BYTES;
use super::{Page, Raster, RowReader, Tiff};
use crate::cost::Cost;
use crate::{ByteOrder, Result, SampleFormat};

/// Tiles are decoded in groups of about so many bytes, which stay in the processor's cache until they are copied.
const GROUP_BYTES: usize = 256 << 10;

/// A tile may be larger than its page, but not by more than this.
const MOST_PADDING_BYTES: u64 = 64 << 20;

impl Tiff<'_> {
    /// Fills `output` with the little-endian samples of one of this file's pages: plane after plane, and row after row.
    ///
    /// Gives `false`, and reads nothing, if that is not their length or they need more than decoding. That is so if they
    /// are not plain numbers of whole bytes, are subsampled or sparse, or are in a codec such as JPEG.
    /// [`samples`](Self::samples) may still read those.
    ///
    /// # Errors
    /// If the page is damaged, or the source fails.
    pub fn read_planes(&self, page: &Page, output: &mut [u8]) -> Result<bool> {
        let Ok(raster) = page.raster() else { return Ok(false) };
        let row_bytes = raster.bytes_of_pixels(raster.width as usize);
        let len = row_bytes as u64 * u64::from(raster.height) * u64::from(raster.planes);
        let is_plain = matches!(raster.bits_per_sample, 8 | 16 | 32 | 64)
            && raster.sample_format != SampleFormat::Other
            && !raster.is_subsampled()
            && !page.chunks.iter().any(|chunk| chunk.is_sparse());
        let is_in_bounds =
            raster.chunk_bytes(0) <= len + MOST_PADDING_BYTES && !Cost::of([page], |_| true).is_too_much_for(self);
        if !is_plain || !is_in_bounds || len != output.len() as u64 {
            return Ok(false);
        }
        if let Some((_, tile_height)) = raster.tile {
            let planes = output.par_chunks_exact_mut(row_bytes * raster.height as usize).enumerate();
            let bands = planes.flat_map(|(plane, rows)| {
                let bands = rows.par_chunks_mut(row_bytes * tile_height as usize).enumerate();
                bands.map(move |(number, band)| (raster.row_at(plane, 0, number * tile_height as usize), band))
            });
            let results = bands.map(|(first_row, band)| self.read_tiles(page, raster, first_row, band));
            results.find_first(Result::is_err).transpose()?;
        } else {
            RowReader::new(self, page, 0)?.read_into(output)?;
        }
        if raster.order == ByteOrder::Big {
            output.par_chunks_mut(MIN_TASK_BYTES).for_each(|part| raster.swap_if_big_endian(part));
        }
        Ok(true)
    }

    /// Fills a `band` of whole rows from the tiles that lie side by side from `first_row` on.
    fn read_tiles(&self, page: &Page, raster: &Raster, first_row: u64, band: &mut [u8]) -> Result<()> {
        let row_bytes = raster.bytes_of_pixels(raster.width as usize);
        let tile_bytes = raster.chunk_bytes(0) as usize;
        let across = row_bytes.div_ceil(raster.row_bytes);
        let at_once = GROUP_BYTES.div_ceil(tile_bytes).max(rayon::current_num_threads());
        let mut reader = RowReader::new(self, page, first_row)?;
        let mut tiles = Vec::new();
        for first in (0..across).step_by(at_once) {
            reader.read(at_once.min(across - first) as u64 * raster.cut.section_rows, &mut tiles)?;
            for (column, tile) in (first..).zip(tiles.chunks_exact(tile_bytes)) {
                let start = column * raster.row_bytes;
                let len = raster.row_bytes.min(row_bytes - start);
                for (to, from) in band.chunks_exact_mut(row_bytes).zip(tile.chunks_exact(raster.row_bytes)) {
                    to[start..][..len].copy_from_slice(&from[..len]);
                }
            }
        }
        Ok(())
    }
}
