//! Greedy encoding.

pub(crate) mod dictionary;
pub(crate) mod greedy;
pub(crate) mod packer;
pub(crate) mod shortcuts;

use alloc::vec::Vec;

use crate::Dialect;
use crate::watch::{Cancelled, INTERVAL, Watch};
use greedy::Parser;
use packer::Packer;

/// Encodes symbols that have been checked against the dialect, in pieces of any size.
pub(crate) struct GreedyStream {
    dialect: Dialect,
    parser: Parser,
    packer: Packer,
    /// The code of the symbols taken and not yet written; `None` before the first symbol.
    phrase: Option<u16>,
    /// How many symbols have been taken since the last clear.
    pub(crate) since_clear: usize,
}

impl GreedyStream {
    pub(crate) fn new(dialect: Dialect) -> Self {
        Self { dialect, parser: Parser::new(), packer: Packer::new(dialect), phrase: None, since_clear: 0 }
    }

    /// Appends one whole stream.
    pub(crate) fn encode_all(
        &mut self,
        symbols: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        for piece in symbols.chunks(INTERVAL) {
            watch.spend(piece.len())?;
            self.encode(piece, output);
        }
        self.finish(output);
        Ok(())
    }

    /// Starts a stream of `dialect`, even if the last was left unfinished.
    pub(crate) fn restart(&mut self, dialect: Dialect) {
        self.dialect = dialect;
        self.phrase = None;
    }

    /// Takes the next symbols, and appends the bytes that they complete.
    pub(crate) fn encode(&mut self, mut symbols: &[u8], output: &mut Vec<u8>) {
        let mut phrase = match (self.phrase, symbols) {
            (Some(phrase), _) => phrase,
            (None, []) => return,
            (None, [first, rest @ ..]) => {
                self.start(output);
                symbols = rest;
                u16::from(*first)
            }
        };
        let per_clear = self.dialect.codes_per_clear();
        while !symbols.is_empty() {
            let packed = self.parser.codes().len();
            let taken = self.parser.parse(&mut phrase, symbols, per_clear);
            symbols = &symbols[taken..];
            self.since_clear += taken;
            self.packer.data(&self.parser.codes()[packed..], output);
            if self.parser.codes().len() == per_clear {
                self.packer.clear(output);
                self.parser.clear(self.dialect.first_entry());
                // The symbol that has ended the last phrase starts the next.
                self.since_clear = 1;
            }
        }
        self.phrase = Some(phrase);
    }

    /// Appends the rest of the stream and its end code. The next symbols start a new stream.
    pub(crate) fn finish(&mut self, output: &mut Vec<u8>) {
        match self.phrase.take() {
            Some(phrase) => self.packer.data(&[phrase], output),
            None => self.start(output),
        }
        self.packer.end(output);
    }

    fn start(&mut self, output: &mut Vec<u8>) {
        self.parser.clear(self.dialect.first_entry());
        self.parser.is_warm = false;
        self.since_clear = 1;
        self.packer = Packer::new(self.dialect);
        self.packer.clear(output);
    }
}
