//! The canvas of a stream of pictures that a GIF can hold.

use std::io::Write;

use imgpack_core::timing::ticks;
use imgpack_core::{Area, FrameStream, FrameUpdate};

use crate::block::TRAILER;
use crate::pixel::{Pixel, TRANSPARENT};
use crate::{Block, EncodedFrame, Error, Extension, Result, Tail};

/// A picture whose pixels are opaque or fully transparent.
#[derive(Clone, Debug)]
pub struct Composite {
    pub(crate) whole: Area,
    pub(crate) pixels: Vec<Pixel>,
    /// What is known of the file that the picture comes from.
    pub(crate) origin: Option<Origin>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    /// The frame that made the picture.
    pub(crate) frame: Option<EncodedFrame>,
    /// The extensions since the last picture, graphic control aside.
    pub(crate) extensions: Vec<Extension>,
    /// The bytes that the frame and its extensions took in the file.
    pub(crate) bytes: usize,
    /// What follows the last picture, once the stream has ended.
    pub(crate) ending: Vec<Block>,
}

impl Composite {
    /// A transparent picture.
    pub fn new(width: u16, height: u16) -> Self {
        let whole = Area::sized(width.into(), height.into());
        Self { whole, pixels: vec![TRANSPARENT; whole.pixels()], origin: None }
    }

    /// Pixels in a row.
    pub fn width(&self) -> u16 {
        self.whole.width as u16
    }

    /// Rows.
    pub fn height(&self) -> u16 {
        self.whole.height as u16
    }

    /// Row by row: red, green, blue and alpha from the low byte up. Alpha is 255, or else the pixel is 0.
    pub fn pixels(&self) -> &[u32] {
        &self.pixels
    }

    /// The [`pixels`](Self::pixels), mutable for drawing.
    pub fn pixels_mut(&mut self) -> &mut [u32] {
        &mut self.pixels
    }

    /// The frame that made the picture, if it comes from a GIF.
    pub fn frame(&self) -> Option<&EncodedFrame> {
        self.origin.as_ref()?.frame.as_ref()
    }

    /// The extensions between the last picture and this one, graphic control aside.
    pub fn extensions(&self) -> &[Extension] {
        self.origin.as_ref().map_or(&[], |origin| &origin.extensions)
    }

    /// Ends a file with the blocks that followed the last picture of the source GIF, or else with just a trailer.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write_ending(&self, output: &mut dyn Write) -> Result<()> {
        self.ending().iter().try_for_each(|block: &Block| block.write(output)).map_err(Error::Write)
    }

    /// What follows the last picture.
    pub(crate) fn ending(&self) -> Vec<Block> {
        self.origin.as_ref().map_or_else(|| vec![trailer()], |origin| origin.ending.clone())
    }
}

/// Gives `to` the frame, extensions and ending of `from`, whose picture it stands for.
pub fn copy_origin(from: &Composite, to: &mut Composite) {
    to.origin.clone_from(&from.origin);
}

pub(crate) fn trailer() -> Block {
    Block::Tail(Tail { bytes: vec![TRAILER], damage: None })
}

/// An animation as a stream of composited frames.
pub type CompositeStream<'a> = dyn FrameStream<Canvas = Composite, Error = Error> + Send + 'a;

/// A step of a stream, in GIF's units and with its origin.
#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) dirty: Area,
    pub(crate) drawn: Area,
    /// Hundredths of a second.
    pub(crate) delay: u16,
    pub(crate) waits_for_input: bool,
    pub(crate) extensions: Vec<Extension>,
    /// The bytes that it took in its file, or else the pixels that changed.
    pub(crate) source_bytes: usize,
}

impl Step {
    /// Advances `composites` by a frame. `None` after the last.
    pub(crate) fn next(composites: &mut CompositeStream) -> Result<Option<Self>> {
        let Some(FrameUpdate { changed, delay }) = composites.advance()? else { return Ok(None) };
        let composite = composites.canvas();
        let dirty = changed.intersection(composite.whole);
        let delay = ticks(delay);
        Ok(Some(match &composite.origin {
            Some(Origin { frame, extensions, bytes, .. }) => {
                let drawn = frame.as_ref().map_or(composite.whole, |frame| frame.image.rect.into());
                let waits_for_input = frame.as_ref().is_some_and(|frame| frame.waits_for_input);
                Self { dirty, drawn, delay, waits_for_input, extensions: extensions.clone(), source_bytes: *bytes }
            }
            None => Self {
                dirty,
                drawn: composite.whole,
                delay,
                waits_for_input: false,
                extensions: Vec::new(),
                source_bytes: composite.pixels.len(),
            },
        }))
    }
}
