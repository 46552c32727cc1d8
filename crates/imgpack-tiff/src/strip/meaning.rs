//! What stays of metadata that otherwise goes, because it changes the picture or its meaning.

use std::collections::BTreeSet;
use std::fmt;

use imgpack_core::{icc, identifier};

use crate::metadata::xmp::{CALIBRATION_NAMES, Packet, Property, mentions};
use crate::metadata::{Remainder, description, gdal, imagej, ome, photoshop};
use crate::read::directory::Directory;
use crate::{ByteOrder, Result, Tiff, Value, tag};

/// Something that stripping has left in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kept {
    /// What it is, and in which block.
    pub what: &'static str,
    /// Why the picture needs it.
    pub why: &'static str,
}

impl fmt::Display for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.what, self.why)
    }
}

const fn kept(what: &'static str, why: &'static str) -> Kept {
    Kept { what, why }
}

const GIVES_COLOURS: &str = "it says what the colours are";
const GIVES_SCALE: &str = "it gives the size of a pixel";
const GIVES_VALUES: &str = "it says what the samples measure";

const DESCRIPTION: Kept = kept("the description", "it may hold a scale, units or settings");
const SETTINGS: Kept = kept("a private tag of text", "it may hold a scale, units or settings");
const MICROGRAPH_SCALE: Kept = kept("DigitalMicrograph's calibration", GIVES_SCALE);
pub(super) const GEOREFERENCING: Kept = kept("the georeferencing", "it places the picture on a map");
pub(super) const CALIBRATION: Kept = kept("the calibration in XMP", GIVES_VALUES);

/// Parts of the names of properties that tell where, when or by whom a picture was taken.
const IDENTIFYING_NAMES: &str = "gps latitude longitude altitude serial uuid date timestamp owner author";

const COLOUR_SPACE: u16 = 40961;
const GAMMA: u16 = 42240;
const EXIF_VERSION: u16 = 36864;
const USER_COMMENT: u16 = 37510;
const WINDOWS_COMMENT: u16 = 40092;
const INTEROPERABILITY_INDEX: u16 = 1;

/// The tags of the Interoperability directory that stay: the index, which marks Adobe RGB, and the version.
pub(super) const INTEROPERABILITY_TAGS: [u16; 2] = [INTEROPERABILITY_INDEX, 2];

/// Exposure time, f-number, three kinds of ISO speed, focal length and the resolution of the focal plane.
const EXPOSURE_TAGS: [u16; 9] = [33434, 33437, 34855, 34865, 34867, 37386, 41486, 41487, 41488];

/// What stays of one block, and why.
pub(super) struct Reduction {
    pub(super) remainder: Remainder,
    pub(super) kept: BTreeSet<Kept>,
}

/// Reduces the value of a tag of `directory` that holds a block of metadata.
pub(super) fn reduce(tag: u16, block: &[u8], directory: &Directory) -> Reduction {
    let mut kept = BTreeSet::new();
    let mut stays = |reason: Option<Kept>| reason.map(|reason| kept.insert(reason)).is_some();
    let remainder = match tag {
        tag::IMAGE_DESCRIPTION => {
            let remainder = of_description(block);
            stays((remainder != Remainder::Nothing).then_some(DESCRIPTION));
            remainder
        }
        tag::XMP => match Packet::parse(block) {
            Some(packet) => {
                let is_applied = |property: &Property| property.name == "AlreadyApplied" && property.value == "True";
                let has_applied_edits = packet.properties.iter().any(is_applied);
                packet.retain(|property| stays(in_xmp(property, directory, has_applied_edits)))
            }
            // A packet that cannot be parsed stays or goes whole.
            None if stays(mentions(&description::decoded(block), CALIBRATION_NAMES).then_some(CALIBRATION)) => {
                Remainder::Whole
            }
            None => Remainder::Nothing,
        },
        tag::PHOTOSHOP => photoshop::retain(block, |resource| stays(in_photoshop(resource, directory))),
        tag::GDAL_METADATA => gdal::retain(block, is_of_the_map),
        tag::ICC_PROFILE => icc::without_identifiers(block).map_or(Remainder::Whole, Remainder::Part),
        tag::GEO_ASCII_PARAMS => of_citations(block),
        _ if stays(is_of_micrograph(tag, block, directory).then_some(MICROGRAPH_SCALE)) => Remainder::Whole,
        _ if stays(is_measured(block).then_some(SETTINGS)) => Remainder::Whole,
        _ => Remainder::Nothing,
    };
    Reduction { remainder, kept }
}

/// What stays of a description. Programs keep shapes and calibrations there; prose is a comment, and goes.
fn of_description(block: &[u8]) -> Remainder {
    let text = description::decoded(block);
    if text.contains("<OME") || text.contains(":OME ") {
        return ome::without_identifiers(block);
    }
    // libvips lists all the metadata of its source there.
    let is_copy = text.contains("vips.ecs.soton.ac.uk");
    let is_for_programs = ["ImageJ=", "{", "<"].iter().any(|start| text.trim_start().starts_with(start));
    let is_private_note =
        || !is_for_programs && identifier::in_text(block).is_some() && !description::states_measure(&text);
    if is_copy || description::is_prose(&text) || is_private_note() { Remainder::Nothing } else { Remainder::Whole }
}

/// Whether `block` is text that states a measure. Electron microscopes keep their scale in such a private tag.
fn is_measured(block: &[u8]) -> bool {
    let text = description::decoded(block);
    let is_text = !text.contains(|letter: char| letter.is_control() && !letter.is_whitespace() && letter != '\0');
    is_text && description::states_measure(&text)
}

/// DigitalMicrograph has a tag for the unit, the origin and the scale of each axis, and of the intensity.
fn is_of_micrograph(tag: u16, block: &[u8], directory: &Directory) -> bool {
    const SCALE_ACROSS: u16 = 65009;
    const LONGEST_UNIT: usize = 32;
    let has_scale =
        directory.entry(SCALE_ACROSS).is_some_and(|scale| scale.field_type.size() == Some(size_of::<f64>()));
    has_scale && matches!(tag, 65003..=65011 | 65022 | 65024 | 65025) && block.len() <= LONGEST_UNIT
}

/// Whether an item of GDAL's metadata stays. GDAL copies a JPEG's Exif, and other formats' histories, into that list.
fn is_of_the_map(item: gdal::Item) -> bool {
    let text = format!("{}>{}", item.attributes, item.value);
    let is_of_bands_or_place = item.attributes.contains("role=") || item.attributes.contains("domain=\"RPC\"");
    let search = if is_of_bands_or_place { identifier::in_map_text } else { identifier::in_text };
    !item.attributes.starts_with("name=\"EXIF_") && search(text.as_bytes()).is_none()
}

/// GeoTIFF's keys point into this text, so a citation is overwritten and not cut out.
fn of_citations(block: &[u8]) -> Remainder {
    let mut result = block.to_vec();
    let citations = result.split_mut(|&byte| byte == b'|' || byte == 0);
    citations.filter(|citation| identifier::in_map_text(citation).is_some()).for_each(|citation| citation.fill(b' '));
    if result == block { Remainder::Whole } else { Remainder::Part(result) }
}

/// ImageJ's two tags without the texts that hold an identifier. `None` if there is no such text.
pub(super) fn of_imagej(lengths: &Value, parts: &[u8], order: ByteOrder) -> Option<imagej::Tags> {
    let mut groups = imagej::groups(lengths, parts, order)?;
    let is_private =
        |group: &imagej::Group| group.is_text() && group.parts.iter().any(|part| identifier::in_text(part).is_some());
    let removed = groups.extract_if(.., |group| is_private(group)).count();
    (removed > 0).then(|| imagej::tags_of(groups.iter(), order))
}

fn in_xmp(property: &Property, directory: &Directory, has_applied_edits: bool) -> Option<Kept> {
    let Property { namespace, name, value, .. } = *property;
    let is_identifier = name.ends_with("Id") || name.ends_with("ID");
    if is_identifier
        || mentions(name, IDENTIFYING_NAMES)
        || identifier::in_text(format!("{name}={value}").as_bytes()).is_some()
    {
        return None;
    }
    let is_from_adobe = mentions(namespace, "ns.adobe.com");
    if property.is_of_panorama() {
        Some(kept("the panorama's projection in XMP", "viewers wrap the picture by it"))
    } else if mentions(namespace, "hdr-gain-map hdrgainmap") {
        Some(kept("the gain map's settings in XMP", "they give the brightness on HDR screens"))
    } else if mentions(namespace, "camera-raw-settings") {
        let edits = kept("Camera Raw's edits in XMP", "Lightroom and Photoshop apply them on opening");
        (!has_applied_edits && name != "RawFileName").then_some(edits)
    } else if property.is_calibration() {
        Some(CALIBRATION)
    } else if name == "Orientation" && value.trim() != "1" && directory.entry(tag::ORIENTATION).is_none() {
        is_from_adobe.then_some(kept("the orientation in XMP", "viewers turn the picture by it"))
    } else if property.is_comment() && description::states_scale(value) {
        Some(kept("the description in XMP", GIVES_SCALE))
    } else {
        None
    }
}

/// Why a Photoshop resource stays, if it does. The ids are those of Adobe's Photoshop File Formats Specification.
fn in_photoshop(resource: &photoshop::Resource, directory: &Directory) -> Option<Kept> {
    let lacks = |tag| directory.entry(tag).is_none();
    let is_one = |number: Option<&[u8; 8]>| number.is_some_and(|&bytes| f64::from_be_bytes(bytes) == 1.0);
    Some(match resource.id {
        2000..=2999 => kept("Photoshop's paths", "layout programs clip the picture by them"),
        photoshop::ICC_PROFILE if lacks(tag::ICC_PROFILE) => {
            kept("the ICC profile in Photoshop's resources", GIVES_COLOURS)
        }
        1005 if lacks(tag::X_RESOLUTION) => kept("the resolution in Photoshop's resources", GIVES_SCALE),
        1006 | 1007 | 1045 | 1053 | 1067 | 1077 => kept("Photoshop's channels", "they name the inks and masks"),
        1014 | 1017 | 1018 | 1066 => kept("Photoshop's duotone inks", "the picture is printed in them"),
        1047 => kept("Photoshop's transparent colour", "it is not shown"),
        1064 if !is_one(resource.data.last_chunk()) => kept("Photoshop's pixel shape", "pixels are not square"),
        1074 => kept("Photoshop's measurement scale", GIVES_SCALE),
        _ => return None,
    })
}

/// The tags of `directory` that stay although they are Exif's, with the reason for each.
pub(super) fn in_exif(tiff: &Tiff, directory: &Directory, is_calibrated: bool) -> Result<Vec<(u16, Kept)>> {
    let mut tags = Vec::new();
    if marks_colour_space(tiff, directory)? {
        let reason = kept("the colour space in Exif", GIVES_COLOURS);
        tags.extend([COLOUR_SPACE, GAMMA, tag::INTEROPERABILITY_IFD].map(|tag| (tag, reason)));
    }
    if is_calibrated {
        tags.extend(EXPOSURE_TAGS.map(|tag| (tag, kept("the exposure in Exif", "the calibration needs it"))));
    }
    if let Some(comment) = directory.entry(USER_COMMENT) {
        let text = tiff.value_part(comment, 0, 4096)?;
        let has_scale = description::states_scale(&description::decoded(&text));
        tags.extend(has_scale.then_some((USER_COMMENT, kept("the comment in Exif", GIVES_SCALE))));
    }
    if let Some(comment) = directory.entry(WINDOWS_COMMENT) {
        let bytes = tiff.value_part(comment, 0, 4096)?;
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes).collect();
        let has_scale = description::states_scale(&String::from_utf16_lossy(&units));
        tags.extend(has_scale.then_some((WINDOWS_COMMENT, kept("the comment in Exif", GIVES_SCALE))));
    }
    tags.retain(|&(tag, _)| directory.entry(tag).is_some());
    // Exif requires the version.
    tags.extend(tags.first().map(|&(_, reason)| (EXIF_VERSION, reason)));
    Ok(tags)
}

/// DCF marks Adobe RGB with the index "R03" and a gamma; some cameras write a ColorSpace of 2.
fn marks_colour_space(tiff: &Tiff, exif: &Directory) -> Result<bool> {
    let children = exif.children.iter().flat_map(|(_, links)| links).filter_map(|link| link.target());
    for index in children.filter_map(|child| tiff.directories[child].entry(INTEROPERABILITY_INDEX)) {
        if tiff.value_part(index, 0, 3)? == b"R03" {
            return Ok(true);
        }
    }
    Ok(exif.entry(GAMMA).is_some() || tiff.integer(exif, COLOUR_SPACE)? == Some(2))
}
