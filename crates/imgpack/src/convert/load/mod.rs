//! Reading any supported format into pictures.

mod apng;
mod gif;
mod other;
mod png;
mod tiff;

use super::picture::{Document, Picture};
use crate::format::{describe, is_image};
use crate::{Error, Format};

/// A conversion holds its pictures in memory, up to this many bytes of samples.
const MAX_SAMPLE_BYTES: u64 = 4 << 30;

/// The pictures read so far, within the limit, and with only the one wanted if there is one.
struct Collector {
    wanted: Option<usize>,
    seen: usize,
    bytes: u64,
    pictures: Vec<Picture>,
}

impl Collector {
    /// Counts a picture, and makes it if it is wanted. `make` gets the bytes that are left.
    fn offer(&mut self, make: impl FnOnce(u64) -> Result<Picture, Error>) -> Result<(), Error> {
        if self.wanted.is_none_or(|wanted| wanted == self.seen) {
            let picture = make(MAX_SAMPLE_BYTES - self.bytes)?;
            self.bytes += picture.samples.len() as u64;
            if self.bytes > MAX_SAMPLE_BYTES {
                return Err(too_large());
            }
            if picture.samples.is_empty() {
                return Err(Error::Decode("the image has no pixels".into()));
            }
            self.pictures.push(picture);
        }
        self.seen += 1;
        Ok(())
    }
}

fn too_large() -> Error {
    Error::Decode("its pixels take more than 4 GiB, which is the limit for converting and comparing".into())
}

/// The whole file, or only its frame or page `page`.
pub(crate) fn load(bytes: Vec<u8>, page: Option<usize>) -> Result<Document, Error> {
    let head = &bytes[..bytes.len().min(Format::SIGNATURE_LEN)];
    let (format, mut found) =
        (Format::detect(head), Collector { wanted: page, seen: 0, bytes: 0, pictures: Vec::new() });
    let plays = match format {
        Some(Format::Gif) => gif::load(&bytes, &mut found)?,
        Some(Format::Tiff) => tiff::load(&bytes, &mut found).map(|()| None)?,
        Some(Format::Png) => png::load(&bytes, &mut found)?,
        None if is_image(head) => other::load(&bytes, &mut found)?,
        None => {
            return Err(Error::Decode(format!(
                "not a GIF, TIFF, PNG, BMP, PNM, JPEG or WebP: it is {}",
                describe(head)
            )));
        }
    };
    match (found.pictures.is_empty(), page) {
        (true, Some(page)) => {
            Err(Error::InvalidRequest(format!("there is no page {page}: it has {}, numbered from 0", found.seen)))
        }
        (true, None) => Err(Error::Decode("it holds no image".into())),
        (false, _) => {
            let original =
                format.filter(|&format| format != Format::Png && page.is_none()).map(|format| (format, bytes));
            Ok(Document { pictures: found.pictures, plays: plays.filter(|_| page.is_none()), original })
        }
    }
}
