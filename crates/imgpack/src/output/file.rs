//! A file for an encoder to write, which gets its name only when it is complete.

use std::io::{self, Write};
use std::path::Path;

use super::{AccessLimit, Destination, Output, deliver};
use crate::Result;

/// A file that gets its name only when it is [committed](Self::commit). Dropping it leaves what was at its path as it was.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("grey.tif");
/// let mut file = imgpack::OutputFile::create(&path)?;
/// let mut encoder = imgpack::TiffEncoder::new(&mut file);
/// encoder.add_page(2, 1, 1, &[0u8, 255])?;
/// encoder.finish()?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct OutputFile {
    output: Output,
    len: u64,
}

impl OutputFile {
    /// Starts a temporary file beside `path`.
    ///
    /// # Errors
    /// If nothing can be written there.
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { output: Output::create(&Destination::File(path), &AccessLimit::default(), None)?, len: 0 })
    }

    /// Syncs the file to the disk, and gives it its name.
    ///
    /// # Errors
    /// If either fails. The path is then as it was.
    pub fn commit(self) -> Result<()> {
        deliver(vec![self.output.finish()?], Destination::Discard)
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.scratch().write_at(self.len, bytes)?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl std::fmt::Debug for OutputFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OutputFile").field("path", &self.output.name).finish_non_exhaustive()
    }
}
