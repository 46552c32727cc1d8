//! Greedy and lazy parsing.

use alloc::vec::Vec;
use core::ops::Range;

use crate::costs::BIT;
use crate::finder::MatchFinder;
use crate::token::Sequence;
use crate::{Costs, Match};

/// Positions remembered at the end of a long match that is not remembered whole.
const REMEMBERED_TAIL: usize = 12;

/// A match this long is taken without pricing its literals: at a bit each they would lose.
const ALWAYS_PAYS: u16 = 32;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Style {
    /// A shorter match waits to see the one at the next position.
    pub(crate) lazy_below: usize,
    /// After 2 to the power of this many positions without a match, the search takes longer steps.
    pub(crate) patience: u32,
    /// What one more byte of match is worth, against the cost of its length and distance.
    pub(crate) byte_value: u32,
}

impl Style {
    pub(crate) const GREEDY: Self = Self { lazy_below: 0, patience: 30, byte_value: 4 * BIT };
}

/// Parses from `range.start` until a token ends at or after `range.end`, and returns that position.
#[inline(never)]
pub(crate) fn parse_range(
    finder: &mut impl MatchFinder,
    data: &[u8],
    range: Range<usize>,
    costs: &Costs,
    style: Style,
    sequences: &mut Vec<Sequence>,
) -> usize {
    let Range { start: mut at, end } = range;
    let mut literals_start = at;
    let max_len = finder.limits().max_len as u16;
    while at < end {
        let (mut best, mut value) = best_match(finder, data, at, 0, costs, style);
        if best.len == 0 || best.len < ALWAYS_PAYS && !beats_literals(best, &data[at..], costs) {
            at += 1 + ((at - literals_start) >> style.patience).min(15);
            continue;
        }
        let mut searched = at;
        while usize::from(best.len) < style.lazy_below && best.len < max_len {
            searched = at + 1;
            let (next, next_value) = best_match(finder, data, searched, best.len.into(), costs, style);
            // Waiting costs a literal, and covers its byte.
            let toll = costs.literals[usize::from(data[at])] as i32 - style.byte_value as i32;
            if next.len == 0 || next_value - toll.max(0) <= value {
                break;
            }
            best = next;
            value = next_value;
            at = searched;
        }

        let distance = usize::from(best.distance);
        let match_end = at + usize::from(best.len);
        // Longer steps, and long hashes, find a match late.
        while at > literals_start && at > distance && best.len < max_len && data[at - 1] == data[at - 1 - distance] {
            at -= 1;
            best.len += 1;
        }
        sequences.push(Sequence::new(at - literals_start, best));
        // The inside of a run only repeats its end, and would fill the finder with one hash.
        let is_run = 4 * distance <= usize::from(best.len) && distance <= REMEMBERED_TAIL;
        let first = if is_run { match_end.saturating_sub(REMEMBERED_TAIL).max(searched + 1) } else { searched + 1 };
        finder.skip(data, first..match_end);
        at = match_end;
        literals_start = match_end;
    }
    if literals_start < end {
        sequences.push(Sequence::new(end - literals_start, Match::default()));
    }
    literals_start.max(end)
}

/// The match of the greatest value, or one of length zero.
#[inline(always)]
fn best_match(
    finder: &mut impl MatchFinder,
    data: &[u8],
    at: usize,
    min_len: usize,
    costs: &Costs,
    style: Style,
) -> (Match, i32) {
    let mut best = (Match::default(), i32::MIN);
    finder.find(
        data,
        at,
        min_len,
        #[inline(always)]
        |found| {
            let value = (u32::from(found.len) * style.byte_value) as i32 - costs.of(found) as i32;
            if value > best.1 {
                best = (found, value);
            }
        },
    );
    best
}

#[inline(always)]
fn beats_literals(found: Match, bytes: &[u8], costs: &Costs) -> bool {
    let cost = |byte: &u8| costs.literals[usize::from(*byte)];
    let len = usize::from(found.len);
    let price = costs.of(found);
    // Eight at once and without branches, because the length cannot be predicted.
    let Some(first) = bytes.first_chunk::<8>() else { return bytes[..len].iter().map(cost).sum::<u32>() > price };
    let head: u32 = first.iter().enumerate().map(|(index, byte)| cost(byte) * u32::from(index < len)).sum();
    head > price || len > 8 && head + bytes[8..len].iter().map(cost).sum::<u32>() > price
}
