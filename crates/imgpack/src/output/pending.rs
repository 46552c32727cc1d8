//! Temporary files beside their targets, and the list of them that a signal handler clears.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::access::{AccessLimit, unix};
use super::sync::sync;

const PREFIX: &str = ".imgpack-";
const SUFFIX: &str = ".tmp";

/// The modes that a new file asks for. The umask clears some of their bits.
const USUAL_MODE: u32 = 0o666;
const PRIVATE_MODE: u32 = 0o600;

/// The temporary files that exist. `None` once writes have been abandoned.
static PENDING: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(Some(BTreeSet::new()));

fn pending() -> MutexGuard<'static, Option<BTreeSet<PathBuf>>> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary file of every write in progress, and makes all further writes fail.
///
/// Call it when the program is about to end on a signal: from a thread, not from the handler.
pub fn abandon_writes() {
    for path in pending().take().into_iter().flatten() {
        let _ = fs::remove_file(path);
    }
}

/// Whether `path` is named like our temporary files, `.imgpack-*.tmp`. One that a killed run has
/// left behind is incomplete, and can be deleted.
pub fn is_temporary(path: &Path) -> bool {
    let name = path.file_name().and_then(|name| name.to_str());
    name.is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX))
}

/// A temporary file that is to be renamed over its target. Dropping it removes the file.
pub(super) struct Pending {
    pub(super) temporary: PathBuf,
    target: PathBuf,
}

/// The file at `index` of a group could not get its name.
pub(super) struct Failed {
    pub(super) index: usize,
    pub(super) cause: io::Error,
}

impl Pending {
    /// Creates the temporary file. Before it has content, it is within `limit` and no more readable than a file at `target`.
    pub(super) fn create(target: &Path, limit: &AccessLimit) -> io::Result<(File, Self)> {
        let old = fs::metadata(target).ok();
        if old.is_none() && limit.is_public() {
            return Self::with_mode(target, limit.allowed(USUAL_MODE));
        }
        // Access is checked only on opening, so the file starts private until it has the right group and access list.
        let (file, pending) = Self::with_mode(target, PRIVATE_MODE)?;
        match old {
            Some(old) => limit.clone().apply_in_place_of(&pending.temporary, target, &old)?,
            None => limit.apply(&pending.temporary, Self::usual_mode(target)?)?,
        }
        Ok((file, pending))
    }

    /// The mode that a new file beside `target` gets. A trial file tells, since reading the umask would change it.
    fn usual_mode(target: &Path) -> io::Result<u32> {
        let (probe, _pending) = Self::with_mode(target, USUAL_MODE)?;
        Ok(unix::mode(&probe.metadata()?))
    }

    fn with_mode(target: &Path, mode: u32) -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        unix::with_mode(&mut options, mode);

        // Held across the creation, so that no file appears after the list was cleared.
        let mut list = pending();
        let list = list.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let (file, temporary) = make_beside(target, |path| options.open(path)).map_err(blame_folder)?;
        list.insert(temporary.clone());
        Ok((file, Self { temporary, target: target.into() }))
    }

    /// Renames all the files over their targets, or none, and makes the new names durable.
    pub(super) fn commit_all(files: &[Self]) -> Result<(), Failed> {
        // A signal's clean-up waits for this lock, and so never comes between two renames.
        let mut list = pending();
        let mut done = Vec::new();
        for (index, file) in files.iter().enumerate() {
            let undo = if index + 1 < files.len() { Undo::of(&file.target) } else { Undo::Nothing };
            if let Err(cause) = fs::rename(&file.temporary, &file.target) {
                undo.forget();
                done.into_iter().rev().for_each(Undo::run);
                return Err(Failed { index, cause });
            }
            list.iter_mut().for_each(|list| _ = list.remove(&file.temporary));
            done.push(undo);
        }
        done.into_iter().for_each(Undo::forget);
        drop(list);

        let folders: BTreeSet<&Path> = files.iter().map(|file| folder_of(&file.target)).collect();
        for folder in folders {
            // Some file systems cannot sync a folder. The files are in place either way.
            let _ = File::open(folder).and_then(|folder| sync(&folder));
        }
        Ok(())
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        let mut list = pending();
        if list.as_mut().is_some_and(|list| list.remove(&self.temporary)) {
            let _ = fs::remove_file(&self.temporary);
        }
    }
}

/// How to take back a rename.
enum Undo<'a> {
    Nothing,
    Remove(&'a Path),
    Restore { backup: PathBuf, target: &'a Path },
}

impl<'a> Undo<'a> {
    /// Prepares to undo a rename over `target`. The backup is a hard link, so a file system without those keeps none.
    fn of(target: &'a Path) -> Self {
        match make_beside(target, |backup| fs::hard_link(target, backup)) {
            Ok(((), backup)) => Self::Restore { backup, target },
            Err(_) if !target.exists() => Self::Remove(target),
            Err(_) => Self::Nothing,
        }
    }

    fn run(self) {
        let _ = match self {
            Self::Nothing => Ok(()),
            Self::Remove(target) => fs::remove_file(target),
            Self::Restore { backup, target } => fs::rename(backup, target),
        };
    }

    fn forget(self) {
        if let Self::Restore { backup, .. } = self {
            let _ = fs::remove_file(backup);
        }
    }
}

/// Has `make` create something under a free temporary name in the folder of `target`.
fn make_beside<T>(target: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, PathBuf)> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(PREFIX).suffix(SUFFIX).disable_cleanup(true);
    let (made, path) = builder.make_in(folder_of(target), make)?.into_parts();
    Ok((made, path.to_path_buf()))
}

/// Rewords a denied permission to blame the folder, since the target itself may well be writable.
fn blame_folder(error: io::Error) -> io::Error {
    if error.kind() == io::ErrorKind::PermissionDenied {
        io::Error::new(error.kind(), "there is no permission to make files in its folder")
    } else {
        error
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
