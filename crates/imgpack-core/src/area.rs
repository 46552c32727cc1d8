//! Rectangles.

use std::ops::Range;

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    /// The first column.
    pub left: usize,
    /// The first row.
    pub top: usize,
    /// Pixels in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
}

impl Area {
    /// All of a canvas.
    pub fn sized(width: usize, height: usize) -> Self {
        Self { left: 0, top: 0, width, height }
    }

    /// The rectangle of these `columns` and `rows`. Empty if either is.
    #[inline]
    pub fn spanning(columns: Range<usize>, rows: Range<usize>) -> Self {
        if columns.is_empty() || rows.is_empty() {
            return Self::default();
        }
        Self { left: columns.start, top: rows.start, width: columns.len(), height: rows.len() }
    }

    /// Its columns.
    #[inline]
    pub fn columns(self) -> Range<usize> {
        self.left..self.left.saturating_add(self.width)
    }

    /// Its rows.
    #[inline]
    pub fn rows(self) -> Range<usize> {
        self.top..self.top.saturating_add(self.height)
    }

    /// How many pixels it has.
    #[inline]
    pub fn pixels(self) -> usize {
        self.width.saturating_mul(self.height)
    }

    /// Its size times `factor`, to the nearest pixel and at least one.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        let side = |pixels: usize| ((pixels as f64 * factor).round() as usize).max(1);
        Self::sized(side(self.width), side(self.height))
    }

    /// Whether it has no pixels.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    /// The smallest rectangle around both.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let join = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self::spanning(join(self.columns(), other.columns()), join(self.rows(), other.rows()))
    }

    /// The pixels that both have.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        let meet = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        Self::spanning(meet(self.columns(), other.columns()), meet(self.rows(), other.rows()))
    }

    /// Whether every pixel of `other` is one of its own.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        other.is_empty() || other.intersection(self) == other
    }

    /// The rectangle with `margin` pixels added on each side, cropped to `whole`.
    #[inline]
    #[must_use]
    pub fn grown(self, margin: usize, whole: Self) -> Self {
        let grow = |range: Range<usize>| range.start.saturating_sub(margin)..range.end.saturating_add(margin);
        if self.is_empty() { self } else { Self::spanning(grow(self.columns()), grow(self.rows())).intersection(whole) }
    }

    /// The part of it in which two canvases differ. Both are `stride` pixels wide.
    pub fn around_differences<T: PartialEq>(self, old: &[T], new: &[T], stride: usize) -> Self {
        let mut around = Self::default();
        for (y, span) in self.rows().zip(self.spans(stride)).filter(|(_, span)| old[span.clone()] != new[span.clone()])
        {
            let differs = || old[span.clone()].iter().zip(&new[span.clone()]).map(|(old, new)| old != new);
            let first = differs().position(|differs| differs).unwrap_or(0);
            let last = differs().rposition(|differs| differs).unwrap_or(0);
            around = around.union(Self::spanning(self.left + first..self.left + last + 1, y..y + 1));
        }
        around
    }

    /// Where each of its rows is, in a canvas `stride` pixels wide.
    #[inline]
    pub fn spans(self, stride: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        self.rows().map(move |row| row * stride + self.left..row * stride + self.left + self.width)
    }
}
