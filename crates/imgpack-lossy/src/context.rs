//! What all passes over a file share.

use imgpack_gif::{Error, Readers};

use crate::Footage;
use crate::footage::Scenes;
use crate::loss::Preset;
use crate::statistics::Statistics;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) footage: &'a Footage<'a>,
    pub(crate) statistics: &'a Statistics,
    pub(crate) preset: Preset,
    pub(crate) readers: Readers,
}

impl<'a> Context<'a> {
    /// Starts the pictures from the first.
    pub(crate) fn play(&self) -> Result<Box<Scenes<'a>>, Error> {
        let screen = self.footage.header().screen();
        match &self.statistics.recording {
            Some(recording) => Ok(Box::new(recording.play(screen.width, screen.height))),
            None => self.footage.play(),
        }
    }
}
