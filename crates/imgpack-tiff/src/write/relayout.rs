//! The rows of a page's new chunks, which may be tiles where it had strips, or strips where it had tiles.

use imgpack_core::Area;

use crate::plan::Recode;
use crate::read::{AreaReader, Plane, RowReader};
use crate::{Page, Raster, Result, Tiff};

/// The bytes of samples held at a time from a tiled source. From one in strips, a whole row of new tiles is held.
const WINDOW_BYTES: usize = 8 << 20;

/// Yields the rows of the new chunks, in chunk order.
pub(super) enum NewRows<'a> {
    SameLayout(RowReader<'a>),
    Relaid(Relayout<'a>),
}

impl<'a> NewRows<'a> {
    /// A reader that starts at `row` of the new sequence.
    pub(super) fn new(tiff: &'a Tiff, page: &'a Page, recode: Recode, row: u64) -> Result<Self> {
        let Some(target) = recode.layout else { return Ok(Self::SameLayout(RowReader::new(tiff, page, row)?)) };
        let reader = AreaReader::new(tiff, page)?;
        let is_source_tiled = page.raster()?.tile.is_some();
        Ok(Self::Relaid(Relayout { reader, target, is_source_tiled, row, held: Window::default() }))
    }

    /// Replaces the content of `output` with the next `count` rows.
    pub(super) fn read(&mut self, count: u64, output: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::SameLayout(reader) => reader.read(count, output),
            Self::Relaid(relayout) => relayout.read(count, output),
        }
    }
}

pub(super) struct Relayout<'a> {
    reader: AreaReader<'a>,
    target: Raster,
    is_source_tiled: bool,
    row: u64,
    held: Window,
}

/// A part of the image that has been read.
#[derive(Default)]
struct Window {
    plane: Plane,
    area: Area,
    samples: Vec<u8>,
}

impl Relayout<'_> {
    fn read(&mut self, count: u64, output: &mut Vec<u8>) -> Result<()> {
        let target = self.target;
        let end = self.row + count;
        output.clear();
        while self.row < end {
            let (plane, left, top) = target.origin_of(self.row);
            let rows = (end - self.row).min(target.cut.section_rows - self.row % target.cut.section_rows) as usize;
            let chunk =
                Area { left: left as usize, top: top as usize, width: target.chunk_width() as usize, height: rows };
            let start = output.len();
            // What a tile has beyond the image stays zero.
            output.resize(start + rows * target.row_bytes, 0);
            let plane = if target.planes == 1 { Plane::All } else { Plane::One(plane as usize) };
            self.copy(plane, chunk.intersection(target.whole()), &mut output[start..])?;
            self.row += rows as u64;
        }
        Ok(())
    }

    /// Copies `part` of the image to the rows of a chunk.
    fn copy(&mut self, plane: Plane, part: Area, rows: &mut [u8]) -> Result<()> {
        if part.is_empty() {
            return Ok(());
        }
        if self.held.plane != plane || !self.held.area.contains(part) {
            self.held.plane = plane;
            self.held.area = self.window_from(part);
            self.reader.read(plane, self.held.area, &mut self.held.samples)?;
        }
        let Window { area, samples, .. } = &self.held;
        // Tiles are multiples of 16 pixels wide, so they start at whole bytes.
        let start = self.target.bytes_of_pixels(part.left - area.left);
        let len = self.target.bytes_of_pixels(part.width);
        let held_rows = samples.chunks_exact(self.target.bytes_of_pixels(area.width)).skip(part.top - area.top);
        for (from, to) in held_rows.zip(rows.chunks_exact_mut(self.target.row_bytes)).take(part.height) {
            to[..len].copy_from_slice(&from[start..][..len]);
        }
        Ok(())
    }

    /// `part`, and as much to the right of it as is best read with it.
    fn window_from(&self, part: Area) -> Area {
        let whole = self.target.whole();
        let Some((tile_width, tile_height)) = self.target.tile else { return part };
        let (tile_width, tile_height) = (tile_width as usize, tile_height as usize);
        let tiles = (WINDOW_BYTES / (tile_height * self.target.row_bytes)).max(1);
        let width = if self.is_source_tiled { tiles * tile_width } else { whole.width };
        Area { width, height: tile_height - part.top % tile_height, ..part }.intersection(whole)
    }
}
