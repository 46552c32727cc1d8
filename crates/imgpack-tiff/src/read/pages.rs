//! Finding the pages among the directories, and where their strips or tiles are. Byte counts are repaired as libtiff
//! repairs them.

use super::directory::Directory;
use super::{Page, Raster, Tiff};
use crate::coding::SourceCodec;
use crate::extent::Extent;
use crate::{Defect, Result, tag};

/// The most chunks in a file. In tiles of 256 by 256 this is two terapixels.
const MAX_CHUNKS: u64 = 1 << 25;

/// The memory of a chunk: its extent, and its offset and count while they are read.
const BYTES_PER_CHUNK: u64 = 48;

pub(super) fn read_pages(tiff: &mut Tiff) -> Result<()> {
    // Pages may share their arrays, but an honest file spends some bytes on each chunk.
    let mut budget = tiff.len.min(MAX_CHUNKS);
    for index in 0..tiff.directories.len() {
        let directory = &tiff.directories[index];
        let place = directory.place;
        let mut tags = [tag::TILE_OFFSETS, tag::STRIP_OFFSETS].into_iter();
        let Some(offsets) = tags.find_map(|tag| directory.entry(tag)) else { continue };
        let Some(left) = budget.checked_sub(offsets.count) else {
            tiff.note_damage(place, Defect::Limit("strips and tiles"));
            break;
        };
        budget = left;
        tiff.memory.add(BYTES_PER_CHUNK * offsets.count)?;

        let counts_tag = match (directory.entry(tag::TILE_BYTE_COUNTS), directory.entry(tag::STRIP_BYTE_COUNTS)) {
            (Some(counts), _) | (None, Some(counts)) => counts.tag,
            (None, None) if offsets.tag == tag::TILE_OFFSETS => tag::TILE_BYTE_COUNTS,
            (None, None) => tag::STRIP_BYTE_COUNTS,
        };
        let mut page = Page {
            place,
            directory: index,
            compression: tiff.integer(directory, tag::COMPRESSION)?.unwrap_or(1),
            bits_per_sample: tiff.integer(directory, tag::BITS_PER_SAMPLE)?.unwrap_or(1),
            offsets_tag: offsets.tag,
            counts_tag,
            chunks: Vec::new(),
            surplus: Vec::new(),
            raster: Raster::read(tiff, directory)?,
        };
        let counts = directory.entry(counts_tag).map(|entry| tiff.integers(entry, offsets.count)).transpose()?;
        let offsets = tiff.integers(offsets, offsets.count)?;
        let located = locate_chunks(tiff, &mut page, &offsets, counts).and_then(|()| has_one_table(directory));
        if let Err(defect) = located {
            if page.raster.is_ok() {
                page.raster = Err(defect.clone().into());
            }
            tiff.note_damage(place, defect);
        }
        tiff.pages.push(page);
    }
    Ok(())
}

/// Readers disagree about a directory that lists both strips and tiles.
fn has_one_table(directory: &Directory) -> Result<(), Defect> {
    let pairs = [(tag::STRIP_OFFSETS, tag::TILE_OFFSETS), (tag::STRIP_BYTE_COUNTS, tag::TILE_BYTE_COUNTS)];
    let both = pairs.iter().find(|(strips, tiles)| directory.entry(*strips).and(directory.entry(*tiles)).is_some());
    both.map_or(Ok(()), |(strips, _)| Err(Defect::BadTag(*strips)))
}

/// Fills `page.chunks`. An error means that the page cannot even be carried through.
fn locate_chunks(tiff: &Tiff, page: &mut Page, offsets: &[u64], counts: Option<Vec<u64>>) -> Result<(), Defect> {
    if offsets.is_empty() {
        return Err(Defect::BadTag(page.offsets_tag));
    }
    let mut offsets = offsets;
    let counts = match page.raster {
        Ok(raster) if offsets.len() as u64 >= raster.cut.chunk_count() => {
            page.surplus.extend(&offsets[raster.cut.chunk_count() as usize..]);
            offsets = &offsets[..raster.cut.chunk_count() as usize];
            repair_counts(&raster, offsets, counts, tiff.len)
        }
        Ok(raster) => {
            let found = offsets.len() as u64;
            let needed = raster.cut.chunk_count();
            page.raster = Err(Defect::MissingChunks { found, needed }.into());
            counts
        }
        // Readers estimate such counts, and we cannot tell where data in a foreign codec ends.
        Err(_) => counts.filter(|counts| counts.iter().any(|&len| len > 0) || offsets.iter().all(|&at| at == 0)),
    };
    let counts = counts.filter(|counts| counts.len() >= offsets.len()).ok_or(Defect::BadTag(page.counts_tag))?;
    page.chunks = offsets.iter().zip(counts).map(|(&offset, len)| Extent { offset, len }).collect();

    for (index, chunk) in page.chunks.iter_mut().enumerate().filter(|(_, chunk)| !chunk.is_sparse()) {
        if let Ok(raster) = page.raster {
            let needed = raster.chunk_bytes(index);
            if raster.codec == SourceCodec::None {
                // Lenient readers go on past a short count, so what follows the chunk matters.
                if chunk.len < needed {
                    return Err(Defect::ShortChunk(index));
                }
                // A last strip may be padded to full height. More than that belongs to no strip.
                let room = tiff.len.saturating_sub(chunk.offset);
                let claimed = chunk.len.min(room);
                chunk.len = claimed.min(raster.chunk_bytes(0)).max(needed);
                if claimed > chunk.len {
                    page.surplus.push(chunk.end());
                }
            } else if chunk.len.saturating_mul(raster.codec.max_expansion(raster.row_bytes)) < needed {
                page.raster = Err(Defect::ShortChunk(index).into());
            }
        }
        if !tiff.holds(*chunk) || chunk.offset < tiff.format.header_len() {
            return Err(Defect::ChunkOutsideFile(index));
        }
    }
    Ok(())
}

fn repair_counts(raster: &Raster, offsets: &[u64], counts: Option<Vec<u64>>, file_len: u64) -> Option<Vec<u64>> {
    let is_raw = raster.codec == SourceCodec::None;
    let is_one_strip = offsets.len() == 1 && raster.tile.is_none() && offsets[0] != 0;
    let looks_wrong = match counts.as_deref() {
        None => offsets.len() == usize::from(raster.planes),
        Some([0]) => is_one_strip,
        Some(&[count]) => is_one_strip && is_raw && count < raster.sample_bytes(),
        Some(&[first, second, _, ..]) => is_raw && raster.planes == 1 && first != second && first.min(second) > 0,
        Some(_) => false,
    };
    if !looks_wrong {
        return counts;
    }
    let mut starts = offsets.to_vec();
    starts.sort_unstable();
    let estimate = |(index, &offset): (usize, &u64)| match offset {
        0 => 0,
        _ if is_raw => raster.chunk_bytes(index),
        _ => {
            let next = starts.get(starts.partition_point(|&start| start <= offset));
            next.unwrap_or(&file_len).saturating_sub(offset)
        }
    };
    Some(offsets.iter().enumerate().map(estimate).collect())
}
