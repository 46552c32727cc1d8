//! Hash chains for long matches, and a table for the shortest.

use core::ops::Range;

use super::{HashChains, HashTable, MatchFinder};
use crate::{Limits, Match};

/// A long hash keeps chains short, but misses the three rare bytes, such as a pixel, that are worth
/// a match among cheap ones. Only the nearest of those can pay, so one candidate is enough.
pub(crate) struct Paired {
    short: HashTable,
    pub(crate) long: HashChains,
    reach: Reach,
}

/// Which matches are looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    All,
    LongOnly,
}

impl Paired {
    pub(crate) fn new(limits: Limits, depth: usize) -> Self {
        Self { short: HashTable::new(limits), long: HashChains::new(limits, depth), reach: Reach::All }
    }

    pub(crate) fn set_reach(&mut self, reach: Reach) {
        self.reach = reach;
    }
}

impl MatchFinder for Paired {
    fn limits(&self) -> Limits {
        self.long.limits()
    }

    fn reset(&mut self) {
        self.short.reset();
        self.long.reset();
    }

    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, mut report: impl FnMut(Match)) {
        let mut needed = min_len;
        if self.reach == Reach::All {
            self.short.find(
                data,
                at,
                min_len,
                #[inline(always)]
                |found| {
                    needed = usize::from(found.len) + 1;
                    report(found);
                },
            );
        }
        self.long.find(data, at, needed, report);
    }

    #[inline(always)]
    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        if self.reach == Reach::All {
            self.short.insert_all(data, positions.clone());
        }
        self.long.skip(data, positions);
    }
}
