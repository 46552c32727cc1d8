//! What can be wrong with a file, and what viewers disagree about, and how two files can differ.

use std::io;

/// Why a GIF could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The input failed.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// The output failed.
    #[error("cannot write: {0}")]
    Write(#[source] io::Error),
    /// The file does not start with a GIF signature.
    #[error("not a GIF file")]
    NotGif,
    /// The file breaks the format.
    #[error(transparent)]
    Damaged(#[from] Damage),
    /// Pictures were asked for, and they cannot be had.
    #[error("frame {frame}: {dispute}")]
    Disputed {
        /// The frame, counted from 0.
        frame: usize,
        /// What stands in the way.
        dispute: Dispute,
    },
    /// The caller's pixels or sizes do not fit a GIF.
    #[error("{0}")]
    InvalidRequest(String),
    /// Metadata was to be stripped, and some would have stayed for this reason.
    #[error("its metadata cannot be removed: {0}")]
    NotStripped(Unstripped),
    /// There is too little memory for it.
    #[error(transparent)]
    Memory(#[from] imgpack_core::Shortage),
    /// The caller cancelled it.
    #[error(transparent)]
    Cancelled(#[from] imgpack_core::Cancelled),
}

/// Why some metadata of a file cannot be removed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unstripped {
    /// Its bytes are signed.
    #[error("signed with C2PA content credentials, which a rewrite would invalidate")]
    Signed,
    /// Its blocks cannot be told apart from this damage on.
    #[error("damaged: {0}")]
    Damaged(Damage),
    /// The part with this name says how the picture is shown, and holds an identifier.
    #[error("its {0} holds {1}")]
    Inseparable(&'static str, imgpack_core::Identifier),
}

/// A defect and its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("byte {offset}: {defect}")]
pub struct Damage {
    /// Where the damaged block starts.
    pub offset: u64,
    /// What is wrong with it.
    pub defect: Defect,
}

/// A way in which a file breaks the format. Frames are counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Defect {
    /// The file ends inside this part.
    #[error("the file ends inside {0}, and may be cut off")]
    Truncated(&'static str),
    /// A byte that starts no block.
    #[error("{0:#04x} starts no known block")]
    UnknownBlock(u8),
    /// A frame has an invalid code.
    #[error("frame {0}: {1}")]
    Lzw(usize, lzw_variable::DecodeError),
    /// A frame has an impossible minimum code size.
    #[error("frame {0}: {1}")]
    CodeSize(usize, lzw_variable::CodeSizeError),
    /// A frame has fewer pixels than its rectangle.
    #[error("frame {0} has fewer pixels than its size calls for")]
    MissingPixels(usize),
    /// A frame is larger than this crate decodes.
    #[error("frame {0} passes the limit of 268 million pixels")]
    TooLarge(usize),
}

/// Why the pictures of an animation are not certain, so that its frames have to stay as they are.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Dispute {
    /// The file is damaged.
    #[error(transparent)]
    Damaged(#[from] Damage),
    /// Viewers show this differently.
    #[error("viewers disagree about {0}")]
    Viewers(&'static str),
    /// Compositing it would take too much memory or time.
    #[error("it passes the limit on {0}")]
    Limit(&'static str),
    /// No frame that the optimiser can make holds the change.
    #[error("a change needs more than 256 colours")]
    TooManyColours,
}

/// The first way in which two files differ. Frames are those of the first file, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Difference {
    /// This field of the logical screen differs.
    #[error("the {0} differs")]
    Screen(&'static str),
    /// The extensions before this frame, or after the last, differ.
    #[error("the extensions before frame {0} differ")]
    Extensions(usize),
    /// The bytes after the last block differ.
    #[error("the data at the end of the file differs")]
    Tail,
    /// A pixel of the canvas differs.
    #[error("frame {frame}: pixel ({x}, {y}) differs")]
    Pixel {
        /// The frame.
        frame: usize,
        /// The column.
        x: usize,
        /// The row.
        y: usize,
    },
    /// This frame is shown for another time, or only one file has it.
    #[error("frame {0}: the timing differs, or only one file has this frame")]
    Timing(usize),
    /// The frames are not the same, and their pictures cannot be compared.
    #[error("the frames differ, and cannot be shown to look the same: frame {0}: {1}")]
    Uncertain(usize, Dispute),
}

/// A result that fails with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
