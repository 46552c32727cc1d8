//! Leaving parts of a file out. The result is a view of the file without them, which is rewritten
//! and verified like any other.

mod meaning;
mod thumbnails;

use std::collections::{BTreeMap, HashMap, HashSet};

use imgpack_core::reserve;

use crate::extent::Extent;
use crate::metadata::{Remainder, description};
use crate::read::Omitted;
use crate::read::directory::{Directory, Entry, Link};
use crate::survey::{self, Gaps, Halt};
use crate::{Content, Error, Place, Strip, Tiff, tag};
pub use meaning::Kept;
pub(crate) use thumbnails::MAX_THUMBNAIL_SIDE;

/// The tags whose values may stay in part.
const BLOCKS: [u16; 3] = [tag::XMP, tag::PHOTOSHOP, tag::GDAL_METADATA];

impl<'a> Tiff<'a> {
    /// This file without what `strip` names. Give the view to both [`optimize`](crate::optimize) and
    /// [`verify`](crate::verify), which then covers all the rest.
    ///
    /// Nothing is left out of a kind of file that a rewrite would break, or of a damaged one.
    ///
    /// # Errors
    /// If the source fails.
    pub fn stripped(&self, strip: Strip) -> Result<Tiff<'a>, Error> {
        let is_stack = match survey::check_kind(self).and_then(|is_stack| survey::blobs(self).map(|_| is_stack)) {
            Ok(is_stack) => is_stack,
            Err(Halt::Leave(_)) => return self.reopen(Omitted { is_withheld: strip.metadata, ..Omitted::default() }),
            Err(Halt::Failed(error)) => return Err(error),
        };
        let mut finder = Finder {
            tiff: self,
            omitted: Omitted { strip, ..Omitted::default() },
            bytes: BTreeMap::new(),
            visited: HashSet::new(),
            fates: HashMap::new(),
        };
        if strip.metadata {
            if !is_stack {
                finder.omit_thumbnails()?;
            }
            finder.omit_tags()?;
        }
        finder.omitted.contents = finder.bytes.into_iter().collect();
        self.reopen(finder.omitted)
    }
}

/// The kind of metadata that a tag of an image's directory holds, if it is one that goes.
fn kind_of(tag: u16) -> Option<&'static str> {
    Some(match tag {
        tag::GPS_IFD => "GPS",
        tag::XMP => "XMP",
        33723 => "IPTC",
        tag::PHOTOSHOP => "Photoshop resources",
        tag::IMAGE_DESCRIPTION => "comments",
        tag::GDAL_METADATA => "Exif",
        tag::JPEG_INTERCHANGE_FORMAT | tag::JPEG_INTERCHANGE_FORMAT_LENGTH => "thumbnail",
        // Windows' title, comment, author, keywords and subject.
        40091..=40095 => "comments",
        tag::EXIF_IFD | tag::INTEROPERABILITY_IFD | tag::MAKER_NOTE => "Exif",
        // Some cameras put Exif's own tags beside the image's: exposure, dates, the user's comment,
        // the owner, lens and serial numbers, and Epson's print settings.
        33434 | 33437 | 34850..=34852 | 34855 | 34864..=34869 | 36864..=36868 | 36880..=36882 => "Exif",
        37377..=37386 | 37393 | 37510 | 37520..=37522 | 41985..=41996 | 42016 | 42032..=42037 => "Exif",
        50341 | 50735 => "Exif",
        _ => return None,
    })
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
    omitted: Omitted,
    bytes: BTreeMap<Content, u64>,
    /// The directories, by index, that have been counted as left out.
    visited: HashSet<usize>,
    /// The fates of the blocks and descriptions seen so far, which pages may share.
    fates: HashMap<(Extent, u16), Fate>,
}

impl Finder<'_> {
    fn omit_tags(&mut self) -> Result<(), Error> {
        let tiff = self.tiff;
        let gaps = Gaps::of(tiff)?;
        // The directories of Exif that stay in part, by index, with the tags that stay.
        let mut partial: HashMap<usize, Vec<u16>> = HashMap::new();
        // Parents come first, so what an omitted entry leads to has been visited by its turn.
        for (index, directory) in tiff.directories.iter().enumerate() {
            if self.visited.contains(&index) {
                continue;
            }
            // Whether the exposure stays depends on the XMP.
            if let Some(xmp) = directory.entry(tag::XMP) {
                self.fate_of(directory, xmp, &gaps)?;
            }
            let is_of_exif = partial.contains_key(&index);
            let staying = partial.remove(&index).map_or_else(|| self.staying_exif(directory), Ok)?;
            for (entry_index, entry) in directory.entries.iter().enumerate() {
                let child = directory.links_of(entry_index).and_then(|links| links.first()?.target());
                if staying.contains(&entry.tag) {
                    partial.extend(child.map(|child| (child, meaning::INTEROPERABILITY_TAGS.to_vec())));
                    continue;
                }
                if let (tag::EXIF_IFD, Some(child)) = (entry.tag, child) {
                    let tags = self.staying_exif(&tiff.directories[child])?;
                    if !tags.is_empty() && matches!(tiff.directories[child].place, Place::Directory(_)) {
                        partial.insert(child, tags);
                        continue;
                    }
                }
                let kind = match entry.tag {
                    _ if is_of_exif => Some("Exif"),
                    tag::SUB_IFDS if self.leads_to_omitted(directory, entry_index) => Some("thumbnail"),
                    other => kind_of(other),
                };
                if let Some(kind) = kind {
                    let fate = if is_of_exif { Fate::Goes } else { self.fate_of(directory, entry, &gaps)? };
                    self.apply(fate, directory, entry_index, kind)?;
                }
            }
        }
        Ok(())
    }

    fn staying_exif(&mut self, directory: &Directory) -> Result<Vec<u16>, Error> {
        let is_calibrated = self.omitted.kept.contains(&meaning::CALIBRATION);
        let (tags, reasons): (_, Vec<_>) = meaning::in_exif(self.tiff, directory, is_calibrated)?.into_iter().unzip();
        self.omitted.kept.extend(reasons);
        Ok(tags)
    }

    fn apply(&mut self, fate: Fate, directory: &Directory, index: usize, kind: &'static str) -> Result<(), Error> {
        let entry = &directory.entries[index];
        let key = (directory.extent.offset, entry.tag);
        match fate {
            Fate::Stays => {}
            Fate::Reduced(part) => {
                self.omitted.reduced.insert(key, part);
                self.omitted.extents.extend(entry.extent());
                self.count(kind, entry.len().saturating_sub(self.omitted.parts[part].len() as u64));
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

    /// Entries with one tag share a fate: that of the first, or for descriptions of any that stays.
    fn fate_of(&mut self, directory: &Directory, entry: &Entry, gaps: &Gaps) -> Result<Fate, Error> {
        let mut namesakes = directory.entries.iter().filter(|other| other.tag == entry.tag);
        if entry.tag == tag::IMAGE_DESCRIPTION {
            for description in namesakes {
                if let Fate::Stays = self.remembered(description, |finder| finder.judge_text(description, gaps))? {
                    self.omitted.kept.insert(meaning::DESCRIPTION);
                    return Ok(Fate::Stays);
                }
            }
        } else if let Some(first) = namesakes.next().filter(|_| BLOCKS.contains(&entry.tag)) {
            return self.remembered(first, |finder| finder.reduce(directory, first));
        }
        Ok(Fate::Goes)
    }

    fn remembered(&mut self, entry: &Entry, judge: impl Fn(&mut Self) -> Result<Fate, Error>) -> Result<Fate, Error> {
        let key = entry.extent().map(|extent| (extent, entry.tag));
        if let Some(&fate) = key.and_then(|key| self.fates.get(&key)) {
            return Ok(fate);
        }
        let fate = judge(self)?;
        self.fates.extend(key.map(|key| (key, fate)));
        Ok(fate)
    }

    /// Programs keep shapes, calibrations and offsets in the description too. Prose is a comment.
    fn judge_text(&self, entry: &Entry, gaps: &Gaps) -> Result<Fate, Error> {
        let text = self.tiff.text_of(entry)?;
        let is_whole = entry.extent().is_none_or(|extent| extent.len <= text.len() as u64);
        let is_prose = is_whole && description::is_prose(&description::decoded(&text));
        Ok(if is_prose && !gaps.may_be_target_of(self.tiff, entry)? { Fate::Goes } else { Fate::Stays })
    }

    fn reduce(&mut self, directory: &Directory, entry: &Entry) -> Result<Fate, Error> {
        // The block, its text, and what is left of it.
        let _memory = reserve(3 * entry.extent().map_or(0, |extent| extent.len))?;
        let reduction = meaning::reduce(entry.tag, &self.tiff.value_part(entry, 0, entry.len())?, directory);
        self.omitted.kept.extend(reduction.kept);
        Ok(match reduction.remainder {
            Remainder::Whole => Fate::Stays,
            Remainder::Nothing => Fate::Goes,
            Remainder::Part(part) => {
                self.omitted.parts.push(part);
                Fate::Reduced(self.omitted.parts.len() - 1)
            }
        })
    }

    fn leads_to_omitted(&self, directory: &Directory, entry: usize) -> bool {
        let is_omitted = |link: &Link| link.target().is_some_and(|child| self.visited.contains(&child));
        directory.links_of(entry).is_some_and(|links| !links.is_empty() && links.iter().all(is_omitted))
    }

    /// Counts the directories in `pending` as left out, with all that they lead to.
    fn omit_directories(&mut self, mut pending: Vec<usize>, kind: &'static str) -> Result<(), Error> {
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

    /// Gives the directories that its entries lead to.
    fn omit_directory(&mut self, index: usize, kind: &'static str) -> Result<Vec<usize>, Error> {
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

    /// Gives the directories that the entry leads to.
    fn omit_value(&mut self, directory: &Directory, index: usize, kind: &'static str) -> Result<Vec<usize>, Error> {
        let entry: &Entry = &directory.entries[index];
        if let Some(extent) = entry.extent() {
            self.omit_extent(extent, kind);
            if entry.tag == tag::MAKER_NOTE {
                self.omitted.notes.push(*entry);
            }
        }
        if entry.tag == tag::JPEG_INTERCHANGE_FORMAT
            && let Some(extent) = survey::thumbnail(self.tiff, directory)?.filter(|&extent| self.tiff.holds(extent))
        {
            self.omit_extent(extent, "thumbnail");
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
