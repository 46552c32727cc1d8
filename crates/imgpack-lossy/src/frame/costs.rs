//! What each palette index costs at each pixel of a frame, for the search for phrases.
//!
//! A cell costs the squares of its pixels' errors and the square of their sum. The pixels are chosen
//! one by one, so each is priced as if those after it will make up for a part of the sum. That is
//! a dither, wherever one is worth its bits.

use imgpack_core::{Area, Monitor};
use lzw_variable::priced::Costs;
use wide::f32x4;

use super::canvas::Canvas;
use super::layout::{Plan, Price};
use crate::bound::is_within;
use crate::colour::{Pixel, TRANSPARENT, Xyb, by_light, distance, total};
use crate::palette::{Palette, Query, least_of};
use crate::plane::{CELL, Plane, cells_of};
use crate::tuning::Tuning;

/// Stands for the transparent index of a frame without one.
const NO_INDEX: usize = 256;

#[derive(Clone, Copy)]
struct Cell {
    /// Its weights, in bits.
    pixel: f32x4,
    sum: f32x4,
    slope: f32x4,
    /// The errors of its settled pixels, and what has spilt from above.
    error: Xyb,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    /// An error `e` costs `weight * (e + gain * sum)²`, where `sum` is that of the cell so far.
    weight: f32x4,
    gain: f32x4,
    settled: Xyb,
    /// 1 if the pixel before is in the same cell, and else 0.
    continues: f32x4,
    wanted: Xyb,
    shown: Xyb,
    wanted_pixel: Pixel,
    shown_pixel: Pixel,
    limit: u8,
}

/// A pixel of a rectangle.
struct Cursor {
    x: usize,
    y: usize,
}

impl Cursor {
    #[inline(always)]
    fn at(position: usize, rect: Area) -> Self {
        Self { x: rect.left + position % rect.width, y: rect.top + position / rect.width }
    }

    /// Gives its column and row, and moves on.
    #[inline(always)]
    fn advance(&mut self, rect: Area) -> (usize, usize) {
        let here = (self.x, self.y);
        self.x += 1;
        if self.x == rect.left + rect.width {
            self.x = rect.left;
            self.y += 1;
        }
        here
    }
}

struct Places<'a> {
    costs: &'a FrameCosts<'a>,
    cursor: Cursor,
}

impl Iterator for Places<'_> {
    type Item = Place;

    #[inline(always)]
    fn next(&mut self) -> Option<Place> {
        let (x, y) = self.cursor.advance(self.costs.rect);
        Some(self.costs.place(x, y))
    }
}

pub(super) struct FrameCosts<'a> {
    monitor: Monitor<'a>,
    canvas: &'a Canvas,
    rect: Area,
    palette: &'a Palette,
    pixels: [Pixel; 256],
    transparent: usize,
    cells: Plane<Cell>,
    trust: f32,
    opening_share: f32,
    drawing_bits: f32,
    /// The share of a finished cell's sum that the cells below it make up for, in each lane.
    spill: f32x4,
    pub(super) indexes: Vec<u8>,
}

impl<'a> FrameCosts<'a> {
    pub(super) fn new(canvas: &'a Canvas, plan: &'a Plan, rect: Area, price: Price, monitor: Monitor<'a>) -> Self {
        let tuning = Tuning::get();
        let cells = Plane::from_fn(cells_of(rect), |x, y| {
            let weights = &canvas.weights[(x, y)];
            let bits = price.bits_per_error(weights);
            Cell { pixel: weights.pixel * bits, sum: weights.sum * bits, slope: weights.slope, error: f32x4::ZERO }
        });
        Self {
            monitor,
            canvas,
            rect,
            palette: &plan.palette,
            pixels: plan.palette.padded_pixels(),
            trust: tuning.dither_trust,
            opening_share: if plan.is_designed { tuning.opening_share } else { 1.0 },
            drawing_bits: if plan.is_designed { tuning.drawing_bits } else { 0.0 },
            spill: f32x4::from([tuning.hue_spill, 0.0, tuning.hue_spill, tuning.light_spill]),
            transparent: plan.transparent.map_or(NO_INDEX, usize::from),
            cells,
            indexes: Vec::with_capacity(rect.pixels()),
        }
    }

    #[inline(always)]
    fn place(&self, x: usize, y: usize) -> Place {
        let Canvas { wanted, aimed, shown, limits, .. } = self.canvas;
        let at = limits.offset(x, y);
        let cell = &self.cells[(x / CELL, y / CELL)];
        let pixels_after = CELL * CELL - 1 - (y % CELL * CELL + x % CELL);
        // The tiny term keeps the unused lane from dividing zero by zero.
        let give = cell.pixel + cell.sum * (pixels_after as f32 * self.trust) + 1e-20;
        Place {
            weight: cell.pixel + cell.pixel * cell.sum / give,
            gain: cell.sum / (give + cell.sum) * cell.slope,
            settled: by_light(cell.error),
            continues: f32x4::splat(if x.is_multiple_of(CELL) || x == self.rect.left { 0.0 } else { 1.0 }),
            wanted: aimed.colours.values[at],
            shown: shown.colours.values[at],
            wanted_pixel: wanted.values[at],
            shown_pixel: shown.pixels.values[at],
            limit: limits.values[at],
        }
    }

    /// Hands a part of the sum of the cell in column `x` and row `y` to the three below it.
    fn spill(&mut self, x: usize, y: usize) {
        let area = self.cells.area;
        if y + 1 < area.rows().end {
            let rest = self.cells[(x, y)].error * self.spill;
            self.cells[(x, y + 1)].error += rest * 0.5;
            self.cells[(x.saturating_sub(1).max(area.left), y + 1)].error += rest * 0.25;
            self.cells[((x + 1).min(area.columns().end - 1), y + 1)].error += rest * 0.25;
        }
    }
}

impl Costs for FrameCosts<'_> {
    type Place = Place;
    /// The errors of the phrase's earlier pixels in this cell.
    type Carry = Xyb;

    fn is_cancelled(&self) -> bool {
        self.monitor.check().is_err()
    }

    fn positions(&self) -> usize {
        self.rect.pixels()
    }

    #[inline(always)]
    fn places(&self, from: usize) -> impl Iterator<Item = Place> {
        Places { costs: self, cursor: Cursor::at(from, self.rect) }
    }

    #[inline(always)]
    fn cost(&self, place: &Place, carry: Xyb, symbol: u8) -> (f32, Xyb) {
        let is_transparent = usize::from(symbol) == self.transparent;
        let colour = if is_transparent { &place.shown } else { &self.palette.colours()[usize::from(symbol)] };
        let error = *colour - place.wanted;
        let carry = carry * place.continues;
        let miss = error + place.gain * (place.settled + carry);
        let drawing = if is_transparent { 0.0 } else { self.drawing_bits };
        (total(miss * miss * place.weight) + drawing, carry + by_light(error))
    }

    #[inline(always)]
    fn allows(&self, place: &Place, symbol: u8) -> bool {
        let is_transparent = usize::from(symbol) == self.transparent;
        let pixel = if is_transparent { place.shown_pixel } else { self.pixels[usize::from(symbol)] };
        is_within(pixel, place.wanted_pixel, place.limit) && (is_transparent || pixel != TRANSPARENT)
    }

    #[inline(always)]
    fn openings(&self, place: &Place, margin: f32, symbols: &mut Vec<u8>) {
        let mut least = f32::MAX;
        if let Ok(transparent) = u8::try_from(self.transparent)
            && self.allows(place, transparent)
        {
            symbols.push(transparent);
            least = self.cost(place, f32x4::ZERO, transparent).0;
        }
        if place.wanted_pixel == TRANSPARENT {
            return;
        }
        let margin = margin * self.opening_share;
        let query = Query::new(place.wanted - place.gain * place.settled, place.weight);
        let quads = self.palette.near(&query, least, margin);
        let leasts = quads.iter().fold(f32x4::splat(least), |leasts, quad| leasts.fast_min(query.distances(quad)));
        let most = least_of(leasts) + margin;
        for quad in quads {
            let mut lanes = query.distances(quad).simd_le(most).to_bitmask();
            while lanes != 0 {
                let symbol = quad.indexes[lanes.trailing_zeros() as usize % 4];
                lanes &= lanes - 1;
                if distance(self.pixels[usize::from(symbol)], place.wanted_pixel) <= place.limit {
                    symbols.push(symbol);
                }
            }
        }
        if symbols.is_empty() {
            symbols.extend(self.palette.closest(place.wanted_pixel).map(|(index, _)| index));
        }
    }

    fn settle(&mut self, from: usize, symbols: &[u8]) {
        self.indexes.extend_from_slice(symbols);
        let mut cursor = Cursor::at(from, self.rect);
        for &symbol in symbols {
            let (x, y) = cursor.advance(self.rect);
            let at = self.canvas.limits.offset(x, y);
            let is_transparent = usize::from(symbol) == self.transparent;
            let colour = if is_transparent {
                self.canvas.shown.colours.values[at]
            } else {
                self.palette.colours()[usize::from(symbol)]
            };
            self.cells[(x / CELL, y / CELL)].error += colour - self.canvas.aimed.colours.values[at];
            if x % CELL == CELL - 1 && y % CELL == CELL - 1 {
                self.spill(x / CELL, y / CELL);
            }
        }
    }
}
