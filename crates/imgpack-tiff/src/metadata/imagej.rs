//! ImageJ's two tags of LUTs, ranges, labels and overlays: one with parts, and one with their lengths.

use crate::{ByteOrder, Value};

const MAGIC: [u8; 4] = *b"IJIJ";

/// The parts of one kind, in the byte order of their file.
#[derive(Clone, Debug)]
pub struct Group {
    /// Such as `luts`.
    pub kind: [u8; 4],
    /// One for each channel or slice, or one in all.
    pub parts: Vec<Vec<u8>>,
}

impl Group {
    /// Whether its parts are text, which is UTF-16.
    pub fn is_text(&self) -> bool {
        matches!(&self.kind, b"info" | b"labl" | b"prop")
    }
}

/// `None` if they cannot be understood. The first part is a magic number, and then a kind and a count for each group.
pub fn groups(lengths: &Value, mut bytes: &[u8], order: ByteOrder) -> Option<Vec<Group>> {
    let mut parts = lengths.integers().map(|len| bytes.split_off(..usize::try_from(len).ok()?));
    let name = |bytes: [u8; 4]| (order.read(&bytes) as u32).to_be_bytes();
    let (&magic, header) = parts.next()??.split_first_chunk()?;
    if name(magic) != MAGIC {
        return None;
    }
    let mut groups = Vec::new();
    for &[kind, count] in header.as_chunks::<4>().0.as_chunks().0 {
        let parts = (0..order.read(&count)).map(|_| Some(parts.next()??.to_vec()));
        groups.push(Group { kind: name(kind), parts: parts.collect::<Option<_>>()? });
    }
    Some(groups)
}

/// The values of the two tags.
pub struct Tags {
    /// The length of each part.
    pub lengths: Value,
    /// The parts, one after the other.
    pub parts: Value,
}

/// The inverse of [`groups`].
pub fn tags_of<'a>(groups: impl Iterator<Item = &'a Group> + Clone, order: ByteOrder) -> Tags {
    let mut bytes = Vec::new();
    order.put(u32::from_be_bytes(MAGIC).into(), 4, &mut bytes);
    for group in groups.clone() {
        order.put(u32::from_be_bytes(group.kind).into(), 4, &mut bytes);
        order.put(group.parts.len() as u64, 4, &mut bytes);
    }
    let mut lengths = vec![bytes.len() as u32];
    for part in groups.flat_map(|group| &group.parts) {
        lengths.push(part.len() as u32);
        bytes.extend(part);
    }
    Tags { lengths: Value::longs(&lengths), parts: Value::bytes(&bytes) }
}
