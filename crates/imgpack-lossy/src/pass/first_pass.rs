//! Trying the first few pictures, to find the price and the basis that a pass starts with.

use imgpack_gif::Result;

use super::batches::Batches;
use super::measurement::{Goal, LEAST_LAMBDA, corrected, loss_index};
use crate::Bound;
use crate::context::Context;
use crate::frame::{Basis, FrameEncoder, Settings};
use crate::score::FramePair;

/// One picture in this many is tried, within these limits.
const ONE_IN: usize = 16;
const LEAST_PICTURES: usize = 2;
const MOST_PICTURES: usize = 4;

/// Fewer are tried if they would have more pixels than this.
const MOST_PIXELS: usize = 2 << 20;

/// A price that a try finds to be within this factor needs no further try.
const NEAR_ENOUGH: f32 = 3.0;
const MOST_TRIES: usize = 3;

/// How a pass begins.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// The error that a bit is worth.
    pub(crate) lambda: f32,
    /// The measurement's factor, or 0 if it is not known.
    pub(crate) factor: f32,
    pub(crate) basis: Basis,
    pub(crate) bound: Bound,
}

impl Context<'_> {
    /// `start`, improved. Without a `goal`, its price stays.
    pub(crate) fn first_pass(&self, batches: &mut Batches, mut start: Start, goal: Option<Goal>) -> Result<Start> {
        let whole = self.animation.whole();
        let has_choice = start.basis == Basis::Fresh && self.animation.source_len().is_some();
        if self.statistics.pictures == 1 || goal.is_none() && !has_choice {
            return Ok(start);
        }
        let count = (self.statistics.pictures / ONE_IN)
            .min(MOST_PIXELS / whole.pixels().max(1))
            .clamp(LEAST_PICTURES, MOST_PICTURES);
        let targets = batches.peek(count, start.lambda)?;
        let basis = if has_choice { Basis::Either } else { start.basis };
        for _ in 0..MOST_TRIES {
            let settings = Settings::new(self, basis, start.lambda, start.bound);
            let mut encoder = FrameEncoder::new(&settings);
            let mut error = 0.0;
            for target in targets {
                encoder.aim(&target.aim);
                let proposal = encoder.propose(target, start.lambda)?;
                error = proposal.error;
                encoder.commit(proposal);
            }
            if has_choice {
                start.basis = if encoder.own_lead > 0.0 { Basis::Own } else { Basis::Fresh };
            }
            let Some(goal) = goal else { break };

            let mut pair = FramePair::default();
            pair.capture(encoder.wanted(), encoder.shown(), whole);
            let loss = pair.loss(self.monitor)?;
            start.factor = if error > 0.0 { loss / loss_index(error) } else { 0.0 };
            let tried = start.lambda;
            start.lambda = corrected(tried, loss, goal.mean).min(goal.most_lambda).max(LEAST_LAMBDA);
            if (start.lambda / tried).ln().abs() < NEAR_ENOUGH.ln() {
                break;
            }
        }
        Ok(start)
    }
}
