//! Proof that pixels are the same, whatever their format and layout.

use std::path::Path;

use imgpack_convert::shared::Digests;
use imgpack_core::{Monitor, Source};

use crate::convert::inputs::{Inputs, of_input};
use crate::identify::{describe, head_of};
use crate::input::Input;
use crate::{Difference, Error};

/// The SHA-256 of the pixels of a GIF, TIFF, PNG, JPEG, WebP, BMP or PNM, in hexadecimal digits.
///
/// It is the same in any lossless format or layout. Metadata, timing, masks and overviews do not count.
/// The manual's page on TIFF defines it.
///
/// # Errors
/// If the file cannot be read, or is damaged.
pub fn digest(path: &Path) -> Result<String, Error> {
    Ok(digests(&Input::open(path)?)?.whole().iter().map(|byte| format!("{byte:02x}")).collect())
}

/// The first difference between the pixels of two files, in any of the formats that [`digest`] reads.
///
/// If either is an animation, a picture that repeats the one before it does not count.
///
/// # Errors
/// [`Error::Input`] if either cannot be read, or is damaged.
pub fn verify_pixels(original: &Path, copy: &Path) -> Result<Option<Difference>, Error> {
    let read = |path| Input::open(path).and_then(|input| digests(&input)).map_err(|error| of_input(path, error));
    let (original, copy) = rayon::join(|| read(original), || read(copy));
    let both = [original?, copy?];
    let has_animation = both.iter().any(|digests| digests.is_animation);
    let [mut ours, mut theirs] = both.each_ref().map(|digests| digests.pictures.iter().enumerate().collect::<Vec<_>>());
    if has_animation {
        ours.dedup_by_key(|(_, picture)| *picture);
        theirs.dedup_by_key(|(_, picture)| *picture);
    }
    Ok(match ours.iter().zip(&theirs).find(|((_, first), (_, second))| first != second) {
        Some((&(number, first), (_, second))) if first.shape != second.shape => {
            Some(Difference::Samples(number, first.shape.to_string(), second.shape.to_string()))
        }
        Some((&(number, _), _)) => Some(Difference::Picture(number)),
        None => (ours.len() != theirs.len()).then_some(Difference::PictureCount(ours.len(), theirs.len())),
    })
}

fn digests(source: &dyn Source) -> Result<Digests, Error> {
    let head = head_of(source)?;
    if !imgpack_convert::is_readable(&head) {
        return Err(Error::WrongFormat(describe(&head)));
    }
    Digests::of(source, Monitor::default()).map_err(|error| Inputs::default().explain(error))
}
