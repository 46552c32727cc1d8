//! The pictures of a GIF, as a browser shows them.

use imgpack_core::FrameStream;

use crate::block::CONTROL_LABEL;
use crate::compositor::{Compositor, Disputes, check_canvas};
use crate::reader::shown_size;
use crate::scene::Step;
use crate::{Block, Error, Indexed, Reader};

/// Composites a GIF frame by frame. Where viewers disagree, it does as browsers do.
pub struct Player<'a> {
    compositor: Compositor<&'a [u8]>,
}

impl<'a> Player<'a> {
    /// Starts before the first frame.
    ///
    /// # Errors
    /// If `source` is no GIF, or its canvas is past the limit.
    pub fn new(source: &'a [u8]) -> Result<Self, Error> {
        let (width, height) = shown_size(source)?;
        let mut reader = Reader::new(source)?;
        reader.grow_screen(width, height);
        check_canvas(reader.screen(), source.len())?;
        Ok(Self { compositor: Compositor::new(reader, Disputes::Settle)? })
    }

    /// The width of the canvas. That is the screen's, unless the first frame reaches further.
    pub fn width(&self) -> u16 {
        self.compositor.screen().width
    }

    /// The height of the canvas, likewise.
    pub fn height(&self) -> u16 {
        self.compositor.screen().height
    }

    /// Draws the next frame, and gives its delay in hundredths of a second. `None` after the last.
    ///
    /// # Errors
    /// If the frame is damaged.
    pub fn advance(&mut self) -> Result<Option<u16>, Error> {
        Ok(Step::next(&mut self.compositor)?.map(|step| step.delay))
    }

    /// The canvas, row by row, as red, green, blue and alpha. A transparent pixel is all zeros.
    pub fn pixels(&self) -> impl ExactSizeIterator<Item = [u8; 4]> + Clone {
        self.compositor.canvas().pixels().iter().map(|pixel| pixel.to_le_bytes())
    }
}

impl std::fmt::Debug for Player<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Player").field("screen", self.compositor.screen()).finish_non_exhaustive()
    }
}

impl Indexed {
    /// The palette and indexes of a GIF that is one frame over its whole canvas; otherwise `None`.
    ///
    /// # Errors
    /// If `source` is no GIF, or that frame is damaged.
    pub fn read(source: &[u8]) -> Result<Option<Self>, Error> {
        let reader = Reader::new(source)?;
        let screen = reader.screen().clone();
        let mut transparent = None;
        let mut only = None;
        for block in reader {
            match block? {
                Block::Extension(extension) if extension.label() == CONTROL_LABEL && only.is_none() => {
                    transparent = extension.control().and_then(|control| control.transparent);
                }
                Block::Image(image)
                    if only.is_none() && screen.holds(image.rect) && screen.whole() == image.rect.into() =>
                {
                    only = Some(image)
                }
                Block::Image(_) | Block::Tail(crate::Tail { damage: Some(_), .. }) => return Ok(None),
                _ => {}
            }
        }
        let Some(image) = only else { return Ok(None) };
        let stored = image.indexes()?;
        let width = usize::from(screen.width);
        let mut indexes = vec![0; stored.len()];
        for (row, stored) in image.stored_rows().zip(stored.chunks_exact(width)) {
            indexes[row * width..][..width].copy_from_slice(stored);
        }
        let palette = if image.palette.is_empty() { screen.palette } else { image.palette };
        let transparent = transparent.filter(|&index| usize::from(index) < palette.len());
        Ok(indexes.iter().all(|&index| usize::from(index) < palette.len()).then_some(Self {
            palette,
            transparent,
            indexes,
        }))
    }
}
