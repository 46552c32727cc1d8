//! What an error would cost at each place of each picture: how well it hides, and how long it lasts.

mod lookahead;
mod masking;
mod persistence;
mod taste;

use std::time::Duration;

use imgpack_gif::shared::{MIN_TRUE_DELAY, ticks};
use imgpack_gif::{Error, Extension, Frame};
use imgpack_stream::Area;

use crate::census::Census;
use crate::colour::{Xyb, total};
use crate::layer::Layer;
use crate::plane::{Plane, cells_of, points};
use crate::{Bound, Scenes};
use lookahead::{Lookahead, Picture, Texture};
use masking::Eye;
pub(crate) use masking::{NOISE_FLOOR, Weights, palette_lanes};
use persistence::Future;
pub(crate) use taste::Taste;

/// The score is a mean over the canvas, so it would let a few digits be garbled. Where no more than the
/// `SPARSE` share of a picture changes, a bit is worth this error at most, which keeps even dim ones clean.
/// That rises with the share, and as the bound widens.
const LEGIBLE_LAMBDA: f32 = 1.5;
const SPARSE: f32 = 0.005;

/// However short a picture is, it counts as this share of a usual one.
const LEAST_TIME: f32 = 0.3;

/// The hundredths of a second for which browsers show a frame.
pub(crate) fn played(delay: Duration) -> f32 {
    if ticks(delay) < MIN_TRUE_DELAY { 10.0 } else { ticks(delay).into() }
}

/// What a picture asks of its frame.
pub(crate) struct Target {
    /// The whole cells around what changes.
    pub(crate) wanted: Layer,
    /// Its colours, averaged over the time for which they will stay.
    pub(crate) steady: Plane<Xyb>,
    pub(crate) weights: Plane<Weights>,
    /// The pixels that are transparent in the next picture, and not in this one.
    pub(crate) vanishing: Plane<bool>,
    pub(crate) delay: Duration,
    /// Its time, in usual pictures.
    pub(crate) time: f32,
    pub(crate) changed_pixels: u64,
    pub(crate) extensions: Vec<Extension>,
    /// The frame that made it, if it comes from a GIF.
    pub(crate) own: Option<Frame>,
}

/// Turns pictures into targets.
pub(crate) struct Analyst<'a> {
    lookahead: Lookahead<'a>,
    census: &'a Census,
    eye: Eye,
    taste: Taste,
    /// The highest price for a sparse change.
    legible_lambda: f32,
    /// Those of the last picture that was given out.
    textures: Plane<Texture>,
    given: usize,
}

impl<'a> Analyst<'a> {
    pub(crate) fn new(
        scenes: Box<Scenes<'a>>,
        census: &'a Census,
        whole: Area,
        horizon: usize,
        taste: Taste,
        bound: Bound,
    ) -> Self {
        Self {
            lookahead: Lookahead::new(scenes, whole, horizon),
            census,
            eye: Eye::new(whole, taste),
            taste,
            legible_lambda: LEGIBLE_LAMBDA * bound.widening().powi(4),
            textures: Plane::filled(cells_of(whole), Texture::default()),
            given: 0,
        }
    }

    pub(crate) fn scenes(&self) -> &Scenes<'a> {
        self.lookahead.scenes()
    }

    /// The price at which the changes of `picture` stay legible, if that is below `lambda`.
    fn legible(&self, picture: &Picture, lambda: f32) -> f32 {
        let share = picture.changed_pixels as f32 / self.lookahead.whole().pixels() as f32;
        lambda.min(self.legible_lambda * (share / SPARSE).max(1.0))
    }

    /// `lambda` tells what changes will be worth drawing.
    pub(crate) fn next(&mut self, lambda: f32) -> Result<Option<Target>, Error> {
        let Some(picture) = self.lookahead.next()? else { return Ok(None) };
        self.given += 1;
        self.textures.paste(&picture.textures);
        let mut weights = self.eye.weigh(&self.textures, picture.textures.area);

        let usual_time = (self.census.time / self.census.pictures as f64) as f32;
        let time_of = |delay| (played(delay) / usual_time).max(LEAST_TIME);
        let time = time_of(picture.delay);
        let legible = self.legible(&picture, lambda);
        let ahead = self.lookahead.ahead();
        let mut future = Future::new(&picture, &weights, time);
        for later in ahead {
            future.add(later, time_of(later.delay), self.legible(later, legible) * self.taste.staying_bits);
        }
        let forecast = future.finish(self.census.pictures.saturating_sub(self.given + ahead.len()));
        let steady = forecast.apply(&picture.layer.colours, &mut weights);
        hold_to(&mut weights, points(picture.textures.area), lambda / legible);
        // What the next picture alone changes is as small a part of this one.
        if let Some(next) = ahead.front() {
            let cells = points(next.textures.area.intersection(weights.area));
            let changing = cells.filter(|&cell| total(next.textures[cell].change) > 0.0);
            hold_to(&mut weights, changing, lambda / self.legible(next, lambda));
        }

        Ok(Some(Target {
            wanted: picture.layer,
            steady,
            weights,
            vanishing: ahead.front().map_or(&self.census.loop_vanishing, |next| &next.vanished).clone(),
            delay: picture.delay,
            time,
            changed_pixels: picture.changed_pixels,
            extensions: picture.extensions,
            own: picture.frame,
        }))
    }
}

/// Makes errors in `cells` count as if they stayed at least for `persistence`, if that is above 1.
fn hold_to(weights: &mut Plane<Weights>, cells: impl Iterator<Item = (usize, usize)>, persistence: f32) {
    if persistence > 1.0 {
        cells.for_each(|cell| weights[cell].persistence = weights[cell].persistence.max(persistence));
    }
}
