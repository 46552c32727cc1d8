//! Files whose errors say which file failed, however many layers of readers and writers they pass.

use std::fs::File;
use std::io;
use std::path::PathBuf;

/// What was being done to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It was being read.
    Read,
    /// It was being made or written.
    Write,
}

/// The payload of an [`io::Error`] that knows its file. [`io::Error::downcast`] gives it back.
#[derive(Debug, thiserror::Error)]
#[error("{}: {source}", path.display())]
pub struct FileError {
    /// The file, or the folder of a file that has no name.
    pub path: PathBuf,
    /// What was being done to it.
    pub access: Access,
    /// The cause.
    pub source: io::Error,
}

impl FileError {
    /// The failure of a file in the temporary folder.
    pub fn temporary(access: Access, source: io::Error) -> io::Error {
        Self { path: std::env::temp_dir(), access, source }.into()
    }
}

impl From<FileError> for io::Error {
    fn from(error: FileError) -> Self {
        Self::new(error.source.kind(), error)
    }
}

/// A file whose errors are [`FileError`]s.
#[derive(Debug)]
pub struct NamedFile<F = File> {
    /// The file.
    pub file: F,
    /// What its errors call it.
    pub path: PathBuf,
}

impl NamedFile {
    /// A new file in the temporary folder, which its errors name. The system removes it however the program ends.
    pub fn temporary() -> io::Result<Self> {
        let file = tempfile::tempfile().map_err(|error| FileError::temporary(Access::Write, error))?;
        Ok(Self { file, path: std::env::temp_dir() })
    }
}

impl<F> NamedFile<F> {
    /// Wraps `source` in a [`FileError`] that names this file.
    pub fn error(&self, access: Access, source: io::Error) -> io::Error {
        FileError { path: self.path.clone(), access, source }.into()
    }
}
