//! Files whose errors say which file failed, however many layers of readers and writers they pass.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::{error, fmt};

/// What was being done to a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It was being read.
    Read,
    /// It was being made or written.
    Write,
}

/// The payload of an [`io::Error`] that knows its file. [`io::Error::downcast`] gives it back.
#[derive(Debug)]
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

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.source)
    }
}

impl error::Error for FileError {}

/// A file whose errors are [`FileError`]s.
#[derive(Debug)]
pub struct NamedFile<F = File> {
    /// The file.
    pub file: F,
    /// What its errors call it.
    pub path: PathBuf,
}

impl<F> NamedFile<F> {
    /// A file in the temporary folder, which its errors then name.
    pub fn temporary(file: F) -> Self {
        Self { file, path: std::env::temp_dir() }
    }

    /// `source`, as this file's failure.
    pub fn error(&self, access: Access, source: io::Error) -> io::Error {
        FileError { path: self.path.clone(), access, source }.into()
    }
}

impl<F: Read> Read for NamedFile<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).map_err(|error| self.error(Access::Read, error))
    }
}

impl<F: Write> Write for NamedFile<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| self.error(Access::Write, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush().map_err(|error| self.error(Access::Write, error))
    }
}

impl<F: Seek> Seek for NamedFile<F> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to).map_err(|error| self.error(Access::Write, error))
    }
}
