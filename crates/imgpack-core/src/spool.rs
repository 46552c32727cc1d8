//! Scratch space: in memory while it is small, and then on disk.

use std::io::{self, Write};

use crate::{NamedFile, Sink, Source};

/// What a spool keeps in memory if no estimate of memory counts it.
pub const SMALL_SPOOL_BYTES: usize = 8 << 20;

/// Bytes that are written, and read back later.
#[derive(Debug)]
pub struct Spool {
    /// All the bytes, until there is a file.
    held: Vec<u8>,
    most_held: usize,
    file: Option<NamedFile>,
    len: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self::holding(Self::HELD_BYTES)
    }
}

impl Spool {
    /// The bytes that a default spool keeps in memory.
    pub const HELD_BYTES: usize = 16 << 20;

    /// A spool that keeps up to so many `bytes` in memory. In WebAssembly, which has no disk, it keeps all of them.
    pub fn holding(bytes: usize) -> Self {
        let bytes = if cfg!(target_family = "wasm") { usize::MAX } else { bytes };
        Self { held: Vec::new(), most_held: bytes, file: None, len: 0 }
    }

    /// How many bytes it has.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether it would still be in memory with so many more `bytes`.
    pub fn can_hold(&self, bytes: usize) -> bool {
        self.file.is_none() && self.held.len().saturating_add(bytes) <= self.most_held
    }

    /// Writes all of it to `output`.
    pub fn copy_to(&self, output: &mut dyn Write) -> io::Result<()> {
        const STEP: u64 = 256 << 10;
        let Some(file) = &self.file else { return output.write_all(&self.held) };
        let mut buffer = Vec::new();
        for offset in (0..self.len).step_by(STEP as usize) {
            buffer.resize(STEP.min(self.len - offset) as usize, 0);
            file.read_at(offset, &mut buffer)?;
            output.write_all(&buffer)?;
        }
        Ok(())
    }
}

impl Source for Spool {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.file {
            Some(file) => file.read_at(offset, buffer),
            None => self.held.read_at(offset, buffer),
        }
    }
}

impl Sink for Spool {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let end = offset.saturating_add(bytes.len() as u64);
        if self.file.is_none() && end > self.most_held as u64 {
            let mut file = NamedFile::temporary()?;
            file.write_at(0, &self.held)?;
            self.held = Vec::new();
            self.file = Some(file);
        }
        match &mut self.file {
            Some(file) => file.write_at(offset, bytes)?,
            None => self.held.write_at(offset, bytes)?,
        }
        self.len = self.len.max(end);
        Ok(())
    }

    fn clear(&mut self) -> io::Result<()> {
        *self = Self::holding(self.most_held);
        Ok(())
    }
}

/// Writes at its end.
impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_at(self.len, bytes)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_bytes_when_it_moves_to_disk() {
        let mut spool = Spool::holding(4);
        spool.write_all(b"abc").unwrap();
        assert!(spool.can_hold(1) && !spool.can_hold(2));
        spool.write_all(b"def").unwrap();
        spool.write_at(1, b"X").unwrap();
        assert!(!spool.can_hold(0));
        let mut copy = Vec::new();
        spool.copy_to(&mut copy).unwrap();
        assert_eq!(copy, b"aXcdef");
    }
}
