//! Rectangles on the canvas.

use std::ops::Range;

use imgpack_stream::Area;

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rect {
    /// The first column.
    pub left: u16,
    /// The first row.
    pub top: u16,
    /// Pixels in a row.
    pub width: u16,
    /// Rows.
    pub height: u16,
}

impl From<Rect> for Area {
    fn from(rect: Rect) -> Self {
        Self::spanning(rect.columns(), rect.rows())
    }
}

impl Rect {
    pub(crate) fn sized(width: u16, height: u16) -> Self {
        Self { left: 0, top: 0, width, height }
    }

    /// How many pixels it has.
    pub fn area(self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.area() == 0
    }

    pub(crate) fn columns(self) -> Range<usize> {
        self.left.into()..usize::from(self.left) + usize::from(self.width)
    }

    pub(crate) fn rows(self) -> Range<usize> {
        self.top.into()..usize::from(self.top) + usize::from(self.height)
    }

    /// Both ranges must lie within a canvas.
    pub(crate) fn spanning(columns: Range<usize>, rows: Range<usize>) -> Self {
        let (left, top) = (columns.start as u16, rows.start as u16);
        Self { left, top, width: columns.len() as u16, height: rows.len() as u16 }
    }

    /// The smallest rectangle around both, which must lie within a canvas.
    pub(crate) fn union(self, other: Self) -> Self {
        let join = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::spanning(join(self.columns(), other.columns()), join(self.rows(), other.rows())),
        }
    }

    /// The part that lies on a canvas of the given size.
    pub(crate) fn clip(self, width: u16, height: u16) -> Self {
        let width = self.width.min(width.saturating_sub(self.left));
        let height = self.height.min(height.saturating_sub(self.top));
        if width == 0 || height == 0 { Self::default() } else { Self { width, height, ..self } }
    }

    /// Where each of its rows is, in a canvas `stride` pixels wide.
    pub(crate) fn spans(self, stride: usize) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator {
        self.rows().map(move |row| row * stride + self.columns().start..row * stride + self.columns().end)
    }
}
