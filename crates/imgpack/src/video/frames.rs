//! The frames that ffmpeg writes, each with the times at which it starts and ends. Times are in seconds.

use std::io::{BufRead, Read};

use imgpack_convert::Error as Cause;
use imgpack_convert::shared::{RawFrame, Request, VideoFormat};
use imgpack_core::Monitor;

use super::Location;
use super::command::{TICKS_PER_SECOND, decoding};
use super::probe::{Container, Length, Track};
use super::program::Running;
use super::tail::Tail;
use crate::Error;

/// A seek aims this much too early, since the frames around a key frame may depend on earlier ones.
const LEAD: f64 = 1.0;

/// A video that ends this much before its stated length is cut off.
const EARLY: f64 = 0.25;

/// Times that differ by less may be the same one, rounded in two ways.
const ROUNDING: f64 = 0.005;

/// How long the one frame of a video shows, if nothing says.
const USUAL_PERIOD: f64 = 0.04;

/// ffmpeg puts a frame whose time does not advance a tick after the one before.
const STANDSTILL: f64 = 1.5 / TICKS_PER_SECOND as f64;

/// The lines about frames are far shorter.
const LONGEST_LINE: u64 = 4096;

/// A frame as ffmpeg lists it.
struct Listed {
    bytes: Vec<u8>,
    start: f64,
    /// Version 5.1 takes this from the stated rate.
    length: f64,
}

impl Listed {
    /// `None` unless the next one is whole, and has `len` bytes.
    fn read(output: &mut impl BufRead, len: usize) -> Option<Self> {
        let mut line = String::from("#");
        while line.starts_with('#') {
            line.clear();
            output.by_ref().take(LONGEST_LINE).read_line(&mut line).ok()?;
        }
        let numbers: Vec<f64> = line.split(',').map_while(|field| field.trim().parse().ok()).collect();
        let &[_stream, _decoded, shown, length, listed_len] = numbers.first_chunk()?;
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(len).ok()?;
        let read = output.take(len as u64).read_to_end(&mut bytes).ok()?;
        let [start, length] = [shown, length].map(|ticks| ticks / f64::from(TICKS_PER_SECOND));
        (read == len && listed_len == len as f64).then_some(Self { bytes, start, length })
    }
}

pub(super) struct Frames<'a> {
    ffmpeg: Running<'a, Listed>,
    location: &'a Location,
    track: &'a Track,
    /// What is added to the times that ffmpeg lists.
    offset: f64,
    /// The frames before this time are decoded only for the sake of later ones.
    wanted_from: f64,
    /// The frame that waits for its end, which is the start of the next.
    waiting: Option<Listed>,
    /// The least time from one frame to the next so far.
    period: Option<f64>,
    /// Whether alpha may be a byte that is not used, as in most AVIs of 32 bits. That holds until some alpha is not 0.
    is_alpha_unused: bool,
    failure: Option<Error>,
    monitor: Monitor<'a>,
}

impl<'a> Frames<'a> {
    pub(super) fn start(
        location: &'a Location,
        track: &'a Track,
        format: VideoFormat,
        request: Request<'a>,
    ) -> Result<Self, Error> {
        let wanted_from = request.start().as_secs_f64();
        let seek = if track.container.has_index() { (wanted_from - LEAD).max(0.0) } else { 0.0 };
        let command = decoding(location, track, format, request.edits, seek)?;
        let len = format.frame_bytes();
        let mut frames = Self {
            ffmpeg: Running::start(command, move |output| Listed::read(output, len), request.monitor)?,
            location,
            track,
            offset: seek,
            wanted_from,
            waiting: None,
            period: None,
            is_alpha_unused: track.container == Container::Avi && format.has_alpha && !format.is_deep,
            failure: None,
            monitor: request.monitor,
        };
        let Some(first) = frames.ffmpeg.next()? else {
            frames.ffmpeg.wait()?;
            let reason = frames.ffmpeg.complaint().map(|reason| format!(": {reason}")).unwrap_or_default();
            return Err(Error::Decode(format!("ffmpeg finds no frame in it{reason}")));
        };
        if track.is_alone && !track.container.has_index() {
            // An AVI has no times, so a decoder's delay would pass for a late start.
            frames.offset = -first.start;
        }
        frames.waiting = Some(Listed { start: first.start + frames.offset, ..first });
        Ok(frames)
    }

    /// What ffmpeg found wrong with the frames that were taken, unless it failed.
    pub(super) fn finish(self) -> Result<Option<String>, Error> {
        self.failure.map_or(Ok(self.ffmpeg.complaint()), Err)
    }

    fn next_frame(&mut self) -> Result<Option<RawFrame>, Error> {
        let Some(Listed { mut bytes, start, length }) = self.waiting.take() else { return Ok(None) };
        let end = match self.ffmpeg.next()? {
            Some(next) => {
                let end = self.end_before(start, length, next.start + self.offset);
                self.waiting = Some(Listed { start: end, ..next });
                end
            }
            None => self.last_end(start, length)?,
        };
        if end <= self.wanted_from && self.waiting.is_some() {
            // A decoder may miss what came before the seek.
            self.ffmpeg.forget_complaint();
        }
        self.is_alpha_unused &= bytes.iter().skip(3).step_by(4).all(|&alpha| alpha == 0);
        if self.is_alpha_unused {
            bytes.iter_mut().skip(3).step_by(4).for_each(|alpha| *alpha = u8::MAX);
        }
        Ok(Some(RawFrame { bytes, start, end }))
    }

    /// A frame that is followed by one with the same time, or an earlier one, still shows for a period.
    fn end_before(&mut self, start: f64, length: f64, next_start: f64) -> f64 {
        let gap = next_start - start;
        if gap <= STANDSTILL {
            return start + self.period.unwrap_or(if length > 0.0 { length } else { USUAL_PERIOD });
        }
        self.period = Some(self.period.map_or(gap, |period| period.min(gap)));
        next_start
    }

    /// Waits for ffmpeg to end, and fails if the video is cut off.
    fn last_end(&mut self, start: f64, listed_length: f64) -> Result<f64, Error> {
        self.ffmpeg.wait()?;
        // A file that has no length for each frame gives that of its stated rate, which may be too high.
        let end_after = |length: f64| {
            let length = length.max(self.period.unwrap_or(0.0));
            start + if length > 0.0 { length } else { USUAL_PERIOD }
        };
        let listed_end = end_after(listed_length);
        let stated = match self.track.length {
            Length::OfTrack(stated) | Length::OfFile(stated) => stated,
            Length::MissingBytes(len, stated) => return Err(self.cut_off(start, format!("{len} of {stated} bytes"))),
            Length::Unstated => return Ok(listed_end),
        };
        if (stated - listed_end).abs() <= ROUNDING {
            return Ok(listed_end);
        }
        let tail = Tail::of(self.location, self.track, start, self.monitor)?;
        let end = tail.last_length.map_or(listed_end, end_after);
        let reached = if matches!(self.track.length, Length::OfFile(_)) { end.max(tail.end) } else { end };
        // These may state more than their frames take. An MP4 has all its bytes by now, and ffmpeg notices if Matroska lacks some.
        let container = self.track.container;
        let is_whole =
            container == Container::Mov || container == Container::Matroska && self.ffmpeg.complaint().is_none();
        if reached < stated - EARLY && !is_whole {
            return Err(self.cut_off(start, format!("{reached:.2} of {stated:.2} s")));
        }
        Ok(end)
    }

    fn cut_off(&self, last_start: f64, after: String) -> Error {
        let reason = self.ffmpeg.complaint().map(|reason| format!(" (ffmpeg says: {reason})")).unwrap_or_default();
        let end = (100.0 * last_start).floor() / 100.0;
        let way_out =
            if end > self.wanted_from { format!("; an end of {end} s takes what is there") } else { String::new() };
        Error::Decode(format!("the video is cut off after {after}{reason}{way_out}"))
    }
}

impl Iterator for Frames<'_> {
    type Item = Result<RawFrame, Cause>;

    /// The cause of a failure is kept for [`finish`](Self::finish).
    fn next(&mut self) -> Option<Self::Item> {
        let frame = self.next_frame().map_err(|error| Cause::Decode(self.failure.insert(error).to_string()));
        frame.transpose()
    }
}
