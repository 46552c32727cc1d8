//! The bytes around the chunks of a new little-endian file: a header before them, and the directories after.

use std::collections::BTreeMap;

use crate::extent::Extent;
use crate::format::{FieldType, Flavour, Format};
use crate::{ByteOrder, Value, tag};

/// Room for either kind of header, which is written last.
const HEADER_ROOM: u64 = 16;

struct PageLayout {
    tags: BTreeMap<u16, Value>,
    chunks: Vec<Extent>,
}

/// Where the pages of a new file are.
pub(crate) struct Layout {
    pages: Vec<PageLayout>,
    len: u64,
}

/// What completes a file.
pub(crate) struct Ends {
    pub(crate) header: Vec<u8>,
    /// Where `directories` go: just after the last chunk.
    pub(crate) offset: u64,
    pub(crate) directories: Vec<u8>,
}

impl Layout {
    pub(crate) fn new() -> Self {
        Self { pages: Vec::new(), len: HEADER_ROOM }
    }

    /// Where the next page will start.
    pub(crate) fn end(&self) -> u64 {
        self.len
    }

    /// Adds a page whose chunks, of these lengths, follow each other from the offset that is returned.
    /// A length of 0 is a sparse chunk.
    pub(crate) fn add(&mut self, tags: BTreeMap<u16, Value>, lengths: impl Iterator<Item = u64>) -> u64 {
        let start = self.len;
        let mut chunks = Vec::new();
        for len in lengths {
            chunks.push(if len == 0 { Extent::default() } else { Extent { offset: self.len, len } });
            self.len += len;
        }
        self.pages.push(PageLayout { tags, chunks });
        start
    }

    /// A file that passes 4 GiB is a BigTIFF.
    pub(crate) fn ends(&self) -> Ends {
        let classic = self.ends_in(Flavour::Classic);
        let len = classic.offset + classic.directories.len() as u64;
        if len <= u32::MAX.into() { classic } else { self.ends_in(Flavour::Big) }
    }

    fn ends_in(&self, flavour: Flavour) -> Ends {
        let format = Format { order: ByteOrder::Little, flavour };
        let mut directories = vec![0; (self.len % 2) as usize];
        let mut header = format.header(self.len.next_multiple_of(2));
        header.resize(HEADER_ROOM as usize, 0);
        for (index, page) in self.pages.iter().enumerate() {
            let offset = self.len + directories.len() as u64;
            directories.extend(page.directory(format, offset, index + 1 == self.pages.len()));
        }
        Ends { header, offset: self.len, directories }
    }
}

impl PageLayout {
    /// Its directory and values, for a file in which they start at `offset` and the next ones follow.
    fn directory(&self, format: Format, offset: u64, is_last: bool) -> Vec<u8> {
        let numbers = |of: fn(&Extent) -> u64| {
            let field_type = if format.flavour == Flavour::Big { FieldType::LONG8 } else { FieldType::LONG };
            let mut bytes = Vec::new();
            self.chunks.iter().for_each(|chunk| ByteOrder::Little.put(of(chunk), format.word(), &mut bytes));
            Value::of(field_type, bytes)
        };
        let mut tags = self.tags.clone();
        let is_tiled = tags.contains_key(&tag::TILE_WIDTH);
        tags.insert(if is_tiled { tag::TILE_OFFSETS } else { tag::STRIP_OFFSETS }, numbers(|chunk| chunk.offset));
        tags.insert(if is_tiled { tag::TILE_BYTE_COUNTS } else { tag::STRIP_BYTE_COUNTS }, numbers(|chunk| chunk.len));

        let mut bytes = directory(format, offset, &tags);
        if !is_last {
            let mut next = Vec::new();
            format.order.put(offset + bytes.len() as u64, format.word(), &mut next);
            let end = format.directory_len(tags.len()) as usize;
            bytes[end - next.len()..end].copy_from_slice(&next);
        }
        bytes
    }
}

/// A directory that none follows, with its values and children, for a file in which they start at `offset`.
fn directory(format: Format, offset: u64, tags: &BTreeMap<u16, Value>) -> Vec<u8> {
    let values_at = offset + format.directory_len(tags.len());
    let mut table = Vec::new();
    let mut values = Vec::new();
    format.order.put(tags.len() as u64, format.entry_count_len(), &mut table);
    for (&tag, value) in tags {
        let at = values_at + values.len() as u64;
        let is_wide_pointer = !value.entries.is_empty() && format.flavour == Flavour::Big;
        let field_type = if is_wide_pointer { FieldType::LONG8 } else { value.field_type };
        format.order.put(tag.into(), 2, &mut table);
        format.order.put(field_type.0.into(), 2, &mut table);
        format.order.put(value.count(), format.word(), &mut table);
        if !value.entries.is_empty() {
            format.order.put(at, format.word(), &mut table);
            values.extend(directory(format, at, &value.entries));
        } else if value.bytes.len() <= format.word() {
            table.extend(value.bytes.iter().chain(&[0; 8]).take(format.word()));
        } else {
            format.order.put(at, format.word(), &mut table);
            values.extend(&value.bytes);
            values.resize(values.len().next_multiple_of(2), 0);
        }
    }
    format.order.put(0, format.word(), &mut table);
    [table, values].concat()
}
