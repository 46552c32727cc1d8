//! Telling whether two paths lead to one file, or to equal ones.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use imgpack_engine::io::is_identical;

/// Whether two files hold the same bytes. False if either cannot be read.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    let compare = || is_identical(&File::open(first)?, &File::open(second)?);
    compare().unwrap_or(false)
}

/// The canonical form of `path`, whether or not anything is there yet.
pub fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if parent.as_os_str().is_empty() => identity(Path::new(".")).join(name),
        (Some(parent), Some(name)) => identity(parent).join(name),
        _ => path.to_path_buf(),
    })
}
