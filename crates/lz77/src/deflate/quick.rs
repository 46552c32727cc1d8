//! The greedy and lazy levels: one pass, with blocks cut where the statistics change.

use alloc::vec::Vec;

use super::Blocks;
use super::block::{Codes, Position};
use super::histogram::Histogram;
use super::model::Model;
use crate::costs::BIT;
use crate::finder::{HashChains, Hinted, HintedAfter, MatchFinder, Paired};
use crate::parse::sequential::{Style, parse_range};
use crate::token::Sequence;

/// Bytes whose literals are priced together.
const LOOK_AHEAD: usize = 32 << 10;

/// What a short match from far away costs. Fewer literals than cost this are not worth hashing.
const FAR_MATCH_COST: u32 = 21 * BIT;

/// A finder that can be told how short a match is still worth finding.
pub(crate) trait Tunable: MatchFinder {
    fn set_shortest(&mut self, len: usize);
}

impl Tunable for HintedAfter {
    fn set_shortest(&mut self, len: usize) {
        self.0.inner.set_hashed_len(len.max(4));
    }
}

impl Tunable for Hinted<HashChains> {
    fn set_shortest(&mut self, len: usize) {
        self.inner.set_hashed_len(len);
        self.set_probed_len(len.saturating_sub(2));
    }
}

impl Tunable for Hinted<Paired> {
    fn set_shortest(&mut self, len: usize) {
        self.inner.long.set_hashed_len(len.max(4));
        self.set_probed_len(len.saturating_sub(2));
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    pub(crate) style: Style,
    /// Bytes parsed between two looks at the statistics. Half as many symbols make a slice, which
    /// joins the block so far or starts a new one.
    pub(crate) step: usize,
}

/// Part of a parse: where it starts in the input and in the sequences, and its symbols.
struct Span {
    start: usize,
    first_sequence: usize,
    histogram: Histogram,
}

/// Writes `data[start..]` as blocks. The bytes before are history.
pub(crate) fn compress(
    finder: &mut impl Tunable,
    pace: Pace,
    data: &[u8],
    start: usize,
    sequences: &mut Vec<Sequence>,
    blocks: &mut Blocks,
) {
    let mut model = Model::new();
    let mut block = Span { start, first_sequence: 0, histogram: Histogram::EMPTY };
    let mut slice = Span { start, first_sequence: 0, histogram: Histogram::EMPTY };
    let (mut at, mut next_look, mut symbols, mut block_bits) = (start, start, 0, 0.0);
    let mut shortest = 0;
    sequences.clear();
    finder.reset();
    while at < data.len() {
        if at >= next_look {
            next_look = data.len().min(at + LOOK_AHEAD);
            model.look_at(&data[at..next_look]);
            // In eighths of a byte. A new length loses the finder's history, so a small change is not followed.
            let wanted = (8 * FAR_MATCH_COST / model.literal_cost).clamp(24, 64) as usize;
            if wanted.abs_diff(8 * shortest) > 7 {
                shortest = (wanted + 4) / 8;
                finder.set_shortest(shortest);
            }
            if at == start {
                finder.skip(data, 0..start);
            }
        }
        let style = Style { byte_value: model.literal_cost * 7 / 8, ..pace.style };
        let (from, first) = (at, sequences.len());
        at = parse_range(finder, data, at..data.len().min(at + pace.step), &model.costs, style, sequences);
        symbols += slice.histogram.count(&data[from..], &sequences[first..]);
        if symbols < pace.step / 2 && at < data.len() {
            continue;
        }

        model.learn(&slice.histogram);
        let joined = block.histogram.combined(&slice.histogram, |a, b| a + b);
        let (joined_bits, slice_bits) = (joined.estimate(), slice.histogram.estimate());
        let next = Span { start: at, first_sequence: sequences.len(), histogram: Histogram::EMPTY };
        let done = core::mem::replace(&mut slice, next);
        if block.start == done.start || joined_bits <= block_bits + slice_bits {
            (block.histogram, block_bits) = (joined, joined_bits);
        } else {
            let codes = Codes::new(&block.histogram);
            blocks.write(
                &data[block.start..done.start],
                &sequences[block.first_sequence..done.first_sequence],
                &codes,
                Position::Inner,
            );
            (block, block_bits) = (done, slice_bits);
        }
        symbols = 0;
    }
    blocks.write(
        &data[block.start..],
        &sequences[block.first_sequence..],
        &Codes::new(&block.histogram),
        Position::Last,
    );
}
