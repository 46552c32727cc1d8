//! Sliding-window LZ77 as the textbooks give it: any alphabet, `[L, m]` phrases, and the Wyner-Ziv
//! comma-free code. It is written to be read, and shares nothing with the fast parsers.
//!
//! The first `n` symbols fill the window and are sent as they are. Each later phrase is the longest
//! string that starts in the window, sent as its length `L` and `m`, its distance less one.
//!
//! Two cases that the textbook leaves open: text shorter than the window is simply its symbols, and
//! a symbol that the window lacks is `10`, with which no length begins, and then the symbol.
//!
//! ```
//! use lz77::textbook::{Lz77, Phrase};
//!
//! let coder = Lz77::new(2, 4)?;
//! let steps = coder.encode(&[0, 1, 1, 0, 1, 1, 0, 1])?;
//! assert_eq!(steps[1].phrase, Phrase::Copy { len: 4, m: 2 });
//! # Ok::<(), lz77::textbook::Error>(())
//! ```

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// What a step sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phrase {
    /// The first window, as it is.
    Window,
    /// `[L, m]`.
    Copy {
        /// `L`, the length.
        len: usize,
        /// `m`, the distance less one.
        m: usize,
    },
    /// A symbol that the window lacks.
    Raw(usize),
}

/// One phrase, written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The part of the text that it stands for. Its window is the symbols right before that.
    pub range: Range<usize>,
    /// What is sent.
    pub phrase: Phrase,
    /// How it is written.
    pub bits: Vec<bool>,
}

/// Why text or bits could not be coded. Positions count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The alphabet is empty.
    NoAlphabet,
    /// This window is no power of two.
    Window(usize),
    /// The symbol at this position of the text is not in the alphabet.
    UnknownSymbol(usize),
    /// The bits end inside the phrase that starts at this bit.
    CutOff(usize),
    /// The phrase that starts at this bit has a length that the code cannot have written.
    BadLength(usize),
    /// The phrase that starts at this bit makes the text longer than the caller allows.
    TooLong(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoAlphabet => f.write_str("the alphabet is empty"),
            Self::Window(window) => write!(f, "the window must be a power of two, and {window} is not"),
            Self::UnknownSymbol(position) => write!(f, "the symbol at position {position} is not in the alphabet"),
            Self::CutOff(bit) => write!(f, "the bits are cut off inside the phrase that starts at bit {bit}"),
            Self::BadLength(bit) => write!(f, "the phrase that starts at bit {bit} has no valid length"),
            Self::TooLong(bit) => write!(f, "the phrase that starts at bit {bit} makes the text too long"),
        }
    }
}

impl core::error::Error for Error {}

/// A coder. Symbols are numbers from 0 to one less than the size of the alphabet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lz77 {
    alphabet_len: usize,
    window: usize,
}

impl Lz77 {
    /// A coder with a window of `window` symbols.
    ///
    /// # Errors
    /// If the alphabet is empty, or the window is no power of two.
    pub fn new(alphabet_len: usize, window: usize) -> Result<Self, Error> {
        match (alphabet_len, window.is_power_of_two()) {
            (0, _) => Err(Error::NoAlphabet),
            (_, false) => Err(Error::Window(window)),
            _ => Ok(Self { alphabet_len, window }),
        }
    }

    /// The bits of a symbol that is sent as it is.
    pub fn symbol_bits(&self) -> usize {
        digit_count(self.alphabet_len - 1)
    }

    /// The bits of `m`.
    pub fn position_bits(&self) -> usize {
        self.window.ilog2() as usize
    }

    /// Parses `text`. The bits of the steps, in order, are the code.
    ///
    /// # Errors
    /// If a symbol is not in the alphabet.
    pub fn encode(&self, text: &[usize]) -> Result<Vec<Step>, Error> {
        if let Some(position) = text.iter().position(|&symbol| symbol >= self.alphabet_len) {
            return Err(Error::UnknownSymbol(position));
        }
        let mut places: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        text.iter().enumerate().for_each(|(place, &symbol)| places.entry(symbol).or_default().push(place));
        let mut steps = Vec::new();
        let mut at = 0;
        while at < text.len() {
            let (phrase, len, bits) = if at == 0 {
                let first = &text[..text.len().min(self.window)];
                (
                    Phrase::Window,
                    first.len(),
                    first.iter().flat_map(|&symbol| digits(symbol, self.symbol_bits())).collect(),
                )
            } else if let Some((len, m)) = self.longest(text, at, &places[&text[at]]) {
                (
                    Phrase::Copy { len, m },
                    len,
                    comma_free(len).into_iter().chain(digits(m, self.position_bits())).collect(),
                )
            } else {
                (
                    Phrase::Raw(text[at]),
                    1,
                    [true, false].into_iter().chain(digits(text[at], self.symbol_bits())).collect(),
                )
            };
            steps.push(Step { range: at..at + len, phrase, bits });
            at += len;
        }
        Ok(steps)
    }

    /// The longest match, which may run on past the end of the window. A tie goes to the smallest `m`.
    ///
    /// `places` are all those of the symbol at `at`, in ascending order.
    fn longest(&self, text: &[usize], at: usize, places: &[usize]) -> Option<(usize, usize)> {
        let earlier = &places[..places.partition_point(|&place| place < at)];
        let ahead = &text[at..];
        let mut best = None;
        let mut len = 0;
        for &start in earlier.iter().rev().take_while(|&&start| at - start <= self.window) {
            let behind = &text[start..];
            // Most candidates fail at the symbol with which they would beat the best.
            if ahead.get(len) == behind.get(len) && ahead[..len] == behind[..len] {
                len = ahead.iter().zip(behind).take_while(|(ahead, behind)| ahead == behind).count();
                best = Some((len, at - start - 1));
            }
        }
        best
    }

    /// The steps and the text that `bits` stand for, if that has at most `limit` symbols.
    ///
    /// # Errors
    /// If the bits end inside a phrase, or spell a symbol or length that cannot be.
    pub fn decode(&self, bits: &[bool], limit: usize) -> Result<(Vec<Step>, Vec<usize>), Error> {
        let mut steps = Vec::new();
        let mut text = Vec::new();
        let mut rest = bits;
        while !rest.is_empty() {
            let start = bits.len() - rest.len();
            let at = text.len();
            let read_symbol = |rest: &mut &[bool], text: &mut Vec<usize>| {
                let symbol = read_digits(rest, self.symbol_bits()).ok_or(Error::CutOff(start))?;
                text.push(symbol);
                if symbol < self.alphabet_len { Ok(symbol) } else { Err(Error::UnknownSymbol(text.len() - 1)) }
            };
            let phrase = if at == 0 {
                while text.len() < self.window && !rest.is_empty() {
                    read_symbol(&mut rest, &mut text)?;
                }
                Phrase::Window
            } else if let [true, false, after @ ..] = rest {
                rest = after;
                Phrase::Raw(read_symbol(&mut rest, &mut text)?)
            } else {
                let len = read_comma_free(&mut rest).ok_or(Error::CutOff(start))?;
                if len == 0 || !bits[start..].starts_with(&comma_free(len)) {
                    return Err(Error::BadLength(start));
                }
                let m = read_digits(&mut rest, self.position_bits()).ok_or(Error::CutOff(start))?;
                // Symbol by symbol, so that a copy can read what it has just written.
                (at..at.saturating_add(len).min(limit.saturating_add(1))).for_each(|to| text.push(text[to - m - 1]));
                Phrase::Copy { len, m }
            };
            if text.len() > limit {
                return Err(Error::TooLong(start));
            }
            steps.push(Step { range: at..text.len(), phrase, bits: bits[start..bits.len() - rest.len()].to_vec() });
        }
        Ok((steps, text))
    }
}

/// The Wyner-Ziv code `e(L) = u(|b(p)|) b(p) b(L)`, where `b` gives binary digits, `p = |b(L)|`, and
/// `u(k)` is `k - 1` zeros and a one. `len` must be at least 1.
pub fn comma_free(len: usize) -> Vec<bool> {
    let p = digit_count(len);
    digits(1, digit_count(p)).chain(digits(p, digit_count(p))).chain(digits(len, p)).collect()
}

fn read_comma_free(bits: &mut &[bool]) -> Option<usize> {
    let k = bits.iter().position(|&bit| bit)? + 1;
    *bits = &bits[k..];
    let p = read_digits(bits, k)?;
    read_digits(bits, p)
}

/// How many binary digits a number has. Zero has one.
fn digit_count(number: usize) -> usize {
    number.max(1).ilog2() as usize + 1
}

/// The last `count` binary digits of a number.
fn digits(number: usize, count: usize) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |place| number >> place & 1 == 1)
}

/// Takes a number from the front of `bits`. One that is too large stays as large as can be.
fn read_digits(bits: &mut &[bool], count: usize) -> Option<usize> {
    Some(bits.split_off(..count)?.iter().fold(0usize, |number, &bit| number.saturating_mul(2) | usize::from(bit)))
}
