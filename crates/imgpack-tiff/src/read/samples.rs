//! A page, or a part of one, in memory, in one plain layout.

use std::ops::Range;

use imgpack_core::Area;

use super::rows::Disputes;
use super::{AreaReader, Page, Plane, Raster, RowReader, Tiff};
use crate::cost::{Cost, TOO_MUCH_WORK};
use crate::extent::Extent;
use crate::metadata::gdal;
use crate::{Damage, Error, Obstacle, Result, SampleFormat, tag};

/// Samples decoded at a time.
const STEP_BYTES: u64 = 16 << 20;

const SUBSAMPLED: &str = "its YCbCr samples are subsampled";

/// The values of SampleFormat for pairs of integers and of floats.
const COMPLEX: [u64; 2] = [5, 6];

/// Reads a page from the top down.
pub struct Rows<'a> {
    raster: &'a Raster,
    reader: AreaReader<'a>,
}

impl Rows<'_> {
    /// These rows, as [`Tiff::samples`] lays them out. They must not be empty.
    ///
    /// # Errors
    /// If they are damaged, or the source fails.
    pub fn read(&mut self, rows: Range<usize>) -> Result<Vec<u8>> {
        let mut samples = Vec::new();
        self.reader.read(Plane::All, Area::spanning(self.raster.whole().columns(), rows), &mut samples)?;
        self.raster.swap_if_big_endian(&mut samples);
        Ok(samples)
    }
}

/// The result of [`Tiff::samples`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Salvaged {
    /// The samples, as [`Tiff::samples`] lays them out.
    pub samples: Vec<u8>,
    /// The first damage that was read past.
    pub damage: Option<Damage>,
}

impl Tiff<'_> {
    /// The size that one of this file's pages states, whether or not it can be decoded.
    pub fn size_of(&self, page: &Page) -> Result<Area> {
        let side = |tag| {
            let pixels = self.integer(&self.directories[page.directory], tag)?.unwrap_or(0);
            Ok::<_, Error>(usize::try_from(pixels).unwrap_or(usize::MAX))
        };
        Ok(Area::sized(side(tag::IMAGE_WIDTH)?, side(tag::IMAGE_LENGTH)?))
    }

    /// The size of tile that one of this file's pages states, whether or not it can be decoded.
    pub fn tile_of(&self, page: &Page) -> Result<Option<(u32, u32)>> {
        let side = |tag| Ok::<_, Error>(self.integer(&self.directories[page.directory], tag)?.map(|side| side as u32));
        Ok(side(tag::TILE_WIDTH)?.zip(side(tag::TILE_LENGTH)?))
    }

    /// The value that GDAL reads in the sparse strips and tiles of one of this file's pages.
    ///
    /// # Errors
    /// If the source fails.
    pub fn sparse_value(&self, page: &Page) -> Result<f64> {
        let text = self.tag(page, tag::GDAL_NO_DATA)?;
        Ok(text.and_then(|text| gdal::number(text.as_bytes())).unwrap_or(0.0))
    }

    /// A reader that goes down one of this file's pages, in the memory of the rows that it is asked for.
    ///
    /// # Errors
    /// If the page cannot be decoded, is subsampled, or would take too long.
    pub fn rows<'a>(&'a self, page: &'a Page) -> Result<Rows<'a>> {
        let raster = page.raster()?;
        let refuse = |what| Err(Error::Undecodable { place: page.place, obstacle: Obstacle::Layout(what) });
        let mut cost = Cost::default();
        cost.add_relaid(raster);
        if raster.is_subsampled() {
            return refuse(SUBSAMPLED);
        } else if cost.is_too_much_for(self) {
            return refuse(TOO_MUCH_WORK);
        }
        Ok(Rows { raster, reader: AreaReader::new(self, page)? })
    }

    /// The samples in `area` of one of this file's pages: row by row, a pixel's samples side by side, each row
    /// padded to whole bytes. Samples of whole bytes are little-endian; others are packed from the
    /// most significant bit. Sparse strips and tiles hold GDAL's no-data value, or else 0. Each pixel of subsampled
    /// 8-bit YCbCr gets the chroma of its block.
    ///
    /// Only the strips or tiles that the area touches are decoded. It reads on after a damaged line of Group 3, as
    /// libtiff does.
    ///
    /// # Errors
    /// If the page has any other damage, cannot be decoded, has no such layout, or takes more than `limit` bytes.
    pub fn samples(&self, page: &Page, area: Area, limit: u64) -> Result<Salvaged> {
        let raster = page.raster()?;
        let refuse = |what| Err(Error::Undecodable { place: page.place, obstacle: Obstacle::Layout(what) });
        let pixel_bits = u64::from(raster.samples_per_pixel) * u64::from(raster.bits_per_sample);
        let len = (area.width as u64 * pixel_bits).div_ceil(8).saturating_mul(area.height as u64);
        let decoded = if area == raster.whole() { raster.sample_bytes() } else { 0 };
        let format = self.integer(&self.directories[page.directory], tag::SAMPLE_FORMAT)?;
        let is_complex = format.is_some_and(|format| COMPLEX.contains(&format));
        if raster.is_subsampled() && raster.bits_per_sample != 8 {
            return refuse(SUBSAMPLED);
        } else if raster.sample_format == SampleFormat::Other && !is_complex {
            return refuse("its samples are undefined");
        } else if decoded.max(len) > limit {
            return refuse("it is too large to hold in memory");
        } else if Cost::of([page], |_| true).is_too_much_for(self) {
            return refuse(TOO_MUCH_WORK);
        } else if area.is_empty() || !raster.whole().contains(area) {
            return Err(Error::InvalidRequest(format!("{} has no such part", page.place)));
        }
        let mut samples = Vec::new();
        if raster.is_subsampled() {
            samples.resize(len as usize, 0);
            self.read_blocks(page, area, &mut samples)?;
            return Ok(Salvaged { samples, damage: None });
        }
        let mut reader = AreaReader::new(self, page)?.with(Disputes::Salvage);
        reader.read(Plane::All, area, &mut samples)?;
        reader.finish_chunks()?;
        raster.swap_if_big_endian(&mut samples);
        Ok(Salvaged { samples, damage: reader.salvaged.map(|defect| Damage { place: page.place, defect }) })
    }

    /// Fills `samples` with `area` of a page of subsampled 8-bit YCbCr.
    fn read_blocks(&self, page: &Page, area: Area, samples: &mut [u8]) -> Result<()> {
        let raster = page.raster()?;
        let sparse_row = vec![self.sparse_value(page)?.round() as u8; raster.row_bytes];
        let mut reader = RowReader::new(self, page, 0)?;
        let mut rows = Vec::new();
        let total = raster.cut.total_rows();
        let step = STEP_BYTES.div_ceil(raster.row_bytes as u64);
        for first in (0..total).step_by(step as usize) {
            reader.read(step.min(total - first), &mut rows)?;
            for (row, bytes) in (first..).zip(rows.chunks_exact(raster.row_bytes)) {
                let (_, x, y) = raster.origin_of(row);
                let bytes = if page.is_sparse(raster.cut.chunk_at(row)) { &sparse_row } else { bytes };
                place_blocks(raster, bytes, x as usize, y as usize, area, samples);
            }
        }
        Ok(())
    }

    /// The stored bytes of a strip or tile of one of this file's pages, in normal bit order if the
    /// page can be decoded. What lies past the end of the file is left out.
    ///
    /// # Errors
    /// If the page has no such chunk, or the source fails.
    pub fn chunk(&self, page: &Page, index: usize) -> Result<Vec<u8>> {
        let count = page.chunks.len();
        let missing = || Error::InvalidRequest(format!("{} has {count} strips or tiles, numbered from 0", page.place));
        let extent: Extent = *page.chunks.get(index).ok_or_else(missing)?;
        let mut bytes = self.read(extent)?;
        if page.raster.as_ref().is_ok_and(|raster| raster.fill_order == crate::coding::FillOrder::Reversed) {
            bytes.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(bytes)
    }
}

/// Copies a row of YCbCr blocks, which starts at column `left` and row `top`, into the `samples` of `area`.
/// A block has its lumas and then its chroma.
fn place_blocks(raster: &Raster, from: &[u8], left: usize, top: usize, area: Area, samples: &mut [u8]) {
    let (across, down) = (usize::from(raster.subsampling.0), usize::from(raster.subsampling.1));
    for (number, block) in from.chunks_exact(across * down + 2).enumerate() {
        let (lumas, chroma) = block.split_at(across * down);
        for (at, &luma) in lumas.iter().enumerate() {
            let (x, y) = (left + number * across + at % across, top + at / across);
            if area.columns().contains(&x) && area.rows().contains(&y) {
                let pixel = (y - area.top) * area.width + x - area.left;
                samples[3 * pixel..][..3].copy_from_slice(&[luma, chroma[0], chroma[1]]);
            }
        }
    }
}
