//! Finding the files beside an image that place it on a map or describe it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Endings that follow the image's whole name, as in `map.tif.aux.xml`: GDAL's and ArcGIS's metadata, overviews, masks,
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

/// Endings that replace the image's extension, as in `map.tfw`: world files, projections, Erdas's and MapInfo's
/// files, satellites' models, XMP and C2PA.
const AFTER_STEM: [&str; 20] = [
    ".tfw", ".tfwx", ".hdr", ".rpc", ".tifw", ".tiffw", ".gfw", ".gifw", ".wld", ".prj", ".tab", ".aux", ".rrd",
    ".clr", ".rpb", "_rpc.txt", ".imd", ".xml", ".xmp", ".c2pa",
];

/// A file beside an image.
pub(crate) struct Found {
    pub(crate) path: PathBuf,
    /// The ending of its name, in the letter case with which it was found.
    ending: String,
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command line moves sidecars"))]
    is_after_name: bool,
}

impl Found {
    /// Whether the sidecar has this `ending`, in any letter case.
    pub(crate) fn is(&self, ending: &str) -> bool {
        self.ending.eq_ignore_ascii_case(ending)
    }

    /// The path that the sidecar would need beside another `image`.
    #[cfg(feature = "cli")]
    pub(crate) fn beside(&self, image: &Path) -> PathBuf {
        joined(image, &self.ending, self.is_after_name)
    }
}

fn joined(image: &Path, ending: &str, is_after_name: bool) -> PathBuf {
    let start = if is_after_name { image.into() } else { image.with_extension("") };
    OsString::from_iter([start.as_os_str(), ending.as_ref()]).into()
}

/// All the sidecars of `image`, which is a GIF or a TIFF.
pub(crate) fn of(image: &Path) -> Vec<Found> {
    among(image, &AFTER_NAME, &AFTER_STEM)
}

/// The sidecars of `image` that have one of these endings after its name, or in place of its extension.
pub(crate) fn among(image: &Path, after_name: &[&str], after_stem: &[&str]) -> Vec<Found> {
    // A name without an extension is its own stem.
    let after_name = after_name.iter().filter(|ending| image.extension().is_some() || !after_stem.contains(ending));
    let after_name = after_name.filter_map(|ending| find(image, ending, true));
    after_name.chain(after_stem.iter().filter_map(|ending| find(image, ending, false))).collect()
}

/// GDAL takes an ending in any case. Three spellings are tried, which spares listing the folder.
fn find(image: &Path, ending: &str, is_after_name: bool) -> Option<Found> {
    let (initial, rest) = ending.split_at_checked(2)?;
    let spellings = [ending.to_owned(), ending.to_uppercase(), initial.to_uppercase() + rest];
    let found = |ending: String| Found { path: joined(image, &ending, is_after_name), ending, is_after_name };
    spellings.into_iter().map(found).find(|found| found.path.is_file())
}
