//! A piece of work with its options, limits, progress and a way to cancel it.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use imgpack_core::{Limits, Monitor};
use imgpack_engine::Scratch;

use crate::output::{AccessLimit, Output, deliver};
use crate::{Destination, Error, Input, Level, Options, Report, Result, Settings};

/// What the coders' tables take, whatever the size of the image.
const TABLE_BYTES_PER_THREAD: u64 = 2 << 20;

/// Shrinks or converts an image, within limits. This is the way to work on files from strangers.
///
/// ```
/// use std::time::{Duration, Instant};
///
/// # let upload = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/bouncing.gif"))?;
/// let deadline = Instant::now() + Duration::from_secs(60);
/// let job = imgpack::Job::new()
///     .max_pixels(50_000_000)
///     .max_memory(500_000_000)
///     .on_progress(|done| println!("{:.0}%", 100.0 * done))
///     .cancel_when(move || Instant::now() > deadline);
/// let (smaller, report) = job.optimize(&upload)?;
/// assert!(smaller.len() < upload.len());
/// # assert_eq!(report.bytes_out, smaller.len() as u64);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Nothing is lost unless [`quality`](Self::quality), [`max_size`](Self::max_size) or the [`options`](Self::options)
/// ask for it. The work runs on the current [rayon](https://docs.rs/rayon) pool, and its result does not depend on
/// the number of threads. One job can be run any number of times.
#[must_use]
pub struct Job<'a> {
    pub(crate) options: Options,
    pub(crate) limits: Limits,
    /// How many bytes of frames, and of a result that is no file, wait in memory. `None` for the usual number.
    pub(crate) buffer_bytes: Option<u64>,
    pub(crate) overlay: Option<Input<'a>>,
    progress: Box<dyn Fn(f64) + Send + Sync + 'a>,
    is_cancelled: Box<dyn Fn() -> bool + Send + Sync + 'a>,
}

impl Default for Job<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Job<'a> {
    /// A lossless job with the default options, and no limits but those of the machine.
    pub fn new() -> Self {
        Self {
            options: Options::default(),
            limits: Limits::default(),
            buffer_bytes: None,
            overlay: None,
            progress: Box::new(|_| {}),
            is_cancelled: Box::new(|| false),
        }
    }

    /// A job with the options and the limits of `settings`.
    pub fn with_settings(settings: &Settings) -> Self {
        Self { options: settings.options, limits: settings.limits, ..Self::new() }
    }

    /// Replaces all options, those that `level`, `quality` and `max_size` have set included.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// How much time to spend on size.
    pub fn level(mut self, level: Level) -> Self {
        self.options.level = level;
        self
    }

    /// Lets a GIF lose detail, down to this score from 1 to 100. At 90 it looks like its source, and at 80 it shows fine
    /// grain when it is enlarged.
    pub fn quality(mut self, quality: u8) -> Self {
        self.options.loss.quality = Some(quality);
        self
    }

    /// Lets a GIF lose what it must to fit in so many `bytes`. If a quality is set too, the GIF never falls below it.
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.options.loss.max_size = Some(bytes);
        self
    }

    /// Has a conversion draw this picture over the others, where and when its [`Edits`](crate::Edits) say.
    pub fn overlay(self, picture: Input<'a>) -> Self {
        Self { overlay: Some(picture), ..self }
    }

    /// Fails with [`Error::TooManyPixels`], before decoding it, at a frame or page that has more than so many `pixels`.
    ///
    /// A conversion may wrap this error, or [`Error::Memory`], in an [`Error::Input`] that names the file.
    pub fn max_pixels(mut self, pixels: u64) -> Self {
        self.limits.pixels = Some(pixels);
        self
    }

    /// Fails with [`Error::Memory`] before a step that would take more than so many `bytes`.
    ///
    /// The need is estimated from the size of the image and the number of threads. The caller's own buffers do not
    /// count. Large intermediate results go to the temporary folder.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Tells `report` how much is done, from 0 to 1. The figure never falls, and a job that succeeds ends on 1.
    ///
    /// `report` is called from any thread, one call at a time.
    pub fn on_progress(self, report: impl Fn(f64) + Send + Sync + 'a) -> Self {
        Self { progress: Box::new(report), ..self }
    }

    /// Fails with [`Error::Cancelled`] once `is_cancelled` returns true, and leaves no output.
    ///
    /// `is_cancelled` is called from any thread, often enough to stop within about 100 ms, so it should be quick: read an
    /// atomic flag, or a clock.
    pub fn cancel_when(self, is_cancelled: impl Fn() -> bool + Send + Sync + 'a) -> Self {
        Self { is_cancelled: Box::new(is_cancelled), ..self }
    }

    /// Fails if the caller cancels the job now.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if (self.is_cancelled)() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Starts a result. Under a limit on memory, a result that is not for a file waits in the temporary folder.
    pub(crate) fn output(&self, destination: &Destination, limit: &AccessLimit) -> Result<Output> {
        Output::create(destination, limit, self.limits.memory.map(|_| 0).or(self.buffer_bytes))
    }

    /// Has `work` write and check one result, and delivers it to `destination`.
    pub(crate) fn write(
        &self,
        destination: Destination,
        limit: &AccessLimit,
        work: impl FnOnce(&mut dyn Scratch, Monitor) -> Result<Report>,
    ) -> Result<Report> {
        self.run(|monitor| {
            let mut output = self.output(&destination, limit)?;
            let report = output.fill(monitor, work)?;
            let result = output.finish()?;
            monitor.advance(1.0);
            monitor.check()?;
            deliver(vec![result], destination).map(|()| report)
        })
    }

    /// Does `work` under a monitor that stands for this job.
    pub(crate) fn run<T>(&self, work: impl FnOnce(Monitor) -> Result<T>) -> Result<T> {
        let done = Mutex::new(0.0);
        let reported = Mutex::new(0.0);
        let advance = |share: f64| {
            // A second pass over a file can report more than the whole.
            let to = {
                let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
                *done = f64::min(*done + share, 1.0);
                *done
            };
            // Never wait for the progress callback: if it uses rayon, it could itself be waiting for this thread.
            let Ok(mut reported) = reported.try_lock() else { return };
            if to > *reported {
                *reported = to;
                (self.progress)(to);
            }
        };
        let was_cancelled = AtomicBool::new(false);
        let is_cancelled = || {
            if !was_cancelled.load(Ordering::Relaxed) && (self.is_cancelled)() {
                was_cancelled.store(true, Ordering::Relaxed);
            }
            was_cancelled.load(Ordering::Relaxed)
        };
        let mut monitor = Monitor::new(&advance);
        monitor.is_cancelled = &is_cancelled;
        monitor.limits = self.limits;
        imgpack_core::check_headroom()?;
        monitor.limits.deduct(TABLE_BYTES_PER_THREAD * rayon::current_num_threads() as u64)?;
        monitor.check()?;
        match work(monitor) {
            // The layer that noticed the cancellation may have wrapped it in an error of its own.
            Err(_) if was_cancelled.load(Ordering::Relaxed) => Err(Error::Cancelled),
            result => result.inspect(|_| advance(1.0)),
        }
    }
}

impl fmt::Debug for Job<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Job").field("options", &self.options).field("limits", &self.limits).finish_non_exhaustive()
    }
}
