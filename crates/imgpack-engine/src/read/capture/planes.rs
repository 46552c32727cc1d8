//! The planes of a Y4M frame as pixels. A Y4M is read without ffmpeg, so this does for it what ffmpeg does for other videos.

use imgpack_core::Area;
use imgpack_tiff::SampleFormat::Unsigned;
use rayon::prelude::*;

use super::VideoFormat;
use crate::picture::SampleType;

/// The shares of red and of blue in luma, by BT.601. A Y4M does not say, and this is what ffmpeg takes.
const RED_SHARE: f64 = 0.299;
const BLUE_SHARE: f64 = 0.114;
const GREEN_SHARE: f64 = 1.0 - RED_SHARE - BLUE_SHARE;

/// Rows that a thread converts at a time.
const BAND_ROWS: usize = 32;

/// How the samples of a frame lie in planes: luma, two of chroma, and alpha.
#[derive(Clone, Copy, Debug)]
pub(super) struct Planes {
    pub(super) size: Area,
    /// Where the samples of chroma are, across and down. `None` for grey.
    pub(super) chroma: Option<[Siting; 2]>,
    pub(super) has_alpha: bool,
    /// Samples of more than 8 bits take two bytes, the low one first.
    pub(super) bits: usize,
    /// Whether black and white are the ends of the range. Otherwise they are 16 and 235 of 255.
    pub(super) is_full_range: bool,
}

/// Where the samples of chroma are, along one side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Siting {
    /// How many pixels share one sample of chroma.
    pub(super) pixels: usize,
    /// Whether the sample lies on the first of its pixels, and not in their middle.
    pub(super) is_on_first: bool,
}

/// The two samples of chroma around a pixel, and the weight of the second.
struct Between {
    samples: [usize; 2],
    weight: f64,
}

impl Between {
    fn mix(&self, first: f64, second: f64) -> f64 {
        first + self.weight * (second - first)
    }
}

impl Siting {
    /// The samples of chroma around the pixel `at`, on a side of `side` pixels.
    fn between(self, at: usize, side: usize) -> Between {
        let offset = if self.is_on_first { 0.0 } else { (self.pixels - 1) as f64 / 2.0 };
        let place = ((at as f64 - offset) / self.pixels as f64).max(0.0);
        let last = side.div_ceil(self.pixels) - 1;
        Between { samples: [place as usize, last.min(place as usize + 1)], weight: place.fract() }
    }
}

impl Planes {
    fn samples(&self) -> SampleType {
        SampleType { format: Unsigned, bits: self.bits.next_multiple_of(8) }
    }

    fn chroma_size(&self) -> Area {
        let Some([across, down]) = self.chroma else { return Area::default() };
        Area::sized(self.size.width.div_ceil(across.pixels), self.size.height.div_ceil(down.pixels))
    }

    pub(super) fn frame_bytes(&self) -> usize {
        let full_planes = 1 + usize::from(self.has_alpha);
        let samples = self.size.pixels().saturating_mul(full_planes).saturating_add(2 * self.chroma_size().pixels());
        samples.saturating_mul(self.samples().bits / 8)
    }

    /// The pixels of `frame`, which has [so many bytes](Self::frame_bytes), in this `format`.
    pub(super) fn unpack(&self, frame: &[u8], format: &VideoFormat) -> Vec<u8> {
        let Area { width, height, .. } = self.size;
        let layout = format.layout();
        let result = SampleType { format: Unsigned, bits: layout.bits };
        let white = result.full_scale();
        let full = ((1 << self.bits) - 1) as f64;
        let unit = (1 << (self.bits - 8)) as f64;
        let [black, luma_range, chroma_range] =
            if self.is_full_range { [0.0, full, full] } else { [16.0 * unit, 219.0 * unit, 224.0 * unit] };
        let luma_scale = white / luma_range;
        let [to_red, to_blue] = [RED_SHARE, BLUE_SHARE].map(|share| 2.0 * (1.0 - share) * white / chroma_range);
        let chroma_size = self.chroma_size();
        let columns: Vec<Between> =
            self.chroma.iter().flat_map(|[across, _]| (0..width).map(|x| across.between(x, width))).collect();
        let read = |start: usize, len: usize, row: &mut Vec<f64>| self.samples().read(frame, start..start + len, row);

        let mut pixels = vec![0; format.frame_bytes()];
        let rows = pixels.par_chunks_exact_mut(layout.bytes_of(width)).with_min_len(BAND_ROWS).enumerate();
        rows.for_each_init(Rows::default, |Rows { luma, blues, reds, other, numbers }, (y, row)| {
            read(y * width, width, luma);
            luma.iter_mut().for_each(|luma| *luma = (*luma - black) * luma_scale);
            numbers.resize(width * layout.channels, 0.0);
            let new_pixels = numbers.chunks_exact_mut(layout.channels).zip(&*luma);
            if let Some([_, down]) = self.chroma {
                let between = down.between(y, height);
                for (plane, (row, scale)) in [(&mut *blues, to_blue), (&mut *reds, to_red)].into_iter().enumerate() {
                    let plane_start = self.size.pixels() + plane * chroma_size.pixels();
                    read(plane_start + between.samples[0] * chroma_size.width, chroma_size.width, row);
                    read(plane_start + between.samples[1] * chroma_size.width, chroma_size.width, other);
                    let pairs = row.iter_mut().zip(&*other);
                    pairs.for_each(|(own, &below)| *own = (between.mix(*own, below) - 128.0 * unit) * scale);
                }
                for ((pixel, luma), between) in new_pixels.zip(&columns) {
                    let [left, right] = between.samples;
                    let blue = between.mix(blues[left], blues[right]);
                    let red = between.mix(reds[left], reds[right]);
                    let green = -(RED_SHARE / GREEN_SHARE) * red - (BLUE_SHARE / GREEN_SHARE) * blue;
                    pixel[..3].copy_from_slice(&[luma + red, luma + green, luma + blue]);
                }
            } else {
                new_pixels.for_each(|(pixel, &luma)| pixel.fill(luma));
            }
            if self.has_alpha {
                read(self.size.pixels() + 2 * chroma_size.pixels() + y * width, width, other);
                numbers.chunks_exact_mut(4).zip(&*other).for_each(|(pixel, alpha)| pixel[3] = alpha * white / full);
            }
            result.write(numbers, row);
        });
        pixels
    }
}

/// A thread's buffers for converting one row.
#[derive(Default)]
struct Rows {
    luma: Vec<f64>,
    blues: Vec<f64>,
    reds: Vec<f64>,
    other: Vec<f64>,
    numbers: Vec<f64>,
}
