//! The `.Z` format of Unix `compress`: codes of 9 to 16 bits, least significant bit first.
//!
//! It has no end code, and codes come in groups of eight: after a clear or a change of width, the
//! rest of the group is padding. Its tables are sixteen times those of the 12-bit dialects, and its
//! phrases too long to keep the output for, so it has coders of its own.
//!
//! ```
//! use lzw_variable::compress::{Decoder, Encoder};
//!
//! let mut packed = Vec::new();
//! let mut encoder = Encoder::new(16)?;
//! encoder.encode(b"to and fro and to and fro", &mut packed);
//! encoder.finish(&mut packed);
//!
//! let (mut decoder, mut text) = (Decoder::new(), Vec::new());
//! decoder.decode(&packed, &mut text, usize::MAX)?;
//! decoder.finish()?;
//! assert_eq!(text, b"to and fro and to and fro");
//! # Ok::<(), lzw_variable::compress::Error>(())
//! ```

mod decode;
mod encode;

use core::fmt;
use core::ops::RangeInclusive;

pub use decode::Decoder;
pub use encode::Encoder;

const MAGIC: [u8; 2] = [0x1F, 0x9D];

/// The flag that makes 256 a clear code. Only the very first `compress` lacked it.
const BLOCK_MODE: u8 = 0x80;

const WIDTHS: RangeInclusive<u8> = 9..=16;
const CLEAR: u32 = 256;
const GROUP: u32 = 8;

/// Why `.Z` data could not be coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The data does not start with the three bytes of a header.
    NotCompress,
    /// This is not a width that the format has.
    Width(u8),
    /// A code has no entry yet. The output before it is good.
    UndefinedCode {
        /// The code.
        code: u16,
        /// Where it starts, in bits from the start of the header.
        bit_offset: u64,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotCompress => f.write_str("not .Z data: it lacks the header 1F 9D"),
            Self::Width(width) => write!(f, ".Z codes have 9 to 16 bits, not {width}"),
            Self::UndefinedCode { code, bit_offset } => {
                write!(f, "LZW code {code} at bit {bit_offset} is not defined yet")
            }
        }
    }
}

impl core::error::Error for Error {}
