//! Edits that give pixels new colours: padding, flattening on a colour, and the threshold.

use imgpack_core::{Area, Limits};

use super::metadata::Change;
use super::stage::Step;
use crate::Error;
use crate::picture::{Colour, Layout, Metadata, Model, OPAQUE, Origin, Picture, admit, narrow, pack_rows, put, widen};

/// A matte leaves a fainter pixel transparent. A filter's ringing stays below this.
const LEAST_MATTED_ALPHA: u16 = OPAQUE / 16;

#[derive(Clone, Copy)]
pub(super) enum Paint {
    /// Puts it in the middle of a canvas of this size, which has this colour or else is transparent.
    Pad(Area, Option<[u8; 3]>),
    Flatten([u8; 3]),
    Matte([u8; 3]),
    /// White from this grey level up. What is transparent counts as white.
    Threshold(u8),
}

impl Paint {
    pub(super) fn padding(
        picture: &Picture,
        frame: Area,
        colour: Option<[u8; 3]>,
        limits: Limits,
    ) -> Result<Option<Self>, Error> {
        let frame = frame.union(picture.whole());
        admit(frame, limits)?;
        if picture.whole() == frame { Ok(None) } else { Self::Pad(frame, colour).suited_to(picture) }
    }

    /// `None` if it would change nothing.
    pub(super) fn suited_to(self, picture: &Picture) -> Result<Option<Self>, Error> {
        if let Model::TiffOnly(what) = picture.model {
            let cause = format!("a picture of {what} has no colours to paint with, until levels are given for it");
            return Err(Error::InvalidRequest(cause));
        }
        Ok((picture.has_alpha() || matches!(self, Self::Pad(..) | Self::Threshold(_))).then_some(self))
    }

    fn colour_of(self, colour: Colour) -> Colour {
        match self {
            Self::Matte(_) if colour[3] < LEAST_MATTED_ALPHA => [0; 4],
            Self::Flatten(behind) | Self::Matte(behind) => flattened(colour, behind),
            Self::Pad(..) | Self::Threshold(_) => colour,
        }
    }
}

fn opaque([red, green, blue]: [u8; 3]) -> Colour {
    widen([red, green, blue, 255])
}

fn flattened(colour: Colour, behind: [u8; 3]) -> Colour {
    let alpha = u32::from(colour[3]);
    let whole = u32::from(OPAQUE);
    let behind = opaque(behind);
    let mix = |at: usize| {
        ((u32::from(colour[at]) * alpha + u32::from(behind[at]) * (whole - alpha) + whole / 2) / whole) as u16
    };
    [mix(0), mix(1), mix(2), OPAQUE]
}

/// By the weights of BT.601, as image programs make grey.
fn grey_level(colour: Colour) -> u32 {
    let [red, green, blue, _] = narrow(flattened(colour, [255; 3])).map(u32::from);
    (299 * red + 587 * green + 114 * blue + 500) / 1000
}

impl Step for Paint {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture, Error> {
        let (size, colour, has_alpha) = match *self {
            Self::Threshold(_) => {
                return Picture::blank(picture.width, picture.height, Layout { channels: 1, bits: 1 });
            }
            Self::Pad(frame, colour) => (frame, colour, colour.is_none() || picture.has_alpha()),
            Self::Flatten(colour) => (picture.whole(), Some(colour), false),
            Self::Matte(colour) => (picture.whole(), Some(colour), true),
        };
        let is_grey = picture.is_grey() && colour.is_none_or(|[red, green, blue]| red == green && green == blue);
        let layout = Layout::direct(is_grey, has_alpha, picture.is_deep());
        let mut canvas = Picture::blank(size.width, size.height, layout)?;
        if let Self::Pad(_, Some(colour)) = *self {
            let mut pixel = Vec::new();
            put(opaque(colour), layout, &mut pixel);
            canvas.samples = pixel.repeat(size.pixels());
        }
        let had_palette = matches!(picture.model, Model::Palette(_));
        Ok(Picture { origin: if had_palette { Origin::Composited } else { picture.origin }, ..canvas })
    }

    fn metadata(&self, picture: &Picture) -> Metadata {
        let frame = if let Self::Pad(frame, _) = *self { frame } else { picture.whole() };
        let mut metadata = Change::padding(picture.whole(), frame).metadata_after(picture);
        if frame != picture.whole() && metadata.mask.take().is_some() {
            metadata.lose("the mask");
        }
        metadata.meaning.clear();
        if matches!(self, Self::Threshold(_)) && metadata.icc_profile.take().is_some() {
            metadata.lose("the ICC profile");
        }
        metadata
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area, Error> {
        // Bits are packed by whole rows.
        let columns = if matches!(self, Self::Threshold(_)) { 0..picture.width } else { changed.columns() };
        let left = columns.start + (canvas.width - picture.width) / 2;
        let top = changed.top + (canvas.height - picture.height) / 2;
        let area = Area { left, top, width: columns.len(), height: changed.height };
        let mut row = Vec::new();
        for (from, to) in changed.rows().zip(area.rows()) {
            let colours = picture.colours(from, columns.clone());
            row.clear();
            if let Self::Threshold(level) = *self {
                row.extend(colours.map(|colour| u8::from(grey_level(colour) >= level.into())));
                row = pack_rows(&row, area.width, 1);
            } else {
                colours.for_each(|colour| put(self.colour_of(colour), canvas.layout, &mut row));
            }
            let span = canvas.span(to, area.columns());
            canvas.samples[span].copy_from_slice(&row);
        }
        Ok(area)
    }
}
