//! Reading the files beside the input of a conversion, so that what they say goes into the result.

use std::path::{Path, PathBuf};

use imgpack_core::Source;
use imgpack_engine::Sidecars;

use crate::input::Unopened;
use crate::sidecars::{Found, among, of};
use crate::{Error, Result, Warning};

const AUX_XML: &str = ".aux.xml";
const MASK: &str = ".msk";
const OVERVIEWS: &str = ".ovr";

/// Sidecars that go unread without a warning: they hold nothing but overviews, or are about another sidecar.
const NOT_MISSED: [&str; 6] = [OVERVIEWS, ".ovr.aux.xml", ".msk.ovr", ".msk.aux.xml", ".rrd", ".vat.cpg"];

/// The size limit for a world file or an `.aux.xml`, which is read whole. Attribute tables make the largest ones.
const MOST_TEXT_BYTES: u64 = 256 << 20;

/// The endings of the world files of `image`, in GDAL's order: `.tfw`, `.tifw` and `.wld` for a `.tif`.
fn world_endings(image: &Path) -> Vec<String> {
    let extension = image.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let ends = extension.chars().next().zip(extension.chars().last());
    let own = ends.into_iter().flat_map(|(first, last)| [format!(".{first}{last}w"), format!(".{extension}w")]);
    own.chain([".wld".into()]).collect()
}

/// What the sidecars of `image` say, and the paths of those that are read. A TIFF has more kinds of them.
pub(super) fn read(image: &Path, is_tiff: bool) -> Result<(Sidecars, Vec<PathBuf>)> {
    let world_endings = world_endings(image);
    let world_endings: Vec<&str> = world_endings.iter().map(String::as_str).collect();
    let readable = among(image, &[AUX_XML, MASK], &world_endings);
    let mut sidecars = Sidecars::default();
    for found in &readable {
        add(found, &mut sidecars).map_err(|error| error.of_input(found.path.as_path()))?;
    }
    let others = if is_tiff { of(image) } else { among(image, &[], &[".prj"]) };
    let is_read = |found: &Found| readable.iter().any(|read| read.path == found.path);
    for found in others.iter().filter(|found| !is_read(found) && !NOT_MISSED.iter().any(|ending| found.is(ending))) {
        sidecars.add_unread(&name_of(found));
    }
    Ok((sidecars, readable.into_iter().map(|found| found.path).collect()))
}

fn name_of(found: &Found) -> String {
    found.path.file_name().unwrap_or_default().to_string_lossy().into()
}

fn add(found: &Found, sidecars: &mut Sidecars) -> Result<()> {
    let file = Unopened(found.path.clone());
    if found.is(MASK) {
        sidecars.add_mask(Box::new(file))
    } else if file.size().map_err(Error::read)? > MOST_TEXT_BYTES {
        Err(Error::Decode("it is larger than the limit of 256 MiB for a sidecar".into()))
    } else {
        let text = imgpack_engine::io::read_all(&file)?;
        if !found.is(AUX_XML) {
            sidecars.add_world_file(&name_of(found), &text);
            return Ok(());
        }
        sidecars.add_aux_xml(&text)
    }
}

/// Warns of each old sidecar beside `output`, since GDAL would believe the sidecar rather than the new result.
pub(super) fn left_beside(output: &Path) -> impl Iterator<Item = Warning> {
    let warning = |found: Found| {
        let name = found.path.display();
        Warning::Adapted(format!(
            "{name} is from before, and GDAL will take it to be about the result; remove it if it is not"
        ))
    };
    among(output, &[AUX_XML, MASK, OVERVIEWS], &[]).into_iter().map(warning)
}
