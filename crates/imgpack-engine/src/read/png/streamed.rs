//! An APNG that arrives a frame at a time.

use imgpack_core::{FrameUpdate, Limits};
use imgpack_gif::Plays;

use super::chunks::Structure;
use super::{metadata, pixels};
use crate::Result;
use crate::picture::{Layout, Origin, Picture, admit};
use crate::png_chunk::write_chunk;
use crate::read::compositor::Compositor;

pub(crate) struct StreamedFrames {
    /// The file up to its first frame.
    head: Vec<u8>,
    pub(crate) plays: Plays,
    compositor: Compositor,
}

impl StreamedFrames {
    /// `first` holds the chunks of the first frame, which is not drawn yet.
    pub(crate) fn new(head: Vec<u8>, first: &[u8], limits: Limits) -> Result<Self> {
        let structure = Structure::of(&file_of(&head, first)?)?;
        admit(structure.whole(), limits)?;
        let pattern = pixels::pattern(&structure)?;
        // Any later frame may clear a part of the canvas.
        let layout = Layout::direct(pattern.is_grey(), true, pattern.is_deep());
        let compositor = Compositor::new(structure.whole(), layout, Origin::Composited, metadata::read(&structure)?)?;
        Ok(Self { head, plays: structure.plays.unwrap_or(Plays::Forever), compositor })
    }

    /// Draws the frame that `chunks` hold.
    pub(crate) fn draw(&mut self, chunks: &[u8]) -> Result<FrameUpdate> {
        let file = file_of(&self.head, chunks)?;
        let structure = Structure::of(&file)?;
        let frame = structure.frames.first().ok_or_else(|| crate::report::error::cut_off("PNG"))?;
        let part = pixels::decode(&file, &structure, &pixels::pattern(&structure)?, frame.placement.area, &frame.data)?;
        Ok(FrameUpdate { changed: self.compositor.draw(&part, frame.placement)?, delay: frame.delay })
    }

    pub(crate) fn canvas(&self) -> &Picture {
        &self.compositor.canvas
    }
}

/// An APNG of one frame.
fn file_of(head: &[u8], chunks: &[u8]) -> Result<Vec<u8>> {
    let mut file = [head, chunks].concat();
    write_chunk(&mut file, b"IEND", &[])?;
    Ok(file)
}
