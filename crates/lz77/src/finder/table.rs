//! The fastest finder: one candidate per hash.

use alloc::boxed::Box;
use core::ops::Range;

use super::{HASH_SIZE, Hasher, MatchFinder, distance_to, found, match_len, word_at};
use crate::{Limits, Match};

/// Remembers only the latest position with each hash.
#[derive(Clone, Debug)]
pub struct HashTable {
    limits: Limits,
    hasher: Hasher,
    latest: Box<[u16; HASH_SIZE]>,
}

impl HashTable {
    /// An empty table.
    pub fn new(limits: Limits) -> Self {
        Self { limits, hasher: Hasher::new(limits.min_len), latest: crate::zeroed() }
    }

    /// From now on, finds only matches of at least this many bytes, up to 8.
    pub(crate) fn set_hashed_len(&mut self, bytes: usize) {
        self.hasher = Hasher::new(bytes);
    }

    /// Remembers every one of `positions`.
    #[inline(always)]
    pub(crate) fn insert_all(&mut self, data: &[u8], positions: Range<usize>) {
        let Some(bytes) = data.get(positions.start..) else { return };
        for (window, at) in bytes.windows(8).zip(positions) {
            self.latest[self.hasher.hash(word_at(window, 0))] = at as u16;
        }
    }
}

impl MatchFinder for HashTable {
    fn limits(&self) -> Limits {
        self.limits
    }

    fn reset(&mut self) {
        self.latest.fill(0);
    }

    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, mut report: impl FnMut(Match)) {
        let word = word_at(data, at);
        let candidate = core::mem::replace(&mut self.latest[self.hasher.hash(word)], at as u16);
        // Whether the candidate is in the window cannot be predicted, so the bytes are tested first.
        if self.hasher.agrees(word, data, at, candidate)
            && let Some(distance) = distance_to(candidate, at, 0, self.limits.window.min(at))
            && at < data.len()
        {
            let len = match_len(data, at, distance, 0, self.limits.max_len);
            if len >= min_len.max(self.limits.min_len) {
                report(found(len, distance));
            }
        }
    }

    #[inline(always)]
    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        // The next match most often starts near either end of this one.
        let mut insert = |at: usize| self.latest[self.hasher.hash(word_at(data, at))] = at as u16;
        if positions.len() >= 2 {
            insert(positions.start);
            insert(positions.end - 2);
            insert(positions.end - 1);
        }
    }
}
