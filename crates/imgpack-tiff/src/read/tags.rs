//! Reading the tags of a page as values.

use imgpack_core::reserve;

use super::directory::Entry;
use super::{Page, Tiff};
use crate::{Result, Value};

impl Tiff<'_> {
    /// The numbers of the tags of one of this file's pages.
    pub fn tags(&self, page: &Page) -> impl Iterator<Item = u16> {
        self.directories.get(page.directory).into_iter().flat_map(|directory| &directory.entries).map(|entry| entry.tag)
    }

    /// The value of a tag of one of this file's pages. `None` if it is absent or unreadable.
    ///
    /// # Errors
    /// If the source fails.
    pub fn tag(&self, page: &Page, tag: u16) -> Result<Option<Value>> {
        let entry = self.directories.get(page.directory).and_then(|directory| directory.entry(tag));
        entry.map_or(Ok(None), |entry| self.value_of(entry))
    }

    pub(crate) fn value_of(&self, entry: &Entry) -> Result<Option<Value>> {
        self.shared_values.value(&self.directories, self.len, entry, || self.read_value(entry))
    }

    fn read_value(&self, entry: &Entry) -> Result<Option<Value>> {
        let _memory = reserve(2 * entry.extent().map_or(0, |extent| extent.len))?;
        let bytes = self.value_part(entry, 0, entry.len())?;
        if entry.field_type.size().is_none() || bytes.len() as u64 != entry.len() {
            return Ok(None);
        }
        let mut value = Value::of(entry.field_type, bytes);
        value.swap_for(self.byte_order());
        Ok(Some(value))
    }
}
