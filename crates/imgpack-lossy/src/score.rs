//! SSIMULACRA2 of two pictures.

use std::fmt;
use std::time::Duration;

use enough::{Stop, StopReason};
use fast_ssim2::{PixelDescriptor, PixelSlice, Ssimulacra2Config, StripConfig, compute_ssimulacra2_with_config};
use imgpack_core::timing::{as_played, ticks};
use imgpack_core::{Area, Monitor};
use imgpack_gif::{Error, Result};

use crate::colour::{Pixel, blended, rgb};
use crate::photograph;
use crate::plane::{keep_freed_memory, with_room};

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

    /// That of the worst picture that was measured.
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

/// The bytes that a pair of pictures of so many `pixels` takes while it is scored. The metric has about 30 planes of floats.
pub(crate) fn memory_for_pair(pixels: u64) -> u64 {
    8 * pixels + 128 * pixels.min(WHOLE_PIXELS as u64)
}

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
        let is_opaque = wanted.iter().chain(shown).fold(u32::MAX, |all, pixel| all & pixel) >> 24 == 255;
        self.size = size;
        self.pictures.resize_with(if is_opaque { 1 } else { 2 }, Default::default);
        for (copies, grey) in self.pictures.iter_mut().zip(BACKGROUNDS) {
            for (copy, picture) in copies.iter_mut().zip([wanted, shown]) {
                if copy.capacity() < size.pixels() {
                    *copy = with_room(size.pixels());
                }
                copy.clear();
                for row in picture.chunks(whole.width).cycle().take(size.height) {
                    copy.extend(row.iter().map(|&pixel| if is_opaque { rgb(pixel) } else { blended(grey, pixel) }));
                    copy.extend(row.iter().cycle().take(size.width - whole.width).map(|&pixel| blended(grey, pixel)));
                }
            }
        }
    }

    /// The points that it is short of 100.
    pub(crate) fn loss(&self, monitor: Monitor) -> Result<f32> {
        keep_freed_memory();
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
