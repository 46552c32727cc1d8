//! One direction of a resampling: which source pixels a new one is made of, and with what weights.

use std::f64::consts::PI;
use std::ops::Range;

/// How far Lanczos reaches, in pixels of the coarser picture.
const LOBES: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) from: usize,
    pub(super) to: usize,
}

/// The weights for some new pixels. The weights of each pixel add up to one.
#[derive(Default)]
pub(super) struct Taps {
    /// The span of source pixels for each new pixel. Neither end of a span lies before the same end of the span before it.
    pub(super) spans: Vec<Range<usize>>,
    /// Where the weights of each span start.
    starts: Vec<usize>,
    weights: Vec<f64>,
}

impl Taps {
    fn push(&mut self, span: Range<usize>, weight_of: impl Fn(usize) -> f64) {
        let start = self.weights.len();
        self.weights.extend(span.clone().map(weight_of));
        let sum: f64 = self.weights[start..].iter().sum();
        self.weights[start..].iter_mut().for_each(|weight| *weight /= sum);
        self.starts.push(start);
        self.spans.push(span);
    }

    /// The weights of each span in turn.
    #[inline]
    pub(super) fn all_weights(&self) -> impl Iterator<Item = &[f64]> {
        self.starts.iter().zip(&self.spans).map(|(&start, span)| &self.weights[start..start + span.len()])
    }

    /// The weights of the span with this `index`.
    #[inline]
    pub(super) fn weights(&self, index: usize) -> &[f64] {
        &self.weights[self.starts[index]..][..self.spans[index].len()]
    }
}

impl Axis {
    /// Source pixels for each new one.
    pub(super) fn step(self) -> f64 {
        self.from as f64 / self.to as f64
    }

    /// How far Lanczos reaches in source pixels, with one pixel of the coarser picture to spare for rounding.
    fn reach(self) -> f64 {
        (LOBES + 1.0) * self.step().max(1.0)
    }

    /// The new pixels that cover some of the `old` ones.
    pub(super) fn covering(self, old: Range<usize>) -> Range<usize> {
        Self { from: self.to, to: self.from }.covered(old)
    }

    /// The source pixels that the `new` ones cover, in whole or in part.
    pub(super) fn covered(self, new: Range<usize>) -> Range<usize> {
        let [from, to] = [self.from as u64, self.to as u64];
        (new.start as u64 * from / to) as usize..(new.end as u64 * from).div_ceil(to) as usize
    }

    /// The new pixels to which, under Lanczos, the `old` ones contribute.
    pub(super) fn reaching(self, old: Range<usize>) -> Range<usize> {
        let start = (old.start as f64 - self.reach()) / self.step();
        let end = (old.end as f64 + self.reach()) / self.step();
        start as usize..self.to.min(end.ceil() as usize)
    }

    /// The source pixels that Lanczos makes the `new` ones of.
    pub(super) fn reached(self, new: Range<usize>) -> Range<usize> {
        let start = new.start as f64 * self.step() - self.reach();
        let end = new.end as f64 * self.step() + self.reach();
        start as usize..self.from.min(end.ceil() as usize)
    }

    /// The source pixel under the middle of the new one `at`. Of two that meet there, it is the second.
    #[inline]
    pub(super) fn nearest(self, at: usize) -> usize {
        ((2 * at as u64 + 1) * self.from as u64 / (2 * self.to as u64)) as usize
    }

    /// Like [`nearest`](Self::nearest), but of two source pixels that meet there it is the first.
    #[inline]
    pub(super) fn nearest_or_first(self, at: usize) -> usize {
        (((2 * at as u64 + 1) * self.from as u64 - 1) / (2 * self.to as u64)) as usize
    }

    /// Each source pixel counts by how much of it a new one covers.
    pub(super) fn average(self, new: Range<usize>) -> Taps {
        let [from, to] = [self.from as u64, self.to as u64];
        let mut taps = Taps::default();
        for at in new {
            // In these units a source pixel is `to` long, and a new one `from`.
            let start = at as u64 * from;
            let overlap = |old: usize| ((old as u64 + 1) * to).min(start + from) - (old as u64 * to).max(start);
            taps.push(self.covered(at..at + 1), |old| overlap(old) as f64);
        }
        taps
    }

    pub(super) fn lanczos(self, new: Range<usize>) -> Taps {
        if self.from == self.to {
            return self.average(new);
        }
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let scale = self.step().max(1.0);
        let mut taps = Taps::default();
        for at in new {
            let middle = (at as f64 + 0.5) * self.step();
            let [start, end] = [-LOBES, LOBES].map(|lobes| (middle + lobes * scale).round() as usize);
            let distance = |old: usize| (old as f64 + 0.5 - middle) / scale;
            taps.push(start..end.min(self.from), |old| sinc(distance(old)) * sinc(distance(old) / LOBES));
        }
        taps
    }
}
