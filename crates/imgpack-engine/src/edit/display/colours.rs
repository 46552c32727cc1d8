//! The one way from samples to colours, for GIF and PNG.

use super::profile::ToSrgb;
use crate::picture::{Alpha, Colour, Meaning, OPAQUE, Polarity, SampleType, Space, YCbCr};

pub(super) struct Colouring<'a> {
    meaning: &'a Meaning,
    /// The bands that are shown, each with the samples that become black and white.
    shown: Vec<(usize, [f64; 2])>,
    full_scale: f64,
    alpha: Option<(usize, Alpha)>,
    conversion: Option<&'a ToSrgb>,
}

fn to_16_bits(share: f64) -> u16 {
    (share * f64::from(OPAQUE) + 0.5) as u16
}

impl<'a> Colouring<'a> {
    /// `ranges` has an entry for each band that is shown. With `None`, the band is shown in the range of its type.
    pub(super) fn new(
        meaning: &'a Meaning,
        samples: SampleType,
        ranges: &[Option<[f64; 2]>],
        conversion: Option<&'a ToSrgb>,
    ) -> Self {
        let full_scale = samples.full_scale();
        let ranges = ranges.iter().map(|range| range.unwrap_or([0.0, full_scale]));
        let shown = meaning.shown_bands().into_iter().zip(ranges).collect();
        Self { meaning, shown, full_scale, alpha: meaning.alpha(), conversion }
    }

    /// The sRGB colours of the pixels that have these `samples`. `data` is a copy of `samples`, with NaN at gaps.
    pub(super) fn colours(&self, samples: &[f64], data: &[f64]) -> Vec<Colour> {
        let channels = self.meaning.bands.len();
        let mut colours: Vec<Colour> = samples.chunks_exact(channels).map(|pixel| self.colour_of(pixel)).collect();
        self.conversion.iter().for_each(|conversion| conversion.convert(&mut colours));
        for (colour, pixel) in colours.iter_mut().zip(data.chunks_exact(channels)) {
            // A gap needs all the bands: in pure red, green and blue are 0, which is the usual no-data value.
            if self.shown.iter().all(|&(band, _)| pixel[band].is_nan()) {
                *colour = [0; 4];
            } else {
                colour[3] = self.alpha.map_or(OPAQUE, |(band, _)| to_16_bits(pixel[band] / self.full_scale));
            }
        }
        colours
    }

    /// A pixel's red, green and blue, or its four inks if a profile is to convert them.
    fn colour_of(&self, pixel: &[f64]) -> Colour {
        let coverage = match self.alpha {
            Some((band, Alpha::Premultiplied)) if pixel[band] > 0.0 => pixel[band] / self.full_scale,
            _ => 1.0,
        };
        let share_of = |&(band, [black, white]): &(usize, [f64; 2])| (pixel[band] / coverage - black) / (white - black);
        let share = |index: usize| share_of(&self.shown[index]);
        let three = || [0, 1, 2].map(share);
        let [red, green, blue] = match self.meaning.space {
            _ if self.meaning.primaries.is_some() => three(),
            // With a LUT, white-is-zero samples are not inverted here, because ImageJ's LUT is inverted already.
            Space::Grey(Polarity::WhiteIsZero) if self.meaning.bands[0].lut.is_none() => [1.0 - share(0); 3],
            Space::Composite => {
                let shades = self.shown.iter().map(|shown| self.shade(shown.0, share_of(shown)));
                shades.fold([0.0; 3], |sum, shade| [0, 1, 2].map(|at| sum[at] + shade[at]))
            }
            Space::Cmyk if self.conversion.is_some() => return [0, 1, 2, 3].map(share).map(to_16_bits),
            Space::Cmyk => three().map(|ink| (1.0 - ink) * (1.0 - share(3))),
            Space::YCbCr(constants) => of_ycbcr(constants, three()),
            Space::CieLab => {
                of_lab(share(0), [1, 2].map(share).map(|share| 255.0 * share - if share > 0.5 { 256.0 } else { 0.0 }))
            }
            Space::IccLab => of_lab(share(0), [1, 2].map(share).map(|share| 255.0 * share - 128.0)),
            Space::Rgb => three(),
            Space::Grey(_) | Space::Palette | Space::Mask | Space::Other(_) => self.shade(0, share(0)),
        };
        [red, green, blue, 1.0].map(to_16_bits)
    }

    /// The colour at this `share` of the way through the LUT of `band`, or from black to white.
    fn shade(&self, band: usize, share: f64) -> [f64; 3] {
        let Some(lut) = &self.meaning.bands[band].lut else { return [share; 3] };
        // A palette may be shorter than its indexes allow.
        let last = if self.meaning.space == Space::Palette { self.full_scale } else { (lut.len() - 1) as f64 };
        let colour = lut.get((share.clamp(0.0, 1.0) * last + 0.5) as usize).copied().unwrap_or_default();
        [0, 1, 2].map(|at| f64::from(colour[at]) / f64::from(OPAQUE))
    }
}

/// Converts Lab to sRGB, for the D50 white point that Photoshop and ICC profiles use.
fn of_lab(lightness: f64, [a, b]: [f64; 2]) -> [f64; 3] {
    const WHITE: [f64; 3] = [0.9642, 1.0, 0.8249];
    const TO_LINEAR_SRGB: [[f64; 3]; 3] =
        [[3.1339, -1.6169, -0.4906], [-0.9788, 1.9161, 0.0335], [0.0719, -0.2290, 1.4052]];
    let middle = (100.0 * lightness + 16.0) / 116.0;
    let undo_root = |root: f64| if root > 6.0 / 29.0 { root.powi(3) } else { (116.0 * root - 16.0) * 27.0 / 24389.0 };
    let roots = [middle + a / 500.0, middle, middle - b / 200.0];
    let light = |row: [f64; 3]| (0..3).map(|at| row[at] * WHITE[at] * undo_root(roots[at])).sum();
    TO_LINEAR_SRGB.map(|row| moxcms::TransferCharacteristics::Srgb.gamma(light(row)))
}

/// Converts YCbCr to RGB, by section 21 of TIFF 6.0.
fn of_ycbcr(YCbCr { coefficients, references }: YCbCr, shares: [f64; 3]) -> [f64; 3] {
    let level = |at: usize| {
        let (none, full) = (references[2 * at], references[2 * at + 1]);
        (255.0 * shares[at] - none) / (full - none)
    };
    let [in_red, in_green, in_blue] = coefficients;
    let luma = level(0);
    let blue = luma + level(1) * 127.0 / 255.0 * (2.0 - 2.0 * in_blue);
    let red = luma + level(2) * 127.0 / 255.0 * (2.0 - 2.0 * in_red);
    [red, (luma - in_red * red - in_blue * blue) / in_green, blue]
}
