//! TIFFs: the pages of the main chain, and what their samples mean.

use imgpack_tiff::{Content, Page, Place, SampleFormat, Tiff, Value, tag};

use super::Collector;
use crate::convert::picture::{Colour, Metadata, Model, OPAQUE, Picture, Resolution, Unit};
use crate::{Error, Format};

/// The bits of NewSubfileType for an overview and for a mask.
const SECONDARY: u64 = 0b101;

/// Fewer unreferenced bytes are alignment and scraps.
const MAX_PADDING: u64 = 1 << 10;

/// Tags that say what the samples mean. Other formats say the same in their own way.
const MEANING: [u16; 4] = [tag::PHOTOMETRIC_INTERPRETATION, tag::COLOR_MAP, tag::EXTRA_SAMPLES, tag::SAMPLE_FORMAT];

/// The name of a tag that is metadata, and whether its value can be copied as it is.
fn kind_of(number: u16) -> Option<(&'static str, Option<Format>)> {
    let name = match number {
        // Size, layout, coding, page numbers, and what `Metadata` holds.
        254..=259
        | 262
        | 266
        | 273
        | 274
        | 277..=284
        | 288
        | 289
        | 292
        | 293
        | 296
        | 297
        | 317
        | 320
        | 322..=328
        | 338
        | 339
        | 34675 => return None,
        269..=272 | 285 | 305 | 306 | 315 | 316 | 33432 => "text tags",
        286 | 287 => "position",
        301 | 318 | 319 | 332..=334 | 336 | 340 | 341 | 529..=532 => "colour tags",
        tag::XMP => "XMP",
        33723 => "IPTC",
        33550 | 33922 | 34264 | 34735..=34737 | 42112 | 42113 => "georeferencing",
        tag::SUB_IFDS => return Some(("SubIFDs", None)),
        tag::EXIF_IFD => return Some(("Exif", None)),
        tag::GPS_IFD => return Some(("GPS", None)),
        34377 | 37724 => return Some(("Photoshop data", None)),
        _ => return Some(("other TIFF tags", None)),
    };
    Some((name, Some(Format::Tiff)))
}

pub(super) fn load(bytes: &[u8], found: &mut Collector) -> Result<(), Error> {
    let tiff = Tiff::open(&bytes)?;
    let mut has_secondary = false;
    for page in tiff.pages().iter().filter(|page| matches!(page.place(), Place::Page(_))) {
        let fields = Fields { tiff: &tiff, page };
        let is_secondary = fields.number(tag::NEW_SUBFILE_TYPE)?.is_some_and(|kind| kind & SECONDARY != 0);
        if is_secondary && found.wanted.is_none() && found.seen > 0 {
            has_secondary = true;
        } else {
            found.offer(|room| fields.picture(room))?;
        }
    }
    // Pages after a broken link are lost, and must not go unnoticed.
    if let Some(damage) = tiff.damage().filter(|_| found.wanted.is_none() || found.pictures.is_empty()) {
        return Err(imgpack_tiff::Error::Damaged(damage.clone()).into());
    }
    if let Some(first) = found.pictures.first_mut().filter(|_| has_secondary) {
        first.metadata.others.push(("overviews and masks".into(), None));
    }
    // Some microscope formats keep all planes but the first where no directory points.
    let unreferenced =
        tiff.usage()?.into_iter().find(|(content, _)| *content == Content::Unreferenced).map_or(0, |(_, bytes)| bytes);
    if let Some(first) =
        found.pictures.first_mut().filter(|first| unreferenced >= (first.samples.len() as u64).max(MAX_PADDING))
    {
        first
            .metadata
            .others
            .push((format!("{unreferenced} bytes that no page refers to, which may be more images"), None));
    }
    Ok(())
}

struct Fields<'a> {
    tiff: &'a Tiff<'a>,
    page: &'a Page,
}

impl Fields<'_> {
    fn value(&self, tag: u16) -> Result<Option<Value>, Error> {
        Ok(self.tiff.tag(self.page, tag)?)
    }

    fn number(&self, tag: u16) -> Result<Option<u64>, Error> {
        Ok(self.value(tag)?.and_then(|value| value.integers().next()))
    }

    fn picture(&self, room: u64) -> Result<Picture, Error> {
        let raster = self.page.raster()?;
        let (size, samples) = ((raster.width as usize, raster.height as usize), self.tiff.samples(self.page, room)?);
        let mut picture =
            Picture::new(size, raster.samples_per_pixel.into(), raster.bits_per_sample.into(), Model::Direct, samples);
        (picture.format, picture.metadata) = (raster.sample_format, self.metadata()?);
        picture.model = self.model(&picture)?;
        Ok(picture)
    }

    fn model(&self, picture: &Picture) -> Result<Model, Error> {
        let Picture { channels, bits, format, .. } = *picture;
        let photometric = self.number(tag::PHOTOMETRIC_INTERPRETATION)?.unwrap_or(if channels < 3 { 1 } else { 2 });
        let colours = if photometric == 2 { 3 } else { 1 };
        // Alpha that is all or nothing reads the same whether or not it is premultiplied.
        let is_binary = || picture.all_colours().all(|colour| colour[3] == OPAQUE || colour == [0; 4]);
        Ok(Model::TiffOnly(match (photometric, self.number(tag::EXTRA_SAMPLES)?) {
            _ if format == SampleFormat::Float => "floating-point samples",
            _ if format != SampleFormat::Unsigned => "signed samples",
            (3, _) if channels == 1 && bits <= 16 => return self.palette(bits).map(Model::Palette),
            (5, _) => "CMYK samples",
            (6, _) => "YCbCr samples",
            (8..=10, _) => "Lab samples",
            (3.., _) => "samples in this colour space",
            _ if !matches!(bits, 1 | 2 | 4 | 8 | 16) => "samples of other than 1, 2, 4, 8 or 16 bits",
            _ if !(colours..=colours + 1).contains(&channels) => "extra channels",
            (_, Some(0)) if channels > colours => "extra channels",
            (_, Some(1)) if channels > colours && (photometric == 0 || !is_binary()) => "premultiplied alpha",
            (0, _) => return Ok(Model::Inverted),
            _ => return Ok(Model::Direct),
        }))
    }

    fn palette(&self, bits: usize) -> Result<Vec<Colour>, Error> {
        let count = 1 << bits;
        let values: Vec<u16> =
            self.value(tag::COLOR_MAP)?.iter().flat_map(Value::integers).map(|value| value as u16).collect();
        if values.len() < 3 * count {
            return Err(Error::Decode(format!("{}: its colour map is missing or too short", self.page.place())));
        }
        // Writers store 8-bit colours unscaled, or in the high byte, as well as in full.
        let scale: fn(u16) -> u16 = match values.iter().fold(0, |all, value| all | value) {
            ..256 => |value| value * 257,
            all if all % 256 == 0 => |value| value / 256 * 257,
            _ => |value| value,
        };
        let colour = |index: usize| {
            [scale(values[index]), scale(values[count + index]), scale(values[2 * count + index]), OPAQUE]
        };
        Ok((0..count).map(colour).collect())
    }

    fn metadata(&self) -> Result<Metadata, Error> {
        let density =
            |tag| self.value(tag).map(|value| value?.as_rational().filter(|&(above, below)| above > 0 && below > 0));
        let unit = match self.number(tag::RESOLUTION_UNIT)? {
            Some(1) => None,
            Some(3) => Some(Unit::Centimetre),
            _ => Some(Unit::Inch),
        };
        let mut metadata = Metadata {
            icc_profile: self.value(tag::ICC_PROFILE)?.map(|value| value.as_bytes().to_vec()),
            resolution: density(tag::X_RESOLUTION)?
                .zip(density(tag::Y_RESOLUTION)?)
                .map(|(x, y)| Resolution { density: [x, y], unit }),
            orientation: self
                .number(tag::ORIENTATION)?
                .filter(|value| (2..=8).contains(value))
                .map(|value| value as u16),
            ..Metadata::default()
        };
        for number in MEANING {
            let value = self.value(number)?;
            if value.is_some() || number != tag::PHOTOMETRIC_INTERPRETATION {
                metadata.tags.push((number, value));
            }
        }
        for number in self.tiff.tags(self.page) {
            let Some((name, home)) = kind_of(number) else { continue };
            let value = home.map(|_| self.value(number)).transpose()?.flatten();
            // Such a description is about the whole of its file, and would be wrong in another.
            let describes_stack = |value: &Value| {
                [&b"ImageJ="[..], b"<", b"{", b"Aperio ", b"state."]
                    .iter()
                    .any(|start| value.as_bytes().starts_with(start))
            };
            if number == tag::IMAGE_DESCRIPTION && value.as_ref().is_some_and(describes_stack) {
                metadata.others.push(("the description of the stack".into(), None));
            } else {
                metadata.others.push((name.into(), home));
                metadata.tags.extend(value.map(|value| (number, Some(value))));
            }
        }
        Ok(metadata)
    }
}
