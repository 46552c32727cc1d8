//! The zlib (RFC 1950) and gzip (RFC 1952) wrappers.

use alloc::vec::Vec;

use super::Level;

/// What goes around the DEFLATE data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wrapper {
    /// Nothing.
    Raw,
    /// zlib, as in TIFF, PNG and PDF.
    Zlib,
    /// gzip, with no name and no time, so that the same input gives the same bytes.
    Gzip,
}

pub(crate) enum Checksum {
    None,
    Adler(simd_adler32::Adler32),
    /// With the length so far, modulo 2^32.
    Crc(crc32fast::Hasher, u32),
}

impl Wrapper {
    /// Writes the header, and starts the checksum.
    pub(crate) fn open(self, level: Level, output: &mut Vec<u8>) -> Checksum {
        // Both can note the fastest and the best level. The zlib header is a multiple of 31.
        let (zlib_flags, gzip_flags) = match level {
            Level::FAST => (0x01, 4),
            Level::BEST => (0xDA, 2),
            _ => (0x9C, 0),
        };
        match self {
            Self::Raw => Checksum::None,
            Self::Zlib => {
                output.extend([0x78, zlib_flags]);
                Checksum::Adler(simd_adler32::Adler32::new())
            }
            Self::Gzip => {
                const UNKNOWN_SYSTEM: u8 = 255;
                output.extend([0x1F, 0x8B, 8, 0, 0, 0, 0, 0, gzip_flags, UNKNOWN_SYSTEM]);
                Checksum::Crc(crc32fast::Hasher::new(), 0)
            }
        }
    }
}

impl Checksum {
    pub(crate) fn update(&mut self, bytes: &[u8]) {
        match self {
            Self::None => {}
            Self::Adler(adler) => adler.write(bytes),
            Self::Crc(crc, len) => {
                crc.update(bytes);
                *len = len.wrapping_add(bytes.len() as u32);
            }
        }
    }

    /// Writes the trailer.
    pub(crate) fn close(self, output: &mut Vec<u8>) {
        match self {
            Self::None => {}
            Self::Adler(adler) => output.extend(adler.finish().to_be_bytes()),
            Self::Crc(crc, len) => output.extend([crc.finalize(), len].map(u32::to_le_bytes).as_flattened()),
        }
    }
}
