//! The colour space that a picture states, and converting from it to sRGB.

use std::sync::Arc;

use moxcms::{
    Chromaticity, CicpProfile, ColorPrimaries, ColorProfile, DataColorSpace, Layout, MatrixCoefficients,
    Transform16BitExecutor, TransformOptions, curve_from_gamma,
};

use crate::picture::{Colour, Metadata, OPAQUE, Position};

/// The PNG chunks that state a colour space.
pub(super) const CHUNKS: [&[u8; 4]; 4] = [b"cICP", b"sRGB", b"gAMA", b"cHRM"];

/// Browsers take a gamma this close to 1/2.2 for sRGB's curve.
const USUAL_GAMMAS: std::ops::Range<f32> = 0.44..0.47;

/// A colour space that moves no colour further, in 16 bits, is sRGB. That is a level and a half of 8 bits.
const SAME_COLOUR: u16 = 385;

/// What states a colour space, as bytes that can be compared.
pub(super) fn statement(metadata: &Metadata) -> Vec<u8> {
    let chunks = CHUNKS.iter().filter_map(|name| chunk(metadata, name));
    chunks.chain(metadata.icc_profile.as_deref()).collect::<Vec<_>>().concat()
}

fn chunk<'a>(metadata: &'a Metadata, name: &[u8; 4]) -> Option<&'a [u8]> {
    let mut chunks = metadata.chunks.iter().filter(|chunk| chunk.position != Position::AfterPixels);
    chunks.find(|chunk| chunk.name == *name).map(|chunk| &chunk.data[..])
}

/// In the order in which PNG says that they count.
fn stated(metadata: &Metadata) -> Option<ColorProfile> {
    if let Some(&[primaries, transfer, 0, _]) = chunk(metadata, b"cICP") {
        return Some(ColorProfile::new_from_cicp(CicpProfile {
            color_primaries: primaries.try_into().ok()?,
            transfer_characteristics: transfer.try_into().ok()?,
            matrix_coefficients: MatrixCoefficients::Identity,
            full_range: true,
        }));
    }
    if let Some(profile) = &metadata.icc_profile {
        return ColorProfile::new_from_slice(profile).ok();
    }
    let numbers = |name| -> Option<Vec<f32>> {
        Some(
            chunk(metadata, name)?
                .as_chunks()
                .0
                .iter()
                .map(|&bytes| u32::from_be_bytes(bytes) as f32 / 100_000.0)
                .collect(),
        )
    };
    let gamma = *numbers(b"gAMA")?.first().filter(|&&gamma| gamma > 0.0 && chunk(metadata, b"sRGB").is_none())?;
    let mut profile = ColorProfile::new_srgb();
    profile.cicp = None;
    if let Some(&[white_x, white_y, red_x, red_y, green_x, green_y, blue_x, blue_y]) = numbers(b"cHRM").as_deref() {
        let [red, green, blue] =
            [(red_x, red_y), (green_x, green_y), (blue_x, blue_y)].map(|(x, y)| Chromaticity::new(x, y));
        profile
            .update_rgb_colorimetry(Chromaticity::new(white_x, white_y).to_xyyb(), ColorPrimaries { red, green, blue });
    }
    if !USUAL_GAMMAS.contains(&gamma) {
        for curve in [&mut profile.red_trc, &mut profile.green_trc, &mut profile.blue_trc] {
            *curve = Some(curve_from_gamma(1.0 / gamma));
        }
    }
    Some(profile)
}

/// Converts from a picture's colour space.
#[derive(Clone)]
pub(super) struct ToSrgb {
    transform: Arc<Transform16BitExecutor>,
    /// The samples of a colour in that space.
    pub(super) channels: usize,
}

impl ToSrgb {
    /// `None` if no space is stated, or sRGB, or one that cannot be read.
    pub(super) fn of(metadata: &Metadata) -> Option<Self> {
        let profile = stated(metadata)?;
        let (layout, channels) = match profile.color_space {
            DataColorSpace::Gray => (Layout::Gray, 1),
            DataColorSpace::Rgb => (Layout::Rgb, 3),
            DataColorSpace::Cmyk => (Layout::Rgba, 4),
            _ => return None,
        };
        let transform =
            profile.create_transform_16bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default());
        Some(Self { transform: transform.ok()?, channels }).filter(|conversion| !conversion.changes_nothing())
    }

    fn changes_nothing(&self) -> bool {
        let levels = [0, 16, 64, 128, 192, 255].map(|level: u16| level * 257);
        let probe =
            |level: u16| [[level; 3], [level, 0x4000, 0x4000], [0x4000, level, 0x4000], [0x4000, 0x4000, level]];
        let probes =
            levels.into_iter().flat_map(|level| probe(level).into_iter().take(if self.channels == 1 { 1 } else { 4 }));
        let before: Vec<Colour> = probes.map(|[red, green, blue]| [red, green, blue, OPAQUE]).collect();
        let mut after = before.clone();
        self.convert(&mut after);
        self.channels != 4
            && before.as_flattened().iter().zip(after.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= SAME_COLOUR)
    }

    /// Replaces the first three samples of each colour.
    pub(super) fn convert(&self, colours: &mut [Colour]) {
        let samples: Vec<u16> = colours.iter().flat_map(|colour| &colour[..self.channels]).copied().collect();
        let mut converted = vec![[0; 3]; colours.len()];
        // It fails only for buffers that do not match.
        if self.transform.transform(&samples, converted.as_flattened_mut()).is_ok() {
            colours.iter_mut().zip(converted).for_each(|(colour, converted)| colour[..3].copy_from_slice(&converted));
        }
    }
}
