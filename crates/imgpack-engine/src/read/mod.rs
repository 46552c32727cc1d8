//! Every format that is read, as a stream of pictures.

mod bmp;
pub(crate) mod cache;
pub(crate) mod capture;
mod compositor;
mod exif;
mod gdal;
mod gif;
mod index;
mod input;
mod jpeg;
pub(crate) mod own_frame;
pub(crate) mod png;
pub(crate) mod pnm;
mod reader;
pub(crate) mod selection;
pub(crate) mod selection_reader;
mod sidecars;
pub(crate) mod tiff;
mod webp;

pub use gif::check_gif_pixels;
pub(crate) use index::{Depth, Entry, Index, admit_count};
pub use input::{Input, container_of};
pub(crate) use jpeg::next_marker as next_jpeg_marker;
use reader::pages;
pub(crate) use reader::{Needs, PictureReader, from_fn, still};
pub use sidecars::Sidecars;
