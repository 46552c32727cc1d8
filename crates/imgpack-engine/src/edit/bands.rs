//! Picking the bands of a picture, with what is known of each.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::{Value, gdal, tag};

use super::metadata::Change;
use super::stage::{Step, stage};
use crate::picture::{
    Layout, Meaning, Metadata, Model, NO_DATA_PIXEL, Picture, Polarity, Role, SAMPLE_RANGE, Space, Stream, Subject,
};
use crate::{Format, RequestFault, Result};

const PRIMARIES: [&str; 3] = ["red", "green", "blue"];

/// Keeps these `bands` of each picture, for a file in the `target` format. The planes of a stack are picked as pages, and pass.
pub(super) fn picked(stream: Stream, bands: Arc<[usize]>, target: Option<Format>) -> Stream {
    stage(stream, move |picture| {
        let is_plane = picture.metadata.plane.as_ref().is_some_and(|plane| plane.is_channel());
        let count = picture.layout.channels;
        if is_plane && picture.meaning().space != Space::Composite || bands.iter().copied().eq(0..count) {
            return Ok(None);
        }
        if let Some(missing) = bands.iter().find(|&&band| band >= count) {
            let advice = if count == 1 { "; if a stack names no channels, pick its pages" } else { "" };
            let trouble = format!("names band {missing}, and the picture has {count}, numbered from 0{advice}");
            return Err(RequestFault::Unfit("bands", trouble).into());
        }
        Ok(Some(Pick::of(picture, bands.clone(), target)))
    })
}

struct Pick {
    bands: Arc<[usize]>,
    meaning: Meaning,
    /// Whether the first three become red, green and blue, whatever they were.
    is_by_position: bool,
}

impl Pick {
    fn of(picture: &Picture, bands: Arc<[usize]>, target: Option<Format>) -> Self {
        let old = picture.meaning();
        let mut meaning = Meaning {
            bands: bands.iter().map(|&band| old.bands[band].clone()).collect(),
            primaries: None,
            ..old.as_ref().clone()
        };
        meaning.no_data.pixel = old.no_data.pixel.as_ref().map(|pixel| bands.iter().map(|&band| pixel[band]).collect());
        if old.space == Space::Composite {
            return Self { bands, meaning, is_by_position: false };
        }
        let place_of = |band: usize| bands.iter().position(|&picked| picked == band);
        let primaries =
            primaries_of(&old).and_then(|[red, green, blue]| Some([place_of(red)?, place_of(green)?, place_of(blue)?]));
        // In a TIFF, the bands of a map keep their colours, as in GDAL.
        let is_for_looks = target != Some(Format::Tiff) || old.subject == Subject::Image && old.space == Space::Rgb;
        let is_by_position = is_for_looks && bands.len() >= 3;
        meaning.space = match old.space {
            _ if is_by_position || primaries == Some([0, 1, 2]) => Space::Rgb,
            Space::Grey(_) | Space::Palette if bands[0] == 0 => old.space,
            _ => Space::Grey(Polarity::BlackIsZero),
        };
        meaning.primaries = primaries.filter(|_| meaning.space != Space::Rgb);
        if meaning.space != old.space || bands[0] != 0 {
            meaning.colour_map = None;
            meaning.bands.iter_mut().for_each(|band| band.lut = None);
        }
        let colours = meaning.space.colours(bands.len());
        for (index, band) in meaning.bands.iter_mut().enumerate() {
            band.role = match band.role {
                _ if index < colours && meaning.space == Space::Rgb => Role::Colour,
                Role::Alpha(_) if index < colours => Role::Colour,
                Role::Colour if index >= colours => Role::Measurement,
                role => role,
            };
        }
        meaning.set_subject(old.subject);
        Self { bands, meaning, is_by_position }
    }

    /// GDAL's items, with those of the bands numbered anew. The colours that the old space gave them become items too.
    fn gdal_list(&self, old: &Meaning, list: &str) -> Option<Value> {
        let is_colour = |item: &gdal::Item| item.attribute("role") == Some("colorinterp");
        let mut items: Vec<(String, String)> = Vec::new();
        for item in gdal::items(list).filter(|item| item.band().is_none()) {
            let words: Vec<&str> = item.value.split_whitespace().collect();
            let picked =
                || self.bands.iter().filter_map(|&band| words.get(band).copied()).collect::<Vec<_>>().join(" ");
            let value = if item.attribute("name") == Some(NO_DATA_PIXEL) { picked() } else { item.value.into() };
            items.push((item.attributes.into(), value));
        }
        for (new, &band) in self.bands.iter().enumerate() {
            let is_coloured = self.meaning.space == Space::Rgb && new < 3;
            let own: Vec<gdal::Item> = gdal::items(list).filter(|item| item.band() == Some(band)).collect();
            for item in own.iter().filter(|item| !is_coloured || !is_colour(item)) {
                let attributes = item.attributes.replace(&format!("sample=\"{band}\""), &format!("sample=\"{new}\""));
                items.push((attributes, item.value.into()));
            }
            let is_implied = old.space == Space::Rgb && old.subject == Subject::Map && !own.iter().any(is_colour);
            if let Some(colour) = PRIMARIES.get(band).filter(|_| is_implied && !is_coloured) {
                items.push((format!("name=\"COLORINTERP\" sample=\"{new}\" role=\"colorinterp\""), (*colour).into()));
            }
        }
        let items = Some(items).filter(|items| !items.is_empty())?;
        Some(Value::text(&gdal::list_of(items.iter().map(|(attributes, value)| gdal::Item { attributes, value }))))
    }
}

fn primaries_of(meaning: &Meaning) -> Option<[usize; 3]> {
    meaning.primaries.or((meaning.space == Space::Rgb).then_some([0, 1, 2]))
}

impl Step for Pick {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        let layout = Layout { channels: self.bands.len(), ..picture.layout };
        Ok(picture.like(Picture::blank(picture.width, picture.height, layout)?).with_meaning(self.meaning.clone()))
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let old = picture.meaning();
        let mut metadata = Change::cropping(picture.whole()).metadata_after(picture);
        let list = metadata.take_tag(tag::GDAL_METADATA);
        let list = list.as_ref().map(|list| String::from_utf8_lossy(list.as_bytes())).unwrap_or_default();
        metadata.tags.retain(|(number, _)| !SAMPLE_RANGE.contains(number));
        metadata.tags.extend(self.gdal_list(&old, &list).map(|list| (tag::GDAL_METADATA, list)));
        let colours = old.space.colours(old.bands.len());
        let keeps_colours =
            self.bands.iter().copied().take(colours).eq(0..colours) && (!self.is_by_position || colours == 3);
        if !keeps_colours && metadata.icc_profile.take().is_some() {
            metadata.lose("the ICC profile");
        }
        if matches!(picture.model, Model::Keyed(_)) {
            metadata.lose("the transparent colour");
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
        let (samples, row_bytes) = (picture.sample_type(), canvas.row_bytes());
        let rows = canvas.samples.chunks_exact_mut(row_bytes).enumerate();
        for (y, to) in rows.skip(changed.top).take(changed.height) {
            let from = picture.row(y);
            for (new, &band) in self.bands.iter().enumerate() {
                let places =
                    changed.columns().map(|x| (x * picture.layout.channels + band, x * self.bands.len() + new));
                match samples.bits {
                    8 => places.for_each(|(source, target)| to[target] = from[source]),
                    16 => places
                        .for_each(|(source, target)| to.as_chunks_mut::<2>().0[target] = from.as_chunks().0[source]),
                    128 => places
                        .for_each(|(source, target)| to.as_chunks_mut::<16>().0[target] = from.as_chunks().0[source]),
                    _ => places.for_each(|(source, target)| samples.put_raw(samples.raw_at(from, source), to, target)),
                }
            }
        }
        Ok(changed)
    }
}
