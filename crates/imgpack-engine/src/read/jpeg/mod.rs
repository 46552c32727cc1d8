//! JPEG files, and what their segments say.

mod pixels;
mod segments;

use std::sync::Arc;

use imgpack_core::{Area, Limits};
pub(super) use pixels::{Colours, MAX_PIXELS_PER_BYTE, decode, stated_size, ycbcr_to_rgb};
pub(crate) use segments::next_marker;
use segments::{Segment, Structure};

use super::exif;
use crate::picture::{Metadata, Picture, Resolution, Unit, admit};
use crate::report::error::unsupported;
use crate::{Part, Result};

const COMMENT: u8 = 0xFE;

/// Segments that are dropped with a warning: the marker, how the data starts, and what the warning calls it.
const NAMED: [(u8, &[u8], Part); 5] = [
    (COMMENT, b"", Part::COMMENTS),
    (0xE0, b"JFXX\0", Part::THUMBNAIL),
    (0xE1, b"http://ns.adobe.com/", Part::XMP),
    (0xE2, b"MPF\0", Part::named("the pictures after the first")),
    (0xED, b"Photoshop 3.0\0", Part::named("IPTC and Photoshop resources").private()),
];

pub(super) fn read(file: &[u8], limits: Limits) -> Result<Picture> {
    let structure = Structure::of(file);
    if structure.frame().is_some_and(|frame| frame.sampling.len() == 4) {
        return Err(unsupported("JPEG", "it is CMYK, whose samples can be read only as an approximate RGB"));
    }
    if structure.frame().is_some_and(|frame| frame.sampling.len() == 2) {
        return Err(unsupported("JPEG", "it has two components, and does not say what they are"));
    }
    if let Some(frame) = structure.frame() {
        admit(Area::sized(frame.width, frame.height), limits)?;
    }
    let picture = decode(file, Colours::AsTheFileSays)?;
    let mut metadata = metadata(&structure.segments);
    match structure.end {
        Some(end) => metadata.lose_trailing((file.len() - end) as u64),
        None => metadata.damage = Some("its end mark is missing; is the file cut off?".into()),
    }
    Ok(Picture { metadata: Arc::new(metadata), ..picture })
}

fn metadata(segments: &[Segment]) -> Metadata {
    let mut metadata = Metadata::default();
    let mut profile_parts = Vec::new();
    let mut has_exif = false;
    for &Segment { marker, data } in segments {
        if let (0xE0, Some(jfif)) = (marker, data.strip_prefix(b"JFIF\0")) {
            read_jfif(jfif, &mut metadata);
        } else if marker == 0xE1 && data.starts_with(b"Exif\0\0") && !std::mem::replace(&mut has_exif, true) {
            exif::read(data, &mut metadata);
        } else if let (0xE2, Some([number, count, part @ ..])) = (marker, data.strip_prefix(b"ICC_PROFILE\0")) {
            profile_parts.push((*number, *count, part));
        } else if let Some((.., part)) = NAMED.into_iter().find(|named| named.0 == marker && data.starts_with(named.1))
        {
            metadata.lose(part);
        } else if matches!(marker, 0xE0..=0xEF) && !data.starts_with(b"Adobe") {
            metadata.lose(Part::from(format!("the APP{} segment", marker - 0xE0)).private());
        }
    }
    profile_parts.sort_by_key(|&(number, ..)| number);
    let total = profile_parts.len();
    let is_whole =
        (1..).zip(&profile_parts).all(|(place, &(number, count, _))| (place, total) == (number.into(), count.into()));
    if !is_whole {
        metadata.lose("the ICC profile, which is incomplete");
    } else if total > 0 {
        metadata.set_profile(Some(&profile_parts.iter().flat_map(|(.., part)| *part).copied().collect::<Vec<u8>>()));
    }
    metadata
}

fn read_jfif(jfif: &[u8], metadata: &mut Metadata) {
    let Some((&[_, _, unit, a, b, c, d, _, _], thumbnail)) = jfif.split_first_chunk() else { return };
    let [across, down] = [[a, b], [c, d]].map(|bytes| u32::from(u16::from_be_bytes(bytes)));
    let unit = [None, Some(Unit::Inch), Some(Unit::Centimetre)].get(usize::from(unit)).copied().flatten();
    if across > 0 && down > 0 && (unit.is_some() || across != down) {
        metadata.resolution = Some(Resolution { density: [(across, 1), (down, 1)], unit });
    }
    if !thumbnail.is_empty() {
        metadata.lose(Part::THUMBNAIL);
    }
}
