//! Telling the score of every picture from the few that are measured, and steering by it.
//!
//! The painter knows its own measure of error for each picture. The metric's loss is nearly a power of
//! that, times a factor that depends on the scene. The animation is cut into stretches, and the picture
//! with the largest error in each is measured: that gives the stretch's factor and its worst moment.

use crate::Score;
use crate::score::Moment;

/// The loss grows as these powers of the painter's error, and of the price of a bit.
const ERROR_POWER: f32 = 0.48;
pub(crate) const LAMBDA_POWER: f32 = 0.42;

/// Added to a measured loss and to what was expected, so that a flawless moment leaves the factor alone.
const STEADYING_POINTS: f32 = 0.5;

/// The most points by which the rest of an animation makes up for its start.
const MOST_MAKING_UP: f32 = 4.0;

/// A score arrives a stretch late, so the price goes only this part of the way, or it would swing.
const DAMPING: f32 = 0.65;

/// The most that the price changes after a stretch, and rises over all.
const LARGEST_STEP: f32 = 2.5;
const LARGEST_RISE: f32 = 6.0;

/// The share of the running time that the first price is trusted for, against what is then measured.
const TRUST_IN_START: f32 = 0.1;

/// Below this, errors cost so much more than bits that nothing changes any more.
pub(crate) const LEAST_LAMBDA: f32 = 0.004;

/// What the loss is proportional to.
pub(super) fn strain(error: f32) -> f32 {
    error.powf(ERROR_POWER)
}

/// The price at which a loss that is `found` at `lambda` should be `wanted`.
pub(crate) fn corrected(lambda: f32, found: f32, wanted: f32) -> f32 {
    lambda * (wanted / found.max(0.01)).powf(1.0 / LAMBDA_POWER)
}

/// What a take steers for, in points below 100.
#[derive(Clone, Copy)]
pub(crate) struct Course {
    pub(crate) mean: f32,
    /// A picture that would lose more is painted again.
    pub(crate) ceiling: f32,
    pub(crate) most_lambda: f32,
}

/// Some pictures in a row. Its sums are weighted by time.
#[derive(Default)]
pub(super) struct Stretch {
    time: f32,
    strain: f32,
    /// The strain that they would have at a price of 1.
    difficulty: f32,
    log_lambda: f32,
    /// The picture with the most strain, and that strain.
    pub(super) moment: Moment,
    peak: Option<f32>,
}

impl Stretch {
    /// Books a picture. Says whether it should become the moment.
    pub(super) fn add(&mut self, time: f32, strain: f32, lambda: f32) -> bool {
        self.time += time;
        self.strain += time * strain;
        self.difficulty += time * strain / lambda.powf(LAMBDA_POWER);
        self.log_lambda += time * lambda.ln();
        let is_peak = self.peak.is_none_or(|peak| strain > peak * 1.002);
        if is_peak {
            self.peak = Some(strain);
        }
        is_peak
    }

    pub(super) fn is_empty(&self) -> bool {
        self.peak.is_none()
    }
}

/// The stretches that have been measured.
#[derive(Clone, Copy, Default)]
pub(super) struct Gauge {
    /// Points for each unit of strain, as last measured. 0 if it never was.
    pub(super) factor: f32,
    time: f32,
    loss: f32,
    difficulty: f32,
    log_lambda: f32,
    worst: f32,
    /// Of the last stretch, for each unit of time.
    last_difficulty: f32,
}

impl Gauge {
    pub(super) fn expecting(factor: f32) -> Self {
        Self { factor, ..Self::default() }
    }

    /// Takes in a stretch whose moment has this `loss`.
    pub(super) fn record(&mut self, stretch: &Stretch, loss: f32) {
        let peak = stretch.peak.unwrap_or(0.0);
        if self.factor > 0.0 {
            self.factor *= (loss + STEADYING_POINTS) / (self.factor * peak + STEADYING_POINTS);
        } else if peak > 0.0 {
            self.factor = loss / peak;
        }
        // The moment's own loss is exact, and the other pictures are in proportion.
        let factor = if peak > 0.0 { loss / peak } else { 0.0 };
        self.time += stretch.time;
        self.loss += if peak > 0.0 { factor * stretch.strain } else { loss * stretch.time };
        self.difficulty += factor * stretch.difficulty;
        self.log_lambda += stretch.log_lambda;
        self.worst = self.worst.max(loss);
        self.last_difficulty = factor * stretch.difficulty / stretch.time;
    }

    pub(super) fn score(&self) -> Score {
        Score::new(100.0 - self.loss / self.time, 100.0 - self.worst)
    }

    /// The geometric mean of the prices.
    pub(super) fn usual_lambda(&self) -> f32 {
        (self.log_lambda / self.time).exp()
    }

    /// The price for what follows `unmeasured`, in an animation of `total_time` that began at `first`.
    pub(super) fn steer(
        mut self,
        course: Course,
        unmeasured: &Stretch,
        total_time: f32,
        first: f32,
        current: f32,
    ) -> f32 {
        if let Some(peak) = unmeasured.peak {
            self.record(unmeasured, self.factor * peak);
        }
        let left = (total_time - self.time).max(1.0);
        let leeway = MOST_MAKING_UP.min(course.mean / 3.0);
        let wanted = ((course.mean * total_time - self.loss) / left).clamp(course.mean - leeway, course.mean + leeway);
        let trust = TRUST_IN_START * total_time;
        let assumed = course.mean / first.powf(LAMBDA_POWER);
        let so_far = (self.difficulty + trust * assumed) / (self.time + trust);
        let lambda = corrected(1.0, 0.5 * (so_far + self.last_difficulty), wanted);
        let stepped =
            (current * (lambda / current).powf(DAMPING)).clamp(current / LARGEST_STEP, current * LARGEST_STEP);
        stepped.min(first * LARGEST_RISE).min(course.most_lambda).max(LEAST_LAMBDA)
    }
}
