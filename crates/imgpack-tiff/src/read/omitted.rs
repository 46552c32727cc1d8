//! What a view of a file leaves out.

use std::collections::{BTreeSet, HashMap, HashSet};

use crate::extent::Extent;
use crate::{Content, Finding, Kept, Strip};

#[derive(Clone, Debug, Default)]
pub(crate) struct Omitted {
    pub(crate) strip: Strip,
    /// Entries, by the offset of their directory and their index in it.
    pub(crate) entries: HashSet<(u64, usize)>,
    /// Entries that stay in part, likewise, each with the index of what is left of its value in `parts`.
    pub(crate) reduced: HashMap<(u64, usize), usize>,
    pub(crate) parts: Vec<Vec<u8>>,
    pub(crate) kept: BTreeSet<Kept>,
    /// Directories, by their offsets, each with the offset of the next in its chain.
    pub(crate) directories: HashMap<u64, u64>,
    /// Where the values, directories and chunks of all those are.
    pub(crate) extents: Vec<Extent>,
    pub(crate) contents: Vec<(Content, u64)>,
    /// The tags that went whole although the picture may need them.
    pub(crate) removed: Vec<Finding>,
}
