//! What the analysis needs to know of one cell of a picture. It is taken from the stored levels, four pixels at a time.

use wide::{bytemuck, f32x4, i32x4, u32x4};

use crate::colour::{Pixel, Xyb, opaque, xyb};
use crate::plane::{CELL, CELL_PIXELS};

/// About the lightness that one level of grey adds.
const LIGHTNESS_PER_LEVEL: f32 = 0.0033;

/// The shares of red, green and blue in lightness.
const LUMA: [f32; 3] = [0.27, 0.65, 0.08];

type Cell = [[Pixel; CELL]; CELL];

#[derive(Clone, Copy, Default)]
pub(super) struct Texture {
    pub(super) mean: Xyb,
    /// Of its lightness.
    pub(super) variance: f32,
    /// The squared steps of its pixels from the picture before, summed, in units of lightness.
    pub(super) change: f32,
    /// The largest step of a quarter of it, in levels. Noise and dither mostly cancel in that.
    pub(super) motion: f32,
}

/// Red, green, blue and alpha, each of four pixels.
#[inline(always)]
fn channels(row: [Pixel; CELL]) -> [f32x4; 4] {
    let channel = |shift: u32| bytemuck::cast::<_, i32x4>(u32x4::from(row) >> shift & u32x4::splat(255)).round_float();
    [channel(0), channel(8), channel(16), channel(24)]
}

impl Texture {
    #[inline(always)]
    pub(super) fn of(new: &Cell, old: &Cell) -> Self {
        let mut sums = [f32x4::ZERO; 4];
        let mut squares = f32x4::ZERO;
        let mut change = f32x4::ZERO;
        let mut motion = f32x4::ZERO;
        for half in [0, 2] {
            let mut steps = [f32x4::ZERO; 4];
            for line in half..half + 2 {
                let now = channels(new[line]);
                let before = channels(old[line]);
                let luma = now[0] * LUMA[0] + now[1] * LUMA[1] + now[2] * LUMA[2];
                squares += luma * luma;
                for channel in 0..4 {
                    let step = now[channel] - before[channel];
                    sums[channel] += now[channel];
                    steps[channel] += step;
                    change += step * step;
                }
            }
            for step in steps {
                let [a, b, c, d] = step.to_array();
                motion = motion.fast_max((step + f32x4::from([b, a, d, c])).abs());
            }
        }
        let [red, green, blue, _] = sums.map(|sum| sum.reduce_add() / CELL_PIXELS);
        let luma = red * LUMA[0] + green * LUMA[1] + blue * LUMA[2];
        let [left, _, right, _] = motion.to_array();
        Self {
            mean: xyb(opaque([red, green, blue].map(|level| (level + 0.5) as u8))),
            variance: (squares.reduce_add() / CELL_PIXELS - luma * luma).max(0.0) * LIGHTNESS_PER_LEVEL.powi(2),
            change: change.reduce_add() / 3.0 * LIGHTNESS_PER_LEVEL.powi(2),
            motion: left.max(right) / 4.0,
        }
    }

    /// The same, in a picture that leaves it as it is.
    pub(super) fn at_rest(self) -> Self {
        Self { change: 0.0, motion: 0.0, ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_that_moves_is_motion_and_a_dither_that_shifts_is_not() {
        let cell = |level: &dyn Fn(usize, usize) -> u8| {
            std::array::from_fn(|y| std::array::from_fn(|x| opaque([level(x, y); 3])))
        };
        let dither = |phase: usize| cell(&|x, y| 100 + 40 * ((x + y + phase) % 2) as u8);
        let edge = |at: usize| cell(&|x, _| if x < at { 100 } else { 140 });
        let shifted = Texture::of(&dither(1), &dither(0));
        let moved = Texture::of(&edge(2), &edge(0));
        assert_eq!((shifted.motion, moved.motion), (0.0, 40.0));
        assert!((shifted.change / moved.change - 2.0).abs() < 1e-3 && (shifted.variance - moved.variance).abs() < 1e-6);
    }
}
