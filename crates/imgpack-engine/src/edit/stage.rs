//! A stage of a stream that edits each picture, and only where it has changed.

use std::sync::Arc;

use imgpack_core::{Area, FrameStream, FrameUpdate};

use crate::picture::{Metadata, Picture, Stream};
use crate::{Error, Result};

/// What a stage does to one picture.
pub(super) trait Step {
    /// A canvas for the result, with nothing drawn on it.
    fn canvas_for(&self, picture: &Picture) -> Result<Picture>;

    /// The metadata that is still true afterwards.
    fn metadata(&self, picture: &Picture) -> Result<Metadata>;

    /// Brings `canvas` up to date with what `changed` in `picture`, and gives what changed there.
    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area>;
}

/// Applies to each picture the step that `choose` gives for it, on the part that changed.
pub(super) struct Stage<'a, F> {
    input: Stream<'a>,
    choose: F,
    /// `None` while pictures pass as they are.
    canvas: Option<Picture>,
    /// The metadata that the canvas's was made from.
    seen: Arc<Metadata>,
}

impl<'a, S: Step, F: FnMut(&Picture) -> Result<Option<S>> + Send + 'a> Stage<'a, F> {
    pub(super) fn after(input: Stream<'a>, choose: F) -> Stream<'a> {
        Box::new(Self { input, choose, canvas: None, seen: Arc::default() })
    }
}

impl<S: Step, F: FnMut(&Picture) -> Result<Option<S>>> FrameStream for Stage<'_, F> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        let Some(update) = self.input.advance()? else { return Ok(None) };
        let picture = self.input.canvas();
        let Some(step) = (self.choose)(picture)? else {
            self.canvas = None;
            return Ok(Some(update));
        };
        let mut canvas = match self.canvas.take().filter(|_| update.changed != picture.whole()) {
            Some(canvas) => canvas,
            None => {
                self.seen = Arc::default();
                step.canvas_for(picture)?
            }
        };
        if !Arc::ptr_eq(&self.seen, &picture.metadata) {
            self.seen = picture.metadata.clone();
            canvas.metadata = Arc::new(step.metadata(picture)?);
        }
        let changed =
            if update.changed.is_empty() { Area::default() } else { step.draw(picture, update.changed, &mut canvas)? };
        // A new canvas may have margins.
        let changed = if update.changed == picture.whole() { canvas.whole() } else { changed };
        self.canvas = Some(canvas);
        Ok(Some(FrameUpdate { changed, ..update }))
    }

    fn canvas(&self) -> &Picture {
        self.canvas.as_ref().unwrap_or(self.input.canvas())
    }
}
