#![doc = include_str!("../README.md")]

/// The command line, for the binary and for the Python package. It is no part of the stable interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod compare;
mod convert;
mod gif_decoder;
mod gif_encoder;
#[cfg(feature = "image")]
mod image_crate;
mod input;
mod inspect;
mod job;
mod optimize;
mod outline;
mod output;
mod page;
mod sidecars;
mod tiff_encoder;
mod verdict;
mod video;

pub use compare::{Choice, Comparison, Measurement, Row, compare, compare_for};
pub use convert::Pattern;
pub use gif_decoder::{Frame, GifDecoder};
pub use gif_encoder::GifEncoder;
pub use imgpack_core::{Area, Level, Readers, Shortage, Source, Strip, TooManyPixels};
pub use imgpack_engine::{
    Align, Array, Axis, Chosen, Difference, Direction, Edits, Error, Explain, FileType, Filter, Fit, Flip, Format,
    Info, Levels, NewStack, Options, PageKey, PageList, Part, PictureInfo, PictureRole, Place, Reason, Refusal, Remedy,
    Report, RequestFault, Resolution, Result, Rotation, Saving, Settings, Spelling, StackDialect, Status, Summary,
    Warning,
};
pub use imgpack_gif::{Frames, Plays};
pub use imgpack_lossy::{Loss, Reached, Score};
pub use imgpack_tiff::{BigTiff, Codec, NewPage, Predictor, RowsPerStrip, Tiles};
pub use input::{AsInput, Input};
pub use inspect::{Description, info};
pub use job::Job;
pub use outline::Outline;
pub use output::{Destination, OutputFile, abandon_writes, format_named_by, is_temporary};
pub use page::{Page, Sample, Samples, read_tiff};
pub use tiff_encoder::TiffEncoder;
pub use verdict::{Verdict, verify};
