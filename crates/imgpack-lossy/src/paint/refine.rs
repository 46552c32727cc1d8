//! Moving each colour of a local palette to where it best serves the pixels that were drawn with it.

use wide::f32x4;

use super::draft::{Price, Sketch};
use super::easel::Easel;
use crate::colour::{Pixel, TRANSPARENT, Xyb, by_light, lightness, opaque, pixel, rgb};
use crate::palette::{Palette, starts_as_ramp};
use crate::plane::{CELL, Plane, cells_of, points};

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

    /// One step of Newton's method from `old`.
    fn colour(&self, old: Pixel, colour: Xyb) -> Pixel {
        if old == TRANSPARENT || lightness(self.curvature) <= 0.0 {
            return old;
        }
        let levels = rgb(pixel(colour - self.slope / self.curvature));
        opaque([0, 1, 2].map(|channel| levels[channel].max(self.least[channel]).min(self.most[channel])))
    }
}

pub(super) fn refined(easel: &Easel, sketch: &Sketch, indexes: &[u8], price: Price) -> Palette {
    let Sketch { rect, ref palette, transparent, .. } = *sketch;
    let mut sums = Plane::filled(cells_of(rect), f32x4::ZERO);
    for (y, indexes) in rect.rows().zip(indexes.chunks(rect.width)) {
        let colours =
            easel.shown.colours.row(y, rect.columns()).iter().zip(easel.wanted.colours.row(y, rect.columns()));
        for ((x, &index), (shown, &wanted)) in rect.columns().zip(indexes).zip(colours) {
            let colour = if Some(index) == transparent { shown } else { &palette.colours()[usize::from(index)] };
            sums[(x / CELL, y / CELL)] += *colour - wanted;
        }
    }

    let mut demands = [Demand::NONE; 256];
    for ((x, y), &index) in points(rect).zip(indexes).filter(|&(_, &index)| Some(index) != transparent) {
        let cell = (x / CELL, y / CELL);
        let weights = &easel.weights[cell];
        let bits = price.bits_per_error(weights);
        let error = palette.colours()[usize::from(index)] - easel.wanted.colours[(x, y)];
        let demand = &mut demands[usize::from(index)];
        demand.slope += (weights.pixel * error + weights.sum * by_light(sums[cell]) * weights.slope) * bits;
        demand.curvature += (weights.pixel + weights.sum * COMPANY) * bits;
        demand.hold_within(easel.limits[(x, y)], easel.wanted.pixels[(x, y)]);
    }
    let entries = palette.pixels().iter().zip(palette.colours()).zip(&demands);
    let entries: Vec<Pixel> = entries.map(|((&old, &colour), demand)| demand.colour(old, colour)).collect();
    if starts_as_ramp(&entries) { palette.clone() } else { Palette::new(entries) }
}
