//! One pass: all the pictures encoded once, at a fixed lambda or at one that is steered.

mod batches;
mod forecast;
mod measurement;
mod probe;
mod repack;
mod writer;

use std::io::Write;

use batches::Batches;
use forecast::Forecast;
use imgpack_core::{Monitor, Spool};
use imgpack_gif::{Error, Result};
pub(crate) use measurement::{
    Goal, MEAN_SHORTFALL, Measurement, Segment, Segmenter, Steering, corrected, loss_index, reaches,
};
pub(crate) use repack::may_repack;
use writer::FrameWriter;

use crate::analysis::{Analyser, Target};
use crate::context::Context;
use crate::frame::{Basis, FrameEncoder, Settings};
use crate::score::played;
use crate::{Bound, Reached, Score};

/// A picture that passes the ceiling is encoded again this often, each time for this far below it.
const MOST_RETRIES: usize = 3;
const RETRY_POINTS: f32 = 1.5;

/// Such a picture keeps at least this share of lambda.
const LEAST_LAMBDA_SHARE: f32 = 0.02;

/// After that, lambda comes back as the ceiling allows, and by this factor a picture at most.
const MOST_RECOVERY: f32 = 1.6;

/// How a pass begins.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    /// The error that a bit is worth.
    pub(crate) lambda: f32,
    pub(crate) basis: Basis,
    pub(crate) bound: Bound,
    /// The lambda below which more bytes buy nothing, as far as that is known.
    pub(crate) knee: f32,
    pub(crate) goal: Goal,
    /// The measurement's factor in each of the first segments, as an earlier trial found them.
    pub(crate) factors: &'a [f32],
}

/// A lossy file, finished but not checked.
pub(crate) struct Pass {
    file: Spool,
    pub(crate) score: Score,
    bound: Bound,
    /// Its mean lambda, and the one below which more bytes would buy nothing.
    pub(crate) lambda: f32,
    pub(crate) knee: f32,
    /// The measurement's factor in each segment.
    pub(crate) factors: Vec<f32>,
}

impl Pass {
    /// A file that was made without a lambda.
    pub(crate) fn unpriced(file: Spool, score: Score, bound: Bound) -> Self {
        Self { file, score, bound, lambda: 0.0, knee: 0.0, factors: Vec::new() }
    }

    pub(crate) fn size(&self) -> u64 {
        self.file.len()
    }

    /// The same pictures, in fewer bytes if the level has time to look for them.
    pub(crate) fn repacked(self, context: &Context) -> Result<Self> {
        Ok(Self { file: repack::repacked(context, self.file)?, ..self })
    }

    pub(crate) fn write(&self, output: &mut dyn Write) -> Result<Reached> {
        self.file.copy_to(output).map_err(Error::Write)?;
        Ok(Reached { score: self.score, bound: self.bound })
    }
}

/// The part of a pass that has to go picture by picture.
struct PassState<'a> {
    encoder: FrameEncoder<'a>,
    writer: FrameWriter<'a>,
    settings: &'a Settings<'a>,
    /// A picture that would lose more points is encoded again.
    ceiling: f32,
    segment: Segment,
    forecast: Forecast,
    /// The share of lambda that the last picture could bear.
    lambda_share: f32,
}

impl PassState<'_> {
    fn encode(&mut self, target: &mut Target, lambda: f32, knee: f32, factor: f32) -> Result<()> {
        self.encoder.aim(&std::mem::take(&mut target.aim));
        let least = (lambda * LEAST_LAMBDA_SHARE).max(knee.min(lambda));
        let mut own_lambda = (lambda * self.lambda_share).max(least);
        let mut proposal = self.encoder.propose(target, own_lambda)?;
        for _ in 0..MOST_RETRIES {
            let loss = factor * loss_index(proposal.error);
            if loss <= self.ceiling || own_lambda <= least {
                break;
            }
            own_lambda = corrected(own_lambda, loss, self.ceiling - RETRY_POINTS).min(0.6 * own_lambda).max(least);
            self.encoder.aim_at_picture();
            proposal = self.encoder.propose(target, own_lambda)?;
        }
        let headroom = corrected(1.0, factor * loss_index(proposal.error), self.ceiling - RETRY_POINTS);
        self.lambda_share = (own_lambda / lambda * headroom.clamp(1.0, MOST_RECOVERY)).min(1.0);

        let is_peak = self.segment.add(played(target.delay), loss_index(proposal.error), own_lambda);
        let frame = self.encoder.commit(proposal);
        self.forecast.add(target, frame.as_ref(), self.encoder.summed_error(), own_lambda);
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
    pub(crate) fn pass(&self, analyser: Analyser, start: Start, budget: u64, monitor: Monitor) -> Result<Option<Pass>> {
        let Start { goal, factors, .. } = start;
        let settings = Settings::new(self, start.basis, start.lambda, start.bound);
        let writer = FrameWriter::start(&self.animation.header, &settings)?;
        let encoder = FrameEncoder::new(&settings);
        let (segment, forecast) =
            (Segment::default(), Forecast::new(self.statistics.changed_pixels, settings.table.len()));
        let mut state = PassState {
            encoder,
            writer,
            settings: &settings,
            ceiling: goal.ceiling,
            segment,
            forecast,
            lambda_share: 1.0,
        };
        let mut measurement = Measurement::expecting(factors.first().copied().unwrap_or(0.0));
        let mut lambda = start.lambda;
        let mut segments = 0;
        let mut measured = Vec::new();
        let mut unmeasured = Segment::default();
        let measure = |segment: &Segment| {
            Some(&segment.pair).filter(|_| !segment.is_empty()).map(|pair| pair.loss(monitor)).transpose()
        };

        let mut batches = Batches::new(self, analyser);
        let mut knee = start.knee;
        let mut next = batches.next(lambda)?;
        while let Some(mut batch) = next {
            let foreseen = lambda * state.lambda_share;
            let factor = factors.get(segments).copied().unwrap_or(measurement.high_factor);
            let encode = || batch.targets.iter_mut().try_for_each(|target| state.encode(target, lambda, knee, factor));
            let (encoded, (prepared, loss)) =
                rayon::join(encode, || rayon::join(|| batches.next(foreseen), || measure(&unmeasured)));
            encoded?;
            next = prepared?;
            if state.forecast.is_hopeless(budget, lambda) {
                return Ok(None);
            }
            monitor.advance(batch.targets.len() as f64 / self.statistics.pictures as f64);
            if let Some(loss) = loss? {
                measurement.record(&std::mem::take(&mut unmeasured), loss);
                measured.push(measurement.factor);
            }
            let ends_segment = batch.ends_segment || next.is_none();
            if ends_segment {
                segments += 1;
                unmeasured = std::mem::take(&mut state.segment);
            }
            let steered = match goal.steering {
                Steering::Bytes(bytes) => state.forecast.steer(bytes, start.lambda),
                Steering::MeanLoss(mean) if ends_segment && measurement.factor > 0.0 => {
                    let steered =
                        measurement.steer(mean, &unmeasured, self.statistics.time as f32, start.lambda, lambda);
                    // While hard pictures hold lambda down, raising it would only make it jerk.
                    if state.lambda_share < 1.0 { steered.min(lambda) } else { steered }
                }
                _ => continue,
            };
            if !measured.is_empty() {
                knee = state.forecast.knee(measurement.usual_lambda(), measurement.score().loss());
            }
            lambda = steered.max(knee.min(lambda)).clamp(goal.lambdas[0], goal.lambdas[1]);
        }
        if let Some(loss) = measure(&unmeasured)? {
            measurement.record(&unmeasured, loss);
            measured.push(measurement.factor);
        }
        let bound = start.bound.widened(state.encoder.widening);
        let file = state.writer.finish(batches.composite())?;
        let (score, lambda) = (measurement.score(), measurement.usual_lambda());
        let knee = state.forecast.knee(lambda, score.loss());
        Ok(Some(Pass { file, score, bound, lambda, knee, factors: measured }))
    }
}
