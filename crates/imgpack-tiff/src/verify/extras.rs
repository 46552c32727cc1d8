//! Comparing what two files hold outside their tags and chunks.

use super::difference::{Difference, Verdict, same_extents, same_file};
use crate::extent::Extent;
use crate::survey::{CloudHeader, Halt, Survey, scraps};
use crate::{Reason, Result, Tiff, tag};

pub(super) fn compare(original: &Tiff, copy: &Tiff) -> Verdict {
    let differs = |what| Ok(Some(Difference::Extra(what)));
    let header = CloudHeader::read(copy)?;
    let is_tiled = |tiff: &Tiff| tiff.pages.first().is_some_and(|page| page.offsets_tag == tag::TILE_OFFSETS);
    // The header is about tiles, and goes with them.
    let lost_its_tiles = header.is_none() && is_tiled(original) && !is_tiled(copy);
    if CloudHeader::read(original)? != header && !lost_its_tiles {
        return differs("the Cloud Optimized GeoTIFF header");
    }
    let survey = match Survey::of(original) {
        Ok(survey) => survey,
        Err(Halt::Failed(error)) => return Err(error),
        // Such a file relies on more than its tags, so only the same bytes are known to be the same.
        Err(Halt::Leave(_)) if same_file(original, copy)? => return Ok(None),
        Err(Halt::Leave(_)) => return differs("the layout, on which this kind of file relies,"),
    };
    let mut pins_are_kept = true;
    for &pin in &survey.pins {
        pins_are_kept &= same_extents(original, pin, copy, pin)?;
    }
    match &survey.anchor {
        Some(Reason::MakerNote) if !pins_are_kept => return differs("the place of the MakerNote or its data"),
        Some(_) if !pins_are_kept => return differs("unreferenced data that the file may point to, or its place,"),
        _ => {}
    }
    if !ends_with(copy, original, survey.trailer.as_slice())? {
        return differs("the data at the end of the file");
    }
    if !has_same_scraps(original, copy, &survey, pins_are_kept)? {
        return differs("unreferenced data");
    }
    Ok(None)
}

/// Whether `copy` ends with these parts of `original`, one after the other.
fn ends_with(copy: &Tiff, original: &Tiff, parts: &[Extent]) -> Result<bool> {
    let mut end = copy.len;
    for &part in parts.iter().rev() {
        let Some(offset) = end.checked_sub(part.len) else { return Ok(false) };
        if !same_extents(original, part, copy, Extent { offset, ..part })? {
            return Ok(false);
        }
        end = offset;
    }
    Ok(true)
}

/// Scraps that nothing points to may move, and other programs drop them. They may not change.
fn has_same_scraps(original: &Tiff, copy: &Tiff, survey: &Survey, pins_are_kept: bool) -> Result<bool> {
    // A rewrite appends a signature that is in the way of a BigTIFF header, the strays and the trailer.
    let displaced = survey.pins.iter().filter(|_| !pins_are_kept);
    let appended: Vec<Extent> = displaced.chain(&survey.strays).chain(&survey.trailer).copied().collect();
    if ends_with(copy, original, &appended)? {
        return Ok(true);
    }
    let ours = scrap_bytes(original)?;
    let theirs = scrap_bytes(copy)?;
    Ok(theirs.as_ref().is_some_and(Vec::is_empty) || ours.is_some() && ours == theirs)
}

/// The bytes of a file's scraps that are not zero. `None` if they are too many to be scraps.
fn scrap_bytes(tiff: &Tiff) -> Result<Option<Vec<u8>>> {
    const MAX_BYTES: u64 = 16 << 20;
    let scraps = match scraps(tiff) {
        Ok(scraps) if scraps.iter().map(|scrap| scrap.len).sum::<u64>() <= MAX_BYTES => scraps,
        Err(Halt::Failed(error)) => return Err(error),
        _ => return Ok(None),
    };
    let mut bytes = Vec::new();
    for scrap in scraps {
        bytes.extend(tiff.read(scrap)?.into_iter().filter(|&byte| byte != 0));
    }
    Ok(Some(bytes))
}
