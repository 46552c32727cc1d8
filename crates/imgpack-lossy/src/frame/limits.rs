//! How far each pixel may be from its source, whatever it would save.

use imgpack_core::Area;
use wide::{bytemuck, u8x16};

use crate::Bound;
use crate::analysis::Weights;
use crate::colour::Pixel;
use crate::palette::Reach;
use crate::plane::{CELL, Plane, cells_of};
use crate::tuning::Tuning;

pub(super) struct Limits<'a> {
    /// Both cover the canvas.
    pub(super) wanted: &'a Plane<Pixel>,
    pub(super) weights: &'a Plane<Weights>,
    pub(super) bound: Bound,
    /// What a fixed palette lacks, by which limits widen.
    pub(super) reach: Option<&'a Reach>,
    /// Flat pixels of these colours have a limit of 0.
    pub(super) exact: &'a [Pixel],
}

impl Limits<'_> {
    /// Sets those of `area`, which is of whole cells. Gives the most that one was widened.
    pub(super) fn fill(&self, area: Area, plane: &mut Plane<u8>) -> u8 {
        let Self { wanted, weights, bound, reach, exact } = *self;
        let widening = f32::from(bound.anywhere) / f32::from(Bound::USUAL.anywhere);
        let edge_limit = Tuning::get().edge_limit * widening.powi(3);
        let edge_limit = (edge_limit as u8).max(bound.flat + 1);
        let mut widening = 0;
        for y in area.rows() {
            let limits = plane.row_mut(y, area.columns());
            let pixels = wanted.row(y, area.columns());
            bound.fill(&wanted.values, wanted.area, y, area.columns(), limits);
            guard_edges(wanted, weights, y, area, edge_limit, limits);
            for &colour in exact {
                let limit_of = |limit: u8, pixel: Pixel| if pixel == colour && limit == bound.flat { 0 } else { limit };
                limits.iter_mut().zip(pixels).for_each(|(limit, &pixel)| *limit = limit_of(*limit, pixel));
            }
            let Some(reach) = reach else { continue };
            for (limit, &pixel) in limits.iter_mut().zip(pixels).filter(|(limit, _)| **limit > 0) {
                *limit = limit.saturating_add(reach.to(pixel));
                widening = widening.max(reach.to(pixel));
            }
        }
        widening
    }
}

/// Tightens the `limits` of row `y` of `area` where it moves, so that no pixel takes the colour from across an edge.
/// A pixel beside an edge is like one neighbour each way. One of a dither is not, and keeps its room.
fn guard_edges(
    wanted: &Plane<Pixel>,
    weights: &Plane<Weights>,
    y: usize,
    area: Area,
    edge_limit: u8,
    limits: &mut [u8],
) {
    let Area { width, height, .. } = wanted.area;
    let [above, own, below] = [y.saturating_sub(1), y, (y + 1).min(height - 1)].map(|y| wanted.row(y, 0..width));
    let cells = weights.row(y / CELL, cells_of(area).columns());
    for ((limits, weights), left) in limits.chunks_exact_mut(CELL).zip(cells).zip(area.columns().step_by(CELL)) {
        if !weights.is_moving || left == 0 || left + CELL >= width {
            continue;
        }
        let four = |row: &[Pixel], from: usize| -> u8x16 {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&row[from..from + CELL]))
        };
        let pixels = four(own, left);
        let step = |other: u8x16| pixels.saturating_sub(other) | other.saturating_sub(pixels);
        let across = step(four(own, left - 1)).min(step(four(own, left + 1)));
        let down = step(four(above, left)).min(step(four(below, left)));
        let noise: [[u8; 4]; CELL] = bytemuck::cast(across.saturating_add(down));
        for (limit, [red, green, blue, _]) in limits.iter_mut().zip(noise) {
            *limit = edge_limit.saturating_add(red.max(green).max(blue).saturating_mul(2)).min(*limit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::colour::opaque;

    #[test]
    fn a_moving_edge_has_less_room_than_a_dither_and_flat_white_has_none() {
        let whole = Area::sized(32, 8);
        let level = |x: usize, y: usize| match x {
            ..10 => 255,
            10..20 => 200,
            _ => 100 + 40 * ((x + y) % 2) as u8,
        };
        let wanted = Plane::from_fn(whole, |x, y| opaque([level(x, y); 3]));
        let limits_if = |is_moving| {
            let weights = Plane::filled(cells_of(whole), Weights { is_moving, ..Weights::default() });
            let exact = [opaque([255; 3])];
            let mut limits = Plane::filled(whole, 99);
            Limits { wanted: &wanted, weights: &weights, bound: Bound::USUAL, reach: None, exact: &exact }
                .fill(whole, &mut limits);
            [5, 10, 15, 25].map(|x| limits[(x, 4)])
        };
        assert_eq!(limits_if(false), [0, 52, 14, 52]);
        assert_eq!(limits_if(true), [0, Tuning::get().edge_limit as u8, 14, 52]);
    }
}
