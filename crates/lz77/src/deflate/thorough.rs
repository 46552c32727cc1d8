//! The optimal levels: parse, cut into blocks, and parse each block again with its own costs.

use alloc::vec::Vec;
use core::ops::Range;

use super::block::{Blocks, Codes, Position};
use super::histogram::Histogram;
use super::model::Model;
use super::split::split;
use crate::costs::BIT;
use crate::finder::Ladder;
use crate::parse::matches::Matches;
use crate::parse::optimal::PathFinder;
use crate::token::Sequence;
use crate::watch::{Cancelled, Watch};
use crate::{Costs, Limits, Match, Raster};

/// Bytes that share their costs in the first parse.
const FIRST_STEP: usize = 16 << 10;

/// Where matches earn nothing, the finder dozes for this many bytes, or until a long one turns up.
const DOZE: usize = 15 * FIRST_STEP;

/// A match that spares literals of this cost does not turn up by chance.
const NO_CHANCE: u32 = 32 * BIT;

/// A parse that gains one part in this many is followed by another. One that gains a part in the second many
/// is followed by one with whole bits.
const UNSETTLED: u64 = 80;
const NOT_QUITE_SETTLED: u64 = 160;

/// A first parse, whose costs are guessed, is about this much larger than a settled one.
const GUESSING_LOSS: f32 = 1.01;

pub(crate) struct Thorough {
    /// The most parses of a block, beyond its first, with each kind of costs.
    rounds: usize,
    ladder: Ladder,
    matches: Matches,
    paths: PathFinder,
}

/// A block's parse, and its size.
struct Parsed {
    sequences: Vec<Sequence>,
    histogram: Histogram,
    codes: Codes,
}

impl Thorough {
    pub(crate) fn new(rounds: usize) -> Self {
        Self { rounds, ladder: Ladder::new(), matches: Matches::default(), paths: PathFinder::default() }
    }

    pub(crate) fn set_raster(&mut self, raster: Option<Raster>) {
        self.ladder.set_raster(raster);
    }

    /// Writes `data[start..]` as blocks. The bytes before are history.
    pub(crate) fn compress(
        &mut self,
        data: &[u8],
        start: usize,
        blocks: &mut Blocks,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        let sequences = self.first_parse(data, start, watch)?;
        let mut from = start;
        for (end, histogram) in split(&data[start..], &sequences) {
            let range = from..start + end;
            let parsed = self.settle(data, &range, &histogram, watch)?;
            from = range.end;
            let position = if from == data.len() { Position::Last } else { Position::Inner };
            blocks.write(&data[range], &parsed.sequences, &parsed.codes.tuned(&parsed.histogram), position);
        }
        Ok(())
    }

    /// Finds the matches, and makes a parse by guessed costs to cut the blocks by.
    fn first_parse(&mut self, data: &[u8], start: usize, watch: &mut Watch) -> Result<Vec<Sequence>, Cancelled> {
        let mut sequences = Vec::new();
        let mut model = Model::new();
        let mut doze_end = 0;
        self.ladder.reset(data, start);
        self.matches.restart(start, Limits::DEFLATE);
        for from in (start..data.len()).step_by(FIRST_STEP) {
            let range = from..data.len().min(from + FIRST_STEP);
            let first = sequences.len();
            model.look_at(&data[range.clone()]);
            self.ladder.watch_for((from < doze_end).then(|| (NO_CHANCE / model.literal_cost) as usize));
            self.matches.climb(&mut self.ladder, data, range.end);
            self.paths.cheapest(&self.matches, data, range.clone(), &model.costs, &mut sequences, watch)?;
            let histogram = Histogram::of(&data[from..], &sequences[first..]);
            model.learn(&histogram);
            if matches_may_pay(&data[range.clone()], &histogram) {
                doze_end = 0;
            } else if from >= doze_end {
                doze_end = range.end + DOZE;
            }
        }
        Ok(sequences)
    }

    /// Parses a block again and again, for as long as that pays. `first` has the symbols of its first parse.
    fn settle(
        &mut self,
        data: &[u8],
        range: &Range<usize>,
        first: &Histogram,
        watch: &mut Watch,
    ) -> Result<Parsed, Cancelled> {
        let first_bits = Codes::new(first).bits;
        let mut best = self.parse(data, range, &first.costs(), watch)?;
        if gains(first_bits, &best, UNSETTLED) {
            best = self.improve(data, range, best, |parsed| parsed.histogram.costs(), watch)?;
        }
        // Whole bits are what will be paid, but as a guide they stall early, so they come last.
        if gains(first_bits, &best, NOT_QUITE_SETTLED) {
            best = self.improve(data, range, best, |parsed| parsed.codes.costs(), watch)?;
        }
        Ok(best)
    }

    fn improve(
        &mut self,
        data: &[u8],
        range: &Range<usize>,
        mut best: Parsed,
        costs_of: fn(&Parsed) -> Costs,
        watch: &mut Watch,
    ) -> Result<Parsed, Cancelled> {
        for _ in 0..self.rounds {
            let next = self.parse(data, range, &costs_of(&best), watch)?;
            let is_worthwhile = gains(best.codes.bits, &next, UNSETTLED);
            if next.codes.bits < best.codes.bits {
                best = next;
            }
            if !is_worthwhile {
                break;
            }
        }
        Ok(best)
    }

    fn parse(
        &mut self,
        data: &[u8],
        range: &Range<usize>,
        costs: &Costs,
        watch: &mut Watch,
    ) -> Result<Parsed, Cancelled> {
        let mut sequences = Vec::new();
        self.paths.cheapest(&self.matches, data, range.clone(), costs, &mut sequences, watch)?;
        let histogram = Histogram::of(&data[range.start..], &sequences);
        Ok(Parsed { codes: Codes::new(&histogram), sequences, histogram })
    }
}

/// Whether `bytes`, whose first parse has the symbols `parsed`, may end up smaller than as literals.
fn matches_may_pay(bytes: &[u8], parsed: &Histogram) -> bool {
    let plain = Histogram::of(bytes, &[Sequence::new(bytes.len(), Match::default())]);
    let has_matches = parsed.literals() + bytes.len() / 1024 < bytes.len();
    has_matches && parsed.estimate() + (parsed.extra_bits() as f32) < GUESSING_LOSS * plain.estimate()
}

/// Whether `parsed` is below `bits` by more than one part in `parts`.
fn gains(bits: u64, parsed: &Parsed, parts: u64) -> bool {
    parsed.codes.bits + bits / parts < bits
}
