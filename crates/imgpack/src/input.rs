//! Opening input so that it can be read at any position, and noticing if it changes.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use imgpack_convert::io::Sequential;
use imgpack_core::{Access, FileError, NamedFile, Source};

use crate::Error;
use crate::identify::{describe, is_image};

/// The path that stands for standard input, and names it in errors. Windows has no `/dev/stdin`, and Linux cannot open
/// that when it is a socket.
pub(crate) const STANDARD_INPUT: &str = "<standard input>";

pub(crate) struct Input {
    pub(crate) file: File,
    /// As it was when the file was opened. `None` for a pipe, or the copy of one.
    pub(crate) metadata: Option<Metadata>,
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self, Error> {
        Self::open_checked(path, &|| Ok(()))
    }

    /// A pipe can be read only once, and may take hours, so `check_request` comes before it.
    pub(crate) fn open_checked(path: &Path, check_request: &dyn Fn() -> Result<(), Error>) -> Result<Self, Error> {
        let mut input = Self::open_unspooled(path)?;
        if input.metadata.is_some() {
            return Ok(input);
        }
        check_request()?;
        Self::spool(&mut input.file)
    }

    /// Opens a file, or a pipe as it is.
    pub(crate) fn open_unspooled(path: &Path) -> Result<Self, Error> {
        if path == Path::new(STANDARD_INPUT) {
            return Self::standard_input().map_err(Error::Read);
        }
        if path.is_dir() {
            return Err(Error::WrongFormat("a folder"));
        }
        let file = File::open(path).map_err(Error::Read)?;
        let metadata = file.metadata().map_err(Error::Read)?;
        Ok(Self { file, metadata: metadata.is_file().then_some(metadata) })
    }

    #[cfg(unix)]
    fn standard_input() -> io::Result<Self> {
        let mut file = File::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?);
        let metadata = Some(file.metadata()?).filter(Metadata::is_file);
        if metadata.is_some() {
            file.rewind()?;
        }
        Ok(Self { file, metadata })
    }

    /// The metadata of a Windows pipe can pass for a file's, so it is always read as a pipe.
    #[cfg(windows)]
    fn standard_input() -> io::Result<Self> {
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?;
        Ok(Self { file: handle.into(), metadata: None })
    }

    #[cfg(not(any(unix, windows)))]
    fn standard_input() -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Copies a stream to a temporary file.
    pub(crate) fn spool(stream: &mut dyn Read) -> Result<Self, Error> {
        // Refuse the wrong kind of data at once: it may never end.
        let mut head = Vec::new();
        stream.take(crate::Format::SIGNATURE_LEN as u64).read_to_end(&mut head).map_err(Error::Read)?;
        if !is_image(&head) {
            return Err(Error::WrongFormat(describe(&head)));
        }
        let file = temporary_copy(&mut head.chain(stream))?;
        Ok(Self { file, metadata: None })
    }

    /// The copy of a pipe fails in the temporary folder.
    fn blame(&self, error: io::Error) -> io::Error {
        if self.metadata.is_some() { error } else { FileError::temporary(Access::Read, error) }
    }

    /// Whether `path` no longer names the file as it was opened.
    pub(crate) fn has_changed(&self, path: &Path) -> bool {
        self.metadata.as_ref().is_some_and(|before| has_changed(path, before))
    }
}

fn has_changed(path: &Path, before: &Metadata) -> bool {
    !file_metadata(path).is_some_and(|now| is_same_version(before, &now))
}

/// Some files as they were before they were read.
pub(crate) struct Versions<'a>(Vec<(&'a Path, Metadata)>);

impl<'a> Versions<'a> {
    pub(crate) fn of(paths: &'a [impl AsRef<Path>]) -> Self {
        Self(paths.iter().map(AsRef::as_ref).filter_map(|path| Some((path, file_metadata(path)?))).collect())
    }

    /// The `result` of reading them, unless one has changed. A change also explains any failure.
    pub(crate) fn unless_changed<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        match self.0.iter().find(|(path, before)| has_changed(path, before)) {
            Some((path, _)) => Err(Error::Input { path: path.into(), source: Box::new(Error::Changed) }),
            None => result,
        }
    }
}

/// The result of `read`, unless the file at `path` changes meanwhile.
pub(crate) fn while_unchanged<T>(path: &Path, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let before = file_metadata(path);
    let result = read();
    if before.is_some_and(|before| has_changed(path, &before)) { Err(Error::Changed) } else { result }
}

impl Source for Input {
    fn size(&self) -> io::Result<u64> {
        self.file.size().map_err(|error| self.blame(error))
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(offset, buffer).map_err(|error| self.blame(error))
    }
}

/// The metadata of `path`, if it is a regular file.
pub(crate) fn file_metadata(path: &Path) -> Option<Metadata> {
    if path == Path::new(STANDARD_INPUT) {
        return Input::standard_input().ok()?.metadata;
    }
    fs::metadata(path).ok().filter(Metadata::is_file)
}

/// An unnamed file, which the system removes however the program ends.
pub(crate) fn temporary_file() -> Result<NamedFile, Error> {
    NamedFile::temporary().map_err(Error::write)
}

/// All of `stream` in such a file, ready to be read from its start.
pub(crate) fn temporary_copy(stream: &mut dyn Read) -> Result<File, Error> {
    let NamedFile { mut file, path } = temporary_file()?;
    copy(stream, &mut file).map_err(|error| error.at(&path))?;
    file.rewind().map_err(Error::read)?;
    Ok(file)
}

#[cfg(unix)]
pub(crate) fn is_same_version(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    let version = |m: &Metadata| (m.dev(), m.ino(), m.len(), m.mtime(), m.mtime_nsec(), m.ctime(), m.ctime_nsec());
    version(a) == version(b)
}

#[cfg(not(unix))]
pub(crate) fn is_same_version(a: &Metadata, b: &Metadata) -> bool {
    (a.len(), a.modified().ok()) == (b.len(), b.modified().ok())
}

pub(crate) fn read_all(source: &dyn Source) -> Result<Vec<u8>, Error> {
    imgpack_convert::io::read_all(source).map_err(Error::read)
}

pub(crate) fn sequential(source: &dyn Source) -> Result<Sequential<'_>, Error> {
    Sequential::new(source).map_err(Error::read)
}

/// `io::copy`, telling a failure to read from a failure to write.
pub(crate) fn copy(from: &mut dyn Read, to: &mut dyn Write) -> Result<(), Error> {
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
