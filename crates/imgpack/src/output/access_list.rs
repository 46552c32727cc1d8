//! The access control list of a file or folder, in the form that each system has.

use std::io;
use std::path::Path;

/// The users and groups that a file names, with their rights.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct AccessList(system::List);

impl AccessList {
    /// The access list of `path`. A file system without access lists gives an empty one.
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        match system::read(path) {
            Err(error) if is_unsupported(&error) => Ok(Self(system::List::default())),
            list => list.map(Self),
        }
    }

    /// The list that lets no one in but the owner. On Unix it is empty, and the mode does that.
    pub(super) fn owner_only() -> Self {
        Self(system::owner_only())
    }

    /// Whether the list stops someone from reading who otherwise could.
    pub(super) fn keeps_someone_out(&self) -> bool {
        system::keeps_someone_out(&self.0)
    }

    /// Replaces the list at `path`, including any entries that the file inherited from its folder.
    pub(super) fn give_to(&self, path: &Path) -> io::Result<()> {
        if Self::of(path)? != *self {
            system::write(path, &self.0)?;
        }
        if Self::of(path)? == *self { Ok(()) } else { Err(io::Error::other("it cannot be given an access list")) }
    }
}

pub(super) fn is_unsupported(error: &io::Error) -> bool {
    // macOS has a second error number for "unsupported", which the standard library does not know.
    #[cfg(unix)]
    if rustix::io::Errno::from_io_error(error) == Some(rustix::io::Errno::NOTSUP) {
        return true;
    }
    error.kind() == io::ErrorKind::Unsupported
}

#[cfg(target_os = "linux")]
mod system {
    use super::*;

    const ATTRIBUTE: &str = "system.posix_acl_access";
    const VERSION_BYTES: usize = 4;
    const READ: u8 = 4;

    /// A version, and then entries of a kind (2 bytes), rights (2) and a user or group (4), all little-endian.
    pub type List = Vec<u8>;

    pub fn read(path: &Path) -> io::Result<List> {
        Ok(xattr::get_deref(path, ATTRIBUTE)?.unwrap_or_default())
    }

    pub fn write(path: &Path, list: &List) -> io::Result<()> {
        if list.is_empty() { xattr::remove(path, ATTRIBUTE) } else { xattr::set(path, ATTRIBUTE, list) }
    }

    pub fn owner_only() -> List {
        List::new()
    }

    pub fn keeps_someone_out(list: &List) -> bool {
        let entries = list.get(VERSION_BYTES..).unwrap_or_default().as_chunks::<8>().0;
        entries.iter().any(|&[_, _, rights, ..]| rights & READ == 0)
    }
}

#[cfg(target_os = "macos")]
mod system {
    use exacl::Perm;

    use super::*;

    pub type List = Vec<exacl::AclEntry>;

    fn denies(list: &List, right: Perm) -> bool {
        list.iter().any(|entry| !entry.allow && entry.perms.contains(right))
    }

    pub fn read(path: &Path) -> io::Result<List> {
        // `exacl` keeps only the kind of an error, and not its number.
        let unsupported = io::Error::from(rustix::io::Errno::NOTSUP).kind();
        exacl::getfacl(path, None)
            .or_else(|error| if error.kind() == unsupported { Ok(List::new()) } else { Err(error) })
    }

    pub fn write(path: &Path, list: &List) -> io::Result<()> {
        // A temporary file whose list denies deletion could be neither renamed nor removed.
        if denies(list, Perm::DELETE) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        exacl::setfacl(&[path], list, None)
    }

    pub fn owner_only() -> List {
        List::new()
    }

    pub fn keeps_someone_out(list: &List) -> bool {
        denies(list, Perm::READ)
    }
}

#[cfg(windows)]
mod system {
    use windows_permissions::constants::SeObjectType::SE_FILE_OBJECT;
    use windows_permissions::constants::SecurityInformation as Part;
    use windows_permissions::{LocalBox, SecurityDescriptor, wrappers};

    use super::*;

    #[derive(Clone, Debug, Default, PartialEq, Eq)]
    pub struct List {
        /// Whether it inherits nothing from its folder.
        is_protected: bool,
        /// In the security descriptor definition language, such as `(A;ID;FA;;;SY)`.
        entries: String,
    }

    pub fn read(path: &Path) -> io::Result<List> {
        let descriptor = wrappers::GetNamedSecurityInfo(path, SE_FILE_OBJECT, Part::Dacl)?;
        let text = wrappers::ConvertSecurityDescriptorToStringSecurityDescriptor(&descriptor, Part::Dacl)?;
        let text = text.to_string_lossy();
        let (flags, entries) = text.split_at(text.find('(').unwrap_or(text.len()));
        Ok(List { is_protected: flags.contains('P'), entries: entries.into() })
    }

    pub fn write(path: &Path, list: &List) -> io::Result<()> {
        // A file system without lists gives no entries. To set none would lock the owner out.
        if list.entries.is_empty() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let descriptor: LocalBox<SecurityDescriptor> = format!("D:{}", list.entries).parse()?;
        let inheritance = if list.is_protected { Part::ProtectedDacl } else { Part::UnprotectedDacl };
        wrappers::SetNamedSecurityInfo(
            path,
            SE_FILE_OBJECT,
            Part::Dacl | inheritance,
            None,
            None,
            descriptor.dacl(),
            None,
        )
    }

    pub fn owner_only() -> List {
        List { is_protected: true, entries: "(A;;FA;;;OW)".into() }
    }

    /// Inherited entries do not count: they belong to the folder, like the right to enter a folder on Unix.
    pub fn keeps_someone_out(list: &List) -> bool {
        list.is_protected || list.entries.contains("(D;;")
    }
}

#[cfg(not(any(target_os = "linux", target_os = "macos", windows)))]
mod system {
    use super::*;

    pub type List = ();

    pub fn read(_: &Path) -> io::Result<List> {
        Ok(())
    }

    pub fn write(_: &Path, _: &List) -> io::Result<()> {
        Ok(())
    }

    pub fn owner_only() -> List {}

    pub fn keeps_someone_out(_: &List) -> bool {
        false
    }
}
