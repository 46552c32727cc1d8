//! New Cloud Optimized GeoTIFFs.
//!
//! A file's picture and mask are presented, without a copy, with new overviews after them. That view is then rewritten
//! and verified like any file.

mod halve;
mod overviews;

use std::io;

use crate::extent::Extent;
use crate::read::directory::{self, Directory, Entry, Link};
use crate::read::{MASK, Omitted, REDUCED};
use crate::survey::{CloudHeader, Halt, Survey};
use crate::{Error, Page, Place, Source, Tiff, Value, tag};
use overviews::{Overview, Pyramid};
pub use overviews::{Overviews, Resampling};

/// A file, followed by the samples of its new overviews and by the values of their tags.
pub struct Extended<'a> {
    tiff: &'a Tiff<'a>,
    new_pages: Vec<NewOverview<'a>>,
    values: Vec<u8>,
    values_offset: u64,
}

struct NewOverview<'a> {
    overview: &'a Overview,
    /// That of its samples.
    offset: u64,
    entries: Vec<Entry>,
}

#[doc(hidden)]
impl Tiff<'_> {
    /// Whether it is one picture, with no more than its overviews and masks, and relies on nothing but its tags.
    pub fn can_be_extended(&self) -> Result<bool, Error> {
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
    /// The `overviews` may be those of a decoded copy of `tiff`, if a sample has no more than 8 bits.
    pub fn new(tiff: &'a Tiff, overviews: &'a Overviews) -> Self {
        let pyramids = [(&overviews.picture, REDUCED), (&overviews.mask, REDUCED | MASK)];
        let levels = pyramids.iter().flat_map(|(pyramid, _)| &pyramid.levels);
        let values_offset = tiff.len + levels.map(|level| level.samples.len()).sum::<u64>();
        let mut extended = Self { tiff, new_pages: Vec::new(), values: Vec::new(), values_offset };
        let mut offset = tiff.len;
        for (pyramid, role) in pyramids {
            for overview in &pyramid.levels {
                let entries = extended.entries(pyramid, overview, role);
                extended.new_pages.push(NewOverview { overview, offset, entries });
                offset += overview.samples.len();
            }
        }
        extended
    }

    fn entries(&mut self, pyramid: &Pyramid, overview: &Overview, role: u64) -> Vec<Entry> {
        let own = [
            (tag::NEW_SUBFILE_TYPE, Value::long(role as u32)),
            (tag::IMAGE_WIDTH, Value::long(overview.raster.width)),
            (tag::IMAGE_LENGTH, Value::long(overview.raster.height)),
            // As it will be written.
            (tag::PLANAR_CONFIGURATION, Value::shorts(&[1])),
        ];
        let mut entries = Vec::new();
        for (tag, mut value) in own.into_iter().chain(pyramid.tags.iter().cloned()) {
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
    pub fn view(&self) -> Result<Tiff<'_>, Error> {
        let mask = self.tiff.mask_of(0)?;
        let mut view: Tiff = self.tiff.reopen(self.all_but_picture(mask)?)?;
        view.source = self;
        view.len = self.values_offset + self.values.len() as u64;
        view.planned_cloud = Some(if mask.is_some() { CloudHeader::with_masks() } else { CloudHeader::usual() });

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

    /// Whether ImageJ's tags are left out. They would make tifffile take the overviews for planes, and fail.
    pub fn drops_imagej(&self) -> Result<bool, Error> {
        Ok(!self.new_pages.is_empty() && self.tiff.is_imagej()?)
    }

    fn all_but_picture(&self, mask: Option<usize>) -> Result<Omitted, Error> {
        let mut omitted = Omitted::default();
        let imagej_tags = [tag::IMAGE_DESCRIPTION, tag::IMAGEJ_METADATA, tag::IMAGEJ_METADATA_BYTE_COUNTS];
        let drops_imagej = self.drops_imagej()?;
        for (index, directory) in self.tiff.directories.iter().enumerate() {
            let offset = directory.extent.offset;
            let goes = |tag| tag == tag::SUB_IFDS || index == 0 && drops_imagej && imagej_tags.contains(&tag);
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

impl NewOverview<'_> {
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
        let raster = self.overview.raster;
        let len = raster.chunk_bytes(0);
        Page {
            place: Place::Page(index),
            directory: index,
            compression: 1,
            bits_per_sample: raster.bits_per_sample.into(),
            offsets_tag: tag::STRIP_OFFSETS,
            counts_tag: tag::STRIP_BYTE_COUNTS,
            chunks: (0..raster.planes.into())
                .map(|plane: u64| Extent { offset: self.offset + plane * len, len })
                .collect(),
            surplus: Vec::new(),
            raster: Ok(raster),
        }
    }
}

/// No read spans two of its parts.
impl Source for Extended<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.values_offset + self.values.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        if let Some(within) = offset.checked_sub(self.values_offset) {
            return self.values.read_at(within, buffer);
        }
        match self.new_pages.iter().rfind(|new| new.offset <= offset) {
            Some(new) => new.overview.samples.read_at(offset - new.offset, buffer),
            None => self.tiff.source.read_at(offset, buffer),
        }
    }
}
