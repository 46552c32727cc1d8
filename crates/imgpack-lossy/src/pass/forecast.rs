//! Telling from the first frames of a file how large it will be, and whether more bytes would buy anything.
//! The very first frame is unlike the rest.

use imgpack_gif::EncodedFrame;

use crate::analysis::Target;
use crate::tuning::Tuning;

/// About the bytes of a graphic control, and those of a file's header without its palette.
const CONTROL_BYTES: usize = 8;
const HEADER_BYTES: usize = 32;

/// A file has no hope when this share of the changes is done, and it is on course for so many times its budget.
const TELLING_SHARE: f64 = 0.2;
const HOPELESS: f64 = 1.12;

/// Nor has it if its frames are larger than the source's, once this share and so many of the source's bytes are done.
const TELLING_SHARE_BESIDE_SOURCE: f64 = 0.08;
const TELLING_SOURCE_BYTES: u64 = 32 << 10;

#[derive(Default)]
pub(super) struct Forecast {
    /// The changed pixels of the animation after its first picture. Until that is added, it counts too.
    later_pixels: u64,
    done_pixels: u64,
    header_bytes: u64,
    bytes: u64,
    /// What the source's own frames took, if it is a GIF.
    source_bytes: u64,
    /// What the frames after the first would have taken at a lambda of 1.
    difficulty: f64,
    /// The errors of all pictures so far, in the bits that they are worth.
    error_bits: f32,
}

impl Forecast {
    pub(super) fn new(changed_pixels: u64, global_colours: usize) -> Self {
        let header_bytes = (HEADER_BYTES + 3 * global_colours) as u64;
        Self { later_pixels: changed_pixels, header_bytes, ..Self::default() }
    }

    /// Books the `frame` that `lambda` gave for `target`, and the summed `error` of the canvas after it.
    pub(super) fn add(&mut self, target: &Target, frame: Option<&EncodedFrame>, error: f32, lambda: f32) {
        let bytes_of =
            |frame: Option<&EncodedFrame>| frame.map_or(0, |frame| CONTROL_BYTES + frame.image.size()) as u64;
        if self.bytes == 0 {
            self.later_pixels = self.later_pixels.saturating_sub(target.changed_pixels);
            (self.bytes, self.source_bytes) = (self.header_bytes, self.header_bytes);
        } else {
            self.done_pixels += target.changed_pixels;
            self.difficulty += bytes_of(frame) as f64 * f64::from(lambda.powf(Tuning::get().lambda_bytes_power));
        }
        self.bytes += bytes_of(frame);
        self.source_bytes += bytes_of(target.own.as_ref());
        self.error_bits += error / lambda;
    }

    /// The share of the changes after the first frame that are done.
    pub(super) fn share(&self) -> f64 {
        (self.done_pixels.max(1) as f64 / self.later_pixels.max(1) as f64).min(1.0)
    }

    /// The size of the file if the rest is encoded at `lambda`.
    pub(super) fn bytes_at(&self, lambda: f32) -> u64 {
        let left = self.difficulty * (self.share().recip() - 1.0);
        self.bytes + (left / f64::from(lambda.powf(Tuning::get().lambda_bytes_power))) as u64
    }

    /// Whether the file cannot be expected within `budget` bytes at `lambda`. The source, if it is a GIF, is no smaller than that.
    pub(super) fn is_hopeless(&self, budget: u64, lambda: f32) -> bool {
        let is_behind_source =
            self.source_bytes > TELLING_SOURCE_BYTES && budget < u64::MAX && self.bytes > self.source_bytes;
        is_behind_source && self.share() >= TELLING_SHARE_BESIDE_SOURCE
            || self.share() >= TELLING_SHARE && self.bytes_at(lambda) as f64 > HOPELESS * budget as f64
    }

    /// The lambda at which the file should end on so many `bytes`. Early on, it stays near the `first`.
    pub(super) fn steer(&self, bytes: u64, first: f32) -> f32 {
        let [expected, allowed] = [self.bytes_at(first), bytes].map(|total| total.saturating_sub(self.bytes).max(1));
        let trust = (4.0 * self.share() as f32).min(1.0);
        first * (expected as f32 / allowed as f32).powf(trust / Tuning::get().lambda_bytes_power)
    }

    /// The lambda below which more bytes buy nothing, given the `loss` at `lambda`.
    ///
    /// The encoder trades a bit for an error of lambda. So its bits, over those that its errors are worth, tell by how many
    /// percent one percent more bytes would lower the error. That falls to nothing where 256 colours are the limit.
    pub(super) fn knee(&self, lambda: f32, loss: f32) -> f32 {
        let tuning = Tuning::get();
        let elasticity = 8.0 * self.bytes as f32 / self.error_bits.max(1.0);
        let least = if self.source_bytes > self.header_bytes {
            tuning.least_elasticity_of_gif
        } else {
            tuning.least_elasticity
        };
        let shortfall = least / elasticity * (1.0 + tuning.unseen_loss / loss.max(1.0));
        let power = if shortfall > 1.0 { tuning.flat_elasticity_power } else { tuning.steep_elasticity_power };
        (lambda * shortfall.powf(1.0 / power)).min(tuning.highest_knee)
    }
}
