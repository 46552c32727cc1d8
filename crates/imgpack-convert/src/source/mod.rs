//! Every format that is read, as a stream of pictures.

mod bmp;
mod clip;
mod compositor;
mod exif;
mod gdal;
mod gif;
mod index;
mod jpeg;
pub(crate) mod png;
pub(crate) mod pnm;
mod sidecars;
pub(crate) mod tiff;
mod webp;

use std::sync::Arc;
use std::time::Duration;

use imgpack_core::{Limits, Source};

use crate::Error;
use crate::io::{read_all, read_part};
use clip::pages;
pub(crate) use clip::{Clip, Needs, still};
pub(crate) use index::Entry;
pub(crate) use index::{Depth, Index, Kind, admit_count};
pub(crate) use jpeg::next_marker as next_jpeg_marker;
pub use sidecars::Sidecars;
use tiff::{Channels, Document};

/// Whether a file that starts with `head` is in a format that this crate reads. 16 bytes are enough.
pub fn is_readable(head: &[u8]) -> bool {
    Kind::detect(head).is_some()
}

pub(crate) fn index(
    source: &dyn Source,
    sidecars: Option<&Sidecars>,
    channels: Channels,
) -> Result<(Kind, Index), Error> {
    let head = read_part(source, 0, 16).map_err(Error::Read)?;
    let kind = Kind::detect(&head).ok_or(Error::UnknownFormat)?;
    let index = match kind {
        Kind::Gif => gif::index(source)?,
        Kind::Tiff => Document::open_with(source, sidecars, channels)?.index()?,
        Kind::Png => png::index(source)?,
        Kind::WebP => webp::index(source)?,
        Kind::Pnm => pnm::index(source)?,
        Kind::Jpeg | Kind::Bmp => Index::of_pages(1),
    };
    if index.entries.is_empty() {
        return Err(index.broken_off.unwrap_or(Error::Decode("it holds no image".into())));
    }
    Ok((kind, index))
}

/// No picture that is past the `limits` is decoded.
pub(crate) fn open<'a>(kind: Kind, source: &'a dyn Source, limits: Limits) -> Result<Box<dyn Clip + 'a>, Error> {
    let bytes = || read_all(source).map_err(Error::Read);
    match kind {
        Kind::Gif => gif::open(source, limits),
        Kind::Tiff => Ok(Arc::new(Document::open(source)?).into_clip(Needs::default(), limits)),
        Kind::Png => png::open(source, limits),
        Kind::WebP => webp::open(source, limits),
        Kind::Pnm => pnm::open(source, limits),
        Kind::Jpeg => Ok(still(jpeg::read(&bytes()?, limits)?, Duration::ZERO)),
        Kind::Bmp => Ok(still(bmp::read(&bytes()?, limits)?, Duration::ZERO)),
    }
}
