//! Looking first where a picture repeats itself.

use core::ops::Range;

use super::{HashTable, MatchFinder, found, match_len, word_at};
use crate::{Limits, Match, Raster};

/// Tries the previous pixel and the row above before it asks another finder.
///
/// Those two distances recur, so their codes are short, and even a short match at one of them pays.
/// The row above is also often too far down a hash chain to be reached.
#[derive(Clone, Debug)]
pub struct Hinted<F> {
    pub(crate) inner: F,
    /// `usize::MAX` where there is none to try.
    distances: [usize; 2],
    /// The bits of the bytes that a match at one of them must share.
    mask: u64,
}

impl<F: MatchFinder> Hinted<F> {
    /// Wraps `inner`. Without a raster it tries only the previous byte.
    pub fn new(inner: F, raster: Option<Raster>) -> Self {
        let mut hinted = Self { inner, distances: [usize::MAX; 2], mask: 0 };
        hinted.set_raster(raster);
        hinted.set_probed_len(0);
        hinted
    }

    /// Changes the shape of the picture.
    pub fn set_raster(&mut self, raster: Option<Raster>) {
        let Raster { pixel, row } = raster.unwrap_or(Raster::new(1, 0));
        let in_window =
            |distance| if (1..=self.inner.limits().window).contains(&distance) { distance } else { usize::MAX };
        self.distances = [in_window(pixel), if row == pixel { usize::MAX } else { in_window(row) }];
    }

    /// From now on, passes over matches shorter than this, up to 8, at the two distances.
    pub(crate) fn set_probed_len(&mut self, bytes: usize) {
        self.mask = u64::MAX >> (64 - 8 * bytes.max(self.inner.limits().min_len).min(8));
    }

    /// Reports matches of at least `needed` bytes at the two distances. Returns the length to beat.
    #[inline(always)]
    fn probe(&self, data: &[u8], at: usize, mut needed: usize, mut report: impl FnMut(Match)) -> usize {
        let word = word_at(data, at);
        for distance in self.distances {
            if distance <= at && (word ^ word_at(data, at - distance)) & self.mask == 0 && at < data.len() {
                let len = match_len(data, at, distance, 0, self.inner.limits().max_len);
                if len >= needed {
                    report(found(len, distance));
                    needed = len + 1;
                }
            }
        }
        needed
    }
}

impl<F: MatchFinder> MatchFinder for Hinted<F> {
    fn limits(&self) -> Limits {
        self.inner.limits()
    }

    fn reset(&mut self) {
        self.inner.reset();
    }

    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, mut report: impl FnMut(Match)) {
        let needed = self.probe(data, at, min_len.max(self.inner.limits().min_len), &mut report);
        self.inner.find(data, at, needed, report);
    }

    #[inline(always)]
    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        self.inner.skip(data, positions);
    }
}

/// Tries the two distances only where a hash table has found a long match, so noise pays nothing.
pub(crate) struct HintedAfter(pub(crate) Hinted<HashTable>);

/// After a shorter match, the probes cost more time than they save bytes.
const WORTH_PROBING: u16 = 16;

impl MatchFinder for HintedAfter {
    fn limits(&self) -> Limits {
        self.0.limits()
    }

    fn reset(&mut self) {
        self.0.reset();
    }

    #[inline(always)]
    fn find(&mut self, data: &[u8], at: usize, min_len: usize, mut report: impl FnMut(Match)) {
        let mut hit = Match::default();
        self.0.inner.find(data, at, min_len, |found| hit = found);
        if hit.len > 0 {
            report(hit);
        }
        if (WORTH_PROBING..self.limits().max_len as u16).contains(&hit.len) {
            self.0.probe(data, at, hit.len.into(), report);
        }
    }

    #[inline(always)]
    fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        self.0.skip(data, positions);
    }
}
