//! What GDAL's two tags add to the meaning of a picture: no-data values, scales, roles and classes.

use imgpack_tiff::gdal::{self, Item};
use imgpack_tiff::tag;

use crate::picture::{Alpha, Meaning, Metadata, NO_DATA_PIXEL, NoDataSample, Role, SampleType, Scale, Space, Subject};

/// The names of the items in which Erdas and ArcGIS say that a band is thematic.
const KINDS_OF_BAND: [&str; 2] = ["LAYER_TYPE", "RepresentationType"];

/// Whether the item says what the samples mean.
pub(super) fn describes_bands(item: Item) -> bool {
    let name = item.attribute("name").unwrap_or_default();
    item.attribute("role").is_some() || name == NO_DATA_PIXEL || KINDS_OF_BAND.contains(&name)
}

/// Completes `meaning` from `metadata`, whose no-data tag it takes over.
pub(super) fn describe(meaning: &mut Meaning, metadata: &mut Metadata, samples: SampleType, has_mask: bool) {
    meaning.no_data.text = metadata.take_tag(tag::GDAL_NO_DATA);
    meaning.no_data.sample = meaning.no_data.text.as_ref().and_then(|text| NoDataSample::of(text.as_bytes(), samples));
    if let Some(list) = metadata.tag(tag::GDAL_METADATA) {
        let of_bands = || gdal::retain(list.as_bytes(), describes_bands).of_tag(tag::GDAL_METADATA, list);
        let list = metadata.edited_tags.after(list, || "of the bands".into(), of_bands);
        list.iter().for_each(|list| read_items(&String::from_utf8_lossy(list.as_bytes()), meaning, samples));
    }
    let heights = metadata.georeference.as_ref().and_then(|place| place.scale_of_heights());
    if let (Some(heights), [only]) = (heights, &mut meaning.bands[..]) {
        only.scale = heights;
    }
    let is_scaled = meaning.bands.iter().any(|band| band.scale != Scale::NONE);
    if metadata.georeference.is_some() || meaning.no_data.is_stated() || has_mask || is_scaled {
        meaning.set_subject(Subject::Map);
    }
}

fn read_items(list: &str, meaning: &mut Meaning, samples: SampleType) {
    let colours = meaning.space.colours(meaning.bands.len());
    // The primary that each band is, if it is one.
    let by_space = |band: usize| (meaning.space == Space::Rgb && band < 3).then_some(band);
    let mut primaries: Vec<Option<usize>> = (0..meaning.bands.len()).map(by_space).collect();
    let mut thematic = Vec::new();
    for item in gdal::items(list) {
        let name = item.attribute("name").unwrap_or_default();
        if name == NO_DATA_PIXEL {
            meaning.no_data.pixel =
                no_data_pixel(item.value, samples).filter(|pixel| pixel.len() == meaning.bands.len());
        }
        let Some(index) = item.band().filter(|&index| index < meaning.bands.len()) else { continue };
        let band = &mut meaning.bands[index];
        band.scale.read(item);
        let value = item.value.trim().to_ascii_lowercase();
        match item.attribute("role") {
            Some("colorinterp") => {
                primaries[index] = ["red", "green", "blue"].iter().position(|name| *name == value);
                if value == "alpha" && index >= colours && band.role != Role::Alpha(Alpha::Premultiplied) {
                    band.role = Role::Alpha(Alpha::Straight);
                } else if value != "alpha" && band.is_alpha() {
                    band.role = Role::Measurement;
                }
            }
            // An attribute table is of classes unless it says otherwise.
            Some("rat") if !value.contains("athematic") => thematic.push(index),
            _ if KINDS_OF_BAND.contains(&name) && value == "thematic" => thematic.push(index),
            _ => {}
        }
    }
    for index in thematic {
        if !meaning.bands[index].is_alpha() {
            meaning.bands[index].role = Role::Class;
        }
    }
    let primaries = [0, 1, 2].map(|wanted| primaries.iter().position(|&primary| primary == Some(wanted)));
    if let ([Some(red), Some(green), Some(blue)], Space::Grey(_) | Space::Rgb) = (primaries, meaning.space) {
        let is_news = meaning.space != Space::Rgb || [red, green, blue] != [0, 1, 2];
        meaning.primaries = is_news.then_some([red, green, blue]);
    }
}

/// The samples that a list such as `0 0 0` stands for.
fn no_data_pixel(text: &str, samples: SampleType) -> Option<Vec<f64>> {
    let sample = |word: &str| Some(samples.number_of(NoDataSample::of(word.as_bytes(), samples)?.raw));
    text.split_whitespace().map(sample).collect()
}
