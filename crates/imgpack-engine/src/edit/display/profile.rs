//! The colour space that a picture states, and converting from it to sRGB.

use std::sync::Arc;

use moxcms::{
    Chromaticity, CicpProfile, ColorPrimaries, ColorProfile, DataColorSpace, Layout, MatrixCoefficients,
    Transform16BitExecutor, TransformOptions, curve_from_gamma,
};
use rayon::prelude::*;

use super::light::{ToneMap, Transfer};
use crate::picture::{self, Colour, Meaning, Metadata, OPAQUE, Picture, Position, Space, put};

/// The PNG chunks that state a colour space.
pub(super) const CHUNKS: [&[u8; 4]; 4] = [b"cICP", b"sRGB", b"gAMA", b"cHRM"];

/// Browsers take a gamma this close to 1/2.2 for sRGB's curve.
const USUAL_GAMMAS: std::ops::Range<f32> = 0.44..0.47;

/// ffmpeg states the curve of ordinary video as this gamma, 1/1.961, or as these codes of H.273. Players show such video
/// as sRGB, so its frames get the same colours here whether they come as a video or as PNGs.
const VIDEO_GAMMAS: std::ops::Range<f32> = 0.5095..0.5105;
const VIDEO_TRANSFERS: [u8; 7] = [1, 6, 7, 11, 12, 14, 15];
const SRGB_TRANSFER: u8 = 13;
const PQ_TRANSFER: u8 = 16;
const HLG_TRANSFER: u8 = 18;

/// The H.273 codes of standard-definition primaries. They lie within the distance below of sRGB's, and count as sRGB's.
const VIDEO_PRIMARIES: [u8; 3] = [5, 6, 7];
const VIDEO_PRIMARY_DISTANCE: f32 = 0.015;
const SRGB_PRIMARIES: u8 = 1;
const SRGB_CHROMATICITIES: [f32; 8] = [0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06];

/// A colour space counts as sRGB if converting moves no 16-bit sample by more than this: 1.5 levels of 8 bits.
const SAME_COLOUR: u16 = 385;

/// Whether both state the same colour space in the same way.
pub(crate) fn is_same_space(first: &Metadata, second: &Metadata) -> bool {
    let profiles = first.icc_profile.as_ref().zip(second.icc_profile.as_ref());
    let is_shared = profiles.is_some_and(|(first, second)| first.is_clone_of(second));
    (is_shared || first.icc_profile == second.icc_profile)
        && CHUNKS.iter().all(|name| chunk(first, name) == chunk(second, name))
}

/// Whether colours look as they would in sRGB.
pub(crate) fn is_like_srgb(metadata: &Metadata) -> bool {
    ToSrgb::of(metadata).is_none()
}

fn chunk<'a>(metadata: &'a Metadata, name: &[u8; 4]) -> Option<&'a [u8]> {
    let mut chunks = metadata.chunks.iter().filter(|chunk| chunk.position != Position::AfterPixels);
    chunks.find(|chunk| chunk.name == *name).map(|chunk| &chunk.data[..])
}

/// The colour space with these codes of H.273.
fn coded(primaries: u8, transfer: u8) -> Option<ColorProfile> {
    let is_video = VIDEO_TRANSFERS.contains(&transfer);
    let transfer = if is_video { SRGB_TRANSFER } else { transfer };
    let primaries = if is_video && VIDEO_PRIMARIES.contains(&primaries) { SRGB_PRIMARIES } else { primaries };
    Some(ColorProfile::new_from_cicp(CicpProfile {
        color_primaries: primaries.try_into().ok()?,
        transfer_characteristics: transfer.try_into().ok()?,
        matrix_coefficients: MatrixCoefficients::Identity,
        full_range: true,
    }))
}

/// The colour space that the ICC profile states, or else the gAMA and cHRM chunks. That is PNG's order of precedence.
fn stated(metadata: &Metadata) -> Option<ColorProfile> {
    if let Some(profile) = metadata.profile() {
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
    let is_video = VIDEO_GAMMAS.contains(&gamma);
    let mut chromaticities = numbers(b"cHRM").into_iter().flatten().zip(SRGB_CHROMATICITIES);
    if is_video && chromaticities.all(|(stated, usual)| (stated - usual).abs() < VIDEO_PRIMARY_DISTANCE) {
        return None;
    }
    let mut profile = ColorProfile::new_srgb();
    profile.cicp = None;
    if let Some(&[white_x, white_y, red_x, red_y, green_x, green_y, blue_x, blue_y]) = numbers(b"cHRM").as_deref() {
        let [red, green, blue] =
            [(red_x, red_y), (green_x, green_y), (blue_x, blue_y)].map(|(x, y)| Chromaticity::new(x, y));
        profile
            .update_rgb_colorimetry(Chromaticity::new(white_x, white_y).to_xyyb(), ColorPrimaries { red, green, blue });
    }
    if !is_video && !USUAL_GAMMAS.contains(&gamma) {
        for curve in [&mut profile.red_trc, &mut profile.green_trc, &mut profile.blue_trc] {
            *curve = Some(curve_from_gamma(1.0 / gamma));
        }
    }
    Some(profile)
}

/// Converts from a picture's colour space to sRGB.
#[derive(Clone)]
pub(crate) struct ToSrgb {
    method: Method,
    /// How many samples a colour has in the picture's space.
    channels: usize,
}

#[derive(Clone)]
enum Method {
    Transform(Arc<Transform16BitExecutor>),
    ToneMap(Arc<ToneMap>),
}

impl ToSrgb {
    /// `None` if no space is stated, or sRGB, or one that cannot be read.
    pub(super) fn of(metadata: &Metadata) -> Option<Self> {
        match chunk(metadata, b"cICP") {
            Some(&[primaries, transfer, 0, _]) => Self::of_codes(primaries, transfer),
            _ => Self::of_profile(&stated(metadata)?),
        }
    }

    /// The conversion from the colour space with these codes of H.273. `None` if that is sRGB, or is unknown.
    pub(crate) fn of_codes(primaries: u8, transfer: u8) -> Option<Self> {
        let transfer = match transfer {
            PQ_TRANSFER => Transfer::Pq,
            HLG_TRANSFER => Transfer::Hlg,
            _ => return Self::of_profile(&coded(primaries, transfer)?),
        };
        let tone_map = ToneMap::new(transfer, &coded(primaries, SRGB_TRANSFER)?);
        Some(Self { method: Method::ToneMap(Arc::new(tone_map)), channels: 3 })
    }

    fn of_profile(profile: &ColorProfile) -> Option<Self> {
        let (layout, channels) = match profile.color_space {
            DataColorSpace::Gray => (Layout::Gray, 1),
            DataColorSpace::Rgb => (Layout::Rgb, 3),
            DataColorSpace::Cmyk => (Layout::Rgba, 4),
            _ => return None,
        };
        let transform =
            profile.create_transform_16bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, TransformOptions::default());
        Some(Self { method: Method::Transform(transform.ok()?), channels })
            .filter(|conversion| !conversion.changes_nothing())
    }

    /// Whether the conversion is for the colours that samples with this `meaning` have.
    pub(super) fn suits(&self, meaning: &Meaning) -> bool {
        let is_grey =
            matches!(meaning.space, Space::Grey(_)) && meaning.primaries.is_none() && meaning.bands[0].lut.is_none();
        (self.channels == 4) == (meaning.space == Space::Cmyk) && (self.channels > 1 || is_grey)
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

    /// The plain colours of `picture`, in sRGB and in this `layout`.
    pub(crate) fn converted(&self, picture: &Picture, layout: picture::Layout) -> Picture {
        let of_row = |y| {
            let mut colours: Vec<Colour> = picture.colours(y, 0..picture.width).collect();
            self.convert(&mut colours);
            let mut row = Vec::with_capacity(layout.bytes_of(picture.width));
            colours.into_iter().for_each(|colour| put(colour, layout, &mut row));
            row
        };
        let rows: Vec<Vec<u8>> = (0..picture.height).into_par_iter().map(of_row).collect();
        Picture::of(picture.width, picture.height, layout, rows.concat())
    }

    /// Replaces the first three samples of each colour.
    pub(super) fn convert(&self, colours: &mut [Colour]) {
        let transform = match &self.method {
            Method::Transform(transform) => transform,
            Method::ToneMap(map) => return colours.iter_mut().for_each(|colour| *colour = map.srgb(*colour)),
        };
        let samples: Vec<u16> = colours.iter().flat_map(|colour| &colour[..self.channels]).copied().collect();
        let mut converted = vec![[0; 3]; colours.len()];
        // The transform fails only if the lengths of the buffers do not match.
        if transform.transform(&samples, converted.as_flattened_mut()).is_ok() {
            colours.iter_mut().zip(converted).for_each(|(colour, converted)| colour[..3].copy_from_slice(&converted));
        }
    }
}
