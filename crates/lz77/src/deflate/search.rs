//! Choosing the dense parser's candidates. The less a byte tells, the more bytes they are hashed by.

use crate::Raster;
use crate::parse::dense::{PREFIX, Search};

/// Of single bytes, the second candidate is hashed by as many as cost this many bits.
/// A third would gain about 0.5%, for a quarter more time.
const LONG_HASH_BITS: f32 = 23.0;

/// Where a pair costs more bits than this, three in a row seldom recur in a window.
const ONE_CANDIDATE_BITS: f32 = 9.0;

/// Where it costs more than this, four seldom do.
const TWO_CANDIDATES_BITS: f32 = 6.5;

/// Of three candidates, the first is hashed by the pairs whose literals cost as much as a match.
/// The last is hashed by as many as can still be expected to recur in a window.
const MATCH_BITS: f32 = 15.0;
const RARE_BITS: f32 = 20.0;

/// A new search makes the parser start again, so costs that change by less than this share are not followed.
const SMALL_CHANGE: f32 = 0.1;

/// What the dense parser takes for a position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Byte = 1,
    Pair = 2,
}

impl Unit {
    pub(super) fn of(raster: Option<Raster>) -> Self {
        // The filter bytes of a PNG put every other row out of step.
        let has_pairs = raster.is_some_and(|raster| raster.pixel == 2 && raster.row.is_multiple_of(2));
        if has_pairs { Self::Pair } else { Self::Byte }
    }
}

/// The mean bits of a byte outside long runs.
#[derive(Clone, Copy)]
pub(super) struct ByteBits {
    pub(super) as_literal: f32,
    pub(super) as_parsed: f32,
}

impl ByteBits {
    pub(super) fn are_near(self, other: Self) -> bool {
        let is_near = |ours: f32, theirs: f32| (ours - theirs).abs() <= SMALL_CHANGE * ours;
        is_near(self.as_literal, other.as_literal) && is_near(self.as_parsed, other.as_parsed)
    }

    pub(super) fn search(self, unit: Unit) -> Search {
        // The bytes of as many positions as come nearest to `total` bits.
        let len = |total: f32, byte_bits: f32| {
            let positions = total / (unit as usize as f32 * byte_bits);
            unit as usize * (positions + 0.5).min(PREFIX as f32) as usize
        };
        if unit == Unit::Byte {
            Search::Bytes([3, len(LONG_HASH_BITS, self.as_literal).clamp(4, 6)])
        } else if 2.0 * self.as_parsed > ONE_CANDIDATE_BITS {
            Search::OnePerPair([4])
        } else if 2.0 * self.as_parsed > TWO_CANDIDATES_BITS {
            Search::TwoPerPair([4, 6])
        } else {
            let first = len(MATCH_BITS, self.as_literal).clamp(4, 8);
            let last = len(RARE_BITS, self.as_parsed).clamp(first + 4, PREFIX);
            let between = first.midpoint(last) / 2 * 2;
            Search::ThreePerPair([first, between, last])
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cheaper_pairs_get_more_and_longer_candidates() {
        let search = |bits| ByteBits { as_literal: bits, as_parsed: bits }.search(Unit::Pair);
        assert_eq!(search(5.0), Search::OnePerPair([4]));
        assert_eq!(search(4.0), Search::TwoPerPair([4, 6]));
        assert_eq!(search(2.5), Search::ThreePerPair([6, 8, 10]));
        assert_eq!(search(0.0), Search::ThreePerPair([8, 12, PREFIX]));
    }
}
