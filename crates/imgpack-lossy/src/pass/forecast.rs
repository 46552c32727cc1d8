//! Telling the size of a file from its first frames, and steering by that. The very first frame is unlike the rest.

use imgpack_gif::EncodedFrame;

use crate::tuning::Tuning;

/// About the bytes of a frame's control and descriptor, and those of a file's header and palette.
const FRAME_BYTES: usize = 22;
const HEADER_BYTES: u64 = 800;

pub(super) struct Forecast {
    /// The changed pixels of the animation after its first picture. Until that is added, it counts too.
    later_pixels: u64,
    done_pixels: u64,
    bytes: u64,
    /// What the frames after the first would have taken at a lambda of 1.
    difficulty: f64,
}

impl Forecast {
    pub(super) fn new(changed_pixels: u64) -> Self {
        Self { later_pixels: changed_pixels, done_pixels: 0, bytes: 0, difficulty: 0.0 }
    }

    /// Books the `frame` that `lambda` gave for a picture in which so many pixels changed.
    pub(super) fn add(&mut self, changed_pixels: u64, frame: Option<&EncodedFrame>, lambda: f32) {
        let bytes = frame.map_or(0, |frame| FRAME_BYTES + frame.image.lzw().len() + 3 * frame.image.palette.len());
        if self.bytes == 0 {
            self.later_pixels = self.later_pixels.saturating_sub(changed_pixels);
            self.bytes = HEADER_BYTES;
        } else {
            self.done_pixels += changed_pixels;
            self.difficulty += bytes as f64 * f64::from(lambda.powf(Tuning::get().lambda_bytes_power));
        }
        // A sub-block has a byte for its length.
        self.bytes += (bytes + bytes / 255) as u64;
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

    /// The lambda at which the file should end on so many `bytes`. Early on, it stays near the `first`.
    pub(super) fn steer(&self, bytes: u64, first: f32) -> f32 {
        let [expected, allowed] = [self.bytes_at(first), bytes].map(|total| total.saturating_sub(self.bytes).max(1));
        let trust = (4.0 * self.share() as f32).min(1.0);
        first * (expected as f32 / allowed as f32).powf(trust / Tuning::get().lambda_bytes_power)
    }
}
