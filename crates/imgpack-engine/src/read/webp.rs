//! WebPs. The `image-webp` crate gets each frame of an animation as a file of its own.

use std::io::Cursor;
use std::num::NonZeroU32;
use std::sync::Arc;
use std::time::Duration;

use image_webp::{DecodingError, WebPDecoder};
use imgpack_core::{Area, FrameUpdate, Limits, Source, Tally};
use imgpack_gif::{Disposal, Plays};

use super::compositor::{Blend, Compositor, Placement};
use super::{Index, PictureReader, exif, from_fn, still};
use crate::io::read_part;
use crate::picture::{Layout, Metadata, Origin, Picture, admit};
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Part, Result};

/// The bytes of a frame's position, size, delay and flags.
const FRAME_HEAD: u64 = 16;

/// From this size on, the canvas of an animation has to be matched by the size of the file.
const VAST_PIXELS: u64 = 1 << 24;
const MAX_PIXELS_PER_BYTE: u64 = 1 << 14;

/// The memory for listing a frame or naming another chunk.
const BYTES_PER_CHUNK: u64 = 200;

const HAS_ALPHA: u8 = 0x10;

struct FrameChunk {
    placement: Placement,
    delay: Duration,
    /// Where the chunks with the frame's pixels start in the file.
    offset: u64,
    len: u64,
}

#[derive(Default)]
struct Structure {
    whole: Area,
    frames: Vec<FrameChunk>,
    plays: Option<Plays>,
    /// The chunks with the pixels of a still.
    still: Vec<u8>,
    metadata: Metadata,
}

/// The little-endian number in `bytes`, as far as they go.
fn number(bytes: &[u8], at: usize, size: usize) -> usize {
    bytes.iter().skip(at).take(size).rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
}

impl Structure {
    fn of(source: &dyn Source) -> Result<Self> {
        let read = |offset, len| read_part(source, offset, len);
        let end = number(&read(4, 4)?, 0, 4) as u64 + 8;
        let trailing = source.size().map_err(Error::read)?.checked_sub(end).ok_or_else(|| cut_off("WebP"))?;
        let mut structure = Self::default();
        let mut offset = 12;
        let mut memory = Tally::default();
        while offset + 8 <= end {
            let head = read(offset, 8)?;
            let len = number(&head, 4, 4) as u64;
            let start = offset + 8;
            if start + len > end {
                return Err(cut_off("WebP"));
            }
            memory.add(BYTES_PER_CHUNK)?;
            match &head[..4] {
                b"VP8X" if !structure.whole.is_empty() => return Err(damaged("WebP", "it has two headers")),
                b"VP8X" => {
                    let data = read(start, 10)?;
                    structure.whole = Area::sized(number(&data, 4, 3) + 1, number(&data, 7, 3) + 1);
                }
                b"ANIM" => {
                    let count = NonZeroU32::new(number(&read(start, 6)?, 4, 2) as u32);
                    structure.plays = Some(count.map_or(Plays::Forever, Plays::Times));
                }
                b"ANMF" => structure.add_frame(&read(start, FRAME_HEAD)?, start, len)?,
                b"VP8 " | b"VP8L" | b"ALPH" => structure.still.extend(read(offset, 8 + len.next_multiple_of(2))?),
                b"ICCP" => structure.metadata.set_profile(Some(&read(start, len)?)),
                b"EXIF" => exif::read(&read(start, len)?, &mut structure.metadata),
                b"XMP " => structure.metadata.lose(Part::XMP),
                name => structure.metadata.lose(format!("the {} chunk", name.escape_ascii())),
            }
            offset = start + len.next_multiple_of(2);
        }
        structure.metadata.lose_trailing(trailing);
        Ok(structure)
    }

    fn add_frame(&mut self, head: &[u8], start: u64, len: u64) -> Result<()> {
        let [left, top, width, height, milliseconds] = [0, 3, 6, 9, 12].map(|at| number(head, at, 3));
        let area = Area { left: 2 * left, top: 2 * top, width: width + 1, height: height + 1 };
        if len < FRAME_HEAD || area.intersection(self.whole) != area {
            return Err(damaged("WebP", format!("frame {} does not fit the canvas", self.frames.len())));
        }
        let flags = number(head, 15, 1);
        let blend = if flags & 2 == 0 { Blend::Over } else { Blend::Replace };
        // As in libwebp and browsers, a frame is cleared to transparency and not to the background colour.
        let disposal = if flags & 1 == 0 { Disposal::Keep } else { Disposal::Clear };
        self.frames.push(FrameChunk {
            placement: Placement { area, blend, disposal },
            delay: Duration::from_millis(milliseconds as u64),
            offset: start + FRAME_HEAD,
            len: len - FRAME_HEAD,
        });
        Ok(())
    }
}

pub(super) fn index(source: &dyn Source) -> Result<Index> {
    let structure = Structure::of(source)?;
    if structure.frames.is_empty() {
        return Ok(Index::of_pages(1));
    }
    let delays = structure.frames.iter().map(|frame| frame.delay);
    Ok(Index::of_frames(delays, structure.plays.unwrap_or(Plays::Forever)))
}

pub(super) fn open(source: &dyn Source, limits: Limits) -> Result<Box<dyn PictureReader + '_>> {
    let Structure { whole, frames, still: chunks, metadata, .. } = Structure::of(source)?;
    admit(whole, limits)?;
    if frames.is_empty() {
        let picture = decode(&chunks, whole, limits)?;
        return Ok(still(Picture { metadata: Arc::new(metadata), ..picture }, Duration::ZERO));
    }
    if whole.pixels() as u64 > VAST_PIXELS.max(source.size().map_err(Error::read)?.saturating_mul(MAX_PIXELS_PER_BYTE))
    {
        return Err(damaged("WebP", "it holds too little data for its canvas"));
    }
    let compositor = Compositor::new(whole, Layout::RGBA, Origin::Composited, metadata)?;
    let mut frames = frames.into_iter();
    let draw_next = move |compositor: &mut Compositor| {
        let Some(frame) = frames.next() else { return Ok(None) };
        let chunks = read_part(source, frame.offset, frame.len)?;
        let part = decode(&chunks, frame.placement.area, Limits::default())?;
        Ok(Some(FrameUpdate { changed: compositor.draw(&part, frame.placement)?, delay: frame.delay }))
    };
    Ok(from_fn(compositor, |compositor| &compositor.canvas, draw_next))
}

/// The picture in `chunks`. It must have the size of `area`, unless that is empty.
pub(super) fn decode(chunks: &[u8], area: Area, limits: Limits) -> Result<Picture> {
    let mut body = b"WEBP".to_vec();
    // Alpha in a chunk of its own needs the extended header.
    if chunks.starts_with(b"ALPH") {
        body.extend(b"VP8X\x0A\0\0\0");
        body.extend([HAS_ALPHA, 0, 0, 0]);
        for side in [area.width, area.height] {
            body.extend(&(side as u32).wrapping_sub(1).to_le_bytes()[..3]);
        }
    }
    body.extend(chunks);
    let file = [b"RIFF", &(body.len() as u32).to_le_bytes()[..], &body].concat();
    let mut decoder = WebPDecoder::new(Cursor::new(file)).map_err(explain)?;
    let (width, height) = decoder.dimensions();
    let size = Area::sized(width as usize, height as usize);
    if !area.is_empty() && size != Area::sized(area.width, area.height) {
        return Err(damaged("WebP", "a picture has another size than its header says"));
    }
    admit(size, limits)?;
    let mut picture = Picture::blank(size.width, size.height, Layout::direct(false, decoder.has_alpha(), false))?;
    decoder.read_image(&mut picture.samples).map_err(explain)?;
    Ok(picture)
}

fn explain(error: DecodingError) -> Error {
    match error {
        DecodingError::UnsupportedFeature(feature) => unsupported("WebP", feature),
        DecodingError::ImageTooLarge | DecodingError::MemoryLimitExceeded => unsupported("WebP", error),
        other => damaged("WebP", other),
    }
}
