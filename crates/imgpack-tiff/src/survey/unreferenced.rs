//! Bytes that no tag refers to. A little of it is carried along; much of it stops the rewrite,
//! because no list of private structures is complete.

use std::collections::HashSet;

use super::{CloudHeader, Halt, blobs, contains};
use crate::format::FieldType;
use crate::read::directory::{Directory, Entry, Link, Value};
use crate::storage::Extent;
use crate::{Error, FileKind, Place, Reason, Tiff, tag};

/// Shorter gaps are alignment, whatever they hold.
const MIN_GAP: u64 = 4;

/// Editors leave scraps behind. That much is allowed: 1/32 of the file, within these bounds.
const ALLOWANCE: std::ops::RangeInclusive<u64> = 4 << 10..=1 << 20;

/// Bytes at the end of the file that are searched for the marks of trailers.
const TRAILER_SEARCH: u64 = 1 << 20;

/// Old directories that are recognised one after the other.
const MAX_EDITS: usize = 64;

/// Exif, IPTC and ImageJ tags in the private range whose LONG values are known to be no offsets.
const NUMBERS: [u16; 11] = [33723, 34855, 34865, 34866, 34867, 34868, 34869, 37393, 40962, 40963, 50838];

/// The first number of the private tags.
const FIRST_PRIVATE_TAG: u16 = 32768;

/// Values of a private tag that are tried as offsets.
const MAX_TRIED_POINTERS: u64 = 16;

/// The unreferenced ranges that are not all zeros.
pub(super) struct Unreferenced {
    /// Directly after the header, where programs sign their files.
    pub(super) head: Option<Extent>,
    pub(super) strays: Vec<Extent>,
    /// Up to the end of the file.
    pub(super) trailer: Option<Extent>,
}

impl Unreferenced {
    pub(super) fn find(tiff: &Tiff, cloud: Option<&CloudHeader>) -> Result<Self, Halt> {
        let allowance = (tiff.len / 32).clamp(*ALLOWANCE.start(), *ALLOWANCE.end());
        let mut found = Self { head: None, strays: Vec::new(), trailer: None };
        let (mut total, mut occupied) = (0, Vec::new());
        for gap in gaps(tiff, cloud)? {
            let is_trailer = gap.end() == tiff.len;
            if gap.len < MIN_GAP && !is_trailer {
                continue;
            }

            let Some(content) = without_zeros(tiff, gap, allowance)? else { continue };
            occupied.push(gap);
            if is_trailer {
                found.trailer = Some(gap);
                total += if is_known_trailer(tiff, gap)? { 0 } else { content.len };
            } else {
                total += content.len;
                if gap.offset == tiff.format.header_len() {
                    found.head = Some(Extent::between(gap.offset, content.end()));
                } else {
                    found.strays.push(content);
                }
            }
            if total > allowance {
                return Err(Reason::Unreferenced(total).into());
            }
        }
        if !occupied.is_empty() {
            check_pointers(tiff, &occupied)?;
        }
        Ok(found)
    }
}

fn gaps(tiff: &Tiff, cloud: Option<&CloudHeader>) -> Result<Vec<Extent>, Halt> {
    let (text, leader, trailer) =
        cloud.map_or((0, 0, 0), |cloud| (cloud.text.len() as u64, cloud.leader, cloud.trailer));
    let mut used = blobs(tiff)?;
    used.push(Extent { offset: 0, len: tiff.format.header_len() + text });
    for chunk in tiff.pages.iter().flat_map(|page| &page.chunks).filter(|chunk| chunk.len > 0) {
        used.push(Extent::between(chunk.offset - leader, chunk.end() + trailer));
    }
    for directory in &tiff.directories {
        used.push(directory.extent);
        // Space that the file itself calls free holds nothing of value.
        if let Some((offsets, counts)) = directory.entry(tag::FREE_OFFSETS).zip(directory.entry(tag::FREE_BYTE_COUNTS))
        {
            let free =
                tiff.integers(offsets, MAX_TRIED_POINTERS)?.into_iter().zip(tiff.integers(counts, MAX_TRIED_POINTERS)?);
            used.extend(free.map(|(offset, len)| Extent { offset, len }).filter(|&free| tiff.holds(free)));
        }
    }
    let data: HashSet<u64> = tiff.pages.iter().filter_map(|page| Some(page.chunks.first()?.offset)).collect();
    let mut tried = HashSet::new();
    for _ in 0..MAX_EDITS {
        used = Extent::union(used);
        let before = used.len();
        for gap in between(&used, tiff.len).into_iter().filter(|gap| tried.insert(gap.offset)) {
            used.extend(superseded(tiff, gap, &data)?);
        }
        if used.len() == before {
            break;
        }
    }
    Ok(between(&Extent::union(used), tiff.len))
}

fn between(used: &[Extent], file_len: u64) -> Vec<Extent> {
    let starts = used.iter().skip(1).map(|extent| extent.offset).chain([file_len]);
    let gaps = used.iter().zip(starts).filter(|(before, start)| before.end() < *start);
    gaps.map(|(before, start)| Extent::between(before.end(), start)).collect()
}

/// An editor that appends a new directory leaves the old one behind. If `gap` starts with one that
/// points at a live page's `data`, these are its table and values, which are dropped.
fn superseded(tiff: &Tiff, gap: Extent, data: &HashSet<u64>) -> Result<Vec<Extent>, Error> {
    let offset = gap.offset.next_multiple_of(2);
    if gap.len < tiff.format.directory_len(4) {
        return Ok(Vec::new());
    }
    let old = match Directory::read(tiff, offset, Place::Directory(offset)) {
        Err(Error::Damaged(_)) => return Ok(Vec::new()),
        other => other?,
    };
    let first = tiff.integer(&old, tag::STRIP_OFFSETS)?.or(tiff.integer(&old, tag::TILE_OFFSETS)?);
    let is_superseded = gap.contains(old.extent) && first.is_some_and(|first| data.contains(&first));
    Ok(if is_superseded {
        old.entries.iter().filter_map(Entry::extent).chain([old.extent]).collect()
    } else {
        Vec::new()
    })
}

/// `gap` less its leading and trailing zeros. The search stops once that is longer than `enough`.
fn without_zeros(tiff: &Tiff, gap: Extent, enough: u64) -> Result<Option<Extent>, Error> {
    let mut content: Option<Extent> = None;
    for step in gap.steps() {
        let bytes = tiff.read(step)?;
        let Some(last) = bytes.iter().rposition(|&byte| byte != 0) else { continue };
        let first = bytes.iter().position(|&byte| byte != 0).unwrap_or(last);
        let start = content.map_or(step.offset + first as u64, |content| content.offset);
        if content.insert(Extent::between(start, step.offset + last as u64 + 1)).len > enough {
            break;
        }
    }
    Ok(content)
}

/// Whether the file ends in a trailer that is found from the end and holds no offsets.
fn is_known_trailer(tiff: &Tiff, gap: Extent) -> Result<bool, Halt> {
    let tail = tiff.read(Extent::between(gap.end() - gap.len.min(TRAILER_SEARCH), gap.end()))?;
    let is_canon = tail.last_chunk::<64>().is_some_and(|footer| footer.starts_with(b"CANON OPTIONAL DATA\0"));
    let is_known = is_canon || tail.ends_with(b"cbipcbbl") || tail.ends_with(&[0xA1, 0xB2, 0xC3, 0xD4]);
    // AFCP's 12-byte footer is last, or hidden by the trailers above.
    let searched = if is_known { &tail[..] } else { &tail[tail.len().saturating_sub(12)..] };
    if contains(searched, b"AXS!") || contains(searched, b"AXS*") {
        return Err(Reason::Kind(FileKind::Afcp).into());
    }
    Ok(is_known)
}

/// Stops if something that a rewrite does not follow may point into one of the `occupied` gaps.
fn check_pointers(tiff: &Tiff, occupied: &[Extent]) -> Result<(), Halt> {
    let lands_in_gap = |offset: u64| {
        let gap = occupied.get(occupied.partition_point(|gap| gap.end() <= offset));
        gap.is_some_and(|gap| gap.offset <= offset)
    };
    let dangling = |link: &Link| if let Link::Dangling(offset) = *link { Some(offset) } else { None };
    for directory in &tiff.directories {
        for (index, entry) in directory.entries.iter().enumerate() {
            let is_wide = matches!(entry.field_type, FieldType::LONG | FieldType::LONG8);
            let may_point = entry.tag >= FIRST_PRIVATE_TAG && !NUMBERS.contains(&entry.tag)
                || entry.tag == tag::JPEG_INTERCHANGE_FORMAT;
            let offsets = match (directory.links_of(index), entry.value) {
                (Some(links), _) => links.iter().filter_map(dangling).collect(),
                (None, Value::Unknown(field)) => {
                    vec![tiff.format.order.read(&field[..tiff.format.word()])]
                }
                (None, _) if is_wide && may_point => tiff.integers(entry, MAX_TRIED_POINTERS)?,
                (None, _) => continue,
            };
            if offsets.into_iter().any(lands_in_gap) {
                return Err(Reason::PrivatePointer(entry.tag).into());
            }
        }
    }
    Ok(())
}
