//! The files beside an image that place it on a map or describe it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use imgpack_core::Identifier;
use imgpack_core::identifier::{self, LONGEST_SIGNATURE};
use imgpack_tiff::Tiff;

/// What follows the whole name, as in `map.tif.aux.xml`: GDAL's and ArcGIS's metadata, overviews, masks,
/// attribute tables and colours, and XMP.
const AFTER_NAME: [&str; 12] = [
    ".aux.xml",
    ".aux",
    ".xml",
    ".ovr",
    ".ovr.aux.xml",
    ".msk",
    ".msk.ovr",
    ".msk.aux.xml",
    ".vat.dbf",
    ".vat.cpg",
    ".clr",
    ".xmp",
];

/// What takes the place of the extension, as in `map.tfw`: world files, projections, Erdas's and MapInfo's
/// files, satellites' models, XMP and C2PA.
const AFTER_STEM: [&str; 20] = [
    ".tfw", ".tfwx", ".hdr", ".rpc", ".tifw", ".tiffw", ".gfw", ".gifw", ".wld", ".prj", ".tab", ".aux", ".rrd",
    ".clr", ".rpb", "_rpc.txt", ".imd", ".xml", ".xmp", ".c2pa",
];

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

    /// Whether the picture needs nothing of it.
    pub fn is_metadata(&self) -> bool {
        self.has_extension(&["xmp"])
    }

    /// What it holds that must not survive stripping.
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

/// A coordinate system has latitudes of its own. The free items in GDAL's `.aux.xml` have no such excuse.
fn in_text_of_map(bytes: &[u8]) -> Option<Identifier> {
    let text = String::from_utf8_lossy(bytes);
    let mut free_items = text.split("<Metadata>").skip(1).filter_map(|rest| rest.split("</Metadata>").next());
    identifier::in_map_text(bytes).or_else(|| free_items.find_map(|items| identifier::in_text(items.as_bytes())))
}

/// The sidecars of `input`, for an image that goes to `output`.
pub fn of(input: &Path, output: &Path) -> Vec<Sidecar> {
    let stems = [input, output].map(|path| path.with_extension(""));
    let after_name = AFTER_NAME.iter().filter_map(|ending| find(input, output, ending));
    let after_stem = AFTER_STEM.iter().filter_map(|ending| find(&stems[0], &stems[1], ending));
    // A name without an extension is its own stem.
    let has_extension = input.extension().is_some();
    after_name.filter(|_| has_extension).chain(after_stem).collect()
}

/// GDAL takes an ending in any case. Three spellings are tried, which spares listing the folder.
fn find(from: &Path, to: &Path, ending: &str) -> Option<Sidecar> {
    let joined = |start: &Path, ending: &str| PathBuf::from(OsString::from_iter([start.as_os_str(), ending.as_ref()]));
    let (initial, rest) = ending.split_at(2);
    let spellings = [ending.to_owned(), ending.to_uppercase(), initial.to_uppercase() + rest];
    let ending = spellings.into_iter().find(|ending| joined(from, ending).is_file())?;
    Some(Sidecar { from: joined(from, &ending), to: joined(to, &ending) })
}
