//! Writing each format as the pictures come, and saying what a format cannot hold.

mod cutout;
pub(crate) mod gif;
mod job;
pub(crate) mod lossy;
pub(crate) mod png;
mod survey;
pub(crate) mod tiff;
pub(crate) mod tiff_tags;

pub(crate) use job::Job;
pub(crate) use png::write_chunk as write_png_chunk;
