//! The value of a tag, for callers that read or write their own.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::ByteOrder;
use crate::format::FieldType;

const ASCII: FieldType = FieldType(2);
const RATIONAL: FieldType = FieldType(5);
const UNDEFINED: FieldType = FieldType(7);
const DOUBLE: FieldType = FieldType(12);

/// The type and bytes of a tag's value. Its clones share the bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub(crate) field_type: FieldType,
    /// Each number is little-endian.
    pub(crate) bytes: Arc<[u8]>,
    /// The entries of the directory that the value points to, if that directory goes along with it.
    pub(crate) entries: Option<Arc<BTreeMap<u16, Value>>>,
}

impl Value {
    pub(crate) fn of(field_type: FieldType, bytes: impl Into<Arc<[u8]>>) -> Self {
        Self { field_type, bytes: bytes.into(), entries: None }
    }

    /// A pointer to a directory with these `entries`.
    pub(crate) fn directory(entries: impl IntoIterator<Item = (u16, Self)>) -> Self {
        Self { entries: Some(Arc::new(entries.into_iter().collect())), ..Self::long(0) }
    }

    /// Unsigned 32-bit numbers.
    pub fn longs(values: &[u32]) -> Self {
        Self::of(FieldType::LONG, values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    /// 64-bit floats, as GeoTIFF's coordinates are stored.
    pub fn doubles(values: &[f64]) -> Self {
        Self::of(DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    /// Unsigned 16-bit numbers.
    pub fn shorts(values: &[u16]) -> Self {
        Self::of(FieldType::SHORT, values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
    }

    /// An unsigned 32-bit number.
    pub fn long(value: u32) -> Self {
        Self::of(FieldType::LONG, value.to_le_bytes())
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
        Self::of(FieldType::BYTE, bytes)
    }

    /// Bytes whose meaning depends on the tag, as an ICC profile is stored.
    pub fn undefined(bytes: &[u8]) -> Self {
        Self::of(UNDEFINED, bytes)
    }

    /// The same bytes, with the type of an ICC profile.
    #[must_use]
    pub fn into_undefined(self) -> Self {
        Self::of(UNDEFINED, self.bytes)
    }

    /// Turns numbers in `order` into little-endian ones, and back.
    pub(crate) fn swap_for(&mut self, order: ByteOrder) {
        // A fraction is two numbers.
        let size = if matches!(self.field_type.0, 5 | 10) { 4 } else { self.field_type.size().unwrap_or(1) };
        if order == ByteOrder::Big && size > 1 {
            Arc::make_mut(&mut self.bytes).chunks_exact_mut(size).for_each(<[u8]>::reverse);
        }
    }

    pub(crate) fn count(&self) -> u64 {
        (self.bytes.len() / self.field_type.size().unwrap_or(1)) as u64
    }

    /// Its bytes, with each number little-endian.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Whether it is a clone of `other`. That is quick to tell, however long they are.
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.bytes, &other.bytes)
    }

    /// Its numbers, taken as unsigned. None unless it has an integer type.
    pub fn integers(&self) -> impl Iterator<Item = u64> {
        let numbers = self.field_type.integer_size().map(|size| self.bytes.chunks_exact(size));
        numbers.into_iter().flatten().map(|number| ByteOrder::Little.read(number))
    }

    /// Its numbers as floats. There are none unless its type is 64-bit floats.
    pub fn floats(&self) -> impl Iterator<Item = f64> {
        let bytes = if self.field_type == DOUBLE { &self.bytes[..] } else { &[] };
        bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes)
    }

    /// Its first numerator and denominator, if it is a fraction.
    pub fn as_rational(&self) -> Option<(u32, u32)> {
        let (&[numerator, denominator, ..], _) = self.bytes.as_chunks() else { return None };
        (self.field_type == RATIONAL).then_some((u32::from_le_bytes(numerator), u32::from_le_bytes(denominator)))
    }
}
