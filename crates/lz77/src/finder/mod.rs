//! Sliding-window match finders.
//!
//! Positions are kept modulo 65,536. A stale one can therefore pass for a recent one, which is
//! harmless: every candidate is compared with the input before it is reported.

mod chains;
mod hinted;
mod ladder;
mod paired;
mod table;
mod tree;

use core::ops::Range;

use crate::{Limits, Match};
pub(crate) use chains::Collisions;
pub use chains::HashChains;
pub use hinted::Hinted;
pub(crate) use hinted::HintedAfter;
pub(crate) use ladder::{Ladder, MOST_FOUND};
pub(crate) use paired::{Paired, Reach};
pub use table::HashTable;
pub use tree::BinaryTrees;

/// Finds earlier occurrences of the bytes at a position.
///
/// Between two resets, every call gets the same `data` and later positions than the calls before.
pub trait MatchFinder {
    /// What its matches may look like.
    fn limits(&self) -> Limits;

    /// Forgets every position.
    fn reset(&mut self);

    /// Remembers position `at`, and reports matches for it that are at least `min_len` long.
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, report: impl FnMut(Match));

    /// Remembers as many of `positions` as it cares to, without looking for matches.
    fn skip(&mut self, data: &[u8], positions: Range<usize>);
}

/// The bytes that are compared or hashed at once.
pub(crate) const WORD: usize = size_of::<u64>();

const HASH_BITS: u32 = 15;
pub(crate) const HASH_SIZE: usize = 1 << HASH_BITS;

/// The eight bytes at `at`, with zeros past the end.
#[inline(always)]
pub(crate) fn word_at(data: &[u8], at: usize) -> u64 {
    // Out of line, or its loop takes the registers of the callers' loops.
    #[cold]
    #[inline(never)]
    fn padded(data: &[u8], at: usize) -> u64 {
        data.get(at..).unwrap_or_default().iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    let word = data.get(at..at.wrapping_add(8)).and_then(<[u8]>::first_chunk);
    word.map_or_else(|| padded(data, at), |word| u64::from_le_bytes(*word))
}

/// Hashes the first bytes of a word. The more bytes, the fewer short matches are ever looked at.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hasher {
    /// An odd constant, shifted so that the product drops the other bytes.
    multiplier: u64,
    /// The bits of the hashed bytes.
    mask: u64,
}

impl Hasher {
    pub(crate) fn new(bytes: usize) -> Self {
        let unused = 64 - 8 * bytes.clamp(1, 8);
        Self { multiplier: 0x9E37_79B1_85EB_CA87 << unused, mask: u64::MAX >> unused }
    }

    #[inline(always)]
    pub(crate) fn hash(self, word: u64) -> usize {
        (word.wrapping_mul(self.multiplier) >> (64 - HASH_BITS)) as usize
    }

    /// Whether a remembered position has the hashed bytes of `word`, which stands at `at`.
    #[inline(always)]
    fn agrees(self, word: u64, data: &[u8], at: usize, position: u16) -> bool {
        let start = at.wrapping_sub((at as u16).wrapping_sub(position).into());
        (word ^ word_at(data, start)) & self.mask == 0
    }
}

/// How many bytes at `at` equal those `distance` before, up to `max_len`. The first `known` do.
#[inline(always)]
pub(crate) fn match_len(data: &[u8], at: usize, distance: usize, known: usize, max_len: usize) -> usize {
    let ahead = &data[at..data.len().min(at + max_len)];
    let behind = &data[at - distance..][..ahead.len()];
    let mut len = known;
    while let (Some(ours), Some(theirs)) = (ahead.get(len..len + 16), behind.get(len..len + 16)) {
        let wide = |bytes: &[u8]| bytes.first_chunk().map_or(0, |bytes| u128::from_le_bytes(*bytes));
        let difference = wide(ours) ^ wide(theirs);
        if difference != 0 {
            return len + difference.trailing_zeros() as usize / 8;
        }
        len += 16;
    }
    while len < ahead.len() && ahead[len] == behind[len] {
        len += 1;
    }
    len.min(ahead.len())
}

/// How far back a remembered position lies, if it is further than `beyond` and within `reach`.
#[inline(always)]
fn distance_to(position: u16, at: usize, beyond: usize, reach: usize) -> Option<usize> {
    let distance = usize::from((at as u16).wrapping_sub(position));
    (distance > beyond && distance <= reach).then_some(distance)
}

#[inline(always)]
fn found(len: usize, distance: usize) -> Match {
    Match { len: len as u16, distance: distance as u16 }
}
