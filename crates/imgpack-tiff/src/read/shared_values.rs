//! The long values, and the Exif directories, that several pages point to. Each is read once, and held once.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::directory::{Directory, Entry};
use crate::extent::Extent;
use crate::format::FieldType;
use crate::{Damage, Defect, Result, Value};

/// A shorter value costs about as much as the entry that points to it.
pub(crate) const LEAST_SHARED_BYTES: u64 = 256;

/// A directory as a value, and the tags that could not go along.
#[derive(Clone)]
pub(crate) struct Child {
    pub(crate) value: Option<Value>,
    pub(crate) left_out: Vec<u16>,
}

#[derive(Default)]
pub(crate) struct SharedValues {
    /// A slot for each shared value. An error if values overlap so much that reading them apart would multiply the file.
    values: OnceLock<Result<Slots, Damage>>,
    /// The last directory that was read through each pointer tag, with its index.
    children: Mutex<HashMap<u16, (usize, Child)>>,
}

impl SharedValues {
    /// The value of `entry`, which is in one of the `directories` of a file of `file_len` bytes.
    pub(crate) fn value(
        &self,
        directories: &[Directory],
        file_len: u64,
        entry: &Entry,
        read: impl FnOnce() -> Result<Option<Value>>,
    ) -> Result<Option<Value>> {
        let Some(key) = key_of(entry) else { return read() };
        let slots = self.values.get_or_init(|| slots(directories, file_len)).as_ref().map_err(Damage::clone)?;
        let Some(slot) = slots.get(&key) else { return read() };
        if let Some(value) = slot.get() {
            return Ok(value.clone());
        }
        let value = read()?;
        Ok(slot.get_or_init(|| value).clone())
    }

    /// The directory with this `index`, to which the tag `pointer` leads.
    pub(crate) fn child(&self, pointer: u16, index: usize, read: impl FnOnce() -> Result<Child>) -> Result<Child> {
        let children = || self.children.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, child)) = children().get(&pointer).filter(|(last, _)| *last == index) {
            return Ok(child.clone());
        }
        let child = read()?;
        children().insert(pointer, (index, child.clone()));
        Ok(child)
    }
}

fn key_of(entry: &Entry) -> Option<(Extent, FieldType)> {
    entry.extent().filter(|extent| extent.len >= LEAST_SHARED_BYTES).map(|extent| (extent, entry.field_type))
}

type Slots = HashMap<(Extent, FieldType), OnceLock<Option<Value>>>;

fn slots(directories: &[Directory], file_len: u64) -> Result<Slots, Damage> {
    let mut uses: HashMap<(Extent, FieldType), usize> = HashMap::new();
    for key in directories.iter().flat_map(|directory| &directory.entries).filter_map(key_of) {
        *uses.entry(key).or_default() += 1;
    }
    let bytes = uses.keys().fold(0u64, |sum, (extent, _)| sum.saturating_add(extent.len));
    if bytes / 2 > file_len {
        return Err(Damage { place: directories[0].place, defect: Defect::Limit("overlapping values") });
    }
    Ok(uses.into_iter().filter(|&(_, count)| count > 1).map(|(key, _)| (key, OnceLock::new())).collect())
}
