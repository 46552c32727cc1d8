//! Leaving parts of a file out. The result is a view of the file without them, which is rewritten
//! and verified like any other.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::read::directory::{Directory, Entry, Link};
use crate::storage::Extent;
use crate::survey::{self, Gaps, Halt};
use crate::{Content, Error, Page, Place, Tiff, tag};

/// A reduced page up to this many pixels a side may be a thumbnail.
pub(crate) const MAX_THUMBNAIL_SIDE: u64 = 512;

/// Tags that place a picture on the earth. The reduced pages of such a file are overviews.
const GEOREFERENCING: [u16; 4] = [33550, 33922, 34264, 34735];

const OLD_SUBFILE_TYPE: u16 = 255;
const GDAL_METADATA: u16 = 42112;

/// Words after a number that make a description a calibration.
const UNITS: [&str; 17] = [
    "um", "µm", "μm", "nm", "mm", "cm", "m", "km", "å", "micron", "microns", "inch", "inches", "dpi", "px", "pixel",
    "pixels",
];

/// What to leave out of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strip {
    /// Data that nothing in the file refers to, or may refer to.
    pub unreferenced: bool,
    /// Exif, GPS, XMP, IPTC, Photoshop resources, comments and thumbnails. Never what changes the
    /// picture or its meaning.
    pub metadata: bool,
}

/// What a view of a file leaves out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Omitted {
    pub(crate) strip: Strip,
    /// Entries, by the offset of their directory and their tag.
    pub(crate) entries: HashSet<(u64, u16)>,
    /// Directories, by their offsets, each with the offset of the next in its chain.
    pub(crate) directories: HashMap<u64, u64>,
    /// Where the values, directories and chunks of all those are.
    pub(crate) extents: Vec<Extent>,
    /// Their MakerNotes. Unreferenced data that one may point to is more of that note.
    pub(crate) notes: Vec<Entry>,
    pub(crate) contents: Vec<(Content, u64)>,
    /// Whether metadata was to go from a file that cannot be rewritten.
    is_withheld: bool,
}

impl Omitted {
    /// Whether the file itself may have metadata that was to go.
    pub(crate) fn may_hold_metadata(&self) -> bool {
        self.is_withheld || !self.contents.is_empty()
    }
}

impl<'a> Tiff<'a> {
    /// This file without what `strip` names. Give the view to both [`optimize`](crate::optimize) and
    /// [`verify`](crate::verify), which then covers all the rest.
    ///
    /// Nothing is left out of a kind of file that a rewrite would break, or of a damaged one.
    ///
    /// # Errors
    /// If the source fails.
    pub fn stripped(&self, strip: Strip) -> Result<Tiff<'a>, Error> {
        let is_stack = match survey::check_kind(self) {
            Ok(is_stack) => is_stack,
            Err(Halt::Leave(_)) => return self.reopen(Omitted { is_withheld: strip.metadata, ..Omitted::default() }),
            Err(Halt::Failed(error)) => return Err(error),
        };
        let mut finder = Finder {
            tiff: self,
            omitted: Omitted { strip, ..Omitted::default() },
            bytes: BTreeMap::new(),
            visited: HashSet::new(),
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
        34377 => "Photoshop resources",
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

/// Whether a description has no markup, no list of settings, no `name: number` and no length.
fn is_prose(text: &str) -> bool {
    let is_digit = |letter: char| letter.is_ascii_digit();
    let has_markup = text.contains(['=', '<', '{', '[']);
    let has_settings = text.lines().filter(|line| line.contains(':') || line.contains(is_digit)).count() > 1;
    let is_number = |(name, value): (&str, &str)| !name.ends_with(is_digit) && value.trim().starts_with(is_digit);
    let has_length = text.contains(is_digit)
        && text.split(|letter: char| !letter.is_alphabetic()).any(|word| UNITS.contains(&&*word.to_lowercase()));
    !(has_markup || has_settings || has_length || text.split_once(':').is_some_and(is_number))
}

/// GDAL copies a JPEG's Exif, its GPS position included, into its own list of items.
fn is_copy_of_exif(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(text);
    text.contains("<Item ") && text.split("<Item ").skip(1).all(|item| item.starts_with("name=\"EXIF_"))
}

struct Finder<'a> {
    tiff: &'a Tiff<'a>,
    omitted: Omitted,
    bytes: BTreeMap<Content, u64>,
    /// The directories, by index, that have been counted as left out.
    visited: HashSet<usize>,
}

impl Finder<'_> {
    fn omit_tags(&mut self) -> Result<(), Error> {
        let tiff = self.tiff;
        let gaps = Gaps::of(tiff)?;
        // Parents come first, so what an omitted entry leads to has been visited by its turn.
        for (index, directory) in tiff.directories.iter().enumerate() {
            if self.visited.contains(&index) {
                continue;
            }
            for (entry_index, entry) in directory.entries.iter().enumerate() {
                let kind = match entry.tag {
                    tag::IMAGE_DESCRIPTION if self.has_only_comments(directory, &gaps)? => Some("comments"),
                    GDAL_METADATA if whole_text(tiff, entry)?.is_some_and(|text| is_copy_of_exif(&text)) => {
                        Some("Exif")
                    }
                    tag::JPEG_INTERCHANGE_FORMAT | tag::JPEG_INTERCHANGE_FORMAT_LENGTH => Some("thumbnail"),
                    tag::SUB_IFDS if self.leads_to_omitted(directory, entry_index) => Some("thumbnail"),
                    other => kind_of(other),
                };
                if let Some(kind) = kind {
                    self.omitted.entries.insert((directory.extent.offset, entry.tag));
                    self.count(kind, tiff.format.entry_len() as u64);
                    let children = self.omit_value(directory, entry_index, kind)?;
                    self.omit_directories(children, kind)?;
                }
            }
        }
        Ok(())
    }

    /// Programs keep shapes, calibrations and offsets in the description too. Prose is a comment.
    fn has_only_comments(&self, directory: &Directory, gaps: &Gaps) -> Result<bool, Error> {
        for entry in directory.entries.iter().filter(|entry| entry.tag == tag::IMAGE_DESCRIPTION) {
            let Some(text) = whole_text(self.tiff, entry)? else { return Ok(false) };
            if !is_prose(&decoded(text)) || gaps.may_be_target_of(self.tiff, entry)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn leads_to_omitted(&self, directory: &Directory, entry: usize) -> bool {
        let is_omitted = |link: &Link| link.target().is_some_and(|child| self.visited.contains(&child));
        directory.links_of(entry).is_some_and(|links| !links.is_empty() && links.iter().all(is_omitted))
    }

    fn omit_thumbnails(&mut self) -> Result<(), Error> {
        let tiff = self.tiff;
        let pages: HashMap<usize, &Page> = tiff.pages.iter().map(|page| (page.directory, page)).collect();
        let has_thumbnail_pages = self.are_reduced_pages_thumbnails()?;
        let mut thumbnails = HashSet::new();
        for (index, directory) in tiff.directories.iter().enumerate().skip(1) {
            let is_thumbnail = match pages.get(&index) {
                Some(page) => has_thumbnail_pages && self.is_reduced(page)?,
                None => directory.entry(tag::JPEG_INTERCHANGE_FORMAT).is_some(),
            };
            if is_thumbnail && directory.entry(tag::SUB_IFDS).is_none() {
                thumbnails.insert(index);
            }
        }
        // An array of pointers goes whole or not at all, so that the others keep their places in it.
        for (_, links) in tiff.directories.iter().flat_map(|directory| &directory.children) {
            let ends_chain = |child: usize| tiff.directories[child].next == Link::Null;
            let goes =
                |link: &Link| link.target().is_some_and(|child| thumbnails.contains(&child) && ends_chain(child));
            if !links.iter().all(goes) {
                links.iter().filter_map(|link| link.target()).for_each(|child| _ = thumbnails.remove(&child));
            }
        }
        for index in (0..tiff.directories.len()).filter(|index| thumbnails.contains(index)) {
            let directory = &tiff.directories[index];
            self.omitted.directories.insert(directory.extent.offset, directory.next_offset);
            let children = self.omit_directory(index, "thumbnail")?;
            self.omit_directories(children, "thumbnail")?;
        }
        Ok(())
    }

    /// The levels of a pyramid are reduced pages too. They are many, large, tiled or on a map. A page that is
    /// as large as the picture only claims to be reduced.
    fn are_reduced_pages_thumbnails(&self) -> Result<bool, Error> {
        let mut reduced = 0;
        let mut longest_reduced = 0;
        let mut longest_full = 0;
        for page in &self.tiff.pages {
            let directory = &self.tiff.directories[page.directory];
            if GEOREFERENCING.iter().chain(&[tag::TILE_WIDTH]).any(|&tag| directory.entry(tag).is_some()) {
                return Ok(false);
            }
            let width = self.tiff.integer(directory, tag::IMAGE_WIDTH)?;
            let side = width.max(self.tiff.integer(directory, tag::IMAGE_LENGTH)?);
            if self.is_reduced(page)? {
                longest_reduced = longest_reduced.max(side.unwrap_or(u64::MAX));
                reduced += 1;
            } else {
                longest_full = longest_full.max(side.unwrap_or(0));
            }
        }
        let are_small = longest_reduced <= MAX_THUMBNAIL_SIDE && longest_reduced < longest_full;
        Ok(are_small && 2 * reduced <= self.tiff.pages.len())
    }

    fn is_reduced(&self, page: &Page) -> Result<bool, Error> {
        let number = |tag| self.tiff.integer(&self.tiff.directories[page.directory], tag);
        Ok(number(tag::NEW_SUBFILE_TYPE)? == Some(1) || number(OLD_SUBFILE_TYPE)? == Some(2))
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

/// `None` if the value is too long to be searched whole.
fn whole_text(tiff: &Tiff, entry: &Entry) -> Result<Option<Vec<u8>>, Error> {
    let text = tiff.text_of(entry)?;
    Ok(entry.extent().is_none_or(|extent| extent.len <= text.len() as u64).then_some(text))
}

/// UTF-8, or else Latin-1, in which older programs write a micro sign.
fn decoded(text: Vec<u8>) -> String {
    String::from_utf8(text).unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect())
}
