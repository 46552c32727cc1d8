//! The usual finder: every position with a hash, latest first.

use alloc::boxed::Box;
use core::ops::Range;

use super::{HASH_SIZE, Hasher, MatchFinder, distance_to, found, match_len, word_at};
use crate::limits::MAX_WINDOW;
use crate::{Limits, Match};

/// What a search does if the latest position with a hash has other bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Collisions {
    Pass,
    GiveUp,
}

/// Links the positions that share a hash, and reports ever longer matches along the chain.
#[derive(Clone, Debug)]
pub struct HashChains {
    limits: Limits,
    depth: usize,
    collisions: Collisions,
    good_len: usize,
    hasher: Hasher,
    latest: Box<[u16; HASH_SIZE]>,
    earlier: Box<[u16; MAX_WINDOW]>,
}

impl HashChains {
    /// Empty chains, of which a search follows at most `depth` links.
    pub fn new(limits: Limits, depth: usize) -> Self {
        let latest = crate::zeroed();
        let earlier = crate::zeroed();
        let hasher = Hasher::new(limits.min_len);
        Self { limits, depth, collisions: Collisions::Pass, good_len: usize::MAX, hasher, latest, earlier }
    }

    /// From now on, finds only matches of at least this many bytes, up to 8.
    pub(crate) fn set_hashed_len(&mut self, bytes: usize) {
        self.hasher = Hasher::new(bytes);
    }

    /// From now on, a search that has to beat a match of this length follows fewer links, since little is left to gain.
    pub(crate) fn set_good_len(&mut self, len: usize) {
        self.good_len = len;
    }

    pub(crate) fn set_search(&mut self, depth: usize, collisions: Collisions) {
        self.depth = depth;
        self.collisions = collisions;
    }

    #[inline(always)]
    fn insert(&mut self, word: u64, at: usize) -> u16 {
        let previous = core::mem::replace(&mut self.latest[self.hasher.hash(word)], at as u16);
        self.earlier[at % MAX_WINDOW] = previous;
        previous
    }
}

impl MatchFinder for HashChains {
    fn limits(&self) -> Limits {
        self.limits
    }

    fn reset(&mut self) {
        self.latest.fill(0);
        // Every other link is written before a chain can lead to it.
        self.earlier[0] = 0;
    }

    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, mut report: impl FnMut(Match)) {
        let word = word_at(data, at);
        let mut candidate = self.insert(word, at);
        // In noise it cannot be predicted whether a candidate is in the window, only that its bytes differ.
        if self.collisions == Collisions::GiveUp && !self.hasher.agrees(word, data, at, candidate) {
            return;
        }
        let reach = self.limits.window.min(at);
        let max_len = self.limits.max_len.min(data.len().saturating_sub(at));
        let mut needed = min_len.max(self.limits.min_len);
        let mut last = 0;
        let mut left = if min_len >= self.good_len { self.depth / 4 } else { self.depth };
        while needed <= max_len {
            // A longer match must agree in the three bytes that end it, and few candidates do.
            let tail = |start: usize| word_at(data, start + needed - 3) as u32 & 0xFF_FFFF;
            let wanted = tail(at);
            loop {
                let Some(distance) = distance_to(candidate, at, last, reach).filter(|_| left > 0) else { return };
                candidate = self.earlier[usize::from(candidate) % MAX_WINDOW];
                last = distance;
                left -= 1;
                if tail(at - distance) == wanted {
                    break;
                }
            }
            let len = match_len(data, at, last, 0, max_len);
            if len >= needed {
                report(found(len, last));
                needed = len + 1;
                left >>= u32::from(len >= self.good_len);
            }
        }
    }

    #[inline(always)]
    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        let Some(bytes) = data.get(positions.start..) else { return };
        for (window, at) in bytes.windows(8).zip(positions) {
            self.insert(word_at(window, 0), at);
        }
    }
}
