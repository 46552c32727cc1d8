//! Opening an input so that it can be read at any position, and noticing if it changes.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek};
use std::path::Path;

use imgpack_core::{SMALL_SPOOL_BYTES, Source, Spool};
use imgpack_engine::io::copy;

use crate::{Error, FileType, Format, Result};

/// Where the bytes of an input are.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Input<'a> {
    /// In a file, or in a named pipe.
    Path(&'a Path),
    /// In what is left of standard input.
    Standard,
    /// In memory.
    Bytes {
        /// The name that messages give the input.
        name: &'a Path,
        /// The bytes.
        bytes: &'a dyn Source,
        /// Whether a file that is made from these bytes may be read only by its owner.
        is_private: bool,
    },
}

/// An [`Input`], or any kind of path.
pub trait AsInput {
    /// The input that this stands for.
    fn as_input(&self) -> Input<'_>;
}

impl<P: AsRef<Path>> AsInput for P {
    fn as_input(&self) -> Input<'_> {
        Input::Path(self.as_ref())
    }
}

impl AsInput for Input<'_> {
    fn as_input(&self) -> Input<'_> {
        *self
    }
}

/// Bytes that can be read at any position.
pub(crate) type Seekable<'a> = Box<dyn Source + Send + 'a>;

pub(crate) enum Opened<'a> {
    Seekable(Seekable<'a>),
    Pipe(File),
}

impl<'a> Opened<'a> {
    /// The input as a seekable source. A pipe is first copied to a spool.
    pub(crate) fn into_seekable(self) -> Result<Seekable<'a>> {
        match self {
            Self::Seekable(source) => Ok(source),
            Self::Pipe(mut pipe) => spool(&mut pipe),
        }
    }
}

impl<'a> Input<'a> {
    /// What messages call the input.
    pub fn name(self) -> &'a Path {
        match self {
            Self::Path(name) | Self::Bytes { name, .. } => name,
            Self::Standard => Path::new("<standard input>"),
        }
    }

    pub(crate) fn path(self) -> Option<&'a Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// What the file system knows of the input, if it is a regular file.
    pub(crate) fn metadata(self) -> Option<Metadata> {
        let metadata = match self {
            Self::Path(path) => fs::metadata(path),
            // The metadata of a Windows pipe can pass for a file's.
            Self::Standard if cfg!(unix) => standard_input().and_then(|file| file.metadata()),
            _ => return None,
        };
        metadata.ok().filter(Metadata::is_file)
    }

    /// Whether it can be opened and looked into without being used up.
    pub(crate) fn is_seekable(self) -> bool {
        matches!(self, Self::Bytes { .. }) || self.path().is_some_and(Path::is_file)
    }

    pub(crate) fn open(self) -> Result<Seekable<'a>> {
        self.open_as_it_is()?.into_seekable()
    }

    pub(crate) fn open_as_it_is(self) -> Result<Opened<'a>> {
        let file = match self {
            Self::Bytes { bytes, .. } => return Ok(Opened::Seekable(Box::new(bytes))),
            Self::Path(path) if path.is_dir() => return Err(Error::WrongFormat(FileType::Folder)),
            Self::Path(path) => File::open(path),
            Self::Standard => standard_input(),
        };
        let mut file = file.map_err(Error::Read)?;
        // A shell may have read the start of a file that is standard input.
        let is_whole_file = self.metadata().is_some() && file.stream_position().is_ok_and(|position| position == 0);
        Ok(if is_whole_file { Opened::Seekable(Box::new(file)) } else { Opened::Pipe(file) })
    }
}

impl std::fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.name().fmt(f)
    }
}

/// A duplicate of standard input's handle. Windows has no `/dev/stdin`, and Linux cannot open it if it is a socket.
pub(crate) fn standard_input() -> io::Result<File> {
    std::cfg_select! {
        unix => { Ok(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?.into()) }
        windows => { Ok(std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned()?.into()) }
        _ => { Err(io::ErrorKind::Unsupported.into()) }
    }
}

/// Copies a stream that holds a picture. Any other stream is refused at once, since it may never end.
pub(crate) fn spool(stream: &mut dyn Read) -> Result<Seekable<'static>> {
    let mut head = Vec::new();
    stream.take(Format::SIGNATURE_LEN as u64).read_to_end(&mut head).map_err(Error::read)?;
    let file_type = FileType::of(&head);
    if !file_type.is_readable() && file_type.format().is_none() && file_type != FileType::Video {
        return Err(Error::WrongFormat(file_type));
    }
    let mut spool = Spool::holding(SMALL_SPOOL_BYTES);
    copy(&mut head.chain(stream), &mut spool)?;
    Ok(Box::new(spool))
}

/// A file that is opened for each read, since there may be more inputs than a process can keep open.
pub(crate) struct Unopened(pub(crate) std::path::PathBuf);

impl Source for Unopened {
    fn size(&self) -> io::Result<u64> {
        Ok(fs::metadata(&self.0)?.len())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        File::open(&self.0)?.read_at(offset, buffer)
    }
}

/// The regular files among some inputs, as they were before they were read.
pub(crate) struct Versions<'a>(Vec<(Input<'a>, Metadata)>);

impl<'a> Versions<'a> {
    pub(crate) fn of(inputs: &[Input<'a>]) -> Self {
        Self(inputs.iter().filter_map(|&input| Some((input, input.metadata()?))).collect())
    }

    /// The first input that has changed since its metadata was taken.
    pub(crate) fn changed(&self) -> Option<Input<'a>> {
        let is_same = |input: Input, before| input.metadata().is_some_and(|now| is_same_version(before, &now));
        self.0.iter().find(|(input, before)| !is_same(*input, before)).map(|(input, _)| *input)
    }

    /// The `result` of reading the files, unless one has changed. A change also explains any failure.
    pub(crate) fn unless_changed<T>(&self, result: Result<T>) -> Result<T> {
        self.changed().map_or(result, |input| Err(Error::Changed.of_input(input.name())))
    }
}

/// The result of `read`, unless the `input` changes meanwhile.
pub(crate) fn while_unchanged<T>(input: Input, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let versions = Versions::of(&[input]);
    let result = read();
    if versions.changed().is_some() { Err(Error::Changed) } else { result }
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
