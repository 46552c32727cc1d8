//! Inputs that can be read only once: videos and pipes. Their frames are edited as they come, and recorded.

mod concatenated;
mod format;
mod pipe;
mod planes;
mod request;
mod video;
mod y4m;

pub use concatenated::{Piped, record_pipe};
pub use format::{ColourCodes, VideoFormat};
pub use request::Request;
pub use video::{RawFrame, record_video};
pub use y4m::{Y4M_SIGNATURE, Y4mHeader, record_y4m};
