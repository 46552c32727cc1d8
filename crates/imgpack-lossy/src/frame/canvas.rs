//! The canvas as it should be and as it is, and the errors between them.

use imgpack_core::Area;
use imgpack_gif::Disposal;
use rayon::prelude::*;
use wide::{bytemuck, f32x4};

use super::limits::Limits;
use crate::Bound;
use crate::analysis::{Aim, Weights};
use crate::bound::is_within;
use crate::colour::{Converter, Pixel, TRANSPARENT, Xyb, lightness, total, xyb};
use crate::palette::Reach;
use crate::plane::{CELL, Plane, cells_of, pixels_of, points, spot};

/// The metric minds errors more where they are bunched. This weighs their root mean square against their mean.
const PEAK_WEIGHT: f64 = 2.3;

/// Fewer pixels are not worth handing to another thread.
const TASK_PIXELS: usize = 32 << 10;

/// Of the errors that are seen, over all cells.
#[derive(Clone, Copy, Default)]
struct Totals {
    errors: f64,
    squares: f64,
}

/// The errors of a cell's pixels.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    errors: Xyb,
    squares: f32x4,
}

impl Sums {
    #[inline(always)]
    fn add(&mut self, error: Xyb) {
        self.errors += error;
        self.squares += error * error;
    }

    fn cost(&self, weights: &Weights) -> f32 {
        total(self.squares * weights.pixel) + weights.of_sum(self.errors)
    }
}

/// Pixels, each with its colour.
#[derive(Default)]
pub(super) struct Layer {
    pub(super) pixels: Plane<Pixel>,
    pub(super) colours: Plane<Xyb>,
}

impl Layer {
    fn transparent(area: Area) -> Self {
        Self { pixels: Plane::filled(area, TRANSPARENT), colours: Plane::filled(area, xyb(TRANSPARENT)) }
    }

    /// Takes on `part`, and converts the pixels that are new.
    pub(super) fn paste(&mut self, part: &Plane<Pixel>) {
        let Plane { area, values } = part;
        if area.is_empty() {
            return;
        }
        let width = self.pixels.area.width;
        let task_rows = TASK_PIXELS.div_ceil(area.width);
        let rows = area.top * width..area.rows().end * width;
        let pixels = self.pixels.values[rows.clone()].par_chunks_mut(task_rows * width);
        let colours = self.colours.values[rows].par_chunks_mut(task_rows * width);
        pixels.zip(colours).zip(values.par_chunks(task_rows * area.width)).for_each(|((pixels, colours), new)| {
            let mut converter = Converter::new();
            for ((pixels, colours), new) in
                pixels.chunks_mut(width).zip(colours.chunks_mut(width)).zip(new.chunks(area.width))
            {
                for ((pixel, colour), &new) in
                    pixels[area.columns()].iter_mut().zip(&mut colours[area.columns()]).zip(new)
                {
                    if *pixel != new {
                        *pixel = new;
                        *colour = converter.xyb(new);
                    }
                }
            }
        });
    }
}

pub(super) struct Canvas {
    /// The picture.
    pub(super) wanted: Plane<Pixel>,
    /// What is drawn towards: the picture, with the noise of those after it averaged out.
    pub(super) aimed: Layer,
    pub(super) bound: Bound,
    pub(super) limits: Plane<u8>,
    pub(super) weights: Plane<Weights>,
    pub(super) shown: Layer,
    /// What each cell costs for each picture that it shows in, against what is aimed at.
    pub(super) errors: Plane<f32>,
    /// About what it costs besides that the aim is not the picture.
    aim_errors: Plane<f32>,
    totals: Totals,
}

impl Canvas {
    pub(super) fn new(whole: Area, bound: Bound) -> Self {
        Self {
            bound,
            wanted: Plane::filled(whole, TRANSPARENT),
            aimed: Layer::transparent(whole),
            limits: Plane::filled(whole, 0),
            weights: Plane::filled(cells_of(whole), Weights::default()),
            shown: Layer::transparent(whole),
            errors: Plane::filled(cells_of(whole), 0.0),
            aim_errors: Plane::filled(cells_of(whole), 0.0),
            totals: Totals::default(),
        }
    }

    pub(super) fn whole(&self) -> Area {
        self.limits.area
    }

    /// Takes on the next picture. With `reach`, limits widen by what a fixed palette lacks; it gives the most.
    pub(super) fn aim(&mut self, aim: &Aim, reach: Option<&Reach>, exact: &[Pixel]) -> u8 {
        self.wanted.paste(&aim.wanted);
        self.weights.paste(&aim.weights);
        let mut limits = std::mem::take(&mut self.limits);
        let mut aimed = std::mem::take(&mut self.aimed);
        let rules = Limits { wanted: &self.wanted, weights: &self.weights, bound: self.bound, reach, exact };
        let (widening, ()) = rayon::join(|| rules.fill(aim.wanted.area, &mut limits), || aimed.paste(&aim.steady));
        self.limits = limits;
        self.aimed = aimed;
        self.set_aim_errors(&aim.steady);
        widening
    }

    /// Aims at the picture as it is, whatever comes after it.
    pub(super) fn aim_at_picture(&mut self, area: Area) {
        let picture = self.wanted.part(area);
        self.aimed.paste(&picture);
        self.set_aim_errors(&picture);
        self.set_errors(&self.errors_of(cells_of(area)));
    }

    fn set_aim_errors(&mut self, aim: &Plane<Pixel>) {
        /// The square of the lightness of a level, over the three channels.
        const PER_SQUARED_LEVEL: f32 = 0.0033 * 0.0033 / 3.0;
        for (x, y) in points(cells_of(aim.area)) {
            let [aimed, wanted]: [[u8; 4 * CELL * CELL]; 2] =
                [aim, &self.wanted].map(|plane| bytemuck::cast(plane.cell(x, y)));
            let squares: u32 = aimed.iter().zip(wanted).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum();
            let error = squares as f32 * PER_SQUARED_LEVEL * lightness(self.weights[(x, y)].pixel);
            let old = std::mem::replace(&mut self.aim_errors[(x, y)], error);
            self.totals.replace(self.errors[(x, y)] + old, self.errors[(x, y)] + error);
        }
    }

    /// The errors of `cells` as they are shown.
    pub(super) fn errors_of(&self, cells: Area) -> Plane<f32> {
        self.costs_of(&self.sums_of(cells, |_, _| {}))
    }

    pub(super) fn costs_of(&self, sums: &Plane<Sums>) -> Plane<f32> {
        Plane::from_fn(sums.area, |x, y| sums[(x, y)].cost(&self.weights[(x, y)]))
    }

    /// The errors that `cells` would have if `draw` had its way with each row of the colours that they show.
    pub(super) fn sums_of(&self, cells: Area, draw: impl Fn(usize, &mut [Xyb]) + Sync) -> Plane<Sums> {
        let mut sums = Plane::filled(cells, Sums::default());
        let columns = pixels_of(cells, self.whole()).columns();
        let rows = sums.values.par_chunks_mut(cells.width.max(1)).zip(cells.rows());
        rows.with_min_len(TASK_PIXELS.div_ceil(CELL * columns.len().max(1))).for_each_init(
            Vec::new,
            |shown, (sums, row)| {
                for y in pixels_of(spot(0, row), self.whole()).rows() {
                    self.shown.colours.row(y, columns.clone()).clone_into(shown);
                    draw(y, shown);
                    let aimed = self.aimed.colours.row(y, columns.clone());
                    for ((shown, aimed), sums) in shown.chunks(CELL).zip(aimed.chunks(CELL)).zip(&mut *sums) {
                        shown.iter().zip(aimed).for_each(|(&shown, &aimed)| sums.add(shown - aimed));
                    }
                }
            },
        );
        sums
    }

    /// The error that is seen in all of the canvas, with `errors` in place of those that they cover.
    pub(super) fn overall_error(&self, errors: Option<&Plane<f32>>) -> f32 {
        let totals = errors.map_or(self.totals, |errors| self.totals_with(errors));
        let cells = self.errors.values.len() as f64;
        (totals.errors.max(0.0) / cells + PEAK_WEIGHT * (totals.squares.max(0.0) / cells).sqrt()) as f32
    }

    /// The errors of all cells together.
    pub(super) fn summed_error(&self) -> f32 {
        self.totals.errors.max(0.0) as f32
    }

    fn totals_with(&self, errors: &Plane<f32>) -> Totals {
        let mut totals = self.totals;
        let columns = errors.area.columns();
        for y in errors.area.rows() {
            let [new, old, aims] = [errors, &self.errors, &self.aim_errors].map(|plane| plane.row(y, columns.clone()));
            new.iter().zip(old).zip(aims).for_each(|((new, old), aim)| totals.replace(old + aim, new + aim));
        }
        totals
    }

    pub(super) fn set_errors(&mut self, errors: &Plane<f32>) {
        self.totals = self.totals_with(errors);
        self.errors.paste(errors);
    }

    /// The pixels of `area` that are out of bounds.
    pub(super) fn faults(&self, area: Area) -> Plane<bool> {
        let mut values = Vec::with_capacity(area.pixels());
        for y in area.rows() {
            let shown = self.shown.pixels.row(y, area.columns());
            let pixels = shown.iter().zip(self.wanted.row(y, area.columns())).zip(self.limits.row(y, area.columns()));
            values.extend(pixels.map(|((&shown, &wanted), &limit)| !is_within(shown, wanted, limit)));
        }
        Plane { area, values }.cropped()
    }

    /// Whether a frame that is drawn now over `rect` makes `vanishing` transparent by its `disposal`.
    pub(super) fn can_dispose(&self, disposal: Disposal, rect: Area, vanishing: &Plane<bool>) -> bool {
        match disposal {
            _ if vanishing.area.is_empty() && disposal != Disposal::Restore => true,
            Disposal::Keep => false,
            Disposal::Clear => rect.union(vanishing.area) == rect,
            Disposal::Restore => {
                points(vanishing.area).all(|at| !vanishing[at] || self.shown.pixels[at] == TRANSPARENT)
            }
        }
    }
}

impl Totals {
    #[inline(always)]
    fn replace(&mut self, old: f32, new: f32) {
        self.errors += f64::from(new) - f64::from(old);
        self.squares += f64::from(new).powi(2) - f64::from(old).powi(2);
    }
}
