//! The chunks that a PNG is made of.

use std::io::Write;

use crate::{Error, Result};

/// The most data in a chunk. The format's limit is 2 GiB, and some decoders hold a chunk whole.
pub(crate) const MAX_CHUNK: usize = 64 << 20;

/// Writes a chunk whose data is `parts`, one after the other.
pub(crate) fn write_chunk(output: &mut dyn Write, name: &[u8; 4], parts: &[&[u8]]) -> Result<()> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let mut sum = crc32fast::Hasher::new();
    sum.update(name);
    parts.iter().for_each(|part| sum.update(part));
    output.write_all(&(len as u32).to_be_bytes()).map_err(Error::write)?;
    output.write_all(name).map_err(Error::write)?;
    parts.iter().try_for_each(|part| output.write_all(part)).map_err(Error::write)?;
    output.write_all(&sum.finalize().to_be_bytes()).map_err(Error::write)
}
