//! Planning a frame from nothing: its rectangle, its disposal and its palette.

use std::ops::Range;

use imgpack_gif::Disposal;
use imgpack_stream::Area;

use super::draft::{Drafter, Home, Price, Sketch};
use super::{Brief, Palettes};
use crate::bound::is_within;
use crate::colour::{TRANSPARENT, lightness, opaque};
use crate::palette::{Designer, ENTRY_BITS, Needs, Palette, Sample, starts_as_ramp};
use crate::plane::{CELL, Plane, cells_of, pixels_of, points, spot};
use crate::sight::palette_lanes;

/// What it costs to draw a cell, with the error that is left.
const CELL_BITS: f32 = 64.0;

/// What a cell that is out of bounds gains at least.
const FAULT_BITS: f32 = 100.0;

/// What a cell and a row of cells cost in a rectangle, even if they stay transparent.
const AREA_BITS: f32 = 0.3;
const ROW_BITS: f32 = 8.0;

/// A frame has to gain this much.
const FRAME_BITS: f32 = 400.0;

/// A cell that gains this much has an even chance of being drawn.
const EVEN_CHANCE_BITS: f32 = 4.0;

/// A local palette's entry also makes the codes wider.
const LOCAL_ENTRY_BITS: f32 = 40.0;

pub(super) struct Planner<'a> {
    pub(super) drafter: Drafter<'a>,
    pub(super) brief: &'a Brief<'a>,
}

impl Planner<'_> {
    /// `None` if no frame is worth its bits.
    pub(super) fn sketch(&self) -> Option<Sketch> {
        let Brief { setting, is_first, target, .. } = *self.brief;
        let easel = self.drafter.easel;
        let disposal = if target.vanishing.area.is_empty() {
            Disposal::Keep
        } else if !is_first && easel.can_dispose(Disposal::Restore, Area::default(), &target.vanishing) {
            Disposal::Restore
        } else {
            Disposal::Clear
        };
        let price = self.drafter.price;
        let gains = self.gains(price);
        let rect = self.rectangle(&gains)?;
        let (palette, home) = match &setting.palettes {
            Palettes::Fixed { palette, .. } => (palette.clone(), Home::Global),
            Palettes::Free { global, .. } => self.palette(rect, &gains, price, global.as_ref()),
        };
        // An opaque file's first frame has nothing to show through.
        let is_declared = setting.shows_transparency || !is_first;
        let transparent = (is_declared && palette.pixels().first() == Some(&TRANSPARENT)).then_some(0);
        let code_size =
            if home == Home::Global { setting.global_code_size(palette.depth()) } else { palette.depth().max(2) };
        Some(Sketch { rect, code_size, palette, home, transparent, disposal })
    }

    /// The bits that drawing each cell would gain.
    fn gains(&self, price: Price) -> Plane<f32> {
        let easel = self.drafter.easel;
        let worth = |x, y| easel.errors.aimed[(x, y)] * price.bits_per_error(&easel.weights[(x, y)]);
        let mut gains = Plane::from_fn(self.brief.cells, |x, y| (worth(x, y) - CELL_BITS).max(0.0));
        let faults = &self.brief.faults;
        for (x, y) in points(cells_of(faults.area)) {
            let cell = pixels_of(spot(x, y), faults.area);
            if cell.rows().any(|y| faults.row(y, cell.columns()).contains(&true)) {
                gains[(x, y)] = worth(x, y).max(FAULT_BITS);
            }
        }
        gains
    }

    fn rectangle(&self, gains: &Plane<f32>) -> Option<Area> {
        let easel = self.drafter.easel;
        if self.brief.is_first {
            return Some(easel.whole());
        }
        let mut cells = gains.area;
        for _ in 0..2 {
            let rows = cells.rows().map(|y| gains.row(y, cells.columns()).iter().sum());
            let rows = best_run(cells.top, rows, AREA_BITS * cells.width as f32 + ROW_BITS);
            let columns = cells.columns().map(|x| rows.clone().map(|y| gains[(x, y)]).sum());
            cells = Area::spanning(best_run(cells.left, columns, AREA_BITS * rows.len() as f32), rows);
        }
        let mut rect = self.brief.faults.area.union(self.brief.target.vanishing.area);
        if rect.is_empty() && points(cells).map(|cell| gains[cell]).sum::<f32>() < FRAME_BITS {
            return None;
        }
        let area = pixels_of(cells, easel.whole());
        for y in area.rows() {
            let differs = |x: &usize| easel.shown.pixels[(*x, y)] != easel.wanted.pixels[(*x, y)];
            if let (Some(first), Some(last)) = (area.columns().find(differs), area.columns().rfind(differs)) {
                rect = rect.union(Area::spanning(first..last + 1, y..y + 1));
            }
        }
        Some(rect).filter(|rect| !rect.is_empty())
    }

    /// The cheaper of `global` and a palette made for the frame.
    fn palette(&self, rect: Area, gains: &Plane<f32>, price: Price, global: Option<&Palette>) -> (Palette, Home) {
        let setting = self.brief.setting;
        let designer = Designer { lanes: palette_lanes(setting.whole), entry_bits: LOCAL_ENTRY_BITS };
        let mut samples = self.samples(rect, gains, price);
        let needs = self.needs();
        let has_slot = setting.shows_transparency || !setting.is_still;
        let room = 256 - usize::from(has_slot);

        let mut most = room;
        let mut entries = loop {
            let mut entries = designer.design(&mut samples, most);
            let designed = entries.len();
            needs.complete(&mut entries);
            let surplus = entries.len().saturating_sub(room);
            if surplus == 0 || surplus >= designed {
                break entries;
            }
            most = (designed - surplus).min(most * 15 / 16).max(1);
        };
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
        match global.filter(|global| needs.are_met_by(global) && designer.price(global, &samples) < local_bits()) {
            Some(global) => (global.clone(), Home::Global),
            None => (local, Home::Local),
        }
    }

    /// Pixels that are likely to be drawn, evenly spread.
    fn samples(&self, rect: Area, gains: &Plane<f32>, price: Price) -> Vec<Sample> {
        const PER_CELL: usize = CELL * CELL;
        let easel = self.drafter.easel;
        let busy: Vec<_> = points(cells_of(rect).intersection(gains.area)).filter(|&cell| gains[cell] > 0.0).collect();
        // An odd step visits every place in a cell.
        let step = (busy.len() * PER_CELL / self.brief.setting.labour.samples) | 1;
        let mut samples = Vec::new();
        for number in (0..busy.len() * PER_CELL).step_by(step) {
            let cell = busy[number / PER_CELL];
            let x = cell.0 * CELL + number % CELL;
            let y = cell.1 * CELL + number / CELL % CELL;
            if easel
                .wanted
                .pixels
                .get(x, y)
                .is_none_or(|pixel| pixel == TRANSPARENT || pixel == easel.shown.pixels[(x, y)])
            {
                continue;
            }
            let weights = &easel.weights[cell];
            let pixels = step as f32 * gains[cell] / (gains[cell] + EVEN_CHANCE_BITS);
            let weight = pixels * price.bits_per_error(weights) * lightness(weights.pixel + weights.sum);
            samples.push(Sample { colour: easel.wanted.colours[(x, y)], weight, pixels });
        }
        samples
    }

    fn needs(&self) -> Needs {
        let easel = self.drafter.easel;
        let area = self.brief.faults.area;
        let mut needs = Needs::new();
        for y in area.rows() {
            let shown = easel.shown.pixels.row(y, area.columns());
            let bounds = easel.wanted.pixels.row(y, area.columns()).iter().zip(easel.limits.row(y, area.columns()));
            for (&shown, (&wanted, &limit)) in shown.iter().zip(bounds) {
                if !is_within(shown, wanted, limit) {
                    needs.add(wanted, limit);
                }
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
