//! What the headers of a video tell without ffmpeg. They serve for messages, and to tell that it is cut off.

use imgpack_core::Source;
use imgpack_engine::{ASF_SIGNATURE, Y4mHeader};

use super::Candidate;

/// Enough for the header of an ASF, which may start with its tags.
pub(crate) const HEAD_BYTES: usize = 4096;

/// Whether `head` starts an animated AVIF, which has its alpha in a track of its own.
pub(super) fn is_avif(head: &[u8]) -> bool {
    head.get(4..12) == Some(b"ftypavis")
}

/// The least size in bytes that the headers of `file` state. ffprobe does not report it.
pub(super) fn stated_bytes(file: Candidate) -> Option<u64> {
    let head = file.head;
    if let Some(header) = Y4mHeader::of(head) {
        return header.whole_len(file.len);
    }
    if matches!(head.get(4..8)?, b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free" | b"skip") {
        return end_of_media(&file.location.open().ok()?);
    }
    bytes_in_header(head)
}

/// The file size that the header of an AVI, an FLV or an ASF states.
fn bytes_in_header(head: &[u8]) -> Option<u64> {
    /// The start of the GUID of ASF's file properties.
    const FILE_PROPERTIES: &[u8] = b"\xA1\xDC\xAB\x8C\x47\xA9\xCF\x11\x8E\xE4";
    const IS_BROADCAST: u8 = 1;
    /// A key in an FLV's metadata, and the mark of a number.
    const FILE_SIZE: &[u8] = b"\x08filesize\0";
    if head.get(8..12) == Some(b"AVI ") {
        // A writer that cannot seek leaves the greatest number.
        let len = u32::from_le_bytes(*head[4..].first_chunk()?);
        return (len != u32::MAX).then_some(u64::from(len) + 8);
    }
    let starting_at = |mark: &[u8]| Some(&head[head.windows(mark.len()).position(|bytes| bytes == mark)?..]);
    if head.starts_with(b"FLV") {
        let len = f64::from_be_bytes(*starting_at(FILE_SIZE)?[FILE_SIZE.len()..].first_chunk()?);
        return (len > 0.0).then_some(len as u64);
    }
    let properties = starting_at(FILE_PROPERTIES).filter(|_| head.starts_with(ASF_SIGNATURE))?;
    let len = u64::from_le_bytes(*properties.get(40..)?.first_chunk()?);
    (properties.get(88)? & IS_BROADCAST == 0).then_some(len)
}

/// The least size of an MP4, by its boxes. ffmpeg says nothing if the file is cut off between two frames.
fn end_of_media(file: &dyn Source) -> Option<u64> {
    let mut start: u64 = 0;
    let mut end = None;
    let mut header = [0; 16];
    while file.read_at(start, &mut header).is_ok() {
        let len = match u32::from_be_bytes(*header.first_chunk()?) {
            1 => u64::from_be_bytes(*header.last_chunk()?),
            len => len.into(),
        };
        // A box of no length runs to the end of the file.
        if len < 8 {
            break;
        }
        start = start.saturating_add(len);
        if matches!(&header[4..8], b"mdat" | b"moof") {
            end = Some(start);
        }
    }
    end
}
