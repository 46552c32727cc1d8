//! A first pass over an animation that is bound for GIF or PNG, which hold one still or one animation, of
//! ordinary colours, with one set of metadata.

use std::sync::Arc;

use imgpack_core::{Area, ColourSet, icc, identifier};

use super::Encoding;
use crate::edit::display::{is_like_srgb, is_same_space};
use crate::picture::{Metadata, Model, Picture, narrow, widen};
use crate::report::Warnings;
use crate::{Error, Format, Part, Remedy, Result};

/// The survey's share of an encoder's progress.
pub(super) const SHARE: f64 = 0.1;

/// What the pictures have, taken together. An `Option<usize>` is the first input that has the feature.
pub(super) struct Survey {
    pub(super) whole: Area,
    /// The metadata of the first picture.
    pub(super) metadata: Arc<Metadata>,
    pub(super) is_grey: bool,
    /// Whether some picture is stored in more than 8 bits.
    pub(super) has_deep_layout: bool,
    /// The first input with a colour that 8 bits cannot hold.
    pub(super) deep_colour: Option<usize>,
    pub(super) partial_alpha: Option<usize>,
    pub(super) has_alpha: bool,
    /// Whether a fully transparent pixel is not black.
    pub(super) hides_colour: bool,
    /// Every colour, if they are few enough.
    pub(super) palette: Option<ColourSet>,
    pub(super) changed_pixels: usize,
}

impl Survey {
    pub(super) fn of(encoding: &Encoding, warnings: &mut Warnings) -> Result<Self> {
        let target = encoding.format;
        let mut stream = encoding.play(SHARE)?;
        let mut survey: Option<Self> = None;
        let mut seen = Arc::default();
        for frame in &encoding.animation.selection {
            let Some(update) = stream.advance()? else { break };
            let picture = stream.canvas();
            let survey = survey.get_or_insert_with(|| Self::starting_with(picture));
            survey
                .check_fits(picture, target)
                .map_err(|error| error.of_input(encoding.animation.name_of(frame.input)))?;
            if !Arc::ptr_eq(&seen, &picture.metadata) {
                seen = picture.metadata.clone();
                encoding.warn_about(&seen, frame.input, warnings);
                let has_lut =
                    picture.is_grey() && picture.meaning.as_ref().is_some_and(|meaning| meaning.bands[0].lut.is_some());
                warnings.drop_if(has_lut, "the LUT, so that the samples keep their 16 bits");
                survey
                    .compare_metadata(&seen, target, warnings)
                    .map_err(|error| error.of_input(encoding.animation.name_of(frame.input)))?;
            }
            // A still PNG keeps its layout, whatever its colours.
            if target == Format::Gif || encoding.animation.plays.is_some() {
                survey.look_at(picture, update.changed, frame.input);
            }
        }
        let mut survey = survey.ok_or(Error::Decode("it holds no image".into()))?;
        if encoding.options.strip.metadata {
            strip(Arc::make_mut(&mut survey.metadata), warnings);
        }
        Ok(survey)
    }

    fn starting_with(picture: &Picture) -> Self {
        Self {
            whole: picture.whole(),
            metadata: picture.metadata.clone(),
            is_grey: true,
            has_deep_layout: false,
            deep_colour: None,
            partial_alpha: None,
            has_alpha: false,
            hides_colour: false,
            palette: Some(ColourSet::default()),
            changed_pixels: 0,
        }
    }

    fn check_fits(&self, picture: &Picture, target: Format) -> Result<()> {
        if picture.model == Model::Bands {
            return Err(target.refuse(picture.name_of_samples(), "TIFF can"));
        }
        if picture.whole() != self.whole {
            let sizes = format!("{}x{} and {}x{}", self.whole.width, self.whole.height, picture.width, picture.height);
            return Err(target.refuse_with(
                format!("frames of different sizes ({sizes})"),
                "write a TIFF, or bring them to one size",
                Some(Remedy::Fit),
            ));
        }
        Ok(())
    }

    fn compare_metadata(&self, later: &Metadata, target: Format, warnings: &mut Warnings) -> Result<()> {
        let first = &self.metadata;
        if !is_same_space(first, later) {
            // A PNG states one colour space for all its frames. Those of a GIF are in sRGB by now.
            if target == Format::Png && !(is_like_srgb(first) && is_like_srgb(later)) {
                return Err(
                    target.refuse("frames in different colour spaces", "a TIFF keeps them, and a GIF converts them")
                );
            }
            warnings.drop_if(later.icc_profile != first.icc_profile, "the ICC profiles of later frames");
        }
        warnings.drop_if(later.resolution != first.resolution, Part::named("the resolution of later frames").routine());
        warnings.drop_if(later.orientation != first.orientation, "the orientation of later frames");
        let has_more = later.chunks.iter().any(|chunk| !first.chunks.contains(chunk));
        warnings.drop_if(has_more && target == Format::Png, Part::named("the metadata of later frames").private());
        Ok(())
    }

    fn look_at(&mut self, picture: &Picture, changed: Area, input: usize) {
        self.is_grey &= picture.is_grey();
        self.has_deep_layout |= picture.is_deep();
        self.changed_pixels = self.changed_pixels.saturating_add(changed.pixels());
        let mut scratch = Vec::new();
        for y in changed.rows() {
            if picture.is_deep() {
                for colour in picture.colours(y, changed.columns()) {
                    self.has_alpha |= colour[3] != u16::MAX;
                    if colour[3] != 0 && widen(narrow(colour)) != colour {
                        self.deep_colour.get_or_insert(input);
                    }
                }
            }
            let row = picture.rgba(y, changed.columns(), &mut scratch);
            if row.iter().fold(255, |all, pixel| all & pixel[3]) != 255 {
                self.has_alpha = true;
                self.hides_colour |= row.iter().any(|&pixel| pixel[3] == 0 && pixel != [0; 4]);
                if row.iter().any(|pixel| !matches!(pixel[3], 0 | 255)) {
                    self.partial_alpha.get_or_insert(input);
                }
            }
            if let Some(palette) = &mut self.palette
                && row.iter().any(|&pixel| palette.index(pixel).is_none())
            {
                self.palette = None;
            }
        }
    }
}

/// Leaves only what says how the picture is shown.
fn strip(metadata: &mut Metadata, warnings: &mut Warnings) {
    metadata.chunks.retain(|chunk| chunk.describes_colours());
    if let Some(profile) = metadata.profile().and_then(icc::without_identifiers) {
        metadata.set_profile(Some(&profile));
    }
    if let Some(identifier) = metadata.profile().and_then(identifier::in_binary) {
        warnings.drop_if(true, format!("the ICC profile, which holds {identifier}"));
        metadata.icc_profile = None;
    }
}
