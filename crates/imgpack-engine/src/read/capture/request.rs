//! What is to be kept of an input that is read only once.

use std::time::Duration;

use imgpack_core::Monitor;

use crate::edit::chain::Preparation;
use crate::picture::Stream;
use crate::read::Depth;
use crate::read::cache::{Content, FrameCache};
use crate::{Format, PageList, Purpose, Request, Result};

/// What a conversion asks of one input.
#[derive(Clone, Copy, Debug)]
pub struct Capture<'a> {
    /// What is asked of all the inputs.
    pub request: &'a Request,
    /// Whether there is no other input, so that times count from its own start.
    pub is_only_input: bool,
    /// Whether another input is a still, so that a delay is for that one.
    pub is_beside_still: bool,
    /// Told of the share of the input that has been read, if its length is known.
    pub monitor: Monitor<'a>,
}

impl Capture<'_> {
    pub(super) fn is_for_one_gif(&self) -> bool {
        self.request.purpose == Purpose::OneFile(Format::Gif)
    }

    /// Whether more than 8 bits a sample are of any use.
    pub(super) fn keeps_depth(&self) -> bool {
        self.request.purpose.format() != Some(Format::Gif) || self.request.edits.levels.is_some()
    }

    /// Caches `stream`. With a `preparation`, the frames are edited first, which keeps the cache small.
    pub(super) fn cache(
        &self,
        stream: Stream,
        content: Content,
        preparation: Option<Preparation>,
    ) -> Result<FrameCache> {
        let stream = match preparation {
            Some(preparation) => preparation.apply(stream, self.monitor.limits),
            None => stream,
        };
        let mut cache = FrameCache::of(stream, content, self.monitor)?;
        cache.is_prepared = preparation.is_some();
        Ok(cache)
    }

    /// The edits of the frames of a video of so many `seconds`, unless they depend on frames that are yet to come.
    pub(super) fn preparation_of_video(&self, seconds: Option<f64>) -> Option<Preparation> {
        let Request { options, edits, purpose, .. } = self.request;
        let seconds = seconds.unwrap_or(f64::INFINITY).min(self.end().as_secs_f64()) - self.start().as_secs_f64();
        let limit = options.loss.max_size.filter(|_| self.is_only_input).unwrap_or(0);
        let bytes_per_second = limit as f64 * edits.speed.unwrap_or(1.0) / seconds;
        Some(Preparation::of(self.request).of_video(*purpose, bytes_per_second as usize))
            .filter(|edits| !edits.display.needs_measuring(Depth::Ordinary))
    }

    /// Whether frames are picked by their own times, and not by their numbers or by new delays.
    pub(super) fn goes_by_time(&self) -> bool {
        self.request.edits.pages.is_none() && (self.request.edits.delay.is_none() || self.is_beside_still)
    }

    pub(super) fn trims(&self) -> bool {
        self.is_only_input && self.goes_by_time()
    }

    /// The time before which nothing of a video is needed.
    pub fn start(&self) -> Duration {
        self.request.edits.start.filter(|_| self.trims()).unwrap_or_default()
    }

    pub(super) fn end(&self) -> Duration {
        self.request.edits.end.filter(|_| self.trims()).unwrap_or(Duration::MAX)
    }

    pub(super) fn wants(&self, number: usize) -> bool {
        number == 0 || self.request.edits.pages.as_ref().is_none_or(|pages| pages.contains(number))
    }

    /// Whether no picture from this `number` on is needed. The first two tell an animation from a still.
    pub(super) fn is_past(&self, number: usize) -> bool {
        self.request.edits.pages.as_ref().and_then(PageList::highest).is_some_and(|highest| number > highest.max(1))
    }
}
