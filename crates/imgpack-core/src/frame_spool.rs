//! Frames that are kept to be played again, each as its difference from the one before.

use std::io::{self, Write};

use lz77::deflate::{Compressor, Level};
use rayon::prelude::*;
use zlib_rs::{Inflate, InflateFlush, Status};

use crate::{Area, Source, Spool};

/// A frame is stored in bands of about so many bytes, which threads share.
const BAND_BYTES: usize = 256 << 10;

/// Canvases of bytes. They are stored plainly while they fit in memory, and compressed from then on.
#[derive(Debug, Default)]
pub struct FrameSpool {
    spool: Spool,
    records: Vec<Record>,
    /// The canvas that was added last.
    last: Vec<u8>,
}

#[derive(Debug)]
struct Record {
    /// The size of the canvas, with a byte for a column.
    whole: Area,
    changed: Area,
    /// Whether the frame is stored as its difference from zeros, and not from the frame before.
    is_key: bool,
    is_compressed: bool,
    /// Where each band starts in the spool, and where the last one ends.
    offsets: Vec<u64>,
}

impl Record {
    /// The bytes of the canvas in the rows of one band.
    fn band_len(&self) -> usize {
        BAND_BYTES.div_ceil(self.changed.width.max(1)) * self.whole.width
    }

    /// The bytes of the canvas in the rows that changed.
    fn rows(&self) -> std::ops::Range<usize> {
        self.changed.top * self.whole.width..self.changed.rows().end * self.whole.width
    }
}

impl FrameSpool {
    /// A spool that keeps up to so many `bytes` in memory, besides a canvas.
    pub fn holding(bytes: usize) -> Self {
        Self { spool: Spool::holding(bytes), records: Vec::new(), last: Vec::new() }
    }

    /// The bytes that it has stored.
    pub fn stored_bytes(&self) -> u64 {
        self.spool.len()
    }

    /// The canvas that was added last.
    pub fn last(&self) -> &[u8] {
        &self.last
    }

    /// Adds a canvas of the size `whole`, which is not empty. Outside `changed` it must equal the last canvas, unless
    /// that had another size. On failure the canvas is not added.
    pub fn push(&mut self, canvas: &[u8], whole: Area, mut changed: Area) -> io::Result<()> {
        // After a failure, there is no last canvas.
        let mut last = std::mem::take(&mut self.last);
        let is_key = last.is_empty() || self.records.last().is_none_or(|record| record.whole != whole);
        if is_key {
            last = vec![0; whole.pixels()];
            changed = whole;
        }
        let is_compressed = !self.spool.can_hold(changed.pixels());
        let mut record = Record { whole, changed, is_key, is_compressed, offsets: vec![self.spool.len()] };
        let store = |(old, new): (&mut [u8], &[u8])| {
            let mut difference = Vec::with_capacity(old.len() / whole.width * changed.width);
            for (old, new) in old.chunks_mut(whole.width).zip(new.chunks(whole.width)) {
                let (old, new) = (&mut old[changed.columns()], &new[changed.columns()]);
                difference.extend(new.iter().zip(&*old).map(|(new, old)| new.wrapping_sub(*old)));
                old.copy_from_slice(new);
            }
            if is_compressed { deflate(&difference) } else { difference }
        };
        let old = last[record.rows()].par_chunks_mut(record.band_len());
        let bands: Vec<Vec<u8>> = old.zip(canvas[record.rows()].par_chunks(record.band_len())).map(store).collect();
        for band in bands {
            self.spool.write_all(&band)?;
            record.offsets.push(self.spool.len());
        }
        self.records.push(record);
        self.last = last;
        Ok(())
    }

    /// Frees the copy of the last canvas, which only [`push`](Self::push) needs to compute a difference.
    pub fn close(&mut self) {
        self.last = Vec::new();
    }

    /// Turns `canvas` from the frame before `number` into that frame.
    pub fn draw(&self, number: usize, canvas: &mut Vec<u8>) -> io::Result<()> {
        if self.is_key(number) {
            *canvas = vec![0; self.records[number].whole.pixels()];
        }
        self.apply(number, canvas, u8::wrapping_add)
    }

    /// Turns `canvas` from frame `number`, which is no key frame, into the frame before.
    pub fn undo(&self, number: usize, canvas: &mut [u8]) -> io::Result<()> {
        self.apply(number, canvas, u8::wrapping_sub)
    }

    /// Whether drawing this frame needs none before it.
    pub fn is_key(&self, number: usize) -> bool {
        self.records[number].is_key
    }

    fn apply(&self, number: usize, canvas: &mut [u8], operation: impl Fn(u8, u8) -> u8 + Sync) -> io::Result<()> {
        let record = &self.records[number];
        let Record { whole, changed, .. } = *record;

        let draw_band = |(rows, ends): (&mut [u8], &[u64])| {
            let mut difference = vec![0; (ends[1] - ends[0]) as usize];
            self.spool.read_at(ends[0], &mut difference)?;
            if record.is_compressed {
                difference = inflate(&difference, rows.len() / whole.width * changed.width)?;
            }
            for (row, difference) in rows.chunks_mut(whole.width).zip(difference.chunks(changed.width.max(1))) {
                let bytes = row[changed.columns()].iter_mut().zip(difference);
                bytes.for_each(|(byte, difference)| *byte = operation(*byte, *difference));
            }
            Ok(())
        };
        let bands = canvas[record.rows()].par_chunks_mut(record.band_len());
        bands.zip(record.offsets.par_windows(2)).try_for_each(draw_band)
    }
}

/// Compresses to the zlib format, whose checksum reveals a disk that gives back other bytes.
fn deflate(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    Compressor::new(Level::FAST).zlib(bytes, &mut packed);
    packed
}

fn inflate(packed: &[u8], len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    match Inflate::new(true, 15).decompress(packed, &mut bytes, InflateFlush::Finish) {
        Ok(Status::StreamEnd) => Ok(bytes),
        _ => Err(io::Error::other("a temporary file does not hold what was written to it")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_come_back_from_memory_and_from_disk() {
        let (small, large) = (Area::sized(9, 5), Area::sized(700, 900));
        let part = Area { left: 100, top: 3, width: 500, height: 880 };
        let steps = [(small, small), (small, Area::default()), (large, large), (large, part), (small, small)];
        for held in [0, 100, 1 << 30] {
            let mut spool = FrameSpool::holding(held);
            let mut canvases: Vec<Vec<u8>> = Vec::new();
            for (number, (whole, changed)) in steps.into_iter().enumerate() {
                let mut canvas = canvases.last().cloned().unwrap_or_default();
                canvas.resize(whole.pixels(), 0);
                changed.spans(whole.width).flatten().for_each(|at| canvas[at] = (at / 7 * (number + 3)) as u8);
                spool.push(&canvas, whole, changed).unwrap();
                canvases.push(canvas);
            }
            let mut canvas = Vec::new();
            for (number, expected) in canvases.iter().enumerate() {
                spool.draw(number, &mut canvas).unwrap();
                assert!(canvas == *expected, "frame {number}, holding {held}");
                if !spool.is_key(number) {
                    let mut before = canvas.clone();
                    spool.undo(number, &mut before).unwrap();
                    assert!(before == canvases[number - 1]);
                }
            }
            assert_eq!(spool.stored_bytes() < 100_000, held < 1 << 30);
        }
    }
}
