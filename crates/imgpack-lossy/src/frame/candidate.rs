//! From the plan of a frame to its data, and to what it would leave on the canvas.

use std::hint::select_unpredictable;

use imgpack_core::{Area, Monitor};
use imgpack_gif::{EncodedFrame, Readers, rect_of};
use lzw_variable::Effort;
use lzw_variable::priced::{self, Guide};
use rayon::prelude::*;
use wide::{bytemuck, u8x16};

use super::canvas::{Canvas, Layer, Sums};
use super::costs::{Drawn, FrameCosts};
use super::layout::{Plan, Price};
use super::refine::refined;
use super::settings::{Scope, dialect};
use crate::loss::Preset;
use crate::plane::{CELL, Plane, cells_of, points};
use crate::tuning::Tuning;

/// The colour of a local palette's transparent entry. Black could make a grey ramp, which viewers dispute.
const FILLER: [u8; 3] = [255; 3];

/// The graphic control, the image descriptor, the code size and the end of the data.
const FRAME_BYTES: usize = 20;

const MOST_BANDS: usize = 16;

/// A source's palette of so few bits leaves few phrases to follow, so that the widest search is nearly as quick.
const SMALL_DEPTH: u8 = 5;

pub(super) struct Candidate {
    pub(super) plan: Plan,
    lzw: Vec<u8>,
    indexes: Plane<u8>,
    /// Those of the cells around its rectangle, after it is drawn.
    pub(super) errors: Plane<f32>,
    /// By how much its palette leaves a pixel out of bounds.
    pub(super) excess: u8,
    /// Its bits, less those that the errors it removes are worth.
    pub(super) balance: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Coder<'a> {
    pub(super) canvas: &'a Canvas,
    /// The cells that have a pixel out of bounds.
    pub(super) faults: &'a Plane<bool>,
    pub(super) price: Price,
    pub(super) preset: Preset,
    pub(super) readers: Readers,
    pub(super) monitor: Monitor<'a>,
    /// What a pixel of the last frame took.
    pub(super) bytes_per_pixel: f32,
}

impl Coder<'_> {
    /// `None` if the job is cancelled.
    pub(super) fn candidate(self, mut plan: Plan, guide: Option<&Guide>) -> Option<Candidate> {
        let Self { canvas, price, monitor, .. } = self;
        let dialect = dialect(plan.code_size, self.readers);
        let is_small = !plan.is_designed && plan.palette.depth() <= SMALL_DEPTH;
        let effort = if is_small && self.preset.search == Effort::Balanced { Effort::Best } else { self.preset.search };
        let search = |band: Area| {
            let mut costs = FrameCosts::new(self, &plan, band);
            let section = priced::search(dialect, effort, &mut costs, guide);
            monitor.check().ok()?;
            Some((section.expect("the code size covers the palette"), costs.finish()))
        };
        let bands = if guide.is_some() { vec![plan.rect] } else { self.bands(plan.rect) };
        let (sections, drawn): (Vec<_>, Vec<Drawn>) = bands.into_par_iter().map(search).collect::<Option<_>>()?;
        if plan.scope == Scope::Local && self.preset.is_thorough {
            plan.palette = refined(canvas, &plan, &drawn, price);
        }
        let indexes = Plane {
            area: plan.rect,
            values: drawn.iter().map(|band| &band.indexes.values[..]).collect::<Vec<_>>().concat(),
        };
        monitor.check().ok()?;
        let (errors, excess) =
            rayon::join(|| canvas.costs_of(&self.sums(&plan, &indexes)), || self.excess(&plan, &indexes));
        let rise = |cell| (errors[cell] - canvas.errors[cell]) * price.bits_per_error(&canvas.weights[cell]);
        let rise: f64 = points(errors.area).map(|cell| f64::from(rise(cell))).sum();
        let lzw = priced::pack(dialect, &sections);
        let mut candidate = Candidate { plan, lzw, indexes, errors, excess, balance: rise as f32 };
        candidate.balance += candidate.bits();
        Some(candidate)
    }

    /// Parts of `rect` that each fill a few dictionaries, so that starting a new one costs little.
    /// How many there are does not depend on the threads.
    fn bands(self, rect: Area) -> Vec<Area> {
        let worthwhile = (rect.pixels() as f32 * self.bytes_per_pixel / Tuning::get().band_bytes) as usize;
        let count = 1 << worthwhile.clamp(1, MOST_BANDS).ilog2();
        let edge = |number: usize| (rect.top + rect.height * number / count).next_multiple_of(CELL);
        let band = |number: usize| {
            let top = if number == 0 { rect.top } else { edge(number) };
            Area::spanning(rect.columns(), top..edge(number + 1)).intersection(rect)
        };
        (0..count).map(band).filter(|band| !band.is_empty()).collect()
    }

    /// The errors of the cells around the frame, after it is drawn.
    fn sums(self, plan: &Plan, indexes: &Plane<u8>) -> Plane<Sums> {
        let rect = plan.rect;
        self.canvas.sums_of(cells_of(rect), |y, colours| {
            let row = if rect.rows().contains(&y) { indexes.row(y, rect.columns()) } else { &[] };
            for (colour, &index) in colours[rect.left % CELL..].iter_mut().zip(row) {
                let drawn = &plan.palette.colours()[usize::from(index)];
                *colour = *select_unpredictable(Some(index) == plan.transparent, &*colour, drawn);
            }
        })
    }

    /// How far out of bounds the worst pixel is, after the frame is drawn.
    fn excess(self, plan: &Plan, indexes: &Plane<u8>) -> u8 {
        let Canvas { wanted, bound, limits, shown, .. } = self.canvas;
        let columns = plan.rect.columns();
        let entries = plan.palette.padded_pixels();
        let mut excess = u8x16::ZERO;
        let mut levels = [Vec::new(), Vec::new(), Vec::new()];
        for y in plan.rect.rows() {
            let [pixels, sources, allowed] = &mut levels;
            let drawn = |(&index, &old): (&u8, &u32)| {
                select_unpredictable(Some(index) == plan.transparent, old, entries[usize::from(index)])
            };
            pixels.extend(indexes.row(y, columns.clone()).iter().zip(shown.pixels.row(y, columns.clone())).map(drawn));
            sources.extend_from_slice(wanted.row(y, columns.clone()));
            // Alpha is allowed no error.
            allowed.extend(
                limits.row(y, columns.clone()).iter().map(|&limit| u32::from(bound.promised(limit)) * 0x01_0101),
            );
            levels.iter_mut().for_each(|row| row.resize(columns.len().next_multiple_of(4), 0));
            let [pixels, sources, allowed] = levels
                .each_ref()
                .map(|row| row.as_chunks::<4>().0.iter().map(|&four| bytemuck::cast::<_, u8x16>(four)));
            for ((pixels, sources), allowed) in pixels.zip(sources).zip(allowed) {
                excess = excess
                    .max((pixels.saturating_sub(sources) | sources.saturating_sub(pixels)).saturating_sub(allowed));
            }
            levels.iter_mut().for_each(Vec::clear);
        }
        excess.to_array().into_iter().fold(0, u8::max)
    }
}

impl Candidate {
    pub(super) fn bits(&self) -> f32 {
        let palette_bytes = if self.plan.scope == Scope::Local { 3 << self.plan.palette.depth() } else { 0 };
        8.0 * (FRAME_BYTES + palette_bytes + self.lzw.len()) as f32
    }

    pub(super) fn draw(&self, shown: &mut Layer) {
        let Plan { rect, ref palette, transparent, .. } = self.plan;
        let entries = palette.padded_pixels();
        for y in rect.rows() {
            let pixels = shown.pixels.row_mut(y, rect.columns());
            let colours = shown.colours.row_mut(y, rect.columns());
            for ((&index, pixel), colour) in self.indexes.row(y, rect.columns()).iter().zip(pixels).zip(colours) {
                if Some(index) != transparent {
                    *pixel = entries[usize::from(index)];
                    *colour = palette.colours()[usize::from(index)];
                }
            }
        }
    }

    pub(super) fn frame(&self) -> EncodedFrame {
        let Plan { rect, ref palette, scope, transparent, disposal, code_size, .. } = self.plan;
        let table = if scope == Scope::Local { palette.table(FILLER) } else { Vec::new() };
        let mut frame = EncodedFrame::new(rect_of(rect), &table, code_size, &self.lzw);
        frame.transparent = transparent;
        frame.disposal = disposal;
        frame
    }
}
