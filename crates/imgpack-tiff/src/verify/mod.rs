//! Comparing two files: the same directories, tags and samples, however they are stored.

mod difference;
mod extras;
mod samples;

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

pub use difference::Difference;
use difference::{Verdict, same_extents, same_file};
use imgpack_core::Monitor;
use rayon::prelude::*;

use crate::extent::Extent;
use crate::read::LEAST_SHARED_BYTES;
use crate::read::directory::{Directory, Entry, Link, Value};
use crate::survey::thumbnail;
use crate::{Page, Place, Result, Tiff, tag};

/// The first difference in samples or metadata between `original` and `copy`, if there is one.
///
/// Codec, predictor, fill order, strips or tiles, offsets, and classic or BigTIFF are storage, and may
/// differ. Pages that cannot be decoded must have the same stored bytes.
///
/// # Errors
/// If either source fails.
pub fn verify(original: &Tiff, copy: &Tiff, monitor: Monitor) -> Verdict {
    if original.byte_order() != copy.byte_order() {
        return Ok(Some(Difference::ByteOrder));
    }
    if let Some(damage) = original.damage.as_ref().or(copy.damage.as_ref()) {
        return Ok((!same_file(original, copy)?).then(|| Difference::Damaged(damage.clone())));
    }
    let count =
        |tiff: &Tiff| tiff.directories.iter().filter(|directory| matches!(directory.place, Place::Page(_))).count();
    if count(original) != count(copy) {
        return Ok(Some(Difference::PageCount(count(original), count(copy))));
    }
    // Directories are numbered as they are found, so if all links agree, so do the numbers.
    let pairs = original.directories.par_iter().zip(&copy.directories).enumerate();
    let equal = EqualValues::default();
    let tags = pairs.map(|(index, (ours, theirs))| compare_directories(original, ours, copy, theirs, index, &equal));
    if let Some(verdict) = tags.find_first(|verdict| !matches!(verdict, Ok(None))) {
        return verdict;
    }
    match samples::compare(original, copy, original.pages.iter().zip(&copy.pages), monitor)? {
        None => extras::compare(original, copy),
        difference => Ok(difference),
    }
}

/// The first difference between the samples of a page of `original` and of one of `copy`, in bounded
/// memory. Their planes, and the byte order of their samples, have to be the same.
///
/// # Errors
/// If either source fails.
pub fn verify_page(original: &Tiff, page: &Page, copy: &Tiff, copied: &Page, monitor: Monitor) -> Verdict {
    let are_decoded = page.raster.is_ok() && copied.raster.is_ok();
    let is_storage = |tag: &u16| {
        tag::PACKING.contains(tag) || tag::FAX_OPTIONS.contains(tag) || are_decoded && tag::TILE_SIZE.contains(tag)
    };
    let has_one_plane = |page: &Page| page.raster.as_ref().is_ok_and(|raster| raster.planes == 1);
    let is_moot = |tag: &u16| *tag == tag::PLANAR_CONFIGURATION && has_one_plane(page) && has_one_plane(copied);
    for tag in tag::LAYOUT.into_iter().filter(|tag| !is_storage(tag) && !is_moot(tag)) {
        if original.tag(page, tag)? != copy.tag(copied, tag)? {
            return Ok(Some(Difference::Tag(page.place, tag)));
        }
    }
    samples::compare(original, copy, [(page, copied)].into_iter(), monitor)
}

fn compare_directories(
    a: &Tiff,
    ours: &Directory,
    b: &Tiff,
    theirs: &Directory,
    index: usize,
    equal: &EqualValues,
) -> Verdict {
    let page_of = |tiff: &Tiff| tiff.pages.binary_search_by_key(&index, |page| page.directory).ok();
    let rasters = match (page_of(a), page_of(b)) {
        (Some(first), Some(second)) => a.pages[first].raster.as_ref().ok().zip(b.pages[second].raster.as_ref().ok()),
        (None, None) => None,
        _ => return Ok(Some(Difference::Tag(ours.place, tag::STRIP_OFFSETS))),
    };
    let has_fax = rasters.is_some_and(|(first, second)| first.is_fax() || second.is_fax());
    let is_retiled = rasters.is_some_and(|(first, second)| first.tile != second.tile);
    // The writer's `set_packing` may set PlanarConfiguration to 1 for a page that gets new tiles.
    let may_lose_planes = rasters.is_some_and(|(first, second)| {
        second.planes == 1 && (is_retiled && first.planes == 1 || a.planned_cloud.is_some())
    });
    let is_storage = |tag| {
        tag::LOCATION.contains(&tag)
            || may_lose_planes && tag == tag::PLANAR_CONFIGURATION
            || rasters.is_some() && (tag::PACKING.contains(&tag) || tag::TILE_SIZE.contains(&tag))
            || has_fax && tag::FAX_OPTIONS.contains(&tag)
    };
    let metadata = |directory: &Directory| {
        let mut kept: Vec<(usize, Entry)> = directory.entries.iter().copied().enumerate().collect();
        kept.retain(|(_, entry)| !is_storage(entry.tag));
        kept.sort_by_key(|(_, entry)| entry.tag);
        kept
    };
    let mut firsts = metadata(ours).into_iter();
    let mut seconds = metadata(theirs).into_iter();
    loop {
        let ((first_index, first), (second_index, second)) = match (firsts.next(), seconds.next()) {
            (None, None) => break,
            (Some((_, only)), None) | (None, Some((_, only))) => {
                return Ok(Some(Difference::Tag(ours.place, only.tag)));
            }
            (Some(first), Some(second)) => (first, second),
        };
        let targets = |links: &[Link]| links.iter().map(|link| link.target()).collect::<Vec<_>>();
        let is_same = first.tag == second.tag
            && match (ours.links_of(first_index), theirs.links_of(second_index)) {
                (None, None) if first.tag == tag::JPEG_INTERCHANGE_FORMAT => {
                    match (thumbnail(a, ours)?, thumbnail(b, theirs)?) {
                        (Some(first), Some(second)) => equal.compare(a, first, b, second)?,
                        (first, second) => first == second,
                    }
                }
                (None, None) => same_value(a, &first, b, &second, equal)?,
                (first, second) => first.map(targets) == second.map(targets),
            };
        if !is_same {
            return Ok(Some(Difference::Tag(ours.place, first.tag.min(second.tag))));
        }
    }
    Ok((ours.next.target() != theirs.next.target()).then_some(Difference::Chain(ours.place)))
}

/// The long values of two files that are known to be equal. Many pages may share one.
#[derive(Default)]
struct EqualValues(Mutex<HashSet<[Extent; 2]>>);

impl EqualValues {
    fn compare(&self, a: &Tiff, first: Extent, b: &Tiff, second: Extent) -> Result<bool> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_long = first.len >= LEAST_SHARED_BYTES;
        if is_long && known().contains(&[first, second]) {
            return Ok(true);
        }
        let is_same = same_extents(a, first, b, second)?;
        known().extend((is_same && is_long).then_some([first, second]));
        Ok(is_same)
    }
}

fn same_value(a: &Tiff, first: &Entry, b: &Tiff, second: &Entry, equal: &EqualValues) -> Result<bool> {
    match (first.value, second.value) {
        _ if (first.field_type, first.count) != (second.field_type, second.count) => Ok(false),
        (Value::Unknown(first), Value::Unknown(second)) => Ok(first == second),
        (Value::Lost(_), _) | (_, Value::Lost(_)) => Ok(first.extent().or(second.extent()).is_none()),
        _ => match first.extent().zip(second.extent()) {
            Some((first, second)) => equal.compare(a, first, b, second),
            None => Ok(a.value_part(first, 0, first.len())? == b.value_part(second, 0, second.len())?),
        },
    }
}
