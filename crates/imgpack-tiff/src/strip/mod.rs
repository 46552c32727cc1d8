//! Leaving parts of a file out. The result is a view of the file without them, which is rewritten
//! and verified like any other.

mod meaning;
mod search;
mod tags;
mod thumbnails;

use std::collections::{BTreeMap, HashMap, HashSet};

use imgpack_core::{Identifier, reserve};
pub use meaning::Kept;
use tags::{EXIF, IDENTIFIERS, Role, THUMBNAIL};

use crate::extent::Extent;
use crate::metadata::Remainder;
use crate::read::Omitted;
use crate::read::directory::{Directory, Entry, Link};
use crate::survey::{self, Gaps, Halt};
use crate::{Content, Error, Finding, Place, Reason, Result, Strip, Tiff, tag};

/// A block of text is held as it is read, decoded, searched in two more spellings, and reduced.
const COPIES_OF_TEXT: u64 = 6;

/// What becomes of a tag that the picture may need, and from which an identifier cannot be cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Inseparable {
    /// The file fails, since it may be the only copy.
    Fail,
    /// The tag goes, since the file is a new one.
    Remove,
}

impl<'a> Tiff<'a> {
    /// This file without what `strip` names. Give the view to both [`optimize`](crate::optimize) and
    /// [`verify`](crate::verify), which then covers all the rest.
    ///
    /// # Errors
    /// If the source fails. [`Error::NotStripped`] if metadata is to go from a damaged file, from a kind that a
    /// rewrite would break, or from a part that the picture may need.
    pub fn stripped(&self, strip: Strip) -> Result<Tiff<'a>> {
        self.stripped_with(strip, Inseparable::Fail)
    }

    /// Whether stripping metadata would remove a tag or a part of one, or would fail.
    pub fn has_metadata(&self) -> bool {
        let mut strip = Strip::default();
        strip.metadata = true;
        !self.stripped(strip).is_ok_and(|view| view.omitted.contents.is_empty())
    }

    pub(crate) fn stripped_with(&self, strip: Strip, inseparable: Inseparable) -> Result<Tiff<'a>> {
        let omitted = Omitted { strip, ..Omitted::default() };
        if !strip.metadata {
            return self.reopen(omitted);
        }
        let is_stack = match survey::check_kind(self).and_then(|is_stack| survey::blobs(self).map(|_| is_stack)) {
            Ok(is_stack) => is_stack,
            Err(Halt::Leave(reason)) => return Err(Error::NotStripped(reason)),
            Err(Halt::Failed(error)) => return Err(error),
        };
        let mut finder = Finder {
            tiff: self,
            gaps: Gaps::of(self)?,
            inseparable,
            omitted,
            bytes: BTreeMap::new(),
            visited: HashSet::new(),
            fates: HashMap::new(),
        };
        if !is_stack {
            finder.omit_thumbnails()?;
        }
        finder.omit_tags()?;
        let gone: HashSet<u64> = finder.visited.iter().map(|&index| self.directories[index].extent.offset).collect();
        finder.omitted.contents = finder.bytes.into_iter().collect();
        let view = self.reopen(finder.omitted)?;
        view.check_stripped(&gone).map(|()| view)
    }

    /// Fails if a tag that stays leads to one of the directories that are `gone`, or the pixels hold an identifier.
    fn check_stripped(&self, gone: &HashSet<u64>) -> Result<()> {
        let failure =
            |place, tag, identifier| Error::NotStripped(Reason::Inseparable(Finding { place, tag, identifier }));
        if let Some(directory) = self.directories.iter().find(|directory| gone.contains(&directory.extent.offset)) {
            return Err(failure(directory.place, tag::SUB_IFDS, Identifier::Embedded));
        }
        for page in &self.pages {
            if let Some(identifier) = self.identifier_in_chunks(page)? {
                return Err(failure(page.place, page.offsets_tag, identifier));
            }
        }
        Ok(())
    }
}

/// What becomes of an entry's value.
#[derive(Clone, Copy)]
enum Fate {
    Stays,
    /// The part with this index stays.
    Reduced(usize),
    Goes,
}

struct Finder<'a> {
    tiff: &'a Tiff<'a>,
    gaps: Gaps,
    inseparable: Inseparable,
    omitted: Omitted,
    bytes: BTreeMap<Content, u64>,
    /// The directories, by index, that have been counted as left out.
    visited: HashSet<usize>,
    /// The fates of the values seen so far, which pages may share.
    fates: HashMap<(Extent, u16), Fate>,
}

impl Finder<'_> {
    fn omit_tags(&mut self) -> Result<()> {
        let tiff = self.tiff;
        // The directories of Exif that stay in part, by index, with the tags that stay.
        let mut partial: HashMap<usize, Vec<u16>> = HashMap::new();
        // Parents come first, so what an omitted entry leads to has been visited by its turn.
        for (index, directory) in tiff.directories.iter().enumerate() {
            if self.visited.contains(&index) {
                continue;
            }
            // Whether the exposure stays depends on the XMP.
            if let Some(xmp) = directory.entry(tag::XMP) {
                self.fate_of(directory, xmp)?;
            }
            let is_of_exif = partial.contains_key(&index);
            let staying = partial.remove(&index).map_or_else(|| self.staying_exif(directory), Ok)?;
            for (entry_index, entry) in directory.entries.iter().enumerate() {
                let child = directory.links_of(entry_index).and_then(|links| links.first()?.target());
                if staying.contains(&entry.tag) {
                    partial.extend(child.map(|child| (child, meaning::INTEROPERABILITY_TAGS.to_vec())));
                    let fate = self.searched(directory, entry, Fate::Stays)?;
                    self.apply(fate, directory, entry_index, EXIF)?;
                    continue;
                }
                if let (tag::EXIF_IFD, Some(child)) = (entry.tag, child) {
                    let tags = self.staying_exif(&tiff.directories[child])?;
                    if !tags.is_empty() && matches!(tiff.directories[child].place, Place::Directory(_)) {
                        partial.insert(child, tags);
                        continue;
                    }
                }
                let (fate, kind) = match tags::role_of(entry.tag) {
                    _ if is_of_exif => (Fate::Goes, EXIF),
                    Role::Metadata(kind) => (Fate::Goes, kind),
                    _ if self.leads_to_omitted(directory, entry_index) => (Fate::Goes, THUMBNAIL),
                    _ if child.is_some_and(|child| self.is_page(child)) => continue,
                    Role::Block(kind) => (self.fate_of(directory, entry)?, kind),
                    Role::Credit | Role::Picture => (self.fate_of(directory, entry)?, IDENTIFIERS),
                };
                self.apply(fate, directory, entry_index, kind)?;
                self.omitted.kept.extend(tag::GEOREFERENCING.contains(&entry.tag).then_some(meaning::GEOREFERENCING));
            }
        }
        Ok(())
    }

    fn is_page(&self, directory: usize) -> bool {
        self.tiff.pages.binary_search_by_key(&directory, |page| page.directory).is_ok()
    }

    fn staying_exif(&mut self, directory: &Directory) -> Result<Vec<u16>> {
        let is_calibrated = self.omitted.kept.contains(&meaning::CALIBRATION);
        let (tags, reasons): (_, Vec<_>) = meaning::in_exif(self.tiff, directory, is_calibrated)?.into_iter().unzip();
        self.omitted.kept.extend(reasons);
        Ok(tags)
    }

    fn apply(&mut self, fate: Fate, directory: &Directory, index: usize, kind: &'static str) -> Result<()> {
        let entry = &directory.entries[index];
        let key = (directory.extent.offset, index);
        match fate {
            Fate::Stays => {}
            Fate::Reduced(part) => {
                self.omitted.reduced.insert(key, part);
                self.omitted.extents.extend(entry.extent());
                // A text that is overwritten keeps its length, and still has to count.
                self.count(kind, entry.len().saturating_sub(self.omitted.parts[part].len() as u64).max(1));
            }
            Fate::Goes => {
                self.omitted.entries.insert(key);
                self.count(kind, self.tiff.format.entry_len() as u64);
                let children = self.omit_value(directory, index, kind)?;
                self.omit_directories(children, kind)?;
            }
        }
        Ok(())
    }

    fn fate_of(&mut self, directory: &Directory, entry: &Entry) -> Result<Fate> {
        let key = entry.extent().map(|extent| (extent, entry.tag));
        if let Some(&fate) = key.and_then(|key| self.fates.get(&key)) {
            return Ok(fate);
        }
        let kept_before = self.omitted.kept.clone();
        let fate = match tags::role_of(entry.tag) {
            Role::Block(_) => self.reduce(directory, entry)?,
            Role::Credit if search::in_value(entry.tag, &self.value(entry)?).is_some() => Fate::Goes,
            _ => Fate::Stays,
        };
        let fate = self.searched(directory, entry, fate)?;
        if matches!(fate, Fate::Goes) {
            self.omitted.kept = kept_before;
        }
        self.fates.extend(key.map(|key| (key, fate)));
        Ok(fate)
    }

    fn value(&self, entry: &Entry) -> Result<Vec<u8>> {
        let copies = if entry.tag == tag::PHOTOSHOP_LAYERS { 1 } else { COPIES_OF_TEXT };
        drop(reserve(copies * entry.extent().map_or(0, |extent| extent.len))?);
        self.tiff.value_part(entry, 0, entry.len())
    }

    fn reduce(&mut self, directory: &Directory, entry: &Entry) -> Result<Fate> {
        let remainder = if matches!(entry.tag, tag::IMAGEJ_METADATA | tag::IMAGEJ_METADATA_BYTE_COUNTS) {
            self.of_imagej(directory, entry.tag)?
        } else {
            let reduction = meaning::reduce(entry.tag, &self.value(entry)?, directory);
            self.omitted.kept.extend(reduction.kept);
            reduction.remainder
        };
        Ok(match remainder {
            Remainder::Whole => Fate::Stays,
            // With the tag kept the survey refuses the file. Without it, the data that the tag leads to would be dropped.
            Remainder::Nothing if self.gaps.is_much_behind(self.tiff, entry)? => Fate::Stays,
            Remainder::Nothing => Fate::Goes,
            Remainder::Part(part) => {
                self.omitted.parts.push(part);
                Fate::Reduced(self.omitted.parts.len() - 1)
            }
        })
    }

    /// What is left of either of ImageJ's tags, which change together.
    fn of_imagej(&self, directory: &Directory, wanted: u16) -> Result<Remainder> {
        let order = self.tiff.byte_order();
        let entries = directory.entry(tag::IMAGEJ_METADATA_BYTE_COUNTS).zip(directory.entry(tag::IMAGEJ_METADATA));
        let Some((lengths, parts)) = entries else { return Ok(Remainder::Nothing) };
        let Some(lengths) = self.tiff.value_of(lengths)? else { return Ok(Remainder::Nothing) };
        let Some(tags) = meaning::of_imagej(&lengths, &self.value(parts)?, order) else { return Ok(Remainder::Whole) };
        let mut value = if wanted == tag::IMAGEJ_METADATA { tags.parts } else { tags.lengths };
        value.swap_for(order);
        Ok(Remainder::Part(value.as_bytes().to_vec()))
    }

    /// `fate`, unless what it leaves of `entry` holds an identifier.
    fn searched(&mut self, directory: &Directory, entry: &Entry, fate: Fate) -> Result<Fate> {
        let is_numbers = entry.field_type.size() != Some(1) && entry.tag != tag::PHOTOSHOP_LAYERS;
        let found = match fate {
            Fate::Goes => None,
            _ if is_numbers => None,
            Fate::Stays => search::in_value(entry.tag, &self.value(entry)?),
            Fate::Reduced(part) => search::in_value(entry.tag, &self.omitted.parts[part]),
        };
        let Some(identifier) = found else { return Ok(fate) };
        let finding = Finding { place: directory.place, tag: entry.tag, identifier };
        if self.inseparable == Inseparable::Fail {
            return Err(Error::NotStripped(Reason::Inseparable(finding)));
        }
        // Each page may have such a tag, and one warning is enough.
        if self.omitted.removed.iter().all(|earlier| earlier.tag != entry.tag) {
            self.omitted.removed.push(finding);
        }
        Ok(Fate::Goes)
    }

    fn leads_to_omitted(&self, directory: &Directory, entry: usize) -> bool {
        let is_omitted = |link: &Link| link.target().is_some_and(|child| self.visited.contains(&child));
        directory.links_of(entry).is_some_and(|links| !links.is_empty() && links.iter().all(is_omitted))
    }

    /// Counts the directories in `pending` as left out, with all that they lead to.
    fn omit_directories(&mut self, mut pending: Vec<usize>, kind: &'static str) -> Result<()> {
        while let Some(index) = pending.pop() {
            let directory = &self.tiff.directories[index];
            // A stray link back to a page does not take the page with it.
            if matches!(directory.place, Place::Directory(_)) && !self.visited.contains(&index) {
                pending.extend(self.omit_directory(index, kind)?);
                pending.extend(directory.next.target());
            }
        }
        Ok(())
    }

    /// Counts the directory with this `index` as left out. Gives the directories that its entries lead to.
    fn omit_directory(&mut self, index: usize, kind: &'static str) -> Result<Vec<usize>> {
        let tiff = self.tiff;
        let directory = &tiff.directories[index];
        self.visited.insert(index);
        self.omit_extent(directory.extent, kind);
        if let Ok(page) = tiff.pages.binary_search_by_key(&index, |page| page.directory) {
            tiff.pages[page].chunks.iter().for_each(|&chunk| self.omit_extent(chunk, kind));
        }
        let mut children = Vec::new();
        for entry in 0..directory.entries.len() {
            children.extend(self.omit_value(directory, entry, kind)?);
        }
        Ok(children)
    }

    /// Counts the value of the entry with this `index` as left out. Gives the directories that the entry leads to.
    fn omit_value(&mut self, directory: &Directory, index: usize, kind: &'static str) -> Result<Vec<usize>> {
        let entry: &Entry = &directory.entries[index];
        if let Some(extent) = entry.extent() {
            self.omit_extent(extent, kind);
        }
        if entry.tag == tag::JPEG_INTERCHANGE_FORMAT
            && let Some(extent) = survey::thumbnail(self.tiff, directory)?.filter(|&extent| self.tiff.holds(extent))
        {
            self.omit_extent(extent, THUMBNAIL);
        }
        Ok(directory.links_of(index).into_iter().flatten().filter_map(|link| link.target()).collect())
    }

    fn omit_extent(&mut self, extent: Extent, kind: &'static str) {
        self.omitted.extents.push(extent);
        self.count(kind, extent.len);
    }

    fn count(&mut self, kind: &'static str, bytes: u64) {
        *self.bytes.entry(Content::Metadata(kind)).or_default() += bytes;
    }
}
