//! Frames as one canvas that changes.

use std::time::Duration;

use crate::Area;

/// Frames that are shown one after the other.
pub trait FrameStream {
    /// What holds a frame.
    type Canvas;
    /// Why the next frame cannot be had.
    type Error;

    /// Draws the next frame on the canvas. `None` after the last.
    ///
    /// # Errors
    /// Each implementation has its own. After an error, the stream must not be advanced again.
    fn advance(&mut self) -> Result<Option<FrameUpdate>, Self::Error>;

    /// The frame that was drawn last.
    fn canvas(&self) -> &Self::Canvas;
}

impl<P: FrameStream + ?Sized> FrameStream for Box<P> {
    type Canvas = P::Canvas;
    type Error = P::Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Self::Error> {
        (**self).advance()
    }

    fn canvas(&self) -> &Self::Canvas {
        (**self).canvas()
    }
}

/// One step of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameUpdate {
    /// The area outside which the frame equals the one before it. For the first frame, and for one of another
    /// size, it is all of the canvas.
    pub changed: Area,
    /// How long the frame shows.
    pub delay: Duration,
}
