//! A bound on the work that a small file can ask for.

use imgpack_core::Area;

use crate::{Dispute, Error, Result};

/// Bounds the pixels visited by the size of the source. Tiny frames in opposite corners of a large
/// canvas would otherwise cost the whole canvas each.
pub(crate) struct Budget(u64);

impl Budget {
    /// More pixels than a byte of LZW can stand for, so frames that encode all of their area never exhaust the budget.
    const PIXELS_PER_SOURCE_BYTE: u64 = 1 << 16;

    pub(crate) fn new(canvas: Area) -> Self {
        Self((16 * canvas.pixels() as u64).max(1 << 28))
    }

    pub(crate) fn spend(&mut self, frame: usize, region: Area, source_bytes: usize) -> Result<()> {
        let left = (self.0 + Self::PIXELS_PER_SOURCE_BYTE * source_bytes as u64).checked_sub(region.pixels() as u64);
        self.0 =
            left.ok_or(Error::Disputed { frame, dispute: Dispute::Limit("pixels visited per byte of the file") })?;
        Ok(())
    }
}
