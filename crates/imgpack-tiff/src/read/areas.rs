//! Reading any rectangle of a page, from only the strips or tiles that it touches.

use std::collections::BTreeMap;

use imgpack_core::Area;
use rayon::prelude::*;

use super::rows::Disputes;
use super::{Page, Raster, RowReader, Tiff};
use crate::{ByteOrder, Defect, Error, Obstacle, Result, SampleFormat};

/// Samples that are decoded at a time from one column of chunks, unless they go straight to the caller.
const STEP_BYTES: u64 = 4 << 20;

/// The samples of a pixel that are wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Plane {
    /// All of them, side by side, however they are stored.
    #[default]
    All,
    /// Those of the stored plane with this number.
    One(usize),
}

/// Yields rectangles, in the file's byte order and with each row padded to whole bytes with zeros.
/// Sparse chunks hold GDAL's no-data value. The page must not be subsampled.
pub(crate) struct AreaReader<'a> {
    tiff: &'a Tiff<'a>,
    page: &'a Page,
    raster: &'a Raster,
    disputes: Disputes,
    /// The readers that stopped inside a chunk, by plane and column of chunks. Reading the area below resumes them.
    open: BTreeMap<(usize, usize), RowReader<'a>>,
    /// A row of a sparse chunk. Empty if the page has none.
    sparse_row: Vec<u8>,
    /// The first damage that has been read past.
    pub(super) salvaged: Option<Defect>,
}

/// One column of chunks, as far as an area touches it.
struct Column<'a> {
    number: usize,
    reader: RowReader<'a>,
    /// Whole rows of the chunks.
    rows: Vec<u8>,
}

impl<'a> AreaReader<'a> {
    pub(crate) fn new(tiff: &'a Tiff, page: &'a Page) -> Result<Self> {
        let raster = page.raster()?;
        let mut sparse_row = Vec::new();
        if page.chunks.iter().any(|chunk| chunk.is_sparse()) {
            let obstacle =
                Obstacle::Layout("a no-data value in sparse strips or tiles is not supported at its bit depth");
            let row = row_of(tiff.sparse_value(page)?, raster);
            sparse_row = row.ok_or(Error::Undecodable { place: page.place, obstacle })?;
        }
        Ok(Self { tiff, page, raster, disputes: Disputes::Stop, open: BTreeMap::new(), sparse_row, salvaged: None })
    }

    pub(super) fn with(self, disputes: Disputes) -> Self {
        Self { disputes, ..self }
    }

    /// Replaces the content of `output` with `area` of `plane`. It must be a part of the page that is not empty.
    pub(crate) fn read(&mut self, plane: Plane, area: Area, output: &mut Vec<u8>) -> Result<()> {
        match plane {
            Plane::One(number) => self.read_plane(number, area, output),
            Plane::All if self.raster.planes == 1 => self.read_plane(0, area, output),
            Plane::All => self.interleave_planes(area, output),
        }
    }

    fn interleave_planes(&mut self, area: Area, output: &mut Vec<u8>) -> Result<()> {
        let bits = usize::from(self.raster.bits_per_sample);
        let planes = usize::from(self.raster.planes);
        let row_bytes = (area.width * planes * bits).div_ceil(8);
        output.clear();
        output.resize(row_bytes * area.height, 0);
        let mut rows = Vec::new();
        for plane in 0..planes {
            self.read_plane(plane, area, &mut rows)?;
            let sources = rows.par_chunks_exact(self.raster.bytes_of_pixels(area.width));
            sources.zip(output.par_chunks_exact_mut(row_bytes)).for_each(|(from, to)| {
                if bits == 8 {
                    to[plane..].iter_mut().step_by(planes).zip(from).for_each(|(to, from)| *to = *from);
                } else {
                    (0..area.width).for_each(|x| copy_bits(from, x * bits, to, (x * planes + plane) * bits, bits));
                }
            });
        }
        Ok(())
    }

    fn read_plane(&mut self, plane: usize, area: Area, output: &mut Vec<u8>) -> Result<()> {
        let raster = self.raster;
        let chunk_width = raster.chunk_width() as usize;
        let mut columns = Vec::new();
        for number in area.left / chunk_width..area.columns().end.div_ceil(chunk_width) {
            let fresh = || Ok::<_, Error>(RowReader::new(self.tiff, self.page, 0)?.with(self.disputes));
            let reader = self.open.remove(&(plane, number)).map_or_else(fresh, Ok)?;
            columns.push(Column { number, reader, rows: Vec::new() });
        }
        let row_bytes = raster.bytes_of_pixels(area.width);
        if raster.tile.is_none() && area.width == chunk_width {
            self.read_rows(&mut columns[0].reader, plane, 0, area, output)?;
            clear_padding(output, row_bytes, area.width * raster.pixel_bits());
        } else {
            output.clear();
            output.resize(row_bytes * area.height, 0);
            let mut rest = area;
            while !rest.is_empty() {
                let band = Area { height: self.rows_at_once(rest), ..rest };
                let target = &mut output[(band.top - area.top) * row_bytes..][..band.height * row_bytes];
                self.read_band(&mut columns, plane, band, target)?;
                rest = Area::spanning(rest.columns(), band.rows().end..rest.rows().end);
            }
        }
        for Column { number, mut reader, .. } in columns {
            self.salvaged = self.salvaged.take().or(reader.salvaged.take());
            if reader.is_inside_chunk() {
                self.open.insert((plane, number), reader);
            }
        }
        if area.rows().end == raster.height as usize { self.finish_chunks() } else { Ok(()) }
    }

    /// Decodes the rest of the open chunks, so that damage in them shows. Reading the page's last row does that too.
    pub(super) fn finish_chunks(&mut self) -> Result<()> {
        let mut open: Vec<RowReader> = std::mem::take(&mut self.open).into_values().collect();
        open.par_iter_mut().map(RowReader::finish_chunk).find_first(Result::is_err).unwrap_or(Ok(()))
    }

    /// How many of the first rows of `area` follow each other in the file's sequence, up to about [`STEP_BYTES`].
    fn rows_at_once(&self, area: Area) -> usize {
        let section_rows = self.raster.cut.section_rows as usize;
        let step = STEP_BYTES.div_ceil(self.raster.row_bytes as u64) as usize;
        area.height.min(section_rows - area.top % section_rows).min(step)
    }

    fn read_band(&self, columns: &mut [Column<'a>], plane: usize, band: Area, output: &mut [u8]) -> Result<()> {
        let raster = self.raster;
        let bits = raster.pixel_bits();
        let chunk_width = raster.chunk_width() as usize;
        // A few columns at a time, so that a wide band is not held twice.
        let at_once = (STEP_BYTES as usize / (band.height * raster.row_bytes)).max(2 * rayon::current_num_threads());
        for some in columns.chunks_mut(at_once) {
            let results = some
                .par_iter_mut()
                .map(|column| self.read_rows(&mut column.reader, plane, column.number, band, &mut column.rows));
            results.find_first(Result::is_err).transpose()?;
            for column in some {
                let chunk = Area { left: column.number * chunk_width, width: chunk_width, ..band };
                let part = chunk.intersection(band);
                let rows = std::mem::take(&mut column.rows);
                let targets = output.chunks_exact_mut(raster.bytes_of_pixels(band.width));
                for (from, to) in rows.chunks_exact(raster.row_bytes).zip(targets) {
                    let to_bit = (part.left - band.left) * bits;
                    copy_bits(from, (part.left - chunk.left) * bits, to, to_bit, part.width * bits);
                }
            }
        }
        Ok(())
    }

    /// The rows that `band` takes of one column of chunks.
    fn read_rows(
        &self,
        reader: &mut RowReader,
        plane: usize,
        column: usize,
        band: Area,
        rows: &mut Vec<u8>,
    ) -> Result<()> {
        let first = self.raster.row_at(plane, column, band.top);
        reader.skip_to(first)?;
        reader.read(band.height as u64, rows)?;
        if !self.sparse_row.is_empty() {
            for (row, bytes) in (first..).zip(rows.chunks_exact_mut(self.raster.row_bytes)) {
                if self.page.is_sparse(self.raster.cut.chunk_at(row)) {
                    bytes.copy_from_slice(&self.sparse_row);
                }
            }
        }
        Ok(())
    }
}

/// Zeroes what follows the first `bits` of each row.
fn clear_padding(rows: &mut [u8], row_bytes: usize, bits: usize) {
    if !bits.is_multiple_of(8) {
        rows.chunks_exact_mut(row_bytes).for_each(|row| row[row_bytes - 1] &= !(0xFF >> (bits % 8)));
    }
}

/// A row of a chunk in which every sample is `value`, in the file's byte order.
fn row_of(value: f64, raster: &Raster) -> Option<Vec<u8>> {
    let bits = u32::from(raster.bits_per_sample);
    let number = match (raster.sample_format, bits) {
        _ if value == 0.0 => return Some(vec![0; raster.row_bytes]),
        (SampleFormat::Float, 32) => (value as f32).to_bits().into(),
        (SampleFormat::Float, 64) => value.to_bits(),
        (SampleFormat::Unsigned, 8 | 16 | 32 | 64) => (value.round() as u64).min(u64::MAX >> (64 - bits)),
        (SampleFormat::Signed, 8 | 16 | 32 | 64) => {
            (value.round() as i64).clamp(i64::MIN >> (64 - bits), i64::MAX >> (64 - bits)) as u64
        }
        (SampleFormat::Unsigned, ..32) if bits != 24 => return Some(packed_row_of(value, bits, raster.row_bytes)),
        _ => return None,
    };
    let mut sample = number.to_le_bytes()[..bits as usize / 8].to_vec();
    if raster.order == ByteOrder::Big {
        sample.reverse();
    }
    Some(sample.repeat(raster.row_bytes / sample.len()))
}

/// Like [`row_of`], for unsigned samples that are not whole bytes.
fn packed_row_of(value: f64, bits: u32, row_bytes: usize) -> Vec<u8> {
    let sample = (value.round() as u32).min(u32::MAX >> (32 - bits)).to_be_bytes();
    let bits = bits as usize;
    let mut row = vec![0; row_bytes];
    (0..8 * row_bytes / bits).for_each(|at| copy_bits(&sample, 32 - bits, &mut row, at * bits, bits));
    row
}

/// Copies `len` bits. The target bits must be zero.
#[inline(always)]
fn copy_bits(from: &[u8], from_bit: usize, to: &mut [u8], to_bit: usize, len: usize) {
    let whole = if (from_bit | to_bit).is_multiple_of(8) { len / 8 } else { 0 };
    to[to_bit / 8..][..whole].copy_from_slice(&from[from_bit / 8..][..whole]);
    for bit in 8 * whole..len {
        let source = from_bit + bit;
        let target = to_bit + bit;
        to[target / 8] |= (from[source / 8] >> (7 - source % 8) & 1) << (7 - target % 8);
    }
}
