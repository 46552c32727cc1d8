//! A frame's place, as a file states it. Arithmetic is done on an `Area`.

use imgpack_core::Area;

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
        let (left, top) = (usize::from(rect.left), usize::from(rect.top));
        Self::spanning(left..left + usize::from(rect.width), top..top + usize::from(rect.height))
    }
}

impl Rect {
    /// How many pixels it has.
    pub fn area(self) -> usize {
        usize::from(self.width) * usize::from(self.height)
    }
}

/// `area`, which must lie on the canvas of a GIF.
pub fn rect_of(area: Area) -> Rect {
    Rect { left: area.left as u16, top: area.top as u16, width: area.width as u16, height: area.height as u16 }
}
