//! The formats that are written, and the file types that are recognised by their first bytes.

use std::fmt;

use imgpack_core::Source;
use serde::Serialize;

/// A file format that imgpack writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// GIF, still or animated.
    Gif,
    /// TIFF or BigTIFF.
    Tiff,
    /// PNG or APNG.
    Png,
}

impl Format {
    /// Bytes from the start of a file that are enough to tell its format.
    pub const SIGNATURE_LEN: usize = 32;

    /// The format of a file that starts with `head`.
    pub fn detect(head: &[u8]) -> Option<Self> {
        FileType::of(head).format()
    }

    /// The format that has this name or extension, in any case.
    pub fn named(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "gif" => Some(Self::Gif),
            "tif" | "tiff" => Some(Self::Tiff),
            "png" | "apng" => Some(Self::Png),
            _ => None,
        }
    }

    /// The name in lower case: `gif`, `tiff` or `png`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gif => "gif",
            Self::Tiff => "tiff",
            Self::Png => "png",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name().to_ascii_uppercase())
    }
}

/// What an input is. The text of each variant follows "it is" in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum FileType {
    #[error("a GIF image")]
    Gif,
    #[error("a TIFF image")]
    Tiff,
    /// From Olympus or Panasonic: a TIFF in all but its magic number.
    #[error("a camera's raw file")]
    CameraRaw,
    #[error("a PNG image")]
    Png,
    #[error("a JPEG image")]
    Jpeg,
    #[error("a WebP image")]
    WebP,
    #[error("a BMP image")]
    Bmp,
    #[error("a PNM image")]
    Pnm,
    /// A video in one of the usual containers. ffmpeg reads more than are recognised here.
    #[error("a video")]
    Video,
    #[error("a HEIF or AVIF image")]
    Heif,
    #[error("a folder")]
    Folder,
    #[error("text")]
    Text,
    #[error("{0}")]
    Other(&'static str),
    #[error("data of an unknown kind")]
    Unknown,
}

/// The signatures of files that people mistake for images, each with its description.
const OTHER_SIGNATURES: [(&[u8], &str); 7] = [
    (b"8BPS", "a Photoshop document"),
    (b"%PDF", "a PDF document"),
    (b"PK\x03\x04", "a ZIP archive"),
    (b"\x1F\x8B", "a gzip file"),
    (b"\x1F\x9D", "a Unix compress file"),
    (b"<", "HTML, SVG or XML text"),
    (b"version https://git-lfs", "a Git LFS pointer; `git lfs pull` fetches the image"),
];

/// Brands of the MP4 family that are still images.
const STILL_BRANDS: [&[u8]; 6] = [b"heic", b"heix", b"heim", b"mif1", b"msf1", b"avif"];

/// The signatures of the usual video containers: an offset, and the bytes there.
const VIDEO_SIGNATURES: [(usize, &[u8]); 15] = [
    (4, b"ftyp"),
    (4, b"moov"),
    (4, b"mdat"),
    (4, b"wide"),
    (0, b"\x1A\x45\xDF\xA3"),
    (8, b"AVI "),
    (0, b"FLV\x01"),
    (0, b"OggS"),
    (0, b"\0\0\x01\xBA"),
    (0, b"\0\0\x01\xB3"),
    (0, ASF_SIGNATURE),
    (0, b"DKIF"),
    (0, b"nut/multimedia"),
    (0, b"\x06\x0E\x2B\x34\x02\x05\x01\x01"),
    (0, Y4M_SIGNATURE),
];

/// How a Windows Media file starts.
pub const ASF_SIGNATURE: &[u8] = b"\x30\x26\xB2\x75\x8E\x66\xCF\x11";

pub(crate) const Y4M_SIGNATURE: &[u8] = b"YUV4MPEG2 ";

impl FileType {
    /// The type of a file that starts with `head`. Recognising an MPEG transport stream takes 600 bytes.
    pub fn of(head: &[u8]) -> Self {
        let has = |at: usize, bytes: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
        // A transport stream has packets of 188 bytes that start with G, and a camcorder puts 4 bytes before each.
        let has_packets = |first: usize, len: usize| (0..4).all(|packet| has(first + packet * len, b"G"));
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        match head {
            [] => Self::Other("empty"),
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            [b'I', b'I', b'*' | b'+', 0, ..] | [b'M', b'M', 0, b'*' | b'+', ..] => Self::Tiff,
            _ if [b"IIRO", b"IIRS", b"MMOR", b"IIU\0"].iter().any(|magic| has(0, *magic)) => Self::CameraRaw,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            _ if has(0, b"RIFF") && has(8, b"WEBP") => Self::WebP,
            [b'B', b'M', rest @ ..] if rest.contains(&0) => Self::Bmp,
            [b'P', b'1'..=b'6', rest @ ..] if starts_pnm_header(rest) => Self::Pnm,
            [b'P', b'7', b'\n' | b'\r', ..] => Self::Pnm,
            _ if has(4, b"ftypM4A ") || has(4, b"ftypM4B ") => Self::Other("sound, with no video track"),
            _ if has(4, b"ftyp") && STILL_BRANDS.iter().any(|brand| has(8, brand)) => Self::Heif,
            _ if VIDEO_SIGNATURES.iter().any(|(at, bytes)| has(*at, bytes)) => Self::Video,
            _ if has_packets(0, 188) || has_packets(4, 192) => Self::Video,
            _ if let Some((_, name)) = OTHER_SIGNATURES.iter().find(|(start, _)| has(0, start)) => Self::Other(name),
            _ if head.iter().take(Format::SIGNATURE_LEN).all(is_text) => Self::Text,
            _ => Self::Unknown,
        }
    }

    /// The type of the file that `source` holds.
    pub fn of_source(source: &dyn Source) -> crate::Result<Self> {
        Ok(Self::of(&crate::io::read_part(source, 0, Format::SIGNATURE_LEN as u64)?))
    }

    /// The format of the same name, if imgpack writes it.
    pub fn format(self) -> Option<Format> {
        match self {
            Self::Gif => Some(Format::Gif),
            Self::Tiff | Self::CameraRaw => Some(Format::Tiff),
            Self::Png => Some(Format::Png),
            _ => None,
        }
    }

    /// What the type is called, if a conversion reads it.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Gif => "GIF",
            Self::Tiff => "TIFF",
            Self::Png => "PNG",
            Self::Jpeg => "JPEG",
            Self::WebP => "WebP",
            Self::Bmp => "BMP",
            Self::Pnm => "PNM",
            Self::Video => "video",
            Self::Folder => "folder",
            _ => return None,
        })
    }

    /// Whether imgpack decodes such a file itself.
    pub fn is_readable(self) -> bool {
        matches!(self, Self::Gif | Self::Tiff | Self::Png | Self::Jpeg | Self::WebP | Self::Bmp | Self::Pnm)
    }
}

/// Whether a width or a comment follows the signature of a PNM, as it does not in a text that starts alike.
fn starts_pnm_header(rest: &[u8]) -> bool {
    match rest.trim_ascii_start() {
        [b'#', ..] => true,
        header => header.len() < rest.len() && header.first().is_none_or(u8::is_ascii_digit),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_starts_like_a_picture_is_text() {
        for head in [&b"BMW makes cars"[..], b"P1 is a priority", b"P60 forms", b"P7 is a bus"] {
            assert_eq!(FileType::of(head), FileType::Text);
        }
        for head in [&b"P1 2 2 0 1"[..], b"P6\r\n# made by\r\n", b"P7\nWIDTH 1"] {
            assert_eq!(FileType::of(head), FileType::Pnm);
        }
    }

    #[test]
    fn playlists_and_stills_are_no_videos() {
        assert_eq!(FileType::of(b"\0\0\0\x20ftypisom"), FileType::Video);
        for head in [&b"#EXTM3U\n"[..], b"ffconcat version 1.0\n", b"\0\0\0\x20ftypavif", b"GIF89a", b""] {
            assert_ne!(FileType::of(head), FileType::Video);
        }
    }
}
