//! Compressing input that arrives in pieces.

use alloc::vec::Vec;
use core::fmt;

use super::bits::Carry;
use super::block::{Position, write_stored};
use super::wrapper::Checksum;
use super::{Compressor, Wrapper};
use crate::limits::MAX_WINDOW;
use crate::parse::CHUNK;
use crate::watch::Watch;

/// Compresses one stream from pieces of any size, holding about a megabyte of input at most.
///
/// Unless it is flushed, the bytes are those that its [`Compressor`] gives for the whole input.
pub struct StreamCompressor {
    compressor: Compressor,
    checksum: Checksum,
    /// The wrapper's header, until it has been handed out.
    header: Vec<u8>,
    carry: Carry,
    /// History, and from `start` on the input that waits.
    window: Vec<u8>,
    start: usize,
}

impl StreamCompressor {
    /// Starts a stream with the level and raster of `compressor`.
    pub fn new(compressor: Compressor, wrapper: Wrapper) -> Self {
        let mut header = Vec::new();
        let checksum = wrapper.open(compressor.level, &mut header);
        Self { compressor, checksum, header, carry: Carry::default(), window: Vec::new(), start: 0 }
    }

    /// Takes the next piece, and appends whatever is ready.
    pub fn compress(&mut self, mut input: &[u8], output: &mut Vec<u8>) {
        self.checksum.update(input);
        while !input.is_empty() {
            // A full chunk waits for more input, because the last block has to be marked.
            if self.window.len() == self.start + CHUNK {
                self.emit(Position::Inner, output);
            }
            let piece;
            (piece, input) = input.split_at(input.len().min(self.start + CHUNK - self.window.len()));
            self.window.extend_from_slice(piece);
        }
    }

    /// Appends enough that an inflater can produce all the input so far. That costs some bytes.
    pub fn flush(&mut self, output: &mut Vec<u8>) {
        if self.window.len() > self.start {
            self.emit(Position::Inner, output);
            write_stored(&[], Position::Inner, &mut self.carry, output);
        }
    }

    /// Appends the rest of the stream.
    pub fn finish(mut self, output: &mut Vec<u8>) {
        self.emit(Position::Last, output);
        self.carry.align(output);
        self.checksum.close(output);
    }

    fn emit(&mut self, position: Position, output: &mut Vec<u8>) {
        output.append(&mut self.header);
        Watch::never(|watch| self.compressor.chunk(&self.window, self.start, position, &mut self.carry, output, watch));
        self.window.drain(..self.window.len().saturating_sub(MAX_WINDOW));
        self.start = self.window.len();
    }
}

impl fmt::Debug for StreamCompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamCompressor").field("compressor", &self.compressor).finish_non_exhaustive()
    }
}
