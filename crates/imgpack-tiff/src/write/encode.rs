//! Packing the rows of one chunk.

use std::cell::RefCell;

use imgpack_core::{Cancelled, Monitor};
use lz77::deflate::{Compressor, StreamCompressor, Wrapper};
use lzw_variable::{Dialect, Encoder, StreamEncoder, Symbols};

use crate::fax::Group4Encoder;
use crate::predictor::{self, Direction};
use crate::{Codec, Coding, Level, Predictor, Raster};

const ANY_BYTE_FITS: &str = "the TIFF dialect takes every byte";

thread_local! {
    // The coders' tables cost more to allocate than a small chunk does to encode.
    static LZW: RefCell<Encoder> = RefCell::new(Encoder::new(Dialect::TIFF));
    static DEFLATE: RefCell<[Option<Compressor>; 3]> = RefCell::default();
}

fn hint(raster: &Raster, predictor: Predictor) -> Option<lz77::Raster> {
    let shape = raster.row_shape();
    // The float predictor sorts the bytes of a row into planes.
    let sample_bytes = if predictor == Predictor::Float { 1 } else { shape.sample_bytes };
    Some(lz77::Raster::new((shape.stride * sample_bytes).max(1), shape.row_bytes))
}

/// Packs whole `rows`, which the predictor overwrites.
pub(crate) fn encode_chunk(
    raster: &Raster,
    coding: Coding,
    level: Level,
    rows: &mut [u8],
    monitor: Monitor,
) -> Result<Vec<u8>, Cancelled> {
    monitor.check()?;
    predictor::run(coding.predictor, Direction::Apply, raster.row_shape(), rows);
    let mut packed = Vec::with_capacity(rows.len());
    match coding.codec {
        Codec::None => packed.extend_from_slice(rows),
        Codec::Lzw => LZW.with_borrow_mut(|encoder| {
            encoder.set_effort(level.lzw_effort());
            let result = encoder.encode_until(Symbols::exactly(rows), &mut packed, |_| {}, monitor.is_cancelled);
            monitor.check().map(|()| result.expect(ANY_BYTE_FITS))
        })?,
        Codec::Deflate => DEFLATE.with_borrow_mut(|compressors| {
            let compressor = compressors[level as usize].get_or_insert_with(|| Compressor::new(level.deflate_level()));
            compressor.set_raster(hint(raster, coding.predictor));
            compressor.zlib_until(rows, &mut packed, monitor.is_cancelled).or_else(|_| monitor.check())
        })?,
        Codec::Group4 => {
            let mut encoder = Group4Encoder::new(raster.chunk_width());
            encoder.encode(rows);
            packed = encoder.finish();
        }
    }
    Ok(packed)
}

/// Packs a chunk that is too large to hold, some rows at a time. Its LZW is greedy at every level.
pub(super) enum PieceEncoder {
    None,
    Lzw(Box<StreamEncoder>),
    Deflate(Box<StreamCompressor>),
    Group4(Group4Encoder),
}

impl PieceEncoder {
    pub(super) fn new(raster: &Raster, coding: Coding, level: Level) -> Self {
        match coding.codec {
            Codec::None => Self::None,
            Codec::Group4 => Self::Group4(Group4Encoder::new(raster.chunk_width())),
            Codec::Lzw => Self::Lzw(Box::new(StreamEncoder::new(Dialect::TIFF))),
            Codec::Deflate => {
                let mut compressor = Compressor::new(level.deflate_level());
                compressor.set_raster(hint(raster, coding.predictor));
                Self::Deflate(Box::new(StreamCompressor::new(compressor, Wrapper::Zlib)))
            }
        }
    }

    /// Takes predicted rows, and appends the bytes that are ready.
    pub(super) fn encode(&mut self, rows: &[u8], packed: &mut Vec<u8>) {
        match self {
            Self::None => packed.extend_from_slice(rows),
            Self::Lzw(encoder) => encoder.encode(rows, packed).expect(ANY_BYTE_FITS),
            Self::Deflate(compressor) => compressor.compress(rows, packed),
            Self::Group4(encoder) => encoder.encode(rows),
        }
    }

    pub(super) fn finish(self, packed: &mut Vec<u8>) {
        match self {
            Self::None => {}
            Self::Lzw(mut encoder) => encoder.finish(packed).expect(ANY_BYTE_FITS),
            Self::Deflate(compressor) => compressor.finish(packed),
            Self::Group4(encoder) => packed.extend(encoder.finish()),
        }
    }
}
