//! One pass: all the pictures encoded once, at a fixed price for a bit or at one that is steered.

mod batches;
mod first_pass;
mod measurement;
mod repack;
mod writer;

use std::io::Write;

pub(crate) use batches::Batches;
pub(crate) use first_pass::Start;
use imgpack_core::{Monitor, Spool};
use imgpack_gif::{Error, Result};
pub(crate) use measurement::{
    Goal, LAMBDA_POWER, LEAST_LAMBDA, MEAN_SHORTFALL, Measurement, Segment, Segmenter, WORST_SHORTFALL, corrected,
    loss_index, reaches,
};
pub(crate) use repack::may_repack;
use writer::FrameWriter;

use crate::analysis::Target;
use crate::context::Context;
use crate::frame::{FrameEncoder, Settings};
use crate::score::played;
use crate::{Bound, Reached, Score};

/// A pass is given up when this share of the changes is done, and it is on course for so many times its budget.
const TELLING_SHARE: f64 = 0.2;
const HOPELESS: f64 = 1.12;

/// A picture that passes the ceiling is encoded again this often, each time for this far below it.
const MOST_RETRIES: usize = 3;
const RETRY_POINTS: f32 = 1.5;

/// After that, the price comes back as the ceiling allows, and by this factor a picture at most.
const MOST_RECOVERY: f32 = 1.6;

/// A lossy file, finished but not checked.
pub(crate) struct Pass {
    file: Spool,
    pub(crate) score: Score,
    bound: Bound,
    /// The price that it had on the whole, and the measurement's factor in each segment.
    pub(crate) lambda: f32,
    pub(crate) factors: Vec<f32>,
}

impl Pass {
    /// A file that was made without a price for bits.
    pub(crate) fn unpriced(file: Spool, score: Score, bound: Bound) -> Self {
        Self { file, score, bound, lambda: 0.0, factors: Vec::new() }
    }

    pub(crate) fn size(&self) -> u64 {
        self.file.len()
    }

    pub(crate) fn write(self, output: &mut dyn Write) -> Result<Reached> {
        self.file.copy_to(output).map_err(Error::Write)?;
        Ok(Reached { score: self.score, bound: self.bound })
    }
}

/// The part of a pass that has to go picture by picture.
struct PassState<'a> {
    encoder: FrameEncoder<'a>,
    writer: FrameWriter<'a>,
    settings: &'a Settings<'a>,
    goal: Option<Goal>,
    segment: Segment,
    /// The share of the price that the last picture could bear.
    brake: f32,
}

impl PassState<'_> {
    fn encode(&mut self, target: &mut Target, lambda: f32, factor: f32) -> Result<()> {
        self.encoder.aim(&std::mem::take(&mut target.aim));
        let mut braked = (lambda * self.brake).max(LEAST_LAMBDA);
        let mut proposal = self.encoder.propose(target, braked)?;
        for _ in 0..MOST_RETRIES {
            let loss = factor * loss_index(proposal.error);
            let Some(goal) = self.goal.filter(|goal| loss > goal.ceiling && braked > LEAST_LAMBDA) else {
                break;
            };
            braked = corrected(braked, loss, goal.ceiling - RETRY_POINTS).min(0.6 * braked).max(LEAST_LAMBDA);
            self.encoder.aim_at_picture();
            proposal = self.encoder.propose(target, braked)?;
        }
        let headroom = self
            .goal
            .map_or(1.0, |goal| corrected(1.0, factor * loss_index(proposal.error), goal.ceiling - RETRY_POINTS));
        self.brake = (braked / lambda * headroom.clamp(1.0, MOST_RECOVERY)).min(1.0);

        let is_peak = self.segment.add(played(target.delay), loss_index(proposal.error), braked);
        let frame = self.encoder.commit(proposal);
        if is_peak {
            self.segment.pair.capture(self.encoder.wanted(), self.encoder.shown(), self.settings.whole);
        }
        self.writer.add(target, frame)
    }
}

impl Context<'_> {
    /// While one thread encodes a batch, another scores the last segment and prepares the next batch.
    /// What each sees of the other's work does not depend on which is faster.
    ///
    /// `factors` are those that an earlier pass found. `None` if it has no hope of staying within `budget` bytes.
    pub(crate) fn pass(
        &self,
        mut batches: Batches,
        start: Start,
        goal: Option<Goal>,
        factors: &[f32],
        budget: u64,
        monitor: Monitor,
    ) -> Result<Option<Pass>> {
        let settings = Settings::new(self, start.basis, start.lambda, start.bound);
        let writer = FrameWriter::start(&self.animation.header, &settings)?;
        let encoder = FrameEncoder::new(&settings);
        let mut state =
            PassState { encoder, writer, settings: &settings, goal, segment: Segment::default(), brake: 1.0 };
        let mut forecast = Forecast::default();
        let mut measurement = Measurement::expecting(start.factor);
        let mut lambda = start.lambda;
        let mut segments = 0;
        let mut measured = Vec::new();
        let mut unmeasured = Segment::default();
        let measure = |segment: &Segment| {
            Some(&segment.pair).filter(|_| !segment.is_empty()).map(|pair| pair.loss(monitor)).transpose()
        };

        let mut next = batches.next(lambda)?;
        while let Some(mut batch) = next {
            let foreseen = lambda * state.brake;
            let factor = factors.get(segments).copied().unwrap_or(measurement.factor);
            let encode = || batch.targets.iter_mut().try_for_each(|target| state.encode(target, lambda, factor));
            let (encoded, (prepared, loss)) =
                rayon::join(encode, || rayon::join(|| batches.next(foreseen), || measure(&unmeasured)));
            encoded?;
            next = prepared?;
            let changed_pixels = batch.targets.iter().map(|target| target.changed_pixels).sum();
            if forecast.size(changed_pixels, state.writer.bytes, self.statistics.changed_pixels)
                > HOPELESS * budget as f64
            {
                return Ok(None);
            }
            monitor.advance(batch.targets.len() as f64 / self.statistics.pictures as f64);
            if let Some(loss) = loss? {
                measurement.record(&std::mem::take(&mut unmeasured), loss);
                measured.push(measurement.factor);
            }
            if batch.ends_segment || next.is_none() {
                segments += 1;
                unmeasured = std::mem::take(&mut state.segment);
                if let Some(goal) = goal.filter(|_| measurement.factor > 0.0) {
                    let steered =
                        measurement.steer(goal, &unmeasured, self.statistics.time as f32, start.lambda, lambda);
                    // While the brake holds, a higher price would only make it jerk.
                    lambda = if state.brake < 1.0 { steered.min(lambda) } else { steered };
                }
            }
        }
        if let Some(loss) = measure(&unmeasured)? {
            measurement.record(&unmeasured, loss);
            measured.push(measurement.factor);
        }
        let bound = start.bound.widened(state.encoder.widening);
        let file = state.writer.finish(batches.composite())?;
        let file = repack::repacked(self, file)?;
        Ok(Some(Pass {
            file,
            score: measurement.score(),
            bound,
            lambda: measurement.usual_lambda(),
            factors: measured,
        }))
    }
}

/// Tells the size of a file from its start. The first batch is one picture, and unlike the rest.
#[derive(Default)]
struct Forecast {
    first_pixels: Option<u64>,
    first_bytes: u64,
    later_pixels: u64,
}

impl Forecast {
    /// After a batch in which so many `pixels` of `all` changed, the file has `bytes`. Until enough is known, it gives those.
    fn size(&mut self, pixels: u64, bytes: u64, all: u64) -> f64 {
        let Some(first_pixels) = self.first_pixels else {
            *self = Self { first_pixels: Some(pixels), first_bytes: bytes, later_pixels: 0 };
            return bytes as f64;
        };
        self.later_pixels += pixels;
        let share = self.later_pixels as f64 / all.saturating_sub(first_pixels).max(1) as f64;
        if share < TELLING_SHARE {
            return bytes as f64;
        }
        self.first_bytes as f64 + (bytes - self.first_bytes) as f64 / share
    }
}
