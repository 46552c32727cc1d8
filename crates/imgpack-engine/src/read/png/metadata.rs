//! What the ancillary chunks of a PNG say.

use imgpack_core::reserve;

use super::chunks::Structure;
use crate::picture::{Metadata, Position, Resolution};
use crate::read::exif;
use crate::{Format, Part, Result};

/// A profile that inflates to more is taken for damage. Large ones for print have a few megabytes.
const MAX_PROFILE_BYTES: usize = 64 << 20;

/// A profile of up to so many bytes needs no memory set aside.
const USUAL_PROFILE_BYTES: usize = 2 << 20;

pub(super) fn read(structure: &Structure) -> Result<Metadata> {
    let resolution = structure.chunk(b"pHYs").and_then(|chunk| resolution(&chunk.data));
    let mut metadata = Metadata { resolution, ..Metadata::default() };
    let has_palette = structure.header[9] == 3;
    let mut has_profile = false;
    for chunk in &structure.others {
        let is_late = chunk.position == Position::AfterPixels;
        let home = match &chunk.name {
            b"tRNS" if is_late => {
                metadata.lose("the tRNS chunk, which browsers ignore because it comes after the pixels");
                continue;
            }
            b"pHYs" | b"iCCP" | b"eXIf" if is_late => Some(Format::Png),
            b"PLTE" if has_palette => continue,
            b"tRNS" | b"pHYs" => continue,
            // Only the first profile counts, and each may inflate to many megabytes.
            b"iCCP" if std::mem::replace(&mut has_profile, true) => continue,
            b"iCCP" => {
                metadata.set_profile(profile(&chunk.data)?.as_deref());
                if metadata.icc_profile.is_none() {
                    metadata.lose("the ICC profile, which is damaged");
                }
                continue;
            }
            b"eXIf" => {
                exif::read(&chunk.data, &mut metadata);
                continue;
            }
            name if name == b"tIME" || chunk.describes_colours() => Some(Format::Png),
            // A lower-case last letter says that a chunk does not depend on the pixels.
            [.., last] => last.is_ascii_lowercase().then_some(Format::Png),
        };
        metadata.keep_in(home, Part::chunk(&chunk.name));
        metadata.chunks.extend(home.map(|_| chunk.clone()));
    }
    for name in &structure.spoilt {
        metadata.lose(format!("the {} chunk, which is damaged", name.escape_ascii()));
    }
    if structure.plays.is_some() && !structure.still.is_empty() {
        metadata.lose("the picture for viewers that do not animate");
    }
    if !structure.has_end {
        metadata.damage = Some("its end mark is missing; is the file cut off?".into());
    }
    metadata.lose_trailing(structure.trailing_bytes);
    Ok(metadata)
}

fn resolution(data: &[u8]) -> Option<Resolution> {
    let (&[across, down], &[unit]) = data.as_chunks() else { return None };
    let density = [across, down].map(u32::from_be_bytes);
    match unit {
        _ if density.contains(&0) => None,
        1 => Some(Resolution::per_metre(density)),
        _ => Some(Resolution { density: density.map(|value| (value, 1)), unit: None }),
    }
}

/// The profile in the `data` of an iCCP chunk, which holds a name, a zero, the method and a zlib stream.
fn profile(data: &[u8]) -> Result<Option<Vec<u8>>> {
    let packed = data.iter().position(|&byte| byte == 0).and_then(|end| data.get(end + 2..)).unwrap_or_default();
    let inflated = |limit| fdeflate::decompress_to_vec_bounded(packed, limit).ok();
    if let Some(profile) = inflated(USUAL_PROFILE_BYTES) {
        return Ok(Some(profile));
    }
    let _memory = reserve(4 * MAX_PROFILE_BYTES as u64)?;
    Ok(inflated(MAX_PROFILE_BYTES))
}
