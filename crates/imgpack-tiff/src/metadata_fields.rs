//! A file's metadata in a form that no rewrite changes, to be hashed.

use std::ops::Range;

use crate::read::directory::{Link, Value};
use crate::survey::thumbnail;
use crate::{Result, Tiff, tag};

/// A tag that says something other than how samples are stored.
#[derive(Clone, Debug)]
pub struct MetadataField {
    /// The number of its directory, in the order in which they are found.
    pub directory: usize,
    /// Its number.
    pub tag: u16,
    /// The number of its type. 0 if it points to directories or to a thumbnail.
    pub field_type: u16,
    /// What it holds.
    pub content: FieldContent,
}

/// The value of a [`MetadataField`], in the byte order of its file.
#[derive(Clone, Debug)]
pub enum FieldContent {
    /// These bytes. For a pointer, they are the numbers of the directories that it leads to.
    Bytes(Vec<u8>),
    /// The bytes at these offsets of the file.
    At(Range<u64>),
}

fn is_storage(tag: u16) -> bool {
    let groups = [&tag::LOCATION[..], &tag::PACKING, &tag::TILE_SIZE, &tag::FAX_OPTIONS, &[tag::PLANAR_CONFIGURATION]];
    groups.iter().any(|group| group.contains(&tag))
}

impl Tiff<'_> {
    /// Every field of every directory, by rising tags.
    ///
    /// # Errors
    /// If the source fails.
    pub fn metadata_fields(&self) -> impl Iterator<Item = Result<MetadataField>> {
        self.directories.iter().enumerate().flat_map(move |(number, directory)| {
            let mut entries: Vec<_> =
                directory.entries.iter().enumerate().filter(|(_, entry)| !is_storage(entry.tag)).collect();
            entries.sort_by_key(|(_, entry)| entry.tag);
            entries.into_iter().map(move |(index, entry)| {
                let target = |link: &Link| link.target().map_or(u64::MAX, |target| target as u64).to_le_bytes();
                let is_thumbnail = entry.tag == tag::JPEG_INTERCHANGE_FORMAT;
                let extent = if is_thumbnail { thumbnail(self, directory)? } else { entry.extent() };
                let links = directory.links_of(index);
                let content = match (links, extent, entry.value) {
                    (Some(links), ..) => FieldContent::Bytes(links.iter().flat_map(target).collect()),
                    (_, Some(extent), _) => FieldContent::At(extent.offset..extent.end()),
                    (.., Value::Lost(_)) => FieldContent::Bytes(Vec::new()),
                    (.., Value::Unknown(field)) => FieldContent::Bytes(field.to_vec()),
                    _ if is_thumbnail => FieldContent::Bytes(Vec::new()),
                    _ => FieldContent::Bytes(self.value_part(entry, 0, entry.len())?),
                };
                let field_type = if links.is_some() || is_thumbnail { 0 } else { entry.field_type.0 };
                Ok(MetadataField { directory: number, tag: entry.tag, field_type, content })
            })
        })
    }
}
