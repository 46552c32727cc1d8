//! A frame as a file holds it.

use std::io::Write;

use crate::block::{Control, padded};
use crate::{Error, Extension, Image, Rect, Result};

/// What becomes of a frame's rectangle before the next frame is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disposal {
    /// It stays.
    Keep = 1,
    /// It turns transparent.
    Clear = 2,
    /// It goes back to what it was before the frame.
    Restore = 3,
}

/// An image with its graphic control.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EncodedFrame {
    /// Its rectangle, palette and data.
    pub image: Image,
    /// The index that leaves the canvas as it is.
    pub transparent: Option<u8>,
    /// What becomes of its rectangle afterwards.
    pub disposal: Disposal,
    /// Hundredths of a second.
    pub delay: u16,
    /// Whether it asks to stay until the user acts, which hardly any viewer honours.
    pub waits_for_input: bool,
}

impl EncodedFrame {
    /// An opaque frame that is kept, and has no delay. An empty `palette` stands for the global one.
    pub fn new(rect: Rect, palette: &[[u8; 3]], min_code_size: u8, lzw: &[u8]) -> Self {
        let mut image = Image::new(rect, padded(palette));
        image.set_lzw(min_code_size, lzw);
        Self { image, transparent: None, disposal: Disposal::Keep, delay: 0, waits_for_input: false }
    }

    /// Writes it, as part of a file that a [`Header`](crate::Header) starts.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, output: &mut dyn Write) -> Result<()> {
        let Self { transparent, disposal, delay, waits_for_input, .. } = *self;
        let control = Control { disposal: disposal as u8, waits_for_input, transparent, delay };
        Extension::from(control).write(output)?;
        self.image.write(output).map_err(Error::Write)
    }
}

impl Extension {
    /// Writes it as it was read.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, output: &mut dyn Write) -> Result<()> {
        output.write_all(&self.bytes).map_err(Error::Write)
    }
}
