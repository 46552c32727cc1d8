//! Finding the lambda for a target: first on a few pictures, and then in whole passes.

use std::cell::Cell;

use imgpack_gif::{Error, Result};

use crate::Bound;
use crate::context::Context;
use crate::frame::Basis;
use crate::pass::{Batches, Goal, LEAST_LAMBDA, MEAN_SHORTFALL, Pass, Probe, Start, Steering, corrected};
use crate::solver::{Curve, Solver, Target, Trial, WORST_SHORTFALL};
use crate::tuning::{TUNED_LOSS, Tuning};

/// So many steps triple lambda. Step 0 is the highest lambda of quality 80.
const RUNG: i32 = 24;

/// A pass does not steer itself below this step. Only the solver can tell whether that pays.
const LEAST_STEERED_STEP: i32 = -9 * RUNG / 2;

/// The share of a size limit that a pass steers for.
const STEERED_FILL: f64 = 0.98;

/// A picture that loses so many points more than the mean is encoded again.
const CEILING: f32 = 7.0;

/// The share of the work that is left, which each pass is shown to be.
const PASS_SHARE: f64 = 0.85;

fn lambda_of(step: i32) -> f32 {
    Tuning::get().most_lambda * 3f32.powf(step as f32 / RUNG as f32)
}

fn step_of(lambda: f32) -> i32 {
    (RUNG as f32 * (lambda / Tuning::get().most_lambda).log(3.0)).round() as i32
}

/// The highest step for a mean `loss`. A file in which little changes never loses so much, and must not go to ruin for it.
fn most_step(loss: f32) -> i32 {
    step_of(corrected(Tuning::get().most_lambda, TUNED_LOSS, loss).max(LEAST_LAMBDA))
}

/// The least mean loss that allows `step`.
fn loss_allowing(step: i32) -> f32 {
    TUNED_LOSS * (lambda_of(step) / Tuning::get().most_lambda).powf(Tuning::get().lambda_loss_power)
}

pub(crate) struct RateControl<'a> {
    context: Context<'a>,
    basis: Basis,
    /// How many passes have been started.
    passes: Cell<i32>,
}

impl<'a> RateControl<'a> {
    pub(crate) fn new(context: Context<'a>, colours: Option<u16>) -> Self {
        Self { context, basis: colours.map_or(Basis::Fresh, Basis::Colours), passes: Cell::new(0) }
    }

    fn pass(&self, batches: Batches, start: Start, budget: u64) -> Result<Option<Pass>> {
        let share = PASS_SHARE * (1.0 - PASS_SHARE).powi(self.passes.replace(self.passes.get() + 1));
        self.context.pass(batches, start, budget, self.context.monitor.part(share))
    }

    /// A pass that loses little but colours.
    pub(crate) fn plainly(&self) -> Result<Option<Pass>> {
        let Tuning { colours_lambda, colours_lambda_power, .. } = *Tuning::get();
        let colours = if let Basis::Colours(colours) = self.basis { f32::from(colours) } else { 256.0 };
        let lambda = colours_lambda * (256.0 / colours).powf(colours_lambda_power);
        let bound = bound_for(loss_allowing(step_of(lambda)));
        let start = Start { lambda, basis: self.basis, bound, goal: None, factors: &[] };
        self.pass(Batches::new(&self.context)?, start, u64::MAX)
    }

    /// The curve of lambda up to the step that `most_loss` allows, and the step to start at.
    fn curve(&self, most_loss: f32) -> (Curve, i32) {
        let tuning = Tuning::get();
        let statistics = self.context.statistics;
        let is_flat = statistics.is_flat();
        let last_steep = if is_flat { tuning.flat_steep_lambda } else { tuning.last_steep_lambda };
        // The probes of an animation are cheap, and their scores are less sure.
        let first_steep = tuning.first_steep_lambda * if statistics.pictures > 1 { 4.0 } else { 1.0 };
        let per_step = 3f32.ln() / RUNG as f32;
        let curve = Curve {
            steps: step_of(LEAST_LAMBDA)..=most_step(most_loss).max(-3 * RUNG),
            steep: step_of(first_steep)..=step_of(last_steep),
            rung: RUNG,
            loss_slope: tuning.lambda_loss_power * per_step,
            bytes_slope: tuning.lambda_bytes_power * per_step,
        };
        let usual = if statistics.pictures == 1 || statistics.starts_in_full_colour {
            tuning.usual_lambda
        } else if is_flat {
            tuning.drawn_lambda
        } else {
            tuning.palette_lambda
        };
        (curve, step_of(usual))
    }

    /// The pass that serves `target` best, and loses little more than `most_loss`. `None` if it would be well above
    /// `budget` bytes.
    pub(crate) fn solve(&self, target: Target, most_loss: f32, budget: u64) -> Result<Option<Pass>> {
        let mut batches = Batches::new(&self.context)?;
        let Opening { curve, step: first, mut steering, mut basis, mut factors, probes } =
            self.opening(target, most_loss, &mut batches)?;
        let mut batches = Some(batches);
        // The points by which the ceiling is lowered, since earlier passes had a frame that fell too low.
        let mut lowering = 0.0;
        let mut probed_step = probes.best().map_or(first, |probe| probe.step);
        Solver::new(curve, target).solve(first, |step, solver| {
            // A better pass would be larger still.
            if solver.best().is_some_and(|best| best.bytes > budget && step < best.step) {
                return Ok(None);
            }
            let foreseen = match steering {
                Steering::MeanLoss(mean) => mean,
                _ => solver.loss_at(step).or(probes.loss_at(step)).unwrap_or(0.0).max(loss_allowing(step)),
            };
            let goal = Goal {
                steering,
                ceiling: (foreseen + CEILING - lowering).max(0.8 * foreseen),
                lambdas: match steering {
                    Steering::MeanLoss(_) => [step.min(LEAST_STEERED_STEP), step.max(most_step(most_loss))],
                    _ => [step - RUNG / 2, step + RUNG / 2],
                }
                .map(lambda_of),
            };
            let bound = bound_for(foreseen.min(most_loss));
            let mut batches = batches.take().map_or_else(|| Batches::new(&self.context), Ok)?;
            // The basis and the factors hold only near the lambda at which they were found.
            if self.context.statistics.pictures > 1 && (step - probed_step).abs() > 3 * RUNG / 2 {
                let probe = self.context.probe(&mut batches, lambda_of(step), self.basis, bound)?;
                (basis, factors, probed_step) = (probe.basis, vec![probe.factor], step);
            }
            let start = Start { lambda: lambda_of(step), basis, bound, goal: Some(goal), factors: &factors };
            let Some(pass) = self.pass(batches, start, if solver.best().is_none() { budget } else { u64::MAX })? else {
                return Ok(None);
            };
            factors.clone_from(&pass.factors);
            let too_deep = pass.score.worst_loss() - most_loss.max(pass.score.loss()) - WORST_SHORTFALL;
            lowering += if too_deep > 0.0 { too_deep + 1.0 } else { 0.0 };
            let step = if steering == Steering::Nothing { step } else { step_of(pass.lambda) };
            // The solver aims a later pass better than steering does, unless only the worst frame is to be mended.
            if too_deep <= 0.0 || (pass.score.loss() - foreseen).abs() > MEAN_SHORTFALL {
                steering = Steering::Nothing;
            }
            Ok(Some((Trial { step, bytes: pass.size(), score: pass.score }, pass)))
        })
    }

    /// Solves for `target` on the first few pictures of an animation, which `batches` still hands out afterwards.
    fn opening(&self, target: Target, most_loss: f32, batches: &mut Batches) -> Result<Opening> {
        let (mut curve, usual_step) = self.curve(most_loss);
        let (mut step, mut steering) = match target {
            // Below the fourth rung most curves are flat, so the search does not start there.
            Target::Loss { points, .. } => (
                (usual_step + most_step(points)).max(-4 * RUNG),
                Steering::MeanLoss(points * (1.0 - self.context.preset.headroom)),
            ),
            Target::Bytes { limit, .. } => (usual_step, Steering::Bytes((STEERED_FILL * limit as f64) as u64)),
        };
        let mut probes =
            Solver::new(Curve { steep: *curve.steep.start()..=i32::MAX, ..curve.clone() }, roughly(target));
        if self.context.statistics.pictures == 1 {
            return Ok(Opening {
                curve,
                step,
                steering: Steering::Nothing,
                basis: self.basis,
                factors: Vec::new(),
                probes,
            });
        }
        // A high quality starts on a rung, so that all requests that are out of reach try the same steps.
        let first = if step < -3 * RUNG { (step + RUNG / 2).div_euclid(RUNG) * RUNG } else { step };
        let probe = probes.solve(first, |step, _| {
            if steering == Steering::Nothing {
                return Ok(None);
            }
            let foreseen = if let Steering::MeanLoss(mean) = steering { mean } else { loss_allowing(step) };
            let probe = self.context.probe(batches, lambda_of(step), self.basis, bound_for(foreseen.min(most_loss)))?;
            if !probe.is_typical && matches!(steering, Steering::Bytes(_)) {
                steering = Steering::Nothing;
            }
            Ok::<_, Error>(Some((Trial { step, bytes: probe.bytes, score: probe.score }, probe)))
        })?;
        let Probe { basis, factor, .. } = probe.expect("the first probe is always made");
        let mut first_steep = probes.lowest_step().unwrap_or(0).min(LEAST_STEERED_STEP);
        // A few pictures are too noisy a witness, unless colours are known to be short and lambda is low.
        let lacks_colours = self.context.statistics.starts_in_full_colour || self.basis != Basis::Fresh;
        if let Some(saturated) = probes.saturated_step().filter(|_| lacks_colours).map(|step| step.min(-3 * RUNG)) {
            (step, first_steep, steering) = (saturated, saturated, Steering::Nothing);
            // Probes understate what bytes buy. Where there is room for them, a pass has the last word.
            let lowest = if matches!(target, Target::Bytes { .. }) { saturated - RUNG } else { saturated };
            curve.steps = lowest.max(*curve.steps.start())..=*curve.steps.end();
        } else if let Some(estimate) = probes.estimate().filter(|_| steering != Steering::Nothing) {
            // A forecast of bytes is too rough to be followed into the flat end.
            step = if matches!(steering, Steering::Bytes(_)) { estimate.min(0) } else { estimate };
        }
        curve.steep = first_steep..=*curve.steep.end();
        Ok(Opening { curve, step, steering, basis, factors: vec![factor], probes })
    }
}

/// What is known before the first pass.
struct Opening {
    curve: Curve,
    step: i32,
    steering: Steering,
    basis: Basis,
    factors: Vec<f32>,
    probes: Solver,
}

fn bound_for(loss: f32) -> Bound {
    Bound::for_quality(100.0 - loss.min(99.0))
}

/// `target` with the margins of a few pictures that stand for all.
fn roughly(target: Target) -> Target {
    match target {
        Target::Loss { points, .. } => Target::Loss { points, shortfall: 0.18 * points, surplus: 0.35 * points },
        Target::Bytes { limit, fill } => {
            Target::Bytes { limit: (1.25 * fill as f64 * limit as f64) as u64, fill: 0.65 }
        }
    }
}
