//! Telling thumbnails from the other reduced pages.

use std::collections::{HashMap, HashSet};

use super::Finder;
use super::tags::THUMBNAIL;
use crate::read::directory::Link;
use crate::survey::MAX_THUMBNAIL_SIDE;
use crate::{Page, Result, tag};

const OLD_SUBFILE_TYPE: u16 = 255;

impl Finder<'_> {
    pub(super) fn omit_thumbnails(&mut self) -> Result<()> {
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
            let children = self.omit_directory(index, THUMBNAIL)?;
            self.omit_directories(children, THUMBNAIL)?;
        }
        Ok(())
    }

    /// Whether the reduced pages are thumbnails. The levels of a pyramid are reduced too, but are many, large, tiled or on
    /// a map. A page that is as large as the picture only claims to be reduced.
    fn are_reduced_pages_thumbnails(&self) -> Result<bool> {
        let mut reduced = 0;
        let mut longest_reduced = 0;
        let mut longest_full = 0;
        for page in &self.tiff.pages {
            let directory = &self.tiff.directories[page.directory];
            // The reduced pages of a map are overviews.
            if tag::GEOREFERENCING.iter().chain(&[tag::TILE_WIDTH]).any(|&tag| directory.entry(tag).is_some()) {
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

    fn is_reduced(&self, page: &Page) -> Result<bool> {
        let number = |tag| self.tiff.integer(&self.tiff.directories[page.directory], tag);
        Ok(number(tag::NEW_SUBFILE_TYPE)? == Some(1) || number(OLD_SUBFILE_TYPE)? == Some(2))
    }
}
