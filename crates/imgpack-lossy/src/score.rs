//! SSIMULACRA2, of two pictures and of two GIFs.

use std::fmt;
use std::time::Duration;

use enough::{Stop, StopReason};
use fast_ssim2::{PixelDescriptor, PixelSlice, Ssimulacra2Config, StripConfig, compute_ssimulacra2_with_config};
use imgpack_core::timing::{as_played, ticks};
use imgpack_core::{Area, FrameStream, Monitor};
use imgpack_gif::{Compositor, Error, Reader, Result};
use rayon::prelude::*;

use crate::colour::{Pixel, over};
use crate::photograph;
use crate::plane::with_room;

/// The metric takes no shorter side. A smaller picture is tiled.
const LEAST_SIDE: usize = 8;

/// A picture of more than the first number of pixels is scored in strips of about the second, which bounds the
/// memory. Strips overlap, and so take longer.
const WHOLE_PIXELS: usize = 1 << 20;
const STRIP_PIXELS: usize = 320 << 10;
const LEAST_STRIP_ROWS: usize = 128;

/// The rows by which strips overlap: one at the metric's coarsest scale.
const HALO_ROWS: usize = 32;

/// The metric's own backgrounds for transparency: 0.1 and 0.9.
const BACKGROUNDS: [u8; 2] = [26, 230];

/// The hundredths of a second for which browsers show a frame.
pub(crate) fn played(delay: Duration) -> f32 {
    ticks(as_played(delay)).into()
}

/// How many moments of two files are compared.
const MOMENTS: usize = 16;

/// SSIMULACRA2 over an animation: 100 for the same pictures, 90 for no loss that can be seen, 70 for
/// high quality, 50 for medium. A picture with transparency has the worse of its scores on a dark and a
/// light background. A photograph on a flat page is scored by itself too, and the worse score counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Score {
    mean_tenths: i32,
    worst_tenths: i32,
}

impl Score {
    /// That of a lossless result.
    pub const PERFECT: Self = Self { mean_tenths: 1000, worst_tenths: 1000 };

    pub(crate) fn new(mean: f32, worst: f32) -> Self {
        let tenths = |score: f32| (10.0 * score).round() as i32;
        Self { mean_tenths: tenths(mean), worst_tenths: tenths(worst.min(mean)) }
    }

    /// The mean over the running time, to a tenth.
    pub fn mean(self) -> f64 {
        f64::from(self.mean_tenths) / 10.0
    }

    /// That of the worst moment that was measured.
    pub fn worst(self) -> f64 {
        f64::from(self.worst_tenths) / 10.0
    }

    /// The points by which the mean is short of 100.
    pub(crate) fn loss(self) -> f32 {
        (100.0 - self.mean()) as f32
    }

    /// The points by which the worst frame is short of 100.
    pub(crate) fn worst_loss(self) -> f32 {
        (100.0 - self.worst()) as f32
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "score {:.1}", self.mean())?;
        if self.worst_tenths < self.mean_tenths {
            write!(f, " (worst {:.1})", self.worst())?;
        }
        Ok(())
    }
}

/// About 30 planes of floats.
const METRIC_BYTES_PER_PIXEL: u64 = 128;

/// A source's picture and a result's, as the metric takes them.
#[derive(Default)]
pub(crate) struct FramePair {
    /// At least `LEAST_SIDE` each way.
    size: Area,
    /// The source's picture and the result's, on each background that shows.
    pictures: Vec<[Vec<[u8; 3]>; 2]>,
}

impl FramePair {
    /// Takes on two pictures of the canvas `whole`, which is not empty.
    pub(crate) fn capture(&mut self, wanted: &[Pixel], shown: &[Pixel], whole: Area) {
        let size = Area::sized(whole.width.max(LEAST_SIDE), whole.height.max(LEAST_SIDE));
        let is_opaque = |picture: &[Pixel]| picture.iter().fold(u32::MAX, |all, pixel| all & pixel) >> 24 == 255;
        self.size = size;
        self.pictures.resize_with(if is_opaque(wanted) && is_opaque(shown) { 1 } else { 2 }, Default::default);
        for (copies, grey) in self.pictures.iter_mut().zip(BACKGROUNDS) {
            for (copy, picture) in copies.iter_mut().zip([wanted, shown]) {
                if copy.capacity() < size.pixels() {
                    *copy = with_room(size.pixels());
                }
                copy.clear();
                for row in picture.chunks(whole.width).cycle().take(size.height) {
                    copy.extend(row.iter().map(|&pixel| over(grey, pixel)));
                    copy.extend(row.iter().cycle().take(size.width - whole.width).map(|&pixel| over(grey, pixel)));
                }
            }
        }
    }

    /// The points that it is short of 100.
    pub(crate) fn loss(&self, monitor: Monitor) -> Result<f32> {
        let mut worst = 0.0_f32;
        for pictures in self.pictures.iter().filter(|[wanted, shown]| wanted != shown) {
            worst = worst.max(Self::loss_of(pictures, self.size, monitor)?);
            if let Some(part) = photograph::find(&pictures[0], self.size) {
                let rows =
                    |picture: &Vec<_>| part.spans(self.size.width).flat_map(|span| &picture[span]).copied().collect();
                worst = worst.max(Self::loss_of(&pictures.each_ref().map(rows), part, monitor)?);
            }
        }
        Ok(worst)
    }

    fn loss_of(pictures: &[Vec<[u8; 3]>; 2], size: Area, monitor: Monitor) -> Result<f32> {
        let Area { width, height, .. } = size;
        let failed = |cause: &dyn fmt::Display| Error::InvalidRequest(format!("the picture cannot be scored: {cause}"));
        let [wanted, shown] = pictures.each_ref().map(|picture| {
            PixelSlice::new(picture.as_flattened(), width as u32, height as u32, 3 * width, PixelDescriptor::RGB8_SRGB)
                .map_err(|cause| failed(&cause))
        });
        let rows = (STRIP_PIXELS / width).max(LEAST_STRIP_ROWS);
        let is_large = size.pixels() > WHOLE_PIXELS && rows < height;
        let strips = StripConfig::new(rows).with_halo_rows(HALO_ROWS);
        let config =
            if is_large { Ssimulacra2Config::default().with_strip(strips) } else { Ssimulacra2Config::default() };
        let score = compute_ssimulacra2_with_config(&wanted?, &shown?, &config.with_stop(&Cancelling(monitor)));
        monitor.check()?;
        Ok(100.0 - score.map_err(|cause| failed(&cause))? as f32)
    }
}

/// A monitor, as the metric asks it.
struct Cancelling<'a>(Monitor<'a>);

impl Stop for Cancelling<'_> {
    fn check(&self) -> Result<(), StopReason> {
        self.0.check().or(Err(StopReason::Cancelled))
    }
}

/// A GIF that is played up to given times.
struct Player<'a> {
    compositor: Compositor<&'a [u8]>,
    whole: Area,
    /// When the picture on the canvas ends.
    time: f64,
    pictures_left: usize,
}

impl<'a> Player<'a> {
    fn new(file: &'a [u8]) -> Result<Self> {
        let reader = Reader::new(file)?;
        let whole = Area::sized(reader.screen().width.into(), reader.screen().height.into());
        let compositor = Compositor::salvaging(reader, 0, 0, file.len() as u64)?;
        Ok(Self { compositor, whole, time: 0.0, pictures_left: usize::MAX })
    }

    /// The same, but it stops at the last picture, and the running time.
    fn measured(file: &'a [u8]) -> Result<(Self, f64)> {
        let mut trial = Self::new(file)?;
        trial.play_to(f64::INFINITY)?;
        Ok((Self { pictures_left: usize::MAX - trial.pictures_left, ..Self::new(file)? }, trial.time))
    }

    /// Says whether it moved on.
    fn play_to(&mut self, time: f64) -> Result<bool> {
        let before = self.pictures_left;
        while self.time <= time
            && self.pictures_left > 0
            && let Some(update) = self.compositor.advance()?
        {
            self.time += f64::from(played(update.delay));
            self.pictures_left -= 1;
        }
        Ok(self.pictures_left < before)
    }
}

/// How close the GIF `copy` looks to `original`, at 16 moments spread over the running time. `None`
/// if their sizes differ, or either has no picture.
///
/// # Errors
/// If either is no GIF, its canvas is past a limit, or the job is cancelled.
pub fn score(original: &[u8], copy: &[u8], mut monitor: Monitor) -> Result<Option<Score>> {
    let screen = Reader::new(original)?.screen().clone();
    // Two canvases with what they save for disposal, and for each thread a pair and the metric's planes.
    let threads = rayon::current_num_threads().min(4) as u64;
    let pixels = u64::from(screen.width) * u64::from(screen.height);
    let bytes = 16 * pixels + threads * (8 * pixels + METRIC_BYTES_PER_PIXEL * pixels.min(WHOLE_PIXELS as u64));
    let _memory = monitor.limits.reserve(bytes).map_err(imgpack_gif::Error::from)?;
    let (mut first, time) = Player::measured(original)?;
    let (mut second, copy_time) = Player::measured(copy)?;
    if first.whole != second.whole || first.whole.is_empty() || time.min(copy_time) == 0.0 {
        return Ok(None);
    }
    let mut losses: Vec<f32> = Vec::new();
    let times: Vec<f64> = (0..MOMENTS).map(|number| (number as f64 + 0.5) * time / MOMENTS as f64).collect();
    for times in times.chunks(rayon::current_num_threads().min(4)) {
        // `None` repeats the pair before.
        let mut pairs = Vec::new();
        for &time in times {
            monitor.check().map_err(imgpack_gif::Error::from)?;
            let is_new = first.play_to(time)? | second.play_to(time)?;
            pairs.push(is_new.then(|| {
                let mut pair = FramePair::default();
                pair.capture(first.compositor.canvas().pixels(), second.compositor.canvas().pixels(), first.whole);
                pair
            }));
        }
        for loss in pairs.par_iter().map(|pair| pair.as_ref().map(|pair| pair.loss(monitor))).collect::<Vec<_>>() {
            losses.push(loss.transpose()?.or(losses.last().copied()).unwrap_or(0.0));
        }
    }
    let mean = losses.iter().sum::<f32>() / MOMENTS as f32;
    Ok(Some(Score::new(100.0 - mean, 100.0 - losses.into_iter().fold(0.0, f32::max))))
}
