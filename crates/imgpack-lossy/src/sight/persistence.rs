//! How long what is drawn now will stay, and which colour serves best over that time.
//!
//! A cell stays until it changes enough to be worth drawing again. That is not known in advance, so
//! each later picture leaves it a chance of staying.

use wide::f32x4;

use super::Weights;
use super::lookahead::Picture;
use crate::colour::{Xyb, total};
use crate::plane::{CELL, CELL_PIXELS, Plane, pixels_of, points, spot};

/// The share that the largest step of its pixels has in a cell's change, beside that of its mean.
const STEP_SHARE: f32 = 0.25;

/// A smaller chance is taken for none.
const LEAST_CHANCE: f32 = 0.05;

/// The most pictures past the horizon that a cell is trusted to stay for.
const MOST_UNSEEN: usize = 24;

/// Twice the time is worth a little less than twice the bits, since an error can be mended later.
const DISCOUNT: f32 = 0.85;

/// After the first few pictures, the colours of one stand for those of several.
const ALL_SAMPLED: usize = 3;
const SAMPLING_STEP: usize = 3;

#[derive(Clone, Copy)]
struct Stay {
    chance: f32,
    /// The time that it is expected to show, up to the moment `since`.
    time: f32,
    since: f32,
    largest_step: f32,
    /// The time for which its drift has not been taken yet.
    unsampled: f32,
}

pub(super) struct Future<'a> {
    picture: &'a Picture,
    weights: &'a Plane<Weights>,
    elapsed: f32,
    pictures: usize,
    forecast: Forecast,
}

pub(super) struct Forecast {
    stays: Plane<Stay>,
    /// How far later pictures are from this one, times the time that they share with it.
    drift: Plane<Xyb>,
    unseen: f32,
}

impl<'a> Future<'a> {
    pub(super) fn new(picture: &'a Picture, weights: &'a Plane<Weights>, time: f32) -> Self {
        let stays =
            Plane::filled(weights.area, Stay { chance: 1.0, time, since: 0.0, largest_step: 0.0, unsampled: 0.0 });
        let drift = Plane::filled(picture.layer.area(), f32x4::ZERO);
        Self { picture, weights, elapsed: 0.0, pictures: 0, forecast: Forecast { stays, drift, unseen: 0.0 } }
    }

    /// Takes in the next picture, which shows for `time`. A cell with its `even_change` has an even chance of staying.
    pub(super) fn add(&mut self, later: &Picture, time: f32, even_change: f32) {
        let Forecast { stays, drift, .. } = &mut self.forecast;
        self.pictures += 1;
        let is_sampled = self.pictures <= ALL_SAMPLED || self.pictures.is_multiple_of(SAMPLING_STEP);
        let per_change = 1.0 / even_change;
        for (x, y) in points(stays.area.intersection(later.textures.area)) {
            let stay = &mut stays[(x, y)];
            if stay.chance == 0.0 {
                continue;
            }
            stay.time += stay.chance * (self.elapsed - stay.since);
            stay.since = self.elapsed;

            let weights = &self.weights[(x, y)];
            let texture = &later.textures[(x, y)];
            stay.largest_step = stay.largest_step.max(total(texture.change * weights.pixel));
            if stay.largest_step == 0.0 {
                continue;
            }
            let shift = (texture.mean - self.picture.textures[(x, y)].mean) * CELL_PIXELS;
            let change = (weights.of_sum(shift) + STEP_SHARE * stay.largest_step) * per_change;
            stay.chance = stay.chance.min(1.0 / (1.0 + change * change));
            if stay.chance < LEAST_CHANCE {
                stay.chance = 0.0;
                continue;
            }
            stay.unsampled += stay.chance * time;
            if !is_sampled {
                continue;
            }
            let cell = pixels_of(spot(x, y), drift.area);
            let shared_time = f32x4::splat(std::mem::take(&mut stay.unsampled));
            for y in cell.rows() {
                let now = self.picture.layer.colours.row(y, cell.columns());
                let then = later.layer.colours.row(y, cell.columns());
                for ((drift, &now), &then) in drift.row_mut(y, cell.columns()).iter_mut().zip(now).zip(then) {
                    *drift += (then - now) * shared_time;
                }
            }
        }
        self.elapsed += time;
    }

    /// `unseen` pictures follow those that were taken in.
    pub(super) fn finish(mut self, unseen: usize) -> Forecast {
        for stay in &mut self.forecast.stays.values {
            stay.time += stay.chance * (self.elapsed - stay.since);
        }
        Forecast { unseen: unseen.min(MOST_UNSEEN) as f32, ..self.forecast }
    }
}

impl Forecast {
    /// Sets each cell's persistence, and gives the mean of its `colours` over that time.
    pub(super) fn apply(self, colours: &Plane<Xyb>, weights: &mut Plane<Weights>) -> Plane<Xyb> {
        for (weights, stay) in weights.values.iter_mut().zip(&self.stays.values) {
            weights.persistence = (stay.time + stay.chance * stay.chance * self.unseen).powf(DISCOUNT);
        }
        let mut steady = self.drift;
        let area = steady.area;
        for y in area.rows() {
            let cells =
                steady.row_mut(y, area.columns()).chunks_mut(CELL).zip(colours.row(y, area.columns()).chunks(CELL));
            for ((drifts, colours), stay) in cells.zip(self.stays.row(y / CELL, self.stays.area.columns())) {
                let share = f32x4::splat(1.0 / (stay.time - stay.unsampled));
                drifts.iter_mut().zip(colours).for_each(|(drift, &colour)| *drift = colour + *drift * share);
            }
        }
        steady
    }
}
