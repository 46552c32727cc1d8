//! What is to be kept of an input that is read only once.

use std::time::Duration;

use imgpack_core::Monitor;

use crate::{Edits, PageList, Target};

/// What a conversion asks of one input.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    /// The edits of the whole conversion.
    pub edits: &'a Edits,
    /// The format of the one file that is made. `None` if each picture gets a file.
    pub target: Option<Target>,
    /// Whether there is no other input, so that times count from its own start.
    pub is_only_input: bool,
    /// Told of the share of the input that has been read, if its length is known.
    pub monitor: Monitor<'a>,
}

impl Request<'_> {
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
