//! Playing a list of cues: the chosen pictures of several inputs, as one stream.

use std::sync::Arc;
use std::time::Duration;

use imgpack_stream::{Area, Pictures, Shot};
use imgpack_tiff::Source;

use crate::error::{self, Error, contained};
use crate::picture::{Picture, Stream};
use crate::source::{self, Clip, Kind};

/// A picture to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cue {
    pub(crate) input: usize,
    /// Its number in that input.
    pub(crate) number: usize,
    pub(crate) delay: Duration,
}

#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(crate) source: &'a dyn Source,
    pub(crate) kind: Kind,
}

/// The input that is being played.
struct Playing<'a> {
    input: usize,
    clip: Box<dyn Clip + 'a>,
    /// How many of its pictures have been passed.
    passed: usize,
}

pub(crate) struct Reel<'a> {
    inputs: &'a [Input<'a>],
    cues: std::slice::Iter<'a, Cue>,
    playing: Option<Playing<'a>>,
    empty: Picture,
}

impl<'a> Reel<'a> {
    pub(crate) fn new(inputs: &'a [Input<'a>], cues: &'a [Cue]) -> Self {
        Self { inputs, cues: cues.iter(), playing: None, empty: Picture::default() }
    }

    /// Spares it opening `input`, whose pictures `clip` has.
    pub(crate) fn start_with(&mut self, input: usize, clip: Box<dyn Clip + 'a>) {
        self.playing = Some(Playing { input, clip, passed: 0 });
    }

    /// Draws the cue's picture, and gives what changed.
    fn show(&mut self, cue: Cue) -> Result<Area, Error> {
        // Going back means starting again, because frames are drawn over each other.
        let current =
            self.playing.take().filter(|playing| playing.input == cue.input && playing.passed <= cue.number + 1);
        let playing = match current {
            Some(playing) => self.playing.insert(playing),
            None => {
                let Input { source, kind } = self.inputs[cue.input];
                self.playing.insert(Playing { input: cue.input, clip: source::open(kind, source)?, passed: 0 })
            }
        };
        let mut changed = Area::default();
        for _ in playing.passed..cue.number {
            changed = changed.union(playing.clip.skip()?);
        }
        if playing.passed <= cue.number {
            let shot = playing.clip.advance()?.ok_or_else(error::changed)?;
            changed = changed.union(shot.changed);
        }
        playing.passed = cue.number + 1;
        Ok(changed)
    }
}

impl Pictures for Reel<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        let Some(&cue) = self.cues.next() else { return Ok(None) };
        Ok(Some(Shot { changed: contained(|| self.show(cue))?, delay: cue.delay }))
    }

    fn canvas(&self) -> &Picture {
        self.playing.as_ref().map_or(&self.empty, |playing| playing.clip.canvas())
    }
}

/// The last stage of a stream: it names the input at fault, and tells of each picture.
pub(crate) struct Watched<'a> {
    pub(crate) stream: Stream<'a>,
    pub(crate) cues: std::slice::Iter<'a, Cue>,
    pub(crate) on_picture: &'a (dyn Fn() + Sync),
}

impl Pictures for Watched<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        let Some(cue) = self.cues.next() else { return Ok(None) };
        let shot = self.stream.advance().map_err(|error| error.of_input(cue.input))?;
        (self.on_picture)();
        Ok(shot)
    }

    fn canvas(&self) -> &Picture {
        self.stream.canvas()
    }
}

/// A picture that is in memory already, as a stream.
pub(crate) struct Held {
    pub(crate) picture: Arc<Picture>,
    /// `None` once it has been shown.
    pub(crate) delay: Option<Duration>,
}

impl Pictures for Held {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        Ok(self.delay.take().map(|delay| Shot { changed: self.picture.whole(), delay }))
    }

    fn canvas(&self) -> &Picture {
        &self.picture
    }
}
