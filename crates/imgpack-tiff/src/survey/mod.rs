//! Deciding whether a file can be rewritten, and what must go along besides tags and chunks.

mod cloud_header;
mod gaps;
mod halt;
mod kinds;
mod maker_note;
mod pointers;
mod unreferenced;

pub(crate) use cloud_header::CloudHeader;
pub(crate) use halt::Halt;
pub(crate) use kinds::MAX_THUMBNAIL_SIDE;
use unreferenced::Unreferenced;
pub(crate) use unreferenced::{Gaps, scraps};

use crate::extent::Extent;
use crate::marker::contains;
use crate::read::directory::{Directory, Value};
use crate::{Damage, Defect, FileKind, Reason, Result, Tiff, tag};

/// What a rewrite has to respect.
#[derive(Default)]
pub(crate) struct Survey {
    pub(crate) cloud: Option<CloudHeader>,
    /// Whether it is an ImageJ or OME file, which ImageJ reads with the coding of the first page.
    pub(crate) is_stack: bool,
    /// Sorted ranges that stay at their offsets.
    pub(crate) pins: Vec<Extent>,
    /// Why the `pins` must stay. `None` if they are no more than a signature after the header.
    pub(crate) anchor: Option<Reason>,
    /// Unreferenced bytes that go after the chunks. The last may be a trailer, and stays last.
    pub(crate) strays: Vec<Extent>,
    pub(crate) trailer: Option<Extent>,
    /// Sorted offsets at which more than one chunk is stored.
    pub(crate) shared: Vec<u64>,
    /// Unreferenced bytes that are left out on request.
    pub(crate) dropped_bytes: u64,
}

impl Survey {
    pub(crate) fn of(tiff: &Tiff) -> Result<Self, Halt> {
        if tiff.planned_cloud.is_some() {
            // Its source was surveyed, and has nothing but tags and chunks.
            return Ok(Self { cloud: tiff.planned_cloud.clone(), ..Self::default() });
        }
        let is_stack = check_kind(tiff)?;
        pointers::check_moved_parts(tiff)?;
        let shared = shared_chunks(tiff)?;
        let cloud = CloudHeader::read(tiff)?;
        if cloud.as_ref().is_some_and(|cloud| contains(&cloud.text, b"KNOWN_INCOMPATIBLE_EDITION=YES")) {
            return Err(Reason::Kind(FileKind::EditedCloudOptimized).into());
        }
        let Unreferenced { head, mut strays, trailer, pointed, pointer, dropped_bytes } = Unreferenced::find(tiff)?;

        let mut pins = maker_note::pins(tiff, head.is_some() || !strays.is_empty() || !pointed.is_empty())?;
        let has_pinned_note = !pins.is_empty();
        if has_pinned_note {
            // The MakerNote may point at any of the strays.
            pins.append(&mut strays);
        }
        pins.extend(head.into_iter().chain(pointed));
        let anchor = pointer.or(has_pinned_note.then_some(Reason::MakerNote));
        Ok(Self { cloud, is_stack, pins: Extent::union(pins), anchor, strays, trailer, shared, dropped_bytes })
    }

    pub(crate) fn is_shared(&self, chunk: Extent) -> bool {
        self.shared.binary_search(&chunk.offset).is_ok()
    }
}

/// Stops at a damaged file, or a kind that must be left alone. Otherwise says whether it is an ImageJ
/// or OME stack.
pub(crate) fn check_kind(tiff: &Tiff) -> Result<bool, Halt> {
    let is_stack = kinds::check(tiff)?;
    match &tiff.damage {
        Some(damage) => Err(Reason::Damaged(damage.clone()).into()),
        None => Ok(is_stack),
    }
}

/// The JPEG thumbnail that a directory points to. It may lie outside the file.
pub(crate) fn thumbnail(tiff: &Tiff, directory: &Directory) -> Result<Option<Extent>> {
    let offset = tiff.integer(directory, tag::JPEG_INTERCHANGE_FORMAT)?.filter(|&offset| offset != 0);
    let len = tiff.integer(directory, tag::JPEG_INTERCHANGE_FORMAT_LENGTH)?.unwrap_or(0);
    Ok(offset.filter(|_| len > 0).map(|offset| Extent { offset, len }))
}

/// The values and thumbnails that a rewrite copies, each once.
pub(crate) fn blobs(tiff: &Tiff) -> Result<Vec<Extent>, Halt> {
    let mut blobs = Vec::new();
    for directory in &tiff.directories {
        let damaged = |defect| Reason::Damaged(Damage { place: directory.place, defect });
        for entry in &directory.entries {
            if matches!(entry.value, Value::Lost(offset) if offset < tiff.len) {
                return Err(damaged(Defect::TruncatedValue(entry.tag)).into());
            }
            blobs.extend(entry.extent());
        }
        match thumbnail(tiff, directory)? {
            Some(extent) if !tiff.holds(extent) => {
                return Err(damaged(Defect::TruncatedValue(tag::JPEG_INTERCHANGE_FORMAT)).into());
            }
            extent => blobs.extend(extent),
        }
    }
    blobs.sort_unstable();
    blobs.dedup();
    // Values that overlap are written apart, which must not multiply the file.
    if blobs.iter().fold(0u64, |sum, blob| sum.saturating_add(blob.len)) / 2 > tiff.len {
        let place = tiff.directories[0].place;
        return Err(Reason::Damaged(Damage { place, defect: Defect::Limit("overlapping values") }).into());
    }
    Ok(blobs)
}

/// The offsets of the chunks that are stored once and used many times. Each use must decode them alike.
fn shared_chunks(tiff: &Tiff) -> Result<Vec<u64>, Reason> {
    let mut uses = Vec::new();
    for (page_index, page) in tiff.pages.iter().enumerate() {
        let stored = page.chunks.iter().enumerate().filter(|(_, chunk)| chunk.len > 0);
        uses.extend(stored.map(|(index, &chunk)| (chunk, page_index as u32, index as u32)));
    }
    uses.sort_unstable();
    let reading = |page: u32, index: u32| {
        let raster = tiff.pages[page as usize].raster.as_ref().ok()?;
        Some((
            raster.row_shape(),
            raster.chunk_bytes(index as usize),
            raster.codec,
            raster.predictor,
            raster.fill_order,
        ))
    };
    let mut shared = Vec::new();
    for pair in uses.windows(2) {
        let [(first, first_page, first_index), (second, second_page, second_index)] = *pair else {
            continue;
        };
        if first == second && reading(first_page, first_index) == reading(second_page, second_index) {
            shared.push(first.offset);
        } else if first.end() > second.offset {
            return Err(Reason::Overlap);
        }
    }
    shared.dedup();
    Ok(shared)
}
