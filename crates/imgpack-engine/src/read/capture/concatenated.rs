//! Animations in a stream: pictures that follow each other, or an APNG that does not state its length.

use std::io::Read;
use std::time::Duration;

use imgpack_core::{Area, FrameUpdate};

use super::Capture;
use super::pipe::Pipe;
use crate::edit::chain::Preparation;
use crate::picture::{Picture, Stream};
use crate::read::cache::{Content, FrameCache};
use crate::read::png::{StreamedFrames, UNKNOWN_COUNT};
use crate::read::{self, Depth, Input, Needs, from_fn, pnm};
use crate::report::error::{contained, cut_off, damaged};
use crate::{Error, FileType, Result};

/// Enough bytes to tell a format, and for the header of a PNM.
const HEAD_BYTES: usize = 1024;

/// The data of a JPEG is searched for its end in steps of so many bytes.
const SEARCH_BYTES: usize = 16 << 10;

const PNG_SIGNATURE_BYTES: usize = 8;

/// What a stream turns out to hold.
#[derive(Debug)]
pub enum Piped {
    /// An animation.
    Animation(FrameCache),
    /// One file, of which these bytes have been read.
    File(Vec<u8>),
}

/// Caches what `capture` needs of the stream, if it holds an animation.
pub fn capture_pipe(reader: &mut (dyn Read + Send), capture: Capture) -> Result<Piped> {
    let mut pipe = Pipe::new(reader);
    let kind = FileType::of(pipe.peek(HEAD_BYTES)?);
    let preparation = Preparation::of(capture.request);
    // Frames are edited as they come only if that can make them smaller, and their range of samples need not be measured.
    let edits_for =
        |depth| Some(preparation).filter(|edits| edits.geometry.may_reduce() && !edits.display.needs_measuring(depth));
    let cache = if let Some(len) = streamed_head_len(&mut pipe, kind)? {
        let head = pipe.take(len)?.ok_or_else(|| cut_off("PNG"))?;
        let first = take_frame(&mut pipe)?.ok_or_else(|| cut_off("PNG"))?;
        let frames = contained(|| StreamedFrames::new(head, &first, capture.monitor.limits))?;
        let content = Content::Frames(frames.plays);
        let edits = edits_for(Depth::of(frames.canvas()));
        let mut next = Some(first);
        let draw_next = move |frames: &mut StreamedFrames| {
            let Some(chunks) = next.take() else { return Ok(None) };
            next = take_frame(&mut pipe)?;
            contained(|| frames.draw(&chunks)).map(Some)
        };
        capture.cache(from_fn(frames, StreamedFrames::canvas, draw_next), content, edits)
    } else if let Some(len) = first_of_several(&mut pipe, kind)? {
        let edits = edits_for(Input::of_file(&pipe.peek(len)?)?.index()?.depth);
        capture.cache(concatenated(pipe, kind, capture, edits), Content::Stills, edits)
    } else {
        return Ok(Piped::File(pipe.ahead));
    };
    cache.map(Piped::Animation)
}

/// The length in bytes of the first picture, if another follows it.
fn first_of_several(pipe: &mut Pipe, kind: FileType) -> Result<Option<usize>> {
    let Some(len) = picture_len(pipe, kind)? else { return Ok(None) };
    let (first, rest) = pipe.peek(len.saturating_add(HEAD_BYTES))?.split_at_checked(len).unwrap_or_default();
    // A camera puts previews and gain maps after a JPEG, and lists them in an MPF segment.
    let has_attachments = kind == FileType::Jpeg && first.windows(4).take(256 << 10).any(|bytes| bytes == b"MPF\0");
    Ok((!has_attachments && FileType::of(rest.trim_ascii_start()) == kind).then_some(len))
}

/// The length in bytes of the next picture. `None` if it is cut off, or is of a kind that cannot be followed by another.
fn picture_len(pipe: &mut Pipe, kind: FileType) -> Result<Option<usize>> {
    match kind {
        FileType::Pnm => Ok(pnm::picture_len(pipe.peek(HEAD_BYTES)?)),
        FileType::Bmp => Ok(pipe.peek_at(2)?.map(|len| u32::from_le_bytes(len) as usize).filter(|&len| len > 0)),
        FileType::Png => {
            // The search stops at acTL: an APNG may be long, and cannot be one frame of another animation.
            let end = find_chunk(pipe, PNG_SIGNATURE_BYTES, &[b"IEND", b"acTL"])?;
            Ok(end.filter(|end| end.name == *b"IEND").map(|end| end.offset + 12))
        }
        FileType::Jpeg => jpeg_len(pipe),
        _ => Ok(None),
    }
}

struct Found {
    offset: usize,
    name: [u8; 4],
}

/// The first chunk from `offset` on that has one of `names`.
fn find_chunk(pipe: &mut Pipe, mut offset: usize, names: &[&[u8; 4]]) -> Result<Option<Found>> {
    while let Some([a, b, c, d, name @ ..]) = pipe.peek_at::<8>(offset)? {
        if names.contains(&&name) {
            return Ok(Some(Found { offset, name }));
        }
        offset = offset.saturating_add(12).saturating_add(u32::from_be_bytes([a, b, c, d]) as usize);
    }
    Ok(None)
}

fn jpeg_len(pipe: &mut Pipe) -> Result<Option<usize>> {
    let mut offset: usize = 2;
    loop {
        let ahead = pipe.peek(offset.saturating_add(SEARCH_BYTES))?.get(offset..).unwrap_or_default();
        let Some(marker) = read::next_jpeg_marker(ahead, 0) else {
            if ahead.len() < SEARCH_BYTES {
                return Ok(None);
            }
            offset += SEARCH_BYTES - 1;
            continue;
        };
        offset += marker + 2;
        if ahead[marker + 1] == 0xD9 {
            return Ok(Some(offset));
        }
        offset += pipe.peek_at(offset)?.map_or(0, |len| usize::from(u16::from_be_bytes(len)));
    }
}

/// The pictures of one `kind` that follow each other in `pipe`. They are to get the `edits` as they come.
fn concatenated<'a>(
    mut pipe: Pipe<'a>,
    kind: FileType,
    capture: Capture<'a>,
    edits: Option<Preparation>,
) -> Stream<'a> {
    let mut passed = 0;
    let decode_next = move |canvas: &mut Picture| {
        while pipe.peek(1)?.first().is_some_and(u8::is_ascii_whitespace) {
            pipe.take(1)?;
        }
        if capture.is_past(passed) || pipe.peek(1)?.is_empty() {
            return Ok(None);
        }
        let number = passed;
        passed += 1;
        let len = if FileType::of(pipe.peek(HEAD_BYTES)?) == kind { picture_len(&mut pipe, kind)? } else { None };
        let Some(file) = len.map_or(Ok(None), |len| pipe.take(len))? else {
            return Err(damaged("stream", format!("picture {number} is cut off, or is not of the first one's format")));
        };
        if !capture.wants(number) {
            return Ok(Some(FrameUpdate { changed: Area::default(), delay: Duration::ZERO }));
        }
        *canvas = contained(|| {
            let mut reader = Input::of_file(&file)?.open(Needs::default(), capture.monitor.limits)?;
            reader.advance().map(|_| reader.canvas().clone())
        })?;
        if edits.is_some_and(|edits| edits.display.needs_measuring(Depth::of(canvas))) {
            let cause = "a picture of 16 bits follows one of 8, so its range cannot be measured in time";
            return Err(Error::Decode(format!("{cause}; give the files by name, or give the levels")));
        }
        Ok(Some(FrameUpdate { changed: canvas.whole(), delay: Duration::ZERO }))
    };
    from_fn(Picture::default(), |canvas| canvas, decode_next)
}

/// How many bytes come before the first frame, if the stream is an APNG that does not state its length.
fn streamed_head_len(pipe: &mut Pipe, kind: FileType) -> Result<Option<usize>> {
    let control =
        if kind == FileType::Png { find_chunk(pipe, PNG_SIGNATURE_BYTES, &[b"acTL", b"IDAT"])? } else { None };
    let Some(control) = control.filter(|chunk| chunk.name == *b"acTL") else { return Ok(None) };
    if pipe.peek_at(control.offset + 8)? != Some(UNKNOWN_COUNT.to_be_bytes()) {
        return Ok(None);
    }
    Ok(find_chunk(pipe, control.offset, &[b"fcTL"])?.map(|first| first.offset))
}

/// The chunks of the next frame. `None` at the end of the file.
fn take_frame(pipe: &mut Pipe) -> Result<Option<Vec<u8>>> {
    let [a, b, c, d, name @ ..] = pipe.peek_at::<8>(0)?.ok_or_else(|| cut_off("PNG"))?;
    if name == *b"IEND" {
        return Ok(None);
    }
    let after_control = (u32::from_be_bytes([a, b, c, d]) as usize).saturating_add(12);
    let next = find_chunk(pipe, after_control, &[b"fcTL", b"IEND"])?.ok_or_else(|| cut_off("PNG"))?;
    pipe.take(next.offset)
}
