//! What an error would cost at each place of each picture: how well it hides, and how long it lasts.

mod distortion;
mod lookahead;
mod persistence;
mod texture;

use std::time::Duration;

pub(crate) use distortion::{FLAT_WEIGHT, Weights};
use imgpack_core::Area;
use imgpack_gif::{CompositeStream, EncodedFrame, Extension, Result};
pub(crate) use lookahead::MOST_BYTES as MOST_LOOKAHEAD_BYTES;
use lookahead::{Lookahead, Picture};
use persistence::{Forecasts, Future};
use texture::Texture;

use crate::colour::Pixel;
use crate::context::Context;
use crate::plane::{Plane, cells_of};
use crate::score::played;
use crate::statistics::Statistics;
use crate::tuning::Tuning;

/// However short a picture is, it counts as this share of a usual one.
const LEAST_TIME: f32 = 0.3;

/// The whole cells around what changes in a picture.
#[derive(Default)]
pub(crate) struct Aim {
    pub(crate) wanted: Plane<Pixel>,
    /// The same, averaged over the time for which they will stay.
    pub(crate) steady: Plane<Pixel>,
    pub(crate) weights: Plane<Weights>,
}

/// What a picture asks of its frame.
pub(crate) struct Target {
    /// It is given up once the encoder has taken it on, since it is large.
    pub(crate) aim: Aim,
    /// The pixels that are transparent in the next picture, and not in this one.
    pub(crate) vanishing: Plane<bool>,
    pub(crate) delay: Duration,
    /// Its time, in usual pictures.
    pub(crate) time: f32,
    pub(crate) changed_pixels: u64,
    pub(crate) extensions: Vec<Extension>,
    /// The frame that made it, if it comes from a GIF.
    pub(crate) own: Option<EncodedFrame>,
}

impl Target {
    pub(crate) fn bytes(&self) -> usize {
        2 * size_of_val(&self.aim.wanted.values[..]) + size_of_val(&self.aim.weights.values[..])
    }
}

/// Turns pictures into targets.
pub(crate) struct Analyser<'a> {
    lookahead: Lookahead<'a>,
    history: History<'a>,
}

impl<'a> Analyser<'a> {
    pub(crate) fn new(context: &Context<'a>) -> Result<Self> {
        let Context { animation, statistics, preset, monitor, .. } = *context;
        let lookahead = Lookahead::new(animation.play()?, animation.whole(), preset.horizon, monitor);
        Ok(Self { lookahead, history: History::new(statistics, animation.whole()) })
    }

    pub(crate) fn composites(&self) -> &CompositeStream<'a> {
        self.lookahead.composites()
    }

    /// `lambda` tells what changes will be worth drawing.
    pub(crate) fn next(&mut self, lambda: f32) -> Result<Option<Target>> {
        let pictures = self.lookahead.pictures()?;
        Ok(pictures.pop_front().map(|picture| self.history.target(picture, pictures.make_contiguous(), lambda)))
    }

    /// The first few targets, before any has been taken. They are not used up.
    pub(crate) fn preview(&mut self, lambda: f32) -> Result<impl Iterator<Item = Target>> {
        let mut history = History::new(self.history.statistics, self.history.whole);
        let pictures = &*self.lookahead.pictures()?.make_contiguous();
        Ok((0..pictures.len()).map(move |at| history.target(pictures[at].clone(), &pictures[at + 1..], lambda)))
    }
}

/// What is known of the pictures so far.
struct History<'a> {
    statistics: &'a Statistics,
    whole: Area,
    /// Those of the last picture.
    textures: Plane<Texture>,
    forecasts: Forecasts,
    pictures: usize,
}

impl<'a> History<'a> {
    fn new(statistics: &'a Statistics, whole: Area) -> Self {
        let textures = Plane::filled(cells_of(whole), Texture::default());
        Self { statistics, whole, textures, forecasts: Forecasts::new(whole), pictures: 0 }
    }

    fn target(&mut self, picture: Picture, ahead: &[Picture], lambda: f32) -> Target {
        self.pictures += 1;
        self.textures.paste(&picture.textures);
        let mut weights = distortion::weigh(&self.textures, &motion(&picture, ahead.first()), self.whole);

        let usual_time = (self.statistics.time / self.statistics.pictures as f64) as f32;
        let time_of = |delay| (played(delay) / usual_time).max(LEAST_TIME);
        let future = Future {
            pictures: ahead.iter().map(|later| (later, time_of(later.delay))).collect(),
            unseen: self.statistics.pictures.saturating_sub(self.pictures + ahead.len()),
            lambda,
        };
        let time = time_of(picture.delay);
        let steady = self.forecasts.update(self.pictures, &picture, time, &future, &mut weights);
        if self.pictures == 1 && !ahead.is_empty() {
            weights.values.iter_mut().for_each(|weights| weights.persistence *= Tuning::get().first_picture_gain);
        }
        Target {
            aim: Aim { wanted: picture.pixels, steady, weights },
            vanishing: ahead.first().map_or(&self.statistics.loop_vanishing, |next| &next.vanished).clone(),
            delay: picture.delay,
            time,
            changed_pixels: picture.changed_pixels,
            extensions: picture.extensions,
            own: picture.frame,
        }
    }
}

/// From 0 to 1, how surely each cell of `picture` is at or beside something that moves, into it or out of it.
fn motion(picture: &Picture, next: Option<&Picture>) -> Plane<f32> {
    let even_step = Tuning::get().motion_step;
    let sureness = |x, y| {
        let coming = next.and_then(|next| next.textures.get(x, y)).map_or(0.0, |texture| texture.motion);
        let odds = (picture.textures[(x, y)].motion.max(coming) / even_step).powi(4);
        odds / (1.0 + odds)
    };
    Plane::from_fn(picture.textures.area, sureness).mixed(|before, own, after| own.max(0.5 * (before + after)))
}
