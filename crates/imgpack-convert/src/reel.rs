//! Playing a list of cues: the chosen pictures of several inputs, as one stream.

use std::sync::Arc;
use std::time::Duration;

use imgpack_stream::shared::most_sample_bytes;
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
    allowance: Allowance,
}

/// How much more of an input may be decoded, so that a small file cannot cost minutes.
pub(crate) struct Allowance(u64);

impl Allowance {
    pub(crate) fn of(source: &dyn Source) -> Result<Self, Error> {
        Ok(Self(most_sample_bytes(source.size().map_err(Error::Read)?)))
    }

    /// Counts `area` of `picture`, at no more than a byte a pixel.
    pub(crate) fn spend(&mut self, picture: &Picture, area: Area) -> Result<(), Error> {
        let bytes = area.pixels() as u64 * picture.layout.pixel_bits().min(8) as u64 / 8;
        let limit = "it decodes to more than the limit of a billion pixels and 4,096 for each of its bytes";
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| Error::Decode(format!("not supported: {limit}")))?;
        Ok(())
    }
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
        // It is started so for one picture, which has limits of its own.
        self.playing = Some(Playing { input, clip, passed: 0, allowance: Allowance(u64::MAX) });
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
                let clip = source::open(kind, source)?;
                self.playing.insert(Playing { input: cue.input, clip, passed: 0, allowance: Allowance::of(source)? })
            }
        };
        let mut changed = Area::default();
        for _ in playing.passed..cue.number {
            let skipped = playing.clip.skip()?;
            playing.allowance.spend(playing.clip.canvas(), skipped)?;
            changed = changed.union(skipped);
        }
        if playing.passed <= cue.number {
            let shot = playing.clip.advance()?.ok_or_else(error::changed)?;
            // One picture has limits of its own.
            if cue.number > 0 {
                playing.allowance.spend(playing.clip.canvas(), shot.changed)?;
            }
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
