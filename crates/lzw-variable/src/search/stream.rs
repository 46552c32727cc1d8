//! Searching input that arrives in pieces, a section at a time.

use alloc::vec::Vec;

use super::{Effort, SECTION_BYTES, SECTION_GRAIN, Symbols, pack, plan};
use crate::Dialect;
use crate::encode::GreedyStream;
use crate::encode::packer::Packer;
use crate::watch::Watch;

/// The most symbols held. Flat input takes about half of this to fill a table.
const MAX_SECTION_SYMBOLS: usize = 16 << 20;

pub(crate) struct SearchStream {
    dialect: Dialect,
    effort: Effort,
    section: Vec<u8>,
    /// The symbols that have been taken of the last grain.
    taken: usize,
    /// A greedy encoder and its output, which tell when the section is long enough.
    gauge: (GreedyStream, Vec<u8>),
    packer: Packer,
}

impl SearchStream {
    pub(crate) fn new(dialect: Dialect, effort: Effort) -> Self {
        Self {
            dialect,
            effort,
            section: Vec::new(),
            taken: 0,
            gauge: (GreedyStream::new(dialect), Vec::new()),
            packer: Packer::new(dialect),
        }
    }

    pub(crate) fn encode(&mut self, mut symbols: &[u8], output: &mut Vec<u8>) {
        while !symbols.is_empty() {
            // Sections end only at whole grains, and only before more input, however it is cut.
            let is_long = self.gauge.1.len() >= SECTION_BYTES || self.section.len() >= MAX_SECTION_SYMBOLS;
            if is_long && self.taken == 0 {
                // Ending where the greedy stream clears costs nothing, so the search never does worse than that.
                self.end_section(self.section.len() - self.gauge.0.since_clear, output);
            }
            let piece;
            (piece, symbols) = symbols.split_at(symbols.len().min(SECTION_GRAIN - self.taken));
            self.taken = (self.taken + piece.len()) % SECTION_GRAIN;
            self.section.extend_from_slice(piece);
            self.gauge.0.encode(piece, &mut self.gauge.1);
        }
    }

    pub(crate) fn finish(&mut self, output: &mut Vec<u8>) {
        self.end_section(self.section.len(), output);
        self.packer.end(output);
        self.gauge.0.restart(self.dialect);
        self.taken = 0;
    }

    fn end_section(&mut self, len: usize, output: &mut Vec<u8>) {
        let codes = if len == 0 {
            Vec::new()
        } else {
            let never = Watch::new(&|| false);
            plan::search(self.dialect, self.effort, Symbols::exactly(&self.section[..len]), never)
                .unwrap_or_default()
                .codes
        };
        pack(&mut self.packer, self.dialect, &codes, output);
        self.section.drain(..len);
        self.gauge.1.clear();
    }
}
