//! What a sink works from, and playing its film for one pass after another.

use imgpack_core::Monitor;

use crate::chain::goes_back_often;
use crate::edit::upright;
use crate::picture::Stream;
use crate::playlist::{Input, Watched};
use crate::recording::{Recorded, Recorder, Room};
use crate::source::Kind;
use crate::{Encoding, Error, Film, Target};

pub(crate) struct Job<'a> {
    pub(crate) film: &'a Film<'a>,
    pub(crate) target: Target,
    pub(crate) encoding: &'a Encoding,
    /// What the first pass leaves to the later ones.
    pub(crate) recorded: &'a Recorded,
    pub(crate) monitor: Monitor<'a>,
}

impl<'a> Job<'a> {
    /// Starts a pass over the film that is `share` of the work. Only the first pass decodes and edits, if its frames
    /// can be kept.
    pub(crate) fn play(&self, share: f64) -> Result<Stream<'a>, Error> {
        let monitor = self.monitor.part(share);
        if let Some(Some(recording)) = self.recorded.get() {
            return Ok(Watched::over(recording.play(), &self.film.cues, monitor));
        }
        let stream = self.film.play(monitor)?;
        let stream = if self.turns_frames() { upright(stream) } else { stream };
        Ok(match self.room() {
            Some(room) => Box::new(Recorder::new(stream, self.film.cues.len(), room, monitor.limits, self.recorded)),
            None => stream,
        })
    }

    /// A GIF cannot state an orientation. An APNG states one, which will do only for the frames of one animation.
    fn turns_frames(&self) -> bool {
        let is_one_animation = matches!(self.film.inputs[..], [Input::File { kind: Kind::Png | Kind::WebP, .. }]);
        self.target == Target::Gif || self.target == Target::Png && self.film.plays.is_some() && !is_one_animation
    }

    /// Where the frames of a pass may be kept, if that is worth trying.
    fn room(&self) -> Option<Room> {
        let is_quick_to_play =
            |input: &Input| matches!(input, Input::Recording(_) | Input::File { kind: Kind::Gif, .. });
        let is_edited = !self.film.chain.is_identity() || self.film.chain.display.rounds_to_8_bits;
        // A film keeps a single picture itself.
        if self.recorded.get().is_some() || self.film.cues.len() == 1 {
            None
        } else if is_edited || goes_back_often(&self.film.inputs, &self.film.cues) {
            Some(Room::MemoryAndDisk)
        } else {
            (!self.film.inputs.iter().all(is_quick_to_play)).then_some(Room::Memory)
        }
    }
}
