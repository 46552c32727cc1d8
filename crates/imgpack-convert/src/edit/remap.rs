//! Edits that only move pixels, and so keep any layout and every colour.

use imgpack_core::Area;

use crate::Error;
use crate::picture::Picture;

#[derive(Clone, Copy)]
pub(super) enum Remap {
    /// Makes a picture with this Exif orientation upright.
    Turn(u16),
    Crop(Area),
    /// Repeats each pixel this many times each way.
    Enlarge(usize),
}

impl Remap {
    pub(super) fn canvas_for(self, picture: &Picture) -> Result<Picture, Error> {
        let Picture { width, height, .. } = *picture;
        let size = match self {
            Self::Turn(5..) => Area::sized(height, width),
            Self::Turn(_) => picture.whole(),
            Self::Crop(area) => area,
            Self::Enlarge(factor) => Area::sized(width.saturating_mul(factor), height.saturating_mul(factor)),
        };
        Ok(picture.like(Picture::blank(size.width, size.height, picture.layout)?))
    }

    /// Brings `canvas` up to date with what `changed` in `picture`, and gives what changed there.
    pub(super) fn draw(self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Area {
        let area = match self {
            Self::Turn(_) => canvas.whole(),
            Self::Crop(kept) => {
                let both = changed.intersection(kept);
                Area { left: both.left.saturating_sub(kept.left), top: both.top.saturating_sub(kept.top), ..both }
            }
            Self::Enlarge(factor) => {
                let Area { left, top, width, height } = changed;
                Area { left: left * factor, top: top * factor, width: width * factor, height: height * factor }
            }
        };
        let bits = picture.layout.pixel_bits();
        for y in area.rows() {
            if let (Self::Crop(kept), 0) = (self, bits % 8) {
                let from = picture.span(kept.top + y, kept.left + area.left..kept.left + area.columns().end);
                let to = canvas.span(y, area.columns());
                canvas.samples[to].copy_from_slice(&picture.samples[from]);
                continue;
            }
            let row = 8 * y * canvas.row_bytes();
            for x in area.columns() {
                let (from_x, from_y) = self.origin_of(x, y, picture);
                let from = 8 * from_y * picture.row_bytes() + from_x * bits;
                copy_bits(&picture.samples, from, &mut canvas.samples, row + x * bits, bits);
            }
        }
        area
    }

    /// The pixel of `picture` that the new one at `x`, `y` is.
    fn origin_of(self, x: usize, y: usize, picture: &Picture) -> (usize, usize) {
        let right = picture.width - 1;
        let bottom = picture.height - 1;
        match self {
            Self::Crop(area) => (area.left + x, area.top + y),
            Self::Enlarge(factor) => (x / factor, y / factor),
            Self::Turn(2) => (right - x, y),
            Self::Turn(3) => (right - x, bottom - y),
            Self::Turn(4) => (x, bottom - y),
            Self::Turn(5) => (y, x),
            Self::Turn(6) => (y, bottom - x),
            Self::Turn(7) => (right - y, bottom - x),
            Self::Turn(_) => (right - y, x),
        }
    }
}

#[inline]
fn copy_bits(from: &[u8], from_bit: usize, to: &mut [u8], to_bit: usize, len: usize) {
    if len.is_multiple_of(8) {
        to[to_bit / 8..][..len / 8].copy_from_slice(&from[from_bit / 8..][..len / 8]);
        return;
    }
    for (source, target) in (from_bit..from_bit + len).zip(to_bit..) {
        let bit = from[source / 8] >> (7 - source % 8) & 1;
        to[target / 8] = to[target / 8] & !(0x80 >> (target % 8)) | bit << (7 - target % 8);
    }
}
