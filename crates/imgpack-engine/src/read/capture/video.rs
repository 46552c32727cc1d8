//! Caching a video: only the frames that will be shown are converted and edited.

use std::collections::VecDeque;

use imgpack_core::{Area, FrameUpdate};

use super::{Capture, VideoFormat};
use crate::edit::pace::{Pace, Pacer, Timed};
use crate::edit::timing::duration;
use crate::edit::{Geometry, scaled};
use crate::picture::{Layout, Origin, Picture, admit};
use crate::read::cache::{Content, FrameCache};
use crate::read::from_fn;
use crate::report::error::nothing_left;
use crate::{Error, Result};

/// The frames a second that a GIF takes of a video at most, unless a rate is asked for.
const USUAL_MOST_RATE: f64 = 25.0;

/// Browsers play no more frames a second.
const MOST_RATE: f64 = 50.0;

/// Containers round times to this many seconds at worst.
const ROUNDING: f64 = 0.001;

/// A frame as it is decoded.
#[derive(Debug)]
pub struct RawFrame {
    /// Its pixels, row by row. Samples of 16 bits have their low byte first.
    pub bytes: Vec<u8>,
    /// When it starts to show, in seconds from the start of the video.
    pub start: f64,
    /// When the next frame starts to show.
    pub end: f64,
}

type RawFrames<'a> = &'a mut (dyn Iterator<Item = Result<RawFrame>> + Send);

/// Makes pixels of a frame's bytes.
type Unpack<'a> = &'a (dyn Fn(Vec<u8>) -> Vec<u8> + Sync);

/// Caches what `capture` needs of `frames`, and takes no more of them than that.
pub fn capture_video(format: VideoFormat, frames: RawFrames, capture: Capture) -> Result<FrameCache> {
    capture_packed(format, frames, &|bytes| bytes, capture)
}

/// Like [`capture_video`], for frames whose bytes become pixels only through `unpack`.
pub(super) fn capture_packed(
    format: VideoFormat,
    frames: RawFrames,
    unpack: Unpack,
    capture: Capture,
) -> Result<FrameCache> {
    let limits = capture.monitor.limits;
    admit(format.size, limits)?;
    let mut picker = Picker::new(frames, capture, format.seconds);
    let layout = Layout { bits: if format.is_deep && capture.keeps_depth() { 16 } else { 8 }, ..format.layout() };
    let conversion = format.conversion();
    let convert_next = move |canvas: &mut Picture| {
        let Some(Timed { frame, start, end }) = picker.next()? else { return Ok(None) };
        let delay = duration((end - start).max(0.0));
        let Some(bytes) = frame else { return Ok(Some(FrameUpdate { changed: Area::default(), delay })) };
        let mut picture = Picture::of(format.size.width, format.size.height, format.layout(), unpack(bytes));
        if let Some(conversion) = &conversion {
            picture = conversion.converted(&picture, layout);
        }
        *canvas = Picture { origin: Origin::Composited, metadata: canvas.metadata.clone(), ..picture };
        Ok(Some(FrameUpdate { changed: canvas.whole(), delay }))
    };
    let video = from_fn(Picture::default(), |canvas| canvas, convert_next);
    let stream = scaled(video, format.stretch(), Geometry::default().resizing(), limits);
    let content = Content::Video { is_trimmed: capture.trims() };
    capture.cache(stream, content, format.edits_left(&capture))
}

/// A frame that is to be shown. It has no bytes if it only holds a place, because no list of pages names it.
type Picked = Timed<Option<Vec<u8>>>;

struct Picker<'a> {
    frames: RawFrames<'a>,
    capture: Capture<'a>,
    /// The stated length, which serves only to show progress.
    seconds: Option<f64>,
    /// `None` if every frame stays.
    pacer: Option<Pacer<Option<Vec<u8>>>>,
    ready: VecDeque<Picked>,
    /// How many frames have been looked at, and the time at which they end.
    passed: usize,
    reached: f64,
    has_frames: bool,
    is_finished: bool,
}

impl<'a> Picker<'a> {
    fn new(frames: RawFrames<'a>, capture: Capture<'a>, seconds: Option<f64>) -> Self {
        let speed = capture.request.edits.speed.unwrap_or(1.0);
        // Under a size limit, the search decides which frames there is room for.
        let most_rate = if capture.request.options.loss.max_size.is_some() { MOST_RATE } else { USUAL_MOST_RATE };
        let pacer = match capture.request.edits.frame_rate {
            _ if !capture.goes_by_time() => None,
            Some(rate) => Some(Pacer::new(Pace::Steps, speed / rate)),
            None => capture.is_for_one_gif().then(|| Pacer::new(Pace::Stride, speed / most_rate)),
        };
        let ready = VecDeque::new();
        Self { frames, capture, seconds, pacer, ready, passed: 0, reached: 0.0, has_frames: false, is_finished: false }
    }

    fn next(&mut self) -> Result<Option<Picked>> {
        while self.ready.is_empty() && !self.is_finished {
            match (self.next_in_range()?, &mut self.pacer) {
                (Some(frame), Some(pacer)) => self.ready.extend(pacer.push(frame)),
                (Some(frame), None) => self.ready.push_back(frame),
                (None, _) if self.passed == 0 => return Err(Error::Decode("it holds no frame".into())),
                (None, _) if !self.has_frames => return Err(nothing_left(self.reached)),
                (None, pacer) => {
                    self.ready
                        .extend(pacer.iter_mut().flat_map(|pacer| pacer.finish(self.capture.request.purpose.into())));
                    self.is_finished = true;
                }
            }
        }
        Ok(self.ready.pop_front())
    }

    /// The next frame that shows between the start and the end that are asked for, with its times cut to those.
    fn next_in_range(&mut self) -> Result<Option<Picked>> {
        let [from, to] = [self.capture.start(), self.capture.end()].map(|time| time.as_secs_f64());
        while (self.reached < to - ROUNDING || !self.has_frames) && !self.capture.is_past(self.passed) {
            self.capture.monitor.check()?;
            let Some(frame) = self.frames.next().transpose()? else { break };
            let bytes = self.capture.wants(self.passed).then_some(frame.bytes);
            self.passed += 1;
            self.reached = frame.end;
            if from > 0.0 && frame.end <= from + ROUNDING {
                continue;
            }
            // A track that starts after the end shows its first frame until then.
            let start = if frame.start < to { frame.start.max(from) } else { from };
            let end = frame.end.min(to).max(start);
            if let Some(seconds) = self.seconds.filter(|_| end > start) {
                self.capture.monitor.advance((end - start) / (seconds.min(to).max(end) - from));
            }
            self.has_frames = true;
            return Ok(Some(Timed { frame: bytes, start, end }));
        }
        Ok(None)
    }
}
