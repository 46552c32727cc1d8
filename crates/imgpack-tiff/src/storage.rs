//! Where bytes come from and go to: files and memory, by position.

use std::fs::File;
use std::io;

use imgpack_stream::shared::{Access, NamedFile};

/// Bytes that many threads can read at once.
pub trait Source: Sync {
    /// How many bytes there are.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
}

/// Whether two sources have the same `len` bytes, each from its offset. Memory is bounded.
///
/// # Errors
/// If either cannot be read that far.
pub fn same_bytes(a: &dyn Source, a_offset: u64, b: &dyn Source, b_offset: u64, len: u64) -> io::Result<bool> {
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    for step in (Extent { offset: 0, len }).steps() {
        ours.resize(step.len as usize, 0);
        theirs.resize(step.len as usize, 0);
        a.read_at(a_offset.saturating_add(step.offset), &mut ours)?;
        b.read_at(b_offset.saturating_add(step.offset), &mut theirs)?;
        if ours != theirs {
            return Ok(false);
        }
    }
    Ok(true)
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
        io::Read::read_exact(&mut rest.unwrap_or_default(), buffer)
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
        io::Write::write_all(&mut cursor, bytes)
    }

    fn clear(&mut self) -> io::Result<()> {
        Vec::clear(self);
        Ok(())
    }
}

#[cfg(any(unix, windows))]
impl Source for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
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
        io::Seek::seek(self, io::SeekFrom::Start(offset))?;
        io::Write::write_all(self, bytes)
    }

    fn clear(&mut self) -> io::Result<()> {
        // ext4 takes truncation to zero as a cue to flush the file when it is closed.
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

/// A range of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u64,
}

impl Extent {
    /// Bytes moved at a time when a range of any size is copied or compared.
    pub(crate) const STEP: u64 = 1 << 20;

    pub(crate) fn between(offset: u64, end: u64) -> Self {
        Self { offset, len: end - offset }
    }

    pub(crate) fn end(self) -> u64 {
        self.offset.saturating_add(self.len)
    }

    pub(crate) fn contains(self, other: Self) -> bool {
        self.offset <= other.offset && other.end() <= self.end()
    }

    /// A strip or tile with neither offset nor length stands for zeros or no data.
    pub(crate) fn is_sparse(self) -> bool {
        self == Self::default()
    }

    pub(crate) fn steps(self) -> impl Iterator<Item = Self> {
        let starts = (self.offset..self.end()).step_by(Self::STEP as usize);
        starts.map(move |offset| Self { offset, len: Self::STEP.min(self.end() - offset) })
    }

    /// The sorted, disjoint extents that cover the same bytes.
    pub(crate) fn union(mut extents: Vec<Self>) -> Vec<Self> {
        extents.retain(|extent| extent.len > 0);
        extents.sort_unstable();
        extents.dedup_by(|next, kept| {
            let touches = next.offset <= kept.end();
            if touches {
                kept.len = kept.len.max(next.end() - kept.offset);
            }
            touches
        });
        extents
    }
}
