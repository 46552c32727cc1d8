//! Reading inside blocks of metadata, to keep one part of a block and drop the rest.

pub mod description;
pub mod gdal;
pub(crate) mod photoshop;
pub mod xmp;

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
