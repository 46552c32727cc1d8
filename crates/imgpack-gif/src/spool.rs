//! A file that waits to be chosen: in memory, or on disk if it is large.

use std::io::{self, BufWriter, Seek, Write};

use imgpack_stream::shared::NamedFile;
use tempfile::SpooledTempFile;

use crate::Error;

/// A larger file goes to disk.
pub const HELD_BYTES: usize = 16 << 20;

/// A file that is being written.
#[derive(Debug)]
pub struct Spool(BufWriter<NamedFile<SpooledTempFile>>);

impl Default for Spool {
    fn default() -> Self {
        Self::holding(HELD_BYTES)
    }
}

impl Spool {
    /// One that keeps up to so many `bytes` in memory.
    pub fn holding(bytes: usize) -> Self {
        Self(BufWriter::new(NamedFile::temporary(SpooledTempFile::new(bytes))))
    }

    /// Where its bytes go.
    pub fn writer(&mut self) -> &mut dyn Write {
        &mut self.0
    }

    /// Ends the file.
    pub fn finish(self) -> Result<Spooled, Error> {
        let mut file = self.0.into_inner().map_err(|error| Error::Write(error.into_error()))?;
        let size = file.stream_position().map_err(Error::Write)?;
        Ok(Spooled { file, size })
    }
}

/// A finished file.
#[derive(Debug)]
pub struct Spooled {
    file: NamedFile<SpooledTempFile>,
    size: u64,
}

impl Spooled {
    /// Its bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Writes all of it to `output`.
    pub fn copy_to(&mut self, output: &mut dyn Write) -> Result<(), Error> {
        self.file.rewind().map_err(Error::Write)?;
        io::copy(&mut self.file, output).map_err(Error::Write)?;
        Ok(())
    }
}
