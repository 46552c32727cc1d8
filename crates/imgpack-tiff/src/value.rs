//! The value of a tag, for callers that read or write their own.

use std::collections::BTreeMap;

use crate::create::is_settable;
use crate::format::FieldType;
use crate::read::directory::Entry;
use crate::{ByteOrder, Error, Page, Tiff};

const ASCII: FieldType = FieldType(2);
const RATIONAL: FieldType = FieldType(5);
const UNDEFINED: FieldType = FieldType(7);
const DOUBLE: FieldType = FieldType(12);

/// The type and bytes of a tag's value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub(crate) field_type: FieldType,
    /// Each number is little-endian.
    pub(crate) bytes: Vec<u8>,
    /// If it points to a directory that goes with it, the entries of that.
    pub(crate) entries: BTreeMap<u16, Value>,
}

impl Value {
    pub(crate) fn of(field_type: FieldType, bytes: Vec<u8>) -> Self {
        Self { field_type, bytes, entries: BTreeMap::new() }
    }

    /// A pointer to a directory with these `entries`.
    pub(crate) fn directory(entries: impl IntoIterator<Item = (u16, Self)>) -> Self {
        Self { entries: entries.into_iter().collect(), ..Self::long(0) }
    }

    /// Whether a new page can take it as the value of `tag`.
    #[doc(hidden)]
    pub fn can_be_set(&self, tag: u16) -> bool {
        is_settable(tag, Some(self)).is_ok()
    }

    /// Unsigned 32-bit numbers.
    pub fn longs(values: &[u32]) -> Self {
        Self::of(FieldType::LONG, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    /// 64-bit floats, as GeoTIFF's coordinates are stored.
    pub fn doubles(values: &[f64]) -> Self {
        Self::of(DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    /// Unsigned 16-bit numbers.
    pub fn shorts(values: &[u16]) -> Self {
        Self::of(FieldType::SHORT, values.iter().flat_map(|value| value.to_le_bytes()).collect())
    }

    /// An unsigned 32-bit number.
    pub fn long(value: u32) -> Self {
        Self::of(FieldType::LONG, value.to_le_bytes().to_vec())
    }

    /// A fraction.
    pub fn rational(numerator: u32, denominator: u32) -> Self {
        Self::of(RATIONAL, [numerator, denominator].map(u32::to_le_bytes).concat())
    }

    /// Text. The terminating NUL is added.
    pub fn text(text: &str) -> Self {
        Self::of(ASCII, [text.as_bytes(), &[0]].concat())
    }

    /// Unsigned 8-bit numbers, as XMP is stored.
    pub fn bytes(bytes: &[u8]) -> Self {
        Self::of(FieldType::BYTE, bytes.to_vec())
    }

    /// Bytes whose meaning depends on the tag, as an ICC profile is stored.
    pub fn undefined(bytes: &[u8]) -> Self {
        Self::of(UNDEFINED, bytes.to_vec())
    }

    /// Turns numbers in `order` into little-endian ones, and back.
    pub(crate) fn swap_for(&mut self, order: ByteOrder) {
        // A fraction is two numbers.
        let size = if matches!(self.field_type.0, 5 | 10) { 4 } else { self.field_type.size().unwrap_or(1) };
        if order == ByteOrder::Big {
            self.bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
    }

    pub(crate) fn count(&self) -> u64 {
        (self.bytes.len() / self.field_type.size().unwrap_or(1)) as u64
    }

    /// Its bytes, with each number little-endian.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its numbers, taken as unsigned. None unless it has an integer type.
    pub fn integers(&self) -> impl Iterator<Item = u64> {
        let numbers = self.field_type.integer_size().map(|size| self.bytes.chunks_exact(size));
        numbers.into_iter().flatten().map(|number| ByteOrder::Little.read(number))
    }

    /// Its numbers, if they are 64-bit floats.
    pub fn as_doubles(&self) -> Option<Vec<f64>> {
        (self.field_type == DOUBLE).then(|| self.bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect())
    }

    /// Its first numerator and denominator, if it is a fraction.
    pub fn as_rational(&self) -> Option<(u32, u32)> {
        let (&[numerator, denominator, ..], _) = self.bytes.as_chunks() else { return None };
        (self.field_type == RATIONAL).then_some((u32::from_le_bytes(numerator), u32::from_le_bytes(denominator)))
    }
}

impl Tiff<'_> {
    /// The numbers of the tags of one of this file's pages.
    pub fn tags(&self, page: &Page) -> impl Iterator<Item = u16> {
        self.directories.get(page.directory).into_iter().flat_map(|directory| &directory.entries).map(|entry| entry.tag)
    }

    /// The value of a tag of one of this file's pages. `None` if it is absent or unreadable.
    ///
    /// # Errors
    /// If the source fails.
    pub fn tag(&self, page: &Page, tag: u16) -> Result<Option<Value>, Error> {
        let entry = self.directories.get(page.directory).and_then(|directory| directory.entry(tag));
        entry.map_or(Ok(None), |entry| self.value_of(entry))
    }

    pub(crate) fn value_of(&self, entry: &Entry) -> Result<Option<Value>, Error> {
        let bytes = self.value_part(entry, 0, entry.len())?;
        if entry.field_type.size().is_none() || bytes.len() as u64 != entry.len() {
            return Ok(None);
        }
        let mut value = Value::of(entry.field_type, bytes);
        value.swap_for(self.byte_order());
        Ok(Some(value))
    }
}
