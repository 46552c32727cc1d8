//! The greedy and lazy levels: one pass, with blocks cut where the statistics change.

use alloc::vec::Vec;
use core::ops::Range;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::block::{Blocks, Codes, Position};
use super::histogram::Histogram;
use super::model::Model;
use crate::Raster;
use crate::costs::BIT;
use crate::token::Sequence;
use crate::watch::{Cancelled, Watch};

/// Bytes whose literals are priced together.
const LOOK_AHEAD: usize = 32 << 10;

/// What a short match from far away costs. Fewer literals than cost this are not worth hashing.
const FAR_MATCH_COST: u32 = 21 * BIT;

/// Parses a chunk a step at a time. The bounds are those that callers rely on in a `Compressor`.
pub(crate) trait Parser: Send + Sync + UnwindSafe + RefUnwindSafe {
    fn set_raster(&mut self, raster: Option<Raster>);

    /// Starts a chunk.
    fn reset(&mut self);

    /// Says how short a match is still worth finding.
    fn set_shortest(&mut self, len: usize);

    /// Parses from `range.start` until a token ends at or after `range.end`, and returns that position.
    /// What lies before the first range is history.
    fn parse(&mut self, data: &[u8], range: Range<usize>, model: &Model, sequences: &mut Vec<Sequence>) -> usize;

    /// Tells what the last `bytes` have become, and the [estimate](Histogram::estimate) of that.
    fn observe(&mut self, _bytes: usize, _symbols: &Histogram, _coded_bits: f32, _model: &Model) {}
}

/// Part of a parse: where it starts in the input and in the sequences, and its symbols.
struct Span {
    start: usize,
    first_sequence: usize,
    histogram: Histogram,
}

/// Writes `data[start..]` as blocks. The bytes before are history.
///
/// `step` bytes are parsed between two looks at the statistics. Half as many symbols make a slice, which
/// joins the block so far or starts a new one.
pub(crate) fn compress(
    parser: &mut dyn Parser,
    step: usize,
    data: &[u8],
    start: usize,
    sequences: &mut Vec<Sequence>,
    blocks: &mut Blocks,
    watch: &mut Watch,
) -> Result<(), Cancelled> {
    let mut model = Model::new();
    let mut block = Span { start, first_sequence: 0, histogram: Histogram::EMPTY };
    let mut slice = Span { start, first_sequence: 0, histogram: Histogram::EMPTY };
    let mut at = start;
    let mut next_look = start;
    let mut symbols = 0;
    let mut block_bits = 0.0;
    let mut shortest = 0;
    sequences.clear();
    parser.reset();
    while at < data.len() {
        if at >= next_look {
            next_look = data.len().min(at + LOOK_AHEAD);
            model.look_at(&data[at..next_look]);
            // In eighths of a byte. A new length loses the finder's history, so a small change is not followed.
            let wanted = (8 * FAR_MATCH_COST / model.literal_cost).clamp(24, 64) as usize;
            if wanted.abs_diff(8 * shortest) > 7 {
                shortest = (wanted + 4) / 8;
                parser.set_shortest(shortest);
            }
        }
        let from = at;
        let first = sequences.len();
        at = parser.parse(data, at..data.len().min(at + step), &model, sequences);
        watch.spend(at - from)?;
        symbols += slice.histogram.count(&data[from..], &sequences[first..]);
        if symbols < step / 2 && at < data.len() {
            continue;
        }

        if at == data.len() && slice.start == start {
            // All of it is one slice, so there is nothing to weigh.
            block = slice;
            break;
        }
        model.learn(&slice.histogram);
        let joined = block.histogram.combined(&slice.histogram, |a, b| a + b);
        let joined_bits = joined.estimate();
        let slice_bits = slice.histogram.estimate();
        parser.observe(at - slice.start, &slice.histogram, slice_bits, &model);
        let next = Span { start: at, first_sequence: sequences.len(), histogram: Histogram::EMPTY };
        let done = core::mem::replace(&mut slice, next);
        if block.start == done.start || joined_bits <= block_bits + slice_bits {
            block.histogram = joined;
            block_bits = joined_bits;
        } else {
            let codes = Codes::new(&block.histogram);
            blocks.write(
                &data[block.start..done.start],
                &sequences[block.first_sequence..done.first_sequence],
                &codes,
                Position::Inner,
            );
            block = done;
            block_bits = slice_bits;
        }
        symbols = 0;
    }
    blocks.write(
        &data[block.start..],
        &sequences[block.first_sequence..],
        &Codes::new(&block.histogram),
        Position::Last,
    );
    Ok(())
}
