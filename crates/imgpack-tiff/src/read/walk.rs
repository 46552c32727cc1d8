//! Finding every directory. Each is read once, so loops and shared children cost nothing.

use std::collections::HashMap;

use imgpack_core::Shortage;

use super::Tiff;
use super::directory::{Directory, Entry, Link, are_mostly_unknown};
use crate::extent::Extent;
use crate::{Damage, Defect, Error, Place, Result, tag};

/// The most directories in a file, which is libtiff's limit too.
const MAX_DIRECTORIES: usize = 1 << 20;

/// The most entries in a directory. libtiff rejects one with more.
const MAX_ENTRIES: u64 = 4096;

/// The memory of a directory besides its entries: its page, its place in several lists, and the room for those to grow.
const BYTES_PER_DIRECTORY: u64 = 600;

struct Walk {
    seen: HashMap<u64, Link>,
    /// Bytes of tables and pointers that may still be read. Honest directories do not overlap, so
    /// this bounds time and memory by the size of the file.
    budget: u64,
}

pub(super) fn read_directories(tiff: &mut Tiff, first: u64) -> Result<()> {
    let mut walk = Walk { seen: HashMap::new(), budget: tiff.len.saturating_mul(2) };
    walk.main_chain(tiff, first)?;
    let mut index = 0;
    while index < tiff.directories.len() {
        match walk.children(tiff, index) {
            Err(Error::Damaged(damage)) => {
                tiff.damage.get_or_insert(damage);
                break;
            }
            other => other?,
        }
        index += 1;
    }
    Ok(())
}

impl Walk {
    fn main_chain(&mut self, tiff: &mut Tiff, mut offset: u64) -> Result<()> {
        loop {
            let number = tiff.directories.len();
            let link = match self.follow(tiff, offset, Place::Page(number)) {
                Err(Error::Damaged(damage)) if number > 0 => {
                    tiff.damage = Some(damage);
                    return Ok(());
                }
                Err(Error::Memory(shortage)) => return Err(for_whole_chain(tiff, offset, shortage)?.into()),
                other => other?,
            };
            match number.checked_sub(1) {
                Some(previous) => tiff.directories[previous].next = link,
                None if link == Link::Null => {
                    return Err(Damage { place: Place::Page(0), defect: Defect::NoDirectory(0) }.into());
                }
                None => {}
            }
            let Some(directory) = tiff.directories.get(number) else { return Ok(()) };
            offset = directory.next_offset;
        }
    }

    fn children(&mut self, tiff: &mut Tiff, index: usize) -> Result<()> {
        let place = tiff.directories[index].place;
        // In the order of their tags, so that sorting the entries does not renumber the directories.
        let mut order: Vec<usize> = (0..tiff.directories[index].entries.len()).collect();
        order.sort_by_key(|&entry| tiff.directories[index].entries[entry].tag);
        for entry_index in order {
            let entry = tiff.directories[index].entries[entry_index];
            if entry.points_to_directories() {
                self.spend(entry.len(), place)?;
                tiff.memory.add(entry.count.saturating_mul(4 * size_of::<Link>() as u64))?;
                let offsets = tiff.integers(&entry, entry.count)?.into_iter();
                let is_exif = tag::EXIF_POINTERS.contains(&entry.tag) && entry.count == 1;
                let link = |offset| {
                    if is_exif && self.is_empty_at(tiff, offset)? {
                        Ok(Link::Empty)
                    } else {
                        self.follow_child(tiff, offset)
                    }
                };
                let links = offsets.map(link).collect::<Result<_, _>>()?;
                let children = &mut tiff.directories[index].children;
                children.insert(children.partition_point(|(earlier, _)| *earlier < entry_index), (entry_index, links));
            }
        }
        if let Place::Directory(_) = place {
            tiff.directories[index].next = self.follow_child(tiff, tiff.directories[index].next_offset)?;
        }
        Ok(())
    }

    /// Whether there is a directory at `offset` that has no entries and leads to no other. Its pointer to the next
    /// may be cut off or dangling, since a rewrite turns both into 0.
    fn is_empty_at(&mut self, tiff: &mut Tiff, offset: u64) -> Result<bool> {
        let count = Extent { offset, len: tiff.format.entry_count_len() as u64 };
        if offset < tiff.format.header_len() || !tiff.holds(count) || tiff.format.order.read(&tiff.read(count)?) != 0 {
            return Ok(false);
        }
        let directory = Directory::read(tiff, offset, Place::Directory(offset))?;
        Ok(self.follow_child(tiff, directory.next_offset)?.target().is_none())
    }

    /// Follows a pointer to a child. A dangling one is no damage: many programs copy a pointer tag without its directory.
    fn follow_child(&mut self, tiff: &mut Tiff, offset: u64) -> Result<Link> {
        match self.follow(tiff, offset, Place::Directory(offset)) {
            Err(Error::Damaged(damage)) if !matches!(damage.defect, Defect::Limit(_)) => {
                // The failed read was work too, but a dangling pointer on every page is plausible.
                self.spend(tiff.format.directory_len(4), damage.place)?;
                self.seen.insert(offset, Link::Dangling(offset));
                Ok(Link::Dangling(offset))
            }
            other => other,
        }
    }

    fn follow(&mut self, tiff: &mut Tiff, offset: u64, place: Place) -> Result<Link> {
        let offset = past_omitted(tiff, offset);
        if offset == 0 {
            return Ok(Link::Null);
        }
        if let Some(&link) = self.seen.get(&offset) {
            return Ok(link);
        }
        if tiff.directories.len() == MAX_DIRECTORIES {
            return Err(Damage { place, defect: Defect::Limit("directories") }.into());
        }
        let mut directory = Directory::read(tiff, offset, place)?;
        let omitted = &tiff.omitted;
        for (index, entry) in directory.entries.iter_mut().enumerate() {
            if let Some(&part) = omitted.reduced.get(&(offset, index)) {
                entry.reduce_to(part, omitted.parts[part].len());
            }
        }
        let mut indexes = 0..;
        directory.entries.retain(|_| indexes.next().is_some_and(|index| !omitted.entries.contains(&(offset, index))));
        self.spend(directory.extent.len, place)?;
        tiff.memory.add(BYTES_PER_DIRECTORY + size_of_val(&directory.entries[..]) as u64)?;
        let link = Link::To(tiff.directories.len());
        tiff.directories.push(directory);
        self.seen.insert(offset, link);
        Ok(link)
    }

    fn spend(&mut self, bytes: u64, place: Place) -> Result<(), Damage> {
        let exceeded = Damage { place, defect: Defect::Limit("overlapping directories") };
        self.budget = self.budget.checked_sub(bytes).ok_or(exceeded)?;
        Ok(())
    }
}

/// `shortage`, with what it would take to open and work on the file, whose chain goes on at `offset`.
fn for_whole_chain(tiff: &Tiff, mut offset: u64, mut shortage: Shortage) -> Result<Shortage> {
    let read = tiff.directories.len().max(1);
    let mut count = read;
    while offset != 0 && count < MAX_DIRECTORIES {
        offset = match Directory::read(tiff, offset, Place::Page(count)) {
            Err(Error::Damaged(_)) => 0,
            directory => directory?.next_offset,
        };
        count += 1;
    }
    let bytes_for_each = (tiff.memory.bytes() + tiff.working_memory()) / read as u64;
    shortage.needed = shortage.needed.max(bytes_for_each * count as u64);
    Ok(shortage)
}

/// The first directory of the chain at `offset` that the view has. 0 if there is none.
fn past_omitted(tiff: &Tiff, mut offset: u64) -> u64 {
    let omitted = &tiff.omitted.directories;
    // More steps than there are omitted directories would be a loop among them.
    for _ in 0..=omitted.len() {
        let Some(&next) = omitted.get(&offset) else { return offset };
        offset = next;
    }
    0
}

impl Directory {
    pub(crate) fn read(tiff: &Tiff, offset: u64, place: Place) -> Result<Self> {
        let format = tiff.format;
        let damaged = |defect| Err(Damage { place, defect }.into());
        let head = tiff.read(Extent { offset, len: format.entry_count_len() as u64 })?;
        let count = format.order.read(&head);
        if head.len() < format.entry_count_len() {
            return damaged(Defect::TruncatedDirectory(offset));
        }
        if offset < format.header_len() || count > MAX_ENTRIES {
            return damaged(Defect::NoDirectory(offset));
        }

        let bytes = tiff.read(Extent { offset, len: format.directory_len(count as usize) })?;
        let table_len = count as usize * format.entry_len();
        let Some((table, next)) = bytes[head.len()..].split_at_checked(table_len) else {
            return damaged(Defect::TruncatedDirectory(offset));
        };
        let parse = |entry| Entry::parse(entry, format, tiff.len);
        let entries: Vec<Entry> = table.chunks_exact(format.entry_len()).map(parse).collect();
        if are_mostly_unknown(entries.iter().map(|entry| entry.field_type)) {
            return damaged(Defect::NoDirectory(offset));
        }
        // libtiff takes a cut-off pointer for zero.
        let next_offset = if next.len() == format.word() { format.order.read(next) } else { 0 };
        let extent = Extent { offset, len: bytes.len() as u64 };
        Ok(Self { place, extent, entries, children: Vec::new(), next: Link::Null, next_offset })
    }
}
