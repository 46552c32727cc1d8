//! Numbers that may be offsets of unreferenced data: in private tags, in text, and in other such data.
//!
//! A wrong guess here only keeps data where it is, so for unreferenced data every number counts that is not
//! known to be something else. For the rest of the file, only a private LONG with an exact start does.

use std::collections::HashMap;

use super::{Halt, maker_note};
use crate::extent::Extent;
use crate::format::FieldType;
use crate::read::directory::{Directory, Entry, Link, Value};
use crate::{ByteOrder, Reason, Result, Tiff, tag};

/// The first number of the private tags.
const FIRST_PRIVATE_TAG: u16 = 32768;

/// Standard tags of free text: DocumentName, ImageDescription, PageName, and HostComputer.
const FREE_TEXT: [u16; 4] = [269, tag::IMAGE_DESCRIPTION, 285, 316];

/// Values of a private tag of LONGs that are taken as offsets of a structure.
const MAX_TRIED_POINTERS: u64 = 16;

/// Bytes of a value, or of unreferenced data, that are searched.
const SEARCHED_BYTES: u64 = 4 << 20;

/// Below this, a number in text or in a blob is a count or a size, unless a gap starts there.
const LEAST_INNER_OFFSET: u64 = 256;

/// Shorter runs of printable bytes turn up by chance in binary data.
const MIN_TEXT_IN_BLOB: usize = 8;

const YEARS: std::ops::RangeInclusive<u64> = 1900..=2100;

/// Whether the meaning of a private tag is published, and has no offsets.
fn is_known(tag: u16) -> bool {
    matches!(
        tag,
        32995..=32998 // SGI's matte, data type and depths
        | 33432 | 33434 | 33437 | 34850..=34869 | 36864..=37396 | 37510..=37522 | 40960..=40964 // Exif
        | 41483..=42080 | 50341 // Exif, and print settings
        | 33550 | 33922 | 34264 | 34735..=34737 | 42112 | 42113 | 50844 // GeoTIFF and GDAL
        | 33723 | 34377 | 37724 | tag::ICC_PROFILE | 40091..=40095 // IPTC, Photoshop, Windows
        | tag::IMAGEJ_METADATA_BYTE_COUNTS | tag::IMAGEJ_METADATA
    )
}

/// A range that nothing is known to refer to.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) whole: Extent,
    /// The range less its leading and trailing zeros. `None` if it is all zeros.
    pub(super) content: Option<Extent>,
}

/// Looks numbers up in the sorted gaps of a file.
pub(super) struct Targets<'a> {
    tiff: &'a Tiff<'a>,
    gaps: &'a [Gap],
}

impl<'a> Targets<'a> {
    pub(super) fn new(tiff: &'a Tiff, gaps: &'a [Gap]) -> Self {
        Self { tiff, gaps }
    }

    /// The index of the gap that holds `offset`.
    fn around(&self, offset: u64) -> Option<usize> {
        let index = self.gaps.partition_point(|gap| gap.whole.end() <= offset);
        self.gaps.get(index).filter(|gap| gap.whole.offset <= offset).map(|_| index)
    }

    /// The index of the gap with data that holds `offset`.
    pub(super) fn occupied_around(&self, offset: u64) -> Option<usize> {
        self.around(offset).filter(|&index| self.gaps[index].content.is_some())
    }

    /// The gap that `number` may point to, for a number that is not known to be an offset.
    fn hit_by(&self, number: u64) -> Option<usize> {
        let index = self.around(number)?;
        let Gap { whole, content } = self.gaps[index];
        let is_at_start = number <= whole.offset.next_multiple_of(4) && number >= LEAST_INNER_OFFSET;
        let is_first_byte = content.is_some_and(|content| content.offset == number);
        let is_plausible = number >= LEAST_INNER_OFFSET && (is_first_byte || !self.is_ordinary(number));
        (is_at_start || is_plausible && content.is_some()).then_some(index)
    }

    /// Whether `number` is a year; or, where data is to be dropped, a map's scale or a side of the picture.
    fn is_ordinary(&self, number: u64) -> bool {
        let first = self.tiff.pages.first().and_then(|page| page.raster.as_ref().ok());
        let is_side = first.is_some_and(|raster| number == raster.width.into() || number == raster.height.into());
        YEARS.contains(&number)
            || self.tiff.omitted.strip.drops_unreferenced() && (is_side || number.is_multiple_of(500))
    }

    /// Stops if a tag points to a structure in a gap, which may hold further offsets to anything.
    pub(super) fn check_structures(&self) -> Result<(), Halt> {
        for directory in &self.tiff.directories {
            for (index, entry) in directory.entries.iter().enumerate() {
                let offsets = self.structure_offsets(directory, index)?;
                if offsets.into_iter().any(|offset| self.occupied_around(offset).is_some()) {
                    return Err(Reason::PrivatePointer(entry.tag).into());
                }
            }
        }
        Ok(())
    }

    fn structure_offsets(&self, directory: &Directory, index: usize) -> Result<Vec<u64>> {
        let entry = &directory.entries[index];
        let format = self.tiff.format;
        if let Some(links) = directory.links_of(index) {
            let dangling = |link: &Link| if let Link::Dangling(offset) = *link { Some(offset) } else { None };
            return Ok(links.iter().filter_map(dangling).collect());
        }
        if let Value::Unknown(field) = entry.value {
            return Ok(vec![format.order.read(&field[..format.word()])]);
        }
        let is_thumbnail = entry.tag == tag::JPEG_INTERCHANGE_FORMAT && is_long(entry);
        if is_thumbnail || is_private_long(entry) {
            self.tiff.integers(entry, MAX_TRIED_POINTERS)
        } else {
            Ok(Vec::new())
        }
    }

    /// The gaps that the value of `entry` may point to.
    pub(super) fn of_entry(&self, entry: &Entry) -> Result<Vec<usize>> {
        if self.gaps.is_empty() || !is_private(entry.tag) && !FREE_TEXT.contains(&entry.tag) {
            return Ok(Vec::new());
        }
        let bytes = self.tiff.value_part(entry, 0, SEARCHED_BYTES)?;
        let order = self.tiff.byte_order();
        let values = bytes.chunks_exact(entry.field_type.size().unwrap_or(1)).map(|value| order.read(value));
        let whole = |value: f64| (value.fract() == 0.0).then_some(value as u64);
        if let Some(note) = entry.extent().filter(|_| entry.tag == tag::MAKER_NOTE) {
            return Ok(self.of_bytes(&bytes, maker_note::base(note, &bytes)));
        }
        Ok(match entry.field_type.0 {
            2 => self.hits(numbers_in_text(&bytes)),
            1 | 6 | 7 => self.of_bytes(&bytes, 0),
            5 | 10 => self.hits(bytes.chunks_exact(4).map(|part| order.read(part))),
            11 => self.hits(values.filter_map(|bits| whole(f32::from_bits(bits as u32).into()))),
            12 => self.hits(values.filter_map(|bits| whole(f64::from_bits(bits)))),
            _ => self.hits(values),
        })
    }

    /// The gaps that unreferenced data may point to. Both its ends are searched.
    pub(super) fn of_data(&self, data: Extent) -> Result<Vec<usize>> {
        let part = data.len.min(SEARCHED_BYTES);
        let mut hits = self.of_bytes(&self.tiff.read(Extent { len: part, ..data })?, 0);
        if part < data.len {
            hits.extend(self.of_bytes(&self.tiff.read(Extent::between(data.end() - part, data.end()))?, 0));
        }
        Ok(hits)
    }

    /// The gaps that bytes of no known layout may point to, as text or as numbers in either order.
    /// The numbers count from `base`.
    fn of_bytes(&self, bytes: &[u8], base: u64) -> Vec<usize> {
        let is_text = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let texts = bytes.split(|byte| !is_text(byte)).filter(|text| text.len() >= MIN_TEXT_IN_BLOB);
        // Past 4 GiB an offset takes eight bytes. Below, one of its halves is the same number.
        let size = if self.tiff.len > u32::MAX.into() { 8 } else { 4 };
        let orders = [ByteOrder::Little, ByteOrder::Big];
        let words = bytes.windows(size).flat_map(|word| orders.map(|order| order.read(word).saturating_add(base)));
        self.hits(texts.flat_map(numbers_in_text).chain(words))
    }

    fn hits(&self, numbers: impl Iterator<Item = u64>) -> Vec<usize> {
        let mut hits: Vec<usize> = numbers.filter_map(|number| self.hit_by(number)).collect();
        hits.sort_unstable();
        hits.dedup();
        hits
    }
}

/// The numbers in private LONGs that are no links to directories, each with its tag.
pub(super) fn private_offsets(tiff: &Tiff) -> Result<HashMap<u64, u16>> {
    let mut offsets = HashMap::new();
    for directory in &tiff.directories {
        for (index, entry) in directory.entries.iter().enumerate() {
            if is_private_long(entry) && directory.links_of(index).is_none() {
                offsets.extend(tiff.integers(entry, MAX_TRIED_POINTERS)?.into_iter().map(|offset| (offset, entry.tag)));
            }
        }
    }
    Ok(offsets)
}

/// Stops if a private tag holds the very offset of a directory or of a tag's value, which a rewrite moves.
pub(super) fn check_moved_parts(tiff: &Tiff) -> Result<(), Halt> {
    let offsets = private_offsets(tiff)?;
    for directory in &tiff.directories {
        let parts = directory.entries.iter().filter_map(Entry::extent).chain([directory.extent]);
        let mut pointers =
            parts.filter(|part| part.offset >= LEAST_INNER_OFFSET).filter_map(|part| offsets.get(&part.offset));
        if let Some(&tag) = pointers.next() {
            return Err(Reason::PrivatePointer(tag).into());
        }
    }
    Ok(())
}

fn is_long(entry: &Entry) -> bool {
    matches!(entry.field_type, FieldType::LONG | FieldType::LONG8)
}

fn is_private_long(entry: &Entry) -> bool {
    is_long(entry) && is_private(entry.tag) && entry.tag != tag::MAKER_NOTE
}

fn is_private(tag: u16) -> bool {
    tag >= FIRST_PRIVATE_TAG && !is_known(tag)
}

/// Whole numbers in decimal and in hexadecimal. Parts of fractions and versions are none.
fn numbers_in_text(text: &[u8]) -> impl Iterator<Item = u64> {
    let words = text.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.');
    let words = words.filter_map(|word| str::from_utf8(word).ok()).map(|word| word.trim_matches('.'));
    words.filter(|word| !word.contains('.')).flat_map(|word| {
        let marked = word.strip_prefix("0x").or(word.strip_prefix("0X")).or(word.strip_suffix('h'));
        // Without `0x` or `h`, a hexadecimal number is known by its letters or its leading zero.
        let has_letters = word.bytes().any(|byte| byte.is_ascii_alphabetic());
        let unmarked = (word.len() >= 4 && (has_letters || word.starts_with('0'))).then_some(word);
        let hexadecimal = marked.or(unmarked).and_then(|digits| u64::from_str_radix(digits, 16).ok());
        let decimals = word.split(|letter: char| letter.is_ascii_alphabetic()).filter_map(|digits| digits.parse().ok());
        decimals.chain(hexadecimal)
    })
}
