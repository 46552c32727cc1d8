//! Ranges of a file, and comparing them.

use std::io;

use crate::Source;

/// Whether two sources have the same `len` bytes, each from its offset. Memory is bounded.
///
/// # Errors
/// If either cannot be read that far.
pub fn same_bytes(a: &dyn Source, a_offset: u64, b: &dyn Source, b_offset: u64, len: u64) -> io::Result<bool> {
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    for step in (Extent { offset: 0, len }).steps() {
        ours.resize(step.len as usize, 0);
        theirs.resize(step.len as usize, 0);
        a.read_at(a_offset.saturating_add(step.offset), &mut ours)?;
        b.read_at(b_offset.saturating_add(step.offset), &mut theirs)?;
        if ours != theirs {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A range of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

impl Extent {
    /// Bytes moved at a time when a range of any size is copied or compared.
    pub(crate) const STEP: u64 = 1 << 20;

    pub(crate) fn between(offset: u64, end: u64) -> Self {
        Self { offset, len: end - offset }
    }

    pub(crate) fn end(self) -> u64 {
        self.offset.saturating_add(self.len)
    }

    pub(crate) fn contains(self, other: Self) -> bool {
        self.offset <= other.offset && other.end() <= self.end()
    }

    /// A strip or tile with neither offset nor length stands for zeros or no data.
    pub(crate) fn is_sparse(self) -> bool {
        self == Self::default()
    }

    pub(crate) fn steps(self) -> impl Iterator<Item = Self> {
        let starts = (self.offset..self.end()).step_by(Self::STEP as usize);
        starts.map(move |offset| Self { offset, len: Self::STEP.min(self.end() - offset) })
    }

    /// The sorted, disjoint extents that cover the same bytes.
    pub(crate) fn union(mut extents: Vec<Self>) -> Vec<Self> {
        extents.retain(|extent| extent.len > 0);
        extents.sort_unstable();
        extents.dedup_by(|next, kept| {
            let touches = next.offset <= kept.end();
            if touches {
                kept.len = kept.len.max(next.end() - kept.offset);
            }
            touches
        });
        extents
    }
}
