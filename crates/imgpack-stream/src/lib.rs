#![doc = include_str!("../README.md")]

mod memory;
mod named_file;

use std::ops::Range;
use std::time::Duration;

pub use memory::Shortage;

/// What the imgpack crates share among themselves. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::memory::{Reservation, reserve};
    pub use crate::named_file::{Access, FileError, NamedFile};

    /// What one thread's batches of frames or strips hold at most.
    pub const BATCH_BYTES_PER_THREAD: u64 = 40 << 20;

    /// The bytes of samples that a file may decode to, so that a small one cannot cost minutes: 1 GiB, and
    /// four times what Deflate can pack into it.
    pub fn most_sample_bytes(file_len: u64) -> u64 {
        file_len.saturating_mul(4096).saturating_add(1 << 30)
    }
}

/// Pictures that are shown one after the other.
pub trait Pictures {
    /// What holds a picture.
    type Canvas;
    /// Why the next picture cannot be had.
    type Error;

    /// Draws the next picture on the canvas. `None` after the last.
    ///
    /// # Errors
    /// As the stream says. It must not be advanced again.
    fn advance(&mut self) -> Result<Option<Shot>, Self::Error>;

    /// The picture that was drawn last.
    fn canvas(&self) -> &Self::Canvas;
}

impl<P: Pictures + ?Sized> Pictures for Box<P> {
    type Canvas = P::Canvas;
    type Error = P::Error;

    fn advance(&mut self) -> Result<Option<Shot>, Self::Error> {
        (**self).advance()
    }

    fn canvas(&self) -> &Self::Canvas {
        (**self).canvas()
    }
}

/// One step of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shot {
    /// Outside this, the picture is the one before it. For the first picture, and for one of another
    /// size, it is all of the canvas.
    pub changed: Area,
    /// How long the picture shows.
    pub delay: Duration,
}

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    /// The first column.
    pub left: usize,
    /// The first row.
    pub top: usize,
    /// Pixels in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
}

impl Area {
    /// All of a canvas.
    pub fn sized(width: usize, height: usize) -> Self {
        Self { left: 0, top: 0, width, height }
    }

    /// The pixels in both ranges.
    #[inline]
    pub fn spanning(columns: Range<usize>, rows: Range<usize>) -> Self {
        if columns.is_empty() || rows.is_empty() {
            return Self::default();
        }
        Self { left: columns.start, top: rows.start, width: columns.len(), height: rows.len() }
    }

    /// Its columns.
    #[inline]
    pub fn columns(self) -> Range<usize> {
        self.left..self.left.saturating_add(self.width)
    }

    /// Its rows.
    #[inline]
    pub fn rows(self) -> Range<usize> {
        self.top..self.top.saturating_add(self.height)
    }

    /// How many pixels it has.
    #[inline]
    pub fn pixels(self) -> usize {
        self.width.saturating_mul(self.height)
    }

    /// Whether it has no pixels.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    /// The smallest rectangle around both.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let join = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        Self::spanning(join(self.columns(), other.columns()), join(self.rows(), other.rows()))
    }

    /// The pixels that both have.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        let meet = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        Self::spanning(meet(self.columns(), other.columns()), meet(self.rows(), other.rows()))
    }

    /// Where each of its rows is, in a canvas `stride` pixels wide.
    pub fn spans(self, stride: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        self.rows().map(move |row| row * stride + self.left..row * stride + self.left + self.width)
    }
}
