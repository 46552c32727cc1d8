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
mod error;
mod settings;
mod step;

use alloc::vec::Vec;

use dictionary::Dictionary;
pub use error::Error;
pub use settings::{Coding, Lzw, WhenFull};
pub use step::{Entry, Step};

impl Lzw {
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
    /// If the settings cannot work, a code is not defined when it comes, or the text passes the limit.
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
        let mut room = self.limit;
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
            room = room.checked_sub(phrase.len()).ok_or(Error::TooLong(steps.len()))?;
            let is_kwkwk = entry.as_ref().is_some_and(|entry| entry.code == code);
            freed = dictionary.begin_entry(code, &phrase);
            steps.push(Step { phrase, code, bits, entry, is_kwkwk, freed: Vec::new() });
        }
        Ok(steps)
    }
}
