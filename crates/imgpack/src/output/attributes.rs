//! What the file system knows about a file besides its bytes.

use std::fs::{File, FileTimes, Metadata, OpenOptions};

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

/// Lets no one into a new file who could not read `source`.
#[cfg(unix)]
pub(super) fn limit_access(options: &mut OpenOptions, source: Option<&Metadata>) {
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
    options.mode(source.map_or(0o666, |source| source.mode() & 0o666 | 0o600));
}

#[cfg(not(unix))]
pub(super) fn limit_access(_: &mut OpenOptions, _: Option<&Metadata>) {}

/// Gives `new` the owner, extended attributes, mode and times of `old`.
pub(crate) fn carry_over(old: &File, metadata: &Metadata, new: &File) -> Result<(), Reason> {
    // The owner comes first, because changing it clears set-user-ID bits and capabilities.
    #[cfg(unix)]
    {
        carry_owner(metadata, new).or(Err(Reason::Attribute("owner")))?;
        carry_extended(old, new).or(Err(Reason::Attribute("extended attributes")))?;
    }
    #[cfg(not(unix))]
    let _ = old;
    carry_mode(metadata, new).or(Err(Reason::Attribute("mode")))?;
    let times = metadata
        .modified()
        .and_then(|modified| Ok(FileTimes::new().set_modified(modified).set_accessed(metadata.accessed()?)));
    times.and_then(|times| new.set_times(times)).or(Err(Reason::Attribute("modification time")))
}

pub(super) fn carry_mode(old: &Metadata, new: &File) -> std::io::Result<()> {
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
        Err(error) if error.kind() == std::io::ErrorKind::Unsupported => return Ok(()),
        names => names?.collect(),
    };
    for name in &names {
        if let Some(value) = old.get_xattr(name)?
            && new.get_xattr(name)?.as_ref() != Some(&value)
        {
            new.set_xattr(name, &value)?;
        }
    }
    // The folder may have handed the new file an access list that the old one lacks.
    let inherited = new.list_xattr()?.filter(|name| name == "system.posix_acl_access" && !names.contains(name));
    inherited.into_iter().try_for_each(|name| new.remove_xattr(name))
}
