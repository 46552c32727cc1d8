//! Making passes until one is just within a size.

use imgpack_gif::Result;

use super::{RateControl, Summary, mean, most_lambda};
use crate::frame::Basis;
use crate::pass::{LEAST_LAMBDA, MEAN_SHORTFALL, Pass};

/// The size falls as about this power of the price, and as none outside this range.
const USUAL_POWER: f32 = -0.35;
const POWERS: [f32; 2] = [-1.0, -0.03];

/// The share of the limit that is aimed at, the least that ends the search, and the least that is promised.
const AIM: f32 = 0.975;
const ENOUGH: f32 = 0.94;
const PROMISED: f32 = 0.9;
const MOST_PASSES: usize = 9;

/// A new price keeps this share of the interval between it and either end, so that the interval shrinks.
const CLEARANCE: f32 = 0.15;

/// Within this factor of the highest price, the size may be flat. It is left in so many steps of this factor.
const FLAT_RANGE: f32 = 4.0;
const MOST_DESCENTS: usize = 6;
const DESCENT: f32 = 1.5;

impl RateControl<'_> {
    /// The best pass within `limit` bytes, or else the smallest. None loses much more than `floor` allows.
    pub(crate) fn within(&self, limit: u64, floor: f32) -> Result<Pass> {
        let mut best = self.fit(limit, floor)?;
        // The size can jump over the limit where the source's frames are given up, or the bound lets go of a dither.
        let falls_short = (best.size() as f32) < PROMISED * limit as f32;
        if falls_short && best.size() <= limit && best.lambda > super::USUAL_LAMBDA / 10.0 {
            let basis = if self.basis == Basis::Fresh { Basis::AllFresh } else { self.basis };
            let free = Self { basis, least_loss: 100.0 - floor.max(1.0), ..*self };
            best = better_fit(best, free.fit(limit, floor)?, limit);
        }
        Ok(best)
    }

    fn fit(&self, limit: u64, floor: f32) -> Result<Pass> {
        let most = most_lambda(100.0 - floor);
        let mut best = self.pass_at(super::USUAL_LAMBDA.min(most))?;
        let mut last = Summary::of(&best);
        let mut power = USUAL_POWER;
        // The highest price that has been too low, and the lowest that has been enough.
        let mut too_low = None;
        let mut enough = None;
        for _ in 1..MOST_PASSES {
            let share = last.len as f32 / limit as f32;
            let fits = last.len <= limit;
            let is_below_floor = (last.score.mean() as f32) < floor - MEAN_SHORTFALL;
            if fits && share >= ENOUGH || !fits && is_below_floor && enough.is_none() {
                break;
            }
            *(if fits { &mut enough } else { &mut too_low }) = Some(last.lambda);
            let mut lambda = (last.lambda * (AIM / share).powf(1.0 / power)).max(LEAST_LAMBDA).min(most);
            if let (Some(low), Some(high)) = (too_low, enough) {
                let clearance = (high / low).powf(CLEARANCE);
                lambda = lambda.max(low * clearance).min(high / clearance);
            }
            if (lambda / last.lambda).ln().abs() < 0.01 {
                break;
            }
            let pass = self.pass_at(lambda)?;
            power =
                ((pass.size() as f32 / last.len as f32).ln() / (lambda / last.lambda).ln()).clamp(POWERS[0], POWERS[1]);
            last = Summary::of(&pass);
            best = better_fit(best, pass, limit);
        }
        if FLAT_RANGE * last.lambda > most { self.descend(best, last.lambda, limit) } else { Ok(best) }
    }

    /// Near the highest price the size hardly falls, and not steadily. So lower prices than `lambda` are tried,
    /// for as long as they come close to `best`.
    fn descend(&self, mut best: Pass, mut lambda: f32, limit: u64) -> Result<Pass> {
        for _ in 0..MOST_DESCENTS {
            lambda = (lambda / DESCENT).max(LEAST_LAMBDA);
            let pass = self.pass_at(lambda)?;
            let is_close = AIM * pass.size() as f32 <= limit.max(best.size()) as f32;
            best = better_fit(best, pass, limit);
            if !is_close {
                break;
            }
        }
        Ok(best)
    }
}

fn better_fit(old: Pass, new: Pass, limit: u64) -> Pass {
    let is_better = match (new.size() <= limit, old.size() <= limit) {
        (true, true) => mean(&new) >= mean(&old),
        (false, false) => new.size() < old.size(),
        (fits, _) => fits,
    };
    if is_better { new } else { old }
}
