//! What is to be encoded.

use imgpack_core::{Area, Monitor};
use imgpack_gif::{CompositeStream, Compositor, Dispute, Header, Reader};

use crate::statistics::Statistics;

/// A larger canvas would take gigabytes.
const MAX_CANVAS_PIXELS: usize = 1 << 24;

/// The pixels that a GIF may ask to be looked at: a start, and more for each of its bytes. Tiny
/// frames in opposite corners of a large canvas would otherwise cost the whole canvas each.
const FREE_PIXELS: u64 = 1 << 28;
const PIXELS_PER_BYTE: u64 = 4096;

/// Pictures that can be played any number of times, and are the same every time.
pub trait Replay: Sync {
    /// Starts the pictures from the first.
    fn play(&self) -> imgpack_gif::Result<Box<CompositeStream<'_>>>;
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Gif(&'a [u8]),
    Pictures(&'a dyn Replay),
}

/// Pictures, and the start of the file for them.
#[derive(Clone)]
pub struct Animation<'a> {
    pub(crate) header: Header,
    source: Source<'a>,
}

impl<'a> Animation<'a> {
    /// The pictures and metadata of a GIF.
    ///
    /// # Errors
    /// If `source` is no GIF.
    pub fn of_gif(source: &'a [u8]) -> imgpack_gif::Result<Self> {
        Ok(Self { header: Reader::new(source)?.screen().into(), source: Source::Gif(source) })
    }

    /// Pictures in any number of colours. Their delays are whole hundredths of a second.
    pub fn new(header: Header, pictures: &'a dyn Replay) -> Self {
        Self { header, source: Source::Pictures(pictures) }
    }

    pub(crate) fn whole(&self) -> Area {
        Area::sized(self.header.screen.width.into(), self.header.screen.height.into())
    }

    /// The GIF that it is.
    pub(crate) fn gif(&self) -> Option<&'a [u8]> {
        match self.source {
            Source::Gif(bytes) => Some(bytes),
            Source::Pictures(_) => None,
        }
    }

    /// The size of that, which no result may pass.
    pub(crate) fn source_len(&self) -> Option<u64> {
        self.gif().map(|bytes| bytes.len() as u64)
    }

    pub(crate) fn play(&self) -> imgpack_gif::Result<Box<CompositeStream<'a>>> {
        match self.source {
            Source::Gif(bytes) => Ok(Box::new(Compositor::undisputed(Reader::new(bytes)?, bytes.len() as u64)?)),
            Source::Pictures(pictures) => pictures.play(),
        }
    }

    pub(crate) fn statistics(&self, mut monitor: Monitor) -> imgpack_gif::Result<Statistics> {
        let whole = self.whole();
        if whole.pixels() > MAX_CANVAS_PIXELS {
            let dispute = Dispute::Limit("the canvas of a lossy GIF, which is 16.7 million pixels");
            return Err(imgpack_gif::Error::Disputed { frame: 0, dispute });
        }
        // The source's canvas, what it saves for disposal, and a copy to compare with.
        let _memory = monitor.limits.reserve(3 * size_of::<u32>() as u64 * whole.pixels() as u64)?;
        drop(self.gif().map(|bytes| imgpack_gif::reserve_for(bytes, &mut { monitor.limits })).transpose()?);
        let most_pixels = self.source_len().map_or(u64::MAX, |len| FREE_PIXELS + PIXELS_PER_BYTE * len);
        Statistics::of(&mut *self.play()?, whole, most_pixels, monitor)
    }
}
