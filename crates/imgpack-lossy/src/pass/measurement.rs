//! Telling the score of every picture from the few that are measured, and steering by it.
//!
//! The encoder knows its own measure of error for each picture. The metric's loss is nearly a power of
//! that, times a factor that depends on the scene. The animation is cut into segments, and the picture
//! with the largest error in each is measured: that gives the segment's factor and its worst picture.

use std::time::Duration;

use crate::Score;
use crate::context::Context;
use crate::score::{FramePair, played};
use crate::solver::WORST_SHORTFALL;
use crate::statistics::Statistics;
use crate::tuning::Tuning;

/// The loss grows as this power of the encoder's error.
const ERROR_POWER: f32 = 0.48;

/// Added to a measured loss and to what was expected, so that a flawless picture leaves the factor alone.
const STEADYING_POINTS: f32 = 0.5;

const HIGH_FACTOR_DECAY: f32 = 0.98;

/// The most points by which the rest of an animation makes up for its start.
const MOST_MAKING_UP: f32 = 4.0;

/// The same after a start that was better than asked. A flawless title must not pay for the clip behind it.
const MOST_GIVING_UP: f32 = 0.5;

/// A score arrives a segment late, so lambda goes only this part of the way, or it would swing.
const DAMPING: f32 = 0.65;

/// The most that lambda changes after a segment, and over all.
const LARGEST_STEP: f32 = 2.5;
const LARGEST_DRIFT: f32 = 6.0;

/// The share of the running time that the first lambda is trusted for, against what is then measured.
const TRUST_IN_START: f32 = 0.1;

/// The points by which the mean may fall short of the quality.
pub(crate) const MEAN_SHORTFALL: f32 = 1.5;

/// Scoring this many pixels takes too little time to save on, so a small canvas gets more segments.
const CHEAP_PIXELS: f32 = 6e5;

/// Whether `score` keeps the promise of `quality`.
pub(crate) fn reaches(score: Score, quality: f32) -> bool {
    score.mean() as f32 >= quality - MEAN_SHORTFALL && score.worst() as f32 >= quality - WORST_SHORTFALL
}

/// What the loss is proportional to.
pub(crate) fn loss_index(error: f32) -> f32 {
    error.powf(ERROR_POWER)
}

/// The lambda at which a loss that is `found` at `lambda` should be `wanted`.
pub(crate) fn corrected(lambda: f32, found: f32, wanted: f32) -> f32 {
    lambda * (wanted / found.max(0.01)).powf(1.0 / Tuning::get().lambda_loss_power)
}

/// What lambda is adjusted for while a pass runs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Steering {
    Nothing,
    /// So many points below 100.
    MeanLoss(f32),
    Bytes(u64),
}

/// What a pass steers for.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub(crate) steering: Steering,
    /// A picture that would lose more points is encoded again.
    pub(crate) ceiling: f32,
    /// The least and the most that lambda may be steered to.
    pub(crate) lambdas: [f32; 2],
}

/// Cuts an animation into segments of equal length: half by time, and half by change.
pub(crate) struct Segmenter<'a> {
    statistics: &'a Statistics,
    segments: f64,
    /// How far the animation has come, in segments.
    progress: f64,
}

impl<'a> Segmenter<'a> {
    pub(crate) fn new(context: &Context<'a>) -> Self {
        let Context { animation, statistics, preset, .. } = *context;
        let canvas = animation.whole().pixels() as f32;
        let by_change = statistics.changed_pixels as f32 / canvas / preset.canvases_per_segment;
        let segments = by_change.max(preset.least_segments as f32).max(CHEAP_PIXELS / canvas).round().into();
        Self { statistics, segments, progress: 0.0 }
    }

    pub(crate) fn at_most(self, segments: f64) -> Self {
        Self { segments: self.segments.min(segments), ..self }
    }

    /// Takes in the next picture.
    pub(crate) fn ends_segment(&mut self, delay: Duration, changed_pixels: u64) -> bool {
        let by_time = f64::from(played(delay)) / self.statistics.time;
        let by_change = (changed_pixels as f64 / self.statistics.changed_pixels as f64).min(1.0);
        let before = self.progress.floor();
        self.progress += 0.5 * (by_time + by_change) * self.segments;
        self.progress.floor() > before
    }
}

/// Some pictures in a row. Its sums are weighted by time.
#[derive(Default)]
pub(crate) struct Segment {
    time: f32,
    loss_index: f32,
    /// The loss index that they would have at a lambda of 1.
    difficulty: f32,
    log_lambda: f32,
    /// The picture with the highest loss index, and that index.
    pub(crate) pair: FramePair,
    peak: Option<f32>,
}

impl Segment {
    /// Books a picture. Says whether it should be the one that is measured.
    pub(crate) fn add(&mut self, time: f32, loss_index: f32, lambda: f32) -> bool {
        self.time += time;
        self.loss_index += time * loss_index;
        self.difficulty += time * loss_index / lambda.powf(Tuning::get().lambda_loss_power);
        self.log_lambda += time * lambda.ln();
        let is_peak = self.peak.is_none_or(|peak| loss_index > peak * 1.002);
        if is_peak {
            self.peak = Some(loss_index);
        }
        is_peak
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.peak.is_none()
    }
}

/// The segments that have been measured.
#[derive(Clone, Copy, Default)]
pub(crate) struct Measurement {
    /// Points for each unit of the loss index, as last measured. 0 if it never was.
    pub(crate) factor: f32,
    /// About the highest of late. One low factor must not let the next pictures through the ceiling.
    pub(crate) high_factor: f32,
    time: f32,
    loss: f32,
    difficulty: f32,
    log_lambda: f32,
    worst: f32,
    /// Of the last segment, for each unit of time.
    last_difficulty: f32,
}

impl Measurement {
    pub(crate) fn expecting(factor: f32) -> Self {
        Self { factor, high_factor: factor, ..Self::default() }
    }

    /// Takes in a segment whose measured picture has this `loss`.
    pub(crate) fn record(&mut self, segment: &Segment, loss: f32) {
        let peak = segment.peak.unwrap_or(0.0);
        if self.factor > 0.0 {
            self.factor *= (loss + STEADYING_POINTS) / (self.factor * peak + STEADYING_POINTS);
        } else if peak > 0.0 {
            self.factor = loss / peak;
        }
        self.high_factor = self.factor.max(HIGH_FACTOR_DECAY * self.high_factor);
        // That picture's loss is exact, and the other pictures are in proportion.
        let factor = if peak > 0.0 { loss / peak } else { 0.0 };
        self.time += segment.time;
        self.loss += if peak > 0.0 { factor * segment.loss_index } else { loss * segment.time };
        self.difficulty += factor * segment.difficulty;
        self.log_lambda += segment.log_lambda;
        self.worst = self.worst.max(loss);
        self.last_difficulty = factor * segment.difficulty / segment.time;
    }

    pub(crate) fn score(&self) -> Score {
        Score::new(100.0 - self.loss / self.time, 100.0 - self.worst)
    }

    /// The geometric mean of lambda.
    pub(crate) fn usual_lambda(&self) -> f32 {
        (self.log_lambda / self.time).exp()
    }

    /// The lambda after `unmeasured` for a `mean` loss, in an animation of `total_time` that began at `first`.
    pub(crate) fn steer(mut self, mean: f32, unmeasured: &Segment, total_time: f32, first: f32, current: f32) -> f32 {
        if let Some(peak) = unmeasured.peak {
            self.record(unmeasured, self.factor * peak);
        }
        let left = (total_time - self.time).max(1.0);
        let leeway = MOST_MAKING_UP.min(mean / 3.0);
        let wanted = ((mean * total_time - self.loss) / left).clamp(mean - leeway, mean + leeway.min(MOST_GIVING_UP));
        let trust = TRUST_IN_START * total_time;
        let assumed = mean / first.powf(Tuning::get().lambda_loss_power);
        let so_far = (self.difficulty + trust * assumed) / (self.time + trust);
        let lambda = corrected(1.0, 0.5 * (so_far + self.last_difficulty), wanted);
        let stepped =
            (current * (lambda / current).powf(DAMPING)).clamp(current / LARGEST_STEP, current * LARGEST_STEP);
        stepped.clamp(first / LARGEST_DRIFT, first * LARGEST_DRIFT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn segment(loss_indexes: &[f32], lambda: f32) -> Segment {
        let mut segment = Segment::default();
        loss_indexes.iter().for_each(|&index| _ = segment.add(10.0, index, lambda));
        segment
    }

    #[test]
    fn the_measured_picture_scales_the_others_and_a_high_loss_lowers_lambda() {
        let mut measurement = Measurement::default();
        measurement.record(&segment(&[1.0, 3.0, 2.0], 4.0), 30.0);
        assert_eq!(measurement.score(), Score::new(80.0, 70.0));
        let lambda_for = |mean| measurement.steer(mean, &Segment::default(), 100.0, 4.0, 4.0);
        assert!(lambda_for(15.0) < 4.0 && (lambda_for(20.0) - 4.0).abs() < 0.01 && lambda_for(25.0) > 4.0);
    }
}
