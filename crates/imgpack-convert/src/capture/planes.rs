//! The planes of a video's frame as RGB.

use std::borrow::Cow;

use fast_image_resize::images::{Image, ImageRef};
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};
use imgpack_core::Area;
use rayon::prelude::*;

use super::light::{Primaries, ToneMap, Transfer};
use crate::Error;
use crate::error::damaged;
use crate::picture::{Layout, Origin, Picture};

/// Rows that a thread converts at a time.
const BAND_ROWS: usize = 32;

/// How brightness and colour differences are made from red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matrix {
    /// That of standard definition, and of JPEG.
    Bt601,
    /// That of high definition.
    Bt709,
    /// That of ultra-high definition.
    Bt2020,
}

/// How the samples of a frame lie in planes. Samples of more than 8 bits take two bytes, the low one first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PixelFormat {
    /// 1 for grey, or else 3.
    colours: usize,
    /// Whether the planes are green, blue and red.
    is_rgb: bool,
    /// The pixels across and down that share their colour differences.
    subsampling: [usize; 2],
    has_alpha: bool,
    bits: usize,
}

impl PixelFormat {
    /// The planar format that ffmpeg calls `name`, such as `yuv420p`, `yuva444p16le` or `gbrp`.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.strip_suffix("le").unwrap_or(name);
        let family = name.trim_end_matches(|character: char| character.is_ascii_digit());
        let bits = if family == name {
            8
        } else {
            name[family.len()..].parse().ok().filter(|bits| (8..=16).contains(bits))?
        };
        let subsampling = match family.trim_start_matches(['y', 'u', 'v', 'j', 'a']) {
            "420p" => [2, 2],
            "422p" => [2, 1],
            "411p" => [4, 1],
            "444p" | "gbrp" | "gbrap" | "gray" => [1, 1],
            _ => return None,
        };
        let colours = if family == "gray" { 1 } else { 3 };
        Some(Self {
            colours,
            is_rgb: family.starts_with("gbr"),
            subsampling,
            has_alpha: family.starts_with("yuva") || family == "gbrap",
            bits,
        })
    }

    fn sample_bytes(self) -> usize {
        self.bits.div_ceil(8)
    }
}

/// What holds for all frames of a video.
#[derive(Clone, Copy, Debug)]
pub struct VideoFormat {
    /// The size of a frame, as it is stored.
    pub size: Area,
    /// Its planes.
    pub pixels: PixelFormat,
    /// A pixel's width over its height.
    pub pixel_aspect: f64,
    /// Whether black and white are the ends of the range. Otherwise they are 16 and 235 of 255.
    pub is_full_range: bool,
    /// `None` if the video does not say.
    pub matrix: Option<Matrix>,
    /// How its samples stand for light.
    pub transfer: Transfer,
    /// What its red, green and blue are.
    pub primaries: Primaries,
    /// Its frames a second, if it says.
    pub frame_rate: Option<f64>,
    /// Its length in seconds, if it says.
    pub seconds: Option<f64>,
}

impl VideoFormat {
    /// A video with square pixels that says nothing more.
    pub fn new(size: Area, pixels: PixelFormat) -> Self {
        Self {
            size,
            pixels,
            pixel_aspect: 1.0,
            is_full_range: false,
            matrix: None,
            transfer: Transfer::Standard,
            primaries: Primaries::Standard,
            frame_rate: None,
            seconds: None,
        }
    }

    fn plane_sizes(&self) -> Vec<Area> {
        let [across, down] = self.pixels.subsampling;
        let chroma = Area::sized(self.size.width.div_ceil(across), self.size.height.div_ceil(down));
        [self.size, chroma, chroma]
            .into_iter()
            .take(self.pixels.colours)
            .chain(self.pixels.has_alpha.then_some(self.size))
            .collect()
    }

    /// The bytes of one frame.
    pub fn frame_bytes(&self) -> usize {
        self.plane_sizes()
            .iter()
            .map(|size| size.pixels().saturating_mul(self.pixels.sample_bytes()))
            .fold(0, usize::saturating_add)
    }
}

/// Turns frames of one format into pictures.
pub(super) struct Converter {
    format: VideoFormat,
    /// Red, green and blue from 0 to 1: each is a weight for each plane, and a constant.
    weights: [[f32; 4]; 3],
    tone_map: Option<ToneMap>,
    pub(super) picture: Picture,
}

impl Converter {
    pub(super) fn new(format: VideoFormat) -> Result<Self, Error> {
        let layout = Layout::direct(false, format.pixels.has_alpha, false);
        let picture =
            Picture { origin: Origin::Composited, ..Picture::blank(format.size.width, format.size.height, layout)? };
        Ok(Self {
            format,
            weights: weights_of(&format),
            tone_map: ToneMap::new(format.transfer, format.primaries),
            picture,
        })
    }

    /// Draws `frame`, which has as many bytes as the format says.
    pub(super) fn draw(&mut self, mut frame: &[u8]) -> Result<(), Error> {
        let VideoFormat { size, pixels, .. } = self.format;
        let mut stored = Vec::new();
        for plane_size in self.format.plane_sizes() {
            let plane = frame.split_off(..plane_size.pixels() * pixels.sample_bytes());
            stored.push((plane.ok_or_else(|| damaged("video", "a frame is incomplete"))?, plane_size));
        }
        let planes = stored.into_par_iter().map(|(plane, plane_size)| upsampled(plane, plane_size, &self.format));
        let planes = planes.collect::<Result<Vec<_>, _>>()?;
        let channels = self.picture.layout.channels;
        let (weights, tone_map) = (&self.weights, &self.tone_map);
        let alpha_scale = 255.0 / ((1 << pixels.bits) - 1) as f32;
        let draw_band = |(band, rows): (usize, &mut [u8])| {
            let mut samples = [const { Vec::new() }; 4];
            let mut levels = [const { Vec::new() }; 3];
            for (y, row) in (band * BAND_ROWS..).zip(rows.chunks_exact_mut(size.width * channels)) {
                let row_bytes = size.width * pixels.sample_bytes();
                for (at, samples) in samples.iter_mut().enumerate().take(channels) {
                    read_row(&planes[at.min(planes.len() - 1)][y * row_bytes..][..row_bytes], pixels, samples);
                }
                let [first, second, third, alphas] = &samples;
                let triples = || first.iter().zip(second).zip(third);
                if let Some(tone_map) = tone_map {
                    for (pixel, ((a, b), c)) in row.chunks_exact_mut(channels).zip(triples()) {
                        pixel[..3].copy_from_slice(
                            &tone_map.srgb(weights.map(|[x, y, z, constant]| x * a + y * b + z * c + constant)),
                        );
                    }
                } else {
                    for (levels, weights) in levels.iter_mut().zip(*weights) {
                        let [x, y, z, constant] = weights.map(|weight| 255.0 * weight);
                        levels.clear();
                        levels.extend(triples().map(|((a, b), c)| level_of(x * a + y * b + z * c + constant)));
                    }
                    let [reds, greens, blues] = &levels;
                    for (pixel, ((red, green), blue)) in
                        row.chunks_exact_mut(channels).zip(reds.iter().zip(greens).zip(blues))
                    {
                        pixel[..3].copy_from_slice(&[*red, *green, *blue]);
                    }
                }
                row.chunks_exact_mut(channels)
                    .zip(alphas)
                    .for_each(|(pixel, alpha)| pixel[3] = level_of(alpha * alpha_scale));
            }
        };
        self.picture.samples.par_chunks_mut(BAND_ROWS * size.width * channels).enumerate().for_each(draw_band);
        Ok(())
    }
}

/// The nearest level. Adding 2^23 leaves it in a float's low bits, which unlike a cast can be done on many at once.
#[inline(always)]
fn level_of(value: f32) -> u8 {
    (value.clamp(0.0, 255.0) + 8_388_608.0).to_bits() as u8
}

fn read_row(bytes: &[u8], pixels: PixelFormat, samples: &mut Vec<f32>) {
    samples.clear();
    if pixels.sample_bytes() == 1 {
        samples.extend(bytes.iter().map(|&sample| f32::from(sample)));
    } else {
        samples.extend(bytes.as_chunks().0.iter().map(|&sample| f32::from(u16::from_le_bytes(sample))));
    }
}

/// A plane of the size `stored`, with a sample for each pixel.
fn upsampled<'a>(plane: &'a [u8], stored: Area, format: &VideoFormat) -> Result<Cow<'a, [u8]>, Error> {
    let VideoFormat { size, pixels, .. } = *format;
    if stored == size {
        return Ok(plane.into());
    }
    let failed = |error: &dyn std::fmt::Display| damaged("video", error);
    let kind = if pixels.sample_bytes() == 1 { PixelType::U8 } else { PixelType::U16 };
    let source =
        ImageRef::new(stored.width as u32, stored.height as u32, plane, kind).map_err(|error| failed(&error))?;
    let mut full = Image::new(size.width as u32, size.height as u32, kind);
    let [across, down] = pixels.subsampling.map(|pixels| pixels as f64);
    let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Bilinear));
    let options = options.crop(0.0, 0.0, size.width as f64 / across, size.height as f64 / down);
    Resizer::new().resize(&source, &mut full, &options).map_err(|error| failed(&error))?;
    Ok(full.into_vec().into())
}

fn weights_of(format: &VideoFormat) -> [[f32; 4]; 3] {
    let VideoFormat { size, pixels, .. } = *format;
    let full = ((1 << pixels.bits) - 1) as f32;
    if pixels.is_rgb {
        return [[0.0, 0.0, 1.0 / full, 0.0], [1.0 / full, 0.0, 0.0, 0.0], [0.0, 1.0 / full, 0.0, 0.0]];
    }
    let unit = (1 << (pixels.bits - 8)) as f32;
    let [black, luma_range, chroma_range] =
        if format.is_full_range { [0.0, full, full] } else { [16.0 * unit, 219.0 * unit, 224.0 * unit] };
    // Players take a video that does not say for high definition if it has the size of one.
    let is_large = size.width >= 1280 || size.height > 576;
    let [red, blue] = match format.matrix.unwrap_or(if is_large { Matrix::Bt709 } else { Matrix::Bt601 }) {
        Matrix::Bt601 => [0.299, 0.114],
        Matrix::Bt709 => [0.2126, 0.0722],
        Matrix::Bt2020 => [0.2627, 0.0593],
    };
    let green = 1.0 - red - blue;
    let [to_red, to_blue] = [2.0 * (1.0 - red), 2.0 * (1.0 - blue)];
    let chroma_scale = if pixels.colours == 1 { 0.0 } else { 1.0 / chroma_range };
    [[0.0, to_red], [-to_blue * blue / green, -to_red * red / green], [to_blue, 0.0]].map(|differences: [f32; 2]| {
        let [of_blue, of_red] = differences.map(|weight| weight * chroma_scale);
        [1.0 / luma_range, of_blue, of_red, -black / luma_range - 128.0 * unit * (of_blue + of_red)]
    })
}
