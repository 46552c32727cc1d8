//! What the engine says: a report with its warnings, or an error.

mod advice;
mod difference;
pub(crate) mod error;
mod fault;
mod part;
mod reason;
mod remedy;
mod spelling;
mod summary;
mod warnings;

use std::time::Duration;

pub use advice::Explain;
pub use difference::Difference;
pub use error::{Error, Refusal, Result};
pub use fault::RequestFault;
use imgpack_lossy::Reached;
use imgpack_tiff::{Content, Kept};
pub use part::Part;
pub use reason::Reason;
pub use remedy::Remedy;
pub use spelling::Spelling;
pub use summary::Summary;
pub use warnings::Warning;
pub(crate) use warnings::Warnings;

use crate::Format;

/// The result of optimising, converting or encoding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The format of the output.
    pub format: Format,
    /// Whether the output is a new file.
    pub status: Status,
    /// The size of all inputs.
    pub bytes_in: u64,
    /// The size of the output. For an unchanged file that is `bytes_in`.
    pub bytes_out: u64,
    /// How many pages or frames went into the output. An optimisation does not count them, and says 0.
    pub pictures: usize,
    /// What the user should know besides.
    pub warnings: Vec<Warning>,
    /// GIF: the frame at which rebuilding was given up, and why. Frames were still made smaller in their places.
    pub frames_kept: Option<(usize, imgpack_gif::Dispute)>,
    /// What was left out on request, in bytes.
    pub stripped: Vec<(Content, u64)>,
    /// TIFF: what stayed of the metadata that was to go, because the picture needs it.
    pub kept: Vec<Kept>,
    /// TIFF: roughly how many more bytes [`Readers::Modern`](imgpack_core::Readers::Modern) would save than the default.
    pub modern_saving: u64,
    /// GIF: what the output keeps of the pictures, if it is lossy. Of several files, the one that keeps least.
    pub reached: Option<Reached>,
    /// GIF: the score of its colours alone, which leaves out what partial alpha has lost.
    pub(crate) colour_score: Option<imgpack_lossy::Score>,
    /// Whether the result has an encoding that was ordered, and is wanted whatever it saves.
    pub(crate) was_ordered: bool,
    /// GIF: why it is not lossy, if loss was asked for.
    pub spared: Option<imgpack_lossy::Reason>,
    /// The size, frame rate and quality of a GIF or an APNG, if any of them was not asked for.
    pub chosen: Option<Chosen>,
}

impl Report {
    /// The report of a file that keeps its size, with nothing more to say.
    pub fn new(format: Format, status: Status, bytes: u64) -> Self {
        Self {
            format,
            status,
            bytes_in: bytes,
            bytes_out: bytes,
            pictures: 0,
            warnings: Vec::new(),
            frames_kept: None,
            stripped: Vec::new(),
            kept: Vec::new(),
            modern_saving: 0,
            reached: None,
            colour_score: None,
            was_ordered: false,
            spared: None,
            chosen: None,
        }
    }

    /// Adds the report of one more file that was made from the same inputs.
    pub fn add(&mut self, other: Self) {
        self.bytes_out += other.bytes_out;
        self.pictures += other.pictures;
        let both = self.reached.into_iter().chain(other.reached);
        self.reached = both.min_by(|a, b| a.score.mean().total_cmp(&b.score.mean()));
        self.warnings.extend(other.warnings);
        self.kept.extend(other.kept);
        self.kept.sort_unstable();
        self.kept.dedup();
    }
}

/// Whether a file was rewritten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// The output is a new file, read back and checked.
    Optimized,
    /// The output, if there is one, is a copy of the input.
    Unchanged(Reason),
}

/// What was chosen for a GIF or an APNG.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chosen {
    /// The width in pixels.
    pub width: u32,
    /// The height in pixels.
    pub height: u32,
    /// The time that most frames show for. `None` for a still.
    pub delay: Option<Duration>,
    /// The quality that was aimed at. `None` if it is the best that fits, or nothing is lost.
    pub quality: Option<u8>,
    /// Whether pictures of different sizes were padded to one.
    pub is_padded: bool,
}

impl Chosen {
    /// Frames a second, to a tenth.
    pub fn frame_rate(self) -> Option<f64> {
        self.delay.map(|delay| (10.0 / delay.as_secs_f64()).round() / 10.0)
    }
}
