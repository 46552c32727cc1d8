//! What is to be encoded.

use std::io::Write;

use imgpack_gif::{Animation, Dispute, Header, Options, Progress, Reader, Scene};
use imgpack_stream::shared::reserve;
use imgpack_stream::{Area, Pictures};

use crate::census::Census;
use crate::choice::Choice;
use crate::{Error, Loss, Reached};

/// A larger canvas would take gigabytes.
const MAX_CANVAS_PIXELS: usize = 1 << 24;

/// The pixels that a GIF may ask to be looked at: a start, and more for each of its bytes. Tiny
/// frames in opposite corners of a large canvas would otherwise cost the whole canvas each.
const FREE_PIXELS: u64 = 1 << 28;
const PIXELS_PER_BYTE: u64 = 4096;

/// A stream of pictures.
pub type Scenes<'a> = dyn Pictures<Canvas = Scene, Error = imgpack_gif::Error> + Send + 'a;

/// Pictures that can be played any number of times, and are the same every time.
pub trait Replay: Sync {
    /// Starts them from the first.
    ///
    /// # Errors
    /// If they cannot be had.
    fn play(&self) -> Result<Box<Scenes<'_>>, imgpack_gif::Error>;
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Gif(&'a [u8]),
    Pictures(&'a dyn Replay),
}

/// Pictures, and the start of the file for them.
#[derive(Clone)]
pub struct Footage<'a> {
    header: Header,
    source: Source<'a>,
}

impl<'a> Footage<'a> {
    /// The pictures and metadata of a GIF.
    ///
    /// # Errors
    /// If `source` is no GIF.
    pub fn of_gif(source: &'a [u8]) -> Result<Self, imgpack_gif::Error> {
        Ok(Self { header: Reader::new(source)?.screen().into(), source: Source::Gif(source) })
    }

    /// Pictures in any number of colours.
    pub fn new(header: Header, pictures: &'a dyn Replay) -> Self {
        Self { header, source: Source::Pictures(pictures) }
    }

    /// Writes the lossy file that `loss` asks for, or the best there is, on the current rayon pool. The
    /// bytes do not depend on the number of threads. For a GIF, [`optimize`](crate::optimize) knows
    /// when the lossless file is better.
    ///
    /// # Errors
    /// If the pictures or the output fail, `loss` is out of range, or nothing fits its size limit.
    pub fn encode(
        &self,
        output: &mut dyn Write,
        loss: &Loss,
        options: &Options,
        progress: Progress,
    ) -> Result<Reached, Error> {
        match self.choose(loss, options, || Ok(None), progress)? {
            Choice::Lossy(take) => Ok(take.write(output)?),
            Choice::Lossless(reason) => Err(imgpack_gif::Error::InvalidRequest(reason.to_string()).into()),
        }
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    pub(crate) fn whole(&self) -> Area {
        Area::sized(self.header.screen().width.into(), self.header.screen().height.into())
    }

    /// The size of the GIF that it is, which no result may pass.
    pub(crate) fn source_len(&self) -> Option<u64> {
        match self.source {
            Source::Gif(bytes) => Some(bytes.len() as u64),
            Source::Pictures(_) => None,
        }
    }

    pub(crate) fn play(&self) -> Result<Box<Scenes<'a>>, imgpack_gif::Error> {
        match self.source {
            Source::Gif(bytes) => Ok(Box::new(Animation::undisputed(Reader::new(bytes)?, bytes.len() as u64)?)),
            Source::Pictures(pictures) => pictures.play(),
        }
    }

    pub(crate) fn census(&self) -> Result<Census, imgpack_gif::Error> {
        let whole = self.whole();
        if whole.pixels() > MAX_CANVAS_PIXELS {
            let dispute = Dispute::Limit("the canvas of a lossy GIF, which is 16.7 million pixels");
            return Err(imgpack_gif::Error::Disputed { frame: 0, dispute });
        }
        // The source's canvas, what it saves for disposal, and the census's copy.
        let _memory = reserve(3 * size_of::<u32>() as u64 * whole.pixels() as u64)?;
        let most_pixels = self.source_len().map_or(u64::MAX, |len| FREE_PIXELS + PIXELS_PER_BYTE * len);
        Census::take(&mut *self.play()?, whole, most_pixels)
    }
}

impl std::fmt::Debug for Footage<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Footage").field("header", &self.header).finish_non_exhaustive()
    }
}
