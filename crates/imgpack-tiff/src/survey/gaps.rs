//! Finding the bytes that no tag refers to.

use std::collections::HashSet;

use super::pointers::private_offsets;
use super::{CloudHeader, Halt, blobs};
use crate::extent::Extent;
use crate::read::directory::{Directory, Entry};
use crate::{Error, Place, Result, Tiff, tag};

/// Shorter gaps are alignment, whatever they hold, unless they end the file.
const MIN_GAP: u64 = 4;

/// The most superseded directories that are recognised one after the other.
const MAX_EDITS: usize = 64;

/// The most ranges in a directory's FreeOffsets that are believed.
const MAX_FREE_RANGES: u64 = 16;

/// The sorted ranges that nothing refers to, apart from those that are known to be dead.
pub(super) fn find(tiff: &Tiff) -> Result<Vec<Extent>, Halt> {
    let mut used = referenced(tiff)?;
    let data: HashSet<u64> = tiff.pages.iter().filter_map(|page| Some(page.chunks.first()?.offset)).collect();
    let claimed = private_offsets(tiff)?;
    let mut tried = HashSet::new();
    // Old directories and free space hold old metadata. To have them count, they are left as gaps.
    let edits = if tiff.omitted.strip.metadata { 0 } else { MAX_EDITS };
    for _ in 0..edits {
        used = Extent::union(used);
        let before = used.len();
        for gap in between(&used, tiff.len).into_iter().filter(|gap| tried.insert(gap.offset)) {
            if !claimed.contains_key(&gap.offset.next_multiple_of(2)) {
                used.extend(superseded(tiff, gap, &data)?);
            }
        }
        if used.len() == before {
            break;
        }
    }
    let mut gaps = between(&Extent::union(used), tiff.len);
    gaps.retain(|gap| gap.len >= MIN_GAP || gap.end() == tiff.len);
    Ok(gaps)
}

fn referenced(tiff: &Tiff) -> Result<Vec<Extent>, Halt> {
    let cloud = CloudHeader::read(tiff)?.unwrap_or_default();
    let mut used = blobs(tiff)?;
    used.push(Extent { offset: 0, len: tiff.format.header_len() + cloud.text.len() as u64 });
    used.extend(&tiff.omitted.extents);
    for chunk in tiff.pages.iter().flat_map(|page| &page.chunks).filter(|chunk| chunk.len > 0) {
        used.push(Extent::between(chunk.offset - cloud.leader, chunk.end() + cloud.trailer));
    }
    for directory in &tiff.directories {
        // A view has fewer entries than the file, but the same extent.
        used.push(directory.extent);
        // Space that the file itself calls free holds nothing of value.
        let free = directory.entry(tag::FREE_OFFSETS).zip(directory.entry(tag::FREE_BYTE_COUNTS));
        if let Some((offsets, counts)) = free.filter(|_| !tiff.omitted.strip.metadata) {
            let offsets = tiff.integers(offsets, MAX_FREE_RANGES)?;
            let counts = tiff.integers(counts, MAX_FREE_RANGES)?;
            let free = offsets.into_iter().zip(counts).map(|(offset, len)| Extent { offset, len });
            used.extend(free.filter(|&free| tiff.holds(free)));
        }
    }
    Ok(used)
}

fn between(used: &[Extent], file_len: u64) -> Vec<Extent> {
    let starts = used.iter().skip(1).map(|extent| extent.offset).chain([file_len]);
    let gaps = used.iter().zip(starts).filter(|(before, start)| before.end() < *start);
    gaps.map(|(before, start)| Extent::between(before.end(), start)).collect()
}

/// The image directory that `gap` starts with, if it starts with one.
pub(super) fn orphan_directory(tiff: &Tiff, gap: Extent) -> Result<Option<Directory>> {
    let offset = gap.offset.next_multiple_of(2);
    if gap.len < tiff.format.directory_len(4) {
        return Ok(None);
    }
    let orphan = match Directory::read(tiff, offset, Place::Directory(offset)) {
        Err(Error::Damaged(_)) => return Ok(None),
        other => other?,
    };
    let is_image = [tag::STRIP_OFFSETS, tag::TILE_OFFSETS].into_iter().any(|tag| orphan.entry(tag).is_some());
    Ok((is_image && gap.contains(orphan.extent)).then_some(orphan))
}

/// An editor that appends a new directory leaves the old one behind. If `gap` starts with one that
/// points at a live page's `data`, these are its table and values, which are dropped.
fn superseded(tiff: &Tiff, gap: Extent, data: &HashSet<u64>) -> Result<Vec<Extent>> {
    let Some(old) = orphan_directory(tiff, gap)? else { return Ok(Vec::new()) };
    let first = tiff.integer(&old, tag::STRIP_OFFSETS)?.or(tiff.integer(&old, tag::TILE_OFFSETS)?);
    if !first.is_some_and(|first| data.contains(&first)) {
        return Ok(Vec::new());
    }
    Ok(old.entries.iter().filter_map(Entry::extent).chain([old.extent]).collect())
}

/// `gap` less its leading and trailing zeros. `None` if it is all zeros.
pub(super) fn content(tiff: &Tiff, gap: Extent) -> Result<Option<Extent>> {
    let steps: Vec<Extent> = gap.steps().collect();
    let mut start = None;
    for &step in &steps {
        start = tiff.read(step)?.iter().position(|&byte| byte != 0).map(|at| step.offset + at as u64);
        if start.is_some() {
            break;
        }
    }
    let Some(start) = start else { return Ok(None) };
    for &step in steps.iter().rev() {
        if let Some(last) = tiff.read(step)?.iter().rposition(|&byte| byte != 0) {
            return Ok(Some(Extent::between(start, (step.offset + last as u64 + 1).max(start))));
        }
    }
    Ok(None)
}
