//! ZSTD and LZMA chunks, through decoders that pull their own input.

use std::io::{self, BufReader, Read};
use std::sync::{Arc, Mutex, PoisonError};

use lzma_rust2::XzReader;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::Tiff;
use crate::Error;
use crate::coding::FillOrder;
use crate::extent::Extent;

/// The most memory that a header may ask for. It is enough for the highest preset of either codec.
const MAX_WINDOW_KIB: u32 = 130 << 10;

/// The stored bytes of a chunk.
pub(super) struct Input<'a> {
    pub(super) tiff: &'a Tiff<'a>,
    pub(super) unread: Extent,
    pub(super) fill_order: FillOrder,
    pub(super) failure: SourceFailure,
}

/// The failure of the source, kept aside: the decoders pass it on as if their data were bad.
#[derive(Clone, Default)]
pub(super) struct SourceFailure(Arc<Mutex<Option<Error>>>);

impl SourceFailure {
    /// Gives the decoder an error in its place.
    fn keep(&self, error: Error) -> io::Error {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
        io::ErrorKind::Other.into()
    }

    pub(super) fn take(&self) -> Option<Error> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.unread.len.min(buffer.len() as u64);
        let buffer = &mut buffer[..len as usize];
        self.tiff.read_into(self.unread.offset, buffer).map_err(|error| self.failure.keep(error))?;
        self.unread = Extent::between(self.unread.offset + len, self.unread.end());
        if self.fill_order == FillOrder::Reversed {
            buffer.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(buffer.len())
    }
}

pub(super) enum Framed<'a> {
    Zstd(Box<StreamingDecoder<BufReader<Input<'a>>, FrameDecoder>>),
    Lzma(Box<XzReader<BufReader<Input<'a>>>>),
}

impl<'a> Framed<'a> {
    pub(super) fn zstd(input: Input<'a>) -> io::Result<Self> {
        Ok(Self::Zstd(Box::new(StreamingDecoder::new(BufReader::new(input)).map_err(io::Error::other)?)))
    }

    pub(super) fn lzma(input: Input<'a>) -> Self {
        Self::Lzma(Box::new(XzReader::new_mem_limit(BufReader::new(input), false, MAX_WINDOW_KIB)))
    }

    /// Decodes until `output` is full or the stream ends, where its checksum is checked.
    pub(super) fn fill(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let mut written = 0;
        while written < output.len() {
            let len = match self {
                Self::Zstd(decoder) => decoder.read(&mut output[written..])?,
                Self::Lzma(decoder) => decoder.read(&mut output[written..])?,
            };
            if len == 0 {
                self.check_sum()?;
                break;
            }
            written += len;
        }
        Ok(written)
    }

    /// The ZSTD decoder leaves this to its caller.
    fn check_sum(&self) -> io::Result<()> {
        let Self::Zstd(stream) = self else { return Ok(()) };
        match stream.decoder.get_checksum_from_data() {
            Some(stored) if Some(stored) != stream.decoder.get_calculated_checksum() => {
                Err(io::Error::other("wrong checksum"))
            }
            _ => Ok(()),
        }
    }
}
