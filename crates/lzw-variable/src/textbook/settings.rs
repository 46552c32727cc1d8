//! What encoder and decoder have to agree on.

/// How codes are written as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// In this many bits, 1 to 32.
    Fixed(u32),
    /// In as many bits as the highest code so far needs.
    Growing,
    /// Elias gamma. It has no zero, so if the first code is 0, each code is written plus one.
    Gamma,
    /// Elias delta, likewise.
    Delta,
}

/// What happens when an entry is due and the dictionary is full. Single symbols are never freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// Free every added entry, and add none in this step: what a clear code does.
    Restart,
    /// Go on with the entries that there are.
    Freeze,
    /// Free the half of the added entries that has gone unused the longest.
    FreeUnused,
    /// Free the added entries that are prefixes of longer ones.
    FreePrefixes,
}

/// The settings of a coder. Encoder and decoder must have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lzw {
    /// How many symbols there are.
    pub alphabet_len: usize,
    /// The code of symbol 0.
    pub first_code: u32,
    /// How codes are written.
    pub coding: Coding,
    /// The most entries, single symbols included. `None` is as many as a fixed width can name, or
    /// no limit for the other codings.
    pub capacity: Option<usize>,
    /// What happens when that many are there.
    pub when_full: WhenFull,
    /// The most symbols that codes may be decoded to. Their text can grow with the square of their number.
    pub limit: usize,
}

impl Lzw {
    /// Codes from 0, twelve bits each, starting again when the dictionary is full.
    pub fn new(alphabet_len: usize) -> Self {
        Self {
            alphabet_len,
            first_code: 0,
            coding: Coding::Fixed(12),
            capacity: None,
            when_full: WhenFull::Restart,
            limit: usize::MAX,
        }
    }
}
