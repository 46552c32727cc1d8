//! What is to be kept of an input that is read only once.

use std::time::Duration;

use imgpack_core::Monitor;

use crate::edit::Geometry;
use crate::target::Purpose;
use crate::{Edits, PageList, Target};

/// The pixels that a GIF takes of a video at most, unless a size is asked for.
const USUAL_MOST_PIXELS: usize = 800 * 600;

/// What a conversion asks of one input.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The edits of the whole conversion.
    pub edits: &'a Edits,
    /// What is made of it.
    pub purpose: Purpose,
    /// Whether there is no other input, so that times count from its own start.
    pub is_only_input: bool,
    /// Told of the share of the input that has been read, if its length is known.
    pub monitor: Monitor<'a>,
}

impl Request<'_> {
    pub(super) fn is_for_one_gif(&self) -> bool {
        self.purpose == Purpose::OneFile(Target::Gif)
    }

    /// Whether more than 8 bits a sample are of any use.
    pub(super) fn keeps_depth(&self) -> bool {
        self.purpose.target() != Some(Target::Gif) || self.edits.levels.is_some()
    }

    /// The edits of a video's frames.
    pub(super) fn geometry(&self) -> Geometry {
        let mut geometry = Geometry::of(self.edits);
        geometry.most_pixels = self.is_for_one_gif().then_some(USUAL_MOST_PIXELS);
        geometry
    }

    /// Whether frames are picked by their own times, and not by their numbers or by new delays.
    pub(super) fn goes_by_time(&self) -> bool {
        self.edits.pages.is_none() && self.edits.delay.is_none()
    }

    pub(super) fn trims(&self) -> bool {
        self.is_only_input && self.goes_by_time()
    }

    /// The time before which nothing of a video is needed.
    pub fn start(&self) -> Duration {
        self.edits.start.filter(|_| self.trims()).unwrap_or_default()
    }

    pub(super) fn end(&self) -> Duration {
        self.edits.end.filter(|_| self.trims()).unwrap_or(Duration::MAX)
    }

    pub(super) fn wants(&self, number: usize) -> bool {
        number == 0 || self.edits.pages.as_ref().is_none_or(|pages| pages.contains(number))
    }

    /// Whether no picture from this `number` on is needed. The first two tell a film from a still.
    pub(super) fn is_past(&self, number: usize) -> bool {
        self.edits.pages.as_ref().and_then(PageList::highest).is_some_and(|highest| number > highest.max(1))
    }
}
