//! Decoding one strip or tile, in pieces of any size. The predictor is not undone here.

use lzw_variable::{Decoder, Dialect, Stop, StreamDecoder};
use zlib_rs::{Inflate, InflateFlush, Status};

use super::framed::{Framed, Input, SourceFailure};
use super::{Page, Raster, Tiff};
use crate::coding::{FillOrder, SourceCodec};
use crate::extent::Extent;
use crate::{Defect, Error, Result, fax};

/// Stored bytes read at a time: the second-level cache holds them while they are decoded.
const INPUT_STEP: u64 = 256 << 10;

/// An LZW chunk up to this size is read whole, which saves the stream decoder's copies.
const MAX_WHOLE_LZW: u64 = 8 << 20;

/// A last strip may be padded to full height, and any chunk by a quarter or by this much.
const LEAST_PADDING: u64 = 64 << 10;

/// The stored bytes of a chunk, in normal bit order.
struct Stored<'a> {
    tiff: &'a Tiff<'a>,
    fill_order: FillOrder,
    unread: Extent,
    buffer: Vec<u8>,
    used: usize,
}

impl Stored<'_> {
    fn read_exact(&mut self, output: &mut [u8]) -> Result<()> {
        self.tiff.read_into(self.unread.offset, output)?;
        self.unread = Extent::between(self.unread.offset + output.len() as u64, self.unread.end());
        if self.fill_order == FillOrder::Reversed {
            output.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(())
    }

    /// The next bytes, reading up to `step` if there are none. Empty at the end of the chunk.
    fn peek(&mut self, step: u64) -> Result<&[u8]> {
        if self.used == self.buffer.len() && self.unread.len > 0 {
            let mut buffer = std::mem::take(&mut self.buffer);
            buffer.resize(self.unread.len.min(step) as usize, 0);
            self.read_exact(&mut buffer)?;
            self.buffer = buffer;
            self.used = 0;
        }
        Ok(&self.buffer[self.used..])
    }

    fn byte(&mut self) -> Result<Option<u8>> {
        let byte = self.peek(INPUT_STEP)?.first().copied();
        self.used += usize::from(byte.is_some());
        Ok(byte)
    }
}

#[derive(Clone, Copy)]
enum Packet {
    Copy(usize),
    Repeat(usize, u8),
}

enum State<'a> {
    Sparse,
    Raw,
    PackBits(Packet),
    Lzw(Option<Box<StreamDecoder>>),
    Deflate(Box<Inflate>),
    Fax(Box<fax::Decoder>),
    Framed(Framed<'a>, SourceFailure),
}

pub(super) struct ChunkReader<'a> {
    page: &'a Page,
    index: usize,
    stored: Stored<'a>,
    state: State<'a>,
    /// Bytes of samples not yet decoded.
    remaining: u64,
    /// Bytes that may follow the samples, and be dropped as padding.
    padding: u64,
}

impl<'a> ChunkReader<'a> {
    /// A reader that stands `skip` bytes into the samples of chunk `index`.
    pub(super) fn open(tiff: &'a Tiff, page: &'a Page, raster: &Raster, index: usize, skip: u64) -> Result<Self> {
        let unread = page.chunks[index];
        let mut stored = Stored { tiff, fill_order: raster.fill_order, unread, buffer: Vec::new(), used: 0 };
        let input =
            |failure: &SourceFailure| Input { tiff, unread, fill_order: raster.fill_order, failure: failure.clone() };
        let state = match raster.codec {
            _ if unread.is_sparse() => State::Sparse,
            SourceCodec::None => State::Raw,
            SourceCodec::PackBits => State::PackBits(Packet::Copy(0)),
            SourceCodec::Lzw => State::Lzw(None),
            SourceCodec::Deflate => State::Deflate(Box::new(Inflate::new(true, 15))),
            SourceCodec::Zstd => {
                let failure = SourceFailure::default();
                let decoder = Framed::zstd(input(&failure)).map_err(|_| bad_data(page, index, &failure))?;
                State::Framed(decoder, failure)
            }
            SourceCodec::Lzma => {
                let failure = SourceFailure::default();
                State::Framed(Framed::lzma(input(&failure)), failure)
            }
            SourceCodec::Fax(scheme) => {
                stored.peek(unread.len)?;
                let bytes = std::mem::take(&mut stored.buffer);
                State::Fax(Box::new(fax::Decoder::new(scheme, bytes, raster.chunk_width())))
            }
        };
        let remaining = raster.chunk_bytes(index);
        let padding = raster.chunk_bytes(0) - remaining + (remaining / 4).max(LEAST_PADDING);
        let mut reader = Self { page, index, stored, state, remaining, padding };
        reader.skip(skip)?;
        Ok(reader)
    }

    /// The defect that makes readers differ about what has been read so far, if there is one.
    pub(super) fn dispute(&self) -> Option<Error> {
        let State::Fax(decoder) = &self.state else { return None };
        let line = decoder.disputed_line()?;
        Some(self.page.damage(Defect::DisputedFaxLine { chunk: self.index, line }))
    }

    /// Lets it read past damaged lines of fax data.
    pub(super) fn salvage(&mut self) {
        if let State::Fax(decoder) = &mut self.state {
            decoder.salvage();
        }
    }

    /// The first damage that it has read past.
    pub(super) fn salvaged(&self) -> Option<Defect> {
        let State::Fax(decoder) = &self.state else { return None };
        decoder.salvaged_line().map(|line| Defect::FaxLine { chunk: self.index, line })
    }

    pub(super) fn skip(&mut self, len: u64) -> Result<()> {
        match self.state {
            State::Sparse => self.remaining -= len,
            State::Raw => {
                let unread = self.stored.unread;
                self.stored.unread = Extent::between(unread.offset + len, unread.end());
                self.remaining -= len;
            }
            _ => {
                // Whole rows at a time, which the fax decoder needs.
                let step = Extent::STEP.next_multiple_of(self.page.raster()?.row_bytes as u64);
                let mut scratch = vec![0; len.min(step) as usize];
                for start in (0..len).step_by(step as usize) {
                    self.read(&mut scratch[..step.min(len - start) as usize])?;
                }
            }
        }
        Ok(())
    }

    /// Fills `output`, which must not reach past the chunk's samples.
    pub(super) fn read(&mut self, output: &mut [u8]) -> Result<()> {
        self.remaining -= output.len() as u64;
        let page = self.page;
        let index = self.index;
        let is_last = self.remaining == 0;
        let mut surplus = 0;
        let written = match &mut self.state {
            State::Sparse => {
                output.fill(0);
                output.len()
            }
            State::Framed(decoder, failure) => {
                let mut fill = |room: &mut [u8]| decoder.fill(room).map_err(|_| bad_data(page, index, failure));
                let written = fill(output)?;
                if is_last {
                    surplus = count_surplus(self.padding, fill)?;
                }
                written
            }
            State::Fax(decoder) => {
                decoder.read(output).map_err(|line| page.damage(Defect::FaxLine { chunk: index, line }))?;
                if is_last && decoder.has_surplus() {
                    return Err(page.damage(Defect::LongChunk(index)));
                }
                output.len()
            }
            State::Raw => self.stored.read_exact(output).map(|()| output.len())?,
            State::PackBits(packet) => unpack_bits(&mut self.stored, packet, output)?,
            State::Lzw(None) if is_last && self.stored.unread.len <= MAX_WHOLE_LZW => {
                let mut decoder = Decoder::new(Dialect::TIFF);
                let packed = self.stored.peek(MAX_WHOLE_LZW)?;
                let done = decoder.decode(packed, output).map_err(|error| page.damage(Defect::Lzw(index, error)))?;
                if done.stop == Stop::OutputFull {
                    let mut all = Vec::new();
                    let _ = decoder.decode_to_vec(packed, &mut all, done.written + self.padding as usize + 1);
                    surplus = (all.len() - done.written) as u64;
                }
                done.written
            }
            State::Lzw(decoder) => {
                let decoder = decoder.get_or_insert_with(|| Box::new(StreamDecoder::new(Dialect::TIFF)));
                let written = decode_lzw(&mut self.stored, decoder, output)?;
                if is_last {
                    surplus = count_surplus(self.padding, |room| {
                        Ok(decode_lzw(&mut self.stored, decoder, room)?.unwrap_or(0))
                    })?;
                }
                written.map_err(|error| page.damage(Defect::Lzw(index, error)))?
            }
            State::Deflate(inflate) => {
                let damage = |cause| page.damage(Defect::Deflate(index, cause));
                let (written, status) = run_inflate(&mut self.stored, inflate, output)?.map_err(damage)?;
                if is_last && written == output.len() && status != Status::StreamEnd {
                    // The checksum must follow, unless surplus samples do, which libtiff ignores.
                    let (more, status) = run_inflate(&mut self.stored, inflate, &mut [0])?.map_err(damage)?;
                    if more == 0 && status != Status::StreamEnd {
                        return Err(damage("no checksum"));
                    }
                    let inflated =
                        |room: &mut [u8]| Ok(run_inflate(&mut self.stored, inflate, room)?.map_or(0, |(len, _)| len));
                    surplus = if more == 0 { 0 } else { 1 + count_surplus(self.padding, inflated)? };
                }
                written
            }
        };
        if surplus > self.padding {
            return Err(page.damage(Defect::LongChunk(index)));
        }
        if written < output.len() { Err(page.damage(Defect::ShortChunk(index))) } else { Ok(()) }
    }
}

/// Why a decoder gave up: the source failed, or else the chunk is damaged.
fn bad_data(page: &Page, index: usize, failure: &SourceFailure) -> Error {
    failure.take().unwrap_or_else(|| page.damage(Defect::BadData(index, page.codec_name())))
}

/// How much more `decode` gives, counted until it is more than `enough`.
fn count_surplus(enough: u64, mut decode: impl FnMut(&mut [u8]) -> Result<usize>) -> Result<u64> {
    let mut scratch = [0; 4096];
    let mut count = 0;
    while let len @ 1.. = decode(&mut scratch)? {
        count += len as u64;
        if count > enough {
            break;
        }
    }
    Ok(count)
}

fn unpack_bits(stored: &mut Stored, packet: &mut Packet, output: &mut [u8]) -> Result<usize> {
    let mut written = 0;
    while written < output.len() {
        let room = &mut output[written..];
        match *packet {
            Packet::Copy(0) | Packet::Repeat(0, _) => match stored.byte()? {
                None => break,
                Some(128) => {}
                Some(header @ ..128) => *packet = Packet::Copy(usize::from(header) + 1),
                Some(header) => {
                    let Some(byte) = stored.byte()? else { break };
                    *packet = Packet::Repeat(257 - usize::from(header), byte);
                }
            },
            Packet::Copy(left) => {
                let input = stored.peek(INPUT_STEP)?;
                let len = left.min(room.len()).min(input.len());
                if len == 0 {
                    break;
                }
                room[..len].copy_from_slice(&input[..len]);
                stored.used += len;
                *packet = Packet::Copy(left - len);
                written += len;
            }
            Packet::Repeat(left, byte) => {
                let len = left.min(room.len());
                room[..len].fill(byte);
                *packet = Packet::Repeat(left - len, byte);
                written += len;
            }
        }
    }
    Ok(written)
}

fn decode_lzw(
    stored: &mut Stored,
    decoder: &mut StreamDecoder,
    output: &mut [u8],
) -> Result<Result<usize, lzw_variable::DecodeError>> {
    let mut written = 0;
    while written < output.len() {
        let input = stored.peek(INPUT_STEP)?;
        let at_end = input.is_empty();
        let room = &mut output[written..];
        let done = match if at_end { decoder.finish(room) } else { decoder.decode(input, room) } {
            Ok(done) => done,
            Err(error) => return Ok(Err(error)),
        };
        stored.used += done.consumed;
        written += done.written;
        if done.stop == Stop::EndCode || at_end && done.stop == Stop::InputEnded {
            break;
        }
    }
    Ok(Ok(written))
}

/// Inflates until `output` is full or the stream or the input ends.
fn run_inflate(
    stored: &mut Stored,
    inflate: &mut Inflate,
    output: &mut [u8],
) -> Result<Result<(usize, Status), &'static str>> {
    let mut written = 0;
    loop {
        let read_before = inflate.total_in();
        let written_before = inflate.total_out();
        let status = match inflate.decompress(stored.peek(INPUT_STEP)?, &mut output[written..], InflateFlush::NoFlush) {
            Ok(status) => status,
            Err(error) => return Ok(Err(inflate.error_message().unwrap_or(error.as_str()))),
        };
        stored.used += (inflate.total_in() - read_before) as usize;
        written += (inflate.total_out() - written_before) as usize;
        let is_stuck = (read_before, written_before) == (inflate.total_in(), inflate.total_out());
        if status == Status::StreamEnd || written == output.len() || is_stuck {
            return Ok(Ok((written, status)));
        }
    }
}
