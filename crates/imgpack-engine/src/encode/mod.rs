//! Writing each format, saying what a format cannot hold, and checking what was written.

mod check;
pub(crate) mod cloud;
mod cutout;
mod encoder;
mod encoding;
mod gif;
mod lossy;
mod new_file;
mod optimize;
mod outline;
mod own_pages;
mod page_store;
mod png;
mod rewrite;
pub(crate) mod shrink;
mod survey;
mod tiff;
mod tiff_tags;

pub use encoder::Scratch;
pub(crate) use encoding::Encoding;
pub(crate) use new_file::encode;
pub use optimize::{copy_if_unchanged, optimize, unchanged};
pub use own_pages::OwnPages;
pub(crate) use rewrite::rewrite;
