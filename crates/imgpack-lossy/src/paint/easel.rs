//! The canvas as it should be and as it is, and the errors between them.

use imgpack_gif::Disposal;
use imgpack_stream::Area;
use wide::f32x4;

use crate::Bound;
use crate::bound::is_within;
use crate::colour::{TRANSPARENT, Xyb, total};
use crate::layer::Layer;
use crate::palette::Reach;
use crate::plane::{CELL, Plane, cells_of, pixels_of, points, spot};
use crate::sight::{Target, Weights};

/// The metric minds errors more where they are bunched. This weighs their root mean square against their mean.
const PEAK_WEIGHT: f64 = 2.3;

/// Of the errors that are seen, over all cells.
#[derive(Clone, Copy, Default)]
struct Totals {
    errors: f64,
    squares: f64,
}

/// The errors of a cell's pixels.
#[derive(Clone, Copy, Default)]
struct Sums {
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

/// What each cell costs for each picture that it shows in.
pub(super) struct Errors {
    /// Against the colours that are aimed at.
    pub(super) aimed: Plane<f32>,
    /// Against those of the picture.
    seen: Plane<f32>,
}

pub(super) struct Easel {
    /// The picture's pixels, and the colours that are aimed at.
    pub(super) wanted: Layer,
    /// The picture's colours.
    truth: Plane<Xyb>,
    pub(super) limits: Plane<u8>,
    pub(super) weights: Plane<Weights>,
    pub(super) shown: Layer,
    pub(super) errors: Errors,
    totals: Totals,
}

impl Easel {
    pub(super) fn new(whole: Area) -> Self {
        let blank = Layer::transparent(whole);
        let none = Plane::filled(cells_of(whole), 0.0);
        Self {
            truth: blank.colours.clone(),
            wanted: blank.clone(),
            limits: Plane::filled(whole, 0),
            weights: Plane::filled(cells_of(whole), Weights::default()),
            shown: blank,
            errors: Errors { aimed: none.clone(), seen: none },
            totals: Totals::default(),
        }
    }

    pub(super) fn whole(&self) -> Area {
        self.limits.area
    }

    /// Takes on the next picture. With `reach`, limits widen by what a fixed palette lacks; it gives the most.
    pub(super) fn aim(&mut self, target: &Target, bound: Bound, reach: Option<&Reach>) -> u8 {
        self.wanted.pixels.paste(&target.wanted.pixels);
        self.wanted.colours.paste(&target.steady);
        self.truth.paste(&target.wanted.colours);
        self.weights.paste(&target.weights);
        let whole = self.whole();
        let area = target.wanted.area();
        let mut widening = 0;
        for y in area.rows() {
            let limits = self.limits.row_mut(y, area.columns());
            bound.fill(&self.wanted.pixels.values, whole, y, area.columns(), limits);
            let Some(reach) = reach else { continue };
            for (limit, &pixel) in limits.iter_mut().zip(self.wanted.pixels.row(y, area.columns())) {
                *limit = limit.saturating_add(reach.to(pixel));
                widening = widening.max(reach.to(pixel));
            }
        }
        widening
    }

    /// Aims at the picture as it is, whatever comes after it.
    pub(super) fn aim_at_truth(&mut self) {
        self.wanted.colours.paste(&self.truth);
        self.errors.aimed.paste(&self.errors.seen);
    }

    /// The errors that `cells` would have if they showed `colours`.
    pub(super) fn errors_of(&self, colours: &Plane<Xyb>, cells: Area) -> Errors {
        let mut errors = Errors { aimed: Plane::filled(cells, 0.0), seen: Plane::filled(cells, 0.0) };
        let columns = pixels_of(cells, self.whole()).columns();
        let mut sums = Vec::new();
        for row in cells.rows() {
            sums.clear();
            sums.resize(cells.width, [Sums::default(); 2]);
            for y in pixels_of(spot(0, row), self.whole()).rows() {
                let [shown, aimed, truth] = [colours, &self.wanted.colours, &self.truth]
                    .map(|plane| plane.row(y, columns.clone()).chunks(CELL));
                for (((shown, aimed), truth), sums) in shown.zip(aimed).zip(truth).zip(&mut sums) {
                    for ((&shown, &aimed), &truth) in shown.iter().zip(aimed).zip(truth) {
                        sums[0].add(shown - aimed);
                        sums[1].add(shown - truth);
                    }
                }
            }
            for (x, [aimed, seen]) in cells.columns().zip(&sums) {
                errors.aimed[(x, row)] = aimed.cost(&self.weights[(x, row)]);
                errors.seen[(x, row)] = seen.cost(&self.weights[(x, row)]);
            }
        }
        errors
    }

    /// The error that is seen in all of the canvas, with `errors` in place of those that they cover.
    pub(super) fn overall_error(&self, errors: Option<&Errors>) -> f32 {
        let totals = errors.map_or(self.totals, |errors| self.totals_with(errors));
        let cells = self.errors.seen.values.len() as f64;
        (totals.errors.max(0.0) / cells + PEAK_WEIGHT * (totals.squares.max(0.0) / cells).sqrt()) as f32
    }

    fn totals_with(&self, errors: &Errors) -> Totals {
        let mut totals = self.totals;
        let area = errors.seen.area;
        for y in area.rows() {
            for (&new, &old) in errors.seen.row(y, area.columns()).iter().zip(self.errors.seen.row(y, area.columns())) {
                totals.errors += f64::from(new) - f64::from(old);
                totals.squares += f64::from(new).powi(2) - f64::from(old).powi(2);
            }
        }
        totals
    }

    pub(super) fn set_errors(&mut self, errors: &Errors) {
        self.totals = self.totals_with(errors);
        self.errors.aimed.paste(&errors.aimed);
        self.errors.seen.paste(&errors.seen);
    }

    /// The pixels of `area` that are out of bounds.
    pub(super) fn faults(&self, area: Area) -> Plane<bool> {
        let mut values = Vec::with_capacity(area.pixels());
        for y in area.rows() {
            let shown = self.shown.pixels.row(y, area.columns());
            let wanted = self.wanted.pixels.row(y, area.columns());
            let pixels = shown.iter().zip(wanted).zip(self.limits.row(y, area.columns()));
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
