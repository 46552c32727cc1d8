//! Taking the files beside an image along with it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use imgpack_core::Identifier;
use imgpack_core::identifier::{self, LONGEST_SIGNATURE};
use imgpack_tiff::Tiff;

/// A sidecar, and the name that it needs beside the output.
pub struct Sidecar {
    pub from: PathBuf,
    pub to: PathBuf,
}

impl Sidecar {
    fn has_extension(&self, wanted: &[&str]) -> bool {
        self.from
            .extension()
            .is_some_and(|extension| wanted.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted)))
    }

    /// Whether the sidecar is only metadata, which the picture does not need.
    pub fn is_metadata(&self) -> bool {
        self.has_extension(&["xmp"])
    }

    /// What the sidecar holds that must not survive stripping.
    pub fn identifier(&self) -> io::Result<Option<Identifier>> {
        const STEP: u64 = 1 << 20;
        let is_binary = self.has_extension(&["ovr", "msk", "aux", "rrd", "dbf"]);
        let search = if is_binary { identifier::in_binary } else { in_text_of_map };
        let mut file = File::open(&self.from)?;
        // Overviews and masks are TIFFs.
        if Tiff::open(&file).is_ok_and(|tiff| tiff.has_metadata()) {
            return Ok(Some(Identifier::Embedded));
        }
        file.rewind()?;
        let mut piece = Vec::new();
        while (&mut file).take(STEP).read_to_end(&mut piece)? > 0 {
            if let Some(found) = search(&piece) {
                return Ok(Some(found));
            }
            piece.drain(..piece.len().saturating_sub(LONGEST_SIGNATURE));
        }
        Ok(None)
    }
}

/// Finds an identifier in a map's text. Latitudes are normal in a coordinate system, but not in `.aux.xml`'s free items.
fn in_text_of_map(bytes: &[u8]) -> Option<Identifier> {
    let text = String::from_utf8_lossy(bytes);
    let mut free_items = text.split("<Metadata>").skip(1).filter_map(|rest| rest.split("</Metadata>").next());
    identifier::in_map_text(bytes).or_else(|| free_items.find_map(|items| identifier::in_text(items.as_bytes())))
}

/// The sidecars of `input`, for an image that goes to `output`.
pub fn of(input: &Path, output: &Path) -> Vec<Sidecar> {
    crate::sidecars::of(input).into_iter().map(|found| Sidecar { to: found.beside(output), from: found.path }).collect()
}
