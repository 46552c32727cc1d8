//! Parsers: which of the matches to use.
//!
//! All three take a match only where `costs` make it cheaper than its literals, so noise is not
//! spoiled by short matches. Each resets its finder first.

pub(crate) mod dense;
pub(crate) mod matches;
pub(crate) mod optimal;
pub(crate) mod sequential;

use alloc::vec::Vec;

use crate::finder::MatchFinder;
use crate::token::Sequence;
use crate::watch::Watch;
use crate::{Costs, Token};
use matches::Matches;
use optimal::PathFinder;
use sequential::{Style, parse_range};

/// Input parsed at a time, which bounds the optimal parser's memory.
pub(crate) const CHUNK: usize = 1 << 20;

/// Takes the best match at each position.
pub fn greedy(finder: &mut impl MatchFinder, data: &[u8], costs: &Costs) -> Vec<Token> {
    in_order(finder, data, costs, Style::GREEDY)
}

/// Gives up a match for a literal if a better match starts at the next position.
pub fn lazy(finder: &mut impl MatchFinder, data: &[u8], costs: &Costs) -> Vec<Token> {
    in_order(finder, data, costs, Style { lazy_below: usize::MAX, ..Style::GREEDY })
}

/// Takes the cheapest path through the matches of every position.
///
/// A match may be cut short: to any length up to 18 bytes, and the longest of a position also by up to
/// four of DEFLATE's length classes.
pub fn optimal(finder: &mut impl MatchFinder, data: &[u8], costs: &Costs) -> Vec<Token> {
    finder.reset();
    let mut matches = Matches::default();
    let mut paths = PathFinder::default();
    let mut sequences = Vec::new();
    for start in (0..data.len()).step_by(CHUNK) {
        let range = start..data.len().min(start + CHUNK);
        matches.restart(start, finder.limits());
        matches.collect(finder, data, range.end);
        Watch::never(|watch| paths.cheapest(&matches, data, range, costs, &mut sequences, watch));
    }
    tokens(data, &sequences)
}

fn in_order(finder: &mut impl MatchFinder, data: &[u8], costs: &Costs, style: Style) -> Vec<Token> {
    finder.reset();
    let mut at = 0;
    let mut sequences = Vec::new();
    while at < data.len() {
        at = parse_range(finder, data, at..data.len().min(at + CHUNK), costs, style, &mut sequences);
    }
    tokens(data, &sequences)
}

fn tokens(mut data: &[u8], sequences: &[Sequence]) -> Vec<Token> {
    let mut tokens = Vec::new();
    for sequence in sequences {
        tokens.extend(data[..sequence.literals as usize].iter().copied().map(Token::Literal));
        tokens.extend((sequence.then.len > 0).then_some(Token::Match(sequence.then)));
        data = &data[sequence.len()..];
    }
    tokens
}
