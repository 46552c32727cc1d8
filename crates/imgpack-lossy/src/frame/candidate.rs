//! From the plan of a frame to its data, and to what it would leave on the canvas.

use imgpack_core::{Area, Monitor};
use imgpack_gif::{EncodedFrame, Readers, rect_of};
use lzw_variable::Effort;
use lzw_variable::priced::{self, Guide};
use rayon::prelude::*;

use super::canvas::{Canvas, Layer, Sums};
use super::costs::FrameCosts;
use super::layout::{Plan, Price};
use super::refine::refined;
use super::settings::{Scope, dialect};
use crate::colour::{TRANSPARENT, distance};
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
    pub(super) price: Price,
    pub(super) effort: Effort,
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
        let effort = if is_small && self.effort == Effort::Balanced { Effort::Best } else { self.effort };
        let search = |band: Area| {
            let mut costs = FrameCosts::new(canvas, &plan, band, price, monitor);
            let section = priced::search(dialect, effort, &mut costs, guide);
            monitor.check().ok()?;
            Some((section.expect("the code size covers the palette"), costs.indexes))
        };
        let bands = if guide.is_some() { vec![plan.rect] } else { self.bands(plan.rect) };
        let (sections, indexes): (Vec<_>, Vec<_>) = bands.into_par_iter().map(search).collect::<Option<_>>()?;
        let indexes = Plane { area: plan.rect, values: indexes.concat() };
        if plan.scope == Scope::Local {
            plan.palette = refined(canvas, &plan, &indexes, &self.sums(&plan, &indexes), price);
        }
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
                *colour = *if Some(index) == plan.transparent { &*colour } else { drawn };
            }
        })
    }

    /// How far out of bounds the worst pixel is, after the frame is drawn.
    fn excess(self, plan: &Plan, indexes: &Plane<u8>) -> u8 {
        let Canvas { wanted, bound, limits, shown, .. } = self.canvas;
        let columns = plan.rect.columns();
        let entries = plan.palette.padded_pixels();
        let mut pixels = Vec::new();
        let mut excess = 0;
        for y in plan.rect.rows() {
            let drawn = |(&index, &old): (&u8, &u32)| {
                if Some(index) == plan.transparent { old } else { entries[usize::from(index)] }
            };
            pixels.clear();
            pixels.extend(indexes.row(y, columns.clone()).iter().zip(shown.pixels.row(y, columns.clone())).map(drawn));
            for ((&pixel, &wanted), &limit) in
                pixels.iter().zip(wanted.row(y, columns.clone())).zip(limits.row(y, columns.clone()))
            {
                let is_other_alpha = (pixel == TRANSPARENT) != (wanted == TRANSPARENT);
                excess = excess.max(if is_other_alpha {
                    u8::MAX
                } else {
                    distance(pixel, wanted).saturating_sub(bound.promised(limit))
                });
            }
        }
        excess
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
