//! The ways in which coding `.Z` can fail.

use core::fmt;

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
    /// The data holds more bytes than [`decode`](super::decode()) was allowed.
    TooLong {
        /// How many were allowed.
        limit: usize,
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
            Self::TooLong { limit } => write!(f, "the .Z data decodes to more than {limit} bytes"),
        }
    }
}

impl core::error::Error for Error {}
