//! Videos, which the user's own ffmpeg reads. ffprobe tells what a file holds, and ffmpeg gives its frames and their times.

mod clock;
mod command;
mod frames;
mod location;
mod probe;
mod program;
mod signature;
mod tail;

use imgpack_convert::{Recording, Request, record_video};

use crate::Error;
use crate::error::Explain;
use frames::Frames;
pub(crate) use location::Location;
use probe::Track;
pub(crate) use signature::{HEAD_BYTES, is_video};

/// A video, and what ffmpeg found wrong with it.
pub(crate) struct Recorded {
    pub(crate) recording: Recording,
    pub(crate) damage: Option<String>,
    /// Whether players may show other colours, since it states no matrix.
    pub(crate) has_doubtful_matrix: bool,
}

/// What is known of a file before ffprobe sees it.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub(crate) location: &'a Location,
    /// Its first bytes, and how many it has.
    pub(crate) head: &'a [u8],
    pub(crate) len: u64,
}

/// Records what `request` needs of a video. `None` if the file does not start as one, and ffprobe finds none in it.
pub(crate) fn record(file: Candidate, request: Request, explain: Explain) -> Result<Option<Recorded>, Error> {
    let track = match Track::of(file, request.monitor) {
        Err(Error::NoFfmpeg(..) | Error::Decode(_)) if !is_video(file.head) => return Ok(None),
        Err(Error::Decode(cause)) if signature::stated_bytes(file) > Some(file.len) => {
            return Err(Error::Decode(format!("the video is cut off, and {cause}")));
        }
        track => track?,
    };
    request.monitor.limits.check_pixels(track.format.size).map_err(|excess| explain(excess.into()))?;
    let format = track.format.with_samples_for(&request);
    let format = if track.has_even_planes { format.with_part_for(&request) } else { format };
    let format = format.with_size_for(&request);
    let mut frames = Frames::start(file.location, &track, format, request)?;
    let recording = record_video(format, &mut frames, request);
    let damage = frames.finish()?;
    Ok(Some(Recorded {
        recording: recording.map_err(explain)?,
        damage,
        has_doubtful_matrix: track.has_doubtful_matrix,
    }))
}
