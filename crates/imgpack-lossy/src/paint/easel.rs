//! The canvas as it should be and as it is, and the errors between them.

use imgpack_gif::Disposal;
use imgpack_stream::Area;
use wide::f32x4;

use crate::Bound;
use crate::bound::is_within;
use crate::colour::{TRANSPARENT, Xyb, total};
use crate::layer::Layer;
use crate::palette::Reach;
use crate::plane::{Plane, cells_of, pixels_of, points, spot};
use crate::sight::{Target, Weights};

pub(super) struct Easel {
    pub(super) wanted: Layer,
    pub(super) limits: Plane<u8>,
    pub(super) weights: Plane<Weights>,
    pub(super) shown: Layer,
    /// What each cell costs for each picture that it shows in.
    pub(super) errors: Plane<f32>,
    pub(super) total_error: f64,
}

impl Easel {
    pub(super) fn new(whole: Area) -> Self {
        Self {
            wanted: Layer::transparent(whole),
            limits: Plane::filled(whole, 0),
            weights: Plane::filled(cells_of(whole), Weights::default()),
            shown: Layer::transparent(whole),
            errors: Plane::filled(cells_of(whole), 0.0),
            total_error: 0.0,
        }
    }

    pub(super) fn whole(&self) -> Area {
        self.limits.area
    }

    /// Takes on the next picture. With `reach`, limits widen by what a fixed palette lacks; it gives the most.
    pub(super) fn aim(&mut self, target: &Target, bound: Bound, reach: Option<&Reach>) -> u8 {
        self.wanted.paste(&target.wanted);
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

    /// The errors that `cells` would have if they showed `colours`.
    pub(super) fn errors_of(&self, colours: &Plane<Xyb>, cells: Area) -> Plane<f32> {
        Plane::from_fn(cells, |x, y| {
            let cell = pixels_of(spot(x, y), self.whole());
            let mut sum = f32x4::ZERO;
            let mut squares = f32x4::ZERO;
            for y in cell.rows() {
                for (&shown, &wanted) in
                    colours.row(y, cell.columns()).iter().zip(self.wanted.colours.row(y, cell.columns()))
                {
                    let error = shown - wanted;
                    sum += error;
                    squares += error * error;
                }
            }
            let weights = &self.weights[(x, y)];
            total(squares * weights.pixel) + weights.of_sum(sum)
        })
    }

    /// How much the total would rise with these `errors`.
    pub(super) fn rise_with(&self, errors: &Plane<f32>) -> f64 {
        points(errors.area).map(|cell| f64::from(errors[cell] - self.errors[cell])).sum()
    }

    pub(super) fn set_errors(&mut self, errors: &Plane<f32>) {
        self.total_error = (self.total_error + self.rise_with(errors)).max(0.0);
        self.errors.paste(errors);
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
