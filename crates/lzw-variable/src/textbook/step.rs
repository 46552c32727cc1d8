//! What a coder shows of its work.

use alloc::vec::Vec;

/// An entry: an earlier phrase and one more symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its code.
    pub code: u32,
    /// The code that the earlier phrase had.
    pub prefix: u32,
    /// The whole phrase. Its last symbol is the innovation.
    pub phrase: Vec<usize>,
}

/// One code, written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The symbols that it stands for.
    pub phrase: Vec<usize>,
    /// The code.
    pub code: u32,
    /// The code as it is written.
    pub bits: Vec<bool>,
    /// The entry completed in this step. The decoder completes each one step later than the encoder.
    pub entry: Option<Entry>,
    /// Whether the code is that of the very entry that the decoder completes with it (KwKwK).
    pub is_kwkwk: bool,
    /// The codes that were freed after it, because the dictionary was full.
    pub freed: Vec<u32>,
}
