//! The ways in which coding can fail.

use core::{error::Error, fmt};

/// A GIF minimum code size that no decoder takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeSizeError {
    /// The size that was asked for.
    pub min_code_size: u8,
}

impl fmt::Display for CodeSizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "LZW minimum code size {} is outside 1 to 11", self.min_code_size)
    }
}

impl Error for CodeSizeError {}

/// Why symbols could not be encoded. The failed call has appended nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeError {
    /// A symbol does not fit the minimum code size.
    SymbolTooLarge {
        /// The symbol.
        symbol: u8,
        /// Its index in the input.
        position: u64,
        /// The dialect's minimum code size.
        min_code_size: u8,
    },
    /// The two slices of a choice of symbols differ in length.
    LengthMismatch,
    /// Many readers reject this dialect, so it is never written.
    DecodeOnlyDialect,
    /// The caller's `is_cancelled` said so.
    Cancelled,
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SymbolTooLarge { symbol, position, min_code_size } => {
                write!(f, "symbol {symbol} at position {position} does not fit minimum code size {min_code_size}")
            }
            Self::LengthMismatch => f.write_str("the symbols and their alternatives differ in length"),
            Self::DecodeOnlyDialect => {
                f.write_str("old-style TIFF and GIF minimum code sizes outside 2 to 8 can only be decoded")
            }
            Self::Cancelled => f.write_str("encoding was cancelled"),
        }
    }
}

impl Error for EncodeError {}

/// What is wrong with a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeErrorKind {
    /// The dictionary has no such entry yet.
    UndefinedCode,
    /// It is a symbol above 255, which minimum code sizes above 8 can spell but no palette has.
    SymbolTooLarge,
}

/// An invalid code. The output before it is complete and correct.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecodeError {
    /// What is wrong with the code.
    pub kind: DecodeErrorKind,
    /// The code.
    pub code: u16,
    /// Where it starts, in bits from the start of the stream.
    pub bit_offset: u64,
    /// How many bytes the stream held before it.
    pub written: usize,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fault = match self.kind {
            DecodeErrorKind::UndefinedCode => "is not defined yet",
            DecodeErrorKind::SymbolTooLarge => "is a symbol above 255",
        };
        let Self { code, bit_offset, written, .. } = self;
        write!(f, "LZW code {code} at bit {bit_offset} {fault} (after {written} decoded bytes)")
    }
}

impl Error for DecodeError {}

/// Why [`decode`](crate::decode()) could not give a whole stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamError {
    /// A code is invalid.
    InvalidCode(DecodeError),
    /// The stream holds more bytes than were allowed.
    TooLong {
        /// How many were allowed.
        limit: usize,
    },
    /// The input ends before an end code.
    NoEndCode,
}

impl From<DecodeError> for StreamError {
    fn from(error: DecodeError) -> Self {
        Self::InvalidCode(error)
    }
}

impl fmt::Display for StreamError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::InvalidCode(error) => error.fmt(f),
            Self::TooLong { limit } => write!(f, "the LZW stream decodes to more than {limit} bytes"),
            Self::NoEndCode => f.write_str("the LZW stream has no end code, and may be cut off"),
        }
    }
}

impl Error for StreamError {}
