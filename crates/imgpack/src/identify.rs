//! Telling what an input is, by its first bytes.

use imgpack_core::Source;

use crate::format::is_raw;
use crate::{Error, Format, video};

/// What a file that is neither GIF nor TIFF may be: an offset, the bytes there, and its name.
const OTHER_SIGNATURES: [(usize, &[u8], &str); 12] = [
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xFF\xD8\xFF", "a JPEG image"),
    (8, b"WEBP", "a WebP image"),
    (0, b"BM", "a BMP image"),
    (4, b"ftyp", HEIF),
    (0, b"8BPS", "a Photoshop document"),
    (0, b"%PDF", "a PDF document"),
    (0, b"PK\x03\x04", "a ZIP archive"),
    (0, b"\x1F\x8B", "a gzip file"),
    (0, b"\x1F\x9D", "a Unix compress file"),
    (0, b"<", "HTML, SVG or XML text"),
    (0, b"version https://git-lfs", "a Git LFS pointer; `git lfs pull` fetches the image"),
];

/// What `convert` reads, besides GIF and TIFF.
pub(crate) const CONVERTIBLE: [&str; 6] =
    [VIDEO, "a PNG image", "a JPEG image", "a WebP image", "a BMP image", "a PNM image"];
const VIDEO: &str = "a video";
pub(crate) const TEXT: &str = "text";
pub(crate) const UNKNOWN: &str = "data of an unknown kind";
pub(crate) const HEIF: &str = "a HEIF or AVIF image";

/// A format that can be optimised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    Gif,
    Tiff,
}

impl Container {
    pub(crate) fn of(head: &[u8]) -> Result<Self, Error> {
        match Format::detect(head) {
            Some(Format::Gif) => Ok(Self::Gif),
            Some(Format::Tiff) => Ok(Self::Tiff),
            _ => Err(Error::WrongFormat(describe(head))),
        }
    }
}

impl From<Container> for Format {
    fn from(container: Container) -> Self {
        match container {
            Container::Gif => Self::Gif,
            Container::Tiff => Self::Tiff,
        }
    }
}

/// A GIF or a TIFF, told by its first bytes.
pub(crate) struct Identified<'a> {
    pub(crate) bytes: &'a dyn Source,
    pub(crate) len: u64,
    pub(crate) container: Container,
    /// Whether it has the magic number of a camera's raw format.
    pub(crate) is_raw: bool,
}

impl<'a> Identified<'a> {
    pub(crate) fn of(bytes: &'a dyn Source) -> Result<Self, Error> {
        let head = head_of(bytes)?;
        let len = bytes.size().map_err(Error::read)?;
        Ok(Self { bytes, len, container: Container::of(&head)?, is_raw: is_raw(&head) })
    }
}

pub(crate) fn head_of(source: &dyn Source) -> Result<Vec<u8>, Error> {
    let mut head = vec![0; source.size().map_err(Error::read)?.min(Format::SIGNATURE_LEN as u64) as usize];
    source.read_at(0, &mut head).map_err(Error::read)?;
    Ok(head)
}

/// Whether any operation reads a file that starts with `head`.
pub(crate) fn is_image(head: &[u8]) -> bool {
    Format::detect(head).is_some() || imgpack_convert::is_readable(head)
}

pub(crate) fn describe(head: &[u8]) -> &'static str {
    let matches =
        |(at, signature, _): &&(usize, &[u8], _)| head.get(*at..).is_some_and(|rest| rest.starts_with(signature));
    match (OTHER_SIGNATURES.iter().find(matches), head) {
        _ if video::is_video(head) => VIDEO,
        (Some((.., name)), _) => name,
        (None, []) => "empty",
        (None, [b'P', b'1'..=b'7', next, ..]) if next.is_ascii_whitespace() => "a PNM image",
        _ if head.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) => TEXT,
        _ => UNKNOWN,
    }
}
