//! Telling where a path leads.
//!
//! The crate `same-file` does not serve: it opens what it compares, which blocks on a named pipe, and it takes two hard
//! links for one file, although renaming over one of them leaves the other whole.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Input;

/// The most symbolic links that are followed in a chain, which may dangle. Linux gives up at the same count.
const MAX_LINKS: usize = 40;

/// Whether `path` names an open file descriptor. Its file must not be replaced: whoever opened it would keep the old one.
pub(super) fn is_descriptor(path: &Path) -> bool {
    ["/dev/fd", "/proc/self/fd", "/dev/stdout", "/dev/stderr"].iter().any(|place| path.starts_with(place))
}

/// The path that symbolic links lead to, whether or not a file is there yet.
pub(super) fn resolve(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// Whether both paths lead to one name of one file, so that writing to one replaces the other.
pub(crate) fn is_same_path(a: &Path, b: &Path) -> bool {
    place_of(Input::Path(a)).is_some_and(|place| Some(place) == place_of(Input::Path(b)))
}

/// The identity of a directory entry: equal for all paths that lead to one name of a file.
#[derive(PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Path(PathBuf),
    /// A file with a single hard link. Bind mounts and folders that ignore case give it several paths.
    #[cfg(unix)]
    File {
        device: u64,
        inode: u64,
    },
}

/// The [`Place`] of `input`, or `None` if there is no file behind it.
pub(crate) fn place_of(input: Input) -> Option<Place> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        if let Some(metadata) = input.metadata().filter(|metadata| metadata.nlink() == 1) {
            return Some(Place::File { device: metadata.dev(), inode: metadata.ino() });
        }
    }
    fs::canonicalize(input.path()?).ok().map(Place::Path)
}
