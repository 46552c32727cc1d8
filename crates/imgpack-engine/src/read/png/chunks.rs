//! Walking the chunks of a PNG: its header, metadata and frames, and where their data lies.

use std::num::NonZeroU32;
use std::time::Duration;

use imgpack_core::{Area, Source, Tally};
use imgpack_gif::{Disposal, Plays};

use crate::io::read_part;
use crate::picture::{Chunk, Position};
use crate::read::compositor::{Blend, Placement};
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Result};

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1A\n";

/// The number of frames that ffmpeg states when it writes to a pipe.
pub(crate) const UNKNOWN_COUNT: u32 = u32::MAX;

/// The memory for listing a chunk of pixels, and for keeping, naming and comparing any other.
const BYTES_PER_PLACE: u64 = 64;
const BYTES_PER_CHUNK: u64 = 600;

/// A chunk's data is in the structure and the metadata of both the source and the result.
const COPIES: u64 = 4;

/// Where a chunk is.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The offset of the chunk's name, which its data and checksum follow.
    offset: u64,
    len: u32,
}

pub(super) struct FrameChunks {
    pub(super) placement: Placement,
    pub(super) delay: Duration,
    pub(super) data: Vec<Place>,
}

#[derive(Default)]
pub(super) struct Structure {
    /// The data of IHDR.
    pub(super) header: [u8; 13],
    /// Every chunk but the header, the end, and those with pixels or for animation.
    pub(super) others: Vec<Chunk>,
    /// The names of chunks that are not needed for the pixels, and whose checksums are wrong.
    pub(super) spoilt: Vec<[u8; 4]>,
    /// The picture that is not a frame, if there is one.
    pub(super) still: Vec<Place>,
    pub(super) frames: Vec<FrameChunks>,
    pub(super) plays: Option<Plays>,
    pub(super) trailing_bytes: u64,
    pub(super) has_end: bool,
    /// The position that the next chunk will have.
    position: Position,
}

fn word(bytes: &[u8], index: usize) -> u32 {
    bytes.as_chunks().0.get(index).copied().map_or(0, u32::from_be_bytes)
}

impl Place {
    /// `None` if its checksum is wrong.
    fn try_read(self, source: &dyn Source) -> Result<Option<Chunk>> {
        let mut bytes = read_part(source, self.offset, u64::from(self.len) + 8)?;
        let (Some(&name), Some((body, sum))) = (bytes.first_chunk(), bytes.split_last_chunk()) else {
            return Err(cut_off("PNG"));
        };
        if crc32fast::hash(body) != u32::from_be_bytes(*sum) {
            return Ok(None);
        }
        bytes.truncate(bytes.len() - 4);
        bytes.drain(..4);
        Ok(Some(Chunk { name, data: bytes, position: Position::First }))
    }

    pub(super) fn read(self, source: &dyn Source) -> Result<Chunk> {
        let wrong = || damaged("PNG", format!("the chunk at byte {} has a wrong checksum", self.offset - 4));
        self.try_read(source)?.ok_or_else(wrong)
    }
}

impl Structure {
    pub(super) fn of(source: &dyn Source) -> Result<Self> {
        let file_len = source.size().map_err(Error::read)?;
        if read_part(source, 0, 8)? != SIGNATURE {
            return Err(damaged("PNG", "its signature is wrong; was it copied as text?"));
        }
        let mut structure = Self::default();
        let mut promised = None;
        let mut memory = Tally::default();
        let mut offset = SIGNATURE.len() as u64;
        while !structure.has_end && offset < file_len {
            let head = read_part(source, offset, 8)?;
            let place = Place { offset: offset + 4, len: word(&head, 0) };
            offset += 12 + u64::from(place.len);
            if offset > file_len && head.ends_with(b"IEND") {
                break;
            } else if offset > file_len {
                return Err(cut_off("PNG"));
            }
            let is_pixels = head.ends_with(b"IDAT") || head.ends_with(b"fdAT");
            memory.add(if is_pixels { BYTES_PER_PLACE } else { BYTES_PER_CHUNK + COPIES * u64::from(place.len) })?;
            structure.add(source, word(&head, 1).to_be_bytes(), place, &mut promised)?;
        }
        structure.trailing_bytes = file_len.saturating_sub(offset);
        let found = structure.frames.iter().filter(|frame| !frame.data.is_empty()).count();
        match promised {
            Some(UNKNOWN_COUNT) if structure.has_end && found > 0 && found == structure.frames.len() => Ok(structure),
            Some(count) if found != count as usize || found != structure.frames.len() => {
                Err(damaged("PNG", format!("it promises {count} frames and has {found}; is the file cut off?")))
            }
            None if structure.still.is_empty() => Err(cut_off("PNG")),
            _ => Ok(structure),
        }
    }

    pub(super) fn whole(&self) -> Area {
        Area::sized(word(&self.header, 0) as usize, word(&self.header, 1) as usize)
    }

    /// The chunk with this name, unless it comes after the pixels, too late to say anything of them.
    pub(super) fn chunk(&self, name: &[u8; 4]) -> Option<&Chunk> {
        self.others.iter().find(|chunk| chunk.name == *name && chunk.position != Position::AfterPixels)
    }

    fn add(&mut self, source: &dyn Source, name: [u8; 4], place: Place, promised: &mut Option<u32>) -> Result<()> {
        let position = self.position;
        match &name {
            b"PLTE" if position == Position::First => self.position = Position::AfterPalette,
            b"IDAT" => self.position = Position::AfterPixels,
            _ => {}
        }
        match &name {
            b"IHDR" if !self.whole().is_empty() => return Err(damaged("PNG", "it has two headers")),
            b"IHDR" => {
                self.header =
                    place.read(source)?.data.try_into().map_err(|_| damaged("PNG", "its header is invalid"))?;
            }
            b"IEND" => self.has_end = true,
            b"IDAT" if self.frames.is_empty() => self.still.push(place),
            // An acTL after the pixels makes no animation, and viewers show the still.
            b"acTL" if self.still.is_empty() => {
                let data = place.read(source)?.data;
                *promised = Some(word(&data, 0));
                self.plays = Some(NonZeroU32::new(word(&data, 1)).map_or(Plays::Forever, Plays::Times));
            }
            b"fcTL" if promised.is_some() => self.frames.push(self.frame(&place.read(source)?.data)?),
            b"IDAT" | b"fdAT" if promised.is_some() => match self.frames.last_mut() {
                Some(frame) => frame.data.push(place),
                None => return Err(damaged("PNG", "it has frame data without a frame")),
            },
            b"PLTE" | b"tRNS" => self.others.push(Chunk { position, ..place.read(source)? }),
            // A capital first letter says that the pixels cannot be understood without it.
            [first, ..] if !first.is_ascii_lowercase() => {
                let cause = format!("it has an unknown critical chunk, {}", name.escape_ascii());
                let is_whole = place.try_read(source)?.is_some();
                return Err(if is_whole { unsupported("PNG", cause) } else { damaged("PNG", cause) });
            }
            _ => match place.try_read(source)? {
                Some(chunk) => self.others.push(Chunk { position, ..chunk }),
                None => self.spoilt.push(name),
            },
        }
        Ok(())
    }

    fn frame(&self, control: &[u8]) -> Result<FrameChunks> {
        let invalid = || damaged("PNG", format!("the control of frame {} is invalid", self.frames.len()));
        let &[.., a, b, c, d, disposal, blend @ (0 | 1)] = control else { return Err(invalid()) };
        let [width, height, left, top] = [1, 2, 3, 4].map(|index| word(control, index) as usize);
        let area = Area { left, top, width, height };
        let disposal =
            *[Disposal::Keep, Disposal::Clear, Disposal::Restore].get(usize::from(disposal)).ok_or_else(invalid)?;
        if control.len() != 26 || area.is_empty() || area.intersection(self.whole()) != area {
            return Err(invalid());
        }
        // A denominator of 0 stands for 100.
        let denominator = Some(u16::from_be_bytes([c, d])).filter(|&value| value > 0).unwrap_or(100);
        let delay = Duration::from_secs(u16::from_be_bytes([a, b]).into()) / denominator.into();
        let blend = if blend == 1 { Blend::Over } else { Blend::Replace };
        Ok(FrameChunks { placement: Placement { area, blend, disposal }, delay, data: Vec::new() })
    }
}
