//! Videos, which the user's own ffmpeg decodes.

mod container;
mod ffmpeg;
mod log;

pub(crate) use container::Container;
pub(crate) use ffmpeg::{Location, record};
