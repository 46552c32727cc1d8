//! The logarithmic classes of lengths and distances in RFC 1951, section 3.2.5.

use crate::limits::{MAX_LEN, MIN_LEN};

pub(crate) const LENGTH_SLOTS: usize = 29;
pub(crate) const DISTANCE_SLOTS: usize = 30;

pub(crate) const fn length_extra_bits(slot: usize) -> u32 {
    if slot < 8 || slot == LENGTH_SLOTS - 1 { 0 } else { slot as u32 / 4 - 1 }
}

/// The shortest length in a slot.
pub(crate) const fn length_base(slot: usize) -> usize {
    match slot {
        ..8 => MIN_LEN + slot,
        28.. => MAX_LEN,
        _ => MIN_LEN + ((4 + slot % 4) << length_extra_bits(slot)),
    }
}

/// Twice as long as it need be, so that a masked index needs no check.
static LENGTH_SLOT: [u8; 512] = {
    let mut table = [0; 512];
    let mut len = MIN_LEN;
    let mut slot = 0;
    while len <= MAX_LEN {
        if len == length_base(slot + 1) {
            slot += 1;
        }
        table[len] = slot as u8;
        len += 1;
    }
    table
};

#[inline(always)]
pub(crate) fn length_slot(len: usize) -> usize {
    usize::from(LENGTH_SLOT[len % 512]) % 32
}

#[inline(always)]
pub(crate) const fn distance_extra_bits(slot: usize) -> u32 {
    (slot as u32 / 2).saturating_sub(1)
}

/// The shortest distance in a slot.
pub(crate) const fn distance_base(slot: usize) -> usize {
    if slot < 4 { slot + 1 } else { ((2 + slot % 2) << distance_extra_bits(slot)) + 1 }
}

#[inline(always)]
pub(crate) fn distance_slot(distance: u16) -> usize {
    // The exponent of a float and the bit after it are the slot. Counting leading zeros is slower on some processors.
    let odd = 2 * i32::from(distance.wrapping_sub(1)) + 1;
    ((odd as f32).to_bits() >> 22).saturating_sub(256) as usize % 32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_distance_is_in_its_slot() {
        for slot in 0..DISTANCE_SLOTS {
            for extra in 0..1 << distance_extra_bits(slot) {
                assert_eq!(distance_slot((distance_base(slot) + extra) as u16), slot);
            }
        }
        assert_eq!([0, 4, 5, 29].map(distance_base), [1, 5, 7, 24_577]);
    }
}
