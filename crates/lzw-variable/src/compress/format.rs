//! The constants of the format.

use core::ops::RangeInclusive;

pub(super) const MAGIC: [u8; 2] = [0x1F, 0x9D];

/// The flag that makes 256 a clear code. Only the very first `compress` lacked it.
pub(super) const BLOCK_MODE: u8 = 0x80;

pub(super) const WIDTHS: RangeInclusive<u8> = 9..=16;
pub(super) const CLEAR: u32 = 256;
pub(super) const GROUP: u32 = 8;
