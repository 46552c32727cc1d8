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
use imgpack_engine::{Capture, FrameCache, capture_video};
pub(crate) use location::Location;
use probe::Track;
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

/// Caches what `capture` needs of a video. A file that does not start as one is left to ffprobe, which knows more kinds.
pub(crate) fn capture(file: Candidate, capture: Capture, warnings: &mut Vec<Warning>) -> Result<FrameCache> {
    let track = match Track::of(file, capture.monitor) {
        Err(Error::NoFfmpeg(..) | Error::Decode(_)) if FileType::of(file.head) != FileType::Video => {
            return Err(Error::UnknownFormat(FileType::Unknown));
        }
        Err(Error::Decode(cause)) if signature::stated_bytes(file) > Some(file.len) => {
            return Err(Error::Decode(format!("the video is cut off, and {cause}")));
        }
        track => track?,
    };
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
