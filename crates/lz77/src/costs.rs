//! What tokens cost, for the parsers to choose between them.

use crate::Match;
use crate::limits::{MAX_LEN, MIN_LEN};
use crate::slots::{DISTANCE_SLOTS, distance_base, distance_extra_bits, distance_slot, length_extra_bits, length_slot};

/// Costs are in sixteenths of a bit.
pub(crate) const BIT: u32 = 16;

/// The price of each literal, length and distance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Costs {
    pub(crate) literals: [u32; 256],
    pub(crate) lengths: [u32; MAX_LEN + 1],
    /// By slot, with the extra bits.
    pub(crate) distances: [u32; 32],
}

impl Costs {
    /// Costs in bits, each capped at 64. Distances are priced in DEFLATE's 30 classes, so `distance`
    /// is asked only about the shortest of each.
    pub fn from_bits(literal: impl Fn(u8) -> f32, length: impl Fn(u16) -> f32, distance: impl Fn(u16) -> f32) -> Self {
        let scaled = |bits: f32| (bits.clamp(0.0, 64.0) * BIT as f32) as u32;
        Self {
            literals: core::array::from_fn(|byte| scaled(literal(byte as u8))),
            lengths: core::array::from_fn(|len| scaled(length(len.max(MIN_LEN) as u16))),
            distances: core::array::from_fn(|slot| {
                scaled(distance(distance_base(slot.min(DISTANCE_SLOTS - 1)) as u16))
            }),
        }
    }

    /// Sets the lengths and distances from the costs of their slots' codes, and adds the extra bits.
    pub(crate) fn set_matches(&mut self, length_code: impl Fn(usize) -> u32, distance_code: impl Fn(usize) -> u32) {
        let by_slot: [u32; 32] = core::array::from_fn(|slot| length_code(slot.min(28)) + BIT * length_extra_bits(slot));
        self.lengths = core::array::from_fn(|len| by_slot[length_slot(len)]);
        self.distances =
            core::array::from_fn(|slot| distance_code(slot.min(DISTANCE_SLOTS - 1)) + BIT * distance_extra_bits(slot));
    }

    #[inline(always)]
    pub(crate) fn distance(&self, distance: u16) -> u32 {
        self.distances[distance_slot(distance)]
    }

    #[inline(always)]
    pub(crate) fn of(&self, found: Match) -> u32 {
        self.lengths[usize::from(found.len).min(MAX_LEN)] + self.distance(found.distance)
    }
}

/// About those of DEFLATE's fixed codes.
impl Default for Costs {
    fn default() -> Self {
        let mut costs = Self { literals: [8 * BIT; 256], lengths: [0; MAX_LEN + 1], distances: [0; 32] };
        costs.set_matches(|_| 7 * BIT, |_| 5 * BIT);
        costs
    }
}

/// Within 0.0002 of the logarithm of a positive number, and the same on every machine.
#[inline(always)]
pub(crate) fn log2(value: f32) -> f32 {
    let bits = value.to_bits();
    let exponent = (bits >> 23) as i32 - 127;
    let x = f32::from_bits(bits & 0x007F_FFFF | 0x3F80_0000) - 1.0;
    // A least-squares fit of log2(1 + x), exact at both ends so that it has no steps.
    exponent as f32 + x + x * (1.0 - x) * (0.438_07 + x * (-0.236_69 + x * 0.080_31))
}

#[cfg(test)]
mod tests {
    #[test]
    fn log2_is_close() {
        for value in (1..100_000).map(|value| value as f32 / 7.0) {
            assert!((f64::from(super::log2(value)) - f64::from(value).log2()).abs() < 2e-4, "{value}");
        }
    }
}
