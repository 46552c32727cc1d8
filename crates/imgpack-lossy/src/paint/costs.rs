//! What each palette index costs at each pixel of a frame, for the search for phrases.
//!
//! A cell costs the squares of its pixels' errors and the square of their sum. The pixels are chosen
//! one by one, so each is priced as if those after it will make up for a part of the sum. That is
//! a dither, wherever one is worth its bits.

use imgpack_stream::Area;
use lzw_variable::priced::Costs;
use wide::f32x4;

use super::draft::{Price, Sketch};
use super::easel::Easel;
use crate::bound::is_within;
use crate::colour::{Pixel, TRANSPARENT, Xyb, by_light, total};
use crate::palette::Palette;
use crate::plane::{CELL, Plane, cells_of};

/// How much of a correction each later pixel of a cell is trusted with.
const TRUST: f32 = 0.12;

/// The share of a finished cell's sum that the cells below it make up for, in each lane.
const SPILL: [f32; 4] = [0.2, 0.0, 0.4, 0.1];

/// Drawing a pixel costs this besides its error, since transparent runs make the most useful entries.
const DRAWING_BITS: f32 = 0.2;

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
    easel: &'a Easel,
    rect: Area,
    palette: &'a Palette,
    /// Every index has one, so that looking it up needs no check.
    pixels: [Pixel; 256],
    transparent: usize,
    cells: Plane<Cell>,
    pub(super) indexes: Vec<u8>,
}

impl<'a> FrameCosts<'a> {
    pub(super) fn new(easel: &'a Easel, sketch: &'a Sketch, price: Price) -> Self {
        let cells = Plane::from_fn(cells_of(sketch.rect), |x, y| {
            let weights = &easel.weights[(x, y)];
            let bits = price.bits_per_error(weights);
            Cell { pixel: weights.pixel * bits, sum: weights.sum * bits, slope: weights.slope, error: f32x4::ZERO }
        });
        Self {
            easel,
            rect: sketch.rect,
            palette: &sketch.palette,
            pixels: std::array::from_fn(|index| sketch.palette.pixels().get(index).copied().unwrap_or(TRANSPARENT)),
            transparent: sketch.transparent.map_or(NO_INDEX, usize::from),
            cells,
            indexes: Vec::with_capacity(sketch.rect.pixels()),
        }
    }

    #[inline(always)]
    fn place(&self, x: usize, y: usize) -> Place {
        let Easel { wanted, shown, limits, .. } = self.easel;
        let at = limits.offset(x, y);
        let cell = &self.cells[(x / CELL, y / CELL)];
        let pixels_after = CELL * CELL - 1 - (y % CELL * CELL + x % CELL);
        // The tiny term keeps the unused lane from dividing zero by zero.
        let give = cell.pixel + cell.sum * (pixels_after as f32 * TRUST) + 1e-20;
        Place {
            weight: cell.pixel + cell.pixel * cell.sum / give,
            gain: cell.sum / (give + cell.sum) * cell.slope,
            settled: by_light(cell.error),
            continues: f32x4::splat(if x.is_multiple_of(CELL) || x == self.rect.left { 0.0 } else { 1.0 }),
            wanted: wanted.colours.values[at],
            shown: shown.colours.values[at],
            wanted_pixel: wanted.pixels.values[at],
            shown_pixel: shown.pixels.values[at],
            limit: limits.values[at],
        }
    }

    /// Hands a part of the sum of the cell in column `x` and row `y` to the three below it.
    fn spill(&mut self, x: usize, y: usize) {
        let area = self.cells.area;
        if y + 1 < area.rows().end {
            let rest = self.cells[(x, y)].error * f32x4::from(SPILL);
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
        let drawing = if is_transparent { 0.0 } else { DRAWING_BITS };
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
        let mut costs = [f32x4::ZERO; 64];
        let mut quads = 0;
        let mut leasts = f32x4::splat(least);
        let ideal = place.wanted - place.gain * place.settled;
        for (slot, quad) in costs.iter_mut().zip(self.palette.distances(ideal, place.weight)) {
            *slot = quad;
            leasts = leasts.fast_min(quad);
            quads += 1;
        }
        let most = f32x4::splat(leasts.to_array().into_iter().fold(least, f32::min) + margin);
        for (number, quad) in costs[..quads].iter().enumerate() {
            let mut lanes = quad.simd_le(most).to_bitmask();
            while lanes != 0 {
                let symbol = (4 * number) as u8 + lanes.trailing_zeros() as u8;
                lanes &= lanes - 1;
                if usize::from(symbol) != self.transparent && self.allows(place, symbol) {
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
            let at = self.easel.limits.offset(x, y);
            let is_transparent = usize::from(symbol) == self.transparent;
            let colour = if is_transparent {
                self.easel.shown.colours.values[at]
            } else {
                self.palette.colours()[usize::from(symbol)]
            };
            self.cells[(x / CELL, y / CELL)].error += colour - self.easel.wanted.colours.values[at];
            if x % CELL == CELL - 1 && y % CELL == CELL - 1 {
                self.spill(x / CELL, y / CELL);
            }
        }
    }
}
