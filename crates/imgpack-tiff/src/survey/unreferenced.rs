//! What becomes of bytes that no tag refers to.
//!
//! What anything may point to stays at its offset. Of the rest a little is carried along; much of it
//! stops the rewrite, because no list of private structures is complete, unless it is to be dropped.

use std::collections::{HashMap, HashSet};

use super::pointers::{Gap, Targets};
use super::{Halt, gaps};
use crate::coding::SourceCodec;
use crate::extent::Extent;
use crate::marker::contains;
use crate::read::directory::Entry;
use crate::{FileKind, Page, Reason, Result, Tiff, tag};

/// The unreferenced bytes that are allowed, since editors leave scraps behind: 1/32 of the file, within these bounds.
const ALLOWANCE: std::ops::RangeInclusive<u64> = 4 << 10..=1 << 20;

/// Bytes at the end of the file that are searched for the marks of trailers.
const TRAILER_SEARCH: u64 = 1 << 20;

/// A trailer is found from the end of the file, so its own offsets are within this of it.
const FOOTER_BYTES: u64 = 64;

/// The unreferenced ranges that are not all zeros.
#[derive(Default)]
pub(super) struct Unreferenced {
    /// The range directly after the header, where programs sign their files.
    pub(super) head: Option<Extent>,
    pub(super) strays: Vec<Extent>,
    /// The range that reaches the end of the file.
    pub(super) trailer: Option<Extent>,
    /// Ranges that something may point to.
    pub(super) pointed: Vec<Extent>,
    /// What may point to the last range in `pointed`.
    pub(super) pointer: Option<Reason>,
    pub(super) dropped_bytes: u64,
}

impl Unreferenced {
    pub(super) fn find(tiff: &Tiff) -> Result<Self, Halt> {
        // A MakerNote's subdirectories may point anywhere.
        let has_note = super::maker_note::notes(tiff).next().is_some();
        let gaps = measured_gaps(tiff)?;
        let targets = Targets::new(tiff, &gaps);
        let trailer = gaps.last().filter(|gap| gap.whole.end() == tiff.len && gap.content.is_some());
        let has_known_trailer = trailer.map_or(Ok(false), |gap| is_known_trailer(tiff, gap.whole))?;
        if gaps.iter().any(|gap| gap.content.is_some()) {
            targets.check_structures()?;
        }
        let pointers = find_pointers(tiff, &gaps, has_known_trailer)?;
        let allowance = allowance(tiff);
        let is_dropped = tiff.omitted.strip.drops_unreferenced();
        let plane_ends = if is_dropped { plane_ends(tiff) } else { HashMap::new() };

        let mut found = Self::default();
        let mut kept_bytes = 0;
        for (gap, pointer) in gaps.iter().zip(pointers) {
            let is_trailer = gap.whole.end() == tiff.len;
            if let Some(pointer) = pointer {
                // Nothing that is unreferenced may stay among stripped metadata.
                if gap.content.is_some_and(|content| content.len > allowance || tiff.omitted.strip.metadata) {
                    return Err(pointer.into());
                }
                found.pointed.push(gap.whole);
                found.pointer = Some(pointer);
                continue;
            }
            let Some(content) = gap.content else { continue };
            if plane_ends.get(&gap.whole.offset).is_some_and(|&plane| holds_planes(gap.whole, plane)) {
                return Err(Reason::Kind(FileKind::ImplicitStack).into());
            }
            let is_known = is_trailer && has_known_trailer;
            let may_be_of_kept_note = has_note && !is_trailer;
            if is_dropped && !may_be_of_kept_note {
                found.dropped_bytes += gap.whole.len;
                continue;
            }

            kept_bytes += if is_known { 0 } else { content.len };
            if is_trailer {
                found.trailer = Some(gap.whole);
            } else if gap.whole.offset == tiff.format.header_len() {
                found.head = Some(Extent::between(gap.whole.offset, content.end()));
            } else {
                found.strays.push(content);
            }
        }
        if kept_bytes > allowance {
            let is_held_by_note = has_note && is_dropped;
            return Err(if is_held_by_note { Reason::MakerNote } else { Reason::Unreferenced(kept_bytes) }.into());
        }
        Ok(found)
    }
}

fn allowance(tiff: &Tiff) -> u64 {
    (tiff.len / 32).clamp(*ALLOWANCE.start(), *ALLOWANCE.end())
}

fn measured_gaps(tiff: &Tiff) -> Result<Vec<Gap>, Halt> {
    let measure = |whole| Ok(Gap { whole, content: gaps::content(tiff, whole)? });
    gaps::find(tiff)?.into_iter().map(measure).collect()
}

/// The unreferenced data of a file without its zeros, however much there is.
pub(crate) fn scraps(tiff: &Tiff) -> Result<Vec<Extent>, Halt> {
    Ok(measured_gaps(tiff)?.iter().filter_map(|gap| gap.content).collect())
}

/// The gaps of a file, for asking what may point into them. `None` if they cannot be told.
pub(crate) struct Gaps(Option<Vec<Gap>>);

impl Gaps {
    pub(crate) fn of(tiff: &Tiff) -> Result<Self> {
        match measured_gaps(tiff) {
            Ok(gaps) => Ok(Self(Some(gaps))),
            Err(Halt::Leave(_)) => Ok(Self(None)),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// Whether `entry` may point to more data than a scrap, which may then be images.
    pub(crate) fn is_much_behind(&self, tiff: &Tiff, entry: &Entry) -> Result<bool> {
        let Some(gaps) = &self.0 else { return Ok(true) };
        let is_much = |index: usize| gaps[index].content.is_some_and(|content| content.len > allowance(tiff));
        Ok(Targets::new(tiff, gaps).of_entry(entry)?.into_iter().any(is_much))
    }
}

/// For each gap, what may point to it.
fn find_pointers(tiff: &Tiff, gaps: &[Gap], has_known_trailer: bool) -> Result<Vec<Option<Reason>>> {
    let targets = Targets::new(tiff, gaps);
    let mut pending: Vec<(usize, Reason)> = Vec::new();
    let mut searched = HashSet::new();
    for entry in tiff.directories.iter().flat_map(|directory| &directory.entries) {
        // Pages may share one long value.
        if entry.extent().is_none_or(|extent| searched.insert((extent, entry.tag))) {
            let reason = if entry.tag == tag::MAKER_NOTE { Reason::MakerNote } else { Reason::PointedTo(entry.tag) };
            pending.extend(targets.of_entry(entry)?.into_iter().map(|gap| (gap, reason.clone())));
        }
    }
    if tiff.omitted.strip.drops_unreferenced() {
        for page in &tiff.pages {
            let uncounted = page.chunks.iter().filter(|chunk| chunk.len == 0).map(|chunk| &chunk.offset);
            let claimed = page.surplus.iter().chain(uncounted).filter_map(|&offset| targets.occupied_around(offset));
            pending.extend(claimed.map(|gap| (gap, Reason::PointedTo(page.offsets_tag))));
        }
    }
    // Programs find data at either end of a file without a pointer, and go on from there.
    for gap in [gaps.first(), gaps.last()].into_iter().flatten().filter(|gap| gap.content.is_some()) {
        let is_head = gap.whole.offset == tiff.format.header_len();
        let is_trailer = gap.whole.end() == tiff.len && !has_known_trailer;
        let root = if is_head {
            Extent { len: gap.whole.len.min(*ALLOWANCE.start()), ..gap.whole }
        } else {
            Extent::between(tiff.len - gap.whole.len.min(FOOTER_BYTES), tiff.len)
        };
        let is_root = (is_head || is_trailer) && !tiff.omitted.strip.drops_unreferenced();
        if is_root && gaps::orphan_directory(tiff, gap.whole)?.is_none() {
            let others = targets.of_data(root)?.into_iter().filter(|&hit| !is_head || hit != 0);
            pending.extend(others.map(|hit| (hit, Reason::SelfPointing)));
        }
    }

    let mut pointers = vec![None; gaps.len()];
    pending.reverse();
    while let Some((index, reason)) = pending.pop() {
        if pointers[index].is_none() {
            pending.extend(targets.of_data(gaps[index].whole)?.into_iter().map(|hit| (hit, reason.clone())));
            pointers[index] = Some(reason);
        }
    }
    Ok(pointers)
}

/// The bytes of each uncompressed page, by the offset at which it ends.
fn plane_ends(tiff: &Tiff) -> HashMap<u64, u64> {
    let is_plain = |page: &&Page| page.raster.as_ref().is_ok_and(|raster| raster.codec == SourceCodec::None);
    let end_and_size = |page: &Page| Some((page.chunks.last()?.end(), page.stored_bytes().max(1)));
    tiff.pages.iter().filter(is_plain).filter_map(end_and_size).collect()
}

/// Whether `gap` is the size of a whole number of pages of `plane` bytes, and at most a short footer.
fn holds_planes(gap: Extent, plane: u64) -> bool {
    gap.len >= plane && gap.len % plane <= plane / 64
}

/// Whether the file ends in a trailer of metadata that is found from the end and holds no offsets.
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
