//! A model of SSIMULACRA2 that is cheap enough to ask for every pixel.
//!
//! Like the metric, it divides a squared error by the variance around it, at several scales. The
//! finest weighs each pixel; the coarser ones weigh the sum over a cell, which a dither leaves small.
//! The weights were fitted to the metric on animations and clips apart from those that are reported.

use imgpack_stream::Area;
use wide::f32x4;

use super::Taste;
use super::lookahead::Texture;
use crate::colour::{Xyb, by_light, lightness, total};
use crate::plane::{CELL_PIXELS, Plane, grown};

/// The variance that the metric adds to every neighbourhood.
pub(crate) const NOISE_FLOOR: f32 = 0.0009;

/// For red against green, lightness, and blue against yellow.
const PIXEL_LANES: [f32; 4] = [1.0, 9.0, 1.05, 0.0];
const SUM_LANES: [f32; 4] = [3.0, 35.6, 6.0, 0.0];
const PALETTE_LANES: [f32; 4] = [0.12, 1.0, 0.255, 0.0];

/// A canvas with a shorter side has fewer than the metric's six scales, and blue then counts far more.
const SIX_SCALES: usize = 113;
const SMALL_PIXEL_LANES: [f32; 4] = [1.0, 9.0, 50.0, 0.0];
const SMALL_PALETTE_LANES: [f32; 4] = [0.12, 1.0, 1.3, 0.0];

/// How much the variance among cells hides, and the share of the wider of two neighbourhoods.
const COARSE_MASKING: f32 = 2.0;
const FAR_SHARE: f32 = 0.4;

/// Cells that the wider neighbourhood reaches.
const REACH: usize = 3;

/// What errors cost in one cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Weights {
    /// For the square of each pixel's error.
    pub(crate) pixel: f32x4,
    /// For the square of their sum.
    pub(crate) sum: f32x4,
    /// Turns a sum of light into one of lightness.
    pub(crate) slope: f32x4,
    /// For how many usual pictures an error made now will show.
    pub(crate) persistence: f32,
}

impl Weights {
    /// What it costs that a cell's errors add up to `sum`.
    #[inline(always)]
    pub(crate) fn of_sum(&self, sum: Xyb) -> f32 {
        let sum = by_light(sum) * self.slope;
        total(sum * sum * self.sum)
    }
}

/// The weights of the three lanes of a colour.
#[derive(Clone, Copy)]
pub(super) struct Eye {
    pixel: f32x4,
    sum: f32x4,
    unmasked: f32,
}

fn is_small(whole: Area) -> bool {
    whole.width.min(whole.height) < SIX_SCALES
}

/// The weights of a colour's lanes in the choice of a palette.
pub(crate) fn palette_lanes(whole: Area) -> f32x4 {
    if is_small(whole) { SMALL_PALETTE_LANES } else { PALETTE_LANES }.into()
}

/// The mean colour of a neighbourhood, and the mean of its squares.
#[derive(Clone, Copy)]
struct Moments {
    mean: f32x4,
    squares: f32x4,
}

impl Moments {
    fn sensitivity(self) -> f32x4 {
        let variance = (self.squares - self.mean * self.mean).fast_max(f32x4::ZERO);
        f32x4::ONE / (variance * COARSE_MASKING + NOISE_FLOOR)
    }
}

impl Eye {
    pub(super) fn new(whole: Area, taste: Taste) -> Self {
        let chroma = f32x4::from([taste.chroma, 1.0, taste.chroma, 1.0]);
        Self {
            pixel: f32x4::from(if is_small(whole) { SMALL_PIXEL_LANES } else { PIXEL_LANES }) * chroma,
            sum: f32x4::from(SUM_LANES) * chroma * (taste.sums / CELL_PIXELS),
            unmasked: taste.unmasked,
        }
    }

    /// The weights of `cells`, without their persistence. `textures` covers the canvas.
    pub(super) fn weigh(self, textures: &Plane<Texture>, cells: Area) -> Plane<Weights> {
        let moments = Plane::from_fn(grown(cells, REACH, textures.area), |x, y| {
            let mean = textures[(x, y)].mean;
            Moments { mean, squares: mean * mean }
        });
        let near = blur(&moments, 1);
        let far = blur(&near, REACH - 1);
        Plane::from_fn(cells, |x, y| {
            let Texture { mean, variance, .. } = textures[(x, y)];
            let coarse = near[(x, y)].sensitivity() * (1.0 - FAR_SHARE) + far[(x, y)].sensitivity() * FAR_SHARE;
            // The cube root of the mean light, by one step of Newton's method from the mean lightness.
            let guess = lightness(mean);
            let root = (2.0 * guess + lightness(by_light(mean)) / (guess * guess)) / 3.0;
            Weights {
                pixel: self.pixel / (variance + NOISE_FLOOR) + self.pixel * self.unmasked,
                sum: self.sum * (coarse + self.unmasked),
                slope: f32x4::from([1.0, 1.0 / (3.0 * root * root), 1.0, 0.0]),
                persistence: 0.0,
            }
        })
    }
}

/// Mixes each value with those `step` away, across and then down.
fn blur(plane: &Plane<Moments>, step: usize) -> Plane<Moments> {
    let area = plane.area;
    let mix = |before: Moments, own: Moments, after: Moments| Moments {
        mean: (before.mean + after.mean) * 0.3 + own.mean * 0.4,
        squares: (before.squares + after.squares) * 0.3 + own.squares * 0.4,
    };
    let across = Plane::from_fn(area, |x, y| {
        let left = x.saturating_sub(step).max(area.left);
        let right = (x + step).min(area.columns().end - 1);
        mix(plane[(left, y)], plane[(x, y)], plane[(right, y)])
    });
    Plane::from_fn(area, |x, y| {
        let above = y.saturating_sub(step).max(area.top);
        let below = (y + step).min(area.rows().end - 1);
        mix(across[(x, above)], across[(x, y)], across[(x, below)])
    })
}
