//! Temporary files beside their targets, and the list of them that a signal handler clears.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

const PREFIX: &str = ".imgpack-";
const SUFFIX: &str = ".tmp";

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

pub(super) struct Pending {
    temporary: PathBuf,
    target: PathBuf,
}

impl Pending {
    pub(super) fn create(target: PathBuf, source: Option<&Metadata>) -> io::Result<(File, Self)> {
        let mut options = File::options();
        options.read(true).write(true).create_new(true);
        super::attributes::limit_access(&mut options, source);
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX).disable_cleanup(true);

        // Held across the creation, so that no file appears after the list was cleared.
        let mut list = pending();
        let list = list.as_mut().ok_or(io::ErrorKind::Interrupted)?;
        let made = builder.make_in(folder_of(&target), |path| options.open(path));
        let (file, temporary) = made.map_err(blame_folder)?.into_parts();
        list.insert(temporary.to_path_buf());
        Ok((file, Self { temporary: temporary.to_path_buf(), target }))
    }

    /// Renames the file over its target, and makes the new name durable.
    pub(super) fn commit(self) -> io::Result<()> {
        fs::rename(&self.temporary, &self.target)?;
        self.forget();
        // Some file systems cannot sync a folder. The file is in place either way.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn forget(&self) {
        pending().iter_mut().for_each(|list| _ = list.remove(&self.temporary));
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        let is_listed = pending().as_ref().is_some_and(|list| list.contains(&self.temporary));
        if is_listed {
            let _ = fs::remove_file(&self.temporary);
            self.forget();
        }
    }
}

/// The target itself may well be writable.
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
