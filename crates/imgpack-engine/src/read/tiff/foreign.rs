//! Pages in JPEG or WebP. Each strip or tile is a file of its own. A JPEG may leave its tables to the page.

use std::sync::Arc;

use imgpack_core::{Area, Limits, most_sample_bytes};
use imgpack_tiff::{SampleFormat, tag};
use rayon::prelude::*;

use super::tags::Fields;
use crate::picture::{Layout, Meaning, Picture, Space};
use crate::read::jpeg::{Colours, MAX_PIXELS_PER_BYTE, decode, stated_size, ycbcr_to_rgb};
use crate::read::webp;
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Part, Result};

/// Values of Compression.
pub(super) const JPEG: u64 = 7;
pub(super) const WEBP: u64 = 50001;

const JPEG_TABLES: u16 = 347;

/// YCbCrCoefficients, YCbCrPositioning and ReferenceBlackWhite.
const YCBCR_TAGS: [u16; 3] = [529, 531, 532];

/// Chunks that are decoded at once.
const BATCH: usize = 64;

/// A JPEG may be padded to whole units of up to this many pixels a side.
const LARGEST_UNIT: usize = 32;

/// Decodes `area` of the page, which has this `form`. YCbCr is turned into RGB.
pub(super) fn read(fields: &Fields, mut form: Picture, area: Area, file_len: u64) -> Result<Picture> {
    let grid = Grid::of(fields)?;
    let pixels = grid.whole.pixels() as u64;
    let is_sparse = (0..fields.page.chunk_count()).any(|index| fields.page.is_sparse(index));
    let is_backed = is_sparse || pixels / MAX_PIXELS_PER_BYTE as u64 <= fields.page.stored_bytes().min(file_len);
    if fields.page.chunk_count() < grid.count() || !is_backed {
        return Err(cut_off(fields.page.codec_name()));
    }
    if pixels > most_sample_bytes(file_len) {
        return Err(unsupported("TIFF", "it has more than the limit of a billion pixels and 4,096 for each byte"));
    }
    if form.layout.bits != 8 || form.format != SampleFormat::Unsigned {
        return Err(unsupported("TIFF", format!("its {} samples are not 8-bit", fields.page.codec_name())));
    }
    let mut picture = Picture::blank(area.width, area.height, form.layout)?;
    let is_ycbcr = matches!(form.meaning().space, Space::YCbCr(_)) && grid.channels == 3;
    if is_sparse {
        let grey = fields.tiff.sparse_value(fields.page)?.round() as u8;
        if is_ycbcr {
            picture.samples.as_chunks_mut().0.fill([grey, 128, 128]);
        } else {
            picture.samples.fill(grey);
        }
    }
    let tables = fields.value(JPEG_TABLES)?;
    let tables = tables.as_ref().and_then(|tables| tables.as_bytes().strip_suffix(b"\xFF\xD9"));
    let is_webp = fields.number(tag::COMPRESSION)? == Some(WEBP);
    let decode_chunk = |index: usize| {
        let chunk = fields.tiff.chunk(fields.page, index)?;
        if is_webp {
            return decode_webp(&chunk, &grid);
        }
        let body =
            chunk.strip_prefix(b"\xFF\xD8").ok_or_else(|| damaged("JPEG", format!("strip or tile {index} is none")))?;
        let file = [tables.unwrap_or(b"\xFF\xD8"), body].concat();
        let size = stated_size(&file);
        if size.width >= grid.chunk.width + LARGEST_UNIT || size.height >= grid.chunk.height + LARGEST_UNIT {
            return Err(wrong_size(index));
        }
        decode(&file, Colours::AsStored)
    };
    let is_needed =
        |&index: &usize| !fields.page.is_sparse(index) && !grid.area_of(index).intersection(area).is_empty();
    let stored: Vec<usize> = (0..grid.count()).filter(is_needed).collect();
    for indexes in stored.chunks(BATCH) {
        let parts: Vec<Result<Picture>> = indexes.par_iter().copied().map(decode_chunk).collect();
        for (&index, part) in indexes.iter().zip(parts) {
            grid.place(index, &part?, area, &mut picture)?;
        }
    }
    if is_ycbcr {
        ycbcr_to_rgb(&mut picture.samples);
        let meaning = Meaning { space: Space::Rgb, ..form.meaning().into_owned() };
        form = form.with_meaning(meaning);
        let metadata = Arc::make_mut(&mut form.metadata);
        metadata.tags.retain(|(tag, _)| !YCBCR_TAGS.contains(tag));
        metadata.others.retain(|other| other.part != Part::COLOUR_TAGS);
    }
    Ok(form.like(picture))
}

fn decode_webp(file: &[u8], grid: &Grid) -> Result<Picture> {
    /// "RIFF", a length and "WEBP".
    const HEADER_LEN: usize = 12;
    let limits = Limits { pixels: Some(grid.chunk.pixels() as u64), ..Limits::default() };
    let part = webp::decode(file.get(HEADER_LEN..).unwrap_or_default(), Area::default(), limits)?;
    // An encoder leaves out alpha that is opaque.
    Ok(if grid.channels == 4 { part.direct_part(part.whole(), Layout::RGBA) } else { part })
}

fn wrong_size(index: usize) -> Error {
    damaged("TIFF", format!("strip or tile {index} has another size than the page calls for"))
}

/// How a page is cut into strips or tiles.
struct Grid {
    whole: Area,
    chunk: Area,
    channels: usize,
    planes: usize,
}

impl Grid {
    fn of(fields: &Fields) -> Result<Self> {
        let size = |tag, default: u64| {
            let value = fields.number(tag)?.unwrap_or(default).min(u32::MAX.into());
            if value == 0 { Err(Error::Decode(format!("tag {tag} is missing or invalid"))) } else { Ok(value as usize) }
        };
        let whole = Area::sized(size(tag::IMAGE_WIDTH, 0)?, size(tag::IMAGE_LENGTH, 0)?);
        let strip_rows = size(tag::ROWS_PER_STRIP, u64::MAX)? as u64;
        let chunk = Area::sized(size(tag::TILE_WIDTH, whole.width as u64)?, size(tag::TILE_LENGTH, strip_rows)?);
        let channels = size(tag::SAMPLES_PER_PIXEL, 1)?.min(u16::MAX.into());
        let planes = if size(tag::PLANAR_CONFIGURATION, 1)? == 2 { channels } else { 1 };
        Ok(Self { whole, chunk, channels, planes })
    }

    fn across(&self) -> usize {
        self.whole.width.div_ceil(self.chunk.width)
    }

    fn per_plane(&self) -> usize {
        self.across().saturating_mul(self.whole.height.div_ceil(self.chunk.height))
    }

    fn count(&self) -> usize {
        self.per_plane().saturating_mul(self.planes)
    }

    /// The part of the page that a chunk holds.
    fn area_of(&self, index: usize) -> Area {
        let within = index % self.per_plane();
        let left = within % self.across() * self.chunk.width;
        let top = within / self.across() * self.chunk.height;
        Area { left, top, ..self.chunk }.intersection(self.whole)
    }

    /// Copies a chunk into `picture`, which is `window` of the page.
    fn place(&self, index: usize, part: &Picture, window: Area, picture: &mut Picture) -> Result<()> {
        let plane = index / self.per_plane();
        let area = self.area_of(index);
        if part.width < area.width || part.height < area.height || part.layout.channels * self.planes != self.channels {
            return Err(wrong_size(index));
        }
        let both = area.intersection(window);
        let columns_from = |left: usize| both.left - left..both.columns().end - left;
        for y in both.rows() {
            let from = &part.samples[part.span(y - area.top, columns_from(area.left))];
            let span = picture.span(y - window.top, columns_from(window.left));
            let to = &mut picture.samples[span];
            if self.planes == 1 {
                to.copy_from_slice(from);
            } else {
                to[plane..].iter_mut().step_by(self.planes).zip(from).for_each(|(to, &from)| *to = from);
            }
        }
        Ok(())
    }
}
