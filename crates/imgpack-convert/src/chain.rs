//! The stages that a film's pictures go through, from its inputs to a sink.

use imgpack_core::{Area, FrameStream, FrameUpdate, Monitor};
use imgpack_gif::Plays;

use crate::Error;
use crate::edit::display::Display;
use crate::edit::{Geometry, fitted_to, scaled};
use crate::picture::{Picture, Stream};
use crate::playlist::{Cue, Input, Playlist, Watched};
use crate::recording::{Content, Playback, Recording};
use crate::source::Needs;

/// A file is started again for each step back. With more steps than this, it is recorded instead.
const MOST_RESTARTS: usize = 3;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Chain {
    pub(crate) display: Display,
    pub(crate) geometry: Geometry,
    /// The size that pictures of different sizes are brought to.
    pub(crate) common_size: Option<Area>,
    /// The colour that they are then padded with.
    pub(crate) padding: Option<[u8; 3]>,
    /// A last factor, which makes a GIF fit its size limit.
    pub(crate) scale: Option<f64>,
}

impl Chain {
    /// Whether no edit is asked of the pixels.
    pub(crate) fn is_identity(&self) -> bool {
        self.geometry.is_identity()
            && self.common_size.is_none()
            && self.scale.is_none()
            && self.display.levels.is_none()
    }

    pub(crate) fn needs(&self) -> Needs {
        let is_resized = self.geometry.has_size() || self.common_size.is_some();
        Needs { crop: self.geometry.crop, labels: is_resized && self.geometry.resizing().filter.is_none() }
    }

    /// The pictures of `playlist`, which plays `cues`.
    pub(crate) fn apply<'a>(&self, playlist: Playlist<'a>, cues: &[Cue], monitor: Monitor<'a>) -> Stream<'a> {
        let mut stream = self.geometry.apply(self.display.apply(Box::new(playlist)), monitor.limits);
        if let Some(size) = self.common_size {
            stream = fitted_to(stream, size, self.geometry, self.padding, monitor.limits);
        }
        if let Some(scale) = self.scale {
            stream = scaled(stream, [scale; 2], self.geometry.resizing(), monitor.limits);
        }
        Watched::over(stream, cues, monitor)
    }

    /// The same for any `cues` of `inputs`, in a time that does not depend on their order.
    pub(crate) fn play<'a>(&self, inputs: &'a [Input<'a>], cues: &[Cue], monitor: Monitor<'a>) -> Stream<'a> {
        if !goes_back_often(inputs, cues) {
            return self.apply(Playlist::new(inputs, cues, self.needs(), monitor), cues, monitor);
        }
        let place = |cue: &Cue| (cue.input, cue.number);
        let mut forward = cues.to_vec();
        forward.sort_by_key(place);
        forward.dedup_by_key(|cue| place(cue));
        let renumbered = |cue: &Cue| Cue { number: forward.partition_point(|other| place(other) < place(cue)), ..*cue };
        let reordered = Reordered {
            cues: cues.iter().map(renumbered).collect::<Vec<_>>().into_iter(),
            forward: Some(self.apply(
                Playlist::new(inputs, &forward, self.needs(), monitor),
                &forward,
                monitor.part(0.5),
            )),
            playback: Playback::new(Box::new(Recording::new(monitor.limits))),
            monitor,
        };
        Watched::over(Box::new(reordered), cues, monitor.part(0.5))
    }
}

pub(crate) fn goes_back_often(inputs: &[Input], cues: &[Cue]) -> bool {
    let restarts = |pair: &&[Cue]| {
        pair[0].input == pair[1].input
            && pair[1].number < pair[0].number
            && matches!(inputs[pair[0].input], Input::File { .. })
    };
    cues.windows(2).filter(restarts).count() > MOST_RESTARTS
}

/// Records a stream when it is first advanced, and shows its frames in another order.
struct Reordered<'a> {
    forward: Option<Stream<'a>>,
    /// Their numbers count the frames of that stream.
    cues: std::vec::IntoIter<Cue>,
    playback: Playback<Box<Recording>>,
    monitor: Monitor<'a>,
}

impl FrameStream for Reordered<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        if let Some(forward) = self.forward.take() {
            self.playback =
                Playback::new(Box::new(Recording::of(forward, Content::Frames(Plays::ONCE), self.monitor)?));
        }
        let Some(cue) = self.cues.next() else { return Ok(None) };
        Ok(Some(FrameUpdate { changed: self.playback.show(cue.number)?, delay: cue.delay }))
    }

    fn canvas(&self) -> &Picture {
        self.playback.canvas()
    }
}
