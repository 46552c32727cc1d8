//! What the samples of a page mean.

use imgpack_tiff::{SampleFormat, Value, tag};

use super::tags::Fields;
use crate::Error;
use crate::picture::{Colour, Layout, Model, OPAQUE, Picture};

pub(crate) const LAB: &str = "Lab samples";
pub(crate) const OTHER_SPACE: &str = "samples in this colour space";

pub(super) fn model(fields: &Fields, picture: &Picture, photometric: Option<u64>) -> Result<Model, Error> {
    let Layout { channels, bits } = picture.layout;
    let photometric = photometric.unwrap_or(if channels < 3 { 1 } else { 2 });
    let colours = if photometric == 2 { 3 } else { 1 };
    // Alpha that is all or nothing reads the same whether or not it is premultiplied.
    let is_binary = || {
        let mut all = (0..picture.height).flat_map(|y| picture.colours(y, 0..picture.width));
        all.all(|colour| colour[3] == OPAQUE || colour == [0; 4])
    };
    Ok(Model::TiffOnly(match (photometric, fields.number(tag::EXTRA_SAMPLES)?) {
        _ if picture.format == SampleFormat::Float => "floating-point samples",
        _ if picture.format != SampleFormat::Unsigned => "signed samples",
        (3, _) if channels == 1 && bits <= 16 => return palette(fields, bits).map(Model::Palette),
        (5, _) => "CMYK samples",
        (6, _) => "YCbCr samples",
        (8..=10, _) => LAB,
        (3.., _) => OTHER_SPACE,
        _ if !matches!(bits, 1 | 2 | 4 | 8 | 16) => "samples of other than 1, 2, 4, 8 or 16 bits",
        _ if !(colours..=colours + 1).contains(&channels) => "extra channels",
        (_, Some(0)) if channels > colours => "extra channels",
        (_, Some(1)) if channels > colours && (photometric == 0 || !is_binary()) => "premultiplied alpha",
        (0, _) => return Ok(Model::Inverted),
        _ => return Ok(Model::Direct),
    }))
}

fn palette(fields: &Fields, bits: usize) -> Result<Vec<Colour>, Error> {
    let count = 1 << bits;
    let map = fields.value(tag::COLOR_MAP)?;
    let values: Vec<u16> = map.iter().flat_map(Value::integers).map(|value| value as u16).collect();
    if values.len() < 3 * count {
        return Err(Error::Decode(format!("{}: its colour map is missing or too short", fields.page.place())));
    }
    // Writers store 8-bit colours unscaled, or in the high byte, as well as in full.
    let scale: fn(u16) -> u16 = match values.iter().fold(0, |all, value| all | value) {
        ..256 => |value| value * 257,
        all if all % 256 == 0 => |value| value / 256 * 257,
        _ => |value| value,
    };
    let colour = |index: usize| {
        let [red, green, blue] = [0, 1, 2].map(|channel| scale(values[channel * count + index]));
        [red, green, blue, OPAQUE]
    };
    Ok((0..count).map(colour).collect())
}
