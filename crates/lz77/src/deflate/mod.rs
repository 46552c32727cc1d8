//! The DEFLATE (RFC 1951) writer.
//!
//! Input is compressed a megabyte at a time, each with the 32 KiB before it as history. That bounds
//! memory and keeps time linear, and gives the same bytes however the input arrives.

mod bits;
mod block;
mod gears;
mod header;
mod histogram;
mod huffman;
mod level;
mod model;
mod quick;
mod search;
mod split;
mod steady;
mod stream;
mod thorough;
mod wrapper;
#[cfg(feature = "std")]
mod writer;

use alloc::vec::Vec;
use core::fmt;

use crate::limits::{MAX_WINDOW, MIN_LEN};
use crate::parse::CHUNK;
use crate::token::Sequence;
pub use crate::watch::Cancelled;
use crate::watch::Watch;
use crate::{Match, Raster};
use bits::Carry;
use block::{Blocks, Codes, Position};
use histogram::Histogram;
use level::Engine;
pub use level::Level;
pub use stream::StreamCompressor;
pub use wrapper::Wrapper;
#[cfg(feature = "std")]
pub use writer::Writer;

/// `input` as bare DEFLATE data.
pub fn raw(input: &[u8], level: Level) -> Vec<u8> {
    let mut output = Vec::new();
    Compressor::new(level).raw(input, &mut output);
    output
}

/// `input` as a zlib stream.
pub fn zlib(input: &[u8], level: Level) -> Vec<u8> {
    let mut output = Vec::new();
    Compressor::new(level).zlib(input, &mut output);
    output
}

/// `input` as a gzip file.
pub fn gzip(input: &[u8], level: Level) -> Vec<u8> {
    let mut output = Vec::new();
    Compressor::new(level).gzip(input, &mut output);
    output
}

/// The most bytes that `len` bytes of input become, at any level and in any wrapper.
pub const fn max_compressed_len(len: usize) -> usize {
    // Stored blocks add 86 bytes a megabyte, and gzip 18.
    len.saturating_add(len / 8192).saturating_add(6 + 18)
}

/// Compresses whole buffers, one stream per call. Its tables are kept between calls.
pub struct Compressor {
    level: Level,
    engine: Engine,
    raster: Option<Raster>,
    /// The levels that [`Level::rivals`] names. Each is made when it is first needed.
    rivals: Vec<Self>,
}

impl Compressor {
    /// A compressor for `level`.
    pub fn new(level: Level) -> Self {
        Self { level, engine: Engine::new(level), raster: None, rivals: Vec::new() }
    }

    /// Says what shape the pictures that follow have.
    pub fn set_raster(&mut self, raster: Option<Raster>) {
        self.raster = raster;
        self.engine.set_raster(raster);
    }

    /// Appends `input` to `output` as bare DEFLATE data.
    pub fn raw(&mut self, input: &[u8], output: &mut Vec<u8>) {
        Watch::never(|watch| self.compress(Wrapper::Raw, input, output, watch));
    }

    /// Appends `input` to `output` as a zlib stream.
    pub fn zlib(&mut self, input: &[u8], output: &mut Vec<u8>) {
        Watch::never(|watch| self.compress(Wrapper::Zlib, input, output, watch));
    }

    /// As [`zlib`](Self::zlib), but gives up once `is_cancelled` returns `true`. It is asked at the start,
    /// and then after every few milliseconds of work.
    ///
    /// # Errors
    /// If it was cancelled. Nothing is appended, and the compressor can be used again.
    pub fn zlib_until(
        &mut self,
        input: &[u8],
        output: &mut Vec<u8>,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Cancelled> {
        let start = output.len();
        let watch = &mut Watch::new(is_cancelled, self.level.bytes_per_question());
        self.compress(Wrapper::Zlib, input, output, watch).inspect_err(|_| output.truncate(start))
    }

    /// Appends `input` to `output` as a gzip file.
    pub fn gzip(&mut self, input: &[u8], output: &mut Vec<u8>) {
        Watch::never(|watch| self.compress(Wrapper::Gzip, input, output, watch));
    }

    fn compress(
        &mut self,
        wrapper: Wrapper,
        input: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        watch.spend(0)?;
        let mut checksum = wrapper.open(self.level, output);
        let mut carry = Carry::default();
        for start in (0..input.len().max(1)).step_by(CHUNK) {
            let history = start.min(MAX_WINDOW);
            let end = input.len().min(start + CHUNK);
            let position = if end == input.len() { Position::Last } else { Position::Inner };
            checksum.update(&input[start..end]);
            self.chunk(&input[start - history..end], history, position, &mut carry, output, watch)?;
        }
        carry.align(output);
        checksum.close(output);
        Ok(())
    }

    /// Writes `data[start..]` as blocks. The bytes before are history.
    fn chunk(
        &mut self,
        data: &[u8],
        start: usize,
        position: Position,
        carry: &mut Carry,
        output: &mut Vec<u8>,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        let bytes = &data[start..];
        let carry_before = *carry;
        let len_before = output.len();
        let mut blocks = Blocks { chunk_position: position, carry, output };
        if bytes.len() < MIN_LEN {
            let literals = [Sequence::new(bytes.len(), Match::default())];
            blocks.write(bytes, &literals, &Codes::fixed(&Histogram::of(bytes, &literals)), Position::Last);
        } else {
            self.engine.compress(data, start, &mut blocks, watch)?;
        }
        // Many small blocks could each lose a little, and the bound holds for the chunk as a whole.
        if output.len() - len_before >= block::stored_size(bytes.len()) {
            output.truncate(len_before);
            *carry = carry_before;
            block::write_stored(bytes, position, carry, output);
        }
        let is_whole_stream = start == 0 && position == Position::Last;
        for (index, &level) in self.level.rivals(bytes.len()).iter().enumerate().filter(|_| is_whole_stream) {
            if index == self.rivals.len() {
                self.rivals.push(Self::new(level));
            }
            let rival = &mut self.rivals[index];
            let (mut rival_carry, mut rival_output) = (carry_before, Vec::new());
            rival.set_raster(self.raster);
            rival.chunk(data, start, position, &mut rival_carry, &mut rival_output, watch)?;
            rival_carry.align(&mut rival_output);
            carry.align(output);
            if rival_output.len() < output.len() - len_before {
                output.truncate(len_before);
                output.append(&mut rival_output);
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compressor").field("level", &self.level).finish_non_exhaustive()
    }
}
