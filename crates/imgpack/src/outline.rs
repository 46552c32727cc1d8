//! The size and the length of anything that can be converted.

use imgpack_core::{Area, Monitor, Source};
use imgpack_engine::io::{Sequential, read_part};
use imgpack_engine::{Request, Y4mHeader};
use serde::{Serialize, Serializer};

use crate::convert::folder::Listing;
use crate::convert::inputs::Inputs;
use crate::video::{self, Candidate, Location};
use crate::{FileType, Input, Result};

/// What a video, a folder, or a picture other than a GIF or TIFF holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outline {
    /// What it is.
    #[serde(rename = "format", serialize_with = "as_name")]
    pub file_type: FileType,
    /// Its size.
    pub bytes: u64,
    /// The width of its first picture, as that is shown.
    pub width: usize,
    /// The height of that picture.
    pub height: usize,
    /// How many pictures it has. For a video, that follows from its length and its rate.
    pub frames: Option<usize>,
    /// Its mean number of frames a second.
    pub fps: Option<f64>,
    /// How long it plays.
    pub seconds: Option<f64>,
}

fn as_name<S: Serializer>(file_type: &FileType, serializer: S) -> Result<S::Ok, S::Error> {
    file_type.name().map(str::to_ascii_lowercase).serialize(serializer)
}

impl Outline {
    /// Of `input`, whose bytes `source` holds.
    pub(crate) fn of_file(input: Input, source: &dyn Source, monitor: Monitor) -> Result<Self> {
        let head = read_part(source, 0, video::HEAD_BYTES as u64)?;
        let file_type = FileType::of(&head);
        if !matches!(file_type, FileType::Video | FileType::Unknown) {
            return Self::of_pictures(
                &[Input::Bytes { name: input.name(), bytes: source, is_private: false }],
                file_type,
                monitor,
            );
        }
        let bytes = source.size().map_err(crate::Error::read)?;
        let format = if let Some(header) = Y4mHeader::of(&head) {
            header.format(Some(bytes))?
        } else {
            let is_file = input.path().is_some_and(std::path::Path::is_file);
            let location =
                if is_file { Location::of_file(input)? } else { Location::of_stream(&mut Sequential::new(source)?)? };
            video::format_of(Candidate { name: input.name(), location: &location, head: &head, len: bytes }, monitor)?
        };
        let Area { width, height, .. } = format.shown_size();
        let frames = format.seconds.zip(format.frame_rate).map(|(seconds, rate)| (seconds * rate).round() as usize);
        Ok(Self {
            file_type: FileType::Video,
            bytes,
            width,
            height,
            frames,
            fps: format.frame_rate,
            seconds: format.seconds,
        })
    }

    pub(crate) fn of_folder(folder: Input, monitor: Monitor) -> Result<Self> {
        Self::of_pictures(&Listing::of(&[folder])?.inputs(), FileType::Folder, monitor)
    }

    fn of_pictures(inputs: &[Input], file_type: FileType, monitor: Monitor) -> Result<Self> {
        let request = Request::default();
        let inputs = Inputs::open(inputs, None, &request, &|| Ok(()), monitor)?;
        let converter = inputs.converter(&request, monitor)?;
        let Area { width, height, .. } = converter.size(monitor)?;
        let frames = converter.picture_count();
        let seconds = converter.running_time().map(|time| time.as_secs_f64());
        let fps = seconds.filter(|&seconds| seconds > 0.0).map(|seconds| frames as f64 / seconds);
        Ok(Self { file_type, bytes: converter.bytes_in(), width, height, frames: Some(frames), fps, seconds })
    }
}
