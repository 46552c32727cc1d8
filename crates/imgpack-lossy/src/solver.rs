//! The one search of rate control: which setting gives a quality, or a size.
//!
//! A setting is a whole number of steps, and a higher step loses more and takes fewer bytes. The logarithms of loss and of
//! bytes are nearly linear in the step, so a secant finds it in a few trials. Both ends of a real curve are flat: there,
//! bytes buy no score, or loss saves no bytes. The search stops short of that.

use std::ops::RangeInclusive;

use crate::Score;
use crate::tuning::Tuning;

/// The points by which the worst frame may fall short of the quality.
pub(crate) const WORST_SHORTFALL: f32 = 9.0;

const MOST_TRIALS: usize = 7;

/// The search ends when a trial so many steps past the best one is no better.
const STEEP_PATIENCE: i32 = 12;

/// What a search looks for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    /// The fewest bytes that lose so many `points` of 100. A result may lose `shortfall` more, or `surplus` fewer.
    Loss { points: f32, shortfall: f32, surplus: f32 },
    /// The least loss within a `limit`. A result that has this `fill` of the limit ends the search.
    Bytes { limit: u64, fill: f32 },
}

/// What one setting gave.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    /// The setting.
    pub(crate) step: i32,
    /// The size of the file.
    pub(crate) bytes: u64,
    /// How the file looks.
    pub(crate) score: Score,
    /// The step below which more bytes buy nothing, as far as this trial can tell.
    pub(crate) knee: i32,
}

/// What is assumed of a curve until trials have measured it.
#[derive(Clone, Debug)]
pub(crate) struct Curve {
    /// The steps that may be tried.
    pub(crate) steps: RangeInclusive<i32>,
    /// Above this step the curve may be flat, so a result is held against one that is a `rung` lower.
    pub(crate) last_steep: i32,
    pub(crate) rung: i32,
    /// By how much a step raises the logarithm of the loss.
    pub(crate) loss_slope: f32,
    /// By how much a step lowers the logarithm of the size.
    pub(crate) bytes_slope: f32,
}

impl Target {
    fn is_met_by(self, trial: Trial) -> bool {
        match self {
            Self::Loss { points, shortfall, surplus } => {
                // Flawless frames lift the mean. Once others are below the quality, they are not made to pay for that.
                let is_too_fine = trial.score.loss() < points - surplus && trial.score.worst_loss() < points;
                !is_too_fine
                    && trial.score.loss() <= points + shortfall
                    && trial.score.worst_loss() <= points + WORST_SHORTFALL
            }
            Self::Bytes { limit, fill } => trial.bytes <= limit && trial.bytes as f32 >= fill * limit as f32,
        }
    }

    /// How far `trial` is from the target, as a logarithm. Above 0 it calls for a higher step.
    fn miss(self, trial: Trial) -> f32 {
        match self {
            Self::Loss { points, .. } => {
                let miss = (points.max(0.1) / trial.score.loss().max(0.1)).ln();
                if trial.score.worst_loss() > points + WORST_SHORTFALL { miss.min(-0.05) } else { miss }
            }
            Self::Bytes { limit, fill } => (trial.bytes as f32 / (limit as f32 * fill.midpoint(1.0))).ln(),
        }
    }

    /// What `trial` costs the user, in units of the logarithm of its size. The cheapest trial wins.
    fn cost(self, trial: Trial) -> f32 {
        /// More than any file within the limit costs.
        const PAST_LIMIT: f32 = 1000.0;
        /// What it is worth to reach the quality, besides the points that this gains.
        const MISSED: f32 = 0.15;
        let Tuning { least_gain, least_saving, .. } = *Tuning::get();
        let (size, loss) = ((trial.bytes as f32).ln(), trial.score.loss());
        let worth = |loss: f32| (loss + 25.0).ln() / least_gain;
        match self {
            Self::Loss { points, shortfall, .. } => {
                let excess = (loss - shortfall).max(trial.score.worst_loss() - WORST_SHORTFALL) - points;
                let missing = if excess > 0.0 { MISSED + worth(points + excess) - worth(points) } else { 0.0 };
                size + missing + least_saving * loss
            }
            Self::Bytes { limit, .. } if trial.bytes > limit => PAST_LIMIT + size,
            Self::Bytes { .. } => size + worth(loss),
        }
    }
}

/// A search along one curve.
#[derive(Debug)]
pub(crate) struct Solver {
    curve: Curve,
    target: Target,
    /// In the order of their steps.
    trials: Vec<Trial>,
    /// The steps that were asked for. A trial that steers itself may end on another.
    asked: Vec<i32>,
}

impl Solver {
    /// A search that has made no trial yet.
    pub(crate) fn new(curve: Curve, target: Target) -> Self {
        Self { curve, target, trials: Vec::new(), asked: Vec::new() }
    }

    /// Has `attempt` try one step after another, from `first`, and gives what it made in the best trial.
    /// An attempt that gives `None` ends the search.
    pub(crate) fn solve<T, E>(
        &mut self,
        first: i32,
        mut attempt: impl FnMut(i32, &Self) -> Result<Option<(Trial, T)>, E>,
    ) -> Result<Option<T>, E> {
        let mut best = None;
        let mut next = Some(self.allowed(first));
        while let Some(step) = next
            && let Some((trial, made)) = attempt(step, self)?
        {
            if self.best().is_none_or(|best| self.target.cost(trial) < self.target.cost(best)) {
                best = Some(made);
            }
            self.asked.push(step);
            self.trials.insert(self.trials.partition_point(|other| other.step < trial.step), trial);
            let is_new = |step: &i32| !self.asked.contains(step) && self.asked.len() < MOST_TRIALS;
            next = [self.towards_target(), self.away_from_end(), self.before_end()].into_iter().flatten().find(is_new);
        }
        Ok(best)
    }

    /// The trial that serves the target best.
    pub(crate) fn best(&self) -> Option<Trial> {
        self.trials.iter().copied().min_by(|&a, &b| self.target.cost(a).total_cmp(&self.target.cost(b)))
    }

    /// The loss to expect at `step`, by the nearest trial.
    pub(crate) fn loss_at(&self, step: i32) -> Option<f32> {
        let nearest = self.trials.iter().min_by_key(|trial| trial.step.abs_diff(step))?;
        Some(nearest.score.loss() * (self.curve.loss_slope * (step - nearest.step) as f32).exp())
    }

    /// The step at which the trials so far put the target.
    pub(crate) fn estimate(&self) -> Option<i32> {
        let miss = |trial: &Trial| self.target.miss(*trial);
        if let Some([low, high]) = self.trials.array_windows().find(|[low, high]| miss(low) > 0.0 && miss(high) <= 0.0)
        {
            // Keeping clear of both ends makes the interval shrink, however bent the curve is.
            let share = (miss(low) / (miss(low) - miss(high))).clamp(0.15, 0.85);
            return Some(self.allowed(low.step + (share * (high.step - low.step) as f32).round() as i32));
        }
        let last = self.outermost()?;
        let prior = if let Target::Loss { .. } = self.target { self.curve.loss_slope } else { self.curve.bytes_slope };
        let before = self.trials.iter().filter(|trial| trial.step != last.step);
        let before = before.min_by_key(|trial| trial.step.abs_diff(last.step));
        let measured = before.map(|before| (miss(before) - miss(&last)) / (last.step - before.step) as f32);
        let steps = miss(&last) / measured.unwrap_or(prior).clamp(0.3 * prior, 2.5 * prior);
        Some(self.allowed(last.step + (steps.abs().max(1.0).copysign(steps)).round() as i32))
    }

    /// The trial that has gone furthest towards the target, unless there are trials on both sides of that.
    fn outermost(&self) -> Option<Trial> {
        let (&lowest, &highest) = (self.trials.first()?, self.trials.last()?);
        let is_too_fine = |trial: &Trial| self.target.miss(*trial) > 0.0;
        let is_bracketed = self.trials.array_windows().any(|[low, high]| is_too_fine(low) && !is_too_fine(high));
        (!is_bracketed).then_some(if is_too_fine(&highest) && is_too_fine(&self.best()?) { highest } else { lowest })
    }

    /// The lowest step that is worth its bytes, by the trial that is nearest to it.
    pub(crate) fn knee(&self) -> i32 {
        let nearest = self.trials.iter().min_by_key(|trial| trial.step.abs_diff(trial.knee));
        nearest.map_or(i32::MIN, |trial| trial.knee).max(*self.curve.steps.start())
    }

    fn allowed(&self, step: i32) -> i32 {
        step.max(self.knee()).min(*self.curve.steps.end())
    }

    fn towards_target(&self) -> Option<i32> {
        let is_near = |a: i32, b: i32| 3 * (a - b).abs() <= self.curve.rung;
        let is_met = |trial: &Trial| self.target.is_met_by(*trial) && is_near(trial.step.min(self.knee()), self.knee());
        let step = self.estimate().filter(|_| !self.trials.iter().any(is_met))?;
        // A trial that steered itself away from its step may lead back to it.
        let is_untried = self.asked.contains(&step) && self.trials.iter().all(|trial| trial.step != step);
        let step = if is_untried && self.target.miss(self.best()?) < 0.0 { self.allowed(step - 1) } else { step };
        let Some(last) = self.outermost() else { return Some(step) };
        // Sizes waver, so short strides could use up all trials just above the limit.
        let is_past_limit = matches!(self.target, Target::Bytes { limit, .. } if self.best()?.bytes > limit);
        let least_stride = 1 << (self.trials.len() - 1);
        if is_past_limit {
            // Nothing fits yet, so the search goes on, also past a step that a trial has steered away from.
            let step = (step.max(last.step + least_stride)..).find(|step| !self.asked.contains(step))?;
            return Some(self.allowed(step));
        }
        let is_at_knee = step == self.knee() && self.trials.iter().any(|trial| is_near(trial.step, step));
        // Where the curve is steep, one trial that is no better may be chance.
        let patience = if last.step <= self.curve.last_steep { STEEP_PATIENCE } else { self.curve.rung / 2 };
        let has_stopped_paying = (last.step - self.best()?.step).abs() >= patience.max(1);
        let saves_little = match self.target {
            Target::Loss { surplus, .. } => {
                (0.0..0.04 * surplus).contains(&(self.curve.bytes_slope * (step - last.step) as f32))
            }
            Target::Bytes { .. } => false,
        };
        (!is_at_knee && !has_stopped_paying && !saves_little).then_some(step)
    }

    /// The next lower rung, if the best trial may lie on the flat end and nothing near it says otherwise.
    fn away_from_end(&self) -> Option<i32> {
        let Curve { rung, last_steep, .. } = self.curve;
        let best = self.best().filter(|best| best.step > last_steep)?;
        let is_near = |trial: &Trial| (rung / 2..=3 * rung / 2).contains(&(best.step - trial.step));
        (!self.trials.iter().any(is_near)).then(|| self.allowed((best.step - rung / 2).div_euclid(rung) * rung))
    }

    /// The step halfway to the next higher trial, if that still falls short of the target and lies on the flat end.
    fn before_end(&self) -> Option<i32> {
        let best = self.best()?;
        let next = *self.trials.iter().find(|trial| trial.step > best.step)?;
        let has_room = next.step - best.step >= self.curve.rung && self.target.miss(next) > 0.0;
        (has_room && next.bytes < best.bytes).then_some(best.step.midpoint(next.step))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CURVE: Curve = Curve { steps: -120..=120, last_steep: 40, rung: 24, loss_slope: 0.02, bytes_slope: 0.016 };

    fn quality(quality: f32) -> Target {
        Target::Loss { points: 100.0 - quality, shortfall: 0.5, surplus: 1.0 }
    }

    fn size(limit: u64) -> Target {
        Target::Bytes { limit, fill: 0.94 }
    }

    /// The best trial on a made-up curve of bytes and loss, and how many trials it took.
    fn solve(target: Target, curve: impl Fn(f32) -> [f32; 2]) -> (Trial, usize) {
        let mut solver = Solver::new(CURVE, target);
        let best = solver.solve(0, |step, _| {
            let [bytes, loss] = curve(step as f32);
            let trial = Trial { step, bytes: bytes as u64, score: Score::new(100.0 - loss, 100.0 - loss), knee: -48 };
            Ok::<_, ()>(Some((trial, trial)))
        });
        (best.unwrap().unwrap(), solver.trials.len())
    }

    #[test]
    fn a_quality_and_a_size_name_the_same_point_whatever_the_slopes_are() {
        for steepness in [0.6, 1.0, 1.8] {
            let curve = |step: f32| [1e5 * (-0.016 * steepness * step).exp(), 20.0 * (0.02 * steepness * step).exp()];
            for wanted in [70.0, 86.0] {
                let (by_quality, trials) = solve(quality(wanted), curve);
                assert!(quality(wanted).is_met_by(by_quality) && trials <= 4, "{by_quality:?} in {trials}");
                let (by_size, trials) = solve(size(by_quality.bytes * 103 / 100), curve);
                assert!(by_size.step.abs_diff(by_quality.step) <= 3 && trials <= 4, "{by_size:?} in {trials}");
            }
        }
    }

    #[test]
    fn all_requests_past_a_flat_end_get_one_file() {
        let curve = |step: f32| [1e5 * (-0.016 * step.min(48.0)).exp(), 20.0 * (0.02 * step.max(-48.0)).exp()];
        for target in [quality(95.0), quality(99.0), size(300_000), size(9_000_000)] {
            assert_eq!(solve(target, curve).0.step, -48, "{target:?}");
        }
        for target in [quality(30.0), quality(1.0), size(47_000)] {
            assert!(solve(target, curve).0.step.abs_diff(48) <= 1, "{target:?}");
        }
    }

    #[test]
    fn a_flawless_title_does_not_lower_the_clip_behind_it() {
        let mut solver = Solver::new(CURVE, quality(80.0));
        let best = solver.solve(0, |step, _| {
            let loss = 21.0 * (0.02 * step as f32).exp();
            let score = Score::new(100.0 - loss / 2.0, 100.0 - loss);
            Ok::<_, ()>(Some((Trial { step, bytes: (1e5 / loss) as u64, score, knee: -48 }, step)))
        });
        assert_eq!((best, solver.trials.len()), (Ok(Some(0)), 1));
    }

    #[test]
    fn a_size_that_lingers_just_above_its_limit_is_brought_within_it() {
        let ledge = |step: f32| [if step < 25.0 { 60_100.0 - step } else { 58_000.0 }, 20.0 + 0.1 * step];
        assert_eq!(solve(size(60_000), ledge).0.bytes, 58_000);
    }

    #[test]
    fn a_trial_that_steers_itself_past_the_limit_does_not_end_the_search() {
        let bytes_at = |step: i32| (1e5 * (-0.016 * step as f32).exp()) as u64;
        for limit in (95_000..110_000).step_by(500) {
            let best = Solver::new(CURVE, size(limit)).solve(0, |step, solver| {
                let step = if solver.trials.is_empty() { step - 15 } else { step };
                let trial = Trial { step, bytes: bytes_at(step), score: Score::new(80.0, 80.0), knee: -48 };
                Ok::<_, ()>(Some((trial, trial.bytes)))
            });
            assert!(best.unwrap().unwrap() <= limit, "{limit}");
        }
    }

    #[test]
    fn a_size_that_jumps_or_wavers_stays_within_its_limit() {
        let jump = |step: f32| [if step < 17.0 { 9e4 } else { 4e4 } - 50.0 * step, 20.0 + step.max(0.0)];
        assert!((17..21).contains(&solve(size(60_000), jump).0.step));
        let wavering = |step: f32| [1e5 * (0.04 * step.sin() - 0.016 * step).exp(), 20.0 * (0.02 * step).exp()];
        for limit in (55_000..170_000).step_by(5_000) {
            assert!((limit * 9 / 10..=limit).contains(&solve(size(limit), wavering).0.bytes), "{limit}");
        }
    }
}
