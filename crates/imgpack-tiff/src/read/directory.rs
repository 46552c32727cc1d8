//! One directory and its entries.

use crate::extent::Extent;
use crate::format::{FieldType, Format};
use crate::{Place, tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    /// In the entry itself.
    Inline([u8; 8]),
    /// At this offset, and wholly in the file.
    At(u64),
    /// At this offset, and not wholly in the file.
    Lost(u64),
    /// Of an unknown type, so the field may be a value or an offset.
    Unknown([u8; 8]),
    /// In a stripped view, the part of the file's value that stays. It has this index among the view's parts.
    Reduced(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub(crate) tag: u16,
    pub(crate) field_type: FieldType,
    pub(crate) count: u64,
    pub(crate) value: Value,
}

impl Entry {
    pub(crate) fn parse(bytes: &[u8], format: Format, file_len: u64) -> Self {
        let (count, field) = bytes[4..].split_at(format.word());
        let mut inline = [0; 8];
        inline[..field.len()].copy_from_slice(field);
        let mut entry = Self {
            tag: format.order.read(&bytes[..2]) as u16,
            field_type: FieldType(format.order.read(&bytes[2..4]) as u16),
            count: format.order.read(count),
            value: Value::Inline(inline),
        };
        let offset = format.order.read(field);
        if entry.field_type.size().is_none() {
            entry.value = Value::Unknown(inline);
        } else if entry.len() > field.len() as u64 {
            let fits = offset.saturating_add(entry.len()) <= file_len;
            entry.value = if fits { Value::At(offset) } else { Value::Lost(offset) };
        }
        entry
    }

    /// Makes its value the view's part with this index, which has `len` bytes.
    pub(crate) fn reduce_to(&mut self, part: usize, len: usize) {
        // The lengths of ImageJ's parts are numbers. All other parts are bytes, whatever type their tag had.
        if self.field_type.size() != Some(1) {
            let is_lengths = self.tag == tag::IMAGEJ_METADATA_BYTE_COUNTS;
            self.field_type = if is_lengths { FieldType::LONG } else { FieldType::BYTE };
        }
        self.count = (len / self.field_type.size().unwrap_or(1)) as u64;
        self.value = Value::Reduced(part);
    }

    /// The bytes of its value.
    pub(crate) fn len(&self) -> u64 {
        self.count.saturating_mul(self.field_type.size().unwrap_or(0) as u64)
    }

    pub(crate) fn extent(&self) -> Option<Extent> {
        match self.value {
            Value::At(offset) => Some(Extent { offset, len: self.len() }),
            _ => None,
        }
    }

    /// Text and fractions do not.
    pub(crate) fn may_hold_offsets(&self) -> bool {
        !matches!(self.field_type.0, 2 | 5 | 10..=12)
    }

    pub(crate) fn points_to_directories(&self) -> bool {
        let is_wide_integer = self.field_type.integer_size().is_some_and(|size| size > 1);
        // libtiff reads these tags as numbers whatever their type says.
        let is_number = [&tag::LAYOUT[..], &tag::LOCATION, &tag::THUMBNAIL].iter().any(|tags| tags.contains(&self.tag));
        let is_pointer = matches!(self.field_type, FieldType::IFD | FieldType::IFD8) && !is_number;
        let is_readable = !matches!(self.value, Value::Lost(_));
        is_readable && (is_pointer || is_wide_integer && tag::CHILDREN.contains(&self.tag))
    }
}

/// Whether entries of these types are too odd to be a directory. Pixels read as one have few of a known type.
pub(crate) fn are_mostly_unknown(types: impl ExactSizeIterator<Item = FieldType>) -> bool {
    let count = types.len();
    let unknown = types.filter(|field_type| field_type.size().is_none()).count();
    2 * unknown > count
}

/// Where a pointer to a directory leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Link {
    Null,
    /// To this offset, where there is no directory.
    Dangling(u64),
    /// From one of Exif's pointers, to a directory without entries. It equals no directory at all.
    Empty,
    /// To the directory with this index.
    To(usize),
}

impl Link {
    pub(crate) fn target(self) -> Option<usize> {
        match self {
            Self::To(index) => Some(index),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Directory {
    pub(crate) place: Place,
    pub(crate) extent: Extent,
    /// In the file's order, duplicates included.
    pub(crate) entries: Vec<Entry>,
    /// The index of each entry that points to directories, and where its values lead.
    pub(crate) children: Vec<(usize, Vec<Link>)>,
    pub(crate) next: Link,
    pub(crate) next_offset: u64,
}

impl Directory {
    /// Of duplicates the first counts, as in libtiff.
    pub(crate) fn entry(&self, tag: u16) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.tag == tag)
    }

    pub(crate) fn links_of(&self, entry_index: usize) -> Option<&[Link]> {
        let found = self.children.binary_search_by_key(&entry_index, |(index, _)| *index).ok()?;
        Some(&self.children[found].1)
    }
}
