//! What the headers of a video tell without ffmpeg. They serve for messages, and to tell that it is cut off.

use imgpack_convert::{Y4M_SIGNATURE, Y4mHeader};
use imgpack_core::Source;

use super::Candidate;

/// Enough for the header of an ASF, which may start with its tags.
pub(crate) const HEAD_BYTES: usize = 4096;

/// Brands of the MP4 family that are still images.
const STILL_BRANDS: [&[u8]; 6] = [b"heic", b"heix", b"heim", b"mif1", b"msf1", b"avif"];

const ASF: &[u8] = b"\x30\x26\xB2\x75\x8E\x66\xCF\x11";

/// An offset and the bytes there, for the usual containers.
const SIGNATURES: [(usize, &[u8]); 15] = [
    (4, b"ftyp"),
    (4, b"moov"),
    (4, b"mdat"),
    (4, b"wide"),
    (0, b"\x1A\x45\xDF\xA3"),
    (8, b"AVI "),
    (0, b"FLV\x01"),
    (0, b"OggS"),
    (0, b"\0\0\x01\xBA"),
    (0, b"\0\0\x01\xB3"),
    (0, ASF),
    (0, b"DKIF"),
    (0, b"nut/multimedia"),
    (0, b"\x06\x0E\x2B\x34\x02\x05\x01\x01"),
    (0, Y4M_SIGNATURE),
];

/// Whether a file that starts with `head` is surely meant as a video. ffmpeg knows more kinds.
pub(crate) fn is_video(head: &[u8]) -> bool {
    let has = |at: usize, bytes: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
    // A transport stream has packets of 188 bytes that start with G, and a camcorder puts 4 bytes before each.
    let has_packets = |first: usize, len: usize| (0..4).all(|packet| has(first + packet * len, b"G"));
    let is_still = imgpack_convert::is_readable(head) || STILL_BRANDS.iter().any(|brand| has(8, brand));
    !is_still && (SIGNATURES.iter().any(|(at, bytes)| has(*at, bytes)) || has_packets(0, 188) || has_packets(4, 192))
}

/// Whether it is an animated AVIF, which has its alpha in a track of its own.
pub(super) fn is_avif(head: &[u8]) -> bool {
    head.get(4..12) == Some(b"ftypavis")
}

/// The bytes that a file says that it has at least. ffprobe does not pass them on.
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

/// That of an AVI, an FLV or an ASF.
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
    let properties = starting_at(FILE_PROPERTIES).filter(|_| head.starts_with(ASF))?;
    let len = u64::from_le_bytes(*properties.get(40..)?.first_chunk()?);
    (properties.get(88)? & IS_BROADCAST == 0).then_some(len)
}

/// The bytes that an MP4 has at least, by its boxes. ffmpeg says nothing if it ends between two frames.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn playlists_and_stills_are_no_videos() {
        assert!(is_video(b"\0\0\0\x20ftypisom"));
        for head in [&b"#EXTM3U\n"[..], b"ffconcat version 1.0\n", b"\0\0\0\x20ftypavif", b"GIF89a", b""] {
            assert!(!is_video(head));
        }
    }
}
