//! The costs of tokens, in tables that are looked up without a branch.

use core::array::from_fn;

use super::prefix::agreement_per_position;
use super::{MOST_CANDIDATES, RING};
use crate::Costs;
use crate::finder::WORD;
use crate::limits::{MAX_LEN, MAX_WINDOW, MIN_LEN};

/// A price is a cost above a tag, so that one comparison picks both. The tag's low byte is the positions that a
/// token covers, and the rest says which candidate it is.
pub(super) const TAG_BITS: u32 = 10;
pub(super) const TAG_MASK: u32 = (1 << TAG_BITS) - 1;
pub(super) const LONGEST: usize = 255;

/// Far above the price of any token's literals. Twice this and the price of a tile of literals do not overflow.
const IMPOSSIBLE: u32 = 1 << 30;

/// This many distances share a price, so that one shift finds it.
pub(super) const DISTANCE_STEP: usize = 16;

/// The first of those steps spans several slots, and is priced as this distance.
const TYPICAL_NEAR: usize = 3;

/// [`Costs`], each with its part of the tag.
pub(super) struct Prices {
    /// Of the first byte of a position, with the tag, and of the second.
    pub(super) literals: [[u32; 256]; 2],
    /// Of the last candidate, by the positions that it covers.
    pub(super) lengths: [u32; LONGEST + 1],
    /// The same for each candidate, by the length of its agreement.
    pub(super) told_lengths: [[u32; 8 * WORD]; MOST_CANDIDATES],
    /// By the distance less one. Those beyond the window are impossible, and so is 0. Only the first
    /// sixteenth is used; the rest spares a check of the index.
    pub(super) distances: [u32; RING],
}

impl Prices {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { literals: [[0; _]; _], lengths: [0; _], told_lengths: [[0; _]; _], distances: [IMPOSSIBLE; _] }
    }

    /// For positions of `UNIT` bytes, with `N` candidates.
    pub(super) fn set<const UNIT: usize, const N: usize>(&mut self, costs: &Costs) {
        self.literals = [1, 0].map(|tag| costs.literals.map(|cost| cost << TAG_BITS | tag));
        let length = |which: usize, positions: usize| {
            if (MIN_LEN..=MAX_LEN).contains(&(UNIT * positions)) {
                costs.lengths[UNIT * positions] << TAG_BITS | (which << 8 | positions) as u32
            } else {
                // The tag points far ahead, so that this price does not wait for the last position's.
                IMPOSSIBLE | LONGEST as u32
            }
        };
        self.lengths = from_fn(|positions| length(N - 1, positions));
        let per_position = agreement_per_position::<UNIT, N>();
        for (which, lengths) in self.told_lengths[..N].iter_mut().enumerate() {
            *lengths = from_fn(|agreement| length(which, agreement / per_position));
        }
        // Each doubling of the distance has two slots.
        let mut first = 0;
        while first < MAX_WINDOW {
            let end = first + (1 << first.max(1).ilog2() >> 1).max(DISTANCE_STEP);
            let price = costs.distance((first + TYPICAL_NEAR) as u16) << TAG_BITS;
            self.distances[first / DISTANCE_STEP..end / DISTANCE_STEP].fill(price);
            first = end;
        }
    }
}
