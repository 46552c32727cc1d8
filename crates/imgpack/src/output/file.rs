//! A file for an encoder to write, which gets its name only when it is complete.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use imgpack_core::{NamedFile, Sink};

use super::pending::Pending;
use super::{AccessLimit, Delivery, Destination, Output};
use crate::Error;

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
    file: NamedFile,
    len: u64,
    path: PathBuf,
    /// `None` for a device or a pipe, which gets a copy.
    pending: Option<Pending>,
}

impl OutputFile {
    /// Starts a temporary file beside `path`.
    ///
    /// # Errors
    /// If nothing can be written there.
    pub fn create(path: &Path) -> Result<Self, Error> {
        Self::made_from(path, &[])
    }

    /// The same, for a file that is to be no more readable than the files at `sources`.
    ///
    /// # Errors
    /// As [`create`](Self::create).
    pub fn made_from(path: &Path, sources: &[PathBuf]) -> Result<Self, Error> {
        let Output { file, name, delivery } = Output::create(Destination::File(path), &AccessLimit::of_files(sources))?;
        let pending = if let Delivery::Rename(pending) = delivery { Some(pending) } else { None };
        Ok(Self { file, len: 0, path: name, pending })
    }

    /// Syncs it to the disk, and gives it its name.
    ///
    /// # Errors
    /// If either fails. The path is then as it was.
    pub fn commit(self) -> Result<(), Error> {
        let delivery = self.pending.map_or_else(|| Delivery::Special(self.path.clone()), Delivery::Rename);
        let output = Output { file: self.file, name: self.path, delivery };
        output.sync()?;
        output.deliver()
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_at(self.len, bytes)?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl std::fmt::Debug for OutputFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OutputFile").field("path", &self.path).finish_non_exhaustive()
    }
}
