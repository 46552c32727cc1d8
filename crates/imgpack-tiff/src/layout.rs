//! The bytes around the chunks of a new little-endian file: a header before them, and the directories after.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use imgpack_core::{Shortage, Tally};

use crate::extent::Extent;
use crate::format::{FieldType, Flavour, Format};
use crate::read::LEAST_SHARED_BYTES;
use crate::{ByteOrder, Value, tag};

/// Room for either kind of header, which is written last.
const HEADER_ROOM: u64 = 16;

/// The memory of a tag, its short value, and both as they are written.
const BYTES_PER_TAG: u64 = 160;

/// A long value or a chunk's place is held, and then written into a buffer that may grow to twice its length.
const COPIES: u64 = 3;

/// Pillow 13.1 skips a value that pages share. So each page gets its own, unless the copies would take more than this.
const MOST_COPIED_BYTES: usize = 32 << 20;

struct PageLayout {
    tags: Vec<(u16, Value)>,
    chunks: Vec<Extent>,
}

/// Where the pages of a new file are.
pub(crate) struct Layout {
    pages: Vec<PageLayout>,
    len: u64,
    /// The long values of all pages, each once.
    long_values: HashSet<Arc<[u8]>>,
    /// The last long value or directory of each tag.
    last_values: HashMap<u16, Seen>,
    memory: Tally,
}

/// A value as it was given, and its equal that is kept.
struct Seen {
    given: Value,
    kept: Value,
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
        Self {
            pages: Vec::new(),
            len: HEADER_ROOM,
            long_values: HashSet::new(),
            last_values: HashMap::new(),
            memory: Tally::default(),
        }
    }

    /// Where the next page will start.
    pub(crate) fn end(&self) -> u64 {
        self.len
    }

    /// Adds a page whose chunks, of these lengths, follow each other from the offset that is returned.
    /// A length of 0 is a sparse chunk.
    pub(crate) fn add(
        &mut self,
        tags: BTreeMap<u16, Value>,
        lengths: impl ExactSizeIterator<Item = u64>,
    ) -> Result<u64, Shortage> {
        self.memory.add(COPIES * (lengths.len() * size_of::<Extent>()) as u64)?;
        let tags = self.kept_tags(&tags)?;
        let start = self.len;
        let mut chunks = Vec::with_capacity(lengths.len());
        for len in lengths {
            chunks.push(if len == 0 { Extent::default() } else { Extent { offset: self.len, len } });
            self.len += len;
        }
        self.pages.push(PageLayout { tags, chunks });
        Ok(start)
    }

    /// Sets a tag in so many `pages`, from the first.
    pub(crate) fn set_tag(&mut self, pages: usize, tag: u16, value: &Value) {
        for page in self.pages.iter_mut().take(pages) {
            page.tags.retain(|(other, _)| *other != tag);
            page.tags.push((tag, value.clone()));
        }
    }

    fn kept_tags(&mut self, tags: &BTreeMap<u16, Value>) -> Result<Vec<(u16, Value)>, Shortage> {
        self.memory.add(BYTES_PER_TAG * tags.len() as u64)?;
        let mut kept = Vec::with_capacity(tags.len());
        for (&tag, value) in tags {
            kept.push((tag, self.kept_value(tag, value)?));
        }
        Ok(kept)
    }

    /// A clone of an equal value that an earlier page has, if it is long. Clones can be written once.
    fn kept_value(&mut self, tag: u16, given: &Value) -> Result<Value, Shortage> {
        if !is_shared(given) {
            return self.memory.add(COPIES * given.bytes.len() as u64).map(|()| given.clone());
        }
        // Hashing a long value for each of many pages would take long.
        if let Some(last) = self.last_values.get(&tag).filter(|last| last.given.is_clone_of(given)) {
            return Ok(last.kept.clone());
        }
        let kept = if let Some(entries) = &given.entries {
            Value::directory(self.kept_tags(entries)?)
        } else if let Some(bytes) = self.long_values.get(&given.bytes) {
            Value::of(given.field_type, bytes.clone())
        } else {
            self.memory.add(COPIES * given.bytes.len() as u64)?;
            self.long_values.insert(given.bytes.clone());
            given.clone()
        };
        self.last_values.insert(tag, Seen { given: given.clone(), kept: kept.clone() });
        Ok(kept)
    }

    /// A file that passes 4 GiB is a BigTIFF.
    pub(crate) fn into_ends(self) -> Ends {
        let fits = |ends: &Ends| ends.offset + ends.directories.len() as u64 <= u32::MAX.into();
        let classic = Some(self.ends_in(Flavour::Classic)).filter(fits);
        classic.unwrap_or_else(|| self.ends_in(Flavour::Big))
    }

    fn ends_in(&self, flavour: Flavour) -> Ends {
        let format = Format { order: ByteOrder::Little, flavour };
        let mut header = format.header(self.len.next_multiple_of(2));
        header.resize(HEADER_ROOM as usize, 0);
        let mut writer = self.directories(format, Sharing::Values);
        if (1..=MOST_COPIED_BYTES).contains(&writer.saved) {
            writer = self.directories(format, Sharing::Directories);
        }
        Ends { header, offset: self.len, directories: writer.bytes }
    }

    fn directories(&self, format: Format, sharing: Sharing) -> DirectoryWriter {
        let mut writer =
            DirectoryWriter { format, sharing, offset: self.len, bytes: Vec::new(), written: HashMap::new(), saved: 0 };
        let mut previous = None;
        for page in &self.pages {
            let table = writer.directory(&page.all_tags(format));
            previous.replace(table).into_iter().for_each(|previous| writer.link(previous, table.offset));
        }
        writer
    }
}

fn is_shared(value: &Value) -> bool {
    value.entries.is_some() || value.bytes.len() as u64 >= LEAST_SHARED_BYTES
}

impl PageLayout {
    /// Its tags, with those that say where its chunks are.
    fn all_tags(&self, format: Format) -> BTreeMap<u16, Value> {
        let numbers = |of: fn(&Extent) -> u64| {
            let field_type = if format.flavour == Flavour::Big { FieldType::LONG8 } else { FieldType::LONG };
            let mut bytes = Vec::new();
            self.chunks.iter().for_each(|chunk| ByteOrder::Little.put(of(chunk), format.word(), &mut bytes));
            Value::of(field_type, bytes)
        };
        let mut tags: BTreeMap<u16, Value> = self.tags.iter().cloned().collect();
        let is_tiled = tags.contains_key(&tag::TILE_WIDTH);
        tags.insert(if is_tiled { tag::TILE_OFFSETS } else { tag::STRIP_OFFSETS }, numbers(|chunk| chunk.offset));
        tags.insert(if is_tiled { tag::TILE_BYTE_COUNTS } else { tag::STRIP_BYTE_COUNTS }, numbers(|chunk| chunk.len));
        tags
    }
}

/// What is written only once, if several pages have it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sharing {
    /// Directories such as Exif.
    Directories,
    /// Those, and long values.
    Values,
}

/// Appends directories, each followed by its values and children.
struct DirectoryWriter {
    format: Format,
    sharing: Sharing,
    /// Where `bytes` will start in the file.
    offset: u64,
    bytes: Vec<u8>,
    /// The offset of each shared value, by the address of its bytes. The layout keeps those alive.
    written: HashMap<usize, u64>,
    /// The bytes that copies of the shared values would take.
    saved: usize,
}

impl DirectoryWriter {
    /// Appends `bytes` at an even offset, and gives that.
    fn append(&mut self, bytes: &[u8]) -> u64 {
        let offset = (self.offset + self.bytes.len() as u64).next_multiple_of(2);
        self.bytes.resize((offset - self.offset) as usize, 0);
        self.bytes.extend_from_slice(bytes);
        offset
    }

    fn overwrite(&mut self, offset: u64, bytes: &[u8]) {
        self.bytes[(offset - self.offset) as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    /// Appends a directory that none follows, and gives the place of its table.
    fn directory(&mut self, tags: &BTreeMap<u16, Value>) -> Extent {
        let format = self.format;
        let len = format.directory_len(tags.len());
        let offset = self.append(&vec![0; len as usize]);
        let mut table = Vec::new();
        format.order.put(tags.len() as u64, format.entry_count_len(), &mut table);
        for (&tag, value) in tags {
            let is_wide_pointer = value.entries.is_some() && format.flavour == Flavour::Big;
            let field_type = if is_wide_pointer { FieldType::LONG8 } else { value.field_type };
            format.order.put(tag.into(), 2, &mut table);
            format.order.put(field_type.0.into(), 2, &mut table);
            format.order.put(value.count(), format.word(), &mut table);
            if value.entries.is_none() && value.bytes.len() <= format.word() {
                table.extend(value.bytes.iter().chain(&[0; 8]).take(format.word()));
            } else {
                format.order.put(self.value(tag, value), format.word(), &mut table);
            }
        }
        self.overwrite(offset, &table);
        Extent { offset, len }
    }

    /// Gives the offset of a value that does not fit its entry, and appends it unless it is there.
    fn value(&mut self, tag: u16, value: &Value) -> u64 {
        // The places of chunks are made for each page and dropped after it, so their addresses come again.
        let may_share = value.entries.is_some() || self.sharing == Sharing::Values && is_shared(value);
        let address = (may_share && !tag::LOCATION.contains(&tag)).then(|| value.bytes.as_ptr().addr());
        if let Some(&offset) = address.and_then(|address| self.written.get(&address)) {
            self.saved = self.saved.saturating_add(value.bytes.len());
            return offset;
        }
        let offset = match &value.entries {
            Some(entries) => self.directory(entries).offset,
            None => self.append(&value.bytes),
        };
        self.written.extend(address.map(|address| (address, offset)));
        offset
    }

    /// Makes the directory at `next` follow the one with this `table`.
    fn link(&mut self, table: Extent, next: u64) {
        let mut pointer = Vec::new();
        self.format.order.put(next, self.format.word(), &mut pointer);
        self.overwrite(table.end() - pointer.len() as u64, &pointer);
    }
}
