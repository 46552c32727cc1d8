//! Pictures as the pages of a TIFF.

use imgpack_tiff::{NewPage, Value, tag};

use super::Losses;
use crate::convert::picture::{Colour, Document, Model, Picture, Unit};
use crate::{Error, Options, Warning};

const PHOTOMETRIC_PALETTE: u16 = 3;

pub(super) fn save(document: &Document, options: &Options, losses: &mut Losses) -> Result<Vec<u8>, Error> {
    losses.note_if(document.plays.is_some(), "frame delays and the loop count");
    // TIFF has transparency only as a channel.
    let lacks_channel =
        |picture: &Picture| matches!(picture.model, Model::Palette(_) | Model::Keyed(_)) && picture.has_alpha();
    let expanded: Vec<Option<Picture>> =
        document.pictures.iter().map(|picture| lacks_channel(picture).then(|| picture.to_plain())).collect();
    let mut pages = Vec::new();
    for (source, expanded) in document.pictures.iter().zip(&expanded) {
        if expanded.is_some() && document.plays.is_none() {
            let what = if matches!(source.model, Model::Keyed(_)) {
                "the transparent colour"
            } else {
                "the palette with transparency"
            };
            losses.note_if(true, &format!("{what}; the pixels have an alpha channel instead"));
        }
        pages.push(page(expanded.as_ref().unwrap_or(source), source)?);
    }
    let mut bytes = Vec::new();
    let warnings = imgpack_tiff::create(&pages, &mut bytes, &options.for_tiff())?;
    losses.warnings.extend(warnings.into_iter().map(Warning::Tiff));
    Ok(bytes)
}

fn page<'a>(picture: &'a Picture, source: &Picture) -> Result<NewPage<'a>, Error> {
    let Picture { width, height, channels, bits, .. } = *picture;
    let mut page = NewPage::new(width as u32, height as u32, channels as u16, bits as u16, &picture.samples)?;
    let metadata = &source.metadata;
    let mut tags = vec![
        (tag::ICC_PROFILE, metadata.icc_profile.as_deref().map(Value::undefined)),
        (tag::ORIENTATION, metadata.orientation.map(|turn| Value::shorts(&[turn]))),
    ];
    if let Model::Palette(palette) = &picture.model {
        tags.push((tag::PHOTOMETRIC_INTERPRETATION, Some(Value::shorts(&[PHOTOMETRIC_PALETTE]))));
        tags.push((tag::COLOR_MAP, Some(colour_map(palette, bits))));
    }
    if let Some(resolution) = metadata.resolution {
        let [x, y] = resolution.density.map(|(numerator, denominator)| Some(Value::rational(numerator, denominator)));
        let unit = resolution.unit.map_or(1, |unit| if unit == Unit::Inch { 2 } else { 3 });
        tags.extend([
            (tag::X_RESOLUTION, x),
            (tag::Y_RESOLUTION, y),
            (tag::RESOLUTION_UNIT, Some(Value::shorts(&[unit]))),
        ]);
    }
    for (number, value) in tags.into_iter().chain(metadata.tags.iter().cloned()) {
        page.set_tag(number, value)?;
    }
    Ok(page)
}

/// All the reds, then the greens, then the blues, for every index that `bits` can spell.
fn colour_map(palette: &[Colour], bits: usize) -> Value {
    let channel =
        |channel: usize| (0..1 << bits).map(move |index: usize| palette.get(index).map_or(0, |colour| colour[channel]));
    Value::shorts(&(0..3).flat_map(channel).collect::<Vec<_>>())
}
