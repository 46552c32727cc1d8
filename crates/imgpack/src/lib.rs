#![doc = include_str!("../README.md")]

mod compare;
mod convert;
mod error;
mod format;
mod info;
mod input;
mod optimize;
mod options;
mod output;
mod report;
mod rewrite;
mod verify;

pub use compare::{Choice, Comparison, Measurement, Row, compare, compare_for};
pub use convert::{Conversion, Converted, Refusal, convert, convert_each, convert_with};
pub use error::Error;
pub use format::Format;
pub use imgpack_convert::{Area, Edits, PageList};
/// The GIF container: blocks, frames and the optimiser.
pub use imgpack_gif as gif;
pub use imgpack_gif::Frames;
/// The lossy GIF encoder.
pub use imgpack_lossy as lossy;
pub use imgpack_lossy::{Loss, Reached, Score};
pub use imgpack_stream::Shortage;
/// The TIFF container: directories, pages and the rewriter.
pub use imgpack_tiff as tiff;
pub use imgpack_tiff::{Codec, Level, Predictor, Progress, Readers, RowsPerStrip, Strip};
pub use info::{Info, Picture, info};
pub use optimize::{optimize, optimize_file, optimize_reader};
pub use options::Options;
pub use output::{Destination, abandon_writes, is_temporary};
pub use report::{Reason, Report, Status, Warning};
pub use verify::{Difference, Verdict, judge, verify, verify_files, verify_stripped};

/// What the command line shares with the library. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::output::PendingCopy;
}
