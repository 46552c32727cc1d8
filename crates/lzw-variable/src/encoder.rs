//! The encoders, of whole buffers and of streams. They check the symbols, and choose greedy or search.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use crate::encode::GreedyStream;
use crate::search::stream::SearchStream;
use crate::{Dialect, Effort, EncodeError, Section, Symbols, search};

/// Encodes whole buffers, one stream per call.
pub struct Encoder {
    greedy: GreedyStream,
    effort: Effort,
}

impl Encoder {
    /// A greedy encoder for streams of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self::with_effort(dialect, Effort::Greedy)
    }

    /// An encoder that spends `effort` on making streams small.
    pub fn with_effort(dialect: Dialect, effort: Effort) -> Self {
        Self { greedy: GreedyStream::new(dialect), effort }
    }

    /// Changes the dialect for the streams that follow, keeping the allocations.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.greedy.dialect = dialect;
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
        let dialect = self.greedy.dialect;
        dialect.check(symbols.second.unwrap_or_default(), 0)?;
        dialect.check(symbols.first, 0)?;
        if self.effort == Effort::Greedy || symbols.first.is_empty() {
            self.greedy.encode(symbols.first, output);
            self.greedy.finish(output);
        } else {
            search::encode(&mut self.greedy, dialect, self.effort, symbols, output, share);
        }
        Ok(())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("dialect", &self.greedy.dialect)
            .field("effort", &self.effort)
            .finish_non_exhaustive()
    }
}

/// Encodes a stream that arrives in pieces. The bytes do not depend on how it is cut.
pub struct StreamEncoder {
    dialect: Dialect,
    position: u64,
    method: Method,
}

enum Method {
    Greedy(GreedyStream),
    Search(Box<SearchStream>),
}

impl StreamEncoder {
    /// A greedy encoder at the start of a stream of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self::with_effort(dialect, Effort::Greedy)
    }

    /// An encoder that spends `effort`. A search holds back up to 16 MiB of symbols.
    pub fn with_effort(dialect: Dialect, effort: Effort) -> Self {
        let method = match effort {
            Effort::Greedy => Method::Greedy(GreedyStream::new(dialect)),
            _ => Method::Search(Box::new(SearchStream::new(dialect, effort))),
        };
        Self { dialect, position: 0, method }
    }

    /// Takes the next symbols, and appends the bytes that they complete.
    ///
    /// # Errors
    /// As [`Encoder::encode`]. None of `symbols` is taken, and the stream can go on.
    pub fn encode(&mut self, symbols: &[u8], output: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.dialect.check(symbols, self.position)?;
        self.position += symbols.len() as u64;
        match &mut self.method {
            Method::Greedy(greedy) => greedy.encode(symbols, output),
            Method::Search(search) => search.encode(symbols, output),
        }
        Ok(())
    }

    /// Appends the rest of the stream and its end code. The next symbols start a new stream.
    ///
    /// # Errors
    /// If the dialect is for decoding only.
    pub fn finish(&mut self, output: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.dialect.check(&[], 0)?;
        self.position = 0;
        match &mut self.method {
            Method::Greedy(greedy) => greedy.finish(output),
            Method::Search(search) => search.finish(output),
        }
        Ok(())
    }
}

impl fmt::Debug for StreamEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamEncoder").field("dialect", &self.dialect).finish_non_exhaustive()
    }
}
