//! Playing a list of cues: the chosen pictures of several inputs, as one stream.

use std::sync::Arc;
use std::time::Duration;

use imgpack_core::{Area, FrameStream, FrameUpdate, Limits, Monitor, Source, most_sample_bytes};

use crate::error::{self, Error, contained};
use crate::picture::{Picture, Stream};
use crate::recording::Recording;
use crate::source::tiff::{Channels, Document};
use crate::source::{self, Clip, Kind, Needs, Sidecars};

/// A picture to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cue {
    pub(crate) input: usize,
    /// Its number in that input.
    pub(crate) number: usize,
    pub(crate) delay: Duration,
}

#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    File { source: &'a dyn Source, kind: Kind, sidecars: Option<&'a Sidecars>, channels: Channels },
    Recording(&'a Recording),
}

impl<'a> Input<'a> {
    /// Its bytes, if it is a file of this kind.
    pub(crate) fn file_of(self, wanted: Kind) -> Option<&'a dyn Source> {
        match self {
            Self::File { source, kind, .. } if kind == wanted => Some(source),
            _ => None,
        }
    }

    /// It opened, if it is a TIFF.
    pub(crate) fn document(self) -> Result<Option<Arc<Document<'a>>>, Error> {
        let Self::File { source, kind: Kind::Tiff, sidecars, channels } = self else { return Ok(None) };
        Ok(Some(Arc::new(Document::open_with(source, sidecars, channels)?)))
    }

    fn open(self, needs: Needs, limits: Limits) -> Result<Box<dyn Clip + 'a>, Error> {
        if let Some(document) = self.document()? {
            return Ok(document.into_clip(needs, limits));
        }
        match self {
            Self::Recording(recording) => Ok(recording.play()),
            Self::File { source, kind, sidecars: None, .. } => source::open(kind, source, limits),
            Self::File { source, kind, sidecars: Some(sidecars), .. } => {
                let mut clip = source::open(kind, source, limits)?;
                let update = clip.advance()?.ok_or_else(error::changed)?;
                Ok(source::still(sidecars.describe(clip.canvas())?, update.delay))
            }
        }
    }

    fn allowance(self) -> Result<Allowance, Error> {
        if let Self::File { source, .. } = self { Allowance::of(source) } else { Ok(Allowance(u64::MAX)) }
    }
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

pub(crate) struct Playlist<'a> {
    inputs: &'a [Input<'a>],
    cues: std::vec::IntoIter<Cue>,
    playing: Option<Playing<'a>>,
    empty: Picture,
    needs: Needs,
    monitor: Monitor<'a>,
}

impl<'a> Playlist<'a> {
    pub(crate) fn new(inputs: &'a [Input<'a>], cues: &[Cue], needs: Needs, monitor: Monitor<'a>) -> Self {
        Self { inputs, needs, cues: Vec::from(cues).into_iter(), playing: None, empty: Picture::default(), monitor }
    }

    /// Spares it opening `input`, whose pictures `clip` has.
    pub(crate) fn start_with(&mut self, input: usize, clip: Box<dyn Clip + 'a>) {
        // It is started so for one picture, which has limits of its own.
        self.playing = Some(Playing { input, clip, passed: 0, allowance: Allowance(u64::MAX) });
    }

    /// Draws the cue's picture, and gives what changed.
    fn show(&mut self, cue: Cue) -> Result<Area, Error> {
        if let Some(playing) = self.playing.as_mut().filter(|playing| playing.input == cue.input)
            && let Some(changed) = playing.clip.seek(cue.number)
        {
            return changed;
        }
        // Going back means starting again, because frames are drawn over each other.
        let current =
            self.playing.take().filter(|playing| playing.input == cue.input && playing.passed <= cue.number + 1);
        let playing = match current {
            Some(playing) => self.playing.insert(playing),
            None => {
                let input = self.inputs[cue.input];
                let clip = input.open(self.needs, self.monitor.limits)?;
                let allowance = input.allowance()?;
                self.playing.insert(Playing { input: cue.input, clip, passed: 0, allowance })
            }
        };
        if let Some(changed) = playing.clip.seek(cue.number) {
            return changed;
        }
        let mut changed = Area::default();
        for _ in playing.passed..cue.number {
            self.monitor.check()?;
            let skipped = playing.clip.skip()?;
            playing.allowance.spend(playing.clip.canvas(), skipped)?;
            changed = changed.union(skipped);
        }
        if playing.passed <= cue.number {
            let update = playing.clip.advance()?.ok_or_else(error::changed)?;
            // One picture has limits of its own.
            if cue.number > 0 {
                playing.allowance.spend(playing.clip.canvas(), update.changed)?;
            }
            changed = changed.union(update.changed);
        }
        playing.passed = cue.number + 1;
        Ok(changed)
    }
}

impl FrameStream for Playlist<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let Some(cue) = self.cues.next() else { return Ok(None) };
        Ok(Some(FrameUpdate { changed: contained(|| self.show(cue))?, delay: cue.delay }))
    }

    fn canvas(&self) -> &Picture {
        self.playing.as_ref().map_or(&self.empty, |playing| playing.clip.canvas())
    }
}

/// The last stage of a stream: it names the input at fault, reports progress, and ends a job that is cancelled.
pub(crate) struct Watched<'a> {
    stream: Stream<'a>,
    cues: std::vec::IntoIter<Cue>,
    /// For one picture.
    monitor: Monitor<'a>,
}

impl<'a> Watched<'a> {
    /// `stream` shows `cues`.
    pub(crate) fn over(stream: Stream<'a>, cues: &[Cue], monitor: Monitor<'a>) -> Stream<'a> {
        Box::new(Self { stream, cues: Vec::from(cues).into_iter(), monitor: monitor.part(1.0 / cues.len() as f64) })
    }
}

impl FrameStream for Watched<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let Some(cue) = self.cues.next() else { return Ok(None) };
        self.monitor.check()?;
        let update = self.stream.advance().map_err(|error| error.of_input(cue.input))?;
        self.monitor.advance(1.0);
        Ok(update)
    }

    fn canvas(&self) -> &Picture {
        self.stream.canvas()
    }
}
