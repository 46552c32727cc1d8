//! Making a GIF from a program's own frames.

use std::io::Write;
use std::time::Duration;

use imgpack_core::Area;
use imgpack_core::timing::LONGEST_DELAY;
use imgpack_engine::{Converter, FrameCache, OwnFrame, OwnSamples, Purpose, Request, StatedSpace};

use crate::output::AccessLimit;
use crate::{Destination, Edits, Error, Format, Input, Job, Level, Plays, Report, Result, Warning};

/// Copies of a frame that the frame cache holds at once: the new frame, the one before it, and their difference.
const CACHE_COPIES: u64 = 3;

/// The longest delay that is accepted. A longer one is surely a mistake, and would need hundreds of frames to state.
const MOST_DELAY: Duration = Duration::from_hours(24);

/// Makes a GIF from RGB or RGBA frames.
///
/// ```
/// use std::time::Duration;
///
/// let mut file = Vec::new();
/// let mut encoder = imgpack::GifEncoder::new(&mut file);
/// for grey in [0, 100, 200] {
///     encoder.add_rgb(64, 48, &[grey; 64 * 48 * 3], Duration::from_millis(33))?;
/// }
/// encoder.finish()?;
/// # assert_eq!(imgpack::GifDecoder::new(&file[..])?.count(), 3);
/// # Ok::<(), imgpack::Error>(())
/// ```
///
/// - **Colours.** The GIF is lossless if the frames allow it, which they do if none brings more than 256 colours,
///   or 255 if any has transparency. Otherwise it has a quality of 90, and a warning says so. [`quality`](Self::quality) and
///   [`max_size`](Self::max_size) ask for a smaller file.
/// - **Transparency.** A pixel whose alpha is below 128 is transparent, whatever its colour. Any other is opaque.
/// - **Time.** A GIF counts in hundredths of a second. Delays are rounded so that the running time stays: 33 ms
///   becomes 30 or 40. Browsers play no more than 50 frames a second, so a faster animation loses frames, but never its last.
/// - **Memory** follows the size of a frame. The frames wait in memory, and beyond 50 MB in the temporary folder.
///
/// Nothing is written until [`finish`](Self::finish) has made the file, decoded it again and checked it.
#[derive(Debug)]
#[must_use = "nothing is written until `finish` is called"]
pub struct GifEncoder<'a, W> {
    writer: W,
    job: Job<'a>,
    edits: Edits,
    cache: Option<FrameCache>,
    bytes_in: u64,
    has_partial_alpha: bool,
}

impl<'a, W: Write> GifEncoder<'a, W> {
    /// An encoder of a GIF that loops forever.
    pub fn new(writer: W) -> Self {
        Self::with_job(writer, Job::new())
    }

    /// As [`new`](Self::new), with the options, limits, progress and cancelling of `job`. Only `finish` reports progress.
    pub fn with_job(writer: W, job: Job<'a>) -> Self {
        let edits = Edits::default();
        Self { writer, job, edits, cache: None, bytes_in: 0, has_partial_alpha: false }
    }

    /// As [`Job::quality`].
    pub fn quality(self, quality: u8) -> Self {
        Self { job: self.job.quality(quality), ..self }
    }

    /// As [`Job::max_size`].
    pub fn max_size(self, bytes: u64) -> Self {
        Self { job: self.job.max_size(bytes), ..self }
    }

    /// How much time to spend on size.
    pub fn level(self, level: Level) -> Self {
        Self { job: self.job.level(level), ..self }
    }

    /// How often the animation plays.
    pub fn plays(mut self, plays: Plays) -> Self {
        self.edits.plays = Some(plays);
        self
    }

    /// Edits the frames, for a front end.
    #[doc(hidden)]
    pub fn edits(self, edits: Edits) -> Self {
        Self { edits, ..self }
    }

    /// How many bytes of frames, and of the result, wait in memory before the temporary folder is used. Set it before the
    /// first frame.
    pub fn buffer_size(mut self, bytes: u64) -> Self {
        self.job.buffer_bytes = Some(bytes);
        self
    }

    /// Adds a frame of red, green and blue bytes, row by row, that shows for `delay`.
    ///
    /// # Errors
    /// If `pixels` has another length than the size calls for, the size is not that of the first frame or is past a
    /// limit, the options are invalid, or the temporary folder fails. The frame is then left out.
    pub fn add_rgb(&mut self, width: u32, height: u32, pixels: &[u8], delay: Duration) -> Result<()> {
        self.add_bytes(width, height, 3, pixels, delay)
    }

    /// Adds a frame of red, green, blue and alpha bytes, row by row, that shows for `delay`.
    ///
    /// # Errors
    /// As [`add_rgb`](Self::add_rgb).
    pub fn add_rgba(&mut self, width: u32, height: u32, pixels: &[u8], delay: Duration) -> Result<()> {
        self.add_bytes(width, height, 4, pixels, delay)
    }

    fn add_bytes(&mut self, width: u32, height: u32, channels: usize, samples: &[u8], delay: Duration) -> Result<()> {
        let size = Area::sized(width as usize, height as usize);
        let frame = OwnFrame { size, channels, kind: OwnSamples::Bytes, samples, space: &StatedSpace::default() };
        self.add_own(frame, delay)
    }

    /// Adds a frame of any depth and colour space.
    ///
    /// # Errors
    /// As [`add_rgb`](Self::add_rgb).
    #[doc(hidden)]
    pub fn add_own(&mut self, frame: OwnFrame, delay: Duration) -> Result<()> {
        self.admit(frame, delay)?;
        self.add_to_cache(frame, delay)?;
        self.bytes_in += frame.samples.len() as u64;
        self.has_partial_alpha = self.has_partial_alpha || frame.has_partial_alpha();
        Ok(())
    }

    fn admit(&self, frame: OwnFrame, delay: Duration) -> Result<()> {
        self.job.check_cancelled()?;
        self.job.options.validate()?;
        let size @ Area { width, height, .. } = frame.size;
        let pixel_bytes = frame.pixel_bytes() as u64;
        let mut limits = self.job.limits;
        limits.check_pixels(size)?;
        // The frame cache takes at least the four bytes of RGBA for each pixel.
        limits.deduct((size.pixels() as u64).saturating_mul(CACHE_COPIES * pixel_bytes.max(4)))?;
        let first = self.cache.as_ref().and_then(FrameCache::size).unwrap_or(size);
        let fault = if size.is_empty() || width.max(height) > u16::MAX.into() {
            "a GIF has from 1 to 65,535 pixels a side".into()
        } else if size != first {
            format!("the first frame has {}x{}", first.width, first.height)
        } else if !(1..=4).contains(&frame.channels) {
            "a pixel has from 1 to 4 channels".into()
        } else if frame.samples.len() as u64 != size.pixels() as u64 * pixel_bytes {
            format!("it takes {pixel_bytes} bytes a pixel, and there are {} in all", frame.samples.len())
        } else if delay > MOST_DELAY {
            "its delay is longer than a day".into()
        } else {
            return Ok(());
        };
        Err(Error::invalid(format!("cannot add a frame of {width}x{height} pixels: {fault}")))
    }

    fn add_to_cache(&mut self, frame: OwnFrame, delay: Duration) -> Result<()> {
        // A frame is repeated if it shows for longer than a GIF's delay can state. Rounding may lengthen each part.
        let parts = 1 + (delay.as_secs() / (LONGEST_DELAY.as_secs() - 1)) as u32;
        let delays = std::iter::repeat_n(delay / parts, parts as usize);
        let cache = self.cache.get_or_insert_with(|| FrameCache::new(self.job.buffer_bytes, self.job.limits));
        cache.add_own(frame, delays).map_err(Error::write)
    }

    /// Encodes the frames, checks the result, and writes it.
    ///
    /// # Errors
    /// If there is no frame, nothing fits the size limit, memory is short, the job is cancelled, or writing fails.
    pub fn finish(self) -> Result<Report> {
        let Self { mut writer, job, edits, cache, bytes_in, has_partial_alpha } = self;
        GifEncoder { writer: std::io::sink(), job, edits, cache, bytes_in, has_partial_alpha }
            .finish_in(Destination::Stream(&mut writer), &[])
    }

    /// As [`finish`](Self::finish), for a front end. A file is no more readable than the `sources`.
    #[doc(hidden)]
    pub fn finish_in(mut self, destination: Destination, sources: &[Input]) -> Result<Report> {
        let cache = self.cache.as_mut().filter(|cache| cache.size().is_some());
        let cache = cache.ok_or(Error::invalid("a GIF needs at least one frame"))?;
        let request = Request::new(self.job.options, self.edits.clone(), Purpose::OneFile(Format::Gif))?;
        let held_bytes = cache.close();
        let input = imgpack_engine::Input::of_cache(cache, self.bytes_in);
        let mut report = self.job.write(destination, &AccessLimit::of_inputs(sources), |file, mut monitor| {
            monitor.limits.deduct(held_bytes)?;
            Converter::open(&[input], &request, monitor)?.write(Format::Gif, file, monitor)
        })?;
        report.warnings.extend(self.has_partial_alpha.then_some(Warning::AlphaCut));
        Ok(report)
    }
}
