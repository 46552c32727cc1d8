//! Reading inside blocks of metadata, to keep one part of a block and drop the rest.

pub mod description;
pub mod gdal;
pub mod imagej;
pub(crate) mod ome;
pub(crate) mod photoshop;
mod spans;
pub mod xmp;

use spans::{span_in, without};

use crate::{Value, tag};

/// What is left of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remainder {
    /// Nothing had to go.
    Whole,
    /// These bytes, which are a valid block of the same kind.
    Part(Vec<u8>),
    /// Nothing stays.
    Nothing,
}

impl Remainder {
    /// What is left of the tag with this `number`, which had `value` and holds XMP or text.
    pub fn of_tag(self, number: u16, value: &Value) -> Option<Value> {
        match self {
            Self::Whole => Some(value.clone()),
            Self::Part(part) if number == tag::XMP => Some(Value::bytes(&part)),
            Self::Part(part) => Some(Value::text(description::decoded(&part).trim_end_matches('\0'))),
            Self::Nothing => None,
        }
    }
}
