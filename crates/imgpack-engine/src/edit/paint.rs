//! Edits that give pixels new colours: padding, flattening on a colour, and the threshold. They take plain colours.

use imgpack_core::Area;

use super::metadata::Change;
use super::stage::Step;
use crate::Result;
use crate::picture::{
    Colour, Layout, Metadata, Model, OPAQUE, Origin, Picture, Subject, narrow, pack_rows, put, widen,
};

/// A matte makes a pixel with less alpha than this transparent. A filter's ringing stays below this.
const LEAST_MATTED_ALPHA: u16 = OPAQUE / 16;

#[derive(Clone, Copy)]
pub(super) enum Paint {
    /// Puts the picture in the middle of a canvas of this size, which has this colour or else is transparent.
    Pad(Area, Option<[u8; 3]>),
    Flatten([u8; 3]),
    Matte([u8; 3]),
    /// White from this grey level up. What is transparent counts as white.
    Threshold(u8),
    /// Red, green and blue, so that something in colour can be drawn on it.
    Colours,
}

impl Paint {
    /// Whether the paint changes `picture`.
    pub(super) fn changes(self, picture: &Picture) -> bool {
        let may_be_transparent = match picture.model {
            Model::Bands => picture.meaning().alpha().is_some(),
            _ => picture.has_alpha(),
        };
        may_be_transparent
            || picture.states_gaps()
            || matches!(self, Self::Pad(..) | Self::Threshold(_) | Self::Colours)
    }

    fn size_and_layout(self, picture: &Picture) -> (Area, Layout) {
        let (size, colour, has_alpha) = match self {
            Self::Threshold(_) => return (picture.whole(), Layout { channels: 1, bits: 1 }),
            Self::Colours => return (picture.whole(), Layout::direct(false, picture.has_alpha(), picture.is_deep())),
            Self::Pad(frame, colour) => (frame, colour, colour.is_none() || picture.has_alpha()),
            Self::Flatten(colour) => (picture.whole(), Some(colour), false),
            Self::Matte(colour) => (picture.whole(), Some(colour), true),
        };
        let is_grey = picture.is_grey() && colour.is_none_or(|[red, green, blue]| red == green && green == blue);
        (size, Layout::direct(is_grey, has_alpha, picture.is_deep()))
    }

    /// Whether the samples that are not painted over keep their values.
    fn keeps_bands(self, picture: &Picture) -> bool {
        let has_same_layout = self.size_and_layout(picture).1 == picture.layout && !matches!(self, Self::Threshold(_));
        has_same_layout
            && (picture.model == Model::Direct || picture.model == Model::Inverted && picture.meaning.is_some())
    }

    fn colour_of(self, colour: Colour) -> Colour {
        match self {
            Self::Matte(_) if colour[3] < LEAST_MATTED_ALPHA => [0; 4],
            Self::Flatten(behind) | Self::Matte(behind) => flattened(colour, behind),
            Self::Pad(..) | Self::Threshold(_) | Self::Colours => colour,
        }
    }
}

fn opaque([red, green, blue]: [u8; 3]) -> Colour {
    widen([red, green, blue, 255])
}

/// The samples that show as `colour` in `canvas`.
fn stored_in(canvas: &Picture, colour @ [red, green, blue, alpha]: Colour) -> Colour {
    if canvas.model == Model::Inverted { [!red, !green, !blue, alpha] } else { colour }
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

/// The grey level of `colour` on white, by the weights of BT.601, as image programs make grey.
fn grey_level(colour: Colour) -> u32 {
    let [red, green, blue, _] = narrow(flattened(colour, [255; 3])).map(u32::from);
    (299 * red + 587 * green + 114 * blue + 500) / 1000
}

impl Step for Paint {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        let (size, layout) = self.size_and_layout(picture);
        let mut canvas = Picture::blank(size.width, size.height, layout)?;
        if self.keeps_bands(picture) {
            canvas = picture.like(canvas);
        }
        if let Self::Pad(_, Some(colour)) = *self {
            let mut pixel = Vec::new();
            put(stored_in(&canvas, opaque(colour)), layout, &mut pixel);
            canvas.samples = pixel.repeat(size.pixels());
        }
        let origin = match self {
            Self::Threshold(_) => Origin::Stored,
            // Only an ordinary image may get a new palette: in a map, the new indexes would be mistaken for its classes.
            _ if matches!(picture.model, Model::Palette(_)) && picture.subject() == Subject::Image => {
                Origin::Composited
            }
            _ => picture.origin,
        };
        Ok(Picture { origin, ..canvas })
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let frame = if let Self::Pad(frame, _) = *self { frame } else { picture.whole() };
        let mut metadata = Change::padding(picture.whole(), frame).metadata_after(picture);
        if !self.keeps_bands(picture) {
            metadata.forget_bands(picture);
            if picture.subject() != Subject::Image
                && picture.model != Model::Direct
                && !matches!(self, Self::Threshold(_))
            {
                metadata.lose("the values of the samples, which become the colours that they show");
            }
        }
        if matches!(self, Self::Threshold(_)) && metadata.icc_profile.take().is_some() {
            metadata.lose("the ICC profile");
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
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
                colours.for_each(|colour| put(stored_in(canvas, self.colour_of(colour)), canvas.layout, &mut row));
            }
            let span = canvas.span(to, area.columns());
            canvas.samples[span].copy_from_slice(&row);
        }
        Ok(area)
    }
}
