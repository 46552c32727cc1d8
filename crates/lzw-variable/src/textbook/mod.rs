//! LZW as the textbooks give it: any alphabet, no clear or end code, every step on show.
//!
//! It is written to be read, and shares nothing with the fast coder, whose tests use it as a
//! reference. Symbols are numbers from 0 to one less than the size of the alphabet.
//!
//! ```
//! use lzw_variable::textbook::Lzw;
//!
//! let mut lzw = Lzw::new(3);
//! lzw.first_code = 1;
//! let text: Vec<usize> = "ABABBABCABABBA".bytes().map(|letter| usize::from(letter - b'A')).collect();
//! let codes: Vec<u32> = lzw.encode(&text)?.iter().map(|step| step.code).collect();
//! assert_eq!(codes, [1, 2, 4, 5, 2, 3, 4, 6, 1]);
//! # Ok::<(), lzw_variable::textbook::Error>(())
//! ```

mod bits;
mod dictionary;

use alloc::vec::Vec;
use core::fmt;

use dictionary::Dictionary;

/// How codes are written as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coding {
    /// In this many bits, 1 to 32.
    Fixed(u32),
    /// In as many bits as the highest code so far needs.
    Growing,
    /// Elias gamma. It has no zero, so if the first code is 0, each code is written plus one.
    Gamma,
    /// Elias delta, likewise.
    Delta,
}

/// What happens when an entry is due and the dictionary is full. Single symbols are never freed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WhenFull {
    /// Free every added entry, and add none in this step: what a clear code does.
    Restart,
    /// Go on with the entries that there are.
    Freeze,
    /// Free the half of the added entries that has gone unused the longest.
    FreeUnused,
    /// Free the added entries that are prefixes of longer ones.
    FreePrefixes,
}

/// The settings of a coder. Encoder and decoder must have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lzw {
    /// How many symbols there are.
    pub alphabet_len: usize,
    /// The code of symbol 0.
    pub first_code: u32,
    /// How codes are written.
    pub coding: Coding,
    /// The most entries, single symbols included. `None` is as many as a fixed width can name, or
    /// no limit for the other codings.
    pub capacity: Option<usize>,
    /// What happens when that many are there.
    pub when_full: WhenFull,
}

/// An entry: an earlier phrase and one more symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its code.
    pub code: u32,
    /// The code that the earlier phrase had.
    pub prefix: u32,
    /// The whole phrase. Its last symbol is the innovation.
    pub phrase: Vec<usize>,
}

/// One code, written or read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The symbols that it stands for.
    pub phrase: Vec<usize>,
    /// The code.
    pub code: u32,
    /// The code as it is written.
    pub bits: Vec<bool>,
    /// The entry completed in this step. The decoder completes each one step later than the encoder.
    pub entry: Option<Entry>,
    /// Whether the code is that of the very entry that the decoder completes with it (KwKwK).
    pub is_kwkwk: bool,
    /// The codes that were freed after it, because the dictionary was full.
    pub freed: Vec<u32>,
}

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
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Settings(reason) => f.write_str(reason),
            Self::UnknownSymbol(position) => write!(f, "the symbol at position {position} is not in the alphabet"),
            Self::UndefinedCode { position, code } => {
                write!(f, "code {code} at position {position} is not defined yet")
            }
            Self::CutOff(bit) => write!(f, "the bits are cut off inside the code that starts at bit {bit}"),
        }
    }
}

impl core::error::Error for Error {}

impl Lzw {
    /// Codes from 0, twelve bits each, starting again when the dictionary is full.
    pub fn new(alphabet_len: usize) -> Self {
        Self { alphabet_len, first_code: 0, coding: Coding::Fixed(12), capacity: None, when_full: WhenFull::Restart }
    }

    /// Emits the longest known phrase, and adds it with the next symbol, until the text ends.
    ///
    /// # Errors
    /// If the settings cannot work, or a symbol is not in the alphabet.
    pub fn encode(&self, text: &[usize]) -> Result<Vec<Step>, Error> {
        let mut dictionary = Dictionary::new(self)?;
        let mut steps = Vec::<Step>::new();
        let mut at = 0;
        while at < text.len() {
            let (code, len) = dictionary.longest(&text[at..]).ok_or(Error::UnknownSymbol(at))?;
            let phrase = text[at..at + len].to_vec();
            let bits = self.write(code, dictionary.highest_code());
            let is_kwkwk = steps.last().and_then(|step| step.entry.as_ref()).is_some_and(|entry| entry.code == code);
            at += len;
            let mut entry = None;
            let mut freed = Vec::new();
            if let Some(&innovation) = text.get(at) {
                freed = dictionary.begin_entry(code, &phrase);
                entry = dictionary.complete_entry(innovation);
            }
            steps.push(Step { phrase, code, bits, entry, is_kwkwk, freed });
        }
        Ok(steps)
    }

    /// Builds the same dictionary as the encoder, one step late.
    ///
    /// # Errors
    /// If the settings cannot work, or a code is not defined when it comes.
    pub fn decode(&self, codes: &[u32]) -> Result<Vec<Step>, Error> {
        let mut codes = codes.iter();
        self.decode_from(|_| Ok(codes.next().map(|&code| code.into())))
    }

    /// As [`decode`](Self::decode), from the bits of the codes.
    ///
    /// # Errors
    /// As [`decode`](Self::decode), and if the bits end inside a code.
    pub fn decode_bits(&self, bits: &[bool]) -> Result<Vec<Step>, Error> {
        let mut rest = bits;
        self.decode_from(|highest_code| {
            let start = bits.len() - rest.len();
            (!rest.is_empty()).then(|| self.read(&mut rest, highest_code).ok_or(Error::CutOff(start))).transpose()
        })
    }

    /// `next` is told the highest code there is, on which a growing width depends.
    fn decode_from(&self, mut next: impl FnMut(u32) -> Result<Option<u64>, Error>) -> Result<Vec<Step>, Error> {
        let mut dictionary = Dictionary::new(self)?;
        let mut steps = Vec::<Step>::new();
        let mut freed = Vec::new();
        while let Some(number) = next(dictionary.highest_code())? {
            // As in the encoder, nothing is freed after the last code.
            if let Some(previous) = steps.last_mut() {
                previous.freed = freed;
            }
            let undefined = Error::UndefinedCode { position: steps.len(), code: number };
            let code = u32::try_from(number).or(Err(undefined))?;
            let bits = self.write(code, dictionary.highest_code());
            // The entry in the making is the previous phrase and this one's first symbol. If this
            // phrase is that very entry, it starts as the previous phrase does.
            let entry = dictionary.complete_entry(dictionary.first_symbol(code).ok_or(undefined)?);
            let phrase = dictionary.phrase(code).ok_or(undefined)?.to_vec();
            let is_kwkwk = entry.as_ref().is_some_and(|entry| entry.code == code);
            freed = dictionary.begin_entry(code, &phrase);
            steps.push(Step { phrase, code, bits, entry, is_kwkwk, freed: Vec::new() });
        }
        Ok(steps)
    }
}
