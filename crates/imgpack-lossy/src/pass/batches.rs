//! Handing out targets in batches, so that the next is made while one is encoded.

use imgpack_gif::{Composite, Result};

use super::measurement::Segmenter;
use crate::analysis::{Analyser, Target};
use crate::context::Context;

const MOST_BYTES: usize = 6 << 20;
const MOST_PICTURES: usize = 64;

pub(super) struct Batch {
    pub(super) targets: Vec<Target>,
    /// Whether a segment ends with it, and is to be measured.
    pub(super) ends_segment: bool,
}

pub(super) struct Batches<'a> {
    analyser: Analyser<'a>,
    segmenter: Segmenter<'a>,
    given: usize,
}

impl<'a> Batches<'a> {
    pub(super) fn new(context: &Context<'a>, analyser: Analyser<'a>) -> Self {
        Self { analyser, segmenter: Segmenter::new(context), given: 0 }
    }

    /// The canvas of the pictures.
    pub(super) fn composite(&self) -> &Composite {
        self.analyser.composites().canvas()
    }

    /// `None` after the last.
    pub(super) fn next(&mut self, lambda: f32) -> Result<Option<Batch>> {
        let mut batch = Batch { targets: Vec::new(), ends_segment: false };
        let mut bytes = 0;
        // Nothing overlaps the making of the first batch, so batches start small.
        let most = (self.given + 1).min(MOST_PICTURES);
        while !batch.ends_segment && bytes < MOST_BYTES && batch.targets.len() < most {
            let Some(target) = self.analyser.next(lambda)? else { break };
            self.given += 1;
            batch.ends_segment = self.segmenter.ends_segment(target.delay, target.changed_pixels);
            bytes += target.bytes();
            batch.targets.push(target);
        }
        Ok(Some(batch).filter(|batch| !batch.targets.is_empty()))
    }
}
