//! TIFFs: which pages are the file's pictures, and what their samples mean.

mod jpeg;
mod tags;

use std::collections::HashMap;
use std::sync::Arc;

use imgpack_core::{Area, Limits};
use imgpack_tiff::{Content, Obstacle, Page, Place, Salvaged, SampleFormat, Source, Tiff, Value, tag};

use super::Depth;
use super::{Clip, Entry, Index, pages};
use crate::Error;
use crate::error::{changed, contained};
use crate::picture::{Colour, Layout, Metadata, Model, OPAQUE, Picture, admit_deep, check_size};
use tags::Fields;

const PHOTOMETRIC_YCBCR: u64 = 6;
pub(crate) use tags::PLACE_ON_EARTH;

/// The bits of NewSubfileType for an overview and for a mask.
const REDUCED: u64 = 0b001;
const MASK: u64 = 0b100;

const JPEG: u64 = 7;

/// Fewer unreferenced bytes for each page are alignment.
const MAX_PADDING: u64 = 32;

pub(crate) const LAB: &str = "Lab samples";
pub(crate) const OTHER_SPACE: &str = "samples in this colour space";

const READABLE: &str = "uncompressed, PackBits, LZW, Deflate, fax, JPEG, ZSTD and LZMA";

/// A picture of the file.
#[derive(Clone, Copy)]
struct Chosen {
    page: usize,
    /// The thumbnail in the main chain that the page stands behind, if it does.
    front: Option<usize>,
    is_secondary: bool,
}

/// An open TIFF, with its pictures in the order of the main chain.
pub(crate) struct Document<'a> {
    pub(crate) tiff: Tiff<'a>,
    pictures: Vec<Chosen>,
    unreferenced: u64,
    file_len: u64,
}

impl<'a> Document<'a> {
    pub(crate) fn open(source: &'a dyn Source) -> Result<Self, Error> {
        let tiff = Tiff::open(source)?;
        let indexes: HashMap<Place, usize> = tiff.pages().iter().map(Page::place).zip(0..).collect();
        let mut pictures = Vec::new();
        for (index, page) in tiff.pages().iter().enumerate().filter(|(_, page)| matches!(page.place(), Place::Page(_)))
        {
            let role = Fields { tiff: &tiff, page }.number(tag::NEW_SUBFILE_TYPE)?.unwrap_or(0);
            let behind = if role & REDUCED != 0 { full_picture_behind(&tiff, page, &indexes)? } else { None };
            pictures.push(match behind {
                Some(full) => Chosen { page: full, front: Some(index), is_secondary: false },
                None => Chosen { page: index, front: None, is_secondary: role & (REDUCED | MASK) != 0 },
            });
        }
        // A file of overviews alone still has a picture.
        if pictures.iter().all(|chosen| chosen.is_secondary) {
            pictures.iter_mut().take(1).for_each(|first| first.is_secondary = false);
        }
        let usage = tiff.usage()?;
        let unreferenced = usage.iter().find(|(content, _)| *content == Content::Unreferenced).map_or(0, |part| part.1);
        Ok(Self { tiff, pictures, unreferenced, file_len: source.size().map_err(Error::Read)? })
    }

    pub(crate) fn into_clip(self: Arc<Self>, limits: Limits) -> Box<dyn Clip + 'a> {
        pages(self.pictures.len(), move |number| {
            self.admit(number, limits)?;
            self.picture(number)
        })
    }

    /// Refuses a page that is past the caller's `limits`, before it is decoded.
    pub(crate) fn admit(&self, number: usize, limits: Limits) -> Result<(), Error> {
        let raster = self.page(number)?.raster();
        let pixel_bits =
            raster.map_or(0, |raster| usize::from(raster.samples_per_pixel) * usize::from(raster.bits_per_sample));
        admit_deep(self.size(number)?, pixel_bits, limits)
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

    pub(crate) fn metadata(&self, number: usize) -> Result<Metadata, Error> {
        let page = self.page(number)?;
        let mut metadata = Fields { tiff: &self.tiff, page }.metadata()?;
        if let Some(front) = self.pictures[number].front {
            // Such files describe the picture in the thumbnail's directory.
            let front = Fields { tiff: &self.tiff, page: &self.tiff.pages()[front] }.metadata()?;
            metadata.icc_profile = metadata.icc_profile.or(front.icc_profile);
            metadata.orientation = metadata.orientation.or(front.orientation);
            metadata.lose("the thumbnail");
            let is_own = |tag: u16| metadata.tags.iter().any(|(own, _)| *own == tag);
            let inherited: Vec<(u16, Value)> = front.tags.into_iter().filter(|(tag, _)| !is_own(*tag)).collect();
            metadata.tags.extend(inherited);
            metadata.others.extend(front.others.into_iter().filter(|other| other.name != "SubIFDs"));
        }
        // Some microscope formats keep all planes but the first where no directory points.
        if self.unreferenced >= MAX_PADDING * self.tiff.pages().len() as u64 {
            let guess = if self.unreferenced >= page.stored_bytes() { ", which may be more images" } else { "" };
            metadata.lose(format!("{} bytes that no page refers to{guess}", self.unreferenced));
        }
        Ok(metadata)
    }

    pub(crate) fn picture(&self, number: usize) -> Result<Picture, Error> {
        contained(|| self.decode(number))
    }

    fn decode(&self, number: usize) -> Result<Picture, Error> {
        let page = self.page(number)?;
        let fields = Fields { tiff: &self.tiff, page };
        let mut metadata = self.metadata(number)?;
        let mut photometric = fields.number(tag::PHOTOMETRIC_INTERPRETATION)?;
        let mut picture = match foreign_codec(page) {
            None => self.samples(page, &mut metadata)?,
            Some(JPEG) => {
                jpeg::read(&fields, self.file_len, &mut photometric, &mut metadata).map_err(|error| at(page, error))?
            }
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

    fn samples(&self, page: &Page, metadata: &mut Metadata) -> Result<Picture, Error> {
        let raster = page.raster()?;
        let (width, height) = (raster.width as usize, raster.height as usize);
        let layout = Layout { channels: raster.samples_per_pixel.into(), bits: raster.bits_per_sample.into() };
        let bytes = check_size(width, height, layout).map_err(|error| at(page, error))?;
        // Tiles are padded, but not to many times the picture.
        let Salvaged { samples, damage, .. } =
            self.tiff.salvage(page, (bytes as u64).saturating_mul(4).max(1 << 30))?;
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
        let role = Fields { tiff, page: &tiff.pages()[index] }.number(tag::NEW_SUBFILE_TYPE)?.unwrap_or(0);
        if role & (REDUCED | MASK) == 0 {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

pub(super) fn index(source: &dyn Source) -> Result<Index, Error> {
    let document = Document::open(source)?;
    let entry = |chosen: &Chosen| Entry { is_secondary: chosen.is_secondary, ..Entry::default() };
    let broken_off = document.tiff.damage().map(|damage| imgpack_tiff::Error::from(damage.clone()).into());
    let depth_of = |page: &Page| match page.raster().map(|raster| (raster.sample_format, raster.bits_per_sample)) {
        Ok((SampleFormat::Unsigned, 1 | 2 | 4 | 8)) | Err(_) => Depth::Ordinary,
        Ok((SampleFormat::Unsigned, 16)) => Depth::Deep,
        Ok(_) => Depth::Measured,
    };
    let depth = document.tiff.pages().iter().map(depth_of).max().unwrap_or(Depth::Ordinary);
    Ok(Index { entries: document.pictures.iter().map(entry).collect(), plays: None, broken_off, depth })
}

pub(super) fn open(source: &dyn Source, limits: Limits) -> Result<Box<dyn Clip + '_>, Error> {
    Ok(Arc::new(Document::open(source)?).into_clip(limits))
}

fn model(fields: &Fields, picture: &Picture, photometric: Option<u64>) -> Result<Model, Error> {
    let Layout { channels, bits } = picture.layout;
    let photometric = photometric.unwrap_or(if channels < 3 { 1 } else { 2 });
    let colours = if photometric == 2 { 3 } else { 1 };
    // Alpha that is all or nothing reads the same whether or not it is premultiplied.
    let is_binary = || {
        let mut all = (0..picture.height).flat_map(|y| picture.colours(y, 0..picture.width));
        all.all(|colour| colour[3] == OPAQUE || colour == [0; 4])
    };
    Ok(Model::TiffOnly(match (photometric, fields.number(tag::EXTRA_SAMPLES)?) {
        _ if picture.format == SampleFormat::Float => "floating-point samples",
        _ if picture.format != SampleFormat::Unsigned => "signed samples",
        (3, _) if channels == 1 && bits <= 16 => return palette(fields, bits).map(Model::Palette),
        (5, _) => "CMYK samples",
        (6, _) => "YCbCr samples",
        (8..=10, _) => LAB,
        (3.., _) => OTHER_SPACE,
        _ if !matches!(bits, 1 | 2 | 4 | 8 | 16) => "samples of other than 1, 2, 4, 8 or 16 bits",
        _ if !(colours..=colours + 1).contains(&channels) => "extra channels",
        (_, Some(0)) if channels > colours => "extra channels",
        (_, Some(1)) if channels > colours && (photometric == 0 || !is_binary()) => "premultiplied alpha",
        (0, _) => return Ok(Model::Inverted),
        _ => return Ok(Model::Direct),
    }))
}

fn palette(fields: &Fields, bits: usize) -> Result<Vec<Colour>, Error> {
    let count = 1 << bits;
    let map = fields.value(tag::COLOR_MAP)?;
    let values: Vec<u16> = map.iter().flat_map(Value::integers).map(|value| value as u16).collect();
    if values.len() < 3 * count {
        return Err(Error::Decode(format!("{}: its colour map is missing or too short", fields.page.place())));
    }
    // Writers store 8-bit colours unscaled, or in the high byte, as well as in full.
    let scale: fn(u16) -> u16 = match values.iter().fold(0, |all, value| all | value) {
        ..256 => |value| value * 257,
        all if all % 256 == 0 => |value| value / 256 * 257,
        _ => |value| value,
    };
    let colour = |index: usize| {
        let [red, green, blue] = [0, 1, 2].map(|channel| scale(values[channel * count + index]));
        [red, green, blue, OPAQUE]
    };
    Ok((0..count).map(colour).collect())
}
