//! A stream, code by code. It shares no state with the fast decoder, and costs that nothing.
//!
//! ```
//! use lzw_variable::trace::{Event, Trace};
//! use lzw_variable::{Dialect, Encoder};
//!
//! let mut packed = Vec::new();
//! Encoder::new(Dialect::TIFF).encode(b"aaa", &mut packed)?;
//! let codes: Vec<u16> = Trace::new(Dialect::TIFF, &packed).map(|step| step.code).collect();
//! assert_eq!(codes, [256, 97, 258, 257]);
//! assert_eq!(Trace::new(Dialect::TIFF, &packed).last().map(|step| step.event), Some(Event::End));
//! # Ok::<(), lzw_variable::EncodeError>(())
//! ```

use alloc::vec::Vec;

use crate::decode::codes::{self, Input, Next};
use crate::dialect::TABLE_SIZE;
use crate::{DecodeErrorKind, Dialect};

/// One code of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// Where the code starts, in bits from the start of the stream.
    pub bit_offset: u64,
    /// Its width in bits.
    pub width: u8,
    /// The width of the next code. It differs at a width change and at most clears.
    pub next_width: u8,
    /// Its value.
    pub code: u16,
    /// How many symbols the codes before it stand for.
    pub position: u64,
    /// What it means.
    pub event: Event,
}

/// What a code means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The dictionary starts again.
    Clear,
    /// The stream ends.
    End,
    /// Symbols. If `entry` has the step's own code, this is the KwKwK case.
    Phrase {
        /// How many symbols.
        len: u16,
        /// The entry that its first symbol completes: none after a clear, or once the table is full.
        entry: Option<Entry>,
    },
    /// The stream is damaged here, and the trace ends.
    Invalid(DecodeErrorKind),
}

/// A dictionary entry: an earlier phrase and one more symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// Its code.
    pub code: u16,
    /// The code of the earlier phrase.
    pub prefix: u16,
    /// The symbol.
    pub symbol: u8,
}

#[derive(Clone, Copy, Debug)]
struct Phrase {
    first: u8,
    len: u16,
}

/// The [`Step`]s of a stream, up to its end code, its first invalid code or the end of its bytes.
#[derive(Clone, Debug)]
pub struct Trace<'a> {
    dialect: Dialect,
    packed: &'a [u8],
    /// `None` once the trace has ended.
    bit: Option<u64>,
    position: u64,
    count: usize,
    previous: Option<(u16, Phrase)>,
    entries: Vec<Phrase>,
}

impl<'a> Trace<'a> {
    /// A trace of `packed` from its first bit.
    pub fn new(dialect: Dialect, packed: &'a [u8]) -> Self {
        let dialect = dialect.detect(packed);
        Self { dialect, packed, bit: Some(0), position: 0, count: 0, previous: None, entries: Vec::new() }
    }

    fn phrase(&mut self, code: usize) -> Result<Event, DecodeErrorKind> {
        let next_code = self.dialect.first_entry() + self.entries.len();
        let longer = self.previous.map(|(_, phrase)| Phrase { len: phrase.len + 1, ..phrase });
        let phrase = match code.checked_sub(self.dialect.first_entry()) {
            None => Phrase { first: code.try_into().or(Err(DecodeErrorKind::SymbolTooLarge))?, len: 1 },
            Some(index) => {
                let defined = self.entries.get(index).copied();
                defined.or(longer.filter(|_| code == next_code)).ok_or(DecodeErrorKind::UndefinedCode)?
            }
        };
        let completed = self.previous.replace((code as u16, phrase)).filter(|_| next_code < TABLE_SIZE);
        let entry = completed.map(|(prefix, _)| Entry { code: next_code as u16, prefix, symbol: phrase.first });
        self.entries.extend(entry.and(longer));
        self.position += u64::from(phrase.len);
        self.count = (self.count + 1).min(TABLE_SIZE);
        Ok(Event::Phrase { len: phrase.len, entry })
    }
}

impl Iterator for Trace<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        let bit_offset = self.bit?;
        let position = self.position;
        let (code, width) = match codes::next(self.dialect, self.packed, Input::Complete, bit_offset, self.count) {
            Next::Code { code, width } => (code, width),
            Next::NarrowEnd { width, .. } => (self.dialect.end_code(), width),
            Next::Starved => return None,
        };
        let event = if code == self.dialect.clear_code() {
            self.count = 0;
            self.previous = None;
            self.entries.clear();
            Event::Clear
        } else if code == self.dialect.end_code() {
            Event::End
        } else {
            self.phrase(code).unwrap_or_else(Event::Invalid)
        };
        let goes_on = matches!(event, Event::Clear | Event::Phrase { .. });
        self.bit = goes_on.then_some(bit_offset + u64::from(width));
        let next_width = if goes_on { self.dialect.width_after(self.count) } else { width } as u8;
        Some(Step { bit_offset, width: width as u8, next_width, code: code as u16, position, event })
    }
}
