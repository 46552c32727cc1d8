//! Making passes until one has the quality that is asked for.

mod size;

use std::sync::atomic::{AtomicI32, Ordering};

use imgpack_core::Monitor;
use imgpack_gif::Result;

use crate::context::Context;
use crate::frame::Basis;
use crate::pass::{
    Batches, Goal, LAMBDA_POWER, LEAST_LAMBDA, MEAN_SHORTFALL, Pass, Start, WORST_SHORTFALL, corrected, reaches,
};
use crate::{Bound, Score};

/// The price at which a usual file loses `USUAL_LOSS` points, and the most that any may have for that.
/// Some files never lose so much, since all that changes in them is small, and that must not go to ruin.
const USUAL_LAMBDA: f32 = 2.5;
const MOST_LAMBDA: f32 = 40.0;
const USUAL_LOSS: f32 = 20.0;

/// The same for an animation that needs no new colours, and for one of those whose flat areas have nothing to lose.
const PALETTE_LAMBDA: f32 = 5.0;
const DRAWN_LAMBDA: f32 = 16.0;

/// The points below the quality at which a picture is encoded again.
const CEILING: f32 = 7.0;

/// A still is quick to encode again, and nothing steers it but that.
const STILL_SURPLUS: f32 = 1.0;
const MOST_PASSES: usize = 6;

/// Below this price, a pass that gains fewer points over the last shows that the colours allow no more.
const SPENT_LAMBDA: f32 = 0.1;
const WORTH_GAINING: f64 = 0.3;

/// The price for a quality that is out of reach: below it, more bytes gain a photograph nothing. A pass that has
/// less than this share of its loss is kept instead.
const SATURATED_LAMBDA: f32 = 0.04;
const CLEARLY_LESS_LOSS: f32 = 0.9;

/// A file that loses more points than this at that price lacks colours, and no price can give it those.
const HOPELESS_LOSS: f32 = 12.0;

/// A pass that misses the quality although its price fell by this factor may well lack colours.
const VAIN_FALL: f32 = 3.0;

/// An animation that is too good is encoded again only if its price can still rise by this factor.
const WORTH_RISING: f32 = 3.0;

/// A price that changes by a smaller share is not worth a pass.
const LEAST_STEP: f32 = 0.05;

/// The price for 256 colours alone: what a usual file has at a quality of 94. With fewer it rises by this
/// power, as their error does; otherwise dither would make the file larger.
const COLOURS_LAMBDA: f32 = 0.15;
const COLOURS_POWER: f32 = 1.6;

/// The share of the work that is left, which each pass is shown to be.
const PASS_SHARE: f64 = 0.85;

#[derive(Clone, Copy)]
pub(crate) struct RateControl<'a> {
    context: Context<'a>,
    basis: Basis,
    /// A pass at a fixed price has at least the bound of this mean loss.
    least_loss: f32,

    /// How many have been started.
    passes: &'a AtomicI32,
}

fn mean(pass: &Pass) -> f32 {
    pass.score.mean() as f32
}

/// The highest price for a mean `loss`.
fn most_lambda(loss: f32) -> f32 {
    corrected(MOST_LAMBDA, USUAL_LOSS, loss).max(LEAST_LAMBDA)
}

impl<'a> RateControl<'a> {
    pub(crate) fn new(context: Context<'a>, colours: Option<u16>, passes: &'a AtomicI32) -> Self {
        Self { context, basis: colours.map_or(Basis::Fresh, Basis::Colours), least_loss: 0.0, passes }
    }

    /// For a pass that starts now.
    fn next_monitor(&self) -> Monitor<'a> {
        let share = PASS_SHARE * (1.0 - PASS_SHARE).powi(self.passes.fetch_add(1, Ordering::Relaxed));
        self.context.monitor.part(share)
    }

    fn pass(&self, batches: Batches, start: Start, goal: Option<Goal>, factors: &[f32]) -> Result<Pass> {
        let pass = self.context.pass(batches, start, goal, factors, u64::MAX, self.next_monitor())?;
        Ok(pass.expect("no file passes that budget"))
    }

    /// A pass at a fixed price. Its bound is that of the best quality that allows the price.
    fn pass_at(&self, lambda: f32) -> Result<Pass> {
        let loss = USUAL_LOSS * (lambda / MOST_LAMBDA).powf(LAMBDA_POWER);
        let loss = loss.max(self.least_loss);
        let start = Start { lambda, factor: 0.0, basis: self.basis, bound: Bound::for_quality(100.0 - loss) };
        let mut batches = Batches::new(&self.context)?;
        let start = self.context.first_pass(&mut batches, start, None)?;
        self.pass(batches, start, None, &[])
    }

    /// The first guess at the price that loses `USUAL_LOSS` points. A good one saves a try.
    fn usual_lambda(&self) -> f32 {
        let statistics = self.context.statistics;
        if statistics.pictures == 1 || statistics.starts_in_full_colour {
            USUAL_LAMBDA
        } else if statistics.may_be_drawn() {
            DRAWN_LAMBDA
        } else {
            PALETTE_LAMBDA
        }
    }

    /// A pass that loses little but colours.
    pub(crate) fn plainly(&self) -> Result<Pass> {
        let Basis::Colours(colours) = self.basis else { return self.pass_at(COLOURS_LAMBDA) };
        self.pass_at(COLOURS_LAMBDA * (256.0 / f32::from(colours)).powf(COLOURS_POWER))
    }

    /// The smallest pass that reaches `quality`, or else the best. `None` if it would be well above `budget` bytes.
    pub(crate) fn at_quality(&self, quality: f32, budget: u64) -> Result<Option<Pass>> {
        let loss = 100.0 - quality;
        let is_film = self.context.statistics.pictures > 1;
        let aimed = if is_film { loss * (1.0 - self.context.preset.headroom) } else { loss };
        let goal = Goal { mean: aimed, ceiling: aimed + CEILING, most_lambda: most_lambda(loss) };
        let lambda = corrected(self.usual_lambda(), USUAL_LOSS, loss).max(LEAST_LAMBDA);
        let start = Start { lambda, factor: 0.0, basis: self.basis, bound: Bound::for_quality(quality) };
        let mut batches = Batches::new(&self.context)?;
        let mut start = self.context.first_pass(&mut batches, start, Some(goal))?;
        let is_hopeless = |saturated: &Pass| 100.0 - mean(saturated) > HOPELESS_LOSS.max(loss + MEAN_SHORTFALL);
        // Every quality that is out of reach gives this same file.
        let mut saturated = None;
        if is_film && start.lambda < SATURATED_LAMBDA && is_hopeless(saturated.insert(self.pass_at(SATURATED_LAMBDA)?))
        {
            return Ok(saturated);
        }
        let first = self.context.pass(batches, start, Some(goal), &[], budget, self.next_monitor())?;
        let Some(mut best) = first else { return Ok(None) };
        let fell_in_vain = mean(&best) < quality - MEAN_SHORTFALL && best.lambda < start.lambda / VAIN_FALL;
        if is_film
            && fell_in_vain
            && best.size() <= budget
            && saturated.is_none()
            && is_hopeless(saturated.insert(self.pass_at(SATURATED_LAMBDA)?))
        {
            return Ok(saturated);
        }
        let mut factors = best.factors.clone();
        let mut last = Summary::of(&best);
        let mut power = LAMBDA_POWER;
        let mut search = Search { goal, deep_ceiling: None };
        for passes in 1..MOST_PASSES {
            let Some(lambda) = self.next_lambda(last, power, passes, quality, &mut search) else { break };
            start = Start { lambda, factor: factors.first().copied().unwrap_or(0.0), ..start };
            let pass = self.pass(Batches::new(&self.context)?, start, Some(search.goal), &factors)?;
            let moved = (pass.score.mean() - last.score.mean()).abs().max(pass.score.worst() - last.score.worst());
            factors.clone_from(&pass.factors);
            let is_exhausted = moved < WORTH_GAINING && (reaches(pass.score, quality) || pass.lambda < SPENT_LAMBDA);
            power = last.power_to(Summary::of(&pass));
            last = Summary::of(&pass);
            if is_better(&pass, &best, quality) {
                best = pass;
            }
            if is_exhausted {
                break;
            }
        }
        if mean(&best) >= quality - MEAN_SHORTFALL || best.size() > budget {
            return Ok(Some(best));
        }
        let saturated = saturated.map_or_else(|| self.pass_at(SATURATED_LAMBDA), Ok)?;
        let is_clearly_better = 100.0 - mean(&best) < CLEARLY_LESS_LOSS * (100.0 - mean(&saturated));
        Ok(Some(if is_clearly_better { best } else { saturated }))
    }

    /// The price for one more pass after so many `passes`, if one is worth making. It may lower the ceiling.
    /// The loss grows as the `power` of the price.
    fn next_lambda(&self, last: Summary, power: f32, passes: usize, quality: f32, search: &mut Search) -> Option<f32> {
        let Search { goal, deep_ceiling } = search;
        let Context { statistics, preset, animation, .. } = self.context;
        let is_still = statistics.pictures == 1;
        let mean = last.score.mean() as f32;
        let lambda = (last.lambda * (goal.mean / (100.0 - mean).max(0.01)).powf(1.0 / power))
            .min(goal.most_lambda)
            .max(LEAST_LAMBDA);
        let step = lambda / last.lambda;
        if reaches(last.score, quality) {
            let is_too_good =
                mean > quality + if is_still { STILL_SURPLUS.min(preset.surplus) } else { preset.surplus };
            if let Some(deep) = deep_ceiling.filter(|deep| is_too_good && deep - goal.ceiling > 2.0) {
                goal.ceiling = goal.ceiling.midpoint(deep);
                return Some(lambda);
            }
            let can_rise_far = passes <= 2 && goal.most_lambda > WORTH_RISING * last.lambda;
            let has_room = can_rise_far || (is_still && step > 1.0 + LEAST_STEP);
            let is_too_low = is_still && mean < quality - STILL_SURPLUS / 2.0 && step < 1.0 - LEAST_STEP;
            return (is_too_good && has_room || is_too_low).then_some(lambda);
        }
        // A better pass would be larger still, and lose to the lossless file.
        if self.basis == Basis::Fresh && animation.source_len().is_some_and(|len| last.len > len) {
            return None;
        }
        if mean < quality - MEAN_SHORTFALL {
            if !is_still {
                // Or steering would bring the price back up, and miss again.
                goal.most_lambda = (last.lambda * step.sqrt()).max(LEAST_LAMBDA);
            }
            return (step < 1.0 - LEAST_STEP).then_some(lambda);
        }
        let too_deep = quality - WORST_SHORTFALL - last.score.worst() as f32;
        *deep_ceiling = Some(goal.ceiling);
        goal.ceiling = (goal.ceiling - too_deep - 1.0).max(0.8 * goal.mean);
        Some(lambda.min(last.lambda))
    }
}

/// What the passes so far have made of the goal.
struct Search {
    goal: Goal,
    /// The last ceiling under which the worst moment fell too low.
    deep_ceiling: Option<f32>,
}

/// What is remembered of a pass.
#[derive(Clone, Copy)]
struct Summary {
    len: u64,
    score: Score,
    lambda: f32,
}

impl Summary {
    /// The power of the price by which the loss grows between two passes, within reason.
    fn power_to(self, other: Self) -> f32 {
        let loss = |trial: Self| (100.0 - trial.score.mean() as f32).max(0.1);
        let power = (loss(other) / loss(self)).ln() / (other.lambda / self.lambda).ln();
        if power.is_finite() { power.clamp(0.25, 1.5) } else { LAMBDA_POWER }
    }

    fn of(pass: &Pass) -> Self {
        Self { len: pass.size(), score: pass.score, lambda: pass.lambda }
    }
}

fn is_better(pass: &Pass, best: &Pass, quality: f32) -> bool {
    let is_on_target = |pass: &Pass| (-STILL_SURPLUS / 2.0..=STILL_SURPLUS).contains(&(mean(pass) - quality));
    match (reaches(pass.score, quality), reaches(best.score, quality)) {
        (true, true) if is_on_target(pass) != is_on_target(best) => is_on_target(pass),
        (true, true) => pass.size() < best.size(),
        (false, false) => {
            pass.score.mean() + pass.score.worst() > best.score.mean() + best.score.worst() + WORTH_GAINING
        }
        (does, _) => does,
    }
}
