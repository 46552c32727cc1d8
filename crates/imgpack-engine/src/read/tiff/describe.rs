//! Putting together all that a TIFF, its stack and its sidecars say about one picture.

use std::sync::Arc;

use imgpack_tiff::{Page, Value, tag};

use super::Document;
use super::meaning::imagej_lut;
use crate::picture::{Affine, Layout, Meaning, Metadata, Picture, Polarity, Space, Subject};
use crate::read::gdal;
use crate::stack::{Plane, Stack, ramp};
use crate::{Format, Part, Result};

/// Fewer unreferenced bytes for each page are alignment.
const MAX_PADDING: u64 = 32;

/// tifffile leaves up to so many bytes of room after the description of a stack.
const ROOM_FOR_DESCRIPTION: u64 = 256;

impl Document<'_> {
    /// A picture as it is stored, without its samples and its mask.
    pub(crate) fn form(&self, number: usize) -> Result<Picture> {
        let chosen = &self.pictures[number];
        let fields = self.fields(self.page(number)?);
        fields.check_meaning()?;
        let mut form = fields.blank_form()?;
        let mut meaning = fields.meaning(&form)?;
        let mut metadata = self.metadata(number, &meaning)?;
        if let Some(stack) = &self.stack {
            let is_planar = form.layout.channels > 1 && fields.number(tag::PLANAR_CONFIGURATION)? == Some(2);
            metadata.plane = Some(Plane::of(stack.clone(), chosen.page, &form, is_planar));
            describe_plane(stack, chosen.page, &mut meaning);
            if !chosen.channels.is_empty() {
                meaning = stack.composite(std::iter::once(chosen.page).chain(chosen.channels.iter().copied()));
                form.layout = Layout { channels: meaning.bands.len(), ..form.layout };
            }
        }
        if self.has_mask(number) {
            metadata.keep_in(Some(Format::Tiff), Part::MASK);
        }
        gdal::describe(&mut meaning, &mut metadata, form.sample_type(), self.has_mask(number));
        // GDAL and ImageJ show every pixel as a square.
        metadata.pixel_aspect = metadata.pixel_aspect.filter(|_| meaning.subject == Subject::Image);
        Ok(Picture { metadata: Arc::new(metadata), ..form }.with_meaning(meaning))
    }

    /// What the tags of `page` itself say.
    pub(crate) fn tags_of(&self, page: &Page) -> Result<Metadata> {
        let portable = match self.portable.get() {
            Some(&portable) => portable,
            None => self.tiff.portable_tags().inspect(|&portable| _ = self.portable.set(portable))?,
        };
        self.fields(page).metadata(portable, self.stack.is_some(), &self.edited_tags)
    }

    /// [`tags_of`](Self::tags_of) the page with this `index` and `meaning`, amended by what its sidecars say.
    fn tags_and_sidecars_of(&self, index: usize, meaning: &Meaning) -> Result<Metadata> {
        let mut metadata = self.tags_of(&self.tiff.pages()[index])?;
        self.sidecars.iter().filter(|_| index == 0).try_for_each(|sidecars| sidecars.amend(&mut metadata, meaning))?;
        Ok(metadata)
    }

    fn metadata(&self, number: usize, meaning: &Meaning) -> Result<Metadata> {
        let index = self.pictures[number].page;
        let page = self.page(number)?;
        let mut metadata = self.tags_and_sidecars_of(index, meaning)?;
        if let Some(full) = self.tiff.picture_of_overview(index)? {
            self.describe_overview(page, full, meaning, &mut metadata)?;
        }
        if let Some(front) = self.pictures[number].front {
            // A file with a thumbnail in front of its picture describes the picture in the thumbnail's directory.
            let front = self.tags_of(&self.tiff.pages()[front])?;
            metadata.icc_profile = metadata.icc_profile.or(front.icc_profile);
            metadata.orientation = metadata.orientation.or(front.orientation);
            metadata.georeference = metadata.georeference.or(front.georeference);
            metadata.lose(Part::THUMBNAIL);
            let is_own = |tag: u16| metadata.tag(tag).is_some();
            let inherited: Vec<(u16, Value)> = front.tags.into_iter().filter(|(tag, _)| !is_own(*tag)).collect();
            metadata.tags.extend(inherited);
            // The picture's own tags come last, and so prevail.
            metadata.verbatim.splice(0..0, front.verbatim);
            metadata.others.extend(front.others.into_iter().filter(|other| other.part != Part::SUB_IFDS));
        }
        // Some microscope formats keep all planes but the first where no directory points.
        let room = if self.stack.is_some() { ROOM_FOR_DESCRIPTION } else { 0 };
        if self.unreferenced >= room + MAX_PADDING * self.tiff.pages().len() as u64 {
            let guess = if self.unreferenced >= page.stored_bytes() { ", which may be more images" } else { "" };
            metadata.lose(format!("{} bytes that no page refers to{guess}", self.unreferenced));
        }
        Ok(metadata)
    }

    /// An overview has the place and the bands of the page with the index `full`, and need not say so.
    fn describe_overview(
        &self,
        overview: &Page,
        full: usize,
        meaning: &Meaning,
        metadata: &mut Metadata,
    ) -> Result<()> {
        let mut of_full = self.tags_and_sidecars_of(full, meaning)?;
        if metadata.georeference.is_none() && of_full.georeference.is_some() {
            metadata.georeference = of_full.georeference.take();
            metadata.keep_in(Some(Format::Tiff), "georeferencing");
            let full_size = self.tiff.size_of(&self.tiff.pages()[full])?;
            metadata.follow(Affine::of_resizing(full_size, self.tiff.size_of(overview)?));
        }
        of_full.retain_gdal_items("of the bands", gdal::describes_bands);
        for number in [tag::GDAL_METADATA, tag::GDAL_NO_DATA] {
            if metadata.tag(number).is_none() {
                metadata.tags.extend(of_full.take_tag(number).map(|value| (number, value)));
            }
        }
        Ok(())
    }
}

/// Adds to the `meaning` of a page what its `stack` says.
fn describe_plane(stack: &Stack, page: usize, meaning: &mut Meaning) {
    if !stack.has_planes() {
        return;
    }
    meaning.set_subject(Subject::Stack);
    if meaning.bands.len() > 1 {
        return;
    }
    let band = &mut meaning.bands[0];
    let channel = stack.channel_of(page);
    band.channel = channel.number;
    band.display_range = channel.display_range.or(band.display_range);
    if let Space::Grey(polarity) = meaning.space {
        let mut plain = ramp([255; 3]).to_vec();
        if polarity == Polarity::WhiteIsZero {
            plain.reverse();
        }
        band.lut = channel.lut.or(meaning.colour_map.as_ref().and_then(imagej_lut)).filter(|lut| **lut != plain);
    }
}
