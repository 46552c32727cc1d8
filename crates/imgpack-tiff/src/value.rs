//! The value of a tag, for callers that read or write their own.

use crate::format::FieldType;
use crate::{ByteOrder, Error, Page, Tiff};

const ASCII: FieldType = FieldType(2);
const RATIONAL: FieldType = FieldType(5);
const UNDEFINED: FieldType = FieldType(7);

/// The type and bytes of a tag's value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub(crate) field_type: FieldType,
    /// Each number is little-endian.
    pub(crate) bytes: Vec<u8>,
}

impl Value {
    /// Unsigned 16-bit numbers.
    pub fn shorts(values: &[u16]) -> Self {
        Self { field_type: FieldType::SHORT, bytes: values.iter().flat_map(|value| value.to_le_bytes()).collect() }
    }

    /// An unsigned 32-bit number.
    pub fn long(value: u32) -> Self {
        Self { field_type: FieldType::LONG, bytes: value.to_le_bytes().to_vec() }
    }

    /// A fraction.
    pub fn rational(numerator: u32, denominator: u32) -> Self {
        Self { field_type: RATIONAL, bytes: [numerator, denominator].map(u32::to_le_bytes).concat() }
    }

    /// Text. The terminating NUL is added.
    pub fn text(text: &str) -> Self {
        Self { field_type: ASCII, bytes: [text.as_bytes(), &[0]].concat() }
    }

    /// Unsigned 8-bit numbers, as XMP is stored.
    pub fn bytes(bytes: &[u8]) -> Self {
        Self { field_type: FieldType::BYTE, bytes: bytes.to_vec() }
    }

    /// Bytes whose meaning depends on the tag, as an ICC profile is stored.
    pub fn undefined(bytes: &[u8]) -> Self {
        Self { field_type: UNDEFINED, bytes: bytes.to_vec() }
    }

    /// Turns numbers in `order` into little-endian ones.
    fn swap_for(&mut self, order: ByteOrder) {
        // A fraction is two numbers.
        let size = if matches!(self.field_type.0, 5 | 10) { 4 } else { self.field_type.size().unwrap_or(1) };
        if order == ByteOrder::Big {
            self.bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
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
        let Some(entry) = self.directories.get(page.directory).and_then(|directory| directory.entry(tag)) else {
            return Ok(None);
        };
        let bytes = self.value_part(entry, 0, entry.len())?;
        if entry.field_type.size().is_none() || bytes.len() as u64 != entry.len() {
            return Ok(None);
        }
        let mut value = Value { field_type: entry.field_type, bytes };
        value.swap_for(self.byte_order());
        Ok(Some(value))
    }
}
