//! Optimal parsing: the matches of every position are collected once, and can then be priced again
//! and again as the costs improve.

use alloc::vec::Vec;
use core::ops::Range;

use crate::finder::MatchFinder;
use crate::limits::MAX_LEN;
use crate::slots::length_base;
use crate::token::Sequence;
use crate::{Costs, Match};

/// Matches kept per position: the longest ones.
const MOST_MATCHES: usize = 12;

/// Up to here every length is tried. Above, lengths in one class cost the same, and the longest
/// nearly always leads on most cheaply.
const EVERY_LEN: usize = 18;

/// Lengths tried per match, from its whole length down.
const MOST_TRIES: usize = 8;

/// For each length, the next shorter one that is tried.
static SHORTER: [u16; 512] = {
    let (mut table, mut len, mut slot) = ([0; 512], 1, 0);
    while len <= MAX_LEN {
        if len == length_base(slot + 1) {
            slot += 1;
        }
        table[len] = if len <= EVERY_LEN { len - 1 } else { length_base(slot) - 1 } as u16;
        len += 1;
    }
    table
};

/// The matches of a range of positions, each position's from the shortest to the longest.
#[derive(Default)]
pub(crate) struct Matches {
    start: usize,
    min_len: usize,
    /// Where each position's matches begin, and last their count.
    firsts: Vec<u32>,
    all: Vec<Match>,
}

impl Matches {
    pub(crate) fn collect(&mut self, finder: &mut impl MatchFinder, data: &[u8], range: Range<usize>) {
        let limits = finder.limits();
        (self.start, self.min_len) = (range.start, limits.min_len);
        self.firsts.clear();
        self.all.clear();
        let mut run = None;
        for at in range {
            let first = self.all.len();
            self.firsts.push(first as u32);
            // Deep in a run the last position's match goes on, and the run's end stands for the rest.
            let last = at + limits.max_len - 1;
            if let Some(run) = run.filter(|run: &Match| data.get(last) == Some(&data[last - usize::from(run.distance)]))
            {
                self.all.push(run);
                continue;
            }
            finder.find(
                data,
                at,
                0,
                #[inline(always)]
                |found| {
                    // An insertion sort: all but the hinted matches come in order.
                    let mut place = self.all.len();
                    while place > first && self.all[place - 1].len > found.len {
                        place -= 1;
                    }
                    if place == self.all.len() && self.all[first..].last() != Some(&found) {
                        self.all.push(found);
                    } else if place < self.all.len() {
                        self.all.insert(place, found);
                    }
                },
            );
            if self.all.len() - first > MOST_MATCHES {
                self.all.drain(first + MOST_MATCHES / 2..self.all.len() - MOST_MATCHES / 2);
            }
            let is_run = |found: &Match| usize::from(found.len) == limits.max_len && found.distance <= found.len / 4;
            run = self.all[first..].iter().copied().find(is_run);
        }
        self.firsts.push(self.all.len() as u32);
    }
}

/// Room for the search, kept between calls.
#[derive(Default)]
pub(crate) struct PathFinder {
    /// The cost from each position to the end.
    onward: Vec<u32>,
    /// The first token of that path. A length of 1 is a literal.
    steps: Vec<Match>,
}

impl PathFinder {
    /// Appends the cheapest parse of `range`, which `matches` must cover.
    pub(crate) fn cheapest(
        &mut self,
        matches: &Matches,
        data: &[u8],
        range: Range<usize>,
        costs: &Costs,
        sequences: &mut Vec<Sequence>,
    ) {
        let bytes = &data[range.clone()];
        let firsts = &matches.firsts[range.start - matches.start..=range.end - matches.start];
        self.onward.clear();
        self.onward.resize(bytes.len() + 512, 0);
        self.steps.resize(bytes.len(), Match::default());
        let lengths: [u32; 512] = core::array::from_fn(|len| costs.lengths[len.min(MAX_LEN)]);

        let mut next_cost = 0;
        for (at, ((&byte, step), ends)) in bytes.iter().zip(&mut self.steps).zip(firsts.windows(2)).enumerate().rev() {
            let Some(onward) = self.onward[at..].first_chunk_mut::<512>() else { continue };
            // The cost above the token, so that one comparison picks both.
            let mut best = u64::from(next_cost + costs.literals[usize::from(byte)]) << 32 | 1 << 16;
            let found = &matches.all[ends[0] as usize..ends[1] as usize];
            // From the longest down, because any match also serves for the shorter lengths.
            let mut cheapest = u64::MAX;
            for (index, candidate) in found.iter().enumerate().rev() {
                cheapest =
                    cheapest.min(u64::from(costs.distance(candidate.distance)) << 32 | u64::from(candidate.distance));
                let floor = if index == 0 { matches.min_len - 1 } else { usize::from(found[index - 1].len) };
                let mut len = usize::from(candidate.len).min(bytes.len() - at) % 512;
                // Deep in a run, any shorter cut can as well be made at the run's end.
                let mut tries = if len == MAX_LEN { 1 } else { MOST_TRIES };
                while len > floor && tries > 0 {
                    tries -= 1;
                    best = best.min(cheapest + (u64::from(lengths[len] + onward[len]) << 32 | (len as u64) << 16));
                    len = usize::from(SHORTER[len]) % 512;
                }
            }
            next_cost = (best >> 32) as u32;
            onward[0] = next_cost;
            *step = Match { len: (best >> 16) as u16, distance: best as u16 };
        }

        let (mut at, mut literals) = (0, 0);
        while let Some(&step) = self.steps.get(at) {
            if step.len == 1 {
                literals += 1;
            } else {
                sequences.push(Sequence::new(core::mem::take(&mut literals), step));
            }
            at += usize::from(step.len);
        }
        sequences.extend((literals > 0).then(|| Sequence::new(literals, Match::default())));
    }
}
