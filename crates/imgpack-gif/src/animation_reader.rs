//! A GIF as a stream of the pictures that a browser shows, damaged or not.

use std::io::BufRead;

use imgpack_core::{FrameStream, FrameUpdate};

use crate::compositor::{Compositor, Disputes, check_canvas};
use crate::{Composite, Damage, Error, Reader};

/// Plays a GIF in the memory of its canvas.
///
/// A damaged frame is drawn as far as it goes. One that the file ends inside is shown only if it is
/// the first.
pub struct AnimationReader<R> {
    compositor: Compositor<R>,
}

impl<R: BufRead> AnimationReader<R> {
    /// Starts before the first frame. The canvas is at least `width` by `height`: browsers grow it to
    /// hold the first frame. `file_len` bounds what a header can make it allocate.
    ///
    /// # Errors
    /// If the canvas is past the limit.
    pub fn new(mut reader: Reader<R>, width: u16, height: u16, file_len: u64) -> Result<Self, Error> {
        reader.grow_screen(width, height);
        check_canvas(reader.screen(), usize::try_from(file_len).unwrap_or(usize::MAX))?;
        Ok(Self { compositor: Compositor::new(reader, Disputes::Salvage)? })
    }

    /// As [`new`](Self::new), but it fails with [`Error::Disputed`] at damage, and at anything that
    /// viewers show differently.
    ///
    /// # Errors
    /// If the canvas is past the limit.
    pub fn undisputed(reader: Reader<R>, file_len: u64) -> Result<Self, Error> {
        check_canvas(reader.screen(), usize::try_from(file_len).unwrap_or(usize::MAX))?;
        Ok(Self { compositor: Compositor::new(reader, Disputes::Stop)? })
    }

    /// The first damage that has been passed over.
    pub fn damage(&self) -> Option<&Damage> {
        self.compositor.damage()
    }

    /// The first thing so far that other viewers show differently from browsers.
    pub fn dispute(&self) -> Option<&'static str> {
        self.compositor.settled()
    }
}

impl<R: BufRead> FrameStream for AnimationReader<R> {
    type Canvas = Composite;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        self.compositor.advance()
    }

    fn canvas(&self) -> &Composite {
        self.compositor.canvas()
    }
}

impl<R> std::fmt::Debug for AnimationReader<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AnimationReader").finish_non_exhaustive()
    }
}
