//! A new file made a page at a time, of a program's own samples and of pages from other files.

use std::collections::BTreeMap;

use imgpack_core::Monitor;

use crate::create::{finish, is_settable};
use crate::layout::Layout;
use crate::readers::Writers;
use crate::{ByteOrder, Error, NewPage, Options, Page, Report, Result, Sink, Source, Strip, Tiff, Value, tag};

/// Besides the layout, what it takes to decode a page and to know what its samples are: the options of
/// Group 4, the colour map, extra samples, JPEG's tables, YCbCr's constants, and LERC's parameters.
const DECODING: [u16; 8] = [tag::T6_OPTIONS, tag::COLOR_MAP, tag::EXTRA_SAMPLES, 347, 529, 531, 532, 50674];

/// Collects pages in scratch space, as they are, and then codes them as [`optimize`](crate::optimize)
/// would. Memory follows neither the size of the pages nor, but for their tags, their number.
pub struct Builder<S> {
    /// The pages as they were added, as a file. It is whole once the builder has finished.
    pub scratch: S,
    layout: Layout,
    writers: Writers,
}

impl Tiff<'_> {
    /// Whether [`Builder::copy`] can take one of this file's pages. New files are little-endian, so its
    /// stored samples must not be big-endian.
    pub fn can_be_copied(&self, page: &Page) -> bool {
        self.byte_order() == ByteOrder::Little || page.bits_per_sample <= 8
    }
}

impl<S: Source + Sink> Builder<S> {
    /// `scratch` must be empty.
    pub fn new(scratch: S) -> Self {
        Self { scratch, layout: Layout::new(), writers: Writers::default() }
    }

    /// Says that pages come from `tiff`, so that the program which wrote it has to read the new file too.
    ///
    /// # Errors
    /// If the source fails.
    pub fn mind_writer_of(&mut self, tiff: &Tiff) -> Result<()> {
        self.writers = self.writers.and_those_of(tiff)?;
        Ok(())
    }

    /// Says that tifffile has to read the new file, even without imagecodecs.
    pub fn mind_tifffile(&mut self) {
        self.writers = self.writers.and_tifffile();
    }

    /// Adds a page of samples.
    ///
    /// # Errors
    /// If the scratch space fails, or memory is short.
    pub fn add(&mut self, page: &NewPage) -> Result<()> {
        // A page that fails is not listed.
        self.scratch.write_at(self.layout.end(), page.samples).map_err(Error::Write)?;
        page.add_to(&mut self.layout)?;
        Ok(())
    }

    /// Adds a page of `tiff` without decoding it, with what it takes to decode it and with `tags`.
    ///
    /// # Errors
    /// If the page cannot be copied, a tag is one that [`NewPage::set_tag`] refuses, or the source or
    /// the scratch space fails.
    pub fn copy(&mut self, tiff: &Tiff, page: &Page, tags: impl IntoIterator<Item = (u16, Value)>) -> Result<()> {
        if let Some(damage) = tiff.damage().filter(|damage| damage.place == page.place || page.chunks.is_empty()) {
            return Err(damage.clone().into());
        }
        if let Some(outside) = page.chunks.iter().position(|&chunk| !tiff.holds(chunk)) {
            return Err(page.damage(crate::Defect::ChunkOutsideFile(outside)));
        }
        if !tiff.can_be_copied(page) {
            return Err(Error::InvalidRequest(format!("{} has big-endian samples", page.place)));
        }
        let mut all = BTreeMap::new();
        for (tag, value) in tags {
            is_settable(tag, Some(&value))?;
            all.insert(tag, value);
        }
        for tag in tag::LAYOUT.into_iter().chain(DECODING) {
            all.extend(tiff.tag(page, tag)?.map(|value| (tag, value)));
        }
        let mut offset = self.layout.add(all, page.chunks.iter().map(|chunk| chunk.len))?;
        for step in page.chunks.iter().flat_map(|chunk| chunk.steps()) {
            self.scratch.write_at(offset, &tiff.read(step)?).map_err(Error::Write)?;
            offset += step.len;
        }
        Ok(())
    }

    /// Sets a tag in the first so many of the `pages` that it has, such as a description that counts them.
    ///
    /// # Errors
    /// If the tag is one that [`NewPage::set_tag`] refuses.
    pub fn set_tag(&mut self, pages: usize, tag: u16, value: Value) -> Result<()> {
        is_settable(tag, Some(&value))?;
        self.layout.set_tag(pages, tag, &value);
        Ok(())
    }

    /// Writes a little-endian TIFF to `sink`. Samples of more than 4 GiB make it a BigTIFF.
    ///
    /// # Errors
    /// If the tags mark a kind of file that is never rewritten, a page that was copied is damaged, or the sink fails.
    pub fn finish(&mut self, sink: &mut dyn Sink, options: &Options, strip: Strip, monitor: Monitor) -> Result<Report> {
        let ends = std::mem::replace(&mut self.layout, Layout::new()).into_ends();
        self.scratch.write_at(0, &ends.header).map_err(Error::Write)?;
        self.scratch.write_at(ends.offset, &ends.directories).map_err(Error::Write)?;
        drop(ends);
        finish(&self.scratch, sink, &Options { writers: self.writers, ..*options }, strip, monitor)
    }
}

impl<S> std::fmt::Debug for Builder<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder").finish_non_exhaustive()
    }
}
