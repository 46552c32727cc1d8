//! The last packets of a file. ffmpeg 5.1 does not tell the last frame's length, and no version tells when the sound ends.

use imgpack_core::Monitor;

use super::Location;
use super::probe::Track;
use super::program::{Program, output_of};
use crate::{Error, Result};

/// A packet that starts within so many seconds of a frame is that frame's.
const SAME_TIME: f64 = 0.0005;

#[derive(Default)]
pub(super) struct Tail {
    /// How long the last frame's packet says that it shows, if that is found. It is 0 if it does not say.
    pub(super) last_length: Option<f64>,
    /// When the longest track ends.
    pub(super) end: f64,
}

impl Tail {
    /// Reads the last packets for a `track` whose last frame starts at the second `last_start`.
    pub(super) fn of(location: &Location, track: &Track, last_start: f64, monitor: Monitor) -> Result<Self> {
        let mut command = Program::Ffprobe.reading(location, &[])?;
        if track.container.has_index() {
            command.args(["-read_intervals", &format!("{:.6}", (track.origin + last_start).max(0.0))]);
        }
        command.args(["-show_entries", "packet=stream_index,pts_time,duration_time", "-print_format", "csv=p=0"]);
        let listing = match output_of(command, monitor) {
            // ffprobe cannot seek in a file that has lost its index.
            Err(Error::Decode(_)) => return Ok(Self::default()),
            listing => listing?,
        };
        let mut tail = Self::default();
        for line in String::from_utf8_lossy(&listing).lines() {
            let mut fields = line.split(',').map(|field| field.parse::<f64>().ok());
            let (Some(Some(index)), Some(Some(timestamp)), Some(length)) =
                (fields.next(), fields.next(), fields.next())
            else {
                continue;
            };
            let start = timestamp - track.origin;
            tail.end = tail.end.max(start + length.unwrap_or(0.0));
            if index == track.index as f64 && (start - last_start).abs() < SAME_TIME {
                tail.last_length = length.or(Some(0.0));
            }
        }
        Ok(tail)
    }
}
