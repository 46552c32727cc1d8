//! The pictures of one file, as a stream.

use std::sync::Arc;
use std::time::Duration;

use imgpack_core::{Area, FrameStream, FrameUpdate};

use crate::picture::Picture;
use crate::{Error, Result};

/// What the edits need of each picture.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    /// The part that will be kept. A TIFF decodes no more.
    pub(crate) crop: Option<Area>,
    /// Whether it matters if a page holds labels without saying so.
    pub(crate) labels: bool,
}

/// A stream that can pass over pictures.
pub(crate) trait PictureReader: FrameStream<Canvas = Picture, Error = Error> + Send {
    /// Draws the picture with this number, and says what changed. `None` if it can only go forwards.
    fn seek(&mut self, _number: usize) -> Option<Result<Area>> {
        None
    }

    /// Moves past a picture that is not wanted, and says what that changed.
    fn skip(&mut self) -> Result<Area> {
        Ok(self.advance()?.map(|update| update.changed).unwrap_or_default())
    }
}

/// A file of `count` pictures that do not depend on each other. `read` is called in ascending order.
pub(super) fn pages<'a>(
    count: usize,
    read: impl FnMut(usize) -> Result<Picture> + Send + 'a,
) -> Box<dyn PictureReader + 'a> {
    Box::new(Pages { numbers: 0..count, read, canvas: Picture::default() })
}

struct Pages<F> {
    numbers: std::ops::Range<usize>,
    read: F,
    canvas: Picture,
}

impl<F: FnMut(usize) -> Result<Picture>> FrameStream for Pages<F> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        let Some(number) = self.numbers.next() else { return Ok(None) };
        // One page at a time is in memory.
        self.canvas = Picture::default();
        self.canvas = (self.read)(number)?;
        Ok(Some(FrameUpdate { changed: self.canvas.whole(), delay: Duration::ZERO }))
    }

    fn canvas(&self) -> &Picture {
        &self.canvas
    }
}

impl<F: FnMut(usize) -> Result<Picture> + Send> PictureReader for Pages<F> {
    fn skip(&mut self) -> Result<Area> {
        self.numbers.next();
        Ok(Area::default())
    }
}

/// A file of one picture, which shows for `delay`.
pub(crate) fn still(picture: impl Into<Arc<Picture>>, delay: Duration) -> Box<dyn PictureReader> {
    let picture = picture.into();
    let mut update = Some(FrameUpdate { changed: picture.whole(), delay });
    from_fn(picture, |picture| picture, move |_| Ok(update.take()))
}

/// A stream that calls `advance` for each picture, as [`std::iter::from_fn`] does for each item.
/// The picture is left in `state`, where `canvas` finds it.
pub(crate) fn from_fn<'a, S: Send + 'a>(
    state: S,
    canvas: fn(&S) -> &Picture,
    advance: impl FnMut(&mut S) -> Result<Option<FrameUpdate>> + Send + 'a,
) -> Box<dyn PictureReader + 'a> {
    Box::new(FromFn { state, canvas, advance })
}

struct FromFn<S, F> {
    state: S,
    canvas: fn(&S) -> &Picture,
    advance: F,
}

impl<S, F: FnMut(&mut S) -> Result<Option<FrameUpdate>>> FrameStream for FromFn<S, F> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        (self.advance)(&mut self.state)
    }

    fn canvas(&self) -> &Picture {
        (self.canvas)(&self.state)
    }
}

impl<S: Send, F: FnMut(&mut S) -> Result<Option<FrameUpdate>> + Send> PictureReader for FromFn<S, F> {}
