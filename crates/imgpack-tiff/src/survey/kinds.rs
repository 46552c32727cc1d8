//! Recognising the formats built on TIFF that rely on more than its tags.

use std::collections::HashSet;

use super::Halt;
use crate::extent::Extent;
use crate::marker::contains;
use crate::read::directory::{Directory, Entry};
use crate::{Error, FileKind, Place, Reason, Result, Tiff, tag};

/// A reduced page up to this many pixels a side may be a thumbnail.
pub(crate) const MAX_THUMBNAIL_SIDE: u64 = 512;

/// Tags that mark a kind of file, in any directory.
const MARKING_TAGS: [(u16, FileKind); 11] = [
    (33628, FileKind::Stk),
    (33629, FileKind::Stk),
    (34122, FileKind::ImplicitStack), // IPLab
    (34412, FileKind::Lsm),
    (37398, FileKind::CameraRaw),     // TIFF/EP
    (43314, FileKind::ImplicitStack), // NIH Image
    (50706, FileKind::CameraRaw),     // DNGVersion
    (50740, FileKind::CameraRaw),     // DNGPrivateData
    (51123, FileKind::MicroManager),
    (52545, FileKind::C2pa),
    (65420, FileKind::Ndpi),
];

/// Tags known to hold offsets to, or inside, private structures: old JPEG tables, Kodak, Olympus
/// SIS, DEFF, MarCCD, Leaf, TVIPS, Samsung, JPEG XR, DNG camera profiles and others.
const POINTER_TAGS: [u16; 16] =
    [519, 520, 521, 20520, 33424, 33560, 33858, 34710, 34954, 37706, 40976, 48320, 48322, 50933, 52541, 65024];

/// Colour filter array and linear raw.
const RAW_PHOTOMETRICS: [u64; 2] = [32803, 34892];

const OLD_JPEG: u64 = 6;

/// Stops at a kind that must be left alone. Otherwise says whether it is an ImageJ or OME stack.
pub(super) fn check(tiff: &Tiff) -> Result<bool, Halt> {
    let first = &tiff.directories[0];
    let description = text(tiff, first, tag::IMAGE_DESCRIPTION)?;
    let mut kind = by_header(tiff)?.or(by_text(tiff, &description)?);
    let mut searched = HashSet::new();
    for directory in &tiff.directories {
        if kind.is_none() {
            // Pages may share one long description.
            let extent = directory.entry(tag::IMAGE_DESCRIPTION).and_then(Entry::extent);
            let is_new = extent.is_some_and(|extent| searched.insert(extent));
            let description = if is_new { text(tiff, directory, tag::IMAGE_DESCRIPTION)? } else { Vec::new() };
            kind = by_tags(tiff, directory, &description)?;
        }
    }
    if let Some(kind) = kind {
        return Err(Reason::Kind(kind).into());
    }
    if !tiff.is_big() && tiff.len > 1 << 32 {
        return Err(Reason::Kind(FileKind::WrappedOffsets).into());
    }
    let mut entries = tiff.directories.iter().flat_map(|directory| &directory.entries);
    if let Some(entry) = entries.find(|entry| POINTER_TAGS.contains(&entry.tag) && entry.may_hold_offsets()) {
        return Err(Reason::PrivatePointer(entry.tag).into());
    }
    Ok(description.starts_with(b"ImageJ=") || contains(&description, b"<OME") || contains(&description, b":OME "))
}

fn text(tiff: &Tiff, directory: &Directory, tag: u16) -> Result<Vec<u8>> {
    directory.entry(tag).map_or(Ok(Vec::new()), |entry| tiff.text_of(entry))
}

fn by_header(tiff: &Tiff) -> Result<Option<FileKind>> {
    let offset = tiff.format.header_len();
    // A directory or pixels may follow the header, and spell anything.
    let starts_here = |extent: &Extent| extent.offset == offset;
    if tiff.directories.iter().any(|directory| starts_here(&directory.extent))
        || tiff.pages.iter().any(|page| page.chunks.iter().any(starts_here))
    {
        return Ok(None);
    }
    let mark = tiff.read(Extent { offset, len: 4 })?;
    Ok(match tiff.format.order.read(&mark) {
        54_773_648 | 483_729 => Some(FileKind::MicroManager), // Its index map, and NDTiff
        0x0703_0301 => Some(FileKind::ScanImage),
        _ if mark.starts_with(b"CR") => Some(FileKind::CameraRaw),
        _ => None,
    })
}

fn by_text(tiff: &Tiff, description: &[u8]) -> Result<Option<FileKind>> {
    let first = &tiff.directories[0];
    let pages = tiff.pages.iter().filter(|page| matches!(page.place, Place::Page(_))).count();
    let mut lines = description.split(|&byte| byte == b'\n' || byte == 0);
    let images = lines.find_map(|line| str::from_utf8(line.strip_prefix(b"images=")?).ok()?.trim().parse().ok());

    Ok(if description.starts_with(b"ImageJ=") && images.is_some_and(|images: u64| images > pages as u64) {
        Some(FileKind::ImageJStack)
    } else if description.starts_with(b"Aperio ") {
        Some(FileKind::Svs)
    } else if description.starts_with(b"state.") || text(tiff, first, tag::SOFTWARE)?.starts_with(b"SI.") {
        Some(FileKind::ScanImage)
    } else if contains(&text(tiff, first, tag::XMP)?, b"dcterms:provenance") {
        Some(FileKind::C2pa)
    } else {
        None
    })
}

fn by_tags(tiff: &Tiff, directory: &Directory, description: &[u8]) -> Result<Option<FileKind>> {
    let marked = MARKING_TAGS.iter().find(|(tag, _)| directory.entry(*tag).is_some());
    let photometric = tiff.integer(directory, tag::PHOTOMETRIC_INTERPRETATION)?;
    Ok(if let Some((_, kind)) = marked {
        Some(*kind)
    } else if photometric.is_some_and(|value| RAW_PHOTOMETRICS.contains(&value)) {
        Some(FileKind::CameraRaw)
    } else if description.starts_with(b"{") && contains(description, b"\"truncated\"") {
        Some(FileKind::ImplicitStack)
    } else if tiff.integer(directory, tag::COMPRESSION)? == Some(OLD_JPEG) && !is_exif_thumbnail(tiff, directory)? {
        Some(FileKind::OldJpeg)
    } else {
        None
    })
}

/// An Exif thumbnail says Compression 6 too. It has no strips, and is not the picture or one like it.
fn is_exif_thumbnail(tiff: &Tiff, directory: &Directory) -> Result<bool> {
    let first = &tiff.directories[0];
    let side = |directory| {
        Ok::<_, Error>(tiff.integer(directory, tag::IMAGE_WIDTH)?.max(tiff.integer(directory, tag::IMAGE_LENGTH)?))
    };
    let has_chunks = directory.entry(tag::STRIP_OFFSETS).or(directory.entry(tag::TILE_OFFSETS)).is_some();
    let is_reduced = tiff.integer(directory, tag::NEW_SUBFILE_TYPE)? == Some(1);
    let own = side(directory)?;
    let is_small = own.is_none() || own <= Some(MAX_THUMBNAIL_SIDE) && own < side(first)?;
    Ok(!has_chunks && directory.extent != first.extent && (is_reduced || is_small))
}
