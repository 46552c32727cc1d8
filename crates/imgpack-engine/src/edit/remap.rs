//! Edits that only move pixels, and so keep any layout and every colour.

use std::sync::Arc;

use imgpack_core::Area;

use super::metadata::Change;
use super::stage::Step;
use crate::picture::{Metadata, Picture, Role, Subject, copy_bits};
use crate::{Format, Part, Result};

#[derive(Clone, Copy)]
pub(super) enum Remap {
    /// Makes a picture with this Exif orientation upright.
    Turn(u16),
    Crop(Area),
    /// Puts the picture in the middle of a canvas of this size, which has no data elsewhere.
    Extend(Area),
}

impl Step for Remap {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        let size = match *self {
            Self::Turn(5..) => Area::sized(picture.height, picture.width),
            Self::Turn(_) => picture.whole(),
            Self::Crop(area) | Self::Extend(area) => area,
        };
        let mut canvas = picture.like(Picture::blank(size.width, size.height, picture.layout)?);
        let meaning = picture.meaning();
        if matches!(self, Self::Extend(_)) && picture.sample_type().is_number() {
            let samples = picture.sample_type();
            let mut row = vec![0; canvas.row_bytes()];
            for (at, band) in
                (0..picture.layout.channels).cycle().take(size.width * picture.layout.channels).enumerate()
            {
                samples.put_raw(meaning.empty_sample(band, samples), &mut row, at);
            }
            canvas.samples = row.repeat(size.height);
        }
        Ok(canvas)
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let whole = picture.whole();
        let change = match *self {
            Self::Turn(turn) => Change::Turned(turn),
            Self::Crop(area) => Change::cropping(area),
            Self::Extend(frame) => Change::padding(whole, frame),
        };
        let mut metadata = change.metadata_after(picture);
        if matches!(self, Self::Extend(_)) && needs_mask(picture) {
            metadata.mask = Some(Arc::new(Picture::full_mask(whole)));
            metadata.keep_in(Some(Format::Tiff), Part::MASK);
        }
        if let Some(mask) = metadata.mask.take() {
            let mut canvas = self.canvas_for(&mask)?;
            self.draw(&mask, whole, &mut canvas)?;
            metadata.mask = Some(Arc::new(canvas));
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
        let area = match *self {
            Self::Turn(turn) => turned(changed, picture.whole(), turn),
            Self::Crop(kept) => {
                let both = changed.intersection(kept);
                Area { left: both.left.saturating_sub(kept.left), top: both.top.saturating_sub(kept.top), ..both }
            }
            Self::Extend(frame) => {
                let (left, top) = margins(picture, frame);
                Area { left: changed.left + left, top: changed.top + top, ..changed }
            }
        };
        let bits = picture.layout.pixel_bits();
        // Where a row of whole bytes stays a row, it is copied in one piece.
        let is_by_rows = bits.is_multiple_of(8) && matches!(self, Self::Crop(_) | Self::Extend(_) | Self::Turn(4));
        let run = if is_by_rows { area.width.max(1) } else { 1 };
        for y in area.rows() {
            let row = 8 * y * canvas.row_bytes();
            for x in area.columns().step_by(run) {
                let (from_x, from_y) = self.origin_of(x, y, picture);
                let from = 8 * from_y * picture.row_bytes() + from_x * bits;
                copy_bits(&picture.samples, from, &mut canvas.samples, row + x * bits, run * bits);
            }
        }
        Ok(area)
    }
}

/// Whether only a new mask can tell GDAL that the padding of `picture` has no data.
fn needs_mask(picture: &Picture) -> bool {
    let meaning = picture.meaning();
    // GDAL takes alpha for a mask only after one or three bands of 8 or 16 bits.
    let channels = picture.layout.channels;
    let has_alpha = meaning.alpha().is_some_and(|(band, _)| band + 1 == channels) && matches!(channels, 2 | 4);
    let is_masked_by_alpha = has_alpha && picture.sample_type().is_ordinary();
    // A mask among the planes of a stack would be taken for one of them.
    let may_have_mask = match meaning.subject {
        Subject::Map => true,
        Subject::Image => meaning.has_role(Role::Measurement) && picture.metadata.plane.is_none(),
        Subject::Stack => false,
    };
    may_have_mask && !picture.states_gaps() && !is_masked_by_alpha
}

impl Remap {
    /// The position in `picture` of the pixel that goes to `x`, `y`.
    fn origin_of(self, x: usize, y: usize, picture: &Picture) -> (usize, usize) {
        let right = picture.width - 1;
        let bottom = picture.height - 1;
        match self {
            Self::Crop(area) => (area.left + x, area.top + y),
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

/// The margins to the left of and above `picture`, when it is in the middle of `frame`.
fn margins(picture: &Picture, frame: Area) -> (usize, usize) {
    ((frame.width - picture.width) / 2, (frame.height - picture.height) / 2)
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
