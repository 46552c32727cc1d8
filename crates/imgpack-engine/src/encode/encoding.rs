//! What the encoder of a format works from, and playing its animation for one pass after another.

use imgpack_core::Monitor;

use crate::animation::Animation;
use crate::edit::chain::goes_back_often;
use crate::edit::upright;
use crate::picture::{Metadata, Stream};
use crate::read::cache::{Room, caching};
use crate::read::selection_reader::watched;
use crate::report::Warnings;
use crate::{FileType, Format, Input, Options, Result, Warning};

/// An animation, and the file that is to be made of it.
#[derive(Clone, Copy)]
pub(crate) struct Encoding<'a> {
    pub(crate) animation: &'a Animation<'a>,
    pub(crate) format: Format,
    pub(crate) options: &'a Options,
    pub(crate) monitor: Monitor<'a>,
}

impl<'a> Encoding<'a> {
    /// Starts a pass over the animation that is `share` of the work. Only the first pass decodes and edits, if its frames
    /// can be cached.
    pub(crate) fn play(&self, share: f64) -> Result<Stream<'a>> {
        let monitor = self.monitor.part(share);
        if let Some(Some(cache)) = self.animation.cache.get() {
            return Ok(watched(cache.play(), &self.animation.inputs, &self.animation.selection, monitor));
        }
        let stream = self.animation.play(monitor)?;
        let stream = if self.turns_frames() { upright(stream) } else { stream };
        let Some(room) = self.room() else { return Ok(stream) };
        Ok(caching(stream, self.animation.selection.len(), room, monitor.limits, &self.animation.cache))
    }

    /// Starts a pass at the picture with this `number`, and reports no progress.
    pub(crate) fn play_from(&self, number: usize) -> Stream<'a> {
        match self.animation.cache.get() {
            Some(Some(cache)) => cache.play_from(number),
            _ => self.animation.play_selection(&self.animation.selection[number..], self.monitor.silent()),
        }
    }

    /// Adds the warnings for a picture of `input`: `metadata` that the format has no place for, adaptations and damage.
    pub(crate) fn warn_about(&self, metadata: &Metadata, input: usize, warnings: &mut Warnings) {
        for other in &metadata.others {
            warnings.drop_if(other.home != Some(self.format), other.part.clone());
        }
        metadata.adapted.iter().for_each(|warning| warnings.add(warning.clone()));
        if let Some(damage) = &metadata.damage {
            let name = self.animation.name_of(input).unwrap_or("the input".as_ref());
            warnings.add(Warning::Salvaged(name.into(), damage.clone()));
        }
        if let Some(dispute) = metadata.dispute {
            warnings
                .add(Warning::Adapted(format!("viewers disagree about {dispute}; it is taken as browsers show it")));
        }
    }

    /// Whether frames are turned upright: a GIF states no orientation, and an APNG only one, which suits a single source.
    fn turns_frames(&self) -> bool {
        let is_one_animation = self.animation.only_input().is_some_and(Input::is_composited);
        self.format == Format::Gif || self.format == Format::Png && self.animation.plays.is_some() && !is_one_animation
    }

    /// Where the frames of a pass may be cached, if that is worth trying.
    fn room(&self) -> Option<Room> {
        let is_quick_to_play = |input: &Input| matches!(input.file_type(), None | Some(FileType::Gif));
        let is_edited = self.animation.edits_pixels() || self.animation.chain.preparation.display.rounds_to_8_bits;
        // An animation keeps a single picture itself.
        if self.animation.cache.get().is_some() || self.animation.selection.len() == 1 {
            None
        } else if is_edited || goes_back_often(&self.animation.inputs, &self.animation.selection) {
            // A TIFF takes few passes, and can be far larger than a GIF.
            Some(if self.format == Format::Tiff { Room::Memory } else { Room::MemoryAndDisk })
        } else {
            (!self.animation.inputs.iter().all(is_quick_to_play)).then_some(Room::Memory)
        }
    }
}
