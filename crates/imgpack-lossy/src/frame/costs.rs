//! What each palette index costs at each pixel of a frame, for the search for phrases.
//!
//! A cell costs the squares of its pixels' errors and the square of their sum. The pixels are chosen
//! one by one, so each is priced as if those after it will make up for a part of the sum. That is
//! a dither, wherever one is worth its bits.

use std::hint::select_unpredictable;

use imgpack_core::{Area, Monitor};
use lzw_variable::priced::Costs;
use wide::{bytemuck, f32x4, u8x16, u32x4};

use super::candidate::Coder;
use super::canvas::Canvas;
use super::layout::Plan;
use crate::bound::is_within;
use crate::colour::{Pixel, TRANSPARENT, Xyb, by_light, distance, total};
use crate::palette::{Palette, Query, least_of};
use crate::plane::{CELL, Plane, cells_of};
use crate::tuning::Tuning;

/// Stands for the transparent index of a frame without one.
const NO_INDEX: usize = 256;

const LONGEST_PHRASE: usize = 4096;

#[derive(Clone, Copy)]
struct Cell {
    /// Its weights, in bits.
    pixel: f32x4,
    sum: f32x4,
    slope: f32x4,
    /// The errors of its settled pixels, and what has spilt from above.
    error: Xyb,
    /// How many cells in a row, from this one on, have too little error to be worth drawing.
    idle: usize,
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
    /// What is shown, as [`entry`] gives it.
    shown_entry: f32x4,
    limit: u8,
}

/// `colour` with the bits of `pixel` in its last lane, so that one load brings both.
#[inline(always)]
fn entry(colour: Xyb, pixel: Pixel) -> f32x4 {
    bytemuck::cast(bytemuck::cast::<_, u32x4>(colour) & u32x4::from([!0, !0, !0, 0]) | u32x4::from([0, 0, 0, pixel]))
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
    /// The [`entry`] of each index. That of the transparent one is set for each place.
    entries: [std::cell::Cell<f32x4>; NO_INDEX + 1],
    transparent: usize,
    /// The transparent index in the first byte of the first lane, in the second of the second, and so on.
    transparent_lanes: u32x4,
    cells: Plane<Cell>,
    trust: f32,
    opening_share: f32,
    drawing_bits: f32,
    /// The share of a finished cell's sum that the cells below it make up for, in each lane.
    spill: f32x4,
    indexes: Vec<u8>,
}

/// What the search has chosen for a band of a frame.
pub(super) struct Drawn {
    pub(super) indexes: Plane<u8>,
    /// The summed errors of each cell.
    pub(super) sums: Plane<Xyb>,
}

impl<'a> FrameCosts<'a> {
    pub(super) fn new(coder: Coder<'a>, plan: &'a Plan, rect: Area) -> Self {
        let Coder { canvas, faults, price, preset, monitor, .. } = coder;
        let tuning = Tuning::get();
        let mut cells = Plane::from_fn(cells_of(rect), |x, y| {
            let weights = &canvas.weights[(x, y)];
            let bits = price.bits_per_error(weights);
            let is_idle = canvas.errors[(x, y)] * bits < preset.idle_bits && faults.get(x, y) != Some(true);
            let idle = usize::from(is_idle && plan.transparent.is_some());
            Cell {
                pixel: weights.pixel * bits,
                sum: weights.sum * bits,
                slope: weights.slope,
                error: f32x4::ZERO,
                idle,
            }
        });
        for row in cells.values.chunks_mut(cells.area.width.max(1)) {
            let mut idle = 0;
            for cell in row.iter_mut().rev() {
                cell.idle *= idle + 1;
                idle = cell.idle;
            }
        }
        let pixels = plan.palette.padded_pixels();
        Self {
            monitor,
            canvas,
            rect,
            palette: &plan.palette,
            pixels,
            entries: std::array::from_fn(|index| {
                entry(plan.palette.colours()[index % 256], pixels[index % 256]).into()
            }),
            trust: tuning.dither_trust,
            opening_share: if plan.is_designed { tuning.opening_share } else { 1.0 },
            drawing_bits: if plan.is_designed { tuning.drawing_bits } else { 0.0 },
            spill: f32x4::from([tuning.hue_spill, 0.0, tuning.hue_spill, tuning.light_spill]),
            transparent: plan.transparent.map_or(NO_INDEX, usize::from),
            transparent_lanes: u32x4::from(
                [0, 8, 16, 24].map(|shift| plan.transparent.map_or(u32::MAX, |index| u32::from(index) << shift)),
            ),
            cells,
            indexes: Vec::with_capacity(rect.pixels()),
        }
    }

    pub(super) fn finish(self) -> Drawn {
        let sums = Plane { area: self.cells.area, values: self.cells.values.iter().map(|cell| cell.error).collect() };
        Drawn { indexes: Plane { area: self.rect, values: self.indexes }, sums }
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
            shown_entry: entry(shown.colours.values[at], shown.pixels.values[at]),
            limit: limits.values[at],
        }
    }

    /// How many pixels from `cursor` on lie in idle cells. It stops counting at about `most`.
    #[inline(always)]
    fn idle_pixels(&self, Cursor { mut x, mut y }: Cursor, most: usize) -> usize {
        let right = self.rect.columns().end;
        let mut len = 0;
        while y < self.rect.rows().end && len < most {
            let end = ((x / CELL + self.cells[(x / CELL, y / CELL)].idle) * CELL).clamp(x, right);
            len += end - x;
            if end < right {
                break;
            }
            (x, y) = (self.rect.left, y + 1);
        }
        len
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
        let colour = select_unpredictable(is_transparent, &place.shown, &self.palette.colours()[usize::from(symbol)]);
        let error = *colour - place.wanted;
        let carry = carry * place.continues;
        let miss = error + place.gain * (place.settled + carry);
        let drawing = if is_transparent { 0.0 } else { self.drawing_bits };
        (total(miss * miss * place.weight) + drawing, carry + by_light(error))
    }

    #[inline(always)]
    fn four_costs(&self, place: &Place, carry: Xyb, symbols: [u8; 4]) -> [f32; 4] {
        self.entries[self.transparent.min(NO_INDEX)].set(place.shown_entry);
        let entry = |symbol: u8| self.entries[usize::from(symbol)].get();
        let [a, b, c, d] = symbols;
        let [x, y, blue, pixels] = f32x4::transpose([entry(a), entry(b), entry(c), entry(d)]);
        let aim = place.wanted - place.gain * (place.settled + carry * place.continues);
        let errors = Query::new(aim, place.weight).distances_of([x, y, blue]);
        let lanes = u32x4::splat(u32::from_le_bytes(symbols)) & u32x4::from([0xFF, 0xFF << 8, 0xFF << 16, 0xFF << 24]);
        let is_transparent = lanes.simd_eq(self.transparent_lanes);
        let costs = errors + bytemuck::cast::<_, f32x4>(!is_transparent & u32x4::splat(self.drawing_bits.to_bits()));

        let [pixels, wanted]: [u8x16; 2] = [bytemuck::cast(pixels), bytemuck::cast(u32x4::splat(place.wanted_pixel))];
        let limits = bytemuck::cast(u32x4::splat(u32::from(place.limit) * 0x01_0101));
        let excess = (pixels.saturating_sub(wanted) | wanted.saturating_sub(pixels)).saturating_sub(limits);
        let is_allowed = bytemuck::cast::<_, u32x4>(excess).simd_eq(u32x4::ZERO);
        bytemuck::cast::<_, f32x4>(is_allowed).select(costs, f32x4::INFINITY).to_array()
    }

    #[inline(always)]
    fn run(&self, from: usize) -> Option<(u8, usize)> {
        let len = self.idle_pixels(Cursor::at(from, self.rect), LONGEST_PHRASE);
        (len >= Tuning::get().least_run as usize).then_some((self.transparent as u8, len))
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
        // The errors of a long run that stays as it is matter to no other pixel.
        let idle =
            if symbols.len() > 2 * CELL { self.idle_pixels(Cursor::at(from, self.rect), symbols.len()) } else { 0 };
        let mut cursor = Cursor::at(from + idle, self.rect);
        for &symbol in symbols.get(idle..).unwrap_or_default() {
            let (x, y) = cursor.advance(self.rect);
            let at = self.canvas.limits.offset(x, y);
            let is_transparent = usize::from(symbol) == self.transparent;
            let drawn = &self.palette.colours()[usize::from(symbol)];
            let colour = *select_unpredictable(is_transparent, &self.canvas.shown.colours.values[at], drawn);
            self.cells[(x / CELL, y / CELL)].error += colour - self.canvas.aimed.colours.values[at];
            if x % CELL == CELL - 1 && y % CELL == CELL - 1 {
                self.spill(x / CELL, y / CELL);
            }
        }
    }
}
