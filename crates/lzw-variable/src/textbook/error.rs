//! The ways in which the textbook coder can fail.

use core::fmt;

/// Why text or codes could not be coded. Positions count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The settings cannot work, for this reason.
    Settings(&'static str),
    /// The symbol at this position is not in the alphabet.
    UnknownSymbol(usize),
    /// A code has no entry.
    UndefinedCode {
        /// Its place among the codes.
        position: usize,
        /// The code.
        code: u64,
    },
    /// The bits end inside the code that starts at this bit.
    CutOff(usize),
    /// The code at this position makes the text longer than the limit.
    TooLong(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Settings(reason) => f.write_str(reason),
            Self::UnknownSymbol(position) => write!(f, "the symbol at position {position} is not in the alphabet"),
            Self::UndefinedCode { position, code } => {
                write!(f, "code {code} at position {position} is not defined yet")
            }
            Self::TooLong(position) => write!(f, "the code at position {position} makes the text too long"),
            Self::CutOff(bit) => write!(f, "the bits are cut off inside the code that starts at bit {bit}"),
        }
    }
}

impl core::error::Error for Error {}
