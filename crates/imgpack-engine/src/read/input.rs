//! One input of the engine, and the reader for each type of file.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use imgpack_core::{Limits, Source};

use super::cache::FrameCache;
use super::tiff::{Channels, Document};
use super::{Index, Needs, PictureReader, Sidecars, bmp, gif, jpeg, png, pnm, still, webp};
use crate::io::read_all;
use crate::report::error::contained;
use crate::{Error, FileType, Format, Result};

/// The format of `source`, if it is a GIF or a TIFF.
pub fn container_of(source: &dyn Source) -> Result<Format> {
    let file_type = FileType::of_source(source)?;
    file_type.format().filter(|&format| format != Format::Png).ok_or(Error::WrongFormat(file_type))
}

/// A file, or frames that could be read only once.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// What errors and warnings call it.
    pub name: Option<&'a Path>,
    /// What the files beside it say.
    pub sidecars: Option<&'a Sidecars>,
    /// The bytes that the host was given.
    pub(crate) len: u64,
    pub(crate) channels: Channels,
    /// Whether the pictures take in what the sidecars say. The frames of an animation do not.
    pub(crate) is_described: bool,
    content: Content<'a>,
}

#[derive(Clone, Copy)]
enum Content<'a> {
    File(&'a dyn Source, FileType),
    Cache(&'a FrameCache),
}

impl<'a> Input<'a> {
    /// Fails unless `source` starts as a picture that the engine reads.
    pub fn of_file(source: &'a dyn Source) -> Result<Self> {
        let file_type = FileType::of_source(source)?;
        if !file_type.is_readable() {
            return Err(Error::UnknownFormat(file_type));
        }
        Ok(Self::new(Content::File(source, file_type), source.size().map_err(Error::read)?))
    }

    /// The frames in `cache`, which were made from `len` bytes.
    pub fn of_cache(cache: &'a FrameCache, len: u64) -> Self {
        Self::new(Content::Cache(cache), len)
    }

    fn new(content: Content<'a>, len: u64) -> Self {
        Self { name: None, sidecars: None, len, channels: Channels::Apart, is_described: true, content }
    }

    /// Whether it is readable, and its pictures have no times.
    pub fn is_still(self) -> bool {
        self.index().is_ok_and(|index| index.plays.is_none())
    }

    pub(crate) fn file_type(self) -> Option<FileType> {
        if let Content::File(_, file_type) = self.content { Some(file_type) } else { None }
    }

    /// The bytes, if the input is a file of the `wanted` type.
    pub(crate) fn file_of(self, wanted: FileType) -> Option<&'a dyn Source> {
        match self.content {
            Content::File(source, file_type) if file_type == wanted => Some(source),
            _ => None,
        }
    }

    pub(crate) fn cache(self) -> Option<&'a FrameCache> {
        if let Content::Cache(cache) = self.content { Some(cache) } else { None }
    }

    /// Whether the input is a video or other frames whose delays are real times, which no browser has stretched.
    pub(crate) fn has_true_times(&self) -> bool {
        self.cache().is_some_and(|cache| cache.content != super::cache::Content::Stills)
    }

    /// Whether the input is a file whose frames are drawn over each other.
    pub(crate) fn is_composited(self) -> bool {
        matches!(self.file_type(), Some(FileType::Gif | FileType::Png | FileType::WebP))
    }

    /// The sidecars, unless they say nothing about the picture.
    pub(crate) fn telling_sidecars(self) -> Option<&'a Sidecars> {
        self.sidecars.filter(|sidecars| sidecars.matter())
    }

    /// Opens the input, if it is a TIFF.
    pub(crate) fn document(self) -> Result<Option<Arc<Document<'a>>>> {
        let open = |source| Document::open_with(source, self.telling_sidecars(), self.channels).map(Arc::new);
        self.file_of(FileType::Tiff).map(open).transpose()
    }

    /// Lists the pictures without decoding them.
    pub(crate) fn index(self) -> Result<Index> {
        let index = contained(|| match self.content {
            Content::Cache(cache) => Ok(cache.index()),
            _ if let Some(document) = self.document()? => document.index(),
            Content::File(source, FileType::Gif) => gif::index(source),
            Content::File(source, FileType::Png) => png::index(source),
            Content::File(source, FileType::WebP) => webp::index(source),
            Content::File(source, FileType::Pnm) => pnm::index(source),
            Content::File(..) => Ok(Index::of_pages(1)),
        })?;
        if index.entries.is_empty() {
            return Err(index.broken_off.unwrap_or(Error::Decode("it holds no image".into())));
        }
        Ok(index)
    }

    /// Starts before the first picture. No picture that is past the `limits` is decoded.
    pub(crate) fn open(self, needs: Needs, limits: Limits) -> Result<Box<dyn PictureReader + 'a>> {
        let whole = |source| read_all(source);
        let mut reader = match self.content {
            Content::Cache(cache) => cache.play(),
            _ if let Some(document) = self.document()? => return Ok(document.into_reader(needs, limits)),
            Content::File(source, FileType::Gif) => gif::open(source, limits)?,
            Content::File(source, FileType::Png) => png::open(source, limits)?,
            Content::File(source, FileType::WebP) => webp::open(source, limits)?,
            Content::File(source, FileType::Pnm) => pnm::open(source, limits)?,
            Content::File(source, FileType::Jpeg) => still(jpeg::read(&whole(source)?, limits)?, Duration::ZERO),
            Content::File(source, FileType::Bmp) => still(bmp::read(&whole(source)?, limits)?, Duration::ZERO),
            Content::File(_, other) => return Err(Error::UnknownFormat(other)),
        };
        let Some(sidecars) = self.telling_sidecars().filter(|_| self.is_described) else { return Ok(reader) };
        let update = reader.advance()?.ok_or(Error::Changed)?;
        Ok(still(sidecars.describe(reader.canvas())?, update.delay))
    }
}
