//! The orientation and the resolution in an Exif block.

use imgpack_tiff::tag;

use crate::picture::{Chunk, Metadata, Position, Resolution};
use crate::{Format, Part};

/// Tags that every target carries, or names, in its own way.
const UNDERSTOOD: [u16; 4] = [tag::ORIENTATION, tag::X_RESOLUTION, tag::Y_RESOLUTION, tag::RESOLUTION_UNIT];

const ENTRY_LEN: usize = 12;

/// Takes what it can from `exif`, and keeps the block for a PNG. A resolution with a unit stays.
pub(super) fn read(exif: &[u8], metadata: &mut Metadata) {
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    let block = Block(exif);
    let entries = block.entries().unwrap_or_default();
    let value_at = |wanted: u16| entries.iter().find(|(tag, _)| *tag == wanted).map(|(_, at)| at + 8);
    let short = |tag| block.number(value_at(tag)?, 2);
    let fraction = |tag| {
        let at = block.number(value_at(tag)?, 4)? as usize;
        block.number(at, 4).zip(block.number(at.checked_add(4)?, 4))
    };

    metadata.orientation = short(tag::ORIENTATION).filter(|turn| (2..=8).contains(turn)).map(|turn| turn as u16);
    if metadata.resolution.is_none_or(|resolution| resolution.unit.is_none()) {
        let unit = short(tag::RESOLUTION_UNIT).map(u64::from);
        let resolution = Resolution::of_tags(fraction(tag::X_RESOLUTION), fraction(tag::Y_RESOLUTION), unit);
        metadata.resolution = resolution.or(metadata.resolution);
    }
    let has_thumbnail =
        entries.last().and_then(|(_, at)| block.number(at + ENTRY_LEN, 4)).is_some_and(|next| next != 0);
    if entries.is_empty() || has_thumbnail || entries.iter().any(|(tag, _)| !UNDERSTOOD.contains(tag)) {
        metadata.keep_in(Some(Format::Png), Part::EXIF);
    }
    metadata.chunks.push(Chunk { name: *b"eXIf", data: exif.to_vec(), position: Position::First });
}

struct Block<'a>(&'a [u8]);

impl Block<'_> {
    fn number(&self, at: usize, size: usize) -> Option<u32> {
        let bytes = self.0.get(at..)?.get(..size)?.iter();
        let join = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
        Some(if self.0.starts_with(b"MM") { bytes.fold(0, join) } else { bytes.rev().fold(0, join) })
    }

    /// The tag and the place of each entry of the first directory.
    fn entries(&self) -> Option<Vec<(u16, usize)>> {
        let start = self.number(4, 4)? as usize;
        let count = self.number(start, 2)? as usize;
        let places = (0..count).map(|index| start + 2 + index * ENTRY_LEN);
        places.map(|at| Some((self.number(at, 2)? as u16, at))).collect()
    }
}
