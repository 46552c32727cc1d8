//! What decoding and recoding a file would take, in time and in memory, before any of it is done.

use std::collections::HashSet;

use imgpack_core::{BATCH_BYTES_PER_THREAD, most_sample_bytes};

use crate::{Level, Options, Page, Raster, Tiff};

pub(crate) const TOO_MUCH_WORK: &str =
    "not supported: it decodes to more than the limit of 1 GiB and 4,096 times its size";

/// A row is held as it is read, predicted, tried and encoded.
const COPIES_OF_A_ROW: u64 = 8;

/// What the best level's search holds for each thread, and for each byte of a smaller file.
const SEARCH_BYTES_PER_THREAD: u64 = 80 << 20;
const BYTES_PER_SAMPLE_BYTE: u64 = 4;

/// The samples that some pages are decoded to.
#[derive(Default)]
pub(crate) struct Cost {
    /// Without sparse chunks, and with each shared one once.
    sample_bytes: u64,
    longest_row: u64,
    /// The most that is held of a page to cut it anew.
    longest_band: u64,
}

impl Cost {
    pub(crate) fn of<'a>(pages: impl IntoIterator<Item = &'a Page>, is_shared: impl Fn(u64) -> bool) -> Self {
        let mut cost = Self::default();
        let mut seen = HashSet::new();
        for page in pages {
            let Ok(raster) = &page.raster else { continue };
            cost.longest_row = cost.longest_row.max(raster.row_bytes as u64);
            for (index, chunk) in page.chunks.iter().enumerate().filter(|(_, chunk)| !chunk.is_sparse()) {
                if !is_shared(chunk.offset) || seen.insert(chunk.offset) {
                    cost.sample_bytes = cost.sample_bytes.saturating_add(raster.chunk_bytes(index));
                }
            }
        }
        cost
    }

    /// Adds a page that is written whole in the layout `target`, its sparse parts too.
    pub(crate) fn add_relaid(&mut self, target: &Raster) {
        self.sample_bytes = self.sample_bytes.saturating_add(target.sample_bytes());
        self.longest_row = self.longest_row.max(target.row_bytes as u64);
        let tile_rows = target.tile.map_or(0, |(_, height)| height.min(target.height));
        let band = u64::from(tile_rows) * target.bytes_of_pixels(target.width as usize) as u64;
        self.longest_band = self.longest_band.max(band);
    }

    pub(crate) fn is_too_much_for(&self, tiff: &Tiff) -> bool {
        self.sample_bytes > most_sample_bytes(tiff.len)
    }

    /// The bytes that recoding takes on the current rayon pool.
    pub(crate) fn memory(&self, options: &Options) -> u64 {
        let search = if options.level == Level::Best { SEARCH_BYTES_PER_THREAD } else { 0 };
        let per_thread = BATCH_BYTES_PER_THREAD + COPIES_OF_A_ROW * self.longest_row + search;
        let all_threads = per_thread * rayon::current_num_threads() as u64 + self.longest_band;
        self.sample_bytes.saturating_mul(BYTES_PER_SAMPLE_BYTE).min(all_threads)
    }
}
