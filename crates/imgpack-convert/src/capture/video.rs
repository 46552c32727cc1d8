//! Recording a video: only the frames that will be shown are converted and edited.

use imgpack_core::{Area, FrameStream, FrameUpdate};

use super::Request;
use super::planes::{Converter, VideoFormat};
use crate::edit::timing::duration;
use crate::edit::{Geometry, scaled};
use crate::error::nothing_left;
use crate::picture::{Picture, Stream, admit};
use crate::recording::{Content, Recording};
use crate::{Error, Target};

/// What a GIF takes of a video, unless a frame rate or a size is asked for.
const USUAL_MOST_RATE: f64 = 25.0;
const USUAL_MOST_PIXELS: usize = 800 * 600;

/// Containers round times to this many seconds at worst.
const ROUNDING: f64 = 0.001;

/// A frame as it is decoded.
#[derive(Debug)]
pub struct RawFrame {
    /// Its planes.
    pub bytes: Vec<u8>,
    /// When it starts to show, in seconds from the start of the video.
    pub start: f64,
    /// When the next one does.
    pub end: f64,
}

/// Records what `request` needs of `frames`, and takes no more of them than that.
pub fn record_video(
    format: VideoFormat,
    frames: &mut (dyn Iterator<Item = Result<RawFrame, Error>> + Send),
    request: Request,
) -> Result<Recording, Error> {
    let limits = request.monitor.limits;
    admit(format.size, limits)?;
    let mut picker =
        Picker { frames, request, seconds: format.seconds, pace: Pace::of(&format, &request), passed: 0, reached: 0.0 };
    let first = picker.first()?;
    let mut stream: Stream = Box::new(Video { picker, waiting: Some(first), converter: Converter::new(format)? });
    if (format.pixel_aspect - 1.0).abs() > 0.005 {
        stream = scaled(stream, [format.pixel_aspect, 1.0], Geometry::default().resizing(), limits);
    }
    let mut geometry = Geometry::of(request.edits);
    geometry.most_pixels = (request.target == Some(Target::Gif)).then_some(USUAL_MOST_PIXELS);
    Recording::of(geometry.apply(stream, limits), Content::Video { is_trimmed: request.trims() }, request.monitor)
}

/// The times at which frames are taken, in the video's own seconds.
#[derive(Clone, Copy)]
struct Pace {
    step: f64,
    /// A frame that starts this much after a step is taken to start on it.
    slack: f64,
    /// Whether frames then start on the steps, and not at their own times.
    snaps: bool,
}

impl Pace {
    fn of(format: &VideoFormat, request: &Request) -> Option<Self> {
        let speed = request.edits.speed.unwrap_or(1.0);
        let period = format.frame_rate.map(|rate| 1.0 / rate);
        let step = match request.edits.frame_rate {
            _ if !request.goes_by_time() => return None,
            Some(rate) => speed / rate,
            None if request.target != Some(Target::Gif) => return None,
            None => {
                // Every second or third frame is taken, since dropping one in six would make motion stutter.
                let least = speed / USUAL_MOST_RATE;
                period.filter(|&period| period < least).map_or(least, |period| period * (least / period - 0.01).ceil())
            }
        };
        let snaps = request.edits.frame_rate.is_some() && period.is_some_and(|period| period < 0.99 * step);
        Some(Self { step, slack: 0.45 * period.unwrap_or(step).min(step), snaps })
    }
}

/// A frame that is to be shown.
struct Picked {
    /// `None` for one that only holds a place, because no list of pages names it.
    bytes: Option<Vec<u8>>,
    /// From the start of what is taken.
    start: f64,
}

struct Picker<'a> {
    frames: &'a mut (dyn Iterator<Item = Result<RawFrame, Error>> + Send),
    request: Request<'a>,
    seconds: Option<f64>,
    pace: Option<Pace>,
    /// How many frames have been looked at, and the time at which they end.
    passed: usize,
    reached: f64,
}

impl Picker<'_> {
    fn first(&mut self) -> Result<Picked, Error> {
        let pace = self.pace.take();
        let first = self.next()?;
        self.pace = pace;
        let first = first.ok_or_else(|| {
            if self.passed == 0 { Error::Decode("it holds no frame".into()) } else { nothing_left(self.reached) }
        })?;
        Ok(Picked { start: 0.0, ..first })
    }

    /// How long what is taken has lasted so far.
    fn elapsed(&self) -> f64 {
        self.reached.min(self.request.end().as_secs_f64()) - self.request.start().as_secs_f64()
    }

    fn next(&mut self) -> Result<Option<Picked>, Error> {
        let [from, to] = [self.request.start(), self.request.end()].map(|time| time.as_secs_f64());
        while self.reached < to - ROUNDING && !self.request.is_past(self.passed) {
            self.request.monitor.check()?;
            let Some(frame) = self.frames.next().transpose()? else { break };
            let before = self.elapsed().max(0.0);
            self.reached = self.reached.max(frame.end);
            let bytes = self.request.wants(self.passed).then_some(frame.bytes);
            self.passed += 1;
            let (start, end) = ((frame.start - from).max(before), self.elapsed());
            if let Some(seconds) = self.seconds.filter(|_| end > before) {
                self.request.monitor.advance((end - before) / (seconds.min(to) - from).max(end));
            }
            if from > 0.0 && end <= ROUNDING {
                continue;
            }
            let Some(pace) = self.pace else { return Ok(Some(Picked { bytes, start })) };
            // The first step has its frame already.
            let step = ((start - pace.slack) / pace.step).ceil().max(1.0) * pace.step;
            if step < end - pace.slack {
                return Ok(Some(Picked { bytes, start: if pace.snaps { step } else { start } }));
            }
        }
        Ok(None)
    }
}

struct Video<'a> {
    picker: Picker<'a>,
    /// The next frame. Its delay is known once the one after it has been picked.
    waiting: Option<Picked>,
    converter: Converter,
}

impl FrameStream for Video<'_> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let Some(frame) = self.waiting.take() else { return Ok(None) };
        self.waiting = self.picker.next()?;
        let end = self.waiting.as_ref().map_or(self.picker.elapsed(), |next| next.start);
        let delay = duration((end - frame.start).max(0.0));
        let Some(bytes) = frame.bytes else { return Ok(Some(FrameUpdate { changed: Area::default(), delay })) };
        self.converter.draw(&bytes)?;
        Ok(Some(FrameUpdate { changed: self.converter.picture.whole(), delay }))
    }

    fn canvas(&self) -> &Picture {
        &self.converter.picture
    }
}
