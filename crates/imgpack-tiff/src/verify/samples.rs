//! Comparing the pages of two files whose tags agree.

use std::collections::HashSet;
use std::ops::Range;

use imgpack_core::{Area, Monitor};
use rayon::prelude::*;

use super::difference::{Difference, Verdict, same_extents};
use crate::cost::{Cost, TOO_MUCH_WORK};
use crate::read::{AreaReader, Plane, RowReader};
use crate::{Error, Obstacle, Page, Raster, Tiff, fax, tag};

/// Samples compared at a time.
const STEP_BYTES: u64 = 4 << 20;

/// A smaller chunk is as quickly compared again as looked up.
const MIN_REMEMBERED: u64 = 32 << 10;

/// A part of a page that can be compared on its own.
enum Span {
    /// Rows at whose ends both files can be entered.
    Rows(Range<u64>),
    /// One chunk of a page that is cut alike in both files.
    Chunk(usize),
    /// Rows of the image, of pages that differ in their tiles or planes.
    Band(Plane, Area),
}

pub(super) fn compare<'a>(
    a: &Tiff,
    b: &Tiff,
    pairs: impl Iterator<Item = (&'a Page, &'a Page)>,
    monitor: Monitor,
) -> Verdict {
    let mut spans = Vec::new();
    let mut seen = HashSet::new();
    for (first, second) in pairs {
        match (&first.raster, &second.raster) {
            (Ok(ours), Ok(theirs)) if (ours.tile, ours.planes) != (theirs.tile, theirs.planes) => {
                if ours.is_subsampled() {
                    return Ok(Some(Difference::Tag(first.place, tag::TILE_WIDTH)));
                }
                // Sparse parts are compared too.
                let mut cost = Cost::default();
                cost.add_relaid(ours);
                if cost.is_too_much_for(a) && cost.is_too_much_for(b) {
                    return Err(Error::Undecodable { place: first.place, obstacle: Obstacle::Layout(TOO_MUCH_WORK) });
                }
                spans.extend(bands(ours, theirs).map(|span| (first, second, span)));
            }
            (Ok(ours), Ok(theirs)) if ours.cut != theirs.cut => {
                let sparse = |page: &Page| page.chunks.iter().position(|chunk| chunk.is_sparse());
                if let Some(chunk) = sparse(first).or(sparse(second)) {
                    return Ok(Some(Difference::Chunk(first.place, chunk)));
                }
                spans.extend(row_spans(ours, theirs).map(|rows| (first, second, Span::Rows(rows))));
            }
            _ if first.chunks.len() != second.chunks.len() => {
                return Ok(Some(Difference::Chunk(first.place, first.chunks.len().min(second.chunks.len()))));
            }
            (ours, theirs) => {
                // Shared chunks are compared once for each way in which they are read.
                let reading = (ours.as_ref().ok(), theirs.as_ref().ok());
                for (index, pair) in first.chunks.iter().zip(&second.chunks).enumerate() {
                    let bytes = reading.0.map(|raster| raster.chunk_bytes(index));
                    if bytes.unwrap_or(pair.0.len) < MIN_REMEMBERED || seen.insert((pair, reading, bytes)) {
                        spans.push((first, second, Span::Chunk(index)));
                    }
                }
            }
        }
    }

    let weight = |page: &Page, span: &Span| match (span, &page.raster) {
        (Span::Rows(rows), Ok(raster)) => raster.bytes_of(rows) as f64,
        (Span::Chunk(index), Ok(raster)) => raster.chunk_bytes(*index) as f64,
        (Span::Band(_, band), Ok(raster)) => (raster.bytes_of_pixels(band.width) * band.height) as f64,
        (_, Err(_)) => 0.0,
    };
    let total = spans.iter().map(|(page, _, span)| weight(page, span)).sum::<f64>().max(1.0);

    let verdicts = spans.par_iter().map_init(Buffers::default, |buffers, (first, second, span)| {
        let pair = Pair { a, first, b, second, monitor: monitor.part(1.0 / total) };
        match span {
            Span::Rows(rows) => pair.rows(rows.clone(), buffers),
            Span::Chunk(index) => pair.chunk(*index, buffers),
            Span::Band(plane, band) => pair.band(*plane, *band, buffers),
        }
    });
    match verdicts.find_first(|verdict| !matches!(verdict, Ok(None))) {
        Some(Err(Error::Damaged(damage))) => Ok(Some(Difference::Damaged(damage))),
        verdict => verdict.unwrap_or(Ok(None)),
    }
}

/// Cuts at the chunk ends of the coarser file, wherever the other can be entered too.
fn row_spans<'a>(ours: &'a Raster, theirs: &'a Raster) -> impl Iterator<Item = Range<u64>> + 'a {
    let is_coarser = |raster: &Raster| (!raster.can_enter_at(1), raster.cut.chunk_rows);
    let cut = if is_coarser(ours) >= is_coarser(theirs) { ours.cut } else { theirs.cut };
    let ends = (0..cut.chunk_count() as usize).map(move |chunk| cut.rows_of(chunk).end);
    let shared_ends = ends.filter(|&end| ours.can_enter_at(end) && theirs.can_enter_at(end));
    shared_ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end))
}

/// Cuts each plane at the chunk ends of the coarser file.
fn bands(ours: &Raster, theirs: &Raster) -> impl Iterator<Item = Span> + use<> {
    let whole = ours.whole();
    let entry_rows = |raster: &Raster| if raster.can_enter_at(1) { 1 } else { raster.cut.chunk_rows as usize };
    let least = (STEP_BYTES as usize).div_ceil(ours.bytes_of_pixels(whole.width));
    let height = least.next_multiple_of(entry_rows(ours).max(entry_rows(theirs)));
    let are_alike = ours.planes == theirs.planes;
    let planes = if are_alike { (0..ours.planes.into()).map(Plane::One).collect() } else { vec![Plane::All] };
    planes.into_iter().flat_map(move |plane| {
        whole
            .rows()
            .step_by(height)
            .map(move |top| Span::Band(plane, Area { top, height, ..whole }.intersection(whole)))
    })
}

type Buffers = (Vec<u8>, Vec<u8>);

struct Pair<'a> {
    a: &'a Tiff<'a>,
    first: &'a Page,
    b: &'a Tiff<'a>,
    second: &'a Page,
    /// Its progress is in bytes.
    monitor: Monitor<'a>,
}

impl Pair<'_> {
    fn chunk(&self, index: usize, buffers: &mut Buffers) -> Verdict {
        let (ours, theirs) = (self.first.chunks[index], self.second.chunks[index]);
        self.monitor.check()?;
        let differs = Ok(Some(Difference::Chunk(self.first.place, index)));
        match (&self.first.raster, &self.second.raster) {
            _ if ours.is_sparse() != theirs.is_sparse() => differs,
            _ if ours.is_sparse() => Ok(None),
            (Ok(first), Ok(second)) if first == second && same_extents(self.a, ours, self.b, theirs)? => {
                self.monitor.advance(first.chunk_bytes(index) as f64);
                Ok(None)
            }
            (Ok(raster), Ok(_)) => self.rows(raster.cut.rows_of(index), buffers),
            _ if same_extents(self.a, ours, self.b, theirs)? => Ok(None),
            _ => differs,
        }
    }

    fn band(&self, plane: Plane, band: Area, (ours, theirs): &mut Buffers) -> Verdict {
        let raster = self.first.raster()?;
        let mut first = AreaReader::new(self.a, self.first)?;
        let mut second = AreaReader::new(self.b, self.second)?;
        let pixel_bits = raster.pixel_bits() * if plane == Plane::All { raster.planes.into() } else { 1 };
        let row_bytes = (band.width * pixel_bits).div_ceil(8);
        let step = (STEP_BYTES as usize).div_ceil(row_bytes);
        for top in band.rows().step_by(step) {
            self.monitor.check()?;
            let area = Area { top, height: step, ..band }.intersection(band);
            first.read(plane, area, ours)?;
            second.read(plane, area, theirs)?;
            if let Some((row, bit)) = first_difference(ours, theirs, row_bytes) {
                let x = bit / pixel_bits as u64;
                return Ok(Some(Difference::Pixel { place: self.first.place, x, y: top as u64 + row }));
            }
            self.monitor.advance(ours.len() as f64);
        }
        Ok(None)
    }

    fn rows(&self, mut rows: Range<u64>, (ours, theirs): &mut Buffers) -> Verdict {
        let raster = self.first.raster()?;
        let mut first = RowReader::new(self.a, self.first, rows.start)?;
        let mut second = RowReader::new(self.b, self.second, rows.start)?;
        // A long span cannot be shared out, so its two files are decoded side by side instead.
        let is_long = raster.bytes_of(&rows) > STEP_BYTES;
        let step = STEP_BYTES.div_ceil(raster.row_bytes as u64);
        while !rows.is_empty() {
            self.monitor.check()?;
            let count = step.min(rows.end - rows.start);
            let results = if is_long {
                rayon::join(|| first.read(count, ours), || second.read(count, theirs))
            } else {
                (first.read(count, ours), second.read(count, theirs))
            };
            results.0.and(results.1)?;
            if raster.is_fax() || self.second.raster()?.is_fax() {
                fax::clear_padding(ours, raster.chunk_width());
                fax::clear_padding(theirs, raster.chunk_width());
            }
            if let Some((row, bit)) = first_difference(ours, theirs, raster.row_bytes) {
                let (x, y) = pixel_at(raster, rows.start + row, bit);
                return Ok(Some(Difference::Pixel { place: self.first.place, x, y }));
            }
            self.monitor.advance(ours.len() as f64);
            rows.start += count;
        }
        Ok(None)
    }
}

/// The first row in which they differ, and the bit of it.
fn first_difference(ours: &[u8], theirs: &[u8], row_bytes: usize) -> Option<(u64, u64)> {
    if ours == theirs {
        return None;
    }
    let at = ours.iter().zip(theirs).position(|(ours, theirs)| ours != theirs).unwrap_or(0);
    let bit = 8 * (at % row_bytes) as u64 + u64::from((ours[at] ^ theirs[at]).leading_zeros());
    Some(((at / row_bytes) as u64, bit))
}

/// The pixel that owns `bit` of a row of the page's sequence of rows.
fn pixel_at(raster: &Raster, row: u64, bit: u64) -> (u64, u64) {
    let (across, down) = (u64::from(raster.subsampling.0), u64::from(raster.subsampling.1));
    let block_samples = if raster.is_subsampled() { across * down + 2 } else { raster.row_shape().stride as u64 };
    let (_, x, y) = raster.origin_of(row);
    (x + bit / (block_samples * u64::from(raster.bits_per_sample)) * across, y)
}
