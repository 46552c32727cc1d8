//! MakerNotes: private directories, most of which count their offsets from the start of the file.

use super::Halt;
use crate::extent::Extent;
use crate::format::{Flavour, Format};
use crate::read::directory::Entry;
use crate::{ByteOrder, Reason, Result, Tiff, tag};

/// A kind of MakerNote that counts its offsets from a place inside itself.
struct SelfRelative {
    signature: &'static [u8],
    /// Where its byte-order mark is. Without one it is little-endian.
    order_at: Option<usize>,
    directory_at: usize,
    base: u64,
}

const SELF_RELATIVE: [SelfRelative; 6] = [
    SelfRelative { signature: b"Nikon\0\x02", order_at: Some(10), directory_at: 18, base: 10 },
    SelfRelative { signature: b"FUJIFILM", order_at: None, directory_at: 12, base: 0 },
    SelfRelative { signature: b"Apple iOS\0", order_at: Some(12), directory_at: 14, base: 0 },
    SelfRelative { signature: b"OLYMPUS\0", order_at: Some(8), directory_at: 12, base: 0 },
    SelfRelative { signature: b"OM SYSTEM\0", order_at: Some(12), directory_at: 16, base: 0 },
    SelfRelative { signature: b"PENTAX \0", order_at: Some(8), directory_at: 10, base: 0 },
];

/// The longest signature that makers put before the directory.
const MAX_SIGNATURE: usize = 20;

/// Enough for a signature and a directory of 680 entries; real ones have about a hundred.
const HEAD_LEN: u64 = 8 << 10;

/// A file with more ranges to keep in place is left alone.
const MAX_PINS: usize = 4096;

/// What a MakerNote points to.
struct Note {
    targets: Vec<Extent>,
    /// Whether it counts from itself, and points only into itself.
    is_self_contained: bool,
}

impl Note {
    fn read(tiff: &Tiff, note: Extent) -> Result<Self> {
        let head = tiff.read(Extent { len: note.len.min(HEAD_LEN), ..note })?;
        let relative = SELF_RELATIVE.iter().find(|kind| head.starts_with(kind.signature));
        let targets = match relative {
            Some(kind) => {
                let order = kind.order_at.map_or(Some(ByteOrder::Little), |at| ByteOrder::from_mark(head.get(at..)?));
                order.and_then(|order| values(&head, kind.directory_at, order, note.offset + kind.base))
            }
            None => (0..=MAX_SIGNATURE).step_by(2).find_map(|at| {
                [ByteOrder::Little, ByteOrder::Big].into_iter().find_map(|order| values(&head, at, order, 0))
            }),
        };
        let is_contained = targets.as_ref().is_some_and(|targets| targets.iter().all(|&target| note.contains(target)));
        let mut targets = targets.unwrap_or_default();
        targets.retain(|&target| !note.contains(target) && tiff.holds(target));
        targets.retain(|target| target.offset >= tiff.format.header_len());
        Ok(Self { targets, is_self_contained: relative.is_some() && is_contained })
    }
}

/// Where the offsets in the MakerNote at `note`, which starts with `head`, count from.
pub(super) fn base(note: Extent, head: &[u8]) -> u64 {
    let relative = SELF_RELATIVE.iter().find(|kind| head.starts_with(kind.signature));
    relative.map_or(0, |kind| note.offset + kind.base)
}

pub(super) fn notes(tiff: &Tiff) -> impl Iterator<Item = Extent> {
    let entries = tiff.directories.iter().flat_map(|directory| &directory.entries);
    entries.filter(|entry| entry.tag == tag::MAKER_NOTE).filter_map(Entry::extent)
}

/// The ranges that have to stay at their offsets for the file's MakerNotes to keep working.
///
/// A MakerNote's subdirectories may point at previews, so no MakerNote moves while the file `has_strays`.
pub(super) fn pins(tiff: &Tiff, has_strays: bool) -> Result<Vec<Extent>, Halt> {
    let mut pins = Vec::new();
    for extent in notes(tiff) {
        let note = Note::read(tiff, extent)?;
        if note.is_self_contained && !has_strays {
            continue;
        }
        pins.push(extent);
        pins.extend(note.targets);
        if pins.len() > MAX_PINS || extent.offset < tiff.format.header_len() {
            return Err(Reason::MakerNote.into());
        }
    }
    Ok(pins)
}

/// Where the values of the directory at `head[at]` lie, if there seems to be one.
fn values(head: &[u8], at: usize, order: ByteOrder, base: u64) -> Option<Vec<Extent>> {
    let format = Format { order, flavour: Flavour::Classic };
    let count = order.read(head.get(at..at + 2)?) as usize;
    let table = head.get(at + 2..at + 2 + count * format.entry_len())?;
    let entries = table.chunks_exact(format.entry_len()).map(|entry| Entry::parse(entry, format, u64::MAX));
    let known: Vec<Entry> = entries.filter(|entry| entry.field_type.size().is_some()).collect();
    let extents = known.iter().filter_map(Entry::extent).map(|value| Extent { offset: value.offset + base, ..value });
    (4 * known.len() > 3 * count).then(|| extents.collect())
}
