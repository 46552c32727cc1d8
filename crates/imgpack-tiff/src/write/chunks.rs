//! Producing chunks in parallel and writing them in order, in bounded memory.
//!
//! While one batch is encoded, the batch before it is written. Batch sizes follow the thread count,
//! and nothing that is written depends on them.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use rayon::prelude::*;

use super::cloud::CloudOrder;
use super::encode::{PieceEncoder, encode_chunk};
use super::job::{Abort, Job};
use super::output::Output;
use super::relayout::NewRows;
use super::runs::{ChunkId, Run, Schedule};
use crate::coding::{FillOrder, SourceCodec};
use crate::extent::Extent;
use crate::plan::{Need, Plan, Recode};
use crate::predictor::{self, Direction};
use crate::{Codec, Damage, Error, Raster, Result};

/// A chunk larger than this is encoded in pieces by one thread. The bytes can depend on it.
const MAX_WHOLE_CHUNK: u64 = 16 << 20;

/// Samples in a batch, per thread: enough strips that threads seldom wait at its end.
const BATCH_BYTES_PER_THREAD: u64 = 8 << 20;

/// What a run costs in memory besides its bytes, which bounds a batch of tiny ones.
const RUN_OVERHEAD: u64 = 1 << 10;

pub(super) struct Written {
    /// The new place of every chunk of every page.
    pub(super) extents: Vec<Vec<Extent>>,
    pub(super) damaged: Vec<Damage>,
}

/// Consecutive chunks of a page, packed.
struct Packed {
    first: ChunkId,
    chunks: Result<Vec<Vec<u8>>>,
}

pub(super) fn write(job: &Job, output: &mut Output) -> Result<Written, Abort> {
    let cloud = CloudOrder::of(job)?;
    let Schedule { runs, aliases } = Schedule::of(job, cloud.as_ref());
    let is_verbatim =
        |run: &&Run| !matches!(job.plans[run.page], Plan::Recode(recode) if recode.coding.codec != Codec::None);
    if !output.has_room_for(runs.iter().filter(is_verbatim).map(|run| run.bytes).sum()) {
        return Err(Abort::TooLarge);
    }
    if runs.iter().any(|run| is_plain_strips(job, run.page)) {
        // ImageJ reads uncompressed strips, and the pages of its stacks, as one range.
        output.skip_to_room_for(runs.iter().map(|run| run.bytes).sum());
    }
    let extents = job.tiff.pages.iter().zip(job.plans).map(|(page, plan)| match plan {
        Plan::Carry => vec![Extent::default(); page.chunks.len()],
        Plan::Recode(recode) => vec![Extent::default(); recode.cut.chunk_count() as usize],
    });
    let total = runs.iter().map(|run| run.bytes).sum::<u64>().max(1) as f64;
    let producer = Producer { job, total, batch_bytes: BATCH_BYTES_PER_THREAD * rayon::current_num_threads() as u64 };
    let written = Written { extents: extents.collect(), damaged: Vec::new() };
    let masks = cloud.map(|order| order.masks).unwrap_or_default();
    let mask_pages = masks.iter().flatten().copied().collect();
    let mut writer = Writer { job, output, written, masks, mask_pages, waiting: BTreeMap::new() };

    let mut rest = runs.as_slice();
    let mut ready = Vec::new();
    while let Some(first) = rest.first() {
        let mut bytes = 0;
        let fits = |run: &&Run| {
            let has_room = bytes < producer.batch_bytes;
            bytes += run.bytes + RUN_OVERHEAD;
            has_room && run.bytes <= MAX_WHOLE_CHUNK
        };
        let batch = &rest[..rest.iter().take_while(fits).count()];
        for chunk in rest[..batch.len().max(1)].iter().filter_map(|run| job.tiff.pages[run.page].chunks.first()) {
            job.tiff.source.prefetch(chunk.offset).map_err(Error::Read)?;
        }
        let previous = std::mem::take(&mut ready);
        let stored;
        (ready, stored) = rayon::join(
            || batch.par_iter().with_max_len(1).map(|run| producer.whole_run(run)).collect(),
            || previous.into_iter().try_for_each(|packed| writer.store(packed)),
        );
        stored?;
        if batch.is_empty() {
            match producer.long_run(first, &mut writer) {
                Err(Abort::Failed(Error::Damaged(damage))) => writer.written.damaged.push(damage),
                other => other?,
            }
        }
        rest = &rest[batch.len().max(1)..];
    }
    ready.into_iter().try_for_each(|packed| writer.store(packed))?;
    // What still waits are the masks of the last tiles, if those tiles are sparse.
    std::mem::take(&mut writer.waiting).into_iter().try_for_each(|(id, bytes)| writer.store_chunk(id, &bytes))?;

    let mut written = writer.written;
    for ((page, chunk), (first_page, first_chunk)) in aliases {
        written.extents[page][chunk] = written.extents[first_page][first_chunk];
    }
    Ok(written)
}

/// Whether a page of the new file is uncompressed, and in strips.
fn is_plain_strips(job: &Job, page: usize) -> bool {
    let Ok(raster) = &job.tiff.pages[page].raster else { return false };
    let codec = match job.plans[page] {
        Plan::Carry => raster.codec,
        Plan::Recode(recode) => recode.coding.codec.as_source(),
    };
    codec == SourceCodec::None && job.plans[page].layout().unwrap_or(*raster).tile.is_none()
}

struct Producer<'a> {
    job: &'a Job<'a>,
    /// Bytes of all runs.
    total: f64,
    batch_bytes: u64,
}

impl Producer<'_> {
    fn advance(&self, bytes: usize) -> Result<()> {
        self.job.monitor.advance(bytes as f64 / self.total);
        Ok(self.job.monitor.check()?)
    }

    fn whole_run(&self, run: &Run) -> Packed {
        let tiff = self.job.tiff;
        let page = &self.job.tiff.pages[run.page];
        let produce = || match self.job.plans[run.page] {
            Plan::Carry => {
                self.advance(run.bytes as usize)?;
                Ok(vec![tiff.read(page.chunks[run.chunks.start])?])
            }
            Plan::Recode(recode) => {
                let rows = rows_of(recode, &run.chunks);
                self.job.monitor.check()?;
                let mut samples = Vec::new();
                NewRows::new(tiff, page, recode, rows.start)?.read(rows.end - rows.start, &mut samples)?;
                self.encode(run.page, recode, run.chunks.clone(), &mut samples)
            }
        };
        Packed { first: (run.page, run.chunks.start), chunks: produce() }
    }

    /// Packs `chunks`, whose rows are `samples`.
    fn encode(
        &self,
        page: usize,
        recode: Recode,
        chunks: Range<usize>,
        mut samples: &mut [u8],
    ) -> Result<Vec<Vec<u8>>> {
        let tiff = self.job.tiff;
        let page = &self.job.tiff.pages[page];
        let raster = &recode.layout.unwrap_or(*page.raster()?);
        let keeps_coding = recode.need != Need::Ordered
            && (recode.cut, recode.coding.predictor) == (raster.cut, raster.predictor)
            && (page.compression, raster.fill_order) == (recode.coding.codec.number(), FillOrder::Normal);
        let mut parts = Vec::new();
        for chunk in chunks {
            let rows;
            (rows, samples) = samples.split_at_mut(raster.bytes_of(&recode.cut.rows_of(chunk)) as usize);
            parts.push((chunk, rows));
        }
        let pack = |(chunk, rows): (usize, &mut [u8])| {
            let packed = encode_chunk(raster, recode.coding, self.job.level, rows, self.job.monitor)?;
            self.advance(rows.len())?;
            if keeps_coding && page.chunks[chunk].len < packed.len() as u64 {
                let old = tiff.read(page.chunks[chunk])?;
                // libtiff cannot mix old-style LZW, which starts with a zero, with ours.
                return Ok(if old.first() == Some(&0) { packed } else { old });
            }
            Ok(packed)
        };
        parts.into_par_iter().with_max_len(1).map(pack).collect()
    }

    /// Writes a run too large to hold, in batches of chunks. Each batch is decoded while the one before is encoded.
    fn long_run(&self, run: &Run, writer: &mut Writer) -> Result<(), Abort> {
        let tiff = self.job.tiff;
        let page = &self.job.tiff.pages[run.page];
        let Plan::Recode(recode) = self.job.plans[run.page] else {
            let mut steps = page.chunks[run.chunks.start].steps();
            return writer.store_pieces((run.page, run.chunks.start), |piece| {
                let Some(step) = steps.next() else { return Ok(false) };
                *piece = tiff.read(step)?;
                self.advance(piece.len())?;
                Ok(true)
            });
        };
        let raster = &recode.layout.unwrap_or(*page.raster()?);
        let mut reader = NewRows::new(tiff, page, recode, rows_of(recode, &run.chunks).start)?;
        let chunk_bytes = raster.bytes_of(&recode.cut.rows_of(0));
        if chunk_bytes > MAX_WHOLE_CHUNK {
            let mut chunks = run.chunks.clone();
            return chunks
                .try_for_each(|chunk| self.huge_chunk((run.page, chunk), raster, recode, &mut reader, writer));
        }

        let per_batch = (self.batch_bytes / (chunk_bytes + RUN_OVERHEAD)).max(1) as usize;
        let batch_at = |start: usize| start..run.chunks.end.min(start + per_batch);
        let mut read = |chunks: &Range<usize>, samples: &mut Vec<u8>| {
            if chunks.is_empty() { Ok(()) } else { reader.read(rows_of(recode, chunks).count() as u64, samples) }
        };
        let mut batch = batch_at(run.chunks.start);
        let mut samples = Vec::new();
        let mut next_samples = Vec::new();
        let mut ready = None;
        read(&batch, &mut samples)?;
        while !batch.is_empty() {
            let next = batch_at(batch.end);
            let (moved, chunks) = rayon::join(
                || {
                    read(&next, &mut next_samples)?;
                    ready.take().map_or(Ok(()), |packed| writer.store(packed))
                },
                || self.encode(run.page, recode, batch.clone(), &mut samples),
            );
            moved?;
            ready = Some(Packed { first: (run.page, batch.start), chunks });
            std::mem::swap(&mut samples, &mut next_samples);
            batch = next;
        }
        ready.map_or(Ok(()), |packed| writer.store(packed))
    }

    fn huge_chunk(
        &self,
        id: ChunkId,
        raster: &Raster,
        recode: Recode,
        reader: &mut NewRows,
        writer: &mut Writer,
    ) -> Result<(), Abort> {
        let mut rows = recode.cut.rows_of(id.1);
        let step = Extent::STEP.div_ceil(raster.row_bytes as u64);
        let mut encoder = Some(PieceEncoder::new(raster, recode.coding, self.job.level));
        let mut samples = Vec::new();
        writer.store_pieces(id, |piece| {
            if rows.is_empty() {
                return Ok(encoder.take().map(|encoder| encoder.finish(piece)).is_some());
            }
            let count = step.min(rows.end - rows.start);
            reader.read(count, &mut samples)?;
            rows.start += count;
            predictor::run(recode.coding.predictor, Direction::Apply, raster.row_shape(), &mut samples);
            encoder.iter_mut().for_each(|encoder| encoder.encode(&samples, piece));
            self.advance(samples.len())?;
            Ok(true)
        })
    }
}

fn rows_of(recode: Recode, chunks: &Range<usize>) -> Range<u64> {
    recode.cut.rows_of(chunks.start).start..recode.cut.rows_of(chunks.end - 1).end
}

struct Writer<'a, 'b> {
    job: &'a Job<'a>,
    output: &'a mut Output<'b>,
    written: Written,
    /// See [`CloudOrder::masks`]. It may be empty.
    masks: Vec<Option<usize>>,
    mask_pages: HashSet<usize>,
    /// Packed tiles of masks, until those of their pictures are written.
    waiting: BTreeMap<ChunkId, Vec<u8>>,
}

impl Writer<'_, '_> {
    /// The bytes before and after each chunk.
    fn framing(&self) -> (u64, u64) {
        self.job.survey.cloud.as_ref().map_or((0, 0), |cloud| (cloud.leader, cloud.trailer))
    }

    fn store(&mut self, Packed { first: (page, first), chunks }: Packed) -> Result<(), Abort> {
        let chunks = match chunks {
            // Go on, so that one pass finds every damaged page.
            Err(Error::Damaged(damage)) => {
                if self.written.damaged.last().is_none_or(|last| last.place != damage.place) {
                    self.written.damaged.push(damage);
                }
                return Ok(());
            }
            other => other?,
        };
        for (index, mut bytes) in (first..).zip(chunks) {
            if self.mask_pages.contains(&page) {
                bytes.shrink_to_fit();
                self.waiting.insert((page, index), bytes);
            } else {
                self.store_chunk((page, index), &bytes)?;
            }
        }
        Ok(())
    }

    /// Stores the masks of the sparse tiles before this one, which have had nothing to follow.
    fn store_masks_before(&mut self, (page, index): ChunkId) -> Result<(), Abort> {
        let Some(mask) = self.masks.get(page).copied().flatten() else { return Ok(()) };
        let earlier: Vec<_> = self.waiting.extract_if((mask, 0)..(mask, index), |_, _| true).collect();
        earlier.into_iter().try_for_each(|(id, bytes)| self.store_chunk(id, &bytes))
    }

    fn store_chunk(&mut self, id: ChunkId, bytes: &[u8]) -> Result<(), Abort> {
        self.store_masks_before(id)?;
        let (leader, trailer) = self.framing();
        let len = bytes.len() as u64;
        let offset = self.output.reserve_chunk(leader + len + trailer)? + leader;
        self.output.write(offset, bytes)?;
        self.finish(id, Extent { offset, len }, last_four([0; 4], bytes))
    }

    /// Stores one chunk. `next` appends a piece of it to an empty vector, or returns false.
    fn store_pieces(&mut self, id: ChunkId, mut next: impl FnMut(&mut Vec<u8>) -> Result<bool>) -> Result<(), Abort> {
        self.store_masks_before(id)?;
        let (leader, trailer) = self.framing();
        let mut chunk = Extent { offset: self.output.append(leader)? + leader, len: 0 };
        let mut piece = Vec::new();
        let mut tail = [0; 4];
        while next(&mut piece)? {
            let offset = self.output.append(piece.len() as u64)?;
            self.output.write(offset, &piece)?;
            chunk.len += piece.len() as u64;
            tail = last_four(tail, &piece);
            piece.clear();
        }
        self.output.append(trailer)?;
        self.finish(id, chunk, tail)
    }

    /// Frames a chunk that has been written, and lets its mask follow.
    fn finish(&mut self, (page, index): ChunkId, chunk: Extent, tail: [u8; 4]) -> Result<(), Abort> {
        let (leader, trailer) = self.framing();
        if trailer > 0 {
            self.output.write(chunk.end(), &tail)?;
        }
        if leader > 0 {
            self.output.write(chunk.offset - leader, &(chunk.len as u32).to_le_bytes())?;
        }
        self.written.extents[page][index] = chunk;
        let mask = self.masks.get(page).copied().flatten();
        match mask.and_then(|mask| self.waiting.remove_entry(&(mask, index))) {
            Some((id, bytes)) => self.store_chunk(id, &bytes),
            None => Ok(()),
        }
    }
}

/// The last four bytes of `before` followed by `bytes`.
fn last_four(before: [u8; 4], bytes: &[u8]) -> [u8; 4] {
    bytes[bytes.len().saturating_sub(4)..].iter().fold(before, |[_, b, c, d], &next| [b, c, d, next])
}
