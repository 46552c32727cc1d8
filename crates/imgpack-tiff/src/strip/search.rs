//! Searching what is to stay of a file for identifiers.

use std::collections::BTreeSet;

use imgpack_core::identifier::{self, LONGEST_SIGNATURE};
use imgpack_core::{Identifier, icc};

use crate::extent::Extent;
use crate::metadata::photoshop;
use crate::{Obstacle, Page, Result, Tiff, tag};

/// The identifier that the value of a tag holds, if any.
pub(super) fn in_value(tag: u16, value: &[u8]) -> Option<Identifier> {
    match tag {
        tag::JPEG_TABLES => in_jpeg_comments(value).or_else(|| identifier::in_binary(value)),
        tag::PHOTOSHOP => in_photoshops_profile(value).or_else(|| identifier::in_binary(value)),
        tag::ICC_PROFILE | tag::PHOTOSHOP_LAYERS | tag::IMAGEJ_METADATA => identifier::in_binary(value),
        tag::GEO_ASCII_PARAMS | tag::GDAL_METADATA => identifier::in_map_text(value),
        _ => identifier::in_text(value),
    }
}

fn in_photoshops_profile(block: &[u8]) -> Option<Identifier> {
    let mut has_identifier = false;
    photoshop::retain(block, |resource| {
        has_identifier |= resource.id == photoshop::ICC_PROFILE && icc::without_identifiers(resource.data).is_some();
        true
    });
    has_identifier.then_some(Identifier::SerialNumber)
}

/// The identifier that the comments before the first scan of a JPEG hold, if any.
fn in_jpeg_comments(file: &[u8]) -> Option<Identifier> {
    const COMMENT: u8 = 0xFE;
    const START_OF_SCAN: u8 = 0xDA;
    let mut rest = file.strip_prefix(b"\xFF\xD8")?;
    while let &[0xFF, marker, high, low, ..] = rest
        && marker != START_OF_SCAN
    {
        let (segment, after) = rest.split_at_checked(2 + usize::from(u16::from_be_bytes([high, low])))?;
        if marker == COMMENT
            && let Some(found) = identifier::in_text(segment.get(4..)?)
        {
            return Some(found);
        }
        rest = after;
    }
    None
}

fn is_webp_with_metadata(file: &[u8]) -> bool {
    const HAS_EXIF_OR_XMP: u8 = 0b1100;
    file.get(8..16) == Some(b"WEBPVP8X") && file.get(20).is_some_and(|flags| flags & HAS_EXIF_OR_XMP != 0)
}

impl Tiff<'_> {
    /// An identifier in the strips or tiles of `page`. In a codec such as JPEG each is a file, with metadata of its own.
    ///
    /// # Errors
    /// If the source fails.
    pub fn identifier_in_chunks(&self, page: &Page) -> Result<Option<Identifier>> {
        if !matches!(page.raster, Err(Obstacle::Codec(_))) {
            return Ok(None);
        }
        let in_tables =
            self.tag(page, tag::JPEG_TABLES)?.and_then(|tables| in_value(tag::JPEG_TABLES, tables.as_bytes()));
        if in_tables.is_some() {
            return Ok(in_tables);
        }
        // Many tiles may share their stored bytes, which are searched once.
        let chunks: BTreeSet<Extent> = page.chunks.iter().copied().filter(|&chunk| self.holds(chunk)).collect();
        for chunk in chunks {
            for step in chunk.steps() {
                let bytes =
                    self.read(Extent::between(step.offset, chunk.end().min(step.end() + LONGEST_SIGNATURE as u64)))?;
                let in_webp = || is_webp_with_metadata(&bytes).then_some(Identifier::Embedded);
                let found = identifier::in_binary(&bytes).or_else(|| in_jpeg_comments(&bytes)).or_else(in_webp);
                if found.is_some() {
                    return Ok(found);
                }
            }
        }
        Ok(None)
    }
}
