//! Lists of paths, as `find`, editors and PowerShell write them.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::cli::terminal::is_standard_stream;

/// The content of a list or a manifest, as UTF-8 if it was UTF-16.
pub fn text_of(list: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if is_standard_stream(list) {
        io::stdin().read_to_end(&mut bytes)?
    } else {
        std::fs::File::open(list)?.read_to_end(&mut bytes)?
    };
    if crate::Format::detect(&bytes).is_some() {
        return Err(io::Error::other("it is an image, not a list of paths"));
    }
    Ok(from_utf16(&bytes)?.unwrap_or(bytes))
}

pub fn read(list: &Path) -> io::Result<Vec<PathBuf>> {
    let bytes = text_of(list)?;
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&bytes);
    Ok(if bytes.contains(&0) {
        bytes.split(|&byte| byte == 0).filter(|name| !matches!(*name, [] | b"\n" | b"\r\n")).map(path_of).collect()
    } else {
        bytes.split(|&byte| byte == b'\n' || byte == b'\r').filter_map(path_of_line).collect()
    })
}

/// The list as UTF-8, if it is UTF-16. A general text decoder cannot decide that: a name may hold any bytes, and UTF-16 that
/// was taken for NUL-ended names would give one name for each character, `.` among them.
fn from_utf16(bytes: &[u8]) -> io::Result<Option<Vec<u8>>> {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    // Without a byte order mark, UTF-16 is told from NUL-ended names by having a zero in most of its pairs.
    let is_mostly_zero =
        |at: usize| pairs.len() > 4 && 4 * pairs.iter().filter(|pair| pair[at] == 0).count() > 3 * pairs.len();
    let unit = match bytes {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ if is_mostly_zero(1) && bytes.contains(&b'.') => u16::from_le_bytes,
        _ if is_mostly_zero(0) => u16::from_be_bytes,
        _ => return Ok(None),
    };
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>() {
        Ok(text) if odd_byte.is_empty() => Ok(Some(text.into_bytes())),
        _ => Err(io::Error::other("it starts as UTF-16 and is not valid UTF-16")),
    }
}

/// The line as it is, if a file has that name. Otherwise without the spaces and quotes that
/// people and Windows' "Copy as path" put around it.
fn path_of_line(line: &[u8]) -> Option<PathBuf> {
    let exact = path_of(line);
    let trimmed = line.strip_suffix(b"\x1A").unwrap_or(line).trim_ascii();
    let bare = trimmed.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(trimmed);
    if bare != line && exact.symlink_metadata().is_ok() {
        Some(exact)
    } else {
        (!bare.is_empty()).then(|| path_of(bare))
    }
}

/// In a list, `-` is a file's name like any other.
pub fn path_of(name: &[u8]) -> PathBuf {
    let name = if name == b"-" { b"./-" } else { name };
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(name).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(name).into_owned().into();
}
