//! Describing the pages of a new TIFF in OME-XML, unless they bring their own.

use imgpack_tiff::{Value, description, tag};

use super::tiff_tags::{Role, Tagger};
use crate::Result;
use crate::animation::Animation;
use crate::picture::{Picture, Unit};
use crate::report::Warnings;
use crate::stack::{Calibration, IMAGEJ_TAGS, NewSeries, PageForm, is_ome, own_keys_of};

/// Gathers the pages into series, as they are added.
#[derive(Default)]
pub(super) struct OmeDescriber {
    all: Vec<NewSeries>,
    /// How many pages the file has so far.
    pages: usize,
    /// Whether the last series is of plain pages, which the next may join.
    is_open: bool,
    /// Whether the first page has the OME-XML of its source.
    has_own: bool,
}

impl OmeDescriber {
    /// Takes in the next page, which is made of `picture`, and takes other descriptions out of its `tags`.
    pub(super) fn add(
        &mut self,
        role: Role,
        picture: &Picture,
        tags: &mut Vec<(u16, Value)>,
        tagger: &Tagger,
        animation: &Animation,
        warnings: &mut Warnings,
    ) {
        let first_page = self.pages;
        self.pages += 1;
        let text = tags.iter().rfind(|(number, _)| *number == tag::IMAGE_DESCRIPTION);
        let text = text.map(|(_, value)| description::decoded(value.as_bytes()).trim_end_matches('\0').to_owned());
        self.has_own |= first_page == 0 && text.as_deref().is_some_and(is_ome);
        if self.has_own || matches!(role, Role::Mask) {
            self.is_open = false;
            return;
        }
        let plane = picture.metadata.plane.as_ref();
        if plane.is_some() {
            let has_more = tags.iter().any(|(number, _)| IMAGEJ_TAGS.contains(number));
            warnings.drop_if(has_more, "ImageJ's display ranges, labels and notes, which OME does not take over");
            tags.retain(|(number, _)| *number != tag::IMAGE_DESCRIPTION && !IMAGEJ_TAGS.contains(number));
        }
        let form = form_of(picture);
        match self.all.last_mut() {
            Some(last) if (first_page as u64) < last.first_page as u64 + last.planes() => return,
            Some(last) if self.is_open && last.form == form => return last.axes[0].1 += 1,
            _ => {}
        }
        let is_of_stack = tagger.is_whole() && picture.metadata.mask.is_none();
        let of_stack =
            plane.filter(|_| is_of_stack).and_then(|plane| plane.new_series(first_page, form, tagger.channels));
        self.is_open = of_stack.is_none();
        let text = if plane.is_some() { text.as_deref().and_then(own_keys_of) } else { text };
        let series = of_stack.unwrap_or_else(|| {
            // Pages that were picked from a stack need not be evenly spaced in depth or in time.
            let [width, height, _] =
                plane.map_or_else(|| calibration_of(picture), |plane| plane.calibration()).pixel_size;
            NewSeries {
                first_page,
                form,
                axes: vec![(if animation.plays.is_some() { 'T' } else { 'Z' }, 1)],
                channels: Vec::new(),
                calibration: Calibration { pixel_size: [width, height, None], seconds: None },
                text: None,
            }
        });
        self.all.push(NewSeries { text: text.filter(|text| !text.is_empty()), ..series });
    }

    /// The description of the first page, unless that has one.
    pub(super) fn description(&self) -> Result<Option<Value>> {
        (!self.has_own).then(|| NewSeries::ome_tag(&self.all)).transpose()
    }
}

fn form_of(picture: &Picture) -> PageForm {
    use imgpack_tiff::SampleFormat::{Float, Other, Signed, Unsigned};
    let lacks_channel = super::tiff::lacks_alpha_channel(picture);
    let layout = if lacks_channel { picture.plain_layout() } else { picture.layout };
    PageForm {
        width: picture.width as u64,
        height: picture.height as u64,
        samples: layout.channels as u64,
        bits: layout.bits as u64,
        sample_format: match picture.format {
            Unsigned => 1,
            Signed => 2,
            Float => 3,
            Other => 6,
        },
        is_planar: picture.metadata.plane.as_ref().is_some_and(|plane| plane.stays_planar(layout)),
    }
}

/// A resolution in inches is for paper, and says nothing of what the picture shows.
fn calibration_of(picture: &Picture) -> Calibration {
    let resolution = picture.metadata.resolution.filter(|resolution| resolution.unit == Some(Unit::Centimetre));
    let side = |axis: usize| {
        resolution
            .map(|resolution| resolution.density[axis])
            .map(|(pixels, units)| 1e4 * f64::from(units) / f64::from(pixels))
    };
    Calibration { pixel_size: [side(0), side(1), None], seconds: None }
}
