//! Telling formats by their first bytes.

use std::fmt;

/// A file format that imgpack writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// GIF, still or animated.
    Gif,
    /// TIFF or BigTIFF.
    Tiff,
    /// PNG or APNG.
    Png,
}

/// Olympus and Panasonic raw files: TIFF in all but the magic number.
const RAW_SIGNATURES: [&[u8]; 4] = [b"IIRO", b"IIRS", b"MMOR", b"IIU\0"];

const TIFF_SIGNATURES: [&[u8]; 4] = [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"];

impl Format {
    /// Bytes from the start of a file that are enough to tell its format.
    pub const SIGNATURE_LEN: usize = 32;

    /// The format of a file that starts with `head`.
    pub fn detect(head: &[u8]) -> Option<Self> {
        if head.starts_with(b"GIF87a") || head.starts_with(b"GIF89a") {
            Some(Self::Gif)
        } else if TIFF_SIGNATURES.iter().any(|signature| head.starts_with(signature)) || is_raw(head) {
            Some(Self::Tiff)
        } else {
            head.starts_with(b"\x89PNG\r\n\x1A\n").then_some(Self::Png)
        }
    }

    /// The format that the extension of `path` stands for.
    pub(crate) fn of_name(path: &std::path::Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "gif" => Some(Self::Gif),
            "tif" | "tiff" => Some(Self::Tiff),
            "png" | "apng" => Some(Self::Png),
            _ => None,
        }
    }

    /// Its name in lower case: `gif`, `tiff` or `png`.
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

pub(crate) fn is_raw(head: &[u8]) -> bool {
    RAW_SIGNATURES.iter().any(|signature| head.starts_with(signature))
}
