//! Bands of rows that stand for a group of pages in a trial.

use std::ops::Range;

use imgpack_core::Monitor;
use rayon::prelude::*;

use super::group::{Group, Member};
use crate::coding::SourceCodec;
use crate::read::RowReader;
use crate::write::encode::encode_chunk;
use crate::{Coding, Level, Raster, Result, Tiff};

/// Pages of a group that are sampled.
const SAMPLED_PAGES: usize = 8;

/// Bytes that are decoded and dropped, at most, to reach a band inside a compressed chunk.
const MAX_SKIP: u64 = 32 << 20;

/// How much of a page is sampled. Short bands favour a predictor, and Group 4, because they hide the
/// far matches that Deflate finds in unpredicted rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Size {
    /// The page's bytes are divided by this for the size of its sample.
    share: u64,
    most_bytes: u64,
    band_bytes: u64,
}

impl Size {
    /// The size for choices that a small error would change. Most scans fit whole.
    pub(super) const LARGE: Self = Self { share: 1, most_bytes: 2 << 20, band_bytes: 256 << 10 };

    /// This size, reduced so that a group of so many `pages` is sampled no more in all than two pages would be.
    pub(super) fn shared_by(self, pages: usize) -> Self {
        let sampled = pages.clamp(2, SAMPLED_PAGES) as u64;
        Self { most_bytes: 2 * self.most_bytes / sampled, ..self }
    }

    /// The size for a first trial of so many `pages`. The best level takes no second sample, so more pages do not shrink it.
    pub(super) fn at(level: Level, pages: usize) -> Self {
        match level {
            Level::Fast => Self { share: 16, most_bytes: 256 << 10, band_bytes: 16 << 10 }.shared_by(pages),
            Level::Best => Self { share: 3, most_bytes: 2 << 20, band_bytes: 128 << 10 },
            _ => Self { share: 8, most_bytes: 512 << 10, band_bytes: 32 << 10 }.shared_by(pages),
        }
    }
}

/// Some consecutive rows.
struct Band<'a> {
    raster: &'a Raster,
    rows: Vec<u8>,
}

pub(super) struct Sample<'a> {
    bands: Vec<Band<'a>>,
    bytes: usize,
    monitor: Monitor<'a>,
    /// Whether it holds every row of the group.
    pub(super) is_whole: bool,
}

impl<'a> Sample<'a> {
    pub(super) fn take(tiff: &Tiff, group: &Group<'a>, size: Size, monitor: Monitor<'a>) -> Result<Self> {
        let mut bands = Vec::new();
        for member in group.members.iter().step_by(group.members.len().div_ceil(SAMPLED_PAGES)) {
            monitor.check()?;
            read_bands(tiff, member, size, &mut bands)?;
        }
        let bytes: usize = bands.iter().map(|band| band.rows.len()).sum();
        let total = group.members.iter().fold(0u64, |sum, member| sum.saturating_add(member.raster.sample_bytes()));
        Ok(Self { bands, bytes, monitor, is_whole: bytes as u64 == total })
    }

    /// Its packed size over its raw size. It means nothing once the job is cancelled.
    pub(super) fn ratio(&self, coding: Coding, level: Level) -> f64 {
        let pack = |band: &Band| {
            encode_chunk(band.raster, coding, level, &mut band.rows.clone(), self.monitor)
                .map_or(0, |packed| packed.len())
        };
        self.bands.par_iter().map(pack).sum::<usize>() as f64 / self.bytes.max(1) as f64
    }
}

fn read_bands<'a>(tiff: &Tiff, member: &Member<'a>, size: Size, bands: &mut Vec<Band<'a>>) -> Result<()> {
    let raster = member.raster;
    let mut reader = RowReader::new(tiff, member.page, 0)?;
    let mut done = 0;
    for rows in band_rows(member, size) {
        if rows.start >= done {
            // Small tiles are packed one by one, and behave unlike a long run of rows.
            let piece = if raster.tile.is_some() { raster.cut.chunk_rows } else { rows.end - rows.start };
            reader.skip_to(rows.start)?;
            for start in rows.clone().step_by(piece as usize) {
                let mut band = Band { raster, rows: Vec::new() };
                reader.read(piece.min(rows.end - start), &mut band.rows)?;
                bands.push(band);
            }
            done = rows.end;
        }
    }
    Ok(())
}

/// Bands spread evenly over the chunks that hold data.
fn band_rows(&Member { page, raster, .. }: &Member, size: Size) -> Vec<Range<u64>> {
    let row_bytes = raster.row_bytes as u64;
    let total = raster.cut.total_rows();
    let height = size.band_bytes.div_ceil(row_bytes);
    let budget = (raster.sample_bytes() / size.share).max(3 * size.band_bytes).min(size.most_bytes);
    if raster.sample_bytes() <= budget {
        return std::iter::once(0..total).collect();
    }
    let count = (budget / (height * row_bytes)).max(1);

    let stored: Vec<usize> = (0..page.chunks.len()).filter(|&index| !page.chunks[index].is_sparse()).collect();
    let reach = if raster.codec == SourceCodec::None { total } else { MAX_SKIP / row_bytes };
    let band = |index: u64| {
        let position = (index as f64 + 0.5) / count as f64 * stored.len() as f64;
        let chunk = raster.cut.rows_of(*stored.get(position as usize)?);
        let depth = position.fract() * (chunk.end - chunk.start).min(reach) as f64;
        let start = chunk.start + (depth as u64).saturating_sub(height / 2);
        let start = start.min(total.saturating_sub(height));
        Some(start..total.min(start + height))
    };
    (0..count).filter_map(band).collect()
}
