//! The stages that pictures go through between their inputs and an encoder. Every edit of pixels is applied here.

use std::collections::VecDeque;
use std::sync::Arc;

use imgpack_core::{Area, FrameStream, FrameUpdate, Limits, Monitor};
use imgpack_gif::Plays;

use super::bands::picked;
use super::display::Display;
use super::geometry::{Geometry, fitted_to, painted_with, scaled};
use super::overlay::overlaid;
use crate::picture::Stream;
use crate::read::cache::{CacheReader, Content, FrameCache};
use crate::read::selection::SelectedFrame;
use crate::read::selection_reader::{self, watched};
use crate::read::tiff::Document;
use crate::read::{Input, Needs, from_fn};
use crate::{Format, Overlay, Place, Purpose, Request};

/// Each step back in a selection decodes the file again from its start. With more steps than this, frames are cached.
const MOST_RESTARTS: usize = 3;

/// The most pixels in a frame of a GIF that is made from a video, unless a size is asked for.
const USUAL_MOST_PIXELS: usize = 800 * 600;

/// The edits that give a picture its colours and its shape. The frames of a video or a pipe can get them as they come.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Preparation {
    pub(crate) display: Display,
    pub(crate) geometry: Geometry,
}

impl Preparation {
    pub(crate) fn of(request: &Request) -> Self {
        let format = request.purpose.format();
        Self { display: Display::new(format, request.edits.levels), geometry: Geometry::of(&request.edits, format) }
    }

    /// Adds the default limit on the size of a video's frames, if the `purpose` is one GIF. Frames may be larger if a size
    /// limit leaves a byte a second for each of their pixels, which is about what they can take.
    pub(crate) fn of_video(mut self, purpose: Purpose, bytes_per_second: usize) -> Self {
        let most_pixels = USUAL_MOST_PIXELS.max(bytes_per_second);
        self.geometry.most_pixels = (purpose == Purpose::OneFile(Format::Gif)).then_some(most_pixels);
        self
    }

    pub(crate) fn apply(self, stream: Stream, limits: Limits) -> Stream {
        self.geometry.apply(self.display.apply(stream), limits)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Chain {
    pub(crate) preparation: Preparation,
    pub(crate) purpose: Purpose,
    /// Whether an input is a video. The others then get its default limit on size too, so that a title matches it.
    pub(crate) has_video: bool,
    /// The bands that are picked, before anything else is done.
    pub(crate) bands: Option<Arc<[usize]>>,
    /// The size that pictures of different sizes are brought to.
    pub(crate) common_size: Option<Area>,
    pub(crate) overlay: Option<(Overlay, Place)>,
    /// A scale factor that is applied after other resizing, to make a GIF fit its size limit.
    pub(crate) scale: Option<f64>,
}

impl Chain {
    /// The preparation that the pictures of `input` still need: none if they were prepared as they were cached.
    fn preparation_of(&self, input: Input) -> Preparation {
        match input.cache() {
            Some(cache) if cache.is_prepared => Preparation::default(),
            _ if self.has_video => self.preparation.of_video(self.purpose, 0),
            _ => self.preparation,
        }
    }

    /// Whether no edit is left to make to the pixels of `inputs`.
    pub(crate) fn is_identity(&self, inputs: &[Input]) -> bool {
        let mut left = inputs.iter().map(|&input| self.preparation_of(input));
        left.all(|edits| edits.geometry.is_identity() && edits.display.levels.is_none())
            && self.common_size.is_none()
            && self.bands.is_none()
            && self.overlay.is_none()
            && self.scale.is_none()
            && self.preparation.geometry.cutoffs().next().is_none()
    }

    /// Plays a `selection` of `inputs`, in a time that does not depend on its order. The first input may be `opened` already.
    pub(crate) fn play<'a>(
        &self,
        inputs: &'a [Input<'a>],
        selection: &[SelectedFrame],
        opened: Option<&Arc<Document<'a>>>,
        monitor: Monitor<'a>,
    ) -> Stream<'a> {
        let (mut stream, share) = if goes_back_often(inputs, selection) {
            (self.play_through_cache(inputs, selection, monitor), 0.5)
        } else {
            (self.play_in_order(inputs, selection, opened, monitor), 1.0)
        };
        if let Some((overlay, place)) = &self.overlay {
            stream = overlaid(stream, overlay, *place, selection);
        }
        let geometry = self.preparation.geometry;
        if let Some(scale) = self.scale {
            stream = scaled(stream, [scale; 2], geometry.resizing(), monitor.limits);
        }
        // The matte and the threshold come last: resizing would bring back the levels of alpha and grey that they remove.
        stream = geometry.cutoffs().fold(stream, painted_with);
        watched(stream, inputs, selection, monitor.part(share))
    }

    fn play_through_cache<'a>(
        &self,
        inputs: &'a [Input<'a>],
        selection: &[SelectedFrame],
        monitor: Monitor<'a>,
    ) -> Stream<'a> {
        let place = |frame: &SelectedFrame| (frame.input, frame.number);
        let mut forward = selection.to_vec();
        forward.sort_by_key(place);
        forward.dedup_by_key(|frame| place(frame));
        let renumbered = |frame: &SelectedFrame| SelectedFrame {
            number: forward.partition_point(|other| place(other) < place(frame)),
            ..*frame
        };
        let order = selection.iter().map(renumbered).collect();
        let stream = self.play_in_order(inputs, &forward, None, monitor);
        reordered(watched(stream, inputs, &forward, monitor.part(0.5)), order, monitor)
    }

    fn play_in_order<'a>(
        &self,
        inputs: &'a [Input<'a>],
        selection: &[SelectedFrame],
        mut opened: Option<&Arc<Document<'a>>>,
        monitor: Monitor<'a>,
    ) -> Stream<'a> {
        let limits = monitor.limits;
        let geometry = self.preparation.geometry;
        let is_resized = geometry.has_size() || self.common_size.is_some();
        let needs = Needs { crop: geometry.crop, labels: is_resized && geometry.resizing().filter.is_none() };
        let preparation_of = |frame: &SelectedFrame| self.preparation_of(inputs[frame.input]);
        let prepare = |run: &[SelectedFrame]| {
            let opened = opened.take().map(|document| document.clone().into_reader(needs, limits));
            let stream = selection_reader::play(inputs, run, opened, needs, monitor);
            let stream =
                self.bands.iter().fold(stream, |stream, bands| picked(stream, bands.clone(), self.purpose.format()));
            preparation_of(&run[0]).apply(stream, limits)
        };
        let runs = selection.chunk_by(|a, b| a.input == b.input || preparation_of(a) == preparation_of(b));
        let stream = joined(runs.map(prepare).collect());
        self.common_size.into_iter().fold(stream, |stream, size| fitted_to(stream, size, geometry, limits))
    }
}

pub(crate) fn goes_back_often(inputs: &[Input], selection: &[SelectedFrame]) -> bool {
    let restarts = |pair: &&[SelectedFrame]| {
        pair[0].input == pair[1].input && pair[1].number < pair[0].number && inputs[pair[0].input].cache().is_none()
    };
    selection.windows(2).filter(restarts).count() > MOST_RESTARTS
}

/// The `streams`, one after the other. The last stream is kept after its end, so that its canvas can be read.
fn joined(streams: VecDeque<Stream>) -> Stream {
    let advance = |streams: &mut VecDeque<Stream>| loop {
        let update = streams[0].advance()?;
        if update.is_some() || streams.len() == 1 {
            return Ok(update);
        }
        streams.pop_front();
    };
    from_fn(streams, |streams| streams[0].canvas(), advance)
}

/// A stream that caches all of `forward` at its first advance, and then shows the cached frames that `selection` numbers.
fn reordered<'a>(forward: Stream<'a>, selection: Vec<SelectedFrame>, monitor: Monitor<'a>) -> Stream<'a> {
    let mut forward = Some(forward);
    let mut selection = selection.into_iter();
    let advance = move |reader: &mut CacheReader<Box<FrameCache>>| {
        if let Some(forward) = forward.take() {
            *reader = CacheReader::new(Box::new(FrameCache::of(forward, Content::Frames(Plays::ONCE), monitor)?));
        }
        let Some(frame) = selection.next() else { return Ok(None) };
        Ok(Some(FrameUpdate { changed: reader.show(frame.number)?, delay: frame.delay }))
    };
    from_fn(CacheReader::new(Box::default()), FrameStream::canvas, advance)
}
