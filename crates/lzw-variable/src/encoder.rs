//! The encoders, of whole buffers and of streams. They check the symbols, and choose greedy or search.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use crate::encode::GreedyStream;
use crate::search::stream::SearchStream;
use crate::watch::Watch;
use crate::{Dialect, Effort, EncodeError, Section, Symbols, search};

/// Encodes `symbols` as one stream, greedily. For many streams or smaller ones, use an [`Encoder`].
///
/// # Errors
/// If a symbol is too large for the code size, or the dialect is for decoding only.
pub fn encode(dialect: Dialect, symbols: &[u8]) -> Result<Vec<u8>, EncodeError> {
    let mut packed = Vec::new();
    Encoder::new(dialect).encode(symbols, &mut packed)?;
    Ok(packed)
}

/// Encodes whole buffers, one stream per call.
pub struct Encoder {
    dialect: Dialect,
    effort: Effort,
    /// Made when it is first needed. A search has tables of its own.
    greedy: Option<GreedyStream>,
}

impl Encoder {
    /// A greedy encoder for streams of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self::with_effort(dialect, Effort::Greedy)
    }

    /// An encoder that spends `effort` on making streams small.
    pub fn with_effort(dialect: Dialect, effort: Effort) -> Self {
        Self { dialect, effort, greedy: None }
    }

    /// Changes the dialect for the streams that follow, keeping the allocations.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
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
        self.encode_until(symbols, output, share, &|| false)
    }

    /// As [`encode_with`](Self::encode_with), but gives up once `is_cancelled` returns `true`.
    ///
    /// It is asked at the start and then after every few milliseconds of work, also by each
    /// [`Section::search`], on that section's thread.
    ///
    /// ```
    /// use lzw_variable::{Dialect, EncodeError, Encoder, Symbols};
    /// use std::sync::atomic::{AtomicBool, Ordering};
    ///
    /// let stop = AtomicBool::new(true);
    /// let is_cancelled = || stop.load(Ordering::Relaxed);
    /// let mut encoder = Encoder::new(Dialect::TIFF);
    /// let result = encoder.encode_until(Symbols::exactly(b"late"), &mut Vec::new(), |_| {}, &is_cancelled);
    /// assert_eq!(result, Err(EncodeError::Cancelled));
    /// ```
    ///
    /// # Errors
    /// As [`encode`](Self::encode), and [`EncodeError::Cancelled`]. The encoder can be used again.
    pub fn encode_until(
        &mut self,
        symbols: Symbols,
        output: &mut Vec<u8>,
        share: impl FnOnce(&mut [Section]),
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<(), EncodeError> {
        let watch = &mut Watch::new(is_cancelled);
        watch.ask()?;
        self.check(symbols, watch)?;
        let start = output.len();
        let result = if self.effort == Effort::Greedy || symbols.first.is_empty() {
            let greedy = self.greedy.get_or_insert_with(|| GreedyStream::new(self.dialect));
            greedy.restart(self.dialect);
            greedy.encode_all(symbols.first, output, watch)
        } else {
            search::encode(self.dialect, self.effort, symbols, output, share, watch)
        };
        if result.is_err() {
            output.truncate(start);
        }
        Ok(result?)
    }

    fn check(&self, symbols: Symbols, watch: &mut Watch) -> Result<(), EncodeError> {
        let dialect = self.dialect;
        dialect.check(&[], 0)?;
        if dialect.min_code_size() < 8 {
            for symbols in [symbols.second.unwrap_or_default(), symbols.first] {
                watch.skim(symbols.len(), |piece| dialect.check(&symbols[piece.clone()], piece.start as u64))?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("dialect", &self.dialect).field("effort", &self.effort).finish_non_exhaustive()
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
