//! Making takes until one has the quality that is asked for.

mod size;

use std::sync::atomic::{AtomicI32, Ordering};

use imgpack_gif::{Error, Progress};
use lzw_variable::Effort;

use crate::loss::Polish;
use crate::paint::Basis;
use crate::sight::Taste;
use crate::take::{Course, LAMBDA_POWER, LEAST_LAMBDA, Start, Studio, Take, corrected};
use crate::{Bound, Score};

/// The price at which a usual file loses `USUAL_LOSS` points, and the most that any may take for that.
/// Some files never lose so much, since all that changes in them is small, and that must not go to ruin.
const USUAL_LAMBDA: f32 = 3.0;
const MOST_LAMBDA: f32 = 30.0;
const USUAL_LOSS: f32 = 20.0;

/// The points by which the mean and the worst moment may fall short of the quality.
const MEAN_SHORTFALL: f32 = 1.5;
const WORST_SHORTFALL: f32 = 9.0;

/// The points below the quality at which a picture is painted again.
const CEILING: f32 = 7.0;

/// A still is quick to take again, and nothing steers it but that.
const STILL_SURPLUS: f32 = 1.0;
const MOST_TAKES: usize = 6;

/// Below this price, a take that gains fewer points over the last shows that the colours allow no more.
const SPENT_LAMBDA: f32 = 0.1;
const WORTH_GAINING: f64 = 0.3;

/// An animation that is too good is taken again only if its price can still rise by this factor.
const WORTH_RISING: f32 = 3.0;

/// A price that changes by a smaller share is not worth a take.
const LEAST_STEP: f32 = 0.05;

/// The size falls as about this power of the loss.
const LOSS_POWER: f32 = 0.9;

/// The price for `--colors` alone: what a usual file has at a quality of 94.
const COLOURS_LAMBDA: f32 = 0.15;

/// The share of the work that is left, which each take is shown to be.
const TAKE_SHARE: f64 = 0.85;
const TASTING_SHARE: f64 = 0.2;

#[derive(Clone, Copy)]
pub(crate) struct Aimer<'a> {
    studio: Studio<'a>,
    basis: Basis,
    /// A take at a fixed price has at least the bound of this mean loss.
    least_loss: f32,
    progress: Progress<'a>,
    /// How many have been started.
    takes: &'a AtomicI32,
}

fn mean(take: &Take) -> f32 {
    take.score.mean() as f32
}

/// Whether `score` keeps the promise of `quality`.
pub(crate) fn reaches(score: Score, quality: f32) -> bool {
    score.mean() as f32 >= quality - MEAN_SHORTFALL && score.worst() as f32 >= quality - WORST_SHORTFALL
}

/// About what `take` would measure at exactly `quality`. A score well above that earns nothing.
fn size_at(take: &Take, quality: f32) -> f32 {
    let wanted = (100.0 - quality).max(1.0);
    let loss =
        (100.0 - mean(take)).max(wanted - MEAN_SHORTFALL).max(100.0 - take.score.worst() as f32 - WORST_SHORTFALL);
    take.size() as f32 * (loss.max(1.0) / wanted).powf(LOSS_POWER)
}

/// The highest price for a mean `loss`.
fn most_lambda(loss: f32) -> f32 {
    corrected(MOST_LAMBDA, USUAL_LOSS, loss).max(LEAST_LAMBDA)
}

impl<'a> Aimer<'a> {
    pub(crate) fn new(studio: Studio<'a>, colours: Option<u16>, progress: Progress<'a>, takes: &'a AtomicI32) -> Self {
        Self { studio, basis: colours.map_or(Basis::Fresh, Basis::Colours), least_loss: 0.0, progress, takes }
    }

    fn take(&self, start: Start, course: Option<Course>, factors: &[f32]) -> Result<Take, Error> {
        let first = if self.studio.labour.tries_tastes { TASTING_SHARE } else { TAKE_SHARE };
        let share = first * (1.0 - first).powi(self.takes.fetch_add(1, Ordering::Relaxed));
        let progress = self.progress;
        self.studio.take(start, course, factors, &|done| progress(done * share))
    }

    /// A take at a fixed price. Its bound is that of the best quality that allows the price.
    fn take_at(&self, lambda: f32) -> Result<Take, Error> {
        let loss = USUAL_LOSS * (lambda / MOST_LAMBDA).powf(LAMBDA_POWER);
        let loss = loss.max(self.least_loss);
        let start = Start { lambda, factor: 0.0, basis: self.basis, bound: Bound::for_quality(100.0 - loss) };
        self.take(self.studio.pilot(start, None)?, None, &[])
    }

    /// A take that loses little but colours.
    pub(crate) fn plainly(&self) -> Result<Take, Error> {
        self.take_at(COLOURS_LAMBDA)
    }

    /// The smallest take that reaches `quality`, or else the best.
    pub(crate) fn at_quality(&self, quality: f32) -> Result<Take, Error> {
        if !self.studio.labour.tries_tastes {
            return self.steer_to(quality, MOST_TAKES);
        }
        let (aimer, trial) = self.tasted(quality)?;
        let finished = aimer.steer_to(quality, MOST_TAKES)?;
        let is_trial_better = reaches(trial.score, quality) && size_at(&trial, quality) < size_at(&finished, quality);
        Ok(if is_trial_better { trial } else { finished })
    }

    /// The same with the taste that suits the file at `quality`, and the take that showed it. Each weight
    /// in turn is tried lower and higher.
    fn tasted(&self, quality: f32) -> Result<(Self, Take), Error> {
        let with = |taste| Self { studio: Studio { taste, ..self.studio }, ..*self };
        let trial = |taste| {
            let mut aimer = with(taste);
            aimer.studio.labour.search = Effort::Balanced;
            aimer.studio.labour.polish = Polish::None;
            aimer.steer_to(quality, if self.studio.census.pictures == 1 { MOST_TAKES } else { 1 })
        };
        let mut taste = Taste::USUAL;
        let mut best = trial(taste)?;
        for steps in Taste::STEPS {
            let tastes = steps.map(|step| step(taste));
            let (lower, higher) = rayon::join(|| trial(tastes[0]), || trial(tastes[1]));
            for (other, take) in tastes.into_iter().zip([lower?, higher?]) {
                if size_at(&take, quality) < size_at(&best, quality) {
                    taste = other;
                    best = take;
                }
            }
        }
        Ok((with(taste), best))
    }

    fn steer_to(&self, quality: f32, most_takes: usize) -> Result<Take, Error> {
        let loss = 100.0 - quality;
        let mut course = Course { mean: loss, ceiling: loss + CEILING, most_lambda: most_lambda(loss) };
        let lambda = corrected(USUAL_LAMBDA, USUAL_LOSS, loss).max(LEAST_LAMBDA);
        let start = Start { lambda, factor: 0.0, basis: self.basis, bound: Bound::for_quality(quality) };
        let mut start = self.studio.pilot(start, Some(course))?;
        let mut best = self.take(start, Some(course), &[])?;
        let mut factors = best.factors.clone();
        let mut last = Trial::of(&best);
        let mut power = LAMBDA_POWER;
        for takes in 1..most_takes {
            let Some(lambda) = self.retake(last, power, takes, quality, &mut course) else { break };
            start = Start { lambda, factor: factors.first().copied().unwrap_or(0.0), ..start };
            let take = self.take(start, Some(course), &factors)?;
            let moved = (take.score.mean() - last.score.mean()).abs().max(take.score.worst() - last.score.worst());
            factors.clone_from(&take.factors);
            let is_exhausted = moved < WORTH_GAINING && (reaches(take.score, quality) || take.lambda < SPENT_LAMBDA);
            power = last.power_to(Trial::of(&take));
            last = Trial::of(&take);
            if is_better(&take, &best, quality) {
                best = take;
            }
            if is_exhausted {
                break;
            }
        }
        Ok(best)
    }

    /// The price for one more take after so many `takes`, if one is worth making. It may lower the ceiling.
    /// The loss grows as the `power` of the price.
    fn retake(&self, last: Trial, power: f32, takes: usize, quality: f32, course: &mut Course) -> Option<f32> {
        let Studio { census, labour, footage, .. } = self.studio;
        let is_still = census.pictures == 1;
        let mean = last.score.mean() as f32;
        let lambda = (last.lambda * (course.mean / (100.0 - mean).max(0.01)).powf(1.0 / power))
            .min(course.most_lambda)
            .max(LEAST_LAMBDA);
        let step = lambda / last.lambda;
        if reaches(last.score, quality) {
            let is_too_good =
                mean > quality + if is_still { STILL_SURPLUS.min(labour.surplus) } else { labour.surplus };
            let can_rise_far = takes == 1 && course.most_lambda > WORTH_RISING * last.lambda;
            let has_room = can_rise_far || (is_still && step > 1.0 + LEAST_STEP);
            let is_too_low = is_still && mean < quality - STILL_SURPLUS / 2.0 && step < 1.0 - LEAST_STEP;
            return (is_too_good && has_room || is_too_low).then_some(lambda);
        }
        // A better take would be larger still, and lose to the lossless file.
        if self.basis == Basis::Fresh && footage.source_len().is_some_and(|len| last.len > len) {
            return None;
        }
        if mean < quality - MEAN_SHORTFALL {
            if !is_still {
                // Or steering would bring the price back up, and miss again.
                course.most_lambda = (last.lambda * step.sqrt()).max(LEAST_LAMBDA);
            }
            return (step < 1.0 - LEAST_STEP).then_some(lambda);
        }
        let too_deep = quality - WORST_SHORTFALL - last.score.worst() as f32;
        course.ceiling = (course.ceiling - too_deep - 1.0).max(0.8 * course.mean);
        Some(lambda.min(last.lambda))
    }
}

/// What is remembered of a take.
#[derive(Clone, Copy)]
struct Trial {
    len: u64,
    score: Score,
    lambda: f32,
}

impl Trial {
    /// The power of the price by which the loss grows between two takes, within reason.
    fn power_to(self, other: Self) -> f32 {
        let loss = |trial: Self| (100.0 - trial.score.mean() as f32).max(0.1);
        let power = (loss(other) / loss(self)).ln() / (other.lambda / self.lambda).ln();
        if power.is_finite() { power.clamp(0.25, 1.5) } else { LAMBDA_POWER }
    }

    fn of(take: &Take) -> Self {
        Self { len: take.size(), score: take.score, lambda: take.lambda }
    }
}

fn is_better(take: &Take, best: &Take, quality: f32) -> bool {
    let is_on_target = |take: &Take| (-STILL_SURPLUS / 2.0..=STILL_SURPLUS).contains(&(mean(take) - quality));
    match (reaches(take.score, quality), reaches(best.score, quality)) {
        (true, true) if is_on_target(take) != is_on_target(best) => is_on_target(take),
        (true, true) => take.size() < best.size(),
        (false, false) => {
            take.score.mean() + take.score.worst() > best.score.mean() + best.score.worst() + WORTH_GAINING
        }
        (does, _) => does,
    }
}
