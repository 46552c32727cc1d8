//! Keeping a result from everyone who cannot read its sources, or the file that it replaces.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use super::access_list::AccessList;
use crate::Input;

const OWNER_BITS: u32 = 0o700;
const ALL_BITS: u32 = 0o777;

/// The bits that let the group and all others read a file, and list and enter a folder.
const PUBLIC_FILE: u32 = 0o044;
const PUBLIC_FOLDER: u32 = 0o055;

/// The most access that a result may give. The default sets no limit, so the umask and the folder decide.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct AccessLimit {
    /// The permission bits that the result may have.
    mode: u32,
    /// The group and the access list that `mode` applies to. `None` if anyone may read.
    readers: Option<Readers>,
}

/// The users that a file names besides its owner.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Readers {
    group: Option<u32>,
    list: AccessList,
}

impl Default for AccessLimit {
    fn default() -> Self {
        Self { mode: ALL_BITS, readers: None }
    }
}

impl AccessLimit {
    fn owner_only() -> Self {
        Self { mode: OWNER_BITS, readers: Some(Readers { group: None, list: AccessList::owner_only() }) }
    }

    /// The limit that the `inputs` set together.
    pub(crate) fn of_inputs(inputs: &[Input]) -> Self {
        let of_input = |input: &Input| match input {
            Input::Bytes { is_private, .. } => is_private.then(Self::owner_only),
            _ => Some(Self::of(input.path().unwrap_or(Path::new("/dev/stdin")), &input.metadata()?)),
        };
        inputs.iter().filter_map(of_input).fold(Self::default(), Self::and)
    }

    /// The limit that the file or folder at `path` sets.
    pub(crate) fn of(path: &Path, metadata: &Metadata) -> Self {
        let Ok(list) = AccessList::of(path) else { return Self::owner_only() };
        let mode = unix::mode(metadata);
        let public = if metadata.is_dir() { PUBLIC_FOLDER } else { PUBLIC_FILE };
        let is_public = mode & public == public && !list.keeps_someone_out();
        Self { mode, readers: (!is_public).then(|| Readers { group: unix::group(metadata), list }) }
    }

    /// The limit that keeps out everyone whom `self` or `other` keeps out.
    pub(crate) fn and(self, other: Self) -> Self {
        match (self.readers, other.readers) {
            // One group and one list cannot say "only those who are in both".
            (Some(first), Some(second)) if first != second => Self::owner_only(),
            (first, second) => Self { mode: self.mode & other.mode, readers: first.or(second) },
        }
    }

    /// The bits of `mode` that the limit allows. The owner is whoever writes the result, and keeps all the owner's bits.
    pub(super) fn allowed(&self, mode: u32) -> u32 {
        mode & (self.mode | OWNER_BITS)
    }

    pub(super) fn is_public(&self) -> bool {
        self.readers.is_none()
    }

    /// Gives the new, empty file or folder at `path` the group, the list, and as much of `mode` as is allowed. If it
    /// cannot have the group or the list, only its owner gets in.
    pub(super) fn apply(&self, path: &Path, mode: u32) -> io::Result<()> {
        let Some(readers) = &self.readers else { return unix::set_mode(path, self.allowed(mode)) };
        if unix::set_group(path, readers.group).and_then(|()| readers.list.give_to(path)).is_ok() {
            return unix::set_mode(path, self.allowed(mode));
        }
        AccessList::owner_only().give_to(path)?;
        unix::set_mode(path, mode & OWNER_BITS)
    }

    /// As [`apply`](Self::apply), for a file that replaces `old`. It keeps as much of the old access as is allowed.
    pub(super) fn apply_in_place_of(self, path: &Path, old_path: &Path, old: &Metadata) -> io::Result<()> {
        let own = Self::of(old_path, old);
        let limit = if self.is_public() { own } else { self.and(own) };
        if limit.is_public() {
            // Everyone can read the file anyway, so a group or a list that cannot be kept leaks nothing.
            let _ = unix::set_group(path, unix::group(old));
            let _ = AccessList::of(old_path).and_then(|list| list.give_to(path));
        }
        limit.apply(path, unix::mode(old))
    }

    /// Makes a folder within the limit, unless there is one.
    #[cfg(feature = "cli")]
    pub(crate) fn create_folder(&self, path: &Path) -> io::Result<()> {
        match unix::create_folder(path, self.allowed(ALL_BITS)) {
            Err(_) if path.is_dir() => Ok(()),
            Ok(()) if !self.is_public() => self.apply(path, unix::mode(&fs::metadata(path)?)),
            created => created,
        }
    }
}

/// Modes and groups.
#[cfg(unix)]
pub(super) mod unix {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};

    use super::*;

    pub(in crate::output) fn mode(metadata: &Metadata) -> u32 {
        metadata.mode() & ALL_BITS
    }

    pub(super) fn group(metadata: &Metadata) -> Option<u32> {
        Some(metadata.gid())
    }

    pub(super) fn set_group(path: &Path, group: Option<u32>) -> io::Result<()> {
        let has_it = group.is_none() || group == self::group(&fs::metadata(path)?);
        if has_it { Ok(()) } else { std::os::unix::fs::chown(path, None, group) }
    }

    pub(super) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
        let old = fs::metadata(path)?;
        // A folder may have inherited the bit that hands its group down.
        let new = fs::Permissions::from_mode(old.mode() & !ALL_BITS | mode);
        match fs::set_permissions(path, new) {
            // We own the file, so it is the file system that has no modes. FAT is one.
            Err(error) if matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::Unsupported) => {
                Ok(())
            }
            result => result,
        }
    }

    pub(in crate::output) fn with_mode(options: &mut fs::OpenOptions, mode: u32) {
        options.mode(mode);
    }

    #[cfg(feature = "cli")]
    pub(super) fn create_folder(path: &Path, mode: u32) -> io::Result<()> {
        std::os::unix::fs::DirBuilderExt::mode(&mut fs::DirBuilder::new(), mode).create(path)
    }
}

/// Other systems have neither modes nor groups, so their access lists say it all.
#[cfg(not(unix))]
pub(super) mod unix {
    use super::*;

    pub(in crate::output) fn mode(_: &Metadata) -> u32 {
        ALL_BITS
    }

    pub(super) fn group(_: &Metadata) -> Option<u32> {
        None
    }

    pub(super) fn set_group(_: &Path, _: Option<u32>) -> io::Result<()> {
        Ok(())
    }

    pub(super) fn set_mode(_: &Path, _: u32) -> io::Result<()> {
        Ok(())
    }

    pub(in crate::output) fn with_mode(_: &mut fs::OpenOptions, _: u32) {}

    #[cfg(feature = "cli")]
    pub(super) fn create_folder(path: &Path, _: u32) -> io::Result<()> {
        fs::create_dir(path)
    }
}
