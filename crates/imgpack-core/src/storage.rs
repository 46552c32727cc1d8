//! Where bytes come from and go to: files and memory, by position.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::{Access, NamedFile};

/// Bytes that many threads can read at once.
pub trait Source: Sync {
    /// How many bytes there are.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Says that several threads are about to read from `offset` on. A source that computes its bytes does so now, once.
    fn prefetch(&self, _offset: u64) -> io::Result<()> {
        Ok(())
    }
}

/// Bytes that can be written in any order. Gaps read as zeros.
pub trait Sink: Send {
    /// Writes all of `bytes` at `offset`, or fails.
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Drops everything written so far.
    fn clear(&mut self) -> io::Result<()>;
}

impl Source for &[u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let rest = usize::try_from(offset).ok().and_then(|offset| self.get(offset..));
        Read::read_exact(&mut rest.unwrap_or_default(), buffer)
    }
}

impl Source for &dyn Source {
    fn size(&self) -> io::Result<u64> {
        (**self).size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (**self).read_at(offset, buffer)
    }
}

impl Source for Vec<u8> {
    fn size(&self) -> io::Result<u64> {
        self.as_slice().size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.as_slice().read_at(offset, buffer)
    }
}

impl Sink for Vec<u8> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut cursor = io::Cursor::new(self);
        cursor.set_position(offset);
        Write::write_all(&mut cursor, bytes)
    }

    fn clear(&mut self) -> io::Result<()> {
        Vec::clear(self);
        Ok(())
    }
}

impl Source for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
    }

    #[cfg(not(any(unix, windows)))]
    fn read_at(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    #[cfg(windows)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut filled = 0;
        while filled < buffer.len() {
            let at = offset + filled as u64;
            match std::os::windows::fs::FileExt::seek_read(self, &mut buffer[filled..], at)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                len => filled += len,
            }
        }
        Ok(())
    }
}

impl Sink for File {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        Seek::seek(self, SeekFrom::Start(offset))?;
        Write::write_all(self, bytes)
    }

    fn clear(&mut self) -> io::Result<()> {
        // An empty file is left alone: after a truncation to zero, ext4 flushes the file when it is closed.
        if self.metadata()?.len() == 0 { Ok(()) } else { self.set_len(0) }
    }
}

impl<F: Source> Source for NamedFile<F> {
    fn size(&self) -> io::Result<u64> {
        self.file.size().map_err(|error| self.error(Access::Read, error))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(offset, buffer).map_err(|error| self.error(Access::Read, error))
    }
}

impl<F: Sink> Sink for NamedFile<F> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(offset, bytes).map_err(|error| self.error(Access::Write, error))
    }

    fn clear(&mut self) -> io::Result<()> {
        self.file.clear().map_err(|error| self.error(Access::Write, error))
    }
}
