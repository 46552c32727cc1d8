//! What the file system knows about a file besides its bytes.

use std::fs::{File, FileTimes, Metadata};
use std::path::Path;

use super::access_list::AccessList;
use crate::Reason;

/// Why the file should not be replaced, if there is a reason.
pub(crate) fn objection(file: &File, metadata: &Metadata) -> Option<Reason> {
    match hard_links(file) {
        Ok(0 | 1) => metadata.permissions().readonly().then_some(Reason::ReadOnly),
        Ok(_) => Some(Reason::HardLinks),
        Err(_) => Some(Reason::Attribute("hard links")),
    }
}

#[cfg(unix)]
fn hard_links(file: &File) -> std::io::Result<u64> {
    Ok(std::os::unix::fs::MetadataExt::nlink(&file.metadata()?))
}

#[cfg(windows)]
fn hard_links(file: &File) -> std::io::Result<u64> {
    Ok(winapi_util::file::information(file)?.number_of_links())
}

#[cfg(not(any(unix, windows)))]
fn hard_links(_: &File) -> std::io::Result<u64> {
    Ok(1)
}

/// An open file, and its path.
#[derive(Clone, Copy)]
pub(crate) struct Opened<'a> {
    pub(crate) file: &'a File,
    pub(crate) path: &'a Path,
}

/// Gives `new` the owner, extended attributes, access list, mode and times of `old`.
pub(super) fn carry_over(old: Opened, metadata: &Metadata, new: Opened) -> Result<(), Reason> {
    // The owner comes first, because changing it clears set-user-ID bits and capabilities.
    #[cfg(unix)]
    {
        carry_owner(metadata, new.file).or(Err(Reason::Attribute("owner")))?;
        carry_extended(old.file, new.file).or(Err(Reason::Attribute("extended attributes")))?;
    }
    AccessList::of(old.path).and_then(|list| list.give_to(new.path)).or(Err(Reason::Attribute("access list")))?;
    carry_mode(metadata, new.file).or(Err(Reason::Attribute("mode")))?;
    let times = metadata
        .modified()
        .and_then(|modified| Ok(FileTimes::new().set_modified(modified).set_accessed(metadata.accessed()?)));
    times.and_then(|times| new.file.set_times(times)).or(Err(Reason::Attribute("modification time")))
}

fn carry_mode(old: &Metadata, new: &File) -> std::io::Result<()> {
    // File systems without modes refuse to set one, even the one that they show.
    if new.metadata()?.permissions() == old.permissions() { Ok(()) } else { new.set_permissions(old.permissions()) }
}

#[cfg(unix)]
fn carry_owner(old: &Metadata, new: &File) -> std::io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};
    let now = new.metadata()?;
    if (now.uid(), now.gid()) == (old.uid(), old.gid()) {
        Ok(())
    } else {
        fchown(new, Some(old.uid()), Some(old.gid()))
    }
}

#[cfg(unix)]
fn carry_extended(old: &File, new: &File) -> std::io::Result<()> {
    use xattr::FileExt;
    let names: Vec<_> = match old.list_xattr() {
        Err(error) if super::access_list::is_unsupported(&error) => return Ok(()),
        names => names?.collect(),
    };
    for name in &names {
        if let Some(value) = old.get_xattr(name)?
            && new.get_xattr(name)?.as_ref() != Some(&value)
        {
            new.set_xattr(name, &value)?;
        }
    }
    Ok(())
}
