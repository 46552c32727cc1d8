//! Edits that only move pixels, and so keep any layout and every colour.

use std::ops::Range;

use imgpack_core::Area;

use crate::Error;
use crate::picture::{Picture, put_number};

#[derive(Clone, Copy)]
pub(super) enum Remap {
    /// Makes a picture with this Exif orientation upright.
    Turn(u16),
    Crop(Area),
    /// Takes the nearest pixel for each of a picture of this size.
    Nearest(Area),
    /// Puts it in the middle of a picture of this size, whose other samples are its no-data value, or else zero.
    Extend(Area),
}

impl Remap {
    pub(super) fn canvas_for(self, picture: &Picture) -> Result<Picture, Error> {
        let Picture { width, height, .. } = *picture;
        let size = match self {
            Self::Turn(5..) => Area::sized(height, width),
            Self::Turn(_) => picture.whole(),
            Self::Crop(area) | Self::Nearest(area) | Self::Extend(area) => area,
        };
        let mut canvas = picture.like(Picture::blank(size.width, size.height, picture.layout)?);
        let is_of_bytes = matches!(picture.layout.bits, 8 | 16 | 32 | 64);
        if let (Self::Extend(_), Some(no_data), true) = (self, picture.metadata.no_data(), is_of_bytes) {
            let samples = canvas.samples.chunks_exact_mut(picture.layout.bits / 8);
            samples.for_each(|sample| put_number(no_data, picture.format, sample));
        }
        Ok(canvas)
    }

    /// Brings `canvas` up to date with what `changed` in `picture`, and gives what changed there.
    pub(super) fn draw(self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Area {
        let area = match self {
            Self::Turn(turn) => turned(changed, picture.whole(), turn),
            Self::Crop(kept) => {
                let both = changed.intersection(kept);
                Area { left: both.left.saturating_sub(kept.left), top: both.top.saturating_sub(kept.top), ..both }
            }
            Self::Extend(frame) => {
                let (left, top) = margins(picture, frame);
                Area { left: changed.left + left, top: changed.top + top, ..changed }
            }
            Self::Nearest(size) => {
                let scale = |range: Range<usize>, old: usize, new: usize| {
                    range.start * new / old..(range.end * new).div_ceil(old)
                };
                Area::spanning(
                    scale(changed.columns(), picture.width, size.width),
                    scale(changed.rows(), picture.height, size.height),
                )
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
            Self::Nearest(size) => (nearest(x, picture.width, size.width), nearest(y, picture.height, size.height)),
            Self::Extend(frame) => (x - margins(picture, frame).0, y - margins(picture, frame).1),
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

/// Those to the left of and above `picture`, in the middle of `frame`.
fn margins(picture: &Picture, frame: Area) -> (usize, usize) {
    ((frame.width - picture.width) / 2, (frame.height - picture.height) / 2)
}

/// The old pixel under the middle of the new one `at`, where `old` pixels have become `new`.
#[inline]
fn nearest(at: usize, old: usize, new: usize) -> usize {
    ((2 * at as u64 + 1) * old as u64 / (2 * new as u64)) as usize
}

/// Where `area` of a picture is, once the picture is made upright from the orientation `turn`.
fn turned(mut area: Area, whole: Area, turn: u16) -> Area {
    if matches!(turn, 2 | 3 | 7 | 8) {
        area.left = whole.width - area.columns().end;
    }
    if matches!(turn, 3 | 4 | 6 | 7) {
        area.top = whole.height - area.rows().end;
    }
    if turn >= 5 { Area::spanning(area.rows(), area.columns()) } else { area }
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
