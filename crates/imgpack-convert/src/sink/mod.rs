//! Writing each format as the pictures come, and saying what a format cannot hold.

pub(crate) mod gif;
pub(crate) mod lossy;
pub(crate) mod png;
mod survey;
pub(crate) mod tiff;

use imgpack_tiff::Progress;

use crate::{Encoding, Film};
pub(crate) use png::write_chunk as write_png_chunk;

/// What a sink works from.
pub(crate) struct Job<'a> {
    pub(crate) film: &'a Film<'a>,
    pub(crate) encoding: &'a Encoding,
    pub(crate) progress: Progress<'a>,
}

impl Job<'_> {
    /// What to call after each picture of a pass that is `share` of the work.
    pub(crate) fn stepper(&self, share: f64) -> impl Fn() + Sync {
        let progress = self.progress;
        let step = share / self.film.cues.len() as f64;
        move || progress(step)
    }
}
