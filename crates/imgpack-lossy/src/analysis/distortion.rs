//! The distortion model: what a squared error costs in each cell.
//!
//! Each pixel's error counts, and so does the sum over a cell, which a dither leaves small. Texture hides a
//! part of both, and less of them where the picture moves.

use imgpack_core::Area;
use wide::f32x4;

use super::texture::Texture;
use crate::colour::{Xyb, by_light, lightness, total};
use crate::plane::{CELL_PIXELS, Plane};
use crate::tuning::Tuning;

/// What a squared error of 1 in lightness costs on a flat area. It sets the unit of λ, and nothing else.
pub(crate) const FLAT_WEIGHT: f32 = 10_000.0;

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
    /// How many times an error counts, because the eye follows what moves.
    pub(crate) attention: f32,
    pub(crate) is_moving: bool,
}

impl Weights {
    /// What it costs that a cell's errors add up to `sum`.
    #[inline(always)]
    pub(crate) fn of_sum(&self, sum: Xyb) -> f32 {
        let sum = by_light(sum) * self.slope;
        total(sum * sum * self.sum)
    }
}

/// The weights of the cells of `motion`, which says how surely each moves, without their persistence.
/// `textures` covers the canvas `whole`.
pub(super) fn weigh(textures: &Plane<Texture>, motion: &Plane<f32>, whole: Area) -> Plane<Weights> {
    let tuning = Tuning::get();
    let pixel_lanes = tuning.pixel_lanes(whole.width.min(whole.height)) * FLAT_WEIGHT;
    let sum_lanes = tuning.sum_lanes() * (FLAT_WEIGHT / CELL_PIXELS);
    let moving_share = motion.values.iter().sum::<f32>() / textures.area.pixels() as f32;
    let subject_gain = (tuning.subject_weight / moving_share).min(tuning.most_subject_gain);

    let means = Plane::from_fn(motion.area.grown(1, textures.area), |x, y| lightness(textures[(x, y)].mean));
    let squares = Plane { area: means.area, values: means.values.iter().map(|mean| mean * mean).collect() };
    let [means, squares] = [means, squares].map(|plane| plane.mixed(|a, own, b| 0.3 * (a + b) + 0.4 * own));
    Plane::from_fn(motion.area, |x, y| {
        let Texture { mean, variance, .. } = textures[(x, y)];
        let moves = motion[(x, y)];
        let unmasked = tuning.unmasked + moves * (tuning.moving_unmasked - tuning.unmasked);
        let visible = |variance: f32| {
            unmasked + (1.0 - unmasked) * tuning.masking_variance / (variance + tuning.masking_variance)
        };
        let coarse_variance = (squares[(x, y)] - means[(x, y)].powi(2)).max(0.0);
        let smoothness = tuning.smooth_variance / (variance + tuning.smooth_variance);
        let chroma = 1.0 + moves * (tuning.moving_chroma - 1.0);
        let chroma = f32x4::from([chroma, 1.0, chroma, 0.0]);
        Weights {
            pixel: pixel_lanes * chroma * (visible(variance) + tuning.smooth_gain * smoothness),
            sum: sum_lanes * chroma * visible(coarse_variance * tuning.coarse_masking),
            is_moving: moves > 0.5,
            slope: f32x4::from([1.0, 1.0 / (3.0 * (lightness(mean).powi(2) + variance)), 1.0, 0.0]),
            persistence: 0.0,
            attention: 1.0 + moves * subject_gain,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::colour::{opaque, xyb};
    use crate::plane::cells_of;

    #[test]
    fn texture_hides_error_and_a_small_subject_draws_the_eye_more_than_a_large_one() {
        let whole = Area::sized(160, 160);
        let mean = xyb(opaque([120; 3]));
        let texture = |_, y| Texture { mean, variance: if y == 0 { 0.01 } else { 0.0 }, ..Texture::default() };
        let textures = Plane::from_fn(cells_of(whole), texture);
        let with_moving =
            |columns| weigh(&textures, &Plane::from_fn(textures.area, |x, _| f32::from(x < columns)), whole);
        let [small, large] = [2, 20].map(with_moving);
        assert!(lightness(small[(30, 0)].pixel) < lightness(small[(30, 1)].pixel));
        assert!(small[(0, 5)].attention > large[(0, 5)].attention && large[(0, 5)].attention > 1.0);
        assert_eq!(small[(30, 5)].attention, 1.0);
    }
}
