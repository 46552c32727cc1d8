//! Telling formats by their first bytes.

use std::fmt;
use std::path::Path;

use crate::Error;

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

/// The extensions of pictures, videos and documents that are not written.
const FOREIGN_EXTENSIONS: [&str; 19] = [
    "avi", "avif", "bmp", "heic", "htm", "html", "jpeg", "jpg", "jxl", "m4v", "mkv", "mov", "mp4", "mpg", "ogv", "pdf",
    "svg", "webm", "webp",
];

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
    pub(crate) fn of_name(path: &Path) -> Option<Self> {
        Self::of_extension(path.extension()?.to_str()?)
    }

    pub(crate) fn of_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "gif" => Some(Self::Gif),
            "tif" | "tiff" => Some(Self::Tiff),
            "png" | "apng" => Some(Self::Png),
            _ => None,
        }
    }

    /// Checks that a file in this format may have the name `path`. Any name will do that promises no other format.
    ///
    /// # Errors
    /// [`Error::Misnamed`] if it promises another.
    pub fn check_name(self, path: &Path) -> Result<(), Error> {
        let Some(extension) = path.extension() else { return Ok(()) };
        let is_foreign = FOREIGN_EXTENSIONS.iter().any(|foreign| extension.eq_ignore_ascii_case(foreign));
        if is_foreign || Self::of_name(path).is_some_and(|named| named != self) {
            return Err(Error::Misnamed { format: self, extension: extension.to_string_lossy().into() });
        }
        Ok(())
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
