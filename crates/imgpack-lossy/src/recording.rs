//! The pictures of a short animation kept in memory, so that later passes need not decode them again.

use imgpack_gif::{Error, Scene};
use imgpack_stream::{Pictures, Shot};

use crate::colour::Pixel;

/// An animation whose changes take more is decoded for each pass.
pub(crate) const MOST_BYTES: usize = 48 << 20;

/// A canvas of which fewer would fit is not worth starting on.
const LEAST_PICTURES: usize = 12;

#[derive(Default)]
pub(crate) struct Recording {
    /// Each step, with the pixels of its rectangle.
    shots: Vec<(Shot, Vec<Pixel>)>,
    bytes: usize,
}

impl Recording {
    /// `None` if it would grow too large, or `scene` has more to it than its pixels.
    pub(crate) fn with(mut self, shot: Shot, scene: &Scene) -> Option<Self> {
        self.bytes += size_of::<Pixel>() * shot.changed.pixels() + size_of::<(Shot, Vec<Pixel>)>();
        let is_large = size_of_val(scene.pixels()) > MOST_BYTES / LEAST_PICTURES;
        if self.bytes > MOST_BYTES || is_large || scene.frame().is_some() {
            return None;
        }
        let mut pixels = Vec::with_capacity(shot.changed.pixels());
        shot.changed.spans(scene.width().into()).for_each(|span| pixels.extend_from_slice(&scene.pixels()[span]));
        self.shots.push((shot, pixels));
        Some(self)
    }

    pub(crate) fn play(&self, width: u16, height: u16) -> Playback<'_> {
        Playback { shots: self.shots.iter(), scene: Scene::new(width, height) }
    }
}

pub(crate) struct Playback<'a> {
    shots: std::slice::Iter<'a, (Shot, Vec<Pixel>)>,
    scene: Scene,
}

impl Pictures for Playback<'_> {
    type Canvas = Scene;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        let Some((shot, pixels)) = self.shots.next() else { return Ok(None) };
        let rows = pixels.chunks(shot.changed.width.max(1));
        for (span, row) in shot.changed.spans(self.scene.width().into()).zip(rows) {
            self.scene.pixels_mut()[span].copy_from_slice(row);
        }
        Ok(Some(*shot))
    }

    fn canvas(&self) -> &Scene {
        &self.scene
    }
}
