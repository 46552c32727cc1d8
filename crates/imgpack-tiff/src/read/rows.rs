//! Reading a page's rows in order, whatever its chunks: small ones in parallel, large ones in pieces.

use rayon::prelude::*;

use super::chunk::ChunkReader;
use super::{Page, Raster, Tiff};
use crate::predictor::{self, Direction};
use crate::{Defect, Error, Result};

/// Bytes below which handing chunks to another thread costs more than it saves.
pub(super) const MIN_TASK_BYTES: usize = 64 << 10;

/// Yields samples in the file's byte order, with the predictor undone. Sparse chunks are zeros.
pub(crate) struct RowReader<'a> {
    tiff: &'a Tiff<'a>,
    page: &'a Page,
    raster: &'a Raster,
    row: u64,
    /// The chunk that `row` is in the middle of.
    open: Option<ChunkReader<'a>>,
    disputes: Disputes,
    /// The first damage that has been read past.
    pub(super) salvaged: Option<Defect>,
}

/// What to do about data that readers decode differently.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Disputes {
    /// Treat the data as damage, so that a rewrite carries the page through unchanged.
    Stop,
    /// Decode it as libtiff does, which also reads past damaged lines of Group 3.
    Salvage,
}

/// The rows of one read that come from one chunk.
struct Part<'a, 'b> {
    chunk: usize,
    skip: u64,
    ends_chunk: bool,
    reader: Option<ChunkReader<'a>>,
    output: &'b mut [u8],
    salvaged: Option<Defect>,
}

impl<'a> RowReader<'a> {
    pub(crate) fn new(tiff: &'a Tiff, page: &'a Page, row: u64) -> Result<Self> {
        Ok(Self { tiff, page, raster: page.raster()?, row, open: None, disputes: Disputes::Stop, salvaged: None })
    }

    pub(super) fn with(self, disputes: Disputes) -> Self {
        Self { disputes, ..self }
    }

    pub(super) fn is_inside_chunk(&self) -> bool {
        self.open.is_some()
    }

    /// Decodes the rest of the chunk that it is in, since only the end shows whether a checksum is right.
    pub(super) fn finish_chunk(&mut self) -> Result<()> {
        if self.is_inside_chunk() {
            let end = self.raster.cut.rows_of(self.raster.cut.chunk_at(self.row)).end;
            self.open.take().map_or(Ok(()), |mut open| open.skip(self.raster.bytes_of(&(self.row..end))))?;
            self.row = end;
        }
        Ok(())
    }

    /// Moves to `row`. A step back decodes its chunk again.
    pub(crate) fn skip_to(&mut self, row: u64) -> Result<()> {
        let cut = self.raster.cut;
        match &mut self.open {
            Some(open) if row >= self.row && cut.chunk_at(row) == cut.chunk_at(self.row) => {
                open.skip(self.raster.bytes_of(&(self.row..row)))?
            }
            _ => self.open = None,
        }
        self.row = row;
        Ok(())
    }

    /// Replaces the content of `output` with the next `count` rows, which the page must have.
    pub(crate) fn read(&mut self, count: u64, output: &mut Vec<u8>) -> Result<()> {
        let len = self.raster.bytes_of(&(self.row..self.row + count)) as usize;
        if output.is_empty() {
            *output = vec![0; len]; // Fresh memory from the system needs no second zeroing.
        }
        output.resize(len, 0);
        self.read_into(output)
    }

    /// Fills `output` with the next rows, which the page must have.
    pub(super) fn read_into(&mut self, output: &mut [u8]) -> Result<()> {
        let Self { tiff, page, raster, disputes, .. } = *self;
        let len = output.len();
        let end = self.row + (len / raster.row_bytes) as u64;
        let mut parts = Vec::new();
        let mut rest = output;
        while self.row < end {
            let chunk = raster.cut.chunk_at(self.row);
            let rows = raster.cut.rows_of(chunk);
            let wanted = self.row..rows.end.min(end);
            let output;
            (output, rest) = rest.split_at_mut(raster.bytes_of(&wanted) as usize);
            let skip = raster.bytes_of(&(rows.start..self.row));
            parts.push(Part {
                chunk,
                skip,
                ends_chunk: rows.end <= end,
                reader: self.open.take(),
                output,
                salvaged: None,
            });
            self.row = wanted.end;
        }

        let per_task = (MIN_TASK_BYTES * parts.len()).div_ceil(len.max(1)).max(1);
        let results = parts.par_iter_mut().with_min_len(per_task).map(|part| {
            let mut reader = match part.reader.take() {
                Some(reader) => reader,
                None => ChunkReader::open(tiff, page, raster, part.chunk, part.skip)?,
            };
            if disputes == Disputes::Salvage {
                reader.salvage();
            }
            reader.read(part.output)?;
            part.salvaged = reader.salvaged();
            if let Some(dispute) = reader.dispute().filter(|_| disputes == Disputes::Stop) {
                return Err(dispute);
            }
            predictor::run(raster.predictor, Direction::Undo, raster.row_shape(), part.output);
            part.reader = (!part.ends_chunk).then_some(reader);
            Ok(())
        });
        // The first error in file order, whatever the thread count.
        results.find_first(Result::<(), Error>::is_err).transpose()?;
        self.salvaged = self.salvaged.take().or_else(|| parts.iter().find_map(|part| part.salvaged.clone()));
        self.open = parts.pop().and_then(|part| part.reader);
        Ok(())
    }
}
