#![doc = include_str!("../README.md")]

/// The command line, for the binary and for the Python package. It is no part of the stable interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compare;
mod convert;
mod error;
mod fixity;
mod format;
mod gif_decoder;
mod gif_encoder;
mod identify;
#[cfg(feature = "image")]
mod image_crate;
mod info;
mod input;
mod job;
mod optimize;
mod options;
mod output;
mod page;
mod remedy;
mod report;
mod rewrite;
mod sidecars;
mod tiff_encoder;
mod verify;
mod video;

pub use compare::{Choice, Comparison, Measurement, Row, compare, compare_for};
pub use convert::{Chosen, Converted};
pub use error::{Difference, Error, Refusal};
pub use format::Format;
pub use gif_decoder::{Frame, GifDecoder};
pub use gif_encoder::GifEncoder;
pub use imgpack_convert::{Direction, Edits, Filter, Fit, Flip, Levels, PageList, Rotation};
pub use imgpack_core::{Area, Level, Readers, Shortage, Strip, TooManyPixels};
pub use imgpack_gif::{Frames, Plays};
pub use imgpack_lossy::{Loss, Reached, Score};
pub use imgpack_tiff::{BigTiff, Codec, Predictor, RowsPerStrip, Tiles};
pub use info::{Axis, Info, Picture, Resolution, info};
pub use job::Job;
pub use options::Options;
pub use output::{Destination, OutputFile, abandon_writes, is_temporary};
pub use page::{Page, Sample, Samples, read_tiff};
pub use remedy::Remedy;
pub use report::{Reason, Report, Status, Warning};
pub use tiff_encoder::TiffEncoder;
pub use verify::{Verdict, verify};
