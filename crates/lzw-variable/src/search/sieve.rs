//! Telling in one step that the dictionary lacks a phrase.
//!
//! Looking ahead asks of many places whether a phrase from there reaches some point, and few do. A walk
//! down the dictionary takes a lookup a symbol and a mispredicted branch to say so.

use alloc::boxed::Box;
use core::ops::Range;

use crate::Dialect;
use crate::dialect::TABLE_SIZE;
use crate::encode::dictionary::Dictionary;

/// Eight to an entry, so that few phrases pass by chance.
const BUCKETS: usize = 8 * TABLE_SIZE;

const TAIL_SYMBOLS: usize = 5;
const TAIL_BITS: usize = 8 * TAIL_SYMBOLS;
const TAIL_MASK: u64 = (1 << TAIL_BITS) - 1;
const ONE_LONGER: u64 = 1 << (TAIL_BITS + 8);

/// From the top down: a phrase's length, its first symbol, and its last few.
#[derive(Clone, Copy, Default)]
struct Outline(u64);

impl Outline {
    /// `tail` ends with the phrase's last symbols.
    #[inline(always)]
    fn new(len: usize, first: u8, tail: u64) -> Self {
        let own = TAIL_MASK >> (8 * TAIL_SYMBOLS.saturating_sub(len));
        Self((len as u64 * ONE_LONGER) | u64::from(first) << TAIL_BITS | tail & own)
    }

    #[inline(always)]
    fn followed_by(self, symbol: u8) -> Self {
        Self(((self.0 & !TAIL_MASK) + ONE_LONGER) | (self.0 << 8) & TAIL_MASK | u64::from(symbol))
    }

    #[inline(always)]
    fn bucket(self) -> usize {
        (self.0.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - BUCKETS.ilog2())) as usize
    }
}

/// The outlines of the dictionary's entries. It catches up on demand, so a greedy parse does not pay for it.
pub(super) struct Sieve {
    outlines: Box<[Outline; TABLE_SIZE]>,
    /// How many entries have an outline in each bucket.
    counts: Box<[u16; BUCKETS]>,
    next_entry: usize,
}

impl Sieve {
    pub(super) fn new(dialect: Dialect) -> Self {
        let mut outlines: Box<[Outline; TABLE_SIZE]> = crate::zeroed();
        for (outline, symbol) in outlines.iter_mut().zip(0..=u8::MAX) {
            *outline = Outline::new(1, symbol, symbol.into());
        }
        Self { outlines, counts: crate::zeroed(), next_entry: dialect.first_entry() }
    }

    /// Takes in the entries before `next_entry`, whose prefixes are `parents`.
    #[inline(always)]
    pub(super) fn catch_up(&mut self, dictionary: &Dictionary, parents: &[u16; TABLE_SIZE], next_entry: usize) {
        while self.next_entry < next_entry {
            let entry = self.next_entry % TABLE_SIZE;
            let parent = parents[entry];
            let outline =
                self.outlines[usize::from(parent) % TABLE_SIZE].followed_by(dictionary.last_symbol(entry, parent));
            self.outlines[entry] = outline;
            self.counts[outline.bucket()] += 1;
            self.next_entry += 1;
        }
    }

    /// Forgets the entries from `entry` on.
    pub(super) fn rewind(&mut self, entry: usize) {
        let entry = entry.min(self.next_entry);
        for outline in &self.outlines[entry..self.next_entry] {
            self.counts[outline.bucket()] -= 1;
        }
        self.next_entry = entry;
    }

    /// The last of `starts` from which the rest of `text`, at least two symbols, may be an entry.
    #[inline(always)]
    pub(super) fn last_possible(&self, text: &[u8], starts: Range<usize>) -> Option<usize> {
        let Some(&tail) = text.last_chunk() else { return starts.last() };
        let tail = u64::from_be_bytes(tail);
        let is_known = |&start: &usize| self.counts[Outline::new(text.len() - start, text[start], tail).bucket()] > 0;
        starts.rev().find(is_known)
    }
}
