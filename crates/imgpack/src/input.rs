//! Opening input so that it can be read at any position, and noticing if it changes.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Write};
use std::path::Path;

use imgpack_convert::io::Sequential;
use imgpack_tiff::Source;

use crate::Error;
use crate::format::{describe, is_image};

pub(crate) struct Input {
    pub(crate) file: File,
    /// As it was when the file was opened. `None` for a copy of a pipe.
    pub(crate) metadata: Option<Metadata>,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        let mut file = File::open(path).map_err(Error::Read)?;
        match file.metadata().map_err(Error::Read)? {
            metadata if metadata.is_file() => Ok(Self { file, metadata: Some(metadata) }),
            metadata if metadata.is_dir() => Err(Error::WrongFormat("a folder")),
            _ => Self::spool(&mut file),
        }
    }

    /// Copies a stream to an unnamed file, which the system removes however the program ends.
    pub(crate) fn spool(stream: &mut dyn Read) -> Result<Self, Error> {
        // Refuse the wrong kind of data at once: it may never end.
        let mut head = Vec::new();
        stream.take(crate::Format::SIGNATURE_LEN as u64).read_to_end(&mut head).map_err(Error::Read)?;
        if !is_image(&head) {
            return Err(Error::WrongFormat(describe(&head)));
        }
        let failed = |error| Error::write(error).at(&std::env::temp_dir());
        let mut file = tempfile::tempfile().map_err(failed)?;
        copy(&mut head.chain(stream), &mut file).map_err(|error| error.at(&std::env::temp_dir()))?;
        Ok(Self { file, metadata: None })
    }

    /// Whether `path` no longer names the file as it was opened.
    pub(crate) fn has_changed(&self, path: &Path) -> bool {
        self.metadata.as_ref().is_some_and(|before| !fs::metadata(path).is_ok_and(|now| is_same_version(before, &now)))
    }
}

#[cfg(unix)]
fn is_same_version(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let version = |m: &Metadata| (m.dev(), m.ino(), m.len(), m.mtime(), m.mtime_nsec(), m.ctime(), m.ctime_nsec());
    version(a) == version(b)
}

#[cfg(not(unix))]
fn is_same_version(a: &Metadata, b: &Metadata) -> bool {
    (a.len(), a.modified().ok()) == (b.len(), b.modified().ok())
}

pub(crate) fn read_all(source: &dyn Source) -> Result<Vec<u8>, Error> {
    imgpack_convert::io::read_all(source).map_err(Error::Read)
}

pub(crate) fn sequential(source: &dyn Source) -> Result<Sequential<'_>, Error> {
    Sequential::new(source).map_err(Error::Read)
}

/// `io::copy`, telling a failure to read from a failure to write.
pub(crate) fn copy(from: &mut dyn Read, to: &mut dyn Write) -> Result<(), Error> {
    let mut buffer = vec![0; 128 << 10];
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return to.flush().map_err(Error::write),
            Ok(len) => to.write_all(&buffer[..len]).map_err(Error::write)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
}
