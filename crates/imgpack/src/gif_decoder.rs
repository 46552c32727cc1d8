//! Reading the frames of a GIF as browsers show them.

use std::io::{Cursor, Read};
use std::time::Duration;

use imgpack_core::FrameStream;
use imgpack_core::timing::as_played;
use imgpack_engine::check_gif_pixels;
use imgpack_gif::{Block, Compositor, Damage, Defect, Reader, shown_size};

use crate::{Error, Job, Plays, Result};

/// Memory for each pixel: the canvas, the copy saved for a disposal, a frame's indexes, and the frame that is handed out.
const BYTES_PER_PIXEL: u64 = 13;

/// A whole frame of an animation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Pixels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
    /// Red, green, blue and alpha bytes, row by row. A transparent pixel is all zeros.
    pub pixels: Vec<u8>,
    /// How long browsers show it. They take 100 ms for a delay of 10 ms or less.
    pub delay: Duration,
}

/// Iterates over the frames of a GIF, each whole and in RGBA, as browsers show them.
///
/// ```
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/bouncing.gif");
/// for frame in imgpack::GifDecoder::new(std::fs::File::open(path)?)? {
///     let frame = frame?;
///     println!("{}x{} for {:?}", frame.width, frame.height, frame.delay);
///     assert_eq!(frame.pixels.len() as u32, 4 * frame.width * frame.height);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// It holds the file and one canvas in memory. A damaged frame is drawn as far as it goes, and
/// [`damage`](Self::damage) tells of it. A file that is cut off gives the frames that it has, and then an error.
#[derive(Debug)]
pub struct GifDecoder<'a> {
    compositor: Compositor<Cursor<Vec<u8>>>,
    job: Job<'a>,
    plays: Plays,
    /// The error that follows the last frame.
    cut_off: Option<Damage>,
    has_ended: bool,
}

impl<'a> GifDecoder<'a> {
    /// Reads all of `reader`, which may be a slice of bytes.
    ///
    /// # Errors
    /// If reading fails, the data is no GIF, or its canvas is too large to draw.
    pub fn new(reader: impl Read) -> Result<Self> {
        Self::with_job(reader, Job::new())
    }

    /// As [`new`](Self::new), with the limits and the cancelling of `job`.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if the GIF is past a limit.
    pub fn with_job(reader: impl Read, job: Job<'a>) -> Result<Self> {
        let mut limits = job.limits;
        let mut file = Vec::new();
        reader.take(limits.memory.unwrap_or(u64::MAX).saturating_add(1)).read_to_end(&mut file).map_err(Error::Read)?;
        let len = file.len() as u64;
        limits.deduct(len)?;
        check_gif_pixels(&file, limits)?;
        let (width, height) = shown_size(&file)?;
        drop(limits.reserve(BYTES_PER_PIXEL * u64::from(width) * u64::from(height))?);

        let mut plays = Plays::ONCE;
        let mut cut_off = None;
        let mut has_frames = false;
        for block in Reader::new(&file[..])? {
            match block? {
                Block::Extension(extension) => plays = extension.plays().unwrap_or(plays),
                Block::Image(_) => has_frames = true,
                Block::Tail(tail) => {
                    cut_off = tail.damage.filter(|damage| !has_frames || matches!(damage.defect, Defect::Truncated(_)));
                }
            }
        }
        let compositor = Compositor::salvaging(Reader::new(Cursor::new(file))?, width, height, len)?;
        Ok(Self { compositor, job, plays, cut_off, has_ended: false })
    }

    /// The width of every frame.
    pub fn width(&self) -> u32 {
        self.compositor.canvas().width().into()
    }

    /// The height of every frame.
    pub fn height(&self) -> u32 {
        self.compositor.canvas().height().into()
    }

    /// How often the animation plays.
    pub fn plays(&self) -> Plays {
        self.plays
    }

    /// The first damage in the frames so far.
    pub fn damage(&self) -> Option<&Damage> {
        self.compositor.damage.as_ref()
    }

    fn next_frame(&mut self) -> Result<Option<Frame>> {
        self.job.check_cancelled()?;
        let Some(update) = self.compositor.advance()? else {
            return self.cut_off.take().map_or(Ok(None), |damage| Err(Error::Gif(damage.into())));
        };
        let pixels: Vec<[u8; 4]> = self.compositor.canvas().pixels().iter().map(|pixel| pixel.to_le_bytes()).collect();
        Ok(Some(Frame {
            width: self.width(),
            height: self.height(),
            pixels: pixels.into_flattened(),
            delay: as_played(update.delay),
        }))
    }
}

impl Iterator for GifDecoder<'_> {
    type Item = Result<Frame>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let frame = self.next_frame().transpose();
        self.has_ended = !matches!(frame, Some(Ok(_)));
        frame
    }
}
