//! Videos, which the user's own ffmpeg reads. ffprobe tells what a file holds, and ffmpeg gives its frames and their times.

mod clock;
mod command;
mod frames;
mod location;
mod probe;
mod program;
mod signature;
mod tail;

use frames::Decoder;
use imgpack_core::Monitor;
use imgpack_engine::{Capture, FrameCache, VideoFormat, capture_video};
pub(crate) use location::Location;
use probe::{Length, Track};
pub(crate) use signature::HEAD_BYTES;

use crate::{Error, FileType, Result, Warning};

/// What is known of a file before ffprobe sees it.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) name: &'a std::path::Path,
    pub(crate) location: &'a Location,
    /// The first bytes of the file, and how many it has.
    pub(crate) head: &'a [u8],
    pub(crate) len: u64,
}

/// A file that does not start as a video is left to ffprobe, which knows more kinds.
fn track_of(file: Candidate, monitor: Monitor) -> Result<Track> {
    match Track::of(file, monitor) {
        Err(Error::NoFfmpeg(..) | Error::Decode(_)) if FileType::of(file.head) != FileType::Video => {
            Err(Error::UnknownFormat(FileType::Unknown))
        }
        Err(Error::Decode(cause)) if signature::stated_bytes(file) > Some(file.len) => {
            Err(Error::Decode(format!("the video is cut off, and {cause}")))
        }
        track => track,
    }
}

/// What a video says of its frames.
pub(crate) fn format_of(file: Candidate, monitor: Monitor) -> Result<VideoFormat> {
    let track = track_of(file, monitor)?;
    // The file's own length may be that of its sound.
    let seconds = if let Length::OfTrack(seconds) = track.length { Some(seconds) } else { track.format.seconds };
    Ok(VideoFormat { seconds, ..track.format })
}

/// Caches what `capture` needs of a video.
pub(crate) fn capture(file: Candidate, capture: Capture, warnings: &mut Vec<Warning>) -> Result<FrameCache> {
    let track = track_of(file, capture.monitor)?;
    capture.monitor.limits.check_pixels(track.format.size)?;
    let format = track.format.with_samples_for(&capture);
    let format = if track.has_even_planes { format.with_part_for(&capture) } else { format };
    let format = format.with_size_for(&capture);
    let mut frames = Decoder::start(file.location, &track, format, capture)?;
    let cache = capture_video(format, &mut frames, capture)?;
    warnings.extend(frames.complaint().map(|damage| Warning::Salvaged(file.name.into(), damage)));
    warnings.extend(track.has_doubtful_matrix.then_some(Warning::UnstatedMatrix));
    Ok(cache)
}
