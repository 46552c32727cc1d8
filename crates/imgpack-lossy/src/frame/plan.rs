//! Planning a frame from nothing: its rectangle, its disposal and its palette.

use std::ops::Range;

use imgpack_core::Area;
use imgpack_gif::Disposal;

use super::candidate::Coder;
use super::layout::{FrameInput, Plan, Price};
use super::settings::{Palettes, Scope};
use crate::colour::{TRANSPARENT, lightness, opaque};
use crate::palette::{Designer, ENTRY_BITS, Needs, Palette, Sample, pin, starts_as_ramp};
use crate::plane::{CELL, Plane, cells_of, pixels_of, points};
use crate::tuning::Tuning;

/// What a cell that is out of bounds gains at least.
const FAULT_BITS: f32 = 100.0;

/// What a cell and a row of cells cost in a rectangle, even if they stay transparent.
const AREA_BITS: f32 = 0.3;
const ROW_BITS: f32 = 8.0;

/// A frame has to gain this much.
const FRAME_BITS: f32 = 400.0;

/// A cell that gains this much has an even chance of being drawn.
const EVEN_CHANCE_BITS: f32 = 4.0;

/// However large a frame is, one pixel in this many is a sample, since it has more small areas to serve.
const LONGEST_STEP: usize = 41;

pub(super) struct Planner<'a> {
    pub(super) coder: Coder<'a>,
    pub(super) input: &'a FrameInput<'a>,
}

impl Planner<'_> {
    /// `None` if no frame is worth its bits.
    pub(super) fn plan(&self) -> Option<Plan> {
        let FrameInput { settings, is_first, target, .. } = *self.input;
        let canvas = self.coder.canvas;
        let disposal = if target.vanishing.area.is_empty() {
            Disposal::Keep
        } else if !is_first && canvas.can_dispose(Disposal::Restore, Area::default(), &target.vanishing) {
            Disposal::Restore
        } else {
            Disposal::Clear
        };
        let price = self.coder.price;
        let gains = self.gains(price);
        let rect = self.rectangle(&gains)?;
        let (palette, scope) = match &settings.palettes {
            Palettes::Fixed { palette, .. } => (palette.clone(), Scope::Global),
            Palettes::Free { global, .. } => self.palette(rect, &gains, price, global.as_ref()),
        };
        // An opaque file's first frame has nothing to show through.
        let is_declared = settings.shows_transparency || !is_first;
        let transparent = (is_declared && palette.pixels().first() == Some(&TRANSPARENT)).then_some(0);
        let code_size =
            if scope == Scope::Global { settings.global_code_size(palette.depth()) } else { palette.depth().max(2) };
        Some(Plan { rect, code_size, palette, scope, is_designed: true, transparent, disposal })
    }

    /// The bits that drawing each cell would gain.
    fn gains(&self, price: Price) -> Plane<f32> {
        let canvas = self.coder.canvas;
        let worth = |x, y| canvas.errors[(x, y)] * price.bits_per_error(&canvas.weights[(x, y)]);
        let cell_bits = Tuning::get().cell_bits;
        let mut gains = Plane::from_fn(self.input.cells, |x, y| (worth(x, y) - cell_bits).max(0.0));
        for (x, y) in points(self.coder.faults.area).filter(|&cell| self.coder.faults[cell]) {
            gains[(x, y)] = worth(x, y).max(FAULT_BITS);
        }
        gains
    }

    fn rectangle(&self, gains: &Plane<f32>) -> Option<Area> {
        let canvas = self.coder.canvas;
        if self.input.is_first {
            return Some(canvas.whole());
        }
        let mut cells = gains.area;
        for _ in 0..2 {
            let rows = cells.rows().map(|y| gains.row(y, cells.columns()).iter().sum());
            let rows = best_run(cells.top, rows, AREA_BITS * cells.width as f32 + ROW_BITS);
            let columns = cells.columns().map(|x| rows.clone().map(|y| gains[(x, y)]).sum());
            cells = Area::spanning(best_run(cells.left, columns, AREA_BITS * rows.len() as f32), rows);
        }
        let mut rect = self.input.faults.area.union(self.input.target.vanishing.area);
        if rect.is_empty() && points(cells).map(|cell| gains[cell]).sum::<f32>() < FRAME_BITS {
            return None;
        }
        let area = pixels_of(cells, canvas.whole());
        for y in area.rows() {
            let differs = |x: &usize| canvas.shown.pixels[(*x, y)] != canvas.wanted[(*x, y)];
            if let (Some(first), Some(last)) = (area.columns().find(differs), area.columns().rfind(differs)) {
                rect = rect.union(Area::spanning(first..last + 1, y..y + 1));
            }
        }
        Some(rect).filter(|rect| !rect.is_empty())
    }

    /// The cheaper of `global` and a palette made for the frame.
    fn palette(&self, rect: Area, gains: &Plane<f32>, price: Price, global: Option<&Palette>) -> (Palette, Scope) {
        let settings = self.input.settings;
        let designer = Designer::new(Tuning::get().palette_lanes(), Tuning::get().local_entry_bits);
        let has_slot = settings.shows_transparency || !settings.is_still;
        let room = 256 - usize::from(has_slot);

        let first_design = || {
            let mut samples = self.samples(rect, gains, price);
            (designer.design(&mut samples, room), samples)
        };
        let ((mut entries, mut samples), needs) = rayon::join(first_design, || self.needs());
        let mut most = room;
        loop {
            let designed = entries.len();
            pin(&needs.exact, &mut entries, usize::MAX);
            needs.complete(&mut entries);
            let surplus = entries.len().saturating_sub(room);
            if surplus == 0 || surplus >= designed {
                break;
            }
            most = (designed - surplus).min(most * 15 / 16).max(1);
            entries = designer.design(&mut samples, most);
        }
        entries.truncate(room);
        if entries.is_empty() {
            entries.push(opaque([0; 3]));
        }
        if has_slot {
            entries.insert(0, TRANSPARENT);
        }
        if starts_as_ramp(&entries) {
            entries.swap(0, 1);
        }
        let local = Palette::new(entries);
        let local_bits = || designer.price(&local, &samples) + ENTRY_BITS * (1 << local.depth()) as f32;
        let Some(global) = global else { return (local, Scope::Local) };
        let global_bits = || if needs.are_met_by(global) { designer.price(global, &samples) } else { f32::INFINITY };
        let (local_bits, global_bits) = rayon::join(local_bits, global_bits);
        if global_bits < local_bits { (global.clone(), Scope::Global) } else { (local, Scope::Local) }
    }

    /// Pixels that are likely to be drawn, evenly spread.
    fn samples(&self, rect: Area, gains: &Plane<f32>, price: Price) -> Vec<Sample> {
        const PER_CELL: usize = CELL * CELL;
        let canvas = self.coder.canvas;
        let busy: Vec<_> = points(cells_of(rect).intersection(gains.area)).filter(|&cell| gains[cell] > 0.0).collect();
        // An odd step visits every place in a cell.
        let step = (busy.len() * PER_CELL / self.input.settings.preset.samples).min(LONGEST_STEP) | 1;
        let mut samples = Vec::new();
        for number in (0..busy.len() * PER_CELL).step_by(step) {
            let cell = busy[number / PER_CELL];
            let x = cell.0 * CELL + number % CELL;
            let y = cell.1 * CELL + number / CELL % CELL;
            if canvas.wanted.get(x, y).is_none_or(|pixel| pixel == TRANSPARENT || pixel == canvas.shown.pixels[(x, y)])
            {
                continue;
            }
            let weights = &canvas.weights[cell];
            let pixels = step as f32 * gains[cell] / (gains[cell] + EVEN_CHANCE_BITS);
            let weight = pixels * price.bits_per_error(weights) * lightness(weights.pixel + weights.sum);
            samples.push(Sample { colour: canvas.aimed.colours[(x, y)], weight, pixels });
        }
        samples
    }

    fn needs(&self) -> Needs {
        let canvas = self.coder.canvas;
        let faults = &self.input.faults;
        let columns = faults.area.columns();
        let mut needs = Needs::new();
        for y in faults.area.rows() {
            let bounds = canvas.wanted.row(y, columns.clone()).iter().zip(canvas.limits.row(y, columns.clone()));
            for (_, (&wanted, &limit)) in
                faults.row(y, columns.clone()).iter().zip(bounds).filter(|(is_fault, _)| **is_fault)
            {
                needs.add(wanted, canvas.bound.promised(limit));
            }
        }
        needs
    }
}

/// The run of `gains`, numbered from `first`, whose sum is largest after `price` is taken from each.
fn best_run(first: usize, gains: impl Iterator<Item = f32>, price: f32) -> Range<usize> {
    let mut best = first..first;
    let mut best_sum = 0.0;
    let mut start = first;
    let mut sum = 0.0;
    for (number, gain) in (first..).zip(gains) {
        sum += f64::from(gain - price);
        if sum <= 0.0 {
            sum = 0.0;
            start = number + 1;
        } else if sum > best_sum {
            best_sum = sum;
            best = start..number + 1;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_run_bridges_a_gap_only_if_what_lies_beyond_pays_for_it() {
        let run = |gains: &[f32]| best_run(10, gains.iter().copied(), 1.0);
        assert_eq!(run(&[0.0, 9.0, 0.0, 0.0, 4.0, 0.0]), 11..15);
        assert_eq!(run(&[0.0, 9.0, 0.0, 0.0, 2.0, 0.0]), 11..12);
        assert!(run(&[0.5, 1.0]).is_empty());
    }
}
