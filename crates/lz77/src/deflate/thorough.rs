//! The optimal levels: parse, cut into blocks, and parse each block again with its own costs.

use alloc::vec::Vec;
use core::ops::Range;

use super::Blocks;
use super::block::{Codes, Position};
use super::histogram::Histogram;
use super::model::Model;
use super::split::split;
use crate::Costs;
use crate::finder::MatchFinder;
use crate::parse::optimal::{Matches, PathFinder};
use crate::token::Sequence;

/// Bytes that share their costs in the first parse.
const FIRST_STEP: usize = 64 << 10;

/// Parsing again stops once it gains less than one part in this many.
const WORTHWHILE: u64 = 2048;

#[derive(Default)]
pub(crate) struct Workspace {
    matches: Matches,
    paths: PathFinder,
}

/// A block's parse, and its codes.
struct Parsed {
    sequences: Vec<Sequence>,
    histogram: Histogram,
    codes: Codes,
}

/// Writes `data[start..]` as blocks, each parsed up to `passes` times. The bytes before are history.
pub(crate) fn compress(
    finder: &mut impl MatchFinder,
    passes: usize,
    data: &[u8],
    start: usize,
    workspace: &mut Workspace,
    blocks: &mut Blocks,
) {
    finder.reset();
    finder.skip(data, 0..start);
    workspace.matches.collect(finder, data, start..data.len());
    let mut search = Search { data, workspace };

    let mut sequences = Vec::new();
    for from in (start..data.len()).step_by(FIRST_STEP) {
        let range = from..data.len().min(from + FIRST_STEP);
        let mut model = Model::new();
        model.look_at(&data[range.clone()]);
        sequences.append(&mut search.settle(&range, &model.costs, passes.min(2)).sequences);
    }
    let mut from = start;
    for (end, histogram) in split(&data[start..], &sequences) {
        let range = from..start + end;
        let settled = search.settle(&range, &histogram.costs(), passes);
        // Whole bits are what will be paid, but as a guide they stall early, so they come last.
        let parsed = search.improve(&range, settled, passes / 2, |parsed| parsed.codes.costs());
        from = range.end;
        let position = if from == data.len() { Position::Last } else { Position::Inner };
        blocks.write(&data[range], &parsed.sequences, &Codes::tuned(&parsed.histogram), position);
    }
}

struct Search<'a> {
    data: &'a [u8],
    workspace: &'a mut Workspace,
}

impl Search<'_> {
    fn parse(&mut self, range: &Range<usize>, costs: &Costs) -> Parsed {
        let mut sequences = Vec::new();
        self.workspace.paths.cheapest(&self.workspace.matches, self.data, range.clone(), costs, &mut sequences);
        let histogram = Histogram::of(&self.data[range.start..], &sequences);
        Parsed { codes: Codes::new(&histogram), sequences, histogram }
    }

    /// Parses with each parse's own statistics until that stops paying.
    fn settle(&mut self, range: &Range<usize>, costs: &Costs, passes: usize) -> Parsed {
        let first = self.parse(range, costs);
        self.improve(range, first, passes - 1, |parsed| parsed.histogram.costs())
    }

    fn improve(
        &mut self,
        range: &Range<usize>,
        mut best: Parsed,
        passes: usize,
        costs_of: fn(&Parsed) -> Costs,
    ) -> Parsed {
        for _ in 0..passes {
            let next = self.parse(range, &costs_of(&best));
            let is_worthwhile = next.codes.bits + best.codes.bits / WORTHWHILE < best.codes.bits;
            if next.codes.bits < best.codes.bits {
                best = next;
            }
            if !is_worthwhile {
                break;
            }
        }
        best
    }
}
