//! The matches of every position, collected once so that they can be priced again and again.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use crate::finder::{Ladder, MOST_FOUND, MatchFinder};
use crate::slots::distance_slot;
use crate::{Limits, Match};

/// A match this many times as long as its distance is a run.
const RUN_PERIODS: u16 = 4;

/// Matches that are made room for at a time.
const GROWTH: usize = 1024;

/// The matches of one position, each with the slot of its distance.
#[derive(Clone, Copy)]
pub(super) struct MatchList<'a> {
    matches: &'a [Match],
    slots: &'a [u8],
}

impl MatchList<'_> {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.matches.len()
    }

    #[inline(always)]
    pub(super) fn iter(self) -> impl Iterator<Item = (Match, u8)> {
        self.matches.iter().copied().zip(self.slots.iter().copied())
    }

    /// There must be one.
    #[inline(always)]
    pub(super) fn longest(self) -> (Match, u8) {
        (self.matches[self.len() - 1], self.slots[self.len() - 1])
    }
}

/// The matches of a range of positions. Each position's longest is its last.
#[derive(Default)]
pub(crate) struct Matches {
    pub(super) start: usize,
    pub(super) min_len: usize,
    max_len: usize,
    /// That of the last position.
    longest: Match,
    /// Where each position's matches begin, and last their count.
    pub(super) firsts: Vec<u32>,
    /// Past that count it is spare room.
    all: Vec<Match>,
    /// The slot of each distance, which every parse needs.
    slots: Vec<u8>,
}

impl Matches {
    /// Forgets all matches. The next will be those of position `start`, and within `limits`.
    pub(crate) fn restart(&mut self, start: usize, limits: Limits) {
        self.start = start;
        self.min_len = limits.min_len;
        self.max_len = limits.max_len;
        self.longest = Match::default();
        self.slots.clear();
        self.firsts.clear();
        self.firsts.push(0);
    }

    /// Adds what `finder` has for the positions up to `end`.
    pub(crate) fn collect(&mut self, finder: &mut impl MatchFinder, data: &[u8], end: usize) {
        self.gather(data, end, |at, found| {
            let mut count = 0;
            finder.find(data, at, 0, |next| {
                // Where there are too many, the latest take the place of one that is not the longest.
                if count == MOST_FOUND - 1 {
                    count -= 1;
                    found[count - 1] = found[count];
                }
                found[count] = next;
                if count > 0 && found[count - 1].len > next.len {
                    found.swap(count - 1, count);
                }
                count += 1;
            });
            count
        });
    }

    /// Adds what `ladder` has for the positions up to `end`.
    #[inline(never)]
    pub(crate) fn climb(&mut self, ladder: &mut Ladder, data: &[u8], end: usize) {
        self.gather(
            data,
            end,
            #[inline(always)]
            |at, found| ladder.find(data, at, found),
        );
    }

    /// `find` puts the matches of a position in an array, the longest last, and gives their number.
    /// It leaves one place free.
    #[inline(always)]
    fn gather(&mut self, data: &[u8], end: usize, mut find: impl FnMut(usize, &mut [Match; MOST_FOUND]) -> usize) {
        let Self { min_len, max_len, mut longest, .. } = *self;
        let known = self.firsts.len() - 1;
        let mut used = self.firsts[known] as usize;
        let first_new = used;
        self.firsts.resize(end - self.start + 1, 0);
        for (at, next_first) in (self.start + known..).zip(&mut self.firsts[known + 1..]) {
            if self.all.len() < used + MOST_FOUND {
                self.all.resize(used + GROWTH, Match::default());
            }
            let Some(found) = self.all[used..].first_chunk_mut::<MOST_FOUND>() else { break };
            // Deep in a run the last position's match goes on, and the run's end stands for the rest.
            let last = at + max_len - 1;
            let is_run = usize::from(longest.len) == max_len && longest.distance <= longest.len / RUN_PERIODS;
            if is_run && data.get(last) == Some(&data[last - usize::from(longest.distance)]) {
                found[0] = longest;
                used += 1;
            } else {
                let count = find(at, found);
                let best = select_unpredictable(count > 0, found[count.wrapping_sub(1) % MOST_FOUND], Match::default());
                // The rest of the last position's match is one too, and no finder is sure to see it.
                longest.len = longest.len.saturating_sub(1);
                let inherits = (longest.len > best.len) & (usize::from(longest.len) >= min_len);
                found[count % MOST_FOUND] = longest;
                used += count + usize::from(inherits);
                longest = select_unpredictable(inherits, longest, best);
            }
            *next_first = used as u32;
        }
        self.longest = longest;
        self.slots.extend(self.all[first_new..used].iter().map(|found| distance_slot(found.distance) as u8));
    }

    /// The matches that lie between two `firsts`.
    #[inline(always)]
    pub(super) fn between(&self, first: u32, next_first: u32) -> MatchList<'_> {
        let range = first as usize..next_first as usize;
        MatchList { matches: &self.all[range.clone()], slots: &self.slots[range] }
    }
}
