//! `std::io` adapters over the stream coders.
//!
//! ```
//! use lzw_variable::Dialect;
//! use lzw_variable::io::{DecodeReader, EncodeWriter};
//! use std::io::{Read, Write};
//!
//! let mut writer = EncodeWriter::new(Vec::new(), Dialect::TIFF);
//! writer.write_all(b"to and fro and to and fro")?;
//! let packed = writer.finish()?;
//!
//! let mut text = String::new();
//! DecodeReader::new(&packed[..], Dialect::TIFF).read_to_string(&mut text)?;
//! assert_eq!(text, "to and fro and to and fro");
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::vec::Vec;

use crate::{Dialect, Effort, Stop, StreamDecoder, StreamEncoder};

/// Symbols taken per write, which bounds the bytes held back.
const WRITE_STEP: usize = 64 << 10;

/// Encodes what is written to it. Call [`finish`](Self::finish), or the stream lacks its end.
#[derive(Debug)]
pub struct EncodeWriter<W: Write> {
    inner: W,
    encoder: StreamEncoder,
    packed: Vec<u8>,
}

impl<W: Write> EncodeWriter<W> {
    /// Starts a stream of `dialect` in `inner`.
    pub fn new(inner: W, dialect: Dialect) -> Self {
        Self::with_effort(inner, dialect, Effort::Greedy)
    }

    /// As [`new`](Self::new), with a search for a small stream.
    pub fn with_effort(inner: W, dialect: Dialect, effort: Effort) -> Self {
        Self { inner, encoder: StreamEncoder::with_effort(dialect, effort), packed: Vec::new() }
    }

    /// Ends the stream and returns the inner writer.
    ///
    /// # Errors
    /// If the inner writer fails, or the dialect is for decoding only.
    pub fn finish(mut self) -> io::Result<W> {
        let ended = self.encoder.finish(&mut self.packed);
        ended.map_err(|error| io::Error::new(ErrorKind::InvalidInput, error))?;
        self.flush()?;
        Ok(self.inner)
    }
}

/// Writes out `pending`. After an error it holds exactly what is unwritten, so a retry is safe.
fn drain(pending: &mut Vec<u8>, writer: &mut impl Write) -> io::Result<()> {
    while !pending.is_empty() {
        match writer.write(pending) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(len) => drop(pending.drain(..len)),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

impl<W: Write> Write for EncodeWriter<W> {
    fn write(&mut self, symbols: &[u8]) -> io::Result<usize> {
        if self.packed.len() >= WRITE_STEP / 8 {
            drain(&mut self.packed, &mut self.inner)?;
        }
        let len = symbols.len().min(WRITE_STEP);
        let taken = self.encoder.encode(&symbols[..len], &mut self.packed);
        taken.map(|()| len).map_err(|error| io::Error::new(ErrorKind::InvalidInput, error))
    }

    /// Writes the complete bytes. The phrase in progress cannot be flushed.
    fn flush(&mut self) -> io::Result<()> {
        drain(&mut self.packed, &mut self.inner)?;
        self.inner.flush()
    }
}

/// Decodes what it reads, up to the end code or the end of the input.
///
/// An invalid code is an [`ErrorKind::InvalidData`] around a [`DecodeError`](crate::DecodeError).
#[derive(Debug)]
pub struct DecodeReader<R: Read> {
    inner: BufReader<R>,
    decoder: StreamDecoder,
    stop: Stop,
}

impl<R: Read> DecodeReader<R> {
    /// Reads a stream of `dialect` from `inner`, through a buffer.
    pub fn new(inner: R, dialect: Dialect) -> Self {
        let decoder = StreamDecoder::new(dialect);
        Self { inner: BufReader::new(inner), decoder, stop: Stop::InputEnded }
    }

    /// Why the last read stopped. At the end, this tells an end code from input that ran out.
    pub fn stop(&self) -> Stop {
        self.stop
    }

    /// The inner reader, with what it has buffered past the stream.
    pub fn into_inner(self) -> BufReader<R> {
        self.inner
    }
}

impl<R: Read> Read for DecodeReader<R> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() && self.stop != Stop::EndCode {
            // Wait for input only when the decoder has asked for it.
            let starved = self.stop == Stop::InputEnded;
            let packed = if starved { self.inner.fill_buf()? } else { self.inner.buffer() };
            let at_end = starved && packed.is_empty();
            let result = if at_end { self.decoder.finish(output) } else { self.decoder.decode(packed, output) };
            let done = result.map_err(|error| io::Error::new(ErrorKind::InvalidData, error))?;
            self.inner.consume(done.consumed);
            self.stop = done.stop;
            if done.written > 0 || at_end {
                return Ok(done.written);
            }
        }
        Ok(0)
    }
}
