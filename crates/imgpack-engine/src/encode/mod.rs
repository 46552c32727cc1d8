//! Writing each format, saying what a format cannot hold, and checking what was written.

mod check;
pub(crate) mod cloud;
mod cutout;
mod encoder;
mod encoding;
mod gif;
mod in_place;
mod lossy;
mod new_file;
mod ome;
mod optimize;
mod optimize_gif;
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
pub use in_place::optimize_in_place;
pub use lossy::JUDGED_PICTURES;
pub(crate) use lossy::score_of;
pub(crate) use new_file::encode;
pub use optimize::{copy_if_unchanged, optimize, unchanged};
pub use own_pages::OwnPages;
pub(crate) use rewrite::rewrite;
