//! Polishing one dictionary's parse by detours.
//!
//! A few phrases that are parsed another way change every later entry, for better or worse by chance.
//! So the parse is walked from its start, and at each step every detour is followed on to the end. One
//! that arrives with fewer codes becomes the parse.

use alloc::vec;
use alloc::vec::Vec;

use super::Symbols;
use super::coder::{Coder, Cursor, Strategy};
use crate::watch::Cancelled;

/// Each step parses to the end, so a dictionary with long phrases gets fewer: this many over its symbols.
const MOST_WALKED_SYMBOLS: usize = 3 << 20;
const LEAST_STEPS: usize = 8;

/// How much to try.
#[derive(Clone, Copy)]
pub(super) struct Detours {
    /// A parse is walked in up to about this many steps.
    pub(super) steps: usize,
    /// A detour is given up once it is more than this many codes behind.
    pub(super) slack: usize,
}

impl Detours {
    /// The codes of `symbols` in one dictionary, no more than `road` gives. A detour takes one of the
    /// `turns` of the road's strategy for a step, and then the road again.
    pub(super) fn polish(
        self,
        coder: &mut Coder,
        symbols: Symbols,
        road: &[Strategy],
        turns: impl Fn(Strategy) -> Vec<Strategy>,
    ) -> Result<Vec<u16>, Cancelled> {
        let mut best = Parse::default();
        coder.parse(symbols, road, |code, end| best.push(code, end))?;
        coder.rewind(0);
        let affordable_steps = (MOST_WALKED_SYMBOLS / symbols.len().max(1)).max(LEAST_STEPS);
        let phrases_per_step = best.len().div_ceil(self.steps.min(affordable_steps));
        let part_len = symbols.len().div_ceil(road.len());
        let mut walk = Walk { coder, symbols, road, slack: self.slack, best, trial: Parse::default() };
        let mut cursor = Cursor::START;
        while walk.may_gain() {
            cursor = walk.step(cursor, phrases_per_step, &turns(road[cursor.at / part_len]))?;
        }
        Ok(walk.best.codes)
    }
}

#[derive(Clone, Default)]
struct Parse {
    codes: Vec<u16>,
    /// The position after each.
    ends: Vec<usize>,
}

impl Parse {
    fn len(&self) -> usize {
        self.codes.len()
    }

    /// Says that the parse should go on.
    #[inline(always)]
    fn push(&mut self, code: u16, end: usize) -> bool {
        self.codes.push(code);
        self.ends.push(end);
        true
    }

    fn truncate(&mut self, len: usize) {
        self.codes.truncate(len);
        self.ends.truncate(len);
    }
}

struct Walk<'a, 'watch> {
    coder: &'a mut Coder<'watch>,
    symbols: Symbols<'a>,
    road: &'a [Strategy],
    slack: usize,
    best: Parse,
    /// Between steps, the phrases that are settled, and whose entries the coder has.
    trial: Parse,
}

impl Walk<'_, '_> {
    fn may_gain(&self) -> bool {
        // A parse that is taken up again has forgotten what it foresaw, and on rare occasions strays.
        let is_on_course = self.best.codes.starts_with(&self.trial.codes);
        is_on_course && self.trial.len() + 2 < self.best.len()
    }

    /// Settles about this many more `phrases`.
    fn step(&mut self, from: Cursor, phrases: usize, turns: &[Strategy]) -> Result<Cursor, Cancelled> {
        let settled = self.trial.len();
        let entries = self.coder.entries();
        let ahead = settled..self.best.len().min(settled + phrases);
        let until = self.best.ends[ahead.end - 1];
        let mut seen = vec![self.best.codes[ahead].to_vec()];
        let mut chosen = None;
        for &turn in turns {
            let cursor = self.take(&[turn], from, until)?;
            let detour = &self.trial.codes[settled..];
            if !seen.iter().any(|other| other == detour) {
                seen.push(detour.to_vec());
                if self.arrives_first(cursor)? {
                    self.best.clone_from(&self.trial);
                    chosen = Some(turn);
                }
            }
            self.trial.truncate(settled);
            self.coder.rewind(entries);
        }
        self.take(if chosen.is_some() { chosen.as_slice() } else { self.road }, from, until)
    }

    /// Parses the phrases that start from `from` to before `until`.
    fn take(&mut self, strategies: &[Strategy], from: Cursor, until: usize) -> Result<Cursor, Cancelled> {
        let emit = |code, end| self.trial.push(code, end);
        Ok(self.coder.resume(self.symbols, strategies, from, until, emit)?.unwrap_or(from))
    }

    /// Follows the road from `from`, and says whether that reaches the end with fewer codes than the best.
    fn arrives_first(&mut self, from: Cursor) -> Result<bool, Cancelled> {
        let Self { coder, symbols, road, slack, best, trial } = self;
        let emit = |code, end| {
            trial.push(code, end);
            let keeps_up = || trial.len().checked_sub(*slack + 1).is_none_or(|earlier| best.ends[earlier] <= end);
            trial.len() < best.len() && keeps_up()
        };
        let has_arrived = coder.resume(*symbols, road, from, symbols.len(), emit)?.is_some();
        Ok(has_arrived && trial.len() < best.len())
    }
}

#[cfg(test)]
mod tests {
    use super::super::coder::{Lookahead, Reading};
    use super::*;
    use crate::Dialect;
    use crate::watch::Watch;

    #[test]
    fn detours_beat_the_road_and_every_turn_taken_throughout() {
        let states = core::iter::successors(Some(1u32), |state| Some(state.wrapping_mul(1_664_525).wrapping_add(1)));
        let symbols: Vec<u8> = states.map(|state| (state >> 30) as u8).take(4000).collect();
        let strategy = |lookahead| Strategy { reading: Reading::First, lookahead };
        let road = strategy(Lookahead::GREEDY);
        let turns = [0, 1, 2].map(|gain| strategy(Lookahead { depth: 2, growing_gain: Some(gain) }));
        let coder = &mut Coder::new(Dialect::gif(2).unwrap(), Watch::new(&|| false));
        let mut codes_by = |road, turns: &[Strategy]| {
            let detours = Detours { steps: 100, slack: 4 };
            detours.polish(coder, Symbols::exactly(&symbols), &[road], |_| turns.to_vec()).unwrap().len()
        };
        let polished = codes_by(road, &turns);
        assert!(turns.into_iter().chain([road]).all(|plain| polished < codes_by(plain, &[])));
    }
}
