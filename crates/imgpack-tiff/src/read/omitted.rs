//! What a view of a file leaves out.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::extent::Extent;
use crate::read::directory::Entry;
use crate::{Content, Kept, Strip};

#[derive(Clone, Debug, Default)]
pub(crate) struct Omitted {
    pub(crate) strip: Strip,
    /// Entries, by the offset of their directory and their tag.
    pub(crate) entries: HashSet<(u64, u16)>,
    /// Entries that stay in part, likewise, each with the index of what is left of its value in `parts`.
    pub(crate) reduced: HashMap<(u64, u16), usize>,
    pub(crate) parts: Vec<Vec<u8>>,
    pub(crate) kept: BTreeSet<Kept>,
    /// Directories, by their offsets, each with the offset of the next in its chain.
    pub(crate) directories: HashMap<u64, u64>,
    /// Where the values, directories and chunks of all those are.
    pub(crate) extents: Vec<Extent>,
    /// Their MakerNotes. Unreferenced data that one may point to is more of that note.
    pub(crate) notes: Vec<Entry>,
    pub(crate) contents: Vec<(Content, u64)>,
    /// Whether metadata was to go from a file that cannot be rewritten.
    pub(crate) is_withheld: bool,
}

impl Omitted {
    /// Whether the file itself may have metadata that was to go.
    pub(crate) fn may_hold_metadata(&self) -> bool {
        self.is_withheld || !self.contents.is_empty()
    }
}
