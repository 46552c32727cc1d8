#![doc = include_str!("../README.md")]

mod builder;
mod cloud;
mod coding;
mod cost;
mod create;
mod damage;
mod error;
mod extent;
mod fax;
mod format;
mod layout;
mod marker;
mod metadata;
mod optimize;
mod options;
mod plan;
mod portable;
mod predictor;
mod read;
mod readers;
mod report;

mod strip;
mod survey;
pub mod tag;
mod usage;
mod value;
mod verify;
mod write;

pub use builder::Builder;
pub use coding::{Codec, Coding, Predictor};
pub use create::{NewPage, create};
pub use damage::{Damage, Defect, Obstacle, Place};
pub use error::Error;
pub use extent::same_bytes;
pub use format::ByteOrder;
pub use imgpack_core::{Level, Readers, Sink, Source, Strip};
pub use optimize::optimize;
pub use options::{BigTiff, Options, RowsPerStrip, Tiles};
pub use read::{Page, Raster, Salvaged, SampleFormat, Tiff};
pub use readers::Hazard;
pub use report::{FileKind, Finding, Outcome, Reason, Report, Warning};

pub use strip::Kept;
pub use usage::Content;
pub use value::Value;
pub use verify::{Difference, verify, verify_page};

/// What the other imgpack crates share with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::cloud::{AddedPage, Additions, Extended};
    pub use crate::metadata::{Remainder, description, gdal, imagej, xmp};
    pub use crate::optimize::optimize_monitored as optimize;
    pub use crate::portable::Portable;
    pub use crate::read::{MASK, REDUCED, Rows};
    pub use crate::verify::{verify_monitored as verify, verify_page_monitored as verify_page};
}

/// Told of each further share of the work, out of 1, as it is done. Called from any thread.
pub type Progress<'a> = imgpack_core::Progress<'a>;
