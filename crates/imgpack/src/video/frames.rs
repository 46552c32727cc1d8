//! The frames that ffmpeg writes, each with the times at which it starts and ends. Times are in seconds.

use std::collections::VecDeque;
use std::io::{BufRead, Read};

use imgpack_core::Monitor;
use imgpack_engine::{Capture, RawFrame, VideoFormat};

use super::Location;
use super::clock::Clock;
use super::command::{TICKS_PER_SECOND, decoding};
use super::probe::{Container, Length, Track};
use super::program::Running;
use super::tail::Tail;
use crate::{Error, Result};

/// A seek aims this much too early, since the frames around a key frame may depend on earlier ones.
const LEAD: f64 = 1.0;

/// A video that ends this much before its stated length is cut off.
const EARLY: f64 = 0.25;

/// Times that differ by less may be the same one, rounded in two ways.
const ROUNDING: f64 = 0.005;

/// The most bytes that are read as one line of ffmpeg's listing. Real lines are far shorter.
const LONGEST_LINE: u64 = 4096;

/// A frame as ffmpeg lists it.
struct Listed {
    bytes: Vec<u8>,
    stamp: f64,
    /// How long the frame shows. ffmpeg 5.1 takes this from the stated frame rate.
    length: f64,
}

impl Listed {
    /// Reads the next frame. `None` unless it is whole, and has `len` bytes.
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
        let [stamp, length] = [shown, length].map(|ticks| ticks / f64::from(TICKS_PER_SECOND));
        (read == len && listed_len == len as f64).then_some(Self { bytes, stamp, length })
    }
}

pub(super) struct Decoder<'a> {
    ffmpeg: Running<'a, Listed>,
    location: &'a Location,
    track: &'a Track,
    clock: Clock,
    /// The frames before this time are decoded only for the sake of later ones.
    wanted_from: f64,
    /// The next frame, and those after it that tell when it ends.
    waiting: VecDeque<Listed>,
    /// The listed length of the frame before the `waiting` ones.
    earlier_length: f64,
    /// The source's bits of alpha, if ffmpeg widens them to 16 by shifting and not by scaling.
    shifted_alpha_bits: Option<u32>,
    /// Whether alpha may be a byte that is not used, as in most AVIs of 32 bits. That holds until some alpha is not 0.
    is_alpha_unused: bool,
    monitor: Monitor<'a>,
}

impl<'a> Decoder<'a> {
    pub(super) fn start(
        location: &'a Location,
        track: &'a Track,
        format: VideoFormat,
        capture: Capture<'a>,
    ) -> Result<Self> {
        let wanted_from = capture.start().as_secs_f64();
        let seek = if track.container.has_index() { (wanted_from - LEAD).max(0.0) } else { 0.0 };
        let command = decoding(location, track, format, &capture.request.edits, seek)?;
        let len = format.frame_bytes();
        let mut ffmpeg = Running::start(command, move |output| Listed::read(output, len), capture.monitor)?;
        let Some(first) = ffmpeg.next()? else {
            ffmpeg.wait()?;
            let reason = ffmpeg.complaint().map(|reason| format!(": {reason}")).unwrap_or_default();
            return Err(Error::Decode(format!("ffmpeg finds no frame in it{reason}")));
        };
        // Where frames have no times of their own, a decoder's delay would pass for a late start.
        let starts_at_once = track.is_alone || matches!(track.container, Container::Avi | Container::Mxf);
        let offset = if starts_at_once && !track.container.has_index() { -first.stamp } else { seek };
        Ok(Self {
            ffmpeg,
            location,
            track,
            clock: Clock::new(first.stamp, offset),
            wanted_from,
            waiting: [first].into(),
            earlier_length: 0.0,
            shifted_alpha_bits: (format.has_alpha && format.is_deep && track.bits < 16).then_some(track.bits),
            is_alpha_unused: track.container == Container::Avi && format.has_alpha && !format.is_deep,
            monitor: capture.monitor,
        })
    }

    /// What ffmpeg found wrong with the frames that were taken.
    pub(super) fn complaint(&self) -> Option<String> {
        self.ffmpeg.complaint()
    }

    fn next_frame(&mut self) -> Result<Option<RawFrame>> {
        while self.waiting.len() < 3
            && let Some(more) = self.ffmpeg.next()?
        {
            self.waiting.push_back(more);
        }
        let Some(Listed { mut bytes, length, .. }) = self.waiting.pop_front() else { return Ok(None) };
        let start = self.clock.start;
        let end = match self.waiting.front() {
            Some(next) => {
                self.clock.advance(length, next.stamp, self.waiting.get(1).map(|after| after.stamp));
                self.clock.start
            }
            None => self.last_end(start, length)?,
        };
        self.earlier_length = length;
        if end <= self.wanted_from && !self.waiting.is_empty() {
            // A decoder may complain of missing frames from before the seek, which is no damage.
            self.ffmpeg.forget_complaint();
        }
        self.mend_alpha(&mut bytes);
        Ok(Some(RawFrame { bytes, start, end }))
    }

    fn mend_alpha(&mut self, pixels: &mut [u8]) {
        self.is_alpha_unused = self.is_alpha_unused && pixels.as_chunks().0.iter().all(|&[_, _, _, alpha]| alpha == 0);
        if self.is_alpha_unused {
            pixels.as_chunks_mut().0.iter_mut().for_each(|[_, _, _, alpha]| *alpha = u8::MAX);
        }
        if let Some(bits) = self.shifted_alpha_bits {
            for sample in pixels.as_chunks_mut().0.iter_mut().skip(3).step_by(4) {
                let alpha = u16::from_le_bytes(*sample);
                *sample = (alpha | alpha >> bits).to_le_bytes();
            }
        }
    }

    /// When the last frame ends. Waits for ffmpeg to exit, and fails if the video is cut off.
    fn last_end(&mut self, start: f64, listed_length: f64) -> Result<f64> {
        self.ffmpeg.wait()?;
        let listed_end = start + self.clock.last_length(listed_length);
        let stated = match self.track.length {
            Length::OfTrack(stated) | Length::OfFile(stated) => Some(stated),
            Length::Unstated => None,
        };
        // If the frames reach the stated length, it does not matter if the end of the sound is missing.
        let mut likely_ends = [listed_end].into_iter().chain(self.clock.least_gap().map(|gap| start + gap));
        if let Some(end) = likely_ends.find(|end| stated.is_some_and(|stated| (stated - end).abs() <= ROUNDING)) {
            return Ok(end);
        }
        if let Some([len, whole]) = self.track.shortfall {
            return Err(self.cut_off(start, format!("{len} of {whole} bytes")));
        }
        let Some(stated) = stated else { return Ok(listed_end) };
        let tail = Tail::of(self.location, self.track, start, self.monitor)?;
        let end = match tail.last_length {
            // Matroska gives a frame without a length of its own one period of the stated frame rate.
            Some(length) if length > 0.0 && (length - self.earlier_length).abs() > 0.001 => start + length,
            Some(length) => start + self.clock.last_length(length),
            None => listed_end,
        };
        let reached = if matches!(self.track.length, Length::OfFile(_)) { end.max(tail.end) } else { end };
        // MP4 and Matroska may overstate their length. An MP4's size is checked above; ffmpeg notices a cut Matroska.
        let container = self.track.container;
        let is_whole =
            container == Container::Mov || container == Container::Matroska && self.ffmpeg.complaint().is_none();
        if reached < stated - EARLY && !is_whole {
            return Err(self.cut_off(start, format!("{reached:.2} of {stated:.2} s")));
        }
        // An MP4's edit list may end before its last frame would.
        Ok(if container == Container::Mov && stated > start + ROUNDING { end.min(stated) } else { end })
    }

    fn cut_off(&self, last_start: f64, after: String) -> Error {
        let reason = self.ffmpeg.complaint().map(|reason| format!(" (ffmpeg says: {reason})")).unwrap_or_default();
        let end = (100.0 * last_start).floor() / 100.0;
        let way_out =
            if end > self.wanted_from { format!("; an end of {end} s takes what is there") } else { String::new() };
        Error::Decode(format!("the video is cut off after {after}{reason}{way_out}"))
    }
}

impl Iterator for Decoder<'_> {
    type Item = Result<RawFrame>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().transpose()
    }
}
