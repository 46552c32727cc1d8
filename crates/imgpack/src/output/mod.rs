//! Output that gets its name only when it is complete, checked and on disk.

mod access;
mod access_list;
pub(crate) mod attributes;
mod destination;
mod file;
mod pending;
mod place;
mod sync;

use std::fs::{self, File, Metadata};
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub(crate) use access::AccessLimit;
use attributes::Opened;
pub use destination::{Destination, format_named_by};
pub use file::OutputFile;
use imgpack_core::{Monitor, NamedFile, SMALL_SPOOL_BYTES, Source, Spool};
use imgpack_engine::Scratch;
use pending::{Failed, Pending};
pub use pending::{abandon_writes, is_temporary};
pub(crate) use place::{Place, is_same_path, place_of};

use crate::{Error, Reason, Result};

/// From this size on, a result goes to disk while it is being checked.
const EARLY_SYNC_BYTES: u64 = 1 << 20;

/// A result that is being written. Dropping it leaves no trace.
pub(crate) struct Output<F = NamedFile> {
    /// What errors call the destination.
    name: PathBuf,
    storage: Storage<F>,
}

/// A complete result that waits to be delivered. Its file is closed, so that any number of results can wait.
pub(crate) type Finished = Output<()>;

enum Storage<F> {
    /// A temporary file beside the destination.
    File(F, Pending),
    /// For a device, a named pipe or an open descriptor, which must not be replaced.
    Device(Spool),
    /// For a stream, or for a result that is discarded.
    Stream(Spool),
}

impl Output {
    /// Starts a result. A file is within `limit`, and is no more readable than one that it replaces. Any other result
    /// waits in memory up to `held_bytes`, and beyond that in the temporary folder.
    pub(crate) fn create(destination: &Destination, limit: &AccessLimit, held_bytes: Option<u64>) -> Result<Self> {
        let spool =
            Spool::holding(held_bytes.map_or(SMALL_SPOOL_BYTES, |bytes| bytes.try_into().unwrap_or(usize::MAX)));
        let path = match *destination {
            Destination::File(path) => path,
            Destination::InPlace | Destination::Check => {
                return Err(Error::invalid("only a regular file can be replaced in place, and only by optimize"));
            }
            _ => return Ok(Self { name: "the output".into(), storage: Storage::Stream(spool) }),
        };
        let storage = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Ok(metadata) if !metadata.is_file() || place::is_descriptor(path) => Ok(Storage::Device(spool)),
            Ok(metadata) if metadata.permissions().readonly() => {
                Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"))
            }
            _ => Pending::create(&place::resolve(path), limit)
                .map(|(file, pending)| Storage::File(NamedFile { file, path: path.into() }, pending)),
        };
        Ok(Self { name: path.into(), storage: storage.map_err(|error| Error::write(error).at(path))? })
    }

    /// Fails if nothing can be written to `destination`, and leaves no trace. Call it before reading a pipe, which can be
    /// done only once and may take hours.
    pub(crate) fn probe(destination: &Destination) -> Result<()> {
        Self::create(destination, &AccessLimit::default(), None).map(drop)
    }

    fn scratch(&mut self) -> &mut dyn Scratch {
        match &mut self.storage {
            Storage::File(file, _) => file,
            Storage::Device(spool) | Storage::Stream(spool) => spool,
        }
    }

    /// Lets `work` write the result and check it. During the check, another thread starts to sync a large file.
    pub(crate) fn fill<T>(
        &mut self,
        monitor: Monitor,
        work: impl FnOnce(&mut dyn Scratch, Monitor) -> Result<T>,
    ) -> Result<T> {
        let file = if let Storage::File(file, _) = &self.storage { Some(file.file.try_clone()) } else { None };
        let file = file.transpose().map_err(|error| Error::write(error).at(&self.name))?.map(Arc::new);
        let syncing = OnceLock::new();
        let start_sync = || {
            let large = file.clone().filter(|file| file.size().is_ok_and(|len| len >= EARLY_SYNC_BYTES));
            if let Some(file) = large.filter(|_| imgpack_core::spare_threads() > 0) {
                syncing.get_or_init(|| std::thread::Builder::new().spawn(move || sync::sync_data(&file)).ok());
            }
        };
        let mut monitor = monitor;
        monitor.after_write = &start_sync;
        // Work that fails or is cancelled does not wait for the disk.
        let done = work(self.scratch(), monitor).map_err(|error| error.at(&self.name))?;
        // The system reports a failed write only once, so the early sync's error must not be dropped.
        match syncing.into_inner().flatten().map(|thread| thread.join()) {
            None | Some(Ok(Ok(()))) => Ok(done),
            Some(Ok(Err(error))) => Err(Error::write(error).at(&self.name)),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
        }
    }

    /// Gives the result what the file system knows of `old`, which it is to replace.
    pub(crate) fn take_attributes(&self, old: Opened, metadata: &Metadata) -> Result<(), Reason> {
        let Storage::File(file, pending) = &self.storage else { return Ok(()) };
        attributes::carry_over(old, metadata, Opened { file: &file.file, path: &pending.temporary })
    }

    /// On Windows a file has named streams and attributes that only the system's own copy takes along. So the file
    /// starts as a copy of `old`, and is then emptied.
    #[cfg(windows)]
    pub(crate) fn starting_from(self, old: &std::path::Path) -> Result<Self> {
        let Self { name, storage: Storage::File(file, pending) } = self else { return Ok(self) };
        drop(file);
        let copied = fs::copy(old, &pending.temporary).and_then(|_| {
            let file = File::options().read(true).write(true).open(&pending.temporary)?;
            file.set_len(0).map(|()| file)
        });
        let file = copied.map_err(|error| Error::write(error).at(&name))?;
        Ok(Self { storage: Storage::File(NamedFile { file, path: name.clone() }, pending), name })
    }

    /// Syncs a file to the disk and closes it.
    pub(crate) fn finish(self) -> Result<Finished> {
        let storage = match self.storage {
            Storage::File(file, pending) => {
                sync::sync(&file.file).map_err(|error| Error::write(error).at(&self.name))?;
                Storage::File((), pending)
            }
            Storage::Device(spool) => Storage::Device(spool),
            Storage::Stream(spool) => Storage::Stream(spool),
        };
        Ok(Finished { name: self.name, storage })
    }
}

impl Finished {
    /// A file for `path` with all of `content`, which comes from the `sources`.
    #[cfg(feature = "cli")]
    pub(crate) fn with(content: &mut dyn io::Read, path: &std::path::Path, sources: &[crate::Input]) -> Result<Self> {
        use imgpack_engine::io::{Appender, copy};
        let mut output = Output::create(&Destination::File(path), &AccessLimit::of_inputs(sources), None)?;
        output.fill(Monitor::default(), |file, _| copy(content, &mut Appender::new(file)))?;
        output.finish()
    }
}

/// Hands over the `results`. Files get their names, all or none of them; one that is for a stream goes to `destination`.
pub(crate) fn deliver(results: Vec<Finished>, mut destination: Destination) -> Result<()> {
    let mut names = Vec::new();
    let mut files = Vec::new();
    for Finished { name, storage } in results {
        let copied = match (storage, &mut destination) {
            (Storage::File((), pending), _) => {
                names.push(name);
                files.push(pending);
                continue;
            }
            (Storage::Device(spool), _) => {
                File::options().append(true).open(&name).and_then(|mut device| spool.copy_to(&mut device))
            }
            (Storage::Stream(spool), Destination::Stream(stream)) => {
                spool.copy_to(stream).and_then(|()| stream.flush())
            }
            (Storage::Stream(_), _) => Ok(()),
        };
        copied.map_err(|error| Error::write(error).at(&name))?;
    }
    Pending::commit_all(&files).map_err(|Failed { index, cause }| Error::write(cause).at(&names[index]))
}
