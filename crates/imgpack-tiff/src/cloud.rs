//! New Cloud Optimized GeoTIFFs.
//!
//! A file's picture and mask are presented, without a copy, with new overviews after them. That view is then rewritten
//! and verified like any file.

use std::io;

use imgpack_core::Spool;

use crate::extent::Extent;
use crate::read::Omitted;
use crate::read::directory::{self, Directory, Entry, Link};
use crate::survey::{CloudHeader, Halt, Survey};
use crate::{Error, Page, Place, Raster, Result, Sink, Source, Tiff, Value, tag};

/// An overview or a mask that a file is to get, uncompressed and in scratch space.
#[derive(Debug)]
pub struct AddedPage {
    raster: Raster,
    tags: Vec<(u16, Value)>,
    /// The rows so far, in the byte order of the file.
    samples: Spool,
}

/// What turns the first picture of a file into a Cloud Optimized GeoTIFF (COG).
#[derive(Debug, Default)]
pub struct Additions {
    /// The picture's tags that get another value, or that go.
    pub tags: Vec<(u16, Option<Value>)>,
    /// The picture's mask, unless the file has it.
    pub mask: Option<AddedPage>,
    /// The picture's overviews from large to small, and then those of its mask.
    pub overviews: Vec<AddedPage>,
}

impl AddedPage {
    /// A page for `tiff` that has no rows yet. The `tags` give its size and say what its samples are.
    ///
    /// # Errors
    /// If they describe no page that can be written.
    pub fn new(tiff: &Tiff, tags: Vec<(u16, Value)>) -> Result<Self> {
        let raster = Raster::of_tags(&tags, tiff.byte_order());
        let raster = raster.map_err(|obstacle| Error::Undecodable { place: Place::Page(0), obstacle })?;
        // What is too large for memory goes to the disk from the start.
        let is_large = raster.sample_bytes() > Spool::HELD_BYTES as u64;
        Ok(Self { raster, tags, samples: if is_large { Spool::holding(0) } else { Spool::default() } })
    }

    /// Appends rows that are laid out as [`Tiff::samples`] gives them.
    ///
    /// # Errors
    /// If the scratch space fails.
    pub fn push_rows(&mut self, mut rows: Vec<u8>) -> Result<()> {
        self.raster.swap_if_big_endian(&mut rows);
        self.samples.write_at(self.samples.len(), &rows).map_err(Error::Write)
    }

    /// Reads these rows again.
    ///
    /// # Errors
    /// If the scratch space fails.
    pub fn rows(&self, rows: std::ops::Range<usize>) -> Result<Vec<u8>> {
        let row_bytes = self.raster.row_bytes;
        let mut samples = vec![0; rows.len() * row_bytes];
        self.samples.read_at(rows.start as u64 * row_bytes as u64, &mut samples).map_err(Error::Read)?;
        self.raster.swap_if_big_endian(&mut samples);
        Ok(samples)
    }
}

/// A file, followed by the samples of its new pages and by the values of its new tags.
pub struct Extended<'a> {
    tiff: &'a Tiff<'a>,
    additions: &'a Additions,
    /// Those of the picture's tags that have a new value.
    new_entries: Vec<Entry>,
    new_pages: Vec<PlacedPage<'a>>,
    values: Vec<u8>,
    values_offset: u64,
}

struct PlacedPage<'a> {
    added: &'a AddedPage,
    /// Where its samples start in the [`Extended`] file.
    offset: u64,
    entries: Vec<Entry>,
}

impl Tiff<'_> {
    /// Whether it is one picture, with no more than its overviews and masks, and relies on nothing but its tags.
    pub fn can_be_extended(&self) -> Result<bool> {
        for (index, page) in self.pages.iter().enumerate() {
            let is_picture = self.role_of(page)? == 0;
            if is_picture != (index == 0) || page.directory != index {
                return Ok(false);
            }
        }
        match Survey::of(self) {
            Ok(survey) => {
                let has_scraps = !survey.pins.is_empty() || !survey.strays.is_empty() || survey.trailer.is_some();
                Ok(!self.pages.is_empty() && !has_scraps)
            }
            Err(Halt::Leave(_)) => Ok(false),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}

impl<'a> Extended<'a> {
    /// `tiff` must be one that [can be extended](Tiff::can_be_extended).
    pub fn new(tiff: &'a Tiff, additions: &'a Additions) -> Self {
        let pages = || additions.mask.iter().chain(&additions.overviews);
        let values_offset = tiff.len + pages().map(|page| page.samples.len()).sum::<u64>();
        let mut extended =
            Self { tiff, additions, new_entries: Vec::new(), new_pages: Vec::new(), values: Vec::new(), values_offset };
        let new_tags = additions.tags.iter().filter_map(|(tag, value)| Some((*tag, value.clone()?)));
        extended.new_entries = extended.entries(new_tags);
        let mut offset = tiff.len;
        for added in pages() {
            let entries = extended.entries(added.tags.iter().cloned());
            extended.new_pages.push(PlacedPage { added, offset, entries });
            offset += added.samples.len();
        }
        extended
    }

    fn entries(&mut self, tags: impl Iterator<Item = (u16, Value)>) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (tag, mut value) in tags {
            value.swap_for(self.tiff.byte_order());
            let place = directory::Value::At(self.values_offset + self.values.len() as u64);
            entries.push(Entry { tag, field_type: value.field_type, count: value.count(), value: place });
            self.values.extend_from_slice(&value.bytes);
        }
        entries
    }

    /// The picture, its mask, its overviews and theirs, as GDAL orders them. Older overviews are left out.
    ///
    /// # Errors
    /// If the source fails.
    pub fn view(&self) -> Result<Tiff<'_>> {
        let mask = self.tiff.mask_of(0)?;
        let mut view: Tiff = self.tiff.reopen(self.all_but_picture(mask)?)?;
        view.source = self;
        view.len = self.values_offset + self.values.len() as u64;
        view.directories[0].entries.extend(&self.new_entries);
        view.directories[0].entries.sort_by_key(|entry| entry.tag);
        let has_mask = mask.is_some() || self.additions.mask.is_some();
        view.planned_cloud = Some(if has_mask { CloudHeader::with_masks() } else { CloudHeader::usual() });

        // The main chain comes before the children, so those move up.
        let kept = 1 + usize::from(mask.is_some());
        let added = self.new_pages.len();
        for directory in &mut view.directories {
            let links = directory.children.iter_mut().flat_map(|(_, links)| links).chain([&mut directory.next]);
            for link in links {
                *link = link.target().filter(|&index| index >= kept).map_or(*link, |index| Link::To(index + added));
            }
        }
        view.pages.iter_mut().filter(|page| page.directory >= kept).for_each(|page| page.directory += added);
        for (index, new) in (kept..).zip(&self.new_pages) {
            view.directories.insert(index, new.directory(index));
            view.pages.insert(index, new.page(index));
        }
        for (index, directory) in view.directories.iter_mut().enumerate() {
            // Directories are written in the order of their offsets.
            directory.extent.offset = index as u64;
            if index < kept + added {
                directory.next = if index + 1 < kept + added { Link::To(index + 1) } else { Link::Null };
            }
        }
        Ok(view)
    }

    fn all_but_picture(&self, mask: Option<usize>) -> Result<Omitted> {
        let mut omitted = Omitted::default();
        let is_changed = |wanted| self.additions.tags.iter().any(|(tag, _)| *tag == wanted);
        for (index, directory) in self.tiff.directories.iter().enumerate() {
            let offset = directory.extent.offset;
            let goes = |tag| tag == tag::SUB_IFDS || index == 0 && is_changed(tag);
            let going = directory.entries.iter().enumerate().filter(|(_, entry)| goes(entry.tag));
            omitted.entries.extend(going.map(|(entry, _)| (offset, entry)));
            if matches!(directory.place, Place::Page(1..)) && Some(index) != mask {
                let is_before_mask = mask.is_some_and(|mask| index < mask);
                omitted.directories.insert(offset, if is_before_mask { directory.next_offset } else { 0 });
            }
        }
        Ok(omitted)
    }
}

impl PlacedPage<'_> {
    fn directory(&self, index: usize) -> Directory {
        Directory {
            place: Place::Page(index),
            extent: Extent::default(),
            entries: self.entries.clone(),
            children: Vec::new(),
            next: Link::Null,
            next_offset: 0,
        }
    }

    fn page(&self, index: usize) -> Page {
        let raster = self.added.raster;
        Page {
            place: Place::Page(index),
            directory: index,
            compression: 1,
            bits_per_sample: raster.bits_per_sample.into(),
            offsets_tag: tag::STRIP_OFFSETS,
            counts_tag: tag::STRIP_BYTE_COUNTS,
            chunks: vec![Extent { offset: self.offset, len: raster.chunk_bytes(0) }],
            surplus: Vec::new(),
            raster: Ok(raster),
        }
    }
}

/// No read may span two parts: the file, the samples of a new page, or the new values.
impl Source for Extended<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.values_offset + self.values.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if let Some(within) = offset.checked_sub(self.values_offset) {
            return self.values.read_at(within, buffer);
        }
        match self.new_pages.iter().rfind(|new| new.offset <= offset) {
            Some(new) => new.added.samples.read_at(offset - new.offset, buffer),
            None => self.tiff.source.read_at(offset, buffer),
        }
    }
}
