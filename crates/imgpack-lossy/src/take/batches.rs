//! Handing out targets in batches, so that the next is made while one is painted.

use imgpack_gif::{Error, Scene};

use super::Studio;
use crate::Bound;
use crate::census::Census;
use crate::sight::{Analyst, Target, played};

const MOST_BYTES: usize = 48 << 20;
const MOST_PICTURES: usize = 64;

/// Scoring this many pixels takes too little time to save on, so a small canvas gets more moments.
const CHEAP_PIXELS: f32 = 1e6;

pub(super) struct Batch {
    pub(super) targets: Vec<Target>,
    /// Whether a stretch ends with it, and is to be measured.
    pub(super) ends_stretch: bool,
}

pub(super) struct Batches<'a> {
    analyst: Analyst<'a>,
    census: &'a Census,
    stretches: f64,
    /// How far the animation has come, in stretches: half by time, and half by change.
    progress: f64,
    given: usize,
}

impl<'a> Batches<'a> {
    pub(super) fn new(studio: &Studio<'a>, bound: Bound) -> Result<Self, Error> {
        let Studio { footage, census, labour, .. } = *studio;
        let canvas = footage.whole().pixels() as f32;
        let by_change = census.changed_pixels as f32 / canvas / labour.canvases_per_moment;
        let stretches = by_change.max(labour.least_moments as f32).max(CHEAP_PIXELS / canvas).round().into();
        let analyst = Analyst::new(footage.play()?, census, footage.whole(), labour.horizon, studio.taste, bound);
        Ok(Self { analyst, census, stretches, progress: 0.0, given: 0 })
    }

    /// The canvas of the pictures.
    pub(super) fn scene(&self) -> &Scene {
        self.analyst.scenes().canvas()
    }

    /// `None` after the last.
    pub(super) fn next(&mut self, lambda: f32) -> Result<Option<Batch>, Error> {
        let mut batch = Batch { targets: Vec::new(), ends_stretch: false };
        let mut bytes = 0;
        // Nothing overlaps the making of the first batch, so batches start small.
        let most = (self.given + 1).min(MOST_PICTURES);
        while !batch.ends_stretch && bytes < MOST_BYTES && batch.targets.len() < most {
            let Some(target) = self.analyst.next(lambda)? else { break };
            let by_time = f64::from(played(target.delay)) / self.census.time;
            let by_change = (target.changed_pixels as f64 / self.census.changed_pixels as f64).min(1.0);
            let before = self.progress.floor();
            self.progress += 0.5 * (by_time + by_change) * self.stretches;
            self.given += 1;
            batch.ends_stretch = self.progress.floor() > before;
            bytes += 2 * target.wanted.bytes();
            batch.targets.push(target);
        }
        Ok(Some(batch).filter(|batch| !batch.targets.is_empty()))
    }
}
