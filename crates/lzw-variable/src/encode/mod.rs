//! Greedy encoding, of whole buffers and of streams.

pub(crate) mod dictionary;
pub(crate) mod greedy;
pub(crate) mod packer;
pub(crate) mod shortcuts;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use crate::search::stream::SearchStream;
use crate::{Dialect, Effort, EncodeError, Section, Symbols, search};
use greedy::Parser;
use packer::Packer;

/// Encodes whole buffers, one stream per call.
#[derive(Debug)]
pub struct Encoder {
    stream: StreamEncoder,
    effort: Effort,
}

impl Encoder {
    /// A greedy encoder for streams of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self::with_effort(dialect, Effort::Greedy)
    }

    /// An encoder that spends `effort` on making streams small.
    pub fn with_effort(dialect: Dialect, effort: Effort) -> Self {
        Self { stream: StreamEncoder::new(dialect), effort }
    }

    /// Changes the dialect for the streams that follow, keeping the allocations.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.stream.dialect = dialect;
    }

    /// Changes the effort for the streams that follow.
    pub fn set_effort(&mut self, effort: Effort) {
        self.effort = effort;
    }

    /// Appends `symbols` to `output` as one stream, from its first clear to its end code.
    ///
    /// # Errors
    /// If a symbol is too large for the code size, or the dialect is for decoding only.
    pub fn encode(&mut self, symbols: &[u8], output: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.encode_with(Symbols::exactly(symbols), output, |_| {})
    }

    /// As [`encode`](Self::encode), for symbols that may have alternatives, and with a way to use
    /// threads.
    ///
    /// A search cuts long input into sections and hands them to `share`, which may call
    /// [`Section::search`] on any of them, on any thread. The rest are searched here. The bytes
    /// are the same either way.
    ///
    /// ```
    /// use lzw_variable::{Dialect, Effort, Encoder, Symbols};
    ///
    /// // A 3 is transparent, and may stand for any pixel but the first and last.
    /// let choice = Symbols::either(&[0, 3, 3, 3, 1], &[0, 0, 0, 0, 1])?;
    /// let mut packed = Vec::new();
    /// Encoder::with_effort(Dialect::gif(2)?, Effort::Best).encode_with(choice, &mut packed, |sections| {
    ///     std::thread::scope(|scope| {
    ///         for section in sections {
    ///             scope.spawn(|| section.search());
    ///         }
    ///     });
    /// })?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`encode`](Self::encode).
    pub fn encode_with(
        &mut self,
        symbols: Symbols,
        output: &mut Vec<u8>,
        share: impl FnOnce(&mut [Section]),
    ) -> Result<(), EncodeError> {
        let dialect = self.stream.dialect;
        dialect.check(symbols.second.unwrap_or_default(), 0)?;
        if self.effort == Effort::Greedy || symbols.first.is_empty() {
            self.stream.encode(symbols.first, output)?;
            return self.stream.finish(output);
        }
        dialect.check(symbols.first, 0)?;
        search::encode(&mut self.stream, dialect, self.effort, symbols, output, share)
    }
}

/// Encodes a stream that arrives in pieces. The bytes do not depend on how it is cut.
pub struct StreamEncoder {
    dialect: Dialect,
    parser: Parser,
    packer: Packer,
    /// The code of the symbols taken and not yet written; `None` before the first symbol.
    phrase: Option<u16>,
    position: u64,
    /// Takes over from the greedy parser, if there is one.
    search: Option<Box<SearchStream>>,
}

impl StreamEncoder {
    /// A greedy encoder at the start of a stream of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        let parser = Parser::new();
        let packer = Packer::new(dialect);
        Self { dialect, parser, packer, phrase: None, position: 0, search: None }
    }

    /// An encoder that spends `effort`. A search holds back up to 16 MiB of symbols.
    pub fn with_effort(dialect: Dialect, effort: Effort) -> Self {
        Self {
            search: (effort != Effort::Greedy).then(|| Box::new(SearchStream::new(dialect, effort))),
            ..Self::new(dialect)
        }
    }

    /// Takes the next symbols, and appends the bytes that they complete.
    ///
    /// # Errors
    /// As [`Encoder::encode`]. None of `symbols` is taken, and the stream can go on.
    pub fn encode(&mut self, mut symbols: &[u8], output: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.dialect.check(symbols, self.position)?;
        self.position += symbols.len() as u64;
        if let Some(search) = &mut self.search {
            return search.encode(symbols, output);
        }
        let mut phrase = match (self.phrase, symbols) {
            (Some(phrase), _) => phrase,
            (None, []) => return Ok(()),
            (None, [first, rest @ ..]) => {
                self.start(output);
                symbols = rest;
                u16::from(*first)
            }
        };
        let per_clear = self.dialect.codes_per_clear();
        while !symbols.is_empty() {
            let packed = self.parser.codes().len();
            symbols = &symbols[self.parser.parse(&mut phrase, symbols, per_clear)..];
            self.packer.data(&self.parser.codes()[packed..], output);
            if self.parser.codes().len() == per_clear {
                self.packer.clear(output);
                self.parser.clear(self.dialect.first_entry());
            }
        }
        self.phrase = Some(phrase);
        Ok(())
    }

    /// Appends the rest of the stream and its end code. The next symbols start a new stream.
    ///
    /// # Errors
    /// If the dialect is for decoding only.
    pub fn finish(&mut self, output: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.dialect.check(&[], 0)?;
        self.position = 0;
        if let Some(search) = &mut self.search {
            return search.finish(output);
        }
        match self.phrase.take() {
            Some(phrase) => self.packer.data(&[phrase], output),
            None => self.start(output),
        }
        self.packer.end(output);
        Ok(())
    }

    fn start(&mut self, output: &mut Vec<u8>) {
        self.parser.clear(self.dialect.first_entry());
        self.parser.is_warm = false;
        self.packer = Packer::new(self.dialect);
        self.packer.clear(output);
    }
}

impl fmt::Debug for StreamEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamEncoder").field("dialect", &self.dialect).finish_non_exhaustive()
    }
}
