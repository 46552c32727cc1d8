//! TIFFs: which pages are the file's pictures, and what goes with each.

mod foreign;
mod model;
mod tags;

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use imgpack_core::{Area, Limits};
use imgpack_tiff::shared::{Portable, REDUCED};
use imgpack_tiff::{Content, Obstacle, Page, Place, Salvaged, SampleFormat, Source, Tiff, Value, tag};

use super::Depth;
use super::{Clip, Entry, Index, pages};
use crate::edit::Change;
use crate::error::{changed, contained};
use crate::picture::{Affine, EditedTags, GEO_TAGS, Layout, Metadata, Picture, admit_deep, check_size};
use crate::stack::{Plane, Stack};
use crate::{Error, Target};
use foreign::{JPEG, WEBP};
use model::model;
pub(crate) use model::{LAB, OTHER_SPACE};
use tags::Fields;
pub(crate) use tags::{PAGE_NUMBER, start_of};

const PHOTOMETRIC_YCBCR: u64 = 6;

/// Fewer unreferenced bytes for each page are alignment.
const MAX_PADDING: u64 = 32;

const READABLE: &str = "uncompressed, PackBits, LZW, Deflate, fax, JPEG, WebP, ZSTD and LZMA";

/// A picture of the file.
#[derive(Clone, Copy)]
struct Chosen {
    page: usize,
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
    portable: OnceLock<Portable>,
    edited_tags: Arc<EditedTags>,
    unreferenced: u64,
    file_len: u64,
}

impl<'a> Document<'a> {
    pub(crate) fn open(source: &'a dyn Source) -> Result<Self, Error> {
        let mut tiff = Tiff::open(source)?;
        let usage = tiff.usage()?;
        let mut unreferenced =
            usage.iter().find(|(content, _)| *content == Content::Unreferenced).map_or(0, |part| part.1);
        let stack = tiff.pages().first().map(|first| Stack::of(&tiff, first)).transpose()?.flatten();
        if let Some(planes) =
            stack.as_ref().and_then(Stack::imagej_planes).filter(|&planes| planes > tiff.pages().len())
        {
            unreferenced = unreferenced.saturating_sub(tiff.add_implicit_planes(planes)?);
        }
        let indexes: HashMap<Place, usize> = tiff.pages().iter().map(Page::place).zip(0..).collect();
        let mut pictures = Vec::new();
        for (index, page) in tiff.pages().iter().enumerate().filter(|(_, page)| matches!(page.place(), Place::Page(_)))
        {
            let role = tiff.role_of(page)?;
            let behind = if role & REDUCED != 0 { full_picture_behind(&tiff, page, &indexes)? } else { None };
            pictures.push(match behind {
                Some(full) => Chosen { page: full, front: Some(index), is_secondary: false, mask: None },
                // The main chain comes first among the pages, so a page's index is its picture's number.
                None => Chosen { page: index, front: None, is_secondary: role != 0, mask: tiff.mask_of(index)? },
            });
        }
        // A file of overviews alone still has a picture.
        if pictures.iter().all(|chosen| chosen.is_secondary) {
            pictures.iter_mut().take(1).for_each(|first| first.is_secondary = false);
        }
        let file_len = source.size().map_err(Error::Read)?;
        Ok(Self {
            tiff,
            pictures,
            stack: stack.map(Arc::new),
            portable: OnceLock::new(),
            edited_tags: Arc::default(),
            unreferenced,
            file_len,
        })
    }

    /// Of an upright picture that holds the `crop`, only that is decoded.
    pub(crate) fn into_clip(self: Arc<Self>, crop: Option<Area>, limits: Limits) -> Box<dyn Clip + 'a> {
        pages(self.pictures.len(), move |number| {
            let whole = self.size(number)?;
            let is_part = |area: &Area| !area.is_empty() && whole.contains(*area) && *area != whole;
            match crop.filter(is_part) {
                Some(area) if self.metadata(number)?.orientation.is_none() => {
                    self.admit(number, area, limits)?;
                    self.cropped(number, area)
                }
                _ => {
                    self.admit(number, whole, limits)?;
                    self.picture(number)
                }
            }
        })
    }

    /// Refuses a page that is past the caller's `limits`, before `area` of it is decoded.
    pub(crate) fn admit(&self, number: usize, area: Area, limits: Limits) -> Result<(), Error> {
        limits.check_pixels(self.size(number)?)?;
        let pixel_bits = self.page(number)?.raster().map_or(0, |raster| Layout::of(raster).pixel_bits());
        admit_deep(area, pixel_bits, limits)
    }

    pub(crate) fn picture_count(&self) -> usize {
        self.pictures.len()
    }

    /// The number of the picture that is the mask of this one.
    pub(crate) fn mask_of(&self, number: usize) -> Option<usize> {
        self.pictures.get(number)?.mask
    }

    /// A part of a picture is read quickest if it starts at a multiple of so many rows.
    pub(crate) fn rows_read_together(&self, number: usize) -> Result<usize, Error> {
        let fields = Fields { tiff: &self.tiff, page: self.page(number)? };
        if fields.number(tag::COMPRESSION)?.is_none_or(|codec| codec == 1) {
            return Ok(1);
        }
        let rows = fields.number(tag::TILE_LENGTH)?.or(fields.number(tag::ROWS_PER_STRIP)?).unwrap_or(u64::MAX);
        Ok(rows.min(self.size(number)?.height as u64).max(1) as usize)
    }

    pub(crate) fn size(&self, number: usize) -> Result<Area, Error> {
        Ok(self.tiff.size_of(self.page(number)?)?)
    }

    pub(crate) fn page(&self, number: usize) -> Result<&Page, Error> {
        let chosen = self.pictures.get(number).ok_or_else(changed)?;
        Ok(&self.tiff.pages()[chosen.page])
    }

    /// Whether some picture is in a codec that `optimize` only carries.
    pub(crate) fn has_foreign_pages(&self) -> bool {
        self.pictures.iter().any(|chosen| foreign_codec(&self.tiff.pages()[chosen.page]).is_some())
    }

    /// What the tags of `page` itself say.
    pub(crate) fn tags_of(&self, page: &Page) -> Result<Metadata, Error> {
        let portable = match self.portable.get() {
            Some(&portable) => portable,
            None => self.tiff.portable_tags().inspect(|&portable| _ = self.portable.set(portable))?,
        };
        Fields { tiff: &self.tiff, page }.metadata(portable, self.stack.is_some(), &self.edited_tags)
    }

    /// All but its mask.
    pub(crate) fn metadata(&self, number: usize) -> Result<Metadata, Error> {
        let page = self.page(number)?;
        Fields { tiff: &self.tiff, page }.check_meaning()?;
        let mut metadata = self.tags_of(page)?;
        let plane = |stack| Plane { stack, placement: Affine::IDENTITY, is_remapped: false };
        metadata.plane = self.stack.clone().map(plane);
        if self.mask_of(number).is_some() {
            metadata.keep_in(Some(Target::Tiff), "the mask");
        }
        if let Some(full) = self.tiff.picture_of_overview(self.pictures[number].page)? {
            self.place_overview(page, &self.tiff.pages()[full], &mut metadata)?;
        }
        if let Some(front) = self.pictures[number].front {
            // Such files describe the picture in the thumbnail's directory.
            let front = self.tags_of(&self.tiff.pages()[front])?;
            metadata.icc_profile = metadata.icc_profile.or(front.icc_profile);
            metadata.orientation = metadata.orientation.or(front.orientation);
            metadata.lose("the thumbnail");
            let is_own = |tag: u16| metadata.tag(tag).is_some();
            let inherited: Vec<(u16, Value)> = front.tags.into_iter().filter(|(tag, _)| !is_own(*tag)).collect();
            metadata.tags.extend(inherited);
            // The picture's own come last, and so prevail.
            metadata.verbatim.splice(0..0, front.verbatim);
            metadata.others.extend(front.others.into_iter().filter(|other| other.name != "SubIFDs"));
        }
        // Some microscope formats keep all planes but the first where no directory points.
        if self.unreferenced >= MAX_PADDING * self.tiff.pages().len() as u64 {
            let guess = if self.unreferenced >= page.stored_bytes() { ", which may be more images" } else { "" };
            metadata.lose(format!("{} bytes that no page refers to{guess}", self.unreferenced));
        }
        Ok(metadata)
    }

    /// An overview has no place on earth of its own, but covers that of the `full` picture.
    fn place_overview(&self, overview: &Page, full: &Page, metadata: &mut Metadata) -> Result<(), Error> {
        let mut tags = self.tags_of(full)?.tags;
        tags.retain(|(tag, _)| GEO_TAGS.contains(tag));
        if !tags.is_empty() && GEO_TAGS.iter().all(|&tag| metadata.tag(tag).is_none()) {
            metadata.tags.append(&mut tags);
            metadata.keep_in(Some(Target::Tiff), "georeferencing");
            metadata.move_georeference(Affine::of_resizing(self.tiff.size_of(full)?, self.tiff.size_of(overview)?));
        }
        Ok(())
    }

    /// A picture with its mask.
    pub(crate) fn picture(&self, number: usize) -> Result<Picture, Error> {
        let whole = self.size(number)?;
        self.with_mask(number, whole, self.part(number, whole)?)
    }

    fn cropped(&self, number: usize, area: Area) -> Result<Picture, Error> {
        let part = self.part(number, area)?;
        let Area { width, height, .. } = self.size(number)?;
        let uncropped = part.like(Picture::of(width, height, part.layout, Vec::new()));
        let metadata = Metadata { is_cropped: true, ..Change::cropping(area).metadata_after(&uncropped) };
        self.with_mask(number, area, Picture { metadata: Arc::new(metadata), ..part })
    }

    fn with_mask(&self, number: usize, area: Area, mut picture: Picture) -> Result<Picture, Error> {
        if let Some(mask) = self.mask_of(number) {
            Arc::make_mut(&mut picture.metadata).mask = Some(Arc::new(self.part(mask, area)?));
        }
        Ok(picture)
    }

    /// The samples of `area`, with the metadata of the whole picture.
    pub(crate) fn part(&self, number: usize, area: Area) -> Result<Picture, Error> {
        contained(|| self.decode(number, area))
    }

    fn decode(&self, number: usize, area: Area) -> Result<Picture, Error> {
        let page = self.page(number)?;
        let fields = Fields { tiff: &self.tiff, page };
        let mut metadata = self.metadata(number)?;
        let mut photometric = fields.number(tag::PHOTOMETRIC_INTERPRETATION)?;
        let mut picture = match foreign_codec(page) {
            None => self.samples(page, area, &mut metadata)?,
            Some(JPEG | WEBP) => foreign::read(&fields, area, self.file_len, &mut photometric, &mut metadata)
                .map_err(|error| at(page, error))?,
            Some(_) => {
                let place = page.place();
                let codec = page.codec_name();
                return Err(Error::Decode(format!(
                    "{place} is compressed with {codec}, which is not supported; {READABLE} can be read"
                )));
            }
        };
        picture.model = model(&fields, &picture, photometric)?;
        Ok(Picture { metadata: Arc::new(metadata), ..picture })
    }

    fn samples(&self, page: &Page, area: Area, metadata: &mut Metadata) -> Result<Picture, Error> {
        let raster = page.raster()?;
        let Area { width, height, .. } = area;
        let layout = Layout::of(raster);
        let bytes = check_size(width, height, layout).map_err(|error| at(page, error))?;
        // Tiles are padded, but not to many times the picture.
        let Salvaged { samples, damage, .. } =
            self.tiff.salvage_area(page, area, (bytes as u64).saturating_mul(4).max(1 << 30))?;
        metadata.damage = damage.map(|damage| damage.to_string());
        // Every pixel now has its own chroma, and without this tag a reader takes them to share it.
        if (Fields { tiff: &self.tiff, page }).number(tag::PHOTOMETRIC_INTERPRETATION)? == Some(PHOTOMETRIC_YCBCR) {
            metadata.meaning.push((tag::YCBCR_SUBSAMPLING, Some(Value::shorts(&[1, 1]))));
        }
        Ok(Picture { format: raster.sample_format, ..Picture::of(width, height, layout, samples) })
    }
}

fn at(page: &Page, error: Error) -> Error {
    match error {
        Error::Decode(message) => Error::Decode(format!("{}: {message}", page.place())),
        other => other,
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
fn full_picture_behind(tiff: &Tiff, thumbnail: &Page, indexes: &HashMap<Place, usize>) -> Result<Option<usize>, Error> {
    for offset in tiff.tag(thumbnail, tag::SUB_IFDS)?.iter().flat_map(Value::integers) {
        let Some(&index) = indexes.get(&Place::Directory(offset)) else { continue };
        if tiff.role_of(&tiff.pages()[index])? == 0 {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

pub(super) fn index(source: &dyn Source) -> Result<Index, Error> {
    let document = Document::open(source)?;
    let entry = |chosen: &Chosen| Entry { is_secondary: chosen.is_secondary, ..Entry::default() };
    let mut entries: Vec<Entry> = document.pictures.iter().map(entry).collect();
    document.pictures.iter().filter_map(|chosen| chosen.mask).for_each(|mask| entries[mask].is_mask = true);
    let broken_off = document.tiff.damage().map(|damage| imgpack_tiff::Error::from(damage.clone()).into());
    let depth_of = |page: &Page| match page.raster().map(|raster| (raster.sample_format, raster.bits_per_sample)) {
        Ok((SampleFormat::Unsigned, 1 | 2 | 4 | 8)) | Err(_) => Depth::Ordinary,
        Ok((SampleFormat::Unsigned, 16)) => Depth::Deep,
        Ok(_) => Depth::Measured,
    };
    let depth = document.tiff.pages().iter().map(depth_of).max().unwrap_or(Depth::Ordinary);
    Ok(Index { entries, plays: None, broken_off, depth })
}

pub(crate) fn open(source: &dyn Source, crop: Option<Area>, limits: Limits) -> Result<Box<dyn Clip + '_>, Error> {
    Ok(Arc::new(Document::open(source)?).into_clip(crop, limits))
}
