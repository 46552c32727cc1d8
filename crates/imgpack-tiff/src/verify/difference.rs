//! How two files can differ, and comparing their bytes.

use crate::extent::Extent;
use crate::{Damage, Error, Place, Result, Tiff};

/// The first way in which two files differ.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Difference {
    /// One is little-endian and the other big-endian, so their values cannot be the same bytes.
    #[error("the byte orders differ")]
    ByteOrder,
    /// They have these numbers of pages.
    #[error("one has {0} pages and the other {1}")]
    PageCount(usize, usize),
    /// The directories that follow this one differ.
    #[error("{0}: the directories that follow differ")]
    Chain(Place),
    /// A tag differs in type, count or value, or only one file has it.
    #[error("{0}: {name} differs; the samples were not compared", name = crate::tag_names::named(*.1))]
    Tag(Place, u16),
    /// A sample differs. In a tile, the pixel may be padding outside the image.
    #[error("{place}: pixel ({x}, {y}) differs")]
    Pixel {
        /// The page.
        place: Place,
        /// The column.
        x: u64,
        /// The row.
        y: u64,
    },
    /// A strip or tile that cannot be decoded has other bytes, or is sparse in only one file.
    #[error("{0}: strip or tile {1} differs")]
    Chunk(Place, usize),
    /// The files differ in a part that one of them has damaged.
    #[error("one is damaged where they differ: {0}")]
    Damaged(Damage),
    /// Something outside tags and chunks differs.
    #[error("{0} differs")]
    Extra(&'static str),
}

pub(super) type Verdict = Result<Option<Difference>>;

pub(super) fn same_file(a: &Tiff, b: &Tiff) -> Result<bool> {
    same_extents(a, Extent { offset: 0, len: a.len }, b, Extent { offset: 0, len: b.len })
}

pub(super) fn same_extents(a: &Tiff, first: Extent, b: &Tiff, second: Extent) -> Result<bool> {
    if first.len != second.len || !a.holds(first) || !b.holds(second) {
        return Ok(false);
    }
    crate::same_bytes(a.source, first.offset, b.source, second.offset, first.len).map_err(Error::Read)
}
