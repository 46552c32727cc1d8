//! Tokens, and the decoder that expands them.

use alloc::vec::Vec;
use core::{error::Error, fmt};

/// A copy of earlier bytes. It may overlap its own output: a distance of 1 repeats one byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Match {
    /// How many bytes to copy.
    pub len: u16,
    /// How far back the copy starts.
    pub distance: u16,
}

/// One step of an LZ77 parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Token {
    /// This byte.
    Literal(u8),
    /// A copy.
    Match(Match),
}

/// Some literals, which are in the input, and then a match. A length of 0 is no match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sequence {
    pub(crate) literals: u32,
    pub(crate) then: Match,
}

impl Sequence {
    pub(crate) fn new(literals: usize, then: Match) -> Self {
        Self { literals: literals as u32, then }
    }

    /// The bytes of input that it stands for.
    pub(crate) fn len(self) -> usize {
        self.literals as usize + usize::from(self.then.len)
    }
}

/// A match whose distance is zero, or reaches before the start of the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExpandError {
    /// The token's place, counted from 0.
    pub token: usize,
    /// Its distance.
    pub distance: u16,
    /// The bytes of output before it.
    pub available: usize,
}

impl fmt::Display for ExpandError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { token, distance, available } = self;
        write!(f, "token {token} copies from distance {distance}, and {available} bytes precede it")
    }
}

impl Error for ExpandError {}

/// Appends the bytes that `tokens` stand for. Matches may reach into what `output` holds already.
///
/// # Errors
/// On a distance of zero or before the start of `output`. The bytes before that token are appended.
pub fn expand(tokens: impl IntoIterator<Item = Token>, output: &mut Vec<u8>) -> Result<(), ExpandError> {
    for (token, step) in tokens.into_iter().enumerate() {
        match step {
            Token::Literal(byte) => output.push(byte),
            Token::Match(Match { len, distance }) => {
                let available = output.len();
                let start = available.checked_sub(distance.into()).filter(|_| distance > 0);
                let (start, end) =
                    (start.ok_or(ExpandError { token, distance, available })?, available + usize::from(len));
                // Each round copies whole periods, and so doubles what the next can copy.
                while output.len() < end {
                    output.extend_from_within(start..output.len().min(start + end - output.len()));
                }
            }
        }
    }
    Ok(())
}
