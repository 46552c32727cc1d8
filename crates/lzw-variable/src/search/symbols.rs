//! Input in which a position may have a choice of symbols.

use core::ops::Range;

use crate::EncodeError;

/// The input of a search.
#[derive(Clone, Copy, Debug)]
pub struct Symbols<'a> {
    pub(crate) first: &'a [u8],
    pub(crate) second: Option<&'a [u8]>,
    /// The choice that makes the fewest runs, and what it leaves. A search adds these.
    pub(super) runs: Option<[&'a [u8]; 2]>,
}

impl<'a> Symbols<'a> {
    /// Symbols that the stream must decode to.
    pub fn exactly(symbols: &'a [u8]) -> Self {
        Self { first: symbols, second: None, runs: None }
    }

    /// At each position the stream may decode to the symbol in `first` or the one in `second`.
    ///
    /// [`Greedy`](crate::Effort::Greedy) takes `first`, and a search leans towards it, so put the likelier symbols
    /// there: for a GIF frame, transparency.
    ///
    /// # Errors
    /// If the slices differ in length.
    pub fn either(first: &'a [u8], second: &'a [u8]) -> Result<Self, EncodeError> {
        if first.len() == second.len() {
            Ok(Self { first, second: (first != second).then_some(second), runs: None })
        } else {
            Err(EncodeError::LengthMismatch)
        }
    }

    pub(super) fn slice(self, range: Range<usize>) -> Self {
        let part = |symbols: &'a [u8]| &symbols[range.clone()];
        Self { first: part(self.first), second: self.second.map(part), runs: self.runs.map(|both| both.map(part)) }
    }

    pub(super) fn len(self) -> usize {
        self.first.len()
    }
}
