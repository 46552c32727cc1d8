//! What matches may look like, and where a picture makes them likely.

use core::{error::Error, fmt};

pub(crate) const MAX_WINDOW: usize = 1 << 15;
pub(crate) const MIN_LEN: usize = 3;
pub(crate) const MAX_LEN: usize = 258;

/// The size of the window, and the shortest and longest match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) window: usize,
    pub(crate) min_len: usize,
    pub(crate) max_len: usize,
}

impl Limits {
    /// A window of 32,768 bytes, and matches of 3 to 258. These are also the widest limits.
    pub const DEFLATE: Self = Self { window: MAX_WINDOW, min_len: MIN_LEN, max_len: MAX_LEN };

    /// Limits within those of [`DEFLATE`](Self::DEFLATE).
    ///
    /// # Errors
    /// If they are not within them, or `min_len` exceeds `max_len`.
    pub const fn new(window: usize, min_len: usize, max_len: usize) -> Result<Self, LimitsError> {
        if window == 0 || window > MAX_WINDOW {
            Err(LimitsError::Window)
        } else if min_len < MIN_LEN || min_len > max_len || max_len > MAX_LEN {
            Err(LimitsError::Lengths)
        } else {
            Ok(Self { window, min_len, max_len })
        }
    }

    /// The greatest distance.
    pub const fn window(self) -> usize {
        self.window
    }

    /// The shortest match.
    pub const fn min_len(self) -> usize {
        self.min_len
    }

    /// The longest match.
    pub const fn max_len(self) -> usize {
        self.max_len
    }
}

/// Limits that cannot be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LimitsError {
    /// The window is out of range.
    Window,
    /// The match lengths are out of range, or out of order.
    Lengths,
}

impl fmt::Display for LimitsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Window => "the window must be 1 to 32768 bytes",
            Self::Lengths => "match lengths must be 3 to 258, the shortest first",
        })
    }
}

impl Error for LimitsError {}

/// The shape of a picture. It changes only which matches are found, so a wrong one can cost size but never data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Raster {
    pub(crate) pixel: usize,
    pub(crate) row: usize,
}

impl Raster {
    /// Pixels of this many bytes, in rows this many bytes apart. Give 1 for pixels below a byte.
    pub const fn new(bytes_per_pixel: usize, bytes_per_row: usize) -> Self {
        Self { pixel: bytes_per_pixel, row: bytes_per_row }
    }
}
