//! Telling a video's container by its first bytes.
//!
//! ffmpeg is told which one to read, so it never takes a file for a playlist that names other files.

/// Brands of the MP4 family that are still images.
const STILL_BRANDS: [&[u8]; 6] = [b"heic", b"heix", b"heim", b"mif1", b"msf1", b"avif"];

/// An offset, the bytes there, and ffmpeg's name for the container.
const SIGNATURES: [(usize, &[u8], &str); 14] = [
    (4, b"ftyp", "mov"),
    (4, b"moov", "mov"),
    (4, b"mdat", "mov"),
    (4, b"wide", "mov"),
    (0, b"\x1A\x45\xDF\xA3", "matroska"),
    (8, b"AVI ", "avi"),
    (0, b"FLV\x01", "flv"),
    (0, b"OggS", "ogg"),
    (0, b"\0\0\x01\xBA", "mpeg"),
    (0, b"\x30\x26\xB2\x75\x8E\x66\xCF\x11", "asf"),
    (0, b"DKIF", "ivf"),
    (0, b"nut/multimedia", "nut"),
    (0, b"\x06\x0E\x2B\x34\x02\x05\x01\x01", "mxf"),
    (0, b"\0\0\x01\xB3", "mpegvideo"),
];

/// What ffmpeg has to be told about a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Container {
    pub(super) demuxer: &'static str,
    /// ffmpeg's own decoders of VP8 and VP9 leave alpha out.
    pub(super) alpha_decoder: Option<&'static str>,
}

impl Container {
    /// Enough for the tracks of a WebM.
    pub(crate) const HEAD_BYTES: usize = 4096;

    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        let has = |at: usize, bytes: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(bytes));
        let holds = |bytes: &[u8]| head.windows(bytes.len()).any(|window| window == bytes);
        if imgpack_convert::is_readable(head) || STILL_BRANDS.iter().any(|brand| has(8, brand)) {
            return None;
        }
        // A transport stream has packets of 188 bytes that start with G, and a camcorder puts 4 bytes before each.
        let has_packets = |first: usize, len: usize| (0..4).all(|packet| has(first + packet * len, b"G"));
        let signed = SIGNATURES.iter().find(|(at, bytes, _)| has(*at, bytes)).map(|(.., demuxer)| *demuxer);
        let demuxer = signed.or((has_packets(0, 188) || has_packets(4, 192)).then_some("mpegts"))?;
        // Matroska's AlphaMode element, set to 1.
        let has_alpha = demuxer == "matroska" && holds(b"\x53\xC0\x81\x01");
        let decoders = [(b"V_VP8", "libvpx"), (b"V_VP9", "libvpx-vp9")];
        let alpha_decoder = decoders.iter().find(|(codec, _)| has_alpha && holds(*codec)).map(|(_, decoder)| *decoder);
        Some(Self { demuxer, alpha_decoder })
    }

    /// Whether a seek lands on a key frame before the time that is asked for.
    pub(super) fn has_index(self) -> bool {
        ["mov", "matroska"].contains(&self.demuxer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn playlists_and_stills_are_no_videos() {
        assert_eq!(Container::of(b"\0\0\0\x20ftypisom").map(|container| container.demuxer), Some("mov"));
        for head in [&b"#EXTM3U\n"[..], b"ffconcat version 1.0\n", b"\0\0\0\x20ftypavif", b"GIF89a", b""] {
            assert_eq!(Container::of(head), None);
        }
    }
}
