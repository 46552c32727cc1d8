//! Space in the new file, around the ranges that are pinned, and buffered writes to it.

use std::collections::{BTreeMap, VecDeque};

use super::job::Abort;
use crate::extent::Extent;
use crate::format::{Flavour, Format};
use crate::{Error, Result, Sink, Tiff};

/// Writes are gathered up to this size; larger ones go straight through.
const BUFFER_BYTES: usize = 128 << 10;

pub(super) struct Output<'a> {
    sink: &'a mut dyn Sink,
    /// Free ranges in ascending order. The last runs to the end of what the format can address.
    free: VecDeque<Extent>,
    /// For each length that has been reserved, the end of the free range that gave it. No range before
    /// that has room for as much, so the next search starts there.
    first_fits: BTreeMap<u64, u64>,
    buffer: Vec<u8>,
    buffer_offset: u64,
    len: u64,
}

impl<'a> Output<'a> {
    pub(super) fn new(sink: &'a mut dyn Sink, format: Format, pins: &[Extent]) -> Self {
        let limit = match format.flavour {
            Flavour::Classic => u32::MAX.into(),
            Flavour::Big => u64::MAX,
        };
        let starts = [format.header_len()].into_iter().chain(pins.iter().map(|pin| pin.end()));
        let ends = pins.iter().map(|pin| pin.offset).chain([limit]);
        let free = starts.zip(ends).map(|(start, end)| Extent::between(start, end.max(start))).collect();
        Self { sink, free, first_fits: BTreeMap::new(), buffer: Vec::new(), buffer_offset: 0, len: 0 }
    }

    /// The first `len` free bytes at an even offset, as TIFF wants for directories and values.
    pub(super) fn reserve(&mut self, len: u64) -> Result<u64, Abort> {
        let fits = |free: &&mut Extent| free.len >= len.saturating_add(free.offset % 2);
        let known = self.first_fits.range(..=len).next_back().map_or(0, |(_, &end)| end);
        let start = self.free.partition_point(|free| free.end() < known);
        let free = self.free.range_mut(start..).find(fits).ok_or(Abort::TooLarge)?;
        self.first_fits.insert(len, free.end());
        let offset = free.offset.next_multiple_of(2);
        *free = Extent::between(offset + len, free.end());
        Ok(offset)
    }

    /// Gives up the free ranges before the first that has `len` bytes.
    pub(super) fn skip_to_room_for(&mut self, len: u64) {
        while self.free.len() > 1 && self.free[0].len < len {
            self.free.pop_front();
        }
    }

    /// The first `len` free bytes after every earlier chunk: ImageJ flips descending strips.
    pub(super) fn reserve_chunk(&mut self, len: u64) -> Result<u64, Abort> {
        self.skip_to_room_for(len);
        let free = self.free.front_mut().filter(|free| free.len >= len).ok_or(Abort::TooLarge)?;
        let offset = free.offset;
        *free = Extent::between(offset + len, free.end());
        Ok(offset)
    }

    /// `len` bytes after everything else. Successive calls give adjacent ranges.
    pub(super) fn append(&mut self, len: u64) -> Result<u64, Abort> {
        self.free.drain(..self.free.len() - 1);
        self.reserve_chunk(len)
    }

    /// Appends zeros, if the file is shorter than `len`.
    pub(super) fn pad_to(&mut self, len: u64) -> Result<(), Abort> {
        let end = self.free.back().map_or(len, |last| last.offset);
        if end < len {
            let padding = Extent { offset: self.append(len - end)?, len: len - end };
            padding.steps().try_for_each(|step| self.write(step.offset, &vec![0; step.len as usize]))?;
        }
        Ok(())
    }

    /// Whether `len` more bytes of chunks can fit at all.
    pub(super) fn has_room_for(&self, len: u64) -> bool {
        self.free.iter().fold(0u64, |sum, free| sum.saturating_add(free.len)) >= len
    }

    pub(super) fn write(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let is_adjacent = offset == self.buffer_offset + self.buffer.len() as u64;
        if !is_adjacent || self.buffer.len() + bytes.len() > BUFFER_BYTES {
            self.flush()?;
            self.buffer_offset = offset;
        }
        self.len = self.len.max(offset + bytes.len() as u64);
        if bytes.len() >= BUFFER_BYTES {
            return self.sink.write_at(offset, bytes).map_err(Error::Write);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    pub(super) fn copy(&mut self, tiff: &Tiff, from: Extent, to: u64) -> Result<()> {
        from.steps().try_for_each(|step| self.write(to + (step.offset - from.offset), &tiff.read(step)?))
    }

    /// Returns the size of the file.
    pub(super) fn finish(&mut self) -> Result<u64> {
        self.flush().map(|()| self.len)
    }

    fn flush(&mut self) -> Result<()> {
        if !self.buffer.is_empty() {
            self.sink.write_at(self.buffer_offset, &self.buffer).map_err(Error::Write)?;
            self.buffer.clear();
        }
        Ok(())
    }
}
