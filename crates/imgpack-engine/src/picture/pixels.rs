//! The colours of a picture, whatever its layout. Its model must not be `Bands`.

use std::borrow::Cow;
use std::ops::Range;

use imgpack_core::{Area, ColourSet};

use super::{Colour, Layout, Model, OPAQUE, Origin, Picture, narrow, widen};

/// Which of red, green, blue and alpha each channel of a layout is.
fn components(layout: Layout) -> &'static [usize] {
    [&[0][..], &[0, 3], &[0, 1, 2], &[0, 1, 2, 3]][layout.channels - 1]
}

impl Picture {
    /// The samples of some pixels of a row, which must have at most 16 bits each.
    pub(crate) fn values(&self, y: usize, columns: Range<usize>) -> impl Iterator<Item = u16> {
        let row = self.row(y);
        let Layout { channels, bits } = self.layout;
        let bit = move |at: usize| u16::from(row[at / 8] >> (7 - at % 8) & 1);
        (columns.start * channels..columns.end * channels).map(move |index| match bits {
            8 => row[index].into(),
            16 => u16::from_le_bytes([row[2 * index], row[2 * index + 1]]),
            _ => (index * bits..(index + 1) * bits).fold(0, |value, at| value << 1 | bit(at)),
        })
    }

    /// The colours of some pixels of a row.
    pub(crate) fn colours(&self, y: usize, columns: Range<usize>) -> impl Iterator<Item = Colour> {
        let Layout { channels, bits } = self.layout;
        let largest = OPAQUE >> (16 - bits);
        let mut values = self.values(y, columns.clone());
        columns.map(move |_| {
            let mut next = || values.next().unwrap_or(0);
            let first = next();
            let mut colour = match &self.model {
                Model::Palette(palette) => {
                    return palette.get(usize::from(first)).copied().unwrap_or([0, 0, 0, OPAQUE]);
                }
                _ if channels < 3 => [first, first, first, 0],
                _ => [first, next(), next(), 0],
            };
            let is_key = matches!(&self.model, Model::Keyed(key) if colour[..3] == *key);
            colour[3] = if channels.is_multiple_of(2) { next() } else { largest * u16::from(!is_key) };
            let [red, green, blue, alpha] = colour.map(|value| value * (OPAQUE / largest));
            if self.model == Model::Inverted { [!red, !green, !blue, alpha] } else { [red, green, blue, alpha] }
        })
    }

    /// The [`colours`](Self::colours) in 8 bits. `scratch` is used unless the picture is stored as 8-bit RGBA.
    pub(crate) fn rgba<'a>(&'a self, y: usize, columns: Range<usize>, scratch: &'a mut Vec<[u8; 4]>) -> &'a [[u8; 4]] {
        let bytes = || &self.samples[self.span(y, columns.clone())];
        scratch.clear();
        match (&self.model, self.layout.bits, self.layout.channels) {
            (Model::Direct, 8, 4) => return bytes().as_chunks().0,
            (Model::Direct, 8, 3) => scratch.extend(bytes().as_chunks().0.iter().map(|&[r, g, b]| [r, g, b, 255])),
            (Model::Direct, 8, 1) => scratch.extend(bytes().iter().map(|&grey| [grey, grey, grey, 255])),
            _ => scratch.extend(self.colours(y, columns.clone()).map(narrow)),
        }
        scratch
    }

    /// An `area` of the picture as plain grey or RGB in `layout`, which has 8 or 16 bits.
    pub(crate) fn direct_part(&self, area: Area, layout: Layout) -> Picture {
        let mut samples = Vec::with_capacity(layout.bytes_of(area.pixels()));
        let mut scratch = Vec::new();
        for y in area.rows() {
            if self.layout == layout && self.model == Model::Direct {
                samples.extend_from_slice(&self.samples[self.span(y, area.columns())]);
            } else if layout.bits == 16 {
                self.colours(y, area.columns()).for_each(|colour| put(colour, layout, &mut samples));
            } else {
                put_narrow(self.rgba(y, area.columns(), &mut scratch), layout, &mut samples);
            }
        }
        Picture {
            origin: self.origin,
            metadata: self.metadata.clone(),
            ..Picture::of(area.width, area.height, layout, samples)
        }
    }

    /// The whole picture as plain grey or RGB.
    pub(crate) fn to_plain(&self) -> Picture {
        self.direct_part(self.whole(), self.plain_layout())
    }

    /// A composited picture in the fewest bytes a pixel that hold it: with a palette, or without alpha. Any other stays.
    pub(crate) fn compacted(&self) -> Cow<'_, Picture> {
        if self.origin == Origin::Stored || self.model != Model::Direct {
            return Cow::Borrowed(self);
        }
        if let Some(indexed) = self.with_palette().filter(|_| !self.is_grey()) {
            return Cow::Owned(indexed);
        }
        let is_opaque = |y| self.colours(y, 0..self.width).all(|colour| colour[3] == OPAQUE);
        if self.has_alpha() && (0..self.height).all(is_opaque) {
            return Cow::Owned(self.direct_part(self.whole(), Layout::direct(self.is_grey(), false, self.is_deep())));
        }
        Cow::Borrowed(self)
    }

    fn with_palette(&self) -> Option<Picture> {
        if self.is_deep() {
            return None;
        }
        let mut palette = ColourSet::default();
        let mut indexes = Vec::new();
        let mut scratch = Vec::new();
        for y in 0..self.height {
            for &colour in self.rgba(y, 0..self.width, &mut scratch) {
                indexes.push(palette.index(colour)?);
            }
        }
        let model = Model::Palette(palette.palette().into_iter().map(widen).collect());
        Some(Picture { model, meaning: None, ..self.like(Picture::of(self.width, self.height, Layout::BYTE, indexes)) })
    }
}

/// Appends a colour in `layout`.
pub(crate) fn put(colour: Colour, layout: Layout, samples: &mut Vec<u8>) {
    for &component in components(layout) {
        if layout.bits == 16 {
            samples.extend(colour[component].to_le_bytes());
        } else {
            samples.push(narrow(colour)[component]);
        }
    }
}

fn put_narrow(pixels: &[[u8; 4]], layout: Layout, samples: &mut Vec<u8>) {
    match layout.channels {
        4 => samples.extend_from_slice(pixels.as_flattened()),
        3 => samples.extend(pixels.iter().flat_map(|&[red, green, blue, _]| [red, green, blue])),
        2 => samples.extend(pixels.iter().flat_map(|&[grey, _, _, alpha]| [grey, alpha])),
        _ => samples.extend(pixels.iter().map(|pixel| pixel[0])),
    }
}
