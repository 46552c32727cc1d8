//! The digest of what a GIF or a TIFF holds besides its pictures. Manifests store it, so it must never change.

use std::collections::{HashMap, HashSet};
use std::io::BufReader;
use std::ops::Range;
use std::time::Duration;

use imgpack_core::{Monitor, Source};
use imgpack_gif::{Block, Reader};
use imgpack_tiff::{FieldContent, Page, Tiff};
use sha2::{Digest, Sha256};

use crate::io::{Sequential, read_part};
use crate::read::tiff::Document;
use crate::{Error, Result};

/// The bytes that are read at a time.
const STEP: usize = 4 << 20;

/// The SHA-256 of all the bytes of `source`.
pub fn file_digest(source: &dyn Source, monitor: Monitor) -> Result<[u8; 32]> {
    of_range(source, 0..source.size().map_err(Error::read)?, monitor)
}

fn of_range(source: &dyn Source, range: Range<u64>, monitor: Monitor) -> Result<[u8; 32]> {
    let mut state = Sha256::new();
    for start in range.clone().step_by(STEP) {
        monitor.check()?;
        state.update(read_part(source, start, (range.end - start).min(STEP as u64))?);
    }
    Ok(state.finalize().into())
}

/// Of the `delays` of its distinct pictures, and of its extensions other than graphic control.
pub(super) fn of_gif(source: &dyn Source, delays: &[Duration]) -> Result<[u8; 32]> {
    let mut state = Sha256::new_with_prefix((delays.len() as u64).to_le_bytes());
    delays.iter().for_each(|delay| state.update((delay.as_millis() as u64).to_le_bytes()));
    for block in Reader::new(BufReader::new(Sequential::new(source)?))? {
        if let Block::Extension(extension) = block?
            && extension.metadata_name().is_some()
        {
            state.update([extension.label()]);
            state.update(Sha256::digest(extension.data()));
        }
    }
    Ok(state.finalize().into())
}

/// Of its tags, and of the samples of its overviews, masks and thumbnails.
pub(super) fn of_tiff(source: &dyn Source, monitor: Monitor) -> Result<[u8; 32]> {
    let mut state = Sha256::new();
    let tiff = Tiff::open(source)?;
    // Many pages may share one long value.
    let mut known: HashMap<Range<u64>, [u8; 32]> = HashMap::new();
    for field in tiff.metadata_fields() {
        let field = field?;
        state.update((field.directory as u64).to_le_bytes());
        state.update([field.tag.to_le_bytes(), field.field_type.to_le_bytes()].concat());
        state.update(match field.content {
            FieldContent::Bytes(bytes) => Sha256::digest(bytes).into(),
            FieldContent::At(range) if let Some(&digest) = known.get(&range) => digest,
            FieldContent::At(range) => *known.entry(range.clone()).or_insert(of_range(source, range, monitor)?),
        });
    }
    let pictures: HashSet<usize> = Document::open(source)?.main_pages().collect();
    for (_, page) in tiff.pages().iter().enumerate().filter(|(index, _)| !pictures.contains(index)) {
        state.update(of_samples(&tiff, page, monitor)?);
    }
    Ok(state.finalize().into())
}

/// A page that cannot be decoded is never recoded, so its stored bytes stand for it.
fn of_samples(tiff: &Tiff, page: &Page, monitor: Monitor) -> Result<[u8; 32]> {
    let mut state = Sha256::new();
    if let (Ok(mut rows), Ok(raster)) = (tiff.rows(page), page.raster()) {
        let height = raster.height as usize;
        let step = STEP.div_ceil((raster.sample_bytes() / height.max(1) as u64).max(1) as usize);
        for top in (0..height).step_by(step) {
            monitor.check()?;
            state.update(rows.read(top..height.min(top + step))?);
        }
    } else {
        for index in 0..page.chunk_count() {
            monitor.check()?;
            state.update(tiff.chunk(page, index)?);
        }
    }
    Ok(state.finalize().into())
}
