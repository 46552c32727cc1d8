//! Packing the rows of one chunk.

use std::cell::RefCell;

use lzw_variable::{Dialect, Effort, Encoder, StreamEncoder};

use crate::predictor::{self, Direction};
use crate::{Codec, Coding, Level, Raster};

const ANY_BYTE_FITS: &str = "the TIFF dialect takes every byte";

thread_local! {
    // The coder's tables cost more to allocate than a small chunk does to encode.
    static LZW: RefCell<Encoder> = RefCell::new(Encoder::new(Dialect::TIFF));
}

/// Packs whole `rows`, which the predictor overwrites.
pub(crate) fn encode_chunk(raster: &Raster, coding: Coding, level: Level, rows: &mut [u8]) -> Vec<u8> {
    predictor::run(coding.predictor, Direction::Apply, raster.row_shape(), rows);
    let mut packed = Vec::with_capacity(rows.len());
    match coding.codec {
        Codec::None | Codec::Deflate => packed.extend_from_slice(rows),
        Codec::Lzw => LZW.with_borrow_mut(|encoder| {
            encoder.set_effort(match level {
                Level::Fast => Effort::Greedy,
                Level::Default => Effort::Balanced,
                Level::Best => Effort::Best,
            });
            encoder.encode(rows, &mut packed).expect(ANY_BYTE_FITS);
        }),
    }
    packed
}

/// Packs a chunk that is too large to hold, some rows at a time.
pub(super) enum PieceEncoder {
    None,
    Lzw(Box<StreamEncoder>),
}

impl PieceEncoder {
    pub(super) fn new(_raster: &Raster, codec: Codec, _level: Level) -> Self {
        match codec {
            Codec::None | Codec::Deflate => Self::None,
            Codec::Lzw => Self::Lzw(Box::new(StreamEncoder::new(Dialect::TIFF))),
        }
    }

    /// Takes predicted rows, and appends the bytes that are ready.
    pub(super) fn encode(&mut self, rows: &[u8], packed: &mut Vec<u8>) {
        match self {
            Self::None => packed.extend_from_slice(rows),
            Self::Lzw(encoder) => encoder.encode(rows, packed).expect(ANY_BYTE_FITS),
        }
    }

    pub(super) fn finish(self, packed: &mut Vec<u8>) {
        match self {
            Self::None => {}
            Self::Lzw(mut encoder) => encoder.finish(packed).expect(ANY_BYTE_FITS),
        }
    }
}
