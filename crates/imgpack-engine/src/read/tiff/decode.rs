//! The samples of a TIFF's pictures and masks: whole, in part, or a band of rows at a time.

use std::ops::Range;
use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::{Page, Rows, Salvaged};

use super::foreign::{self, JPEG, WEBP};
use super::{Document, foreign_codec};
use crate::edit::Change;
use crate::picture::{Layout, Meaning, Metadata, Picture, Space, check_size};
use crate::report::error::{contained, damaged};
use crate::{Error, Result};

const READABLE: &str = "uncompressed, PackBits, LZW, Deflate, fax, JPEG, WebP, ZSTD and LZMA";

impl<'a> Document<'a> {
    /// A picture with its mask.
    pub(crate) fn picture(&self, number: usize) -> Result<Picture> {
        let whole = self.size(number)?;
        self.with_mask(number, whole, self.part(number, whole)?)
    }

    pub(super) fn cropped(&self, number: usize, area: Area) -> Result<Picture> {
        let part = self.part(number, area)?;
        let Area { width, height, .. } = self.size(number)?;
        let uncropped = part.like(Picture::of(width, height, part.layout, Vec::new()));
        let metadata = Metadata { is_cropped: true, ..Change::cropping(area).metadata_after(&uncropped) };
        self.with_mask(number, area, Picture { metadata: Arc::new(metadata), ..part })
    }

    fn with_mask(&self, number: usize, area: Area, mut picture: Picture) -> Result<Picture> {
        if let Some(mask) = self.readable_mask_of(number)? {
            Arc::make_mut(&mut picture.metadata).mask = Some(Arc::new(self.part(mask, area)?));
        } else if let Some(file) = self.mask_file_of(number) {
            Arc::make_mut(&mut picture.metadata).mask = Some(Arc::new(file.as_mask(self.size(number)?, area)?));
        }
        Ok(picture)
    }

    /// The number of the picture that is the mask of picture `number`. Fails if the mask's samples are not numbers.
    pub(crate) fn readable_mask_of(&self, number: usize) -> Result<Option<usize>> {
        let Some(mask) = self.mask_of(number) else { return Ok(None) };
        let page = self.page(mask)?;
        if !self.fields(page).blank_form()?.sample_type().is_number() {
            return Err(damaged("TIFF", format!("{} is a mask, and its samples are no numbers", page.place())));
        }
        Ok(Some(mask))
    }

    /// The mask of picture `number`, if it comes from a sidecar file.
    pub(crate) fn mask_beside(&self, number: usize) -> Result<Option<Picture>> {
        let size = self.size(number)?;
        self.mask_file_of(number).map(|file| file.as_mask(size, size)).transpose()
    }

    pub(crate) fn has_mask(&self, number: usize) -> bool {
        self.mask_of(number).is_some() || self.mask_file_of(number).is_some()
    }

    /// The sidecar file that is the mask of picture `number`.
    pub(crate) fn mask_file_of(&self, number: usize) -> Option<&Document<'a>> {
        self.mask_file.as_deref().filter(|_| number == 0)
    }

    /// Fails unless its first picture can be the mask of a picture of this `size`.
    pub(crate) fn check_masks(&self, size: Area) -> Result<()> {
        let own = self.size(0)?;
        if own == size && self.form(0)?.sample_type().is_number() {
            return Ok(());
        }
        let sizes = format!("{}x{} and the picture {}x{}", own.width, own.height, size.width, size.height);
        Err(damaged("mask file (.msk)", format!("it is {sizes}; move it away if it is not this picture's")))
    }

    /// `area` of its first picture, as the mask of a picture of this `size`.
    pub(crate) fn as_mask(&self, size: Area, area: Area) -> Result<Picture> {
        self.check_masks(size)?;
        Ok(self.part(0, area)?.to_mask())
    }

    /// The samples of `area`, with the metadata of the whole picture.
    pub(crate) fn part(&self, number: usize, area: Area) -> Result<Picture> {
        contained(|| self.decode(number, area))
    }

    /// The samples of any page of the file, whatever it is to the others.
    pub(crate) fn samples_of(&self, page: &Page) -> Result<Picture> {
        let fields = self.fields(page);
        let form = fields.blank_form()?;
        let (meaning, whole) = (fields.meaning(&form)?, form.whole());
        contained(|| self.decode_page(page, form.with_meaning(meaning), whole))
    }

    fn decode(&self, number: usize, area: Area) -> Result<Picture> {
        let page = self.page(number)?;
        let form = self.form(number)?;
        if form.meaning().space == Space::Palette && form.meaning().bands[0].lut.is_none() {
            return Err(Error::Decode(format!("{}: its colour map is missing or too short", page.place())));
        }
        let channels = &self.pictures[number].channels;
        if channels.is_empty() {
            return self.decode_page(page, form, area);
        }
        let mut composite = form.like(Picture::blank(area.width, area.height, form.layout)?);
        let layout = Layout { channels: 1, ..form.layout };
        let plane_form = Picture { layout, ..form.clone() }.with_meaning(Meaning::plain(1));
        let pages = std::iter::once(page).chain(channels.iter().map(|&index| &self.tiff.pages()[index]));
        for (band, page) in pages.enumerate() {
            let own = self.fields(page).blank_form()?;
            if own.whole() != form.whole() || own.layout != layout || own.format != form.format {
                return Err(damaged(
                    "stack",
                    format!("{} differs in size or type from its first channel", page.place()),
                ));
            }
            composite.set_band(band, &self.decode_page(page, plane_form.clone(), area)?);
        }
        Ok(composite)
    }

    fn decode_page(&self, page: &Page, mut form: Picture, area: Area) -> Result<Picture> {
        match foreign_codec(page) {
            None => {}
            Some(JPEG | WEBP) => {
                return foreign::read(&self.fields(page), form, area, self.file_len).map_err(|error| at(page, error));
            }
            Some(_) => {
                let place = page.place();
                let codec = page.codec_name();
                return Err(Error::Decode(format!(
                    "{place} is compressed with {codec}, which is not supported; {READABLE} can be read"
                )));
            }
        }
        page.raster()?;
        let bytes = check_size(area.width, area.height, form.layout).map_err(|error| at(page, error))?;
        // Tiles are padded, but not to many times the picture.
        let Salvaged { samples, damage, .. } =
            self.tiff.samples(page, area, (bytes as u64).saturating_mul(4).max(1 << 30))?;
        Arc::make_mut(&mut form.metadata).damage = damage.map(|damage| damage.to_string());
        Ok(Picture { width: area.width, height: area.height, samples, ..form })
    }

    /// A reader that goes down a picture of any size.
    pub(crate) fn bands(&self, number: usize) -> Result<BandReader<'_>> {
        let page = self.page(number)?;
        let whole = self.size(number)?;
        if foreign_codec(page).is_none() {
            return Ok(BandReader { form: self.form(number)?, origin: Origin::Plain(self.tiff.rows(page)?) });
        }
        // Only decoding tells what becomes of its colours.
        let corner = self.part(number, Area::sized(1, 1))?;
        let form = corner.like(Picture::of(whole.width, whole.height, corner.layout, Vec::new()));
        Ok(BandReader { form, origin: Origin::Foreign(self, number) })
    }
}

pub(crate) struct BandReader<'a> {
    /// The picture as it is decoded, without samples.
    pub(crate) form: Picture,
    origin: Origin<'a>,
}

enum Origin<'a> {
    Plain(Rows<'a>),
    Foreign(&'a Document<'a>, usize),
}

impl BandReader<'_> {
    /// The samples of these `rows`, and of some after them if those are decoded anyway.
    pub(crate) fn read(&mut self, rows: Range<usize>) -> Result<Vec<u8>> {
        match self.origin {
            Origin::Plain(ref mut reader) => Ok(reader.read(rows)?),
            Origin::Foreign(document, number) => {
                let end = rows.end.next_multiple_of(document.rows_read_together(number)?).min(self.form.height);
                Ok(document.part(number, Area::spanning(0..self.form.width, rows.start..end))?.samples)
            }
        }
    }
}

fn at(page: &Page, error: Error) -> Error {
    match error {
        Error::Decode(message) => Error::Decode(format!("{}: {message}", page.place())),
        other => other,
    }
}
