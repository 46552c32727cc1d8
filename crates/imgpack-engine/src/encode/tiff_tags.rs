//! The tags of a new TIFF's pages, written from what their samples mean, where they are, and their part in a stack.

use std::sync::Arc;

use imgpack_tiff::{MASK, SampleFormat, Value, gdal, tag};

use super::Encoding;
use crate::picture::{self, Alpha, Colour, Model, Picture, Polarity, Resolution, Scale, Space};
use crate::read::selection::SelectedFrame;
use crate::read::tiff::{Document, PAGE_NUMBER};
use crate::report::Warnings;
use crate::stack::Selection;
use crate::{Error, Result};

/// What a page of the new file is to the animation.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// The picture with this number.
    Picture(usize),
    /// The mask of the page before.
    Mask,
}

pub(super) struct Tagger<'a> {
    encoding: &'a Encoding<'a>,
    /// The only input that is selected from, if that is a TIFF.
    document: Option<Arc<Document<'a>>>,
    /// The numbers of the pictures, if they are all those of one TIFF in their order.
    whole: Option<Vec<usize>>,
    /// The channels that are picked, if the pages are those of some channels of that whole TIFF.
    pub(super) channels: Option<&'a [usize]>,
    is_mixed: bool,
}

impl<'a> Tagger<'a> {
    pub(super) fn of(encoding: &'a Encoding<'a>) -> Result<Self> {
        let animation = encoding.animation;
        let input = animation.selection[0].input;
        let is_mixed = animation.selection.iter().any(|frame| frame.input != input);
        let numbers = || animation.selection.iter().map(|frame| frame.number);
        let document = animation.document(input)?.filter(|_| !is_mixed);
        let is_whole = document.as_ref().is_some_and(|document| {
            // Picking its pages is the way to get at a stack whose description is damaged.
            let is_waived =
                animation.edits.pages.is_some() && document.stack.as_ref().is_some_and(|stack| stack.is_unreadable());
            !is_waived && (numbers().eq(document.main_pictures()) || numbers().eq(0..document.picture_count()))
        });
        let mut whole = is_whole.then(|| numbers().collect());
        let bands = &animation.edits.bands[..];
        let mut channels = None;
        if let Some(document) = document.as_ref().filter(|_| !bands.is_empty())
            && document.pages_of_channels(bands)?.is_some_and(|pages| numbers().eq(pages))
        {
            (whole, channels) = (Some(document.main_pictures().collect()), Some(bands));
        }
        Ok(Self { encoding, document, whole, channels, is_mixed })
    }

    /// Whether the pages are all those of one TIFF, or of some of its channels, in their order.
    pub(super) fn is_whole(&self) -> bool {
        self.whole.is_some()
    }

    /// The tags of the page that `picture` becomes. Its samples are not read. Of two tags with one number, the later counts.
    pub(super) fn tags(
        &self,
        role: Role,
        picture: &Picture,
        has_mask: bool,
        warnings: &mut Warnings,
    ) -> Result<Vec<(u16, Value)>> {
        let Role::Picture(number) = role else { return Ok(vec![(tag::NEW_SUBFILE_TYPE, Value::long(MASK as u32))]) };
        let frames = &self.encoding.animation.selection;
        let metadata = &picture.metadata;
        self.encoding.warn_about(metadata, frames[number].input, warnings);
        let mut tags = own_tags(picture);
        let is_plane = metadata.plane.as_ref().is_some_and(|plane| plane.stack.has_planes());
        let is_numbered = frames.len() > 1 && !is_plane || metadata.tag(PAGE_NUMBER).is_some();
        tags.retain(|(tag, _)| *tag != PAGE_NUMBER);
        if let (true, Ok(count)) = (is_numbered, u16::try_from(frames.len())) {
            tags.push((PAGE_NUMBER, Value::shorts(&[number as u16, count])));
        }
        let Some(plane) = &metadata.plane else { return Ok(tags) };
        let selection = match &self.whole {
            Some(pages) if !has_mask => Selection::Whole(pages),
            Some(pages) if pages.len() == 1 => Selection::Accompanied,
            _ if self.is_mixed || has_mask => Selection::Mixed,
            _ => Selection::Part(frames.len()),
        };
        let edit_page = |page| {
            self.encoding.animation.picture_at(
                self.document.as_ref().ok_or(Error::Changed)?,
                SelectedFrame { number: page, ..frames[number] },
            )
        };
        tags.extend(match (self.channels, selection) {
            (Some(_), Selection::Whole(_)) if number > 0 => Vec::new(),
            (Some(channels), Selection::Whole(pages)) => {
                plane.tags_of_channels(picture, pages, channels, &edit_page, warnings)?
            }
            _ => plane.tags(picture, number == 0, selection, &edit_page, warnings)?,
        });
        Ok(tags)
    }
}

/// The tags that say what the samples of `picture` are, with `None` for those that it is not to have.
pub(crate) fn sample_tags(picture: &Picture) -> Vec<(u16, Option<Value>)> {
    let meaning = picture.meaning();
    let channels = picture.layout.channels;
    let photometric = match meaning.space {
        Space::Grey(Polarity::WhiteIsZero) => 0,
        Space::Grey(Polarity::BlackIsZero) | Space::Composite => 1,
        Space::Rgb => 2,
        Space::Palette => 3,
        Space::Mask => 4,
        Space::Cmyk => 5,
        Space::YCbCr(_) => 6,
        Space::CieLab => 8,
        Space::IccLab => 9,
        Space::Other(photometric) => photometric,
    };
    let kind_of = |role| match role {
        picture::Role::Alpha(Alpha::Unstated) => None,
        picture::Role::Alpha(Alpha::Premultiplied) => Some(1),
        picture::Role::Alpha(Alpha::Straight | Alpha::Mask) => Some(2),
        _ => Some(0),
    };
    let extras: Vec<u16> =
        meaning.bands[meaning.space.colours(channels)..].iter().filter_map(|band| kind_of(band.role)).collect();
    let format = match picture.format {
        SampleFormat::Signed => Some(2),
        SampleFormat::Float => Some(3),
        _ => None,
    };
    let own_map = if let Model::Palette(palette) = &picture.model { Some(&palette[..]) } else { None };
    let map = meaning.colour_map.clone().or_else(|| Some(colour_map(own_map?, picture.layout.bits)));
    // Every pixel has its own chroma, and without this tag a reader takes them to share it.
    let subsampling = matches!(meaning.space, Space::YCbCr(_)).then(|| Value::shorts(&[1, 1]));
    vec![
        (tag::PHOTOMETRIC_INTERPRETATION, Some(Value::shorts(&[photometric]))),
        (tag::COLOR_MAP, map),
        (tag::EXTRA_SAMPLES, (!extras.is_empty()).then(|| Value::shorts(&extras))),
        (tag::SAMPLE_FORMAT, format.map(|format| Value::shorts(&vec![format; channels]))),
        (tag::YCBCR_SUBSAMPLING, subsampling),
    ]
}

/// All the reds, then the greens, then the blues, for every index that `bits` can spell.
fn colour_map(palette: &[Colour], bits: usize) -> Value {
    let channel =
        |channel: usize| (0..1 << bits).map(move |index: usize| palette.get(index).map_or(0, |colour| colour[channel]));
    Value::shorts(&(0..3).flat_map(channel).collect::<Vec<_>>())
}

/// The tags of `picture` besides its [`sample_tags`], without those that depend on other pages.
pub(crate) fn own_tags(picture: &Picture) -> Vec<(u16, Value)> {
    let metadata = &picture.metadata;
    let mut tags = metadata.tags.clone();
    tags.retain(|(tag, _)| *tag != tag::GDAL_METADATA);
    tags.extend(gdal_list(picture).map(|list| (tag::GDAL_METADATA, list)));
    let no_data = picture.meaning.as_ref().and_then(|meaning| meaning.no_data.text.clone());
    tags.extend(no_data.map(|text| (tag::GDAL_NO_DATA, text)));
    tags.extend(metadata.georeference.iter().flat_map(|place| place.tags()));
    tags.extend(metadata.verbatim.iter().map(|verbatim| (verbatim.tag, verbatim.value.clone())));
    tags.extend(metadata.icc_profile.clone().map(|profile| (tag::ICC_PROFILE, profile)));
    tags.extend(metadata.orientation.map(|turn| (tag::ORIENTATION, Value::shorts(&[turn]))));
    tags.extend(metadata.resolution.into_iter().flat_map(Resolution::tags));
    tags
}

/// GDAL's list of items, with the scale that each band has now.
fn gdal_list(picture: &Picture) -> Option<Value> {
    let metadata = &picture.metadata;
    let list = metadata.tag(tag::GDAL_METADATA);
    let Some(meaning) = &picture.meaning else { return list.cloned() };
    let scales: Vec<Scale> = meaning.bands.iter().map(|band| band.scale).collect();
    let heights = metadata.georeference.as_ref().and_then(|place| place.scale_of_heights());
    if list.is_none() && scales.iter().all(|&scale| scale == Scale::NONE) || scales == heights.as_slice() {
        return list.cloned();
    }
    let none = Value::text("");
    let list = list.unwrap_or(&none);
    metadata.edited_tags.after(list, || format!("{scales:?}"), || Some(with_scales(list, &scales)))
}

fn with_scales(list: &Value, scales: &[Scale]) -> Value {
    let text = String::from_utf8_lossy(list.as_bytes());
    let mut stated = vec![Scale::NONE; scales.len()];
    for item in gdal::items(&text) {
        item.band().and_then(|band| stated.get_mut(band)).into_iter().for_each(|scale| scale.read(item));
    }
    if stated == scales {
        return list.clone();
    }
    let mut new = Vec::new();
    for (band, scale) in scales.iter().enumerate().filter(|(_, scale)| **scale != Scale::NONE) {
        new.push((format!("name=\"OFFSET\" sample=\"{band}\" role=\"offset\""), format!("{:?}", scale.offset)));
        new.push((format!("name=\"SCALE\" sample=\"{band}\" role=\"scale\""), format!("{:?}", scale.factor)));
    }
    let others = gdal::items(&text).filter(|item| !matches!(item.attribute("role"), Some("scale" | "offset")));
    Value::text(&gdal::list_of(others.chain(new.iter().map(|(attributes, value)| gdal::Item { attributes, value }))))
}
