//! The parts of a source that a result may lack.

use std::borrow::Cow;

use crate::Format;

/// Something that a source has besides its pixels, such as its resolution or its Exif block.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name}")]
pub struct Part {
    name: Cow<'static, str>,
    /// Whether few users would miss the part.
    is_routine: bool,
    /// Whether stripping metadata would remove it anyway.
    pub(crate) is_private: bool,
}

impl Part {
    pub(crate) const COLOUR_TAGS: Self = Self::named("colour tags");
    pub(crate) const COMMENTS: Self = Self::named("comments").routine().private();
    pub(crate) const EXIF: Self = Self::named("Exif").private();
    pub(crate) const GPS: Self = Self::named("GPS").private();
    pub(crate) const IPTC: Self = Self::named("IPTC").private();
    pub(crate) const MASK: Self = Self::named("the mask");
    pub(crate) const OVERVIEWS: Self = Self::named("overviews and thumbnails");
    pub(crate) const RESOLUTION: Self = Self::named("the resolution").routine();
    pub(crate) const STACK_DESCRIPTION: Self = Self::named("the description of the stack").routine();
    pub(crate) const SUB_IFDS: Self = Self::named("SubIFDs");
    pub(crate) const THUMBNAIL: Self = Self::named("the thumbnail").private();
    pub(crate) const TILING_SCHEME: Self = Self::named("the tiling scheme and its zoom level");
    pub(crate) const TIMING: Self = Self::named("frame delays and the loop count");
    pub(crate) const XMP: Self = Self::named("XMP").private();

    pub(crate) const fn named(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), is_routine: false, is_private: false }
    }

    pub(crate) const fn routine(mut self) -> Self {
        self.is_routine = true;
        self
    }

    pub(crate) const fn private(mut self) -> Self {
        self.is_private = true;
        self
    }

    /// A piece of this part, with its own `name`.
    pub(crate) fn piece(&self, name: String) -> Self {
        Self { name: name.into(), is_routine: false, is_private: self.is_private }
    }

    /// The PNG chunk with this `name`.
    pub(crate) fn chunk(name: &[u8; 4]) -> Self {
        // A colour space that is not sRGB is converted, or has a warning of its own.
        let is_private = matches!(name, b"tEXt" | b"zTXt" | b"iTXt" | b"tIME");
        let is_routine = is_private || matches!(name, b"sRGB" | b"gAMA" | b"cHRM" | b"bKGD");
        Self { is_routine, is_private, ..format!("the {} chunk", name.escape_ascii()).into() }
    }

    /// Whether few would miss the part in a result of this `format`. A TIFF is expected to keep the axes of a stack.
    pub(super) fn is_routine_in(&self, format: Format) -> bool {
        self.is_routine && !(format == Format::Tiff && *self == Self::STACK_DESCRIPTION)
    }
}

impl From<String> for Part {
    fn from(name: String) -> Self {
        Self { name: name.into(), is_routine: false, is_private: false }
    }
}

impl From<&str> for Part {
    fn from(name: &str) -> Self {
        name.to_owned().into()
    }
}
