//! Cutting a finished parse into the blocks that cost least.

use alloc::vec;
use alloc::vec::Vec;

use super::histogram::Histogram;
use crate::Match;
use crate::token::Sequence;

/// Places considered for a cut.
const MOST_CUTS: usize = 384;

/// Symbols between two such places, at least.
const LEAST_SYMBOLS: usize = 256;

/// Starts of the last block that are kept in the running. The newest have had no time to show their worth.
const MOST_STARTS: usize = 8;
const NEWEST_STARTS: usize = 3;

/// About the most that a block's header takes.
const LARGEST_HEADER_BITS: f32 = 1200.0;

/// The end of each block, counted from the start of `bytes`, and its symbols.
pub(crate) fn split(bytes: &[u8], sequences: &[Sequence]) -> Vec<(usize, Histogram)> {
    let totals = running_totals(bytes, sequences);
    let between = |from: usize, to: usize| totals[to].1.combined(&totals[from].1, |later, earlier| later - earlier);
    let mut best = vec![(0.0, 0); totals.len()];
    // A start that is a whole header behind the best can never catch up, because joining blocks
    // saves no more than that.
    let (mut starts, mut costs): (Vec<usize>, Vec<f32>) = (Vec::new(), Vec::new());
    for to in 1..totals.len() {
        starts.push(to - 1);
        costs.clear();
        costs.extend(starts.iter().map(|&from| best[from].0 + between(from, to).estimate()));
        let options = costs.iter().copied().zip(starts.iter().copied());
        best[to] = options.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        // Where nothing changes, no start falls behind. Then the worst of the older ones goes.
        if starts.len() >= MOST_STARTS {
            let older = &mut costs[..starts.len() - NEWEST_STARTS];
            older.iter_mut().max_by(|a, b| a.total_cmp(b)).into_iter().for_each(|worst| *worst = f32::INFINITY);
        }
        let mut costs = costs.iter();
        starts.retain(|_| costs.next().is_some_and(|&cost| cost < best[to].0 + LARGEST_HEADER_BITS));
    }
    let mut blocks = Vec::new();
    let mut to = totals.len() - 1;
    while to > 0 {
        blocks.push((totals[to].0, between(best[to].1, to)));
        to = best[to].1;
    }
    blocks.reverse();
    blocks
}

/// At each place for a cut, its position and the symbols before it.
fn running_totals(bytes: &[u8], sequences: &[Sequence]) -> Vec<(usize, Histogram)> {
    let symbols: usize = sequences.iter().map(|sequence| sequence.literals as usize + 1).sum();
    let spacing = symbols.div_ceil(MOST_CUTS).max(LEAST_SYMBOLS);
    let mut totals = vec![(0, Histogram::EMPTY)];
    let mut close = |piece: &mut Vec<Sequence>| {
        let (start, mut histogram) = totals[totals.len() - 1].clone();
        histogram.count(&bytes[start..], piece);
        totals.push((start + piece.drain(..).map(Sequence::len).sum::<usize>(), histogram));
    };
    let mut piece = Vec::new();
    let mut room = spacing;
    for &Sequence { literals, then } in sequences {
        let mut literals = literals as usize;
        while literals >= room {
            piece.push(Sequence::new(room, Match::default()));
            close(&mut piece);
            literals -= room;
            room = spacing;
        }
        piece.push(Sequence::new(literals, then));
        room -= literals + 1;
    }
    if piece.iter().any(|sequence| sequence.len() > 0) {
        close(&mut piece);
    }
    totals
}
