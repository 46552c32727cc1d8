//! What can be wrong with a file, and where.

use std::fmt;

use crate::coding::compression_name;

/// A directory of the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// A page of the main chain, counted from 0.
    Page(usize),
    /// A child directory, by its offset.
    Directory(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Page(number) => write!(f, "page {number}"),
            Self::Directory(offset) => write!(f, "the directory at byte {offset}"),
        }
    }
}

/// A defect and its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {defect}")]
pub struct Damage {
    /// Where it is.
    pub place: Place,
    /// What it is.
    pub defect: Defect,
}

/// A way in which a file breaks the format. A chunk is a strip or a tile, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Defect {
    /// The header is incomplete.
    #[error("the file ends inside its header")]
    TruncatedHeader,
    /// A directory does not fit in the file.
    #[error("its directory at byte {0} runs past the end of the file; is the file cut off?")]
    TruncatedDirectory(u64),
    /// An offset leads to something other than a directory.
    #[error("there is no directory at byte {0}")]
    NoDirectory(u64),
    /// A required tag is absent, or has a value that cannot be.
    #[error("tag {0} is missing or invalid")]
    BadTag(u16),
    /// The value of a tag starts in the file and ends outside it.
    #[error("the value of tag {0} runs past the end of the file")]
    TruncatedValue(u16),
    /// The dimensions multiply to more than any file can hold.
    #[error("its dimensions overflow")]
    Overflow,
    /// The offset and byte count arrays do not cover the image.
    #[error("it lists {found} strips or tiles and needs {needed}")]
    MissingChunks {
        /// How many the arrays hold.
        found: u64,
        /// How many the dimensions call for.
        needed: u64,
    },
    /// A chunk is not wholly in the file.
    #[error("strip or tile {0} lies outside the file; is the file cut off?")]
    ChunkOutsideFile(usize),
    /// A chunk holds too few samples.
    #[error("strip or tile {0} holds fewer samples than the dimensions call for")]
    ShortChunk(usize),
    /// A chunk holds far more samples than padding explains. They may be part of the image.
    #[error("strip or tile {0} holds far more samples than the dimensions call for")]
    LongChunk(usize),
    /// A chunk has an invalid LZW code.
    #[error("strip or tile {0}: {1}")]
    Lzw(usize, lzw_variable::DecodeError),
    /// A chunk has invalid Deflate data or a wrong checksum.
    #[error("strip or tile {0}: bad Deflate data ({1})")]
    Deflate(usize, &'static str),
    /// The structure is larger than this crate follows.
    #[error("it passes the limit on {0}")]
    Limit(&'static str),
    /// A chunk of fax data has a line that is invalid or missing.
    #[error("strip or tile {chunk}: fax line {line} is damaged")]
    FaxLine {
        /// The chunk.
        chunk: usize,
        /// The line, counted from 0 within it.
        line: u64,
    },
    /// A line of fax data follows one with an empty run, which only some readers count.
    #[error("strip or tile {chunk}: readers disagree about fax line {line}")]
    DisputedFaxLine {
        /// The chunk.
        chunk: usize,
        /// The line, counted from 0 within it.
        line: u64,
    },
    /// A chunk has invalid data in this codec.
    #[error("strip or tile {0}: bad {1} data")]
    BadData(usize, &'static str),
}

impl Defect {
    /// Whether the file ends before a part that it refers to.
    pub fn is_cut_off(&self) -> bool {
        matches!(
            self,
            Self::TruncatedHeader | Self::TruncatedDirectory(_) | Self::TruncatedValue(_) | Self::ChunkOutsideFile(_)
        )
    }
}

/// Why a page's samples are not decoded. A rewrite carries such a page through byte for byte.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    /// It is in another codec, given by its Compression value.
    #[error("compressed with {}", compression_name(*.0))]
    Codec(u64),
    /// Readers disagree about the layout, or none reads it.
    #[error("{0}")]
    Layout(&'static str),
    /// It is damaged.
    #[error(transparent)]
    Damaged(#[from] Defect),
}
