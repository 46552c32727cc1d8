//! The thorough finder: the positions with a hash, as a binary search tree.
//!
//! Each new position becomes the root. Walking down from the old root splits the tree into the
//! suffixes that sort before and after it, and passes the nearest match of every length on the way.

use alloc::boxed::Box;
use core::ops::Range;

use super::{HASH_SIZE, Hasher, MatchFinder, found, match_len, word_at};
use crate::limits::MAX_WINDOW;
use crate::{Limits, Match};

/// Finds the nearest match of each length, in time logarithmic in the window on most data.
#[derive(Clone, Debug)]
pub struct BinaryTrees {
    limits: Limits,
    depth: usize,
    /// Whole positions, plus one: a search relies on the order of the tree, so no stale position
    /// may pass for a recent one. Zero is no position.
    roots: Box<[u32; HASH_SIZE]>,
    /// For each position, the smaller and the greater subtree.
    children: Box<[u32; 2 * MAX_WINDOW]>,
}

impl BinaryTrees {
    /// Empty trees, in which a search visits at most `depth` positions.
    pub fn new(limits: Limits, depth: usize) -> Self {
        Self { limits, depth, roots: crate::zeroed(), children: crate::zeroed() }
    }
}

impl MatchFinder for BinaryTrees {
    fn limits(&self) -> Limits {
        self.limits
    }

    fn reset(&mut self) {
        self.roots.fill(0);
    }

    /// Also reports matches below `min_len`, because it has to pass them anyway.
    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, _: usize, mut report: impl FnMut(Match)) {
        let max_len = self.limits.max_len.min(data.len().saturating_sub(at));
        if max_len < self.limits.min_len {
            return;
        }
        let hash = Hasher::new(self.limits.min_len).hash(word_at(data, at));
        let name = (at as u32).wrapping_add(1);
        let mut node = core::mem::replace(&mut self.roots[hash], name);
        let slot_of = |position: usize, side: usize| 2 * (position % MAX_WINDOW) + side;
        // Where the next smaller and greater nodes hang, and what the last of each shared with `at`.
        let mut hooks = [slot_of(at, 0), slot_of(at, 1)];
        let mut shared = [0, 0];
        let reach = self.limits.window.min(MAX_WINDOW - 1).min(at);
        let mut needed = self.limits.min_len;
        let mut rest = [0, 0];
        for _ in 0..self.depth {
            let distance = name.wrapping_sub(node) as usize;
            if node == 0 || distance.wrapping_sub(1) >= reach {
                break;
            }
            let start = at - distance;
            let len = match_len(data, at, distance, shared[0].min(shared[1]), max_len);
            if len >= needed {
                report(found(len, distance));
                needed = len + 1;
            }
            if len == max_len {
                // They are equal as far as anyone will look, so the new one takes the old one's place.
                rest = [0, 1].map(|side| self.children[slot_of(start, side)]);
                break;
            }
            let side = usize::from(data[start + len] > data[at + len]);
            self.children[hooks[side] % (2 * MAX_WINDOW)] = node;
            hooks[side] = slot_of(start, 1 - side);
            shared[side] = len;
            node = self.children[slot_of(start, 1 - side)];
        }
        for (hook, subtree) in hooks.into_iter().zip(rest) {
            self.children[hook % (2 * MAX_WINDOW)] = subtree;
        }
    }

    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        positions.for_each(|at| self.find(data, at, 0, |_| {}));
    }
}
