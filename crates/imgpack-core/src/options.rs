//! The options that GIF and TIFF have in common.

use lz77::deflate;
use lzw_variable::Effort;

/// How much time to spend on size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The fastest coders. A lossless GIF keeps its frames as they are.
    Fast,
    /// Most of the saving in a fraction of the time.
    #[default]
    Default,
    /// The smallest file.
    Best,
}

impl Level {
    /// The effort of the LZW encoder at this level.
    pub fn lzw_effort(self) -> Effort {
        match self {
            Self::Fast => Effort::Greedy,
            Self::Default => Effort::Balanced,
            Self::Best => Effort::Best,
        }
    }

    /// The level of the Deflate compressor at this level.
    pub fn deflate_level(self) -> deflate::Level {
        match self {
            Self::Fast => deflate::Level::FAST,
            Self::Default => const { deflate::Level::new(5).unwrap() },
            Self::Best => deflate::Level::BEST,
        }
    }
}

/// Who has to be able to read the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Readers {
    /// For a GIF, browsers and current libraries. No known reader reads a TIFF differently, and the program that
    /// wrote the source opens it. Another reader is given up only for 3% of the file, and is named in a warning.
    #[default]
    Current,
    /// Every known reader that opened the source opens the result, and gives the same data. A GIF gets no deferred
    /// clears and no code size below its palette's depth; frames that have either are recoded even if they grow.
    Old,
    /// For a TIFF: libtiff, GDAL, and tifffile with imagecodecs. ImageJ and Bio-Formats never misread their own files,
    /// and any other misreading is named in a warning. For a GIF it is the same as `Current`.
    Modern,
}

/// What to leave out of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strip {
    /// Data that nothing in a TIFF refers to, or may refer to; the bytes after a GIF's trailer.
    pub unreferenced: bool,
    /// Exif, GPS, XMP, IPTC, Photoshop resources, comments, thumbnails, private tags and extensions, and all that is
    /// unreferenced. What changes the image or its meaning stays, without any position, serial number, host name or
    /// file path in it. A file for which that is impossible is an error.
    pub metadata: bool,
}

impl Strip {
    /// Whether unreferenced data goes. Old metadata is often left behind in it.
    pub fn drops_unreferenced(self) -> bool {
        self.unreferenced || self.metadata
    }
}
