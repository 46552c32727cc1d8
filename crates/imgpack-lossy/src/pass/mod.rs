//! One pass: all the pictures encoded once, at a fixed price for a bit or at one that is steered.

mod batches;
mod forecast;
mod measurement;
mod probe;
mod repack;
mod writer;

use std::io::Write;

pub(crate) use batches::Batches;
use forecast::Forecast;
use imgpack_core::{Monitor, Spool};
use imgpack_gif::{Error, Result};
pub(crate) use measurement::{
    Goal, LEAST_LAMBDA, MEAN_SHORTFALL, Measurement, Segment, Segmenter, Steering, corrected, loss_index, reaches,
};
pub(crate) use probe::Probe;
pub(crate) use repack::may_repack;
use writer::FrameWriter;

use crate::analysis::Target;
use crate::context::Context;
use crate::frame::{Basis, FrameEncoder, Settings};
use crate::score::played;
use crate::{Bound, Reached, Score};

/// A pass is given up when this share of the changes is done, and it is on course for so many times its budget.
const TELLING_SHARE: f64 = 0.2;
const HOPELESS: f64 = 1.12;

/// A picture that passes the ceiling is encoded again this often, each time for this far below it.
const MOST_RETRIES: usize = 3;
const RETRY_POINTS: f32 = 1.5;

/// Such a picture keeps at least this share of lambda.
const LEAST_BRAKE: f32 = 0.02;

/// After that, the price comes back as the ceiling allows, and by this factor a picture at most.
const MOST_RECOVERY: f32 = 1.6;

/// How a pass begins.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    /// The error that a bit is worth.
    pub(crate) lambda: f32,
    pub(crate) basis: Basis,
    pub(crate) bound: Bound,
    pub(crate) goal: Option<Goal>,
    /// The measurement's factor in each of the first segments, as an earlier trial found them.
    pub(crate) factors: &'a [f32],
}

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

    /// The same pictures, in fewer bytes if the level has time to look for them.
    pub(crate) fn repacked(self, context: &Context) -> Result<Self> {
        Ok(Self { file: repack::repacked(context, self.file)?, ..self })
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
    forecast: Forecast,
    /// The share of the price that the last picture could bear.
    brake: f32,
}

impl PassState<'_> {
    fn encode(&mut self, target: &mut Target, lambda: f32, factor: f32) -> Result<()> {
        self.encoder.aim(&std::mem::take(&mut target.aim));
        let least = (lambda * LEAST_BRAKE).max(LEAST_LAMBDA.min(lambda));
        let mut braked = (lambda * self.brake).max(least);
        let mut proposal = self.encoder.propose(target, braked)?;
        for _ in 0..MOST_RETRIES {
            let loss = factor * loss_index(proposal.error);
            let Some(goal) = self.goal.filter(|goal| loss > goal.ceiling && braked > least) else {
                break;
            };
            braked = corrected(braked, loss, goal.ceiling - RETRY_POINTS).min(0.6 * braked).max(least);
            self.encoder.aim_at_picture();
            proposal = self.encoder.propose(target, braked)?;
        }
        let headroom = self
            .goal
            .map_or(1.0, |goal| corrected(1.0, factor * loss_index(proposal.error), goal.ceiling - RETRY_POINTS));
        self.brake = (braked / lambda * headroom.clamp(1.0, MOST_RECOVERY)).min(1.0);

        let is_peak = self.segment.add(played(target.delay), loss_index(proposal.error), braked);
        let frame = self.encoder.commit(proposal);
        self.forecast.add(target.changed_pixels, frame.as_ref(), lambda);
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
    /// `None` if it has no hope of staying within `budget` bytes.
    pub(crate) fn pass(
        &self,
        mut batches: Batches,
        start: Start,
        budget: u64,
        monitor: Monitor,
    ) -> Result<Option<Pass>> {
        let Start { goal, factors, .. } = start;
        let settings = Settings::new(self, start.basis, start.lambda, start.bound);
        let writer = FrameWriter::start(&self.animation.header, &settings)?;
        let encoder = FrameEncoder::new(&settings);
        let (segment, forecast) = (Segment::default(), Forecast::new(self.statistics.changed_pixels));
        let mut state = PassState { encoder, writer, settings: &settings, goal, segment, forecast, brake: 1.0 };
        let mut measurement = Measurement::expecting(factors.first().copied().unwrap_or(0.0));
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
            if state.forecast.share() >= TELLING_SHARE
                && state.forecast.bytes_at(lambda) as f64 > HOPELESS * budget as f64
            {
                return Ok(None);
            }
            monitor.advance(batch.targets.len() as f64 / self.statistics.pictures as f64);
            if let Some(loss) = loss? {
                measurement.record(&std::mem::take(&mut unmeasured), loss);
                measured.push(measurement.factor);
            }
            if let Some(Goal { steering: Steering::Bytes(bytes), lambdas: [least, most], .. }) = goal {
                lambda = state.forecast.steer(bytes, start.lambda).clamp(least, most);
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
        Ok(Some(Pass {
            file,
            score: measurement.score(),
            bound,
            lambda: measurement.usual_lambda(),
            factors: measured,
        }))
    }
}
