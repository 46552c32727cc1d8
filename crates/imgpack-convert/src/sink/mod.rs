//! Writing each format as the pictures come, and saying what a format cannot hold.

pub(crate) mod gif;
pub(crate) mod lossy;
pub(crate) mod png;
mod survey;
pub(crate) mod tiff;

use imgpack_tiff::Progress;

use crate::edit::upright;
use crate::picture::Stream;
use crate::{Encoding, Error, Film, Target};
pub(crate) use png::write_chunk as write_png_chunk;

/// What a sink works from.
pub(crate) struct Job<'a> {
    pub(crate) film: &'a Film<'a>,
    pub(crate) target: Target,
    pub(crate) encoding: &'a Encoding,
    pub(crate) progress: Progress<'a>,
}

impl<'a> Job<'a> {
    /// As [`Film::play`]. A GIF cannot state an orientation, so its pictures are turned.
    pub(crate) fn play<'s>(&self, on_picture: &'s (dyn Fn() + Sync)) -> Result<Stream<'s>, Error>
    where
        'a: 's,
    {
        let stream = self.film.play(on_picture)?;
        Ok(if self.target == Target::Gif { upright(stream) } else { stream })
    }

    /// What to call after each picture of a pass that is `share` of the work.
    pub(crate) fn stepper(&self, share: f64) -> impl Fn() + Sync {
        let progress = self.progress;
        let step = share / self.film.cues.len() as f64;
        move || progress(step)
    }
}
