//! Making a caller's own scenes fit a GIF.

use imgpack_core::timing::{Clock, LONGEST_DELAY};
use imgpack_core::{FrameStream, FrameUpdate};

use crate::pixel::shown;
use crate::scene::copy_origin;
use crate::{Error, Header, Scene};

/// A stream's scenes with alpha cut at a half, and with delays in whole ticks.
pub struct Conformed<S> {
    source: S,
    scene: Scene,
    clock: Clock,
    is_first: bool,
}

impl<S: FrameStream<Canvas = Scene, Error = Error>> Conformed<S> {
    /// Fails unless `source` has the size of the file that starts with `header`.
    pub fn new(source: S, header: &Header) -> Result<Self, Error> {
        let scene = Scene::new(header.screen.width, header.screen.height);
        let conformed = Self { source, scene, clock: Clock::default(), is_first: true };
        conformed.check_size()?;
        Ok(conformed)
    }

    fn check_size(&self) -> Result<(), Error> {
        if self.source.canvas().whole != self.scene.whole {
            return Err(Error::InvalidRequest("the pictures are not of the canvas's size".into()));
        }
        Ok(())
    }
}

impl<S: FrameStream<Canvas = Scene, Error = Error>> FrameStream for Conformed<S> {
    type Canvas = Scene;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let update = self.source.advance()?;
        self.check_size()?;
        let whole = self.scene.whole;
        let is_first = std::mem::take(&mut self.is_first);
        // After the last frame, a GIF's canvas shows what its disposal leaves.
        let changed = update.filter(|_| !is_first).map_or(whole, |update| update.changed.intersection(whole));
        let source = self.source.canvas();
        for span in changed.spans(whole.width) {
            let pixels = self.scene.pixels[span.clone()].iter_mut().zip(&source.pixels[span]);
            pixels.for_each(|(to, from)| *to = shown(from.to_le_bytes()));
        }
        copy_origin(source, &mut self.scene);
        let Some(update) = update else { return Ok(None) };
        let delay = self.clock.round(update.delay);
        if delay > LONGEST_DELAY {
            return Err(Error::InvalidRequest("a GIF's delay is 655.35 seconds at most".into()));
        }
        Ok(Some(FrameUpdate { changed, delay }))
    }

    fn canvas(&self) -> &Scene {
        &self.scene
    }
}
