//! How much a job may take on.

use crate::{Area, Reservation, Shortage, reserve};

/// What one thread's batches of frames or strips hold at most.
pub const BATCH_BYTES_PER_THREAD: u64 = 40 << 20;

/// The bytes of samples that a file may decode to, so that a small one cannot cost minutes: 1 GiB, and
/// four times what Deflate can pack into `file_len` bytes.
pub fn most_sample_bytes(file_len: u64) -> u64 {
    file_len.saturating_mul(4096).saturating_add(1 << 30)
}

/// A frame or page is larger than the caller allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{width}x{height} pixels are more than the limit of {limit}")]
#[non_exhaustive]
pub struct TooManyPixels {
    /// Its width.
    pub width: usize,
    /// Its height.
    pub height: usize,
    /// The pixels that are allowed.
    pub limit: u64,
}

/// The limits that a caller sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    /// The most pixels in one frame or page.
    pub pixels: Option<u64>,
    /// The most bytes of memory, by estimate.
    pub memory: Option<u64>,
}

impl Limits {
    /// Refuses a frame or page of this `size`, if it is past the limit.
    pub fn check_pixels(self, size: Area) -> Result<(), TooManyPixels> {
        match self.pixels {
            Some(limit) if size.pixels() as u64 > limit => {
                Err(TooManyPixels { width: size.width, height: size.height, limit })
            }
            _ => Ok(()),
        }
    }

    /// Calls [`reserve`], and deducts `needed` from the memory limit. The rest is for the work under this reservation.
    pub fn reserve(&mut self, needed: u64) -> Result<Reservation, Shortage> {
        self.deduct(needed)?;
        reserve(needed)
    }

    /// Deducts bytes that are in use already from the memory limit.
    pub fn deduct(&mut self, needed: u64) -> Result<(), Shortage> {
        if let Some(left) = &mut self.memory {
            *left = left.checked_sub(needed).ok_or(Shortage { needed, available: Some(*left) })?;
        }
        Ok(())
    }
}
