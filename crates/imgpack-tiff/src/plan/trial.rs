//! Trying codings on a sample of a page's rows.

use std::ops::Range;

use rayon::prelude::*;

use crate::coding::SourceCodec;
use crate::read::RowReader;
use crate::write::encode::encode_chunk;
use crate::{Codec, Coding, Error, Level, Options, Page, Predictor, Raster, Tiff};

/// At the best level, predictors this close to the best on the quick trial get the full treatment.
const CLOSE: f64 = 1.1;

/// Bytes that are decoded and dropped, at most, to reach a band inside a compressed chunk.
const MAX_SKIP: u64 = 32 << 20;

/// Some consecutive rows.
struct Band<'a> {
    raster: &'a Raster,
    rows: Vec<u8>,
}

/// The coding that packs a sample of `pages` smallest, and its packed size over its raw size.
pub(super) fn choose(
    tiff: &Tiff,
    pages: &[&Page],
    options: &Options,
    predictors: &[Predictor],
) -> Result<(Coding, f64), Error> {
    let uncompressed = (Coding { codec: Codec::None, predictor: Predictor::None }, 1.0);
    let codec = match options.codec {
        Some(Codec::None) => return Ok(uncompressed),
        named => named.unwrap_or(Codec::Deflate),
    };
    let mut bands = Vec::new();
    for page in pages {
        sample(tiff, page, options.level, &mut bands)?;
    }
    let raw = bands.iter().map(|band| band.rows.len()).sum::<usize>().max(1);
    let attempt = |coding: Coding, level| {
        let pack = |band: &Band| encode_chunk(band.raster, coding, level, &mut band.rows.clone()).len();
        (coding, bands.par_iter().map(pack).sum::<usize>() as f64 / raw as f64)
    };
    let smaller = |a: (Coding, f64), b: (Coding, f64)| if b.1 < a.1 { b } else { a };

    let quick = if codec == Codec::Lzw || options.level == Level::Fast { Level::Fast } else { Level::Default };
    let mut attempts: Vec<_> =
        predictors.par_iter().map(|&predictor| attempt(Coding { codec, predictor }, quick)).collect();
    let mut best = attempts.iter().copied().reduce(smaller).unwrap_or(uncompressed);
    attempts.retain(|(_, ratio)| *ratio < CLOSE * best.1);
    if options.level == Level::Best && attempts.len() > 1 {
        let thorough: Vec<_> = attempts.par_iter().map(|&(coding, _)| attempt(coding, Level::Best)).collect();
        best = thorough.into_iter().reduce(smaller).unwrap_or(best);
    }
    if options.codec.is_none() {
        best = smaller(best, attempt(Coding { codec: Codec::Lzw, ..best.0 }, Level::Fast));
        // Deflate loses next to nothing on noise, so it stays unless the sample was the whole page.
        if predictors.contains(&Predictor::None) && pages.len() == 1 && raw as u64 == pages[0].raster()?.sample_bytes()
        {
            best = smaller(best, uncompressed);
        }
    }
    Ok(best)
}

fn sample<'a>(tiff: &Tiff, page: &'a Page, level: Level, bands: &mut Vec<Band<'a>>) -> Result<(), Error> {
    let raster = page.raster()?;
    let mut reader = RowReader::new(tiff, page, 0)?;
    let mut done = 0;
    for rows in band_rows(page, raster, level) {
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
fn band_rows(page: &Page, raster: &Raster, level: Level) -> Vec<Range<u64>> {
    // The share of the page, the most bytes, and the bytes of a band. Short bands favour a
    // predictor, because they hide the far matches that unpredicted rows have.
    let (share, most, band_bytes): (u64, u64, u64) = match level {
        Level::Fast => (16, 256 << 10, 16 << 10),
        Level::Default => (8, 512 << 10, 32 << 10),
        Level::Best => (3, 2 << 20, 128 << 10),
    };
    let (row_bytes, total) = (raster.row_bytes as u64, raster.cut.total_rows());
    let height = band_bytes.div_ceil(row_bytes);
    let budget = (raster.sample_bytes() / share).clamp(3 * band_bytes, most);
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
