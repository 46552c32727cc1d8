//! Proof that pixels are the same, whatever their format and layout.

use std::path::Path;

use imgpack_convert::Digests;
use imgpack_core::{Monitor, Source};

use crate::convert::inputs::Inputs;
use crate::identify::{describe, head_of};
use crate::input::{Input, while_unchanged};
use crate::{Difference, Error, Job};

impl Job<'_> {
    /// The SHA-256 of the pixels of a GIF, TIFF, PNG, JPEG, WebP, BMP or PNM, in hexadecimal digits.
    ///
    /// It is the same in any lossless format or layout. Metadata, timing, masks and overviews do not count.
    /// The manual's page on TIFF defines it.
    ///
    /// # Errors
    /// If the file cannot be read, or is damaged.
    pub fn digest(&self, path: &Path) -> Result<String, Error> {
        let digest = self.run(|monitor| digests_of(path, monitor))?.whole();
        Ok(digest.iter().map(|byte| format!("{byte:02x}")).collect())
    }

    /// The first difference between the pixels of two files, in any of the formats that [`digest`](Self::digest) reads.
    ///
    /// If either is an animation, a picture that repeats the one before it does not count.
    ///
    /// # Errors
    /// [`Error::Input`] if either cannot be read, or is damaged.
    pub fn verify_pixels(&self, original: &Path, copy: &Path) -> Result<Option<Difference>, Error> {
        self.run(|monitor| {
            let read = |path| digests_of(path, monitor.part(0.5)).map_err(|error| error.of_input(path));
            let (original, copy) = rayon::join(|| read(original), || read(copy));
            Ok(first_difference([original?, copy?]))
        })
    }
}

fn first_difference(both: [Digests; 2]) -> Option<Difference> {
    let has_animation = both.iter().any(|digests| digests.is_animation);
    let [mut ours, mut theirs] = both.each_ref().map(|digests| digests.pictures.iter().enumerate().collect::<Vec<_>>());
    if has_animation {
        ours.dedup_by_key(|(_, picture)| *picture);
        theirs.dedup_by_key(|(_, picture)| *picture);
    }
    match ours.iter().zip(&theirs).find(|((_, first), (_, second))| first != second) {
        Some((&(number, first), (_, second))) if first.shape != second.shape => {
            Some(Difference::Samples(number, first.shape.to_string(), second.shape.to_string()))
        }
        Some((&(number, _), _)) => Some(Difference::Picture(number)),
        None => (ours.len() != theirs.len()).then_some(Difference::PictureCount(ours.len(), theirs.len())),
    }
}

fn digests_of(path: &Path, monitor: Monitor) -> Result<Digests, Error> {
    while_unchanged(path, || digests(&Input::open(path)?, monitor))
}

fn digests(source: &dyn Source, monitor: Monitor) -> Result<Digests, Error> {
    let head = head_of(source)?;
    if !imgpack_convert::is_readable(&head) {
        return Err(Error::WrongFormat(describe(&head)));
    }
    Digests::of(source, monitor).map_err(|error| Inputs::default().explain(error))
}
