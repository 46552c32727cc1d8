//! Videos, which the user's own ffmpeg decodes.

mod container;
mod ffmpeg;
mod location;
mod log;

pub(crate) use container::Container;
pub(crate) use ffmpeg::record;
pub(crate) use location::Location;
