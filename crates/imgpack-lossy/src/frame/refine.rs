//! Moving each colour of a local palette to where it best serves the pixels that were drawn with it.

use rayon::prelude::*;
use wide::f32x4;

use super::canvas::Canvas;
use super::costs::Drawn;
use super::layout::{Plan, Price};
use crate::colour::{Pixel, TRANSPARENT, Xyb, by_light, lightness, opaque, pixel, rgb};
use crate::palette::{Palette, starts_as_ramp};
use crate::plane::CELL;

/// About how many pixels of a cell move together. It keeps the step from overshooting.
const COMPANY: f32 = 10.0;

/// What the pixels with one index ask of its colour.
#[derive(Clone, Copy)]
struct Demand {
    /// The first and second derivatives of their cost.
    slope: f32x4,
    curvature: f32x4,
    /// The red, green and blue that keep all of them within bounds.
    least: [u8; 3],
    most: [u8; 3],
}

impl Demand {
    const NONE: Self = Self { slope: f32x4::ZERO, curvature: f32x4::ZERO, least: [0; 3], most: [255; 3] };

    #[inline(always)]
    fn hold_within(&mut self, limit: u8, of: Pixel) {
        for (channel, level) in rgb(of).into_iter().enumerate() {
            self.least[channel] = self.least[channel].max(level.saturating_sub(limit));
            self.most[channel] = self.most[channel].min(level.saturating_add(limit));
        }
    }

    fn and(self, other: Self) -> Self {
        Self {
            slope: self.slope + other.slope,
            curvature: self.curvature + other.curvature,
            least: std::array::from_fn(|channel| self.least[channel].max(other.least[channel])),
            most: std::array::from_fn(|channel| self.most[channel].min(other.most[channel])),
        }
    }

    /// One step of Newton's method from `old`.
    fn colour(&self, old: Pixel, colour: Xyb) -> Pixel {
        if old == TRANSPARENT || lightness(self.curvature) <= 0.0 {
            return old;
        }
        let levels = rgb(pixel(colour - self.slope / self.curvature));
        opaque([0, 1, 2].map(|channel| levels[channel].max(self.least[channel]).min(self.most[channel])))
    }
}

/// The palette of `plan`, fitted to what has been drawn with it in each of the `bands`.
pub(super) fn refined(canvas: &Canvas, plan: &Plan, bands: &[Drawn], price: Price) -> Palette {
    let palette = &plan.palette;
    let by_band: Vec<[Demand; 256]> = bands.par_iter().map(|band| demands(canvas, plan, band, price)).collect();
    let demands = (0..256).map(|index| by_band.iter().fold(Demand::NONE, |all, demands| all.and(demands[index])));
    let entries = palette.pixels().iter().zip(palette.colours()).zip(demands);
    let entries: Vec<Pixel> = entries.map(|((&old, &colour), demand)| demand.colour(old, colour)).collect();
    if starts_as_ramp(&entries) { palette.clone() } else { Palette::new(entries) }
}

/// What the pixels of a band ask of each index.
fn demands(canvas: &Canvas, plan: &Plan, Drawn { indexes, sums }: &Drawn, price: Price) -> [Demand; 256] {
    let rect = indexes.area;
    let Plan { ref palette, transparent, .. } = *plan;
    let mut demands = [Demand::NONE; 256];
    for y in rect.rows() {
        let aims = canvas.aimed.colours.row(y, rect.columns());
        let bounds = canvas.wanted.row(y, rect.columns()).iter().zip(canvas.limits.row(y, rect.columns()));
        for (((x, &index), &aim), (&wanted, &limit)) in
            rect.columns().zip(indexes.row(y, rect.columns())).zip(aims).zip(bounds)
        {
            if Some(index) == transparent {
                continue;
            }
            let cell = (x / CELL, y / CELL);
            let weights = &canvas.weights[cell];
            let bits = price.bits_per_error(weights);
            let error = palette.colours()[usize::from(index)] - aim;
            let demand = &mut demands[usize::from(index)];
            demand.slope += (weights.pixel * error + weights.sum * by_light(sums[cell]) * weights.slope) * bits;
            demand.curvature += (weights.pixel + weights.sum * COMPANY) * bits;
            demand.hold_within(canvas.bound.promised(limit), wanted);
        }
    }
    demands
}
