#![doc = include_str!("../README.md")]

mod animation;
mod array;
mod converter;
mod edit;
mod encode;
mod fixity;
mod format;
mod info;
pub mod io;
mod picture;
mod plain;
mod plan;
mod png_chunk;
mod read;
mod report;
mod request;
mod resample;
mod stack;
mod verify;

pub use array::{Array, PageKey};
pub use converter::{Converter, Measures};
pub use encode::{JUDGED_PICTURES, OwnPages, Scratch, copy_if_unchanged, optimize, optimize_in_place, unchanged};
pub use fixity::{Digests, file_digest};
pub use format::{ASF_SIGNATURE, FileType, Format};
pub use imgpack_lossy::Score;
pub use info::{Axis, Info, PictureInfo, PictureRole, Resolution};
pub use plain::{PlainPage, plain_pages};
pub use read::cache::FrameCache;
pub use read::capture::*;
pub use read::own_frame::{OwnFrame, OwnSamples, StatedSpace};
pub use read::{Input, Sidecars, check_gif_pixels, container_of};
pub use report::*;
pub use request::*;
pub use stack::{NewStack, StackDialect};
pub use verify::verify;
