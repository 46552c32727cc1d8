//! Getting a file to the disk.

use std::fs::File;
use std::io;

/// Waits until `file` is on the disk.
pub(super) fn sync(file: &File) -> io::Result<()> {
    or_plain_sync(file, file.sync_all())
}

/// Waits until the bytes of `file` are on the disk, though not all of its metadata.
pub(super) fn sync_data(file: &File) -> io::Result<()> {
    or_plain_sync(file, file.sync_data())
}

/// Falls back to a plain `fsync` if the sync was refused. On macOS `std` asks for `F_FULLFSYNC`, which SMB shares refuse.
#[cfg(unix)]
fn or_plain_sync(file: &File, synced: io::Result<()>) -> io::Result<()> {
    use rustix::io::Errno;
    // A failed write is reported only once, so only a refusal may be tried again.
    let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
    match synced.as_ref().err().and_then(Errno::from_io_error) {
        Some(number) if refusals.contains(&number) => Ok(rustix::fs::fsync(file)?),
        _ => synced,
    }
}

#[cfg(not(unix))]
fn or_plain_sync(_: &File, synced: io::Result<()>) -> io::Result<()> {
    synced
}

#[cfg(all(test, unix))]
mod tests {
    use rustix::io::Errno;

    use super::*;

    #[test]
    fn a_refusal_falls_back_to_a_plain_sync_and_a_failure_does_not() {
        let file = tempfile::tempfile().unwrap();
        assert!(or_plain_sync(&file, Err(Errno::NOTSUP.into())).is_ok());
        assert!(or_plain_sync(&file, Err(Errno::IO.into())).is_err());
    }
}
