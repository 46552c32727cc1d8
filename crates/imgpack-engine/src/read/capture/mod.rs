//! Inputs that can be read only once: videos and pipes. Their frames are cached as they come.

mod concatenated;
mod format;
mod pipe;
mod planes;
mod request;
mod video;
mod y4m;

pub use concatenated::{Piped, capture_pipe};
pub use format::{ColourCodes, VideoFormat};
pub use request::Capture;
pub use video::{RawFrame, capture_video};
pub use y4m::{Y4mHeader, capture_y4m};
