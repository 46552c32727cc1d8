//! Where a result goes, and which names it may have.

use std::io::Write;
use std::path::Path;

use crate::{Error, Format, Result};

/// The extensions of pictures, videos and documents in formats that imgpack does not write.
const FOREIGN_EXTENSIONS: [&str; 19] = [
    "avi", "avif", "bmp", "heic", "htm", "html", "jpeg", "jpg", "jxl", "m4v", "mkv", "mov", "mp4", "mpg", "ogv", "pdf",
    "svg", "webm", "webp",
];

/// Where a result goes.
#[non_exhaustive]
pub enum Destination<'a> {
    /// To this path, replacing what is there. A symbolic link stays, and its target is replaced.
    File(&'a Path),
    /// Over the input, keeping its mode, owner, access list, modification time and extended attributes.
    InPlace,
    /// Nowhere, and the report says what `InPlace` would do.
    Check,
    /// Nowhere: the result is made and checked, and then dropped.
    Discard,
    /// To a stream, once the result is complete and checked.
    Stream(&'a mut dyn Write),
}

impl std::fmt::Debug for Destination<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(path) => f.debug_tuple("File").field(path).finish(),
            Self::InPlace => f.write_str("InPlace"),
            Self::Check => f.write_str("Check"),
            Self::Discard => f.write_str("Discard"),
            Self::Stream(_) => f.write_str("Stream"),
        }
    }
}

impl Destination<'_> {
    /// Checks that a file in this `format` may go here. Any name will do that promises no other format.
    ///
    /// # Errors
    /// [`Error::Misnamed`] if the extension is that of another format.
    pub fn check_name(&self, format: Format) -> Result<()> {
        let Self::File(path) = self else { return Ok(()) };
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        if is_foreign(&extension) || Format::named(&extension).is_some_and(|named| named != format) {
            return Err(Error::Misnamed { format, extension: extension.into() });
        }
        Ok(())
    }
}

fn is_foreign(extension: &str) -> bool {
    FOREIGN_EXTENSIONS.iter().any(|foreign| extension.eq_ignore_ascii_case(foreign))
}

/// The format that the extension of `path` names, or else why there is none.
#[doc(hidden)]
pub fn format_named_by(path: &Path) -> Result<Format, String> {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    Format::named(&extension).ok_or_else(|| match extension.to_ascii_uppercase().as_str() {
        "WEBP" => "WebP is read, but not written".into(),
        name if is_foreign(name) => format!("{name} is not written"),
        _ => format!("cannot tell a format from {}", path.display()),
    })
}
