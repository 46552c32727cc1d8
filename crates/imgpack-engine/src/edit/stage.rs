//! A stage of a stream that edits each picture, and only where it has changed.

use std::sync::Arc;

use imgpack_core::{Area, FrameUpdate};

use crate::Result;
use crate::picture::{Metadata, Picture, Stream};
use crate::read::from_fn;

/// What a stage does to one picture.
pub(super) trait Step {
    /// A canvas for the result, with nothing drawn on it.
    fn canvas_for(&self, picture: &Picture) -> Result<Picture>;

    /// The metadata that is still true afterwards.
    fn metadata(&self, picture: &Picture) -> Result<Metadata>;

    /// Brings `canvas` up to date with what `changed` in `picture`, and gives what changed there.
    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area>;
}

/// The pictures of a stream before and after a step.
struct Stage<'a> {
    input: Stream<'a>,
    /// `None` while pictures pass as they are.
    canvas: Option<Picture>,
}

/// Applies to each picture of `input` the step that `choose` gives for it, on the part that changed.
pub(super) fn stage<'a, S: Step>(
    input: Stream<'a>,
    mut choose: impl FnMut(&Picture) -> Result<Option<S>> + Send + 'a,
) -> Stream<'a> {
    // The input's metadata from which the canvas's metadata was last made.
    let mut seen = Arc::default();
    let advance = move |stage: &mut Stage| {
        let Some(update) = stage.input.advance()? else { return Ok(None) };
        let picture = stage.input.canvas();
        let Some(step) = choose(picture)? else {
            stage.canvas = None;
            return Ok(Some(update));
        };
        let mut canvas = match stage.canvas.take().filter(|_| update.changed != picture.whole()) {
            Some(canvas) => canvas,
            None => {
                seen = Arc::default();
                step.canvas_for(picture)?
            }
        };
        if !Arc::ptr_eq(&seen, &picture.metadata) {
            seen = picture.metadata.clone();
            canvas.metadata = Arc::new(step.metadata(picture)?);
        }
        let changed =
            if update.changed.is_empty() { Area::default() } else { step.draw(picture, update.changed, &mut canvas)? };
        // A new canvas may have margins.
        let changed = if update.changed == picture.whole() { canvas.whole() } else { changed };
        stage.canvas = Some(canvas);
        Ok(Some(FrameUpdate { changed, ..update }))
    };
    from_fn(Stage { input, canvas: None }, |stage| stage.canvas.as_ref().unwrap_or(stage.input.canvas()), advance)
}
