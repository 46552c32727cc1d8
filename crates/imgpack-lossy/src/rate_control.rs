//! Finding the lambda for a target: first on a few pictures, and then in whole passes.

use std::cell::Cell;
use std::collections::BTreeMap;

use imgpack_gif::{Error, Result};

use crate::Bound;
use crate::analysis::Analyser;
use crate::context::Context;
use crate::frame::Basis;
use crate::pass::{Goal, MEAN_SHORTFALL, Pass, Start, Steering, corrected};
use crate::solver::{Curve, Solver, Target, Trial, WORST_SHORTFALL};
use crate::tuning::{TUNED_LOSS, Tuning};

/// So many steps triple lambda. Step 0 is the highest lambda of flat pictures at quality 80.
const RUNG: i32 = 24;

/// Below this step, errors cost so much more than bits that nothing changes any more.
const LEAST_STEP: i32 = -13 * RUNG / 2;

/// The share of a size limit that a pass steers for.
const STEERED_FILL: f64 = 0.98;

/// A probe may forecast so many times the size that a pass has.
const MOST_OVERESTIMATE: u64 = 3;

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

fn rounded(step: i32, unit: i32) -> i32 {
    (step + unit / 2).div_euclid(unit) * unit
}

/// The highest step for a mean `loss`. A file in which little changes never loses so much, and must not go to ruin for it.
fn most_step(loss: f32) -> i32 {
    step_of(corrected(Tuning::get().most_lambda, TUNED_LOSS, loss.max(1.0))).max(-5 * RUNG / 2)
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

    fn pass(&self, analyser: Analyser, start: Start, budget: u64) -> Result<Option<Pass>> {
        let share = PASS_SHARE * (1.0 - PASS_SHARE).powi(self.passes.replace(self.passes.get() + 1));
        self.context.pass(analyser, start, budget, self.context.monitor.part(share))
    }

    /// A pass that loses little but colours.
    pub(crate) fn plainly(&self) -> Result<Option<Pass>> {
        let Tuning { colours_lambda, colours_lambda_power, .. } = *Tuning::get();
        let colours = if let Basis::Colours(colours) = self.basis { f32::from(colours) } else { 256.0 };
        let lambda = colours_lambda * (256.0 / colours).powf(colours_lambda_power);
        let bound = bound_for(loss_allowing(step_of(lambda)));
        let goal = Goal { steering: Steering::Nothing, ceiling: f32::MAX, lambdas: [lambda; 2] };
        let start = Start { lambda, knee: lambda, basis: self.basis, bound, goal, factors: &[] };
        self.pass(Analyser::new(&self.context)?, start, u64::MAX)
    }

    /// The step at which such pictures usually have quality 80.
    fn usual_step(&self) -> i32 {
        let tuning = Tuning::get();
        let statistics = self.context.statistics;
        step_of(if statistics.pictures == 1 || statistics.starts_in_full_colour {
            tuning.usual_lambda
        } else if statistics.is_flat() {
            tuning.drawn_lambda
        } else {
            tuning.palette_lambda
        })
    }

    /// The pass that serves `target` best, and loses little more than `most_loss`. `None` if it would be well above
    /// `budget` bytes.
    pub(crate) fn solve(&self, target: Target, most_loss: f32, budget: u64) -> Result<Option<Pass>> {
        let (mut first, mut steering) = match target {
            Target::Loss { points, .. } => (
                self.usual_step() + most_step(points),
                Steering::MeanLoss(points * (1.0 - self.context.preset.headroom)),
            ),
            Target::Bytes { limit, .. } => (self.usual_step(), Steering::Bytes((STEERED_FILL * limit as f64) as u64)),
        };
        let mut analyser = Analyser::new(&self.context)?;
        // Flat pictures reach the end of their curve sooner.
        let highest = most_step(most_loss) + if self.context.statistics.is_flat() { 0 } else { RUNG / 2 };
        let mut probes = Solver::new(curve(highest), exactly(target));
        if self.context.statistics.pictures == 1 {
            steering = Steering::Nothing;
        }
        // Probes stand on whole rungs, so that all requests that are out of reach learn the same.
        let mut rungs = BTreeMap::new();
        probes.solve(first, |step, _| {
            let step = rounded(step, RUNG);
            if steering == Steering::Nothing || rungs.contains_key(&step) {
                return Ok(None);
            }
            let foreseen = if let Steering::MeanLoss(mean) = steering { mean } else { loss_allowing(step) };
            let probe =
                self.context.probe(&mut analyser, lambda_of(step), self.basis, bound_for(foreseen.min(most_loss)))?;
            if !probe.is_typical && matches!(steering, Steering::Bytes(_)) {
                steering = Steering::Nothing;
            }
            rungs.insert(step, probe);
            Ok::<_, Error>(Some((
                Trial { step, bytes: probe.bytes, score: probe.score, knee: rounded(step_of(probe.knee), RUNG / 4) },
                (),
            )))
        })?;
        if let Some(estimate) = probes.estimate().filter(|_| steering != Steering::Nothing) {
            // A forecast of bytes is too rough to be followed into the flat end.
            first = if matches!(steering, Steering::Bytes(_)) { estimate.min(RUNG / 2) } else { estimate };
        }

        if probes.best().is_some_and(|probe| probe.step >= first && probe.bytes / MOST_OVERESTIMATE > budget) {
            return Ok(None);
        }

        let probe_near = |step: i32| rungs.iter().min_by_key(|(rung, _)| rung.abs_diff(step)).map(|(_, probe)| probe);
        let mut factors = Vec::from_iter(probe_near(first).map(|probe| probe.factor));
        let mut analyser = Some(analyser);
        // The points by which the ceiling is lowered, since earlier passes had a frame that fell too low.
        let mut lowering = 0.0;
        Solver::new(curve(highest), target).solve(first, |step, solver| {
            // A better pass would be larger still.
            if solver.best().is_some_and(|best| best.bytes > budget && step < best.step) {
                return Ok(None);
            }
            let (foreseen, steps) = match steering {
                Steering::MeanLoss(mean) => (mean, [LEAST_STEP, highest]),
                _ => {
                    let foreseen = solver.loss_at(step).or(probes.loss_at(step)).unwrap_or(0.0);
                    (foreseen.max(loss_allowing(step)), [step - RUNG / 2, step + RUNG / 2])
                }
            };
            let ceiling = (foreseen + CEILING - lowering).max(0.8 * foreseen);
            let start = Start {
                lambda: lambda_of(step),
                knee: lambda_of(if solver.best().is_some() { solver.knee() } else { probes.knee() }),
                basis: probe_near(step).map_or(self.basis, |probe| probe.basis),
                bound: bound_for(foreseen.min(most_loss)),
                goal: Goal { steering, ceiling, lambdas: steps.map(lambda_of) },
                factors: &factors,
            };
            let analyser = analyser.take().map_or_else(|| Analyser::new(&self.context), Ok)?;
            let Some(pass) = self.pass(analyser, start, budget)? else {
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
            Ok(Some((
                Trial { step, bytes: pass.size(), score: pass.score, knee: rounded(step_of(pass.knee), RUNG / 4) },
                pass,
            )))
        })
    }
}

/// The curve of lambda, up to the `highest` step.
fn curve(highest: i32) -> Curve {
    let per_step = 3f32.ln() / RUNG as f32;
    Curve {
        steps: LEAST_STEP..=highest,
        last_steep: RUNG / 4,
        rung: RUNG,
        loss_slope: Tuning::get().lambda_loss_power * per_step,
        bytes_slope: Tuning::get().lambda_bytes_power * per_step,
    }
}

fn bound_for(loss: f32) -> Bound {
    Bound::for_quality(100.0 - loss.min(99.0))
}

/// `target` without its margins.
fn exactly(target: Target) -> Target {
    match target {
        Target::Loss { points, .. } => Target::Loss { points, shortfall: 0.0, surplus: 0.0 },
        Target::Bytes { limit, .. } => Target::Bytes { limit: (STEERED_FILL * limit as f64) as u64, fill: 1.0 },
    }
}
