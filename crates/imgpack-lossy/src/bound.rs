//! How far a pixel may be from its source, whatever the score says.
//!
//! A mean over the picture does not see what is left of an old digit. This does.

use std::ops::Range;

use imgpack_core::Area;

use crate::colour::{Pixel, distance};

/// The most that red, green or blue of a pixel differs from the source's, out of 255.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bound {
    /// For any pixel.
    pub anywhere: u8,
    /// For one that has the colour of its four neighbours in the source.
    pub flat: u8,
}

impl Bound {
    /// What holds at a quality of 70 or more. A dither in the web palette has steps of 51.
    pub(crate) const USUAL: Self = Self { anywhere: 52, flat: 14 };

    /// It widens with the square root of the points lost beyond 30.
    pub(crate) fn for_quality(quality: f32) -> Self {
        let widening = ((100.0 - quality) / 30.0).max(1.0).sqrt();
        let widen = |limit: u8| (f32::from(limit) * widening) as u8;
        Self { anywhere: widen(Self::USUAL.anywhere), flat: widen(Self::USUAL.flat) }
    }

    /// What is promised of a pixel that has `limit`. A tighter one at an edge is kept only as the palette allows.
    #[inline(always)]
    pub(crate) fn promised(self, limit: u8) -> u8 {
        if limit <= self.flat { limit } else { limit.max(self.anywhere) }
    }

    pub(crate) fn widened(self, by: u8) -> Self {
        Self { anywhere: self.anywhere.saturating_add(by), flat: self.flat.saturating_add(by) }
    }

    /// Writes the limits of `columns` in row `y` of `source`, which is all of the canvas `whole`.
    pub(crate) fn fill(self, source: &[Pixel], whole: Area, y: usize, columns: Range<usize>, limits: &mut [u8]) {
        let row = |y: usize| &source[y * whole.width..][..whole.width];
        let own = row(y);
        let above = row(y.saturating_sub(1));
        let below = row((y + 1).min(whole.height - 1));
        let limit_of = |pixel: Pixel, neighbours: [Pixel; 4]| {
            let differences = neighbours.iter().fold(0, |differences, neighbour| differences | neighbour ^ pixel);
            if differences == 0 { self.flat } else { self.anywhere }
        };
        // The edges go apart, so that the rest is vectorised.
        for x in [0, whole.width - 1].into_iter().filter(|x| columns.contains(x)) {
            let neighbours = [own[x.saturating_sub(1)], own[(x + 1).min(whole.width - 1)], above[x], below[x]];
            limits[x - columns.start] = limit_of(own[x], neighbours);
        }
        let inner = columns.start.max(1)..columns.end.min(whole.width - 1);
        if inner.is_empty() {
            return;
        }
        let limits = &mut limits[inner.start - columns.start..][..inner.len()];
        let [left, own, right, above, below] = [
            &own[inner.start - 1..],
            &own[inner.start..],
            &own[inner.start + 1..],
            &above[inner.start..],
            &below[inner.start..],
        ];
        let [left, own, right, above, below] = [left, own, right, above, below].map(|row| &row[..limits.len()]);
        for x in 0..limits.len() {
            limits[x] = limit_of(own[x], [left[x], right[x], above[x], below[x]]);
        }
    }
}

/// Whether `shown` may stand for `source`. Transparency has to be the same.
#[inline(always)]
pub(crate) fn is_within(shown: Pixel, source: Pixel, limit: u8) -> bool {
    ((shown ^ source) >> 24 == 0) & (distance(shown, source) <= limit)
}
