//! The standard library's streams over a [`Source`] and a [`Sink`].

use std::io::{self, Read, Seek, SeekFrom, Write};

use imgpack_core::{Sink, Source};

use crate::{Error, Result};

/// A [`Source`], read from start to end.
pub struct Sequential<'a> {
    source: &'a dyn Source,
    position: u64,
    len: u64,
}

impl<'a> Sequential<'a> {
    /// Starts at the first byte.
    ///
    /// # Errors
    /// If the source fails.
    pub fn new(source: &'a dyn Source) -> Result<Self> {
        Ok(Self { source, position: 0, len: source.size().map_err(Error::read)? })
    }
}

impl Read for Sequential<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len.saturating_sub(self.position).min(buffer.len() as u64);
        self.source.read_at(self.position, &mut buffer[..len as usize])?;
        self.position += len;
        Ok(len as usize)
    }
}

impl Seek for Sequential<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.len.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// A [`Sink`], written from start to end.
pub struct Appender<'a> {
    sink: &'a mut dyn Sink,
    position: u64,
}

impl<'a> Appender<'a> {
    /// Starts at the first byte.
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        Self { sink, position: 0 }
    }
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write_at(self.position, bytes)?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Up to `len` bytes from `offset`: as many as there are.
///
/// # Errors
/// If the source fails, or there is no memory for them.
pub fn read_part(source: &dyn Source, offset: u64, len: u64) -> Result<Vec<u8>> {
    let len =
        usize::try_from(source.size().map_err(Error::read)?.saturating_sub(offset).min(len)).unwrap_or(usize::MAX);
    drop(imgpack_core::reserve(len as u64)?);
    let mut bytes = vec![0; len];
    source.read_at(offset, &mut bytes).map_err(Error::read)?;
    Ok(bytes)
}

/// All of `source`.
///
/// # Errors
/// Those of [`read_part`]: the source fails, or there is no memory for its bytes.
pub fn read_all(source: &dyn Source) -> Result<Vec<u8>> {
    read_part(source, 0, u64::MAX)
}

/// `io::copy`, telling a failure to read from a failure to write.
pub fn copy(from: &mut dyn Read, to: &mut dyn Write) -> Result<()> {
    let mut buffer = vec![0; 128 << 10];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return to.flush().map_err(Error::write),
            Ok(len) => to.write_all(&buffer[..len]).map_err(Error::write)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::read(error)),
        }
    }
}

/// Whether two sources hold the same bytes.
pub fn is_identical(a: &dyn Source, b: &dyn Source) -> io::Result<bool> {
    let len = a.size()?;
    Ok(len == b.size()? && imgpack_tiff::same_bytes(a, 0, b, 0, len)?)
}
