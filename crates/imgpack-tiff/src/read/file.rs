//! An open TIFF: its directories and pages, with values read on demand.

use imgpack_core::Tally;

use super::directory::{Directory, Entry, Value};
use super::shared_values::SharedValues;
use super::{Omitted, Page};
use crate::extent::Extent;
use crate::format::{Flavour, Format};
use crate::survey::CloudHeader;
use crate::{ByteOrder, Damage, Defect, Error, Place, Result, Source};

/// A TIFF whose structure has been read.
pub struct Tiff<'a> {
    pub(crate) source: &'a dyn Source,
    pub(crate) len: u64,
    pub(crate) format: Format,
    /// The main chain in order, then the children breadth first.
    pub(crate) directories: Vec<Directory>,
    pub(crate) pages: Vec<Page>,
    /// The first defect that makes it unsafe to move the file's parts.
    pub(crate) damage: Option<Damage>,
    /// What this view of the file leaves out.
    pub(crate) omitted: Omitted,
    /// The header of the Cloud Optimized GeoTIFF that this view is to become.
    pub(crate) planned_cloud: Option<CloudHeader>,
    pub(crate) shared_values: SharedValues,
    /// The memory that its directories and pages take.
    pub(crate) memory: Tally,
}

impl<'a> Tiff<'a> {
    /// Every directory that holds an image: the main chain first, then SubIFDs.
    pub fn pages(&self) -> &[Page] {
        &self.pages
    }

    /// The first defect in its structure, such as a page or strip that is cut off. Such a file is
    /// never rewritten, and may have more pages than could be found.
    pub fn damage(&self) -> Option<&Damage> {
        self.damage.as_ref()
    }

    /// The byte order of its numbers and samples.
    pub fn byte_order(&self) -> ByteOrder {
        self.format.order
    }

    /// Whether it is a BigTIFF.
    pub fn is_big(&self) -> bool {
        self.format.flavour == Flavour::Big
    }

    /// About the memory that it takes to survey, rewrite or describe its structure, besides what it holds itself.
    pub(crate) fn working_memory(&self) -> u64 {
        2 * self.memory.bytes()
    }

    pub(crate) fn holds(&self, extent: Extent) -> bool {
        extent.end() <= self.len
    }

    pub(crate) fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.source.read_at(offset, buffer).map_err(Error::Read)
    }

    /// The part of `extent` that is in the file. Callers bound its length.
    pub(crate) fn read(&self, extent: Extent) -> Result<Vec<u8>> {
        let mut bytes = vec![0; extent.end().min(self.len).saturating_sub(extent.offset) as usize];
        if !bytes.is_empty() {
            self.read_into(extent.offset, &mut bytes)?;
        }
        Ok(bytes)
    }

    /// At most `limit` bytes of an entry's value, from `skip` bytes in. Empty if it is unreadable.
    pub(crate) fn value_part(&self, entry: &Entry, skip: u64, limit: u64) -> Result<Vec<u8>> {
        let part_of = |bytes: &[u8]| {
            let bytes = bytes.iter().take(entry.len() as usize).skip(skip as usize);
            Ok(bytes.take(limit as usize).copied().collect())
        };
        match entry.value {
            Value::Inline(bytes) => part_of(&bytes),
            Value::Reduced(part) => part_of(&self.omitted.parts[part]),
            Value::At(offset) => {
                let len = entry.len().saturating_sub(skip).min(limit);
                self.read(Extent { offset: offset + skip, len })
            }
            Value::Lost(_) | Value::Unknown(_) => Ok(Vec::new()),
        }
    }

    /// As much of a description, or of XMP, as is searched for markers.
    pub(crate) fn text_of(&self, entry: &Entry) -> Result<Vec<u8>> {
        self.value_part(entry, 0, 1 << 20)
    }

    /// The first `limit` values of an entry. Empty unless they are readable integers.
    pub(crate) fn integers(&self, entry: &Entry, limit: u64) -> Result<Vec<u64>> {
        let Some(size) = entry.field_type.integer_size() else { return Ok(Vec::new()) };
        let bytes = self.value_part(entry, 0, limit.saturating_mul(size as u64))?;
        Ok(bytes.chunks_exact(size).map(|value| self.format.order.read(value)).collect())
    }

    /// The first value of a tag, if it has an integer one.
    pub(crate) fn integer(&self, directory: &Directory, tag: u16) -> Result<Option<u64>> {
        let Some(entry) = directory.entry(tag) else { return Ok(None) };
        Ok(self.integers(entry, 1)?.first().copied())
    }

    pub(crate) fn note_damage(&mut self, place: Place, defect: Defect) {
        self.damage.get_or_insert(Damage { place, defect });
    }
}
