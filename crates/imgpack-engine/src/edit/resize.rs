//! Resizing as a step of a stream: what is resampled, and how.

use std::sync::Arc;

use imgpack_core::{Area, ColourSet};

use super::metadata::Change;
use super::stage::Step;
use crate::picture::{LabelSurvey, Meaning, Metadata, Model, Origin, Picture, Role, Space, Subject, check_size};
use crate::resample::{Method, Resampler, Window};
use crate::{Filter, Format, Result, Warning};

/// Pixel art has no more colours than a palette holds. Any grey picture has as few, so there the limit is lower.
const GREYS_OF_PIXEL_ART: usize = 32;

/// Up to this side, pixel art stays sharp at any factor. A larger picture would get uneven lines below a factor of two.
const SIDE_OF_SPRITE: usize = 64;

pub(super) struct Resize {
    size: Area,
    method: Method,
    /// The meaning of the samples that are resampled.
    meaning: Meaning,
    material: Material,
}

/// What is resampled.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Material {
    Samples,
    /// Samples that are taken for labels, although the file does not say so.
    Labels,
    /// The colours that the samples stand for, as plain grey or RGB.
    Colours,
}

/// How pictures are to be resized.
#[derive(Clone, Copy)]
pub(crate) struct Resizing {
    pub(crate) filter: Option<Filter>,
    /// The format that the pictures are for, if that is known.
    pub(crate) target: Option<Format>,
}

impl Resize {
    pub(super) fn of(picture: &Picture, size: Area, how: Resizing) -> Result<Self> {
        let has_palette = matches!(picture.model, Model::Palette(_));
        let has_few_colours =
            has_palette || picture.layout.bits < 8 || picture.origin == Origin::CompositedFromPalettes;
        let factor = size.width / picture.width;
        let is_whole_factor = size == Area::sized(factor * picture.width, factor.saturating_mul(picture.height));
        let filter = how.filter.or((has_few_colours && is_whole_factor).then_some(Filter::Nearest));

        let mut meaning = picture.meaning().into_owned();
        let mut material = Material::Samples;
        // Programs save labels as TIFFs, and as PNGs of 16 bits.
        let is_deep_still =
            picture.layout.bits == 16 && picture.origin == Origin::Stored && picture.model == Model::Direct;
        let may_have_labels = filter.is_none() && (picture.meaning.is_some() || is_deep_still);
        let survey = may_have_labels.then(|| LabelSurvey::of_whole(picture)).flatten();
        if let Some(survey) = survey.filter(|survey| survey.verdict() == Some(true)) {
            meaning = survey.as_labels(&meaning);
            material = Material::Labels;
        }
        if material == Material::Samples && (Resizing { filter, ..how }).needs_colours(picture) {
            let plain = Meaning::plain(picture.plain_layout().channels);
            let method = if filter == Some(Filter::Average) { Method::Average } else { Method::Lanczos };
            return Ok(Self { size, method, meaning: plain, material: Material::Colours });
        }
        Ok(Self { size, method: Method::of(picture, &meaning, size, filter)?, meaning, material })
    }
}

/// Whether `picture` looks like pixel art, and `size` enlarges it enough to keep its pixels as squares.
pub(super) fn is_enlarged_pixel_art(picture: &Picture, size: Area) -> bool {
    let least_factor = if picture.width.max(picture.height) <= SIDE_OF_SPRITE { 1 } else { 2 };
    let is_enlarged = size.width >= least_factor * picture.width && size.height >= least_factor * picture.height;
    if !is_enlarged || picture.model == Model::Bands || picture.is_deep() {
        return false;
    }
    let (mut colours, mut scratch) = (ColourSet::default(), Vec::new());
    let has_palette = (0..picture.height)
        .all(|y| picture.rgba(y, 0..picture.width, &mut scratch).iter().all(|&pixel| colours.index(pixel).is_some()));
    let palette = colours.palette();
    let is_grey = palette.iter().all(|&[red, green, blue, _]| red == green && green == blue);
    // A tiny photograph has few colours too, but hardly one twice.
    let is_reused = palette.len() <= GREYS_OF_PIXEL_ART.max(picture.whole().pixels() / 4);
    has_palette && is_reused && (!is_grey || palette.len() <= GREYS_OF_PIXEL_ART)
}

impl Resizing {
    /// Whether the samples of `picture` must be looked up or widened to plain colours before they can be mixed.
    pub(super) fn needs_colours(self, picture: &Picture) -> bool {
        let has_classes = picture.meaning.as_ref().is_some_and(|meaning| meaning.has_role(Role::Class));
        // From TIFF to TIFF, samples keep their depth and values. A 1-bit scan is the exception: grey is more legible.
        let is_scan = picture.layout.pixel_bits() == 1 && picture.subject() == Subject::Image;
        let is_for_tiff = matches!(self.target, None | Some(Format::Tiff));
        let keeps_depth = picture.meaning.is_some() && is_for_tiff && !is_scan || has_classes;
        match picture.model {
            _ if self.filter == Some(Filter::Nearest) => false,
            Model::Palette(_) => !has_classes || self.filter.is_some(),
            Model::Keyed(_) => true,
            Model::Direct | Model::Inverted => picture.layout.bits < 8 && !keeps_depth,
            Model::Bands => picture.meaning().space == Space::Palette && self.filter.is_some(),
        }
    }
}

impl Step for Resize {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        let Area { width, height, .. } = self.size;
        let is_picking = self.method == Method::Nearest;
        let origin = if is_picking || picture.origin == Origin::Stored { picture.origin } else { Origin::Composited };
        let canvas = if self.material == Material::Colours {
            Picture::blank(width, height, picture.plain_layout())?
        } else {
            picture.like(Picture::blank(width, height, picture.layout)?)
        };
        Ok(Picture { origin, ..canvas })
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let change = if self.method == Method::Nearest { Change::Picked } else { Change::Resampled };
        let mut metadata = change(self.size).metadata_after(picture);
        match self.material {
            Material::Samples => {}
            Material::Labels => metadata.adapted.push(Warning::TakenForLabels),
            Material::Colours => metadata.forget_bands(picture),
        }
        if let Some(mask) = metadata.mask.take() {
            let meaning = mask.meaning();
            let resampler = Resampler::new(&self.meaning, self.method, picture.whole(), self.size).for_mask(&meaning);
            let samples = resampler.run(Window { picture: &mask, mask: None, left: 0, top: 0 }, self.size)?;
            metadata.mask =
                Some(Arc::new(mask.like(Picture::of(self.size.width, self.size.height, mask.layout, samples))));
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
        let resampler = Resampler::new(&self.meaning, self.method, picture.whole(), self.size);
        let mut area = resampler.affected(changed);
        // Bits are packed by whole rows.
        if !canvas.layout.pixel_bits().is_multiple_of(8) {
            area = Area::spanning(0..canvas.width, area.rows());
        }
        let resized = if self.material == Material::Colours {
            let needed = resampler.needed(area);
            check_size(needed.width, needed.height, canvas.layout)?;
            let colours = picture.direct_part(needed, canvas.layout);
            resampler.run(Window { picture: &colours, mask: None, left: needed.left, top: needed.top }, area)?
        } else {
            resampler.run(Window { picture, mask: picture.metadata.mask.as_deref(), left: 0, top: 0 }, area)?
        };
        for (y, row) in area.rows().zip(resized.chunks_exact(canvas.layout.bytes_of(area.width))) {
            let span = canvas.span(y, area.columns());
            canvas.samples[span].copy_from_slice(row);
        }
        Ok(area)
    }
}
