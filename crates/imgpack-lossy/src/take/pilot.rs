//! Trying the first few pictures, to find the price and the basis that a take starts with.

use imgpack_gif::Error;

use super::gauge::{Course, LEAST_LAMBDA, corrected, strain};
use super::{Start, Studio};
use crate::paint::{Basis, Painter, Setting};
use crate::score::Moment;
use crate::sight::Analyst;

/// One picture in this many is tried, within these limits.
const ONE_IN: usize = 12;
const LEAST_PICTURES: usize = 2;
const MOST_PICTURES: usize = 4;

/// A price that a try finds to be within this factor needs no further try.
const NEAR_ENOUGH: f32 = 2.5;
const MOST_TRIES: usize = 3;

impl Studio<'_> {
    /// `start`, improved. Without a `course`, its price stays.
    pub(crate) fn pilot(&self, mut start: Start, course: Option<Course>) -> Result<Start, Error> {
        let whole = self.footage.whole();
        let has_choice = start.basis == Basis::Fresh && self.footage.source_len().is_some();
        if self.census.pictures == 1 || course.is_none() && !has_choice {
            return Ok(start);
        }
        let count = (self.census.pictures / ONE_IN).clamp(LEAST_PICTURES, MOST_PICTURES);
        let mut analyst =
            Analyst::new(self.footage.play()?, self.census, whole, self.labour.horizon, self.taste, start.bound);
        let targets = (0..count).map_while(|_| analyst.next(start.lambda).transpose());
        let targets = targets.collect::<Result<Vec<_>, _>>()?;
        drop(analyst);

        let basis = if has_choice { Basis::Either } else { start.basis };
        for _ in 0..MOST_TRIES {
            let setting = Setting::new(self, basis, start.lambda, start.bound);
            let mut painter = Painter::new(&setting);
            let mut error = 0.0;
            for target in &targets {
                painter.aim(target);
                let proposal = painter.propose(target, start.lambda);
                error = proposal.error;
                painter.commit(proposal);
            }
            if has_choice {
                start.basis = if painter.own_lead > 0.0 { Basis::Own } else { Basis::Fresh };
            }
            let Some(course) = course else { break };

            let mut moment = Moment::default();
            moment.capture(painter.wanted(), painter.shown(), whole);
            let loss = moment.loss()?;
            start.factor = if error > 0.0 { loss / strain(error) } else { 0.0 };
            let tried = start.lambda;
            start.lambda = corrected(tried, loss, course.mean).min(course.most_lambda).max(LEAST_LAMBDA);
            if (start.lambda / tried).ln().abs() < NEAR_ENOUGH.ln() {
                break;
            }
        }
        Ok(start)
    }
}
