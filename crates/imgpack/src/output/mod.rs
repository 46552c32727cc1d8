//! Output that gets its name only when it is complete, checked and on disk.

mod access;
mod access_list;
pub(crate) mod attributes;
mod file;
mod pending;
mod sync;

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use imgpack_core::{NamedFile, Source};

use crate::input::{copy, sequential, temporary_file};
use crate::rewrite::AfterWrite;
use crate::{Error, Reason};
pub(crate) use access::AccessLimit;
use attributes::Opened;
pub use file::OutputFile;
use pending::{Failed, Pending};
pub use pending::{abandon_writes, is_temporary};

/// Symbolic links followed to the end of a dangling chain. Linux gives up at the same count.
const MAX_LINKS: usize = 40;

/// From this size on, a result goes to disk while it is being checked.
const EARLY_SYNC_BYTES: u64 = 1 << 20;

/// Where a result goes.
#[non_exhaustive]
pub enum Destination<'a> {
    /// To this path, replacing what is there. A symbolic link stays, and its target is replaced.
    File(&'a Path),
    /// Over the input, keeping its mode, owner, access list, modification time and extended attributes.
    InPlace,
    /// Nowhere: the result is made and checked, and then dropped.
    Discard,
    /// To a stream, once the result is complete and checked.
    Stream(&'a mut dyn Write),
}

impl std::fmt::Debug for Destination<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::File(path) => f.debug_tuple("File").field(path).finish(),
            Self::InPlace => f.write_str("InPlace"),
            Self::Discard => f.write_str("Discard"),
            Self::Stream(_) => f.write_str("Stream"),
        }
    }
}

enum Delivery<'a> {
    Rename(Pending),
    /// A device, a named pipe or an open descriptor, which must not be replaced.
    Special(PathBuf),
    Stream(&'a mut dyn Write),
    Nowhere,
}

/// A file being written. Dropping it leaves no trace.
pub(crate) struct Output<'a> {
    pub(crate) file: NamedFile,
    /// What to call its destination in errors.
    pub(crate) name: PathBuf,
    delivery: Delivery<'a>,
}

impl<'a> Output<'a> {
    /// A file is within `limit`, and is no more readable than one that it replaces.
    pub(crate) fn create(destination: Destination<'a>, limit: &AccessLimit) -> Result<Self, Error> {
        let (name, delivery) = match destination {
            Destination::InPlace => {
                return Err(Error::InvalidRequest(
                    "only a regular file can be replaced in place, and only by optimize".into(),
                ));
            }
            Destination::File(path) => match fs::metadata(path) {
                Ok(metadata) if metadata.is_dir() => {
                    return Err(Error::write(io::ErrorKind::IsADirectory.into()).at(path));
                }
                Ok(metadata) if !metadata.is_file() || is_descriptor(path) => {
                    (path.into(), Delivery::Special(path.into()))
                }
                Ok(metadata) if metadata.permissions().readonly() => {
                    return Err(
                        Error::write(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only")).at(path)
                    );
                }
                _ => {
                    let created = Pending::create(&resolve(path), limit);
                    let (file, pending) = created.map_err(|error| Error::write(error).at(path))?;
                    let file = NamedFile { file, path: path.into() };
                    return Ok(Self { file, name: path.into(), delivery: Delivery::Rename(pending) });
                }
            },
            Destination::Stream(stream) => ("the output".into(), Delivery::Stream(stream)),
            Destination::Discard => (std::env::temp_dir(), Delivery::Nowhere),
        };
        Ok(Self { file: temporary_file()?, name, delivery })
    }

    /// Fails if [`create`](Self::create) would fail for an input that is no regular file. It leaves no trace.
    pub(crate) fn probe(destination: &Destination) -> Result<(), Error> {
        match destination {
            Destination::File(path) => Output::create(Destination::File(path), &AccessLimit::default()).map(drop),
            Destination::InPlace => Output::create(Destination::InPlace, &AccessLimit::default()).map(drop),
            Destination::Discard | Destination::Stream(_) => Ok(()),
        }
    }

    /// Whether the file itself is to get a name, and so has to reach the disk.
    fn is_durable(&self) -> bool {
        matches!(self.delivery, Delivery::Rename(_))
    }

    /// Lets `work` write the file and check it. In between, a thread of its own starts a large file on its way to the disk.
    pub(crate) fn fill<T>(
        &mut self,
        work: impl FnOnce(&mut NamedFile, AfterWrite) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let handle = self.is_durable().then(|| self.file.file.try_clone()).transpose().map_err(Error::write)?;
        let handle = handle.map(Arc::new);
        let syncing = OnceLock::new();
        let start_sync = || {
            let large = handle.clone().filter(|file| file.size().is_ok_and(|len| len >= EARLY_SYNC_BYTES));
            if let Some(file) = large.filter(|_| imgpack_core::spare_threads() > 0) {
                syncing.get_or_init(|| std::thread::Builder::new().spawn(move || sync::sync_data(&file)).ok());
            }
        };
        // Work that fails or is cancelled does not wait for the disk.
        let done = work(&mut self.file, &start_sync)?;
        // The system reports a failed write once, so this result must not be dropped.
        match syncing.into_inner().flatten().map(|thread| thread.join()) {
            None | Some(Ok(Ok(()))) => Ok(done),
            Some(Ok(Err(error))) => Err(Error::write(error)),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }

    /// Gives it what the file system knows of `old`, which it is to replace.
    pub(crate) fn take_attributes(&self, old: Opened, metadata: &Metadata) -> Result<(), Reason> {
        let Delivery::Rename(pending) = &self.delivery else { return Ok(()) };
        attributes::carry_over(old, metadata, Opened { file: &self.file.file, path: &pending.temporary })
    }

    /// On Windows a file has named streams and attributes that only the system's own copy takes along. So the file
    /// starts as a copy of `old`, and is then emptied.
    #[cfg(windows)]
    pub(crate) fn starting_from(self, old: &Path) -> Result<Self, Error> {
        let Self { file, name, delivery } = self;
        let Delivery::Rename(pending) = &delivery else { return Ok(Self { file, name, delivery }) };
        drop(file);
        let copied = fs::copy(old, &pending.temporary).and_then(|_| {
            let file = File::options().read(true).write(true).open(&pending.temporary)?;
            file.set_len(0).map(|()| file)
        });
        let file = copied.map_err(|error| Error::write(error).at(&name))?;
        Ok(Self { file: NamedFile { file, path: name.clone() }, name, delivery })
    }

    pub(crate) fn sync(&self) -> Result<(), Error> {
        let synced = if self.is_durable() { sync::sync(&self.file.file) } else { Ok(()) };
        synced.map_err(|error| Error::write(error).at(&self.name))
    }

    /// Gives up the open file, so that any number of outputs can wait for their names. What gets no name is handed
    /// over at once. Call [`sync`](Self::sync) first.
    pub(crate) fn close(self) -> Result<Closed, Error> {
        let content = || sequential(&self.file);
        let copied = match self.delivery {
            Delivery::Rename(pending) => return Ok(Closed { name: self.name, pending: Some(pending) }),
            Delivery::Special(path) => File::options()
                .append(true)
                .open(path)
                .map_err(Error::write)
                .and_then(|mut device| copy(&mut content()?, &mut device)),
            Delivery::Stream(stream) => copy(&mut content()?, stream),
            Delivery::Nowhere => Ok(()),
        };
        copied.map_err(|error| error.at(&self.name))?;
        Ok(Closed { name: self.name, pending: None })
    }

    /// Hands the content over. Call [`sync`](Self::sync) first.
    pub(crate) fn deliver(self) -> Result<(), Error> {
        Closed::deliver_all(vec![self.close()?])
    }
}

/// A complete file that waits for its name. Dropping it leaves no trace.
pub(crate) struct Closed {
    name: PathBuf,
    pending: Option<Pending>,
}

impl Closed {
    /// A file for `path` with all of `content`, which comes from the `sources`.
    #[cfg(feature = "cli")]
    pub(crate) fn with(content: &mut dyn io::Read, path: &Path, sources: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut output = Output::create(Destination::File(path), &AccessLimit::of_files(sources))?;
        copy(content, &mut imgpack_convert::io::Appender::new(&mut output.file)).map_err(|error| error.at(path))?;
        output.sync()?;
        output.close()
    }

    /// A copy of the file at `from`, for `to`.
    #[cfg(feature = "cli")]
    pub(crate) fn copy_of(from: &Path, to: &Path) -> Result<Self, Error> {
        let input = crate::input::Input::open_unspooled(from)?;
        let copy = Self::with(&mut &input.file, to, &[from])?;
        if input.has_changed(from) { Err(Error::Changed) } else { Ok(copy) }
    }

    /// Gives all the `files` their names, or none of them.
    pub(crate) fn deliver_all(files: Vec<Self>) -> Result<(), Error> {
        let waiting = files.into_iter().filter_map(|file| Some((file.name, file.pending?)));
        let (names, pending): (Vec<PathBuf>, Vec<Pending>) = waiting.unzip();
        Pending::commit_all(&pending).map_err(|Failed { index, cause }| Error::write(cause).at(&names[index]))
    }
}

/// Whether `path` stands for a file that the process has open. Whoever opened it holds that very file.
fn is_descriptor(path: &Path) -> bool {
    ["/dev/fd", "/proc/self/fd", "/dev/stdout", "/dev/stderr"].iter().any(|place| path.starts_with(place))
}

/// The path that symbolic links lead to, whether or not a file is there yet.
fn resolve(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// Whether both paths lead to one name of one file, so that writing to one replaces the other.
pub(crate) fn is_same_path(a: &Path, b: &Path) -> bool {
    place_of(a).is_some_and(|place| Some(place) == place_of(b))
}

/// What all paths to one name of a file have in common.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Path(PathBuf),
    /// A file with one name. Bind mounts and folders that ignore case give it several paths.
    #[cfg(unix)]
    File {
        device: u64,
        inode: u64,
    },
}

/// `None` if there is no file at `path`.
pub(crate) fn place_of(path: &Path) -> Option<Place> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        if let Some(metadata) = crate::input::file_metadata(path).filter(|metadata| metadata.nlink() == 1) {
            return Some(Place::File { device: metadata.dev(), inode: metadata.ino() });
        }
    }
    fs::canonicalize(path).ok().map(Place::Path)
}
