//! PNG's row filters, chosen by trial, and the zlib stream of the filtered rows.

use std::borrow::Cow;
use std::cell::RefCell;

use imgpack_core::{Level, Monitor};
use lz77::deflate::Compressor;
use rayon::prelude::*;

use crate::picture::{Layout, swap_pairs};

/// The sample that filters are tried on: the bytes in each band of rows, and n where about one row in n is sampled.
const SAMPLE: (usize, usize) = (32 << 10, 6);

/// The most bands in a sample.
const MOST_BANDS: usize = 16;

thread_local! {
    // A compressor's tables cost more to allocate than a small frame does to compress.
    static COMPRESSORS: RefCell<[Option<Compressor>; 3]> = RefCell::default();
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Filter {
    None,
    Sub,
    Up,
    Average,
    Paeth,
}

const FILTERS: [Filter; 5] = [Filter::None, Filter::Sub, Filter::Up, Filter::Average, Filter::Paeth];

#[derive(Clone, Copy)]
enum Strategy {
    Always(Filter),
    /// For each row, the filter that leaves the smallest differences.
    Smallest,
    /// For each row, the filter that leaves the fewest distinct pairs of bytes.
    FewestPairs,
}

/// Rows of big-endian samples.
#[derive(Clone, Copy)]
struct Rows<'a> {
    bytes: &'a [u8],
    row_bytes: usize,
    /// At least 1.
    pixel_bytes: usize,
    monitor: Monitor<'a>,
}

impl Rows<'_> {
    /// The content of the image's IDAT chunks.
    fn compress(self, level: Level) -> Vec<u8> {
        let height = self.bytes.len() / self.row_bytes;
        let band = SAMPLE.0.div_ceil(self.row_bytes);
        let count = (height / band / SAMPLE.1).clamp(2, MOST_BANDS);
        let starts = (0..count).map(|index| (height * (2 * index + 1) / (2 * count)).saturating_sub(band / 2));
        let bands: Vec<_> = if height <= count * band {
            std::iter::once(0..height).collect()
        } else {
            starts.map(|start| start..height.min(start + band)).collect()
        };
        let (trial_level, strategies) = match level {
            Level::Fast => (Level::Fast, vec![Strategy::Always(Filter::None), Strategy::Always(Filter::Paeth)]),
            _ => (
                Level::Default,
                FILTERS.map(Strategy::Always).into_iter().chain([Strategy::Smallest, Strategy::FewestPairs]).collect(),
            ),
        };
        let attempt = |&strategy: &Strategy| {
            let sample: Vec<u8> = bands.iter().flat_map(|rows| self.filter(strategy, rows.clone())).collect();
            (self.deflate(&sample, trial_level).len(), strategy)
        };
        let mut ranked: Vec<(usize, Strategy)> = strategies.par_iter().map(attempt).collect();
        ranked.sort_by_key(|(bytes, _)| *bytes);
        // The optimal parser can reverse a close result.
        ranked.truncate(if level == Level::Best { 2 } else { 1 });
        let whole = |&(_, strategy): &(usize, Strategy)| self.deflate(&self.filter(strategy, 0..height), level);
        ranked.par_iter().map(whole).collect::<Vec<_>>().into_iter().min_by_key(Vec::len).unwrap_or_default()
    }

    fn deflate(self, filtered: &[u8], level: Level) -> Vec<u8> {
        let mut packed = Vec::new();
        COMPRESSORS.with_borrow_mut(|compressors| {
            let compressor = compressors[level as usize].get_or_insert_with(|| Compressor::new(level.deflate_level()));
            compressor.set_raster(Some(lz77::Raster::new(self.pixel_bytes, self.row_bytes + 1)));
            // The caller checks whether the job was cancelled.
            let _ = compressor.zlib_until(filtered, &mut packed, self.monitor.is_cancelled);
        });
        packed
    }

    /// Each row with its filter's number before it.
    fn filter(self, strategy: Strategy, rows: std::ops::Range<usize>) -> Vec<u8> {
        let zeros = vec![0; self.row_bytes];
        let mut scratch = vec![0; self.row_bytes];
        let mut filtered = vec![0; rows.len() * (self.row_bytes + 1)];
        let row_at = |y: usize| &self.bytes[y * self.row_bytes..][..self.row_bytes];
        for (y, output) in rows.zip(filtered.chunks_exact_mut(self.row_bytes + 1)) {
            let row = row_at(y);
            let above = y.checked_sub(1).map_or(&zeros[..], row_at);
            let mut best_by = |score: fn(&[u8]) -> usize| {
                let scored = |&filter: &Filter| {
                    apply(filter, row, above, self.pixel_bytes, &mut scratch);
                    score(&scratch)
                };
                FILTERS.into_iter().min_by_key(scored).unwrap_or(Filter::None)
            };
            let filter = match strategy {
                Strategy::Always(filter) => filter,
                Strategy::Smallest => {
                    best_by(|row| row.iter().map(|&byte| usize::from((byte as i8).unsigned_abs())).sum())
                }
                Strategy::FewestPairs => best_by(distinct_pairs),
            };
            output[0] = filter as u8;
            apply(filter, row, above, self.pixel_bytes, &mut output[1..]);
        }
        filtered
    }
}

fn distinct_pairs(row: &[u8]) -> usize {
    let mut seen = [0u64; 1024];
    row.windows(2).for_each(|pair| seen[usize::from(pair[0]) << 2 | usize::from(pair[1] >> 6)] |= 1 << (pair[1] % 64));
    seen.iter().map(|word| word.count_ones() as usize).sum()
}

fn apply(filter: Filter, row: &[u8], above: &[u8], pixel: usize, output: &mut [u8]) {
    match filter {
        Filter::None => output.copy_from_slice(row),
        Filter::Sub => subtract(row, above, pixel, output, |left, _, _| left),
        Filter::Up => subtract(row, above, pixel, output, |_, up, _| up),
        Filter::Average => subtract(row, above, pixel, output, |left, up, _| left.midpoint(up)),
        Filter::Paeth => subtract(row, above, pixel, output, paeth),
    }
}

/// `predict` gets the bytes to the left, above, and above the left.
#[inline(always)]
fn subtract(row: &[u8], above: &[u8], pixel: usize, output: &mut [u8], predict: impl Fn(u8, u8, u8) -> u8) {
    for at in 0..pixel {
        output[at] = row[at].wrapping_sub(predict(0, above[at], 0));
    }
    let neighbours = row.iter().zip(&above[pixel..]).zip(above);
    for ((output, &byte), ((&left, &up), &corner)) in output[pixel..].iter_mut().zip(&row[pixel..]).zip(neighbours) {
        *output = byte.wrapping_sub(predict(left, up, corner));
    }
}

/// Whichever neighbour is nearest to left + up - corner; in a tie, the first of them in that order.
fn paeth(left: u8, up: u8, corner: u8) -> u8 {
    let (across, down) = (i16::from(up) - i16::from(corner), i16::from(left) - i16::from(corner));
    let to_left = across.abs();
    let to_up = down.abs();
    let to_corner = (across + down).abs();
    let other = if to_up <= to_corner { up } else { corner };
    if to_left <= to_up.min(to_corner) { left } else { other }
}

/// The zlib stream of rows of `width` pixels. The result is invalid if the job is cancelled.
pub(super) fn compress(samples: &[u8], width: usize, layout: Layout, level: Level, monitor: Monitor) -> Vec<u8> {
    let mut bytes = Cow::Borrowed(samples);
    if layout.bits == 16 {
        swap_pairs(bytes.to_mut());
    }
    Rows { bytes: &bytes, row_bytes: layout.bytes_of(width), pixel_bytes: layout.bytes_of(1), monitor }.compress(level)
}
