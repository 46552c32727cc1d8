//! Codecs and predictors.

use std::fmt;

use crate::fax::Scheme;

/// A codec that this crate writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// Uncompressed.
    None,
    /// LZW, as in TIFF 6.0.
    Lzw,
    /// Deflate in a zlib wrapper, also called ZIP.
    Deflate,
    /// CCITT Group 4, for pages of one bit a pixel.
    Group4,
}

impl Codec {
    /// The value of the Compression tag.
    pub(crate) fn number(self) -> u64 {
        match self {
            Self::None => 1,
            Self::Lzw => 5,
            Self::Deflate => 8,
            Self::Group4 => 4,
        }
    }

    /// The codec that reads what this one writes.
    pub(crate) fn as_source(self) -> SourceCodec {
        match self {
            Self::None => SourceCodec::None,
            Self::Lzw => SourceCodec::Lzw,
            Self::Deflate => SourceCodec::Deflate,
            Self::Group4 => SourceCodec::Fax(Scheme::Group4),
        }
    }
}

/// A reversible filter that makes rows easier to compress.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Predictor {
    /// The samples as they are.
    None = 1,
    /// Each sample less the one a pixel to its left. For 8, 16, 32 and 64 bits.
    Horizontal = 2,
    /// Each row split into planes of bytes, then differenced. For floating-point samples.
    Float = 3,
}

/// A codec and the predictor before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Coding {
    /// The codec.
    pub codec: Codec,
    /// The predictor.
    pub predictor: Predictor,
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Group4 { "Group 4" } else { compression_name(self.number()) })
    }
}

impl fmt::Display for Predictor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::None => "none",
            Self::Horizontal => "horizontal",
            Self::Float => "float",
        })
    }
}

/// A codec that this crate reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum SourceCodec {
    None,
    PackBits,
    Lzw,
    Deflate,
    Fax(Scheme),
    Zstd,
    Lzma,
}

impl SourceCodec {
    pub(crate) fn from_tags(compression: u64, t4_options: u64) -> Option<Self> {
        let is_two_dimensional = t4_options & 1 != 0;
        match compression {
            1 => Some(Self::None),
            2 => Some(Self::Fax(Scheme::Huffman)),
            3 if is_two_dimensional => Some(Self::Fax(Scheme::Group3TwoDimensional)),
            3 => Some(Self::Fax(Scheme::Group3OneDimensional)),
            4 => Some(Self::Fax(Scheme::Group4)),
            5 => Some(Self::Lzw),
            8 | 32946 => Some(Self::Deflate),
            32773 => Some(Self::PackBits),
            34925 => Some(Self::Lzma),
            50000 => Some(Self::Zstd),
            _ => None,
        }
    }

    /// The most bytes that one stored byte can decode to, in rows of `row_bytes`.
    pub(crate) fn max_expansion(self, row_bytes: usize) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,                 // 128 bytes from 2
            Self::Deflate => 1032,                // 258 bytes from 2 bits
            Self::Lzw => 2560,                    // 3,839 bytes from 12 bits
            Self::Zstd => 1 << 15,                // 128 KiB from 4 bytes
            Self::Lzma => 1 << 13,                // Zeros reach 1 in 6,900
            Self::Fax(_) => 8 * row_bytes as u64, // A row from 1 bit
        }
    }
}

/// The order of the bits in each stored byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FillOrder {
    Normal,
    Reversed,
}

pub(crate) fn compression_name(compression: u64) -> &'static str {
    match compression {
        1 => "uncompressed",
        2 | 32771 => "CCITT RLE",
        3 => "fax group 3",
        4 => "fax group 4",
        5 => "LZW",
        6 => "old-style JPEG",
        7 => "JPEG",
        8 | 32946 => "Deflate",
        32773 => "PackBits",
        32809 => "ThunderScan",
        33003 | 33005 | 34712 => "JPEG 2000",
        34661 => "JBIG",
        34676 | 34677 => "SGI LogLuv",
        34887 => "LERC",
        34925 => "LZMA",
        50000 => "ZSTD",
        50001 => "WebP",
        50002 | 52546 => "JPEG XL",
        _ => "an unknown codec",
    }
}
