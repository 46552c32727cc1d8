//! Guessing costs before a stretch of input is parsed.
//!
//! Literals are priced from the raw bytes ahead, not from the literals that the last parse left:
//! those get dearer with every match taken, which makes the next match look better still, and noise
//! ends up as a mass of short matches.

use super::histogram::{Histogram, pricer};
use crate::Costs;
use crate::costs::{BIT, log2};

/// One piece of this many bytes is sampled in every `SAMPLE_STRIDE`.
const SAMPLE_PIECE: usize = 16;

/// A prime, so that the pieces do not fall on the same columns of every row.
const SAMPLE_STRIDE: usize = 127;

/// What it costs to say that a token is a match, and not a literal.
const MATCH_TOLL: u32 = 2 * BIT;

pub(crate) struct Model {
    pub(crate) costs: Costs,
    /// The mean cost of a sampled byte.
    pub(crate) literal_cost: u32,
    /// Lengths and distances so far, the older ones faded.
    recent: Histogram,
    /// What it costs to say that a token is a literal. It is part of each literal's cost.
    literal_toll: u32,
}

impl Model {
    pub(crate) fn new() -> Self {
        Self { costs: Costs::default(), literal_cost: 8 * BIT, recent: Histogram::EMPTY, literal_toll: 0 }
    }

    /// What one more byte of match is worth: a little less than a literal, since a later match may cover it too.
    pub(crate) fn byte_value(&self) -> u32 {
        self.literal_cost * 7 / 8
    }

    /// Prices literals for the stretch `ahead`.
    pub(crate) fn look_at(&mut self, ahead: &[u8]) {
        let mut counts = [0u32; 256];
        let stride = if ahead.len() > 32 * SAMPLE_STRIDE { SAMPLE_STRIDE } else { SAMPLE_PIECE };
        for piece in ahead.chunks(stride).filter_map(<[u8]>::first_chunk::<SAMPLE_PIECE>) {
            // Runs will be matches, whatever their bytes cost.
            if piece[..12] != piece[4..] && piece[..13] != piece[3..] {
                piece.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
            }
        }
        let total: u32 = counts.iter().sum();
        if total >= 128 {
            let price = pricer(&counts);
            self.costs.literals = counts.map(|count| price(count) + self.literal_toll);
            self.literal_cost = counts.iter().map(|&count| count * price(count)).sum::<u32>() / total;
        }
    }

    /// Prices lengths and distances by how the latest parse used them.
    pub(crate) fn learn(&mut self, parsed: &Histogram) {
        self.recent = self.recent.combined(parsed, |old, new| old - old / 2 + new);
        let literals = self.recent.literals();
        let all = self.recent.main.iter().sum::<u32>();
        // Capped, because this is the loop that would feed itself.
        let toll = (log2((all + 1) as f32 / (literals + 1) as f32).min(1.0) * BIT as f32) as u32;
        self.costs.literals = self.costs.literals.map(|cost| cost - self.literal_toll + toll);
        self.literal_toll = toll;
        // Every slot starts with some weight, or one that is not used yet would never be.
        let with_prior = |counts: &[u32]| {
            let prior = 2 + counts.iter().sum::<u32>() / 256;
            core::array::from_fn::<u32, 32, _>(|slot| counts.get(slot).map_or(0, |count| count + prior))
        };
        let lengths = with_prior(self.recent.lengths());
        let distances = with_prior(&self.recent.distances[..30]);
        let length = pricer(&lengths);
        let distance = pricer(&distances);
        self.costs.set_matches(|slot| MATCH_TOLL + length(lengths[slot]), |slot| distance(distances[slot]));
    }
}
