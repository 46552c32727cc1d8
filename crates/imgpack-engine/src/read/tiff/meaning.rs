//! What TIFF's own tags say that the samples of a page mean.

use std::sync::Arc;

use imgpack_tiff::{SampleFormat, Value, tag};

use super::tags::Fields;
use crate::picture::{Alpha, Colour, Layout, Meaning, OPAQUE, Picture, Polarity, Role, Space, YCbCr};
use crate::{Error, Result};

const MIN_SAMPLE_VALUE: u16 = 280;
const MAX_SAMPLE_VALUE: u16 = 281;
const YCBCR_COEFFICIENTS: u16 = 529;
const REFERENCE_BLACK_WHITE: u16 = 532;

/// ImageJ stores a LUT of so many colours, however deep the samples are.
const LUT_LEN: usize = 256;

impl Fields<'_> {
    /// A picture of the page's size and type, without samples, whether or not the page can be decoded.
    pub(super) fn blank_form(&self) -> Result<Picture> {
        let size = self.tiff.size_of(self.page)?;
        let count = |tag| Ok::<_, Error>(self.number(tag)?.unwrap_or(1).clamp(1, u16::MAX.into()) as usize);
        let layout = Layout { channels: count(tag::SAMPLES_PER_PIXEL)?, bits: count(tag::BITS_PER_SAMPLE)? };
        let format = match self.number(tag::SAMPLE_FORMAT)? {
            None | Some(1) => SampleFormat::Unsigned,
            Some(2) => SampleFormat::Signed,
            Some(3) => SampleFormat::Float,
            Some(_) => SampleFormat::Other,
        };
        Ok(Picture { format, ..Picture::of(size.width, size.height, layout, Vec::new()) })
    }

    /// The meaning of the page, which has this `form`.
    pub(super) fn meaning(&self, form: &Picture) -> Result<Meaning> {
        let Layout { channels, bits } = form.layout;
        let space = self.space(form)?;
        let colours = space.colours(channels);
        let mut meaning = Meaning::of(space, colours, self.extras(channels - colours)?);
        if matches!(space, Space::Other(_)) || space == Space::Palette && channels > 1 {
            // Such samples may be indexes, or a camera's mosaic, so they must not be mixed.
            meaning.bands[..colours].iter_mut().for_each(|band| band.role = Role::Class);
        } else if matches!(space, Space::Grey(_)) && !form.sample_type().is_ordinary() {
            meaning.bands[0].role = Role::Measurement;
        }
        meaning.colour_map = self.value(tag::COLOR_MAP)?;
        if space == Space::Palette {
            meaning.bands[0].lut = meaning.colour_map.as_ref().and_then(|map| lut_of(map, 1 << bits));
        }
        let range = self.number(MIN_SAMPLE_VALUE)?.or(Some(0)).zip(self.number(MAX_SAMPLE_VALUE)?);
        if let Some((least, most)) = range.filter(|(least, most)| least < most && bits > 8) {
            meaning.bands.iter_mut().for_each(|band| band.display_range = Some([least as f64, most as f64]));
        }
        Ok(meaning)
    }

    fn space(&self, form: &Picture) -> Result<Space> {
        let Layout { channels, bits } = form.layout;
        let photometric = self.number(tag::PHOTOMETRIC_INTERPRETATION)?.unwrap_or(if channels < 3 { 1 } else { 2 });
        let other = Space::Other(photometric as u16);
        let space = match photometric {
            0 => Space::Grey(Polarity::WhiteIsZero),
            1 => Space::Grey(Polarity::BlackIsZero),
            2 => Space::Rgb,
            3 if channels > 1 && self.value(tag::COLOR_MAP)?.is_none() => other,
            3 if bits <= 16 && form.format == SampleFormat::Unsigned => Space::Palette,
            4 => Space::Mask,
            5 => Space::Cmyk,
            6 => Space::YCbCr(YCbCr {
                coefficients: self.fractions(YCBCR_COEFFICIENTS)?.unwrap_or([0.299, 0.587, 0.114]),
                references: self.fractions(REFERENCE_BLACK_WHITE)?.unwrap_or([0.0, 255.0, 128.0, 255.0, 128.0, 255.0]),
            }),
            8 => Space::CieLab,
            9 => Space::IccLab,
            _ => other,
        };
        Ok(if space.colours(channels) <= channels { space } else { other })
    }

    /// The roles of the `count` bands that follow the colours.
    fn extras(&self, count: usize) -> Result<Vec<Role>> {
        let Some(kinds) = self.value(tag::EXTRA_SAMPLES)?.filter(|kinds| !kinds.as_bytes().is_empty()) else {
            return Ok(vec![if count == 1 { Role::Alpha(Alpha::Unstated) } else { Role::Measurement }; count]);
        };
        let role = |kind| match kind {
            1 => Role::Alpha(Alpha::Premultiplied),
            2 => Role::Alpha(Alpha::Straight),
            _ => Role::Measurement,
        };
        let stated: Vec<Role> = kinds.integers().take(count).map(role).collect();
        // An ExtraSamples list that is too short describes the last bands.
        Ok([vec![Role::Measurement; count - stated.len()], stated].concat())
    }

    /// The value of a tag that holds `N` fractions.
    fn fractions<const N: usize>(&self, tag: u16) -> Result<Option<[f64; N]>> {
        let Some(value) = self.value(tag)? else { return Ok(None) };
        let terms = value.as_bytes().as_chunks::<4>().0.as_chunks::<2>().0.iter().take(N);
        let fractions = terms.map(|pair| pair.map(|term| f64::from(u32::from_le_bytes(term))));
        let fractions = fractions.map(|[above, below]| above / below).filter(|fraction| fraction.is_finite());
        Ok(fractions.collect::<Vec<_>>().try_into().ok())
    }
}

/// The LUT that ImageJ keeps in the colour map of grey samples.
pub(super) fn imagej_lut(map: &Value) -> Option<Arc<[Colour]>> {
    lut_of(map, LUT_LEN).filter(|_| map.integers().nth(3 * LUT_LEN).is_none())
}

/// `None` if the map has fewer than `count` colours.
fn lut_of(map: &Value, count: usize) -> Option<Arc<[Colour]>> {
    let values: Vec<u16> = map.integers().take(3 * count).map(|value| value as u16).collect();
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
    (values.len() == 3 * count).then(|| (0..count).map(colour).collect())
}
