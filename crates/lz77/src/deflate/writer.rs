//! The `std::io` adapter.

use std::io::{self, ErrorKind, Write};
use std::vec::Vec;

use super::{Compressor, StreamCompressor, Wrapper};
use crate::parse::CHUNK;

/// Compresses what is written to it. Call [`finish`](Self::finish), or the stream lacks its end.
///
/// ```
/// use lz77::deflate::{Compressor, Level, Wrapper, Writer};
/// use std::io::Write;
///
/// let mut writer = Writer::new(Vec::new(), Compressor::new(Level::DEFAULT), Wrapper::Gzip);
/// writer.write_all(b"to and fro and to and fro")?;
/// assert!(writer.finish()?.starts_with(&[0x1F, 0x8B]));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Writer<W: Write> {
    inner: W,
    stream: StreamCompressor,
    packed: Vec<u8>,
    /// How much of `packed` the inner writer has taken, so that a retry after an error is safe.
    taken: usize,
}

impl<W: Write> Writer<W> {
    /// Starts a stream in `inner`, with the level and raster of `compressor`.
    pub fn new(inner: W, compressor: Compressor, wrapper: Wrapper) -> Self {
        Self { inner, stream: StreamCompressor::new(compressor, wrapper), packed: Vec::new(), taken: 0 }
    }

    /// Ends the stream and returns the inner writer.
    ///
    /// # Errors
    /// If the inner writer fails.
    pub fn finish(mut self) -> io::Result<W> {
        self.stream.finish(&mut self.packed);
        self.inner.write_all(&self.packed[self.taken..])?;
        self.inner.flush().map(|()| self.inner)
    }

    fn drain(&mut self) -> io::Result<()> {
        while self.taken < self.packed.len() {
            self.taken += match self.inner.write(&self.packed[self.taken..]) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Err(error) if error.kind() == ErrorKind::Interrupted => 0,
                other => other?,
            };
        }
        self.packed.clear();
        self.taken = 0;
        Ok(())
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, input: &[u8]) -> io::Result<usize> {
        self.drain()?;
        let len = input.len().min(CHUNK);
        self.stream.compress(&input[..len], &mut self.packed);
        Ok(len)
    }

    /// Writes enough that an inflater can produce all the input so far.
    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush(&mut self.packed);
        self.drain()?;
        self.inner.flush()
    }
}
