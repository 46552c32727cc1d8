//! TIFFs: which pages are the file's pictures, and what goes with each.

mod decode;
mod describe;
mod foreign;
mod labels;
mod meaning;
mod tags;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

pub(crate) use decode::BandReader;
use imgpack_core::{Area, Limits};
use imgpack_tiff::{Content, Obstacle, Page, Place, Portable, REDUCED, SampleFormat, Source, Tiff, Value, tag};
use tags::Fields;
pub(crate) use tags::{PAGE_NUMBER, start_of};

use super::{Depth, Entry, Index, Needs, PictureReader, Sidecars, pages};
use crate::picture::{EditedTags, Layout, Model, Picture, admit_deep};
use crate::stack::Stack;
use crate::{Error, Result};

/// What the channels of a stack are taken as.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Channels {
    /// A picture each.
    #[default]
    Apart,
    /// The bands of one picture.
    Together,
    /// Like `Together` if that makes one picture of the whole file, and otherwise like `Apart`.
    TogetherIfStill,
}

/// A picture of the file.
#[derive(Default)]
struct Chosen {
    page: usize,
    /// The pages of its other channels, if they are taken together.
    channels: Vec<usize>,
    /// The thumbnail in the main chain that the page stands behind, if it does.
    front: Option<usize>,
    is_secondary: bool,
    /// The number of the picture that is its mask.
    mask: Option<usize>,
}

/// An open TIFF, with its pictures in the order of the main chain.
pub(crate) struct Document<'a> {
    pub(crate) tiff: Tiff<'a>,
    pictures: Vec<Chosen>,
    pub(crate) stack: Option<Arc<Stack>>,
    /// The sidecars, which describe only the first page.
    sidecars: Option<&'a Sidecars>,
    mask_file: Option<Box<Document<'a>>>,
    portable: OnceLock<Portable>,
    tracks: OnceLock<labels::Tracks>,
    edited_tags: Arc<EditedTags>,
    unreferenced: u64,
    file_len: u64,
}

impl<'a> Document<'a> {
    pub(crate) fn open(source: &'a dyn Source) -> Result<Self> {
        Self::open_with(source, None, Channels::Apart)
    }

    pub(crate) fn open_with(
        source: &'a dyn Source,
        sidecars: Option<&'a Sidecars>,
        channels: Channels,
    ) -> Result<Self> {
        let mut tiff = Tiff::open(source)?;
        let usage = tiff.usage()?;
        let mut unreferenced =
            usage.iter().find(|(content, _)| *content == Content::Unreferenced).map_or(0, |part| part.1);
        if let Some(planes) = Stack::stated_planes(&tiff)?.filter(|&planes| planes > tiff.pages().len()) {
            unreferenced = unreferenced.saturating_sub(tiff.add_implicit_planes(planes)?);
        }
        let stack = Stack::of(&tiff)?;
        let indexes: HashMap<Place, usize> = tiff.pages().iter().map(Page::place).zip(0..).collect();
        let mut pictures = Vec::new();
        for (index, page) in tiff.pages().iter().enumerate().filter(|(_, page)| matches!(page.place(), Place::Page(_)))
        {
            let role = tiff.role_of(page)?;
            let behind = if role & REDUCED != 0 { full_picture_behind(&tiff, page, &indexes)? } else { None };
            pictures.push(match behind {
                Some(full) => Chosen { page: full, front: Some(index), ..Chosen::default() },
                // The main chain comes first among the pages, so a page's index is its picture's number.
                None => {
                    Chosen { page: index, is_secondary: role != 0, mask: tiff.mask_of(index)?, ..Chosen::default() }
                }
            });
        }
        // A file of overviews alone still has a picture.
        if pictures.iter().all(|chosen| chosen.is_secondary) {
            pictures.iter_mut().take(1).for_each(|first| first.is_secondary = false);
        }
        let groups = stack.as_ref().filter(|_| channels != Channels::Apart).and_then(Stack::channel_groups);
        // A channel that has colours of its own is a picture by itself.
        let is_one_band = |&page: &usize| {
            let form = Fields { tiff: &tiff, page: &tiff.pages()[page] }.blank_form();
            form.is_ok_and(|form| form.layout.channels == 1)
        };
        let groups = groups.filter(|groups| groups.iter().filter(|pages| pages.len() > 1).flatten().all(is_one_band));
        if let Some(groups) = groups.filter(|groups| channels == Channels::Together || groups.len() == 1) {
            let together =
                |pages: Vec<usize>| Chosen { page: pages[0], channels: pages[1..].into(), ..Chosen::default() };
            pictures = groups.into_iter().map(together).collect();
        }
        // As in GDAL, a mask in the file comes before one beside it.
        let has_mask = pictures.first().is_some_and(|first| first.mask.is_some());
        let mask_file = sidecars.filter(|_| !has_mask).map(Sidecars::open_mask).transpose()?.flatten().map(Box::new);
        let file_len = source.size().map_err(Error::read)?;
        Ok(Self {
            tiff,
            pictures,
            stack: stack.map(Arc::new),
            sidecars,
            mask_file,
            portable: OnceLock::new(),
            tracks: OnceLock::new(),
            edited_tags: Arc::default(),
            unreferenced,
            file_len,
        })
    }

    /// A reader of the pictures. If a picture is upright and holds the crop of `needs`, only the crop is decoded.
    pub(crate) fn into_reader(self: Arc<Self>, needs: Needs, limits: Limits) -> Box<dyn PictureReader + 'a> {
        pages(self.pictures.len(), move |number| {
            let whole = self.size(number)?;
            let is_part = |area: &Area| !area.is_empty() && whole.contains(*area) && *area != whole;
            let picture = match needs.crop.filter(is_part) {
                Some(area) if self.form(number)?.metadata.orientation.is_none() => {
                    self.admit(number, area, limits)?;
                    self.cropped(number, area)?
                }
                _ => self.whole_picture(number, limits)?,
            };
            Ok(if needs.labels { self.with_labels_of_siblings(number, picture, limits) } else { picture })
        })
    }

    pub(crate) fn whole_picture(&self, number: usize, limits: Limits) -> Result<Picture> {
        self.admit(number, self.size(number)?, limits)?;
        self.picture(number)
    }

    /// Refuses a page that is past the caller's `limits`, before `area` of it is decoded.
    pub(crate) fn admit(&self, number: usize, area: Area, limits: Limits) -> Result<()> {
        limits.check_pixels(self.size(number)?)?;
        let pixel_bits = self.page(number)?.raster().map_or(0, |raster| Layout::of(raster).pixel_bits());
        admit_deep(area, pixel_bits * (1 + self.pictures[number].channels.len()), limits)
    }

    pub(crate) fn picture_count(&self) -> usize {
        self.pictures.len()
    }

    /// The numbers of the pictures that are neither overviews nor masks.
    pub(crate) fn main_pictures(&self) -> impl Iterator<Item = usize> {
        (0..self.pictures.len()).filter(|&number| !self.pictures[number].is_secondary)
    }

    /// The number of the picture that is the mask of picture `number`.
    pub(crate) fn mask_of(&self, number: usize) -> Option<usize> {
        self.pictures.get(number)?.mask
    }

    /// A part of a picture is read quickest if it starts at a multiple of so many rows.
    pub(crate) fn rows_read_together(&self, number: usize) -> Result<usize> {
        let fields = self.fields(self.page(number)?);
        if fields.number(tag::COMPRESSION)?.is_none_or(|codec| codec == 1) {
            return Ok(1);
        }
        let rows = fields.number(tag::TILE_LENGTH)?.or(fields.number(tag::ROWS_PER_STRIP)?).unwrap_or(u64::MAX);
        Ok(rows.min(self.size(number)?.height as u64).max(1) as usize)
    }

    pub(crate) fn size(&self, number: usize) -> Result<Area> {
        Ok(self.tiff.size_of(self.page(number)?)?)
    }

    pub(crate) fn page(&self, number: usize) -> Result<&Page> {
        let chosen = self.pictures.get(number).ok_or(Error::Changed)?;
        Ok(&self.tiff.pages()[chosen.page])
    }

    /// The numbers of the pictures that are these `channels` of its stack. `None` unless it has channels, each a picture.
    pub(crate) fn pages_of_channels(&self, channels: &[usize]) -> Result<Option<Vec<usize>>> {
        let are_apart = self.pictures.iter().all(|chosen| chosen.channels.is_empty());
        let pages = self
            .stack
            .as_ref()
            .filter(|_| are_apart)
            .map(|stack| stack.pages_of_channels(channels))
            .transpose()?
            .flatten();
        Ok(pages.filter(|pages| pages.iter().all(|&page| page < self.pictures.len())))
    }

    /// The index among the file's pages of each picture that is neither an overview nor a mask.
    pub(crate) fn main_pages(&self) -> impl Iterator<Item = usize> {
        self.main_pictures().map(|number| self.pictures[number].page)
    }

    /// Whether some picture is in a codec that `optimize` only carries.
    pub(crate) fn has_foreign_pages(&self) -> bool {
        self.pictures.iter().any(|chosen| foreign_codec(&self.tiff.pages()[chosen.page]).is_some())
    }

    fn fields<'p>(&'p self, page: &'p Page) -> Fields<'p> {
        Fields { tiff: &self.tiff, page }
    }

    pub(crate) fn index(&self) -> Result<Index> {
        let entry = |chosen: &Chosen| Entry { is_secondary: chosen.is_secondary, ..Entry::default() };
        let mut entries: Vec<Entry> = self.pictures.iter().map(entry).collect();
        self.pictures.iter().filter_map(|chosen| chosen.mask).for_each(|mask| entries[mask].is_mask = true);
        let mut depth = Depth::Ordinary;
        for number in 0..self.pictures.len() {
            depth = depth.max(self.depth_of(number)?);
        }
        Ok(Index { entries, plays: None, broken_off: self.broken_off(), depth })
    }

    /// Why there may be pictures after the last that was found.
    pub(crate) fn broken_off(&self) -> Option<Error> {
        let damage = self.tiff.damage().map(|damage| imgpack_tiff::Error::from(damage.clone()).into());
        damage.or_else(|| self.stack.as_ref()?.missing_planes())
    }

    fn depth_of(&self, number: usize) -> Result<Depth> {
        let Ok(raster) = self.page(number)?.raster() else { return Ok(Depth::Ordinary) };
        let has_bands = || {
            !self.pictures[number].channels.is_empty()
                || raster.samples_per_pixel > 1 && self.form(number).is_ok_and(|form| form.model == Model::Bands)
        };
        Ok(match (raster.sample_format, raster.bits_per_sample) {
            (SampleFormat::Unsigned, 1 | 2 | 4 | 8) => Depth::Ordinary,
            (SampleFormat::Unsigned, 16) if !has_bands() => Depth::Deep,
            _ => Depth::Measured,
        })
    }
}

/// The Compression value of a page that `imgpack-tiff` does not decode for its codec.
pub(crate) fn foreign_codec(page: &Page) -> Option<u64> {
    match page.raster() {
        Err(imgpack_tiff::Error::Undecodable { obstacle: Obstacle::Codec(codec), .. }) => Some(codec),
        _ => None,
    }
}

/// The index of the full-size page among the SubIFDs of `thumbnail`, if it has one.
fn full_picture_behind(tiff: &Tiff, thumbnail: &Page, indexes: &HashMap<Place, usize>) -> Result<Option<usize>> {
    for offset in tiff.tag(thumbnail, tag::SUB_IFDS)?.iter().flat_map(Value::integers) {
        let Some(&index) = indexes.get(&Place::Directory(offset)) else { continue };
        if tiff.role_of(&tiff.pages()[index])? == 0 {
            return Ok(Some(index));
        }
    }
    Ok(None)
}
