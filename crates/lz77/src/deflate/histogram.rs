//! Counting the symbols of a block, and estimating what they will cost.

use crate::Costs;
use crate::costs::{BIT, log2};
use crate::slots::{DISTANCE_SLOTS, LENGTH_SLOTS, distance_extra_bits, distance_slot, length_extra_bits, length_slot};
use crate::token::Sequence;

pub(crate) const END_OF_BLOCK: usize = 256;
pub(crate) const FIRST_LENGTH: usize = 257;
pub(crate) const MAIN_SYMBOLS: usize = FIRST_LENGTH + LENGTH_SLOTS;

/// What a block costs beyond the entropy of its symbols, and what each used symbol adds, in bits.
const BLOCK_BITS: f32 = 200.0;
const USED_SYMBOL_BITS: f32 = 3.0;

/// Runs of literals up to this length are counted together, about so many at a time.
const SHORT_RUN: usize = 32;
const GATHERED: usize = 512;

/// Several counts of each byte, so that a repeated one need not wait for its own last increment.
struct Tallies([[u32; 256]; 4]);

impl Tallies {
    #[inline(never)]
    fn add(&mut self, bytes: &[u8]) {
        let (blocks, rest) = bytes.as_chunks::<8>();
        let mut add = |bytes: &[u8]| {
            for (lane, &byte) in bytes.iter().enumerate() {
                self.0[lane % 4][usize::from(byte)] += 1;
            }
        };
        blocks.iter().for_each(|block| add(block));
        add(rest);
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Histogram {
    /// Literals, the end of the block (not counted), and lengths. Padded so that no index is checked.
    pub(crate) main: [u32; FIRST_LENGTH + 39],
    pub(crate) distances: [u32; 32],
}

impl Histogram {
    pub(crate) const EMPTY: Self = Self { main: [0; FIRST_LENGTH + 39], distances: [0; 32] };

    /// `bytes` starts where `sequences` do.
    pub(crate) fn of(bytes: &[u8], sequences: &[Sequence]) -> Self {
        let mut histogram = Self::EMPTY;
        histogram.count(bytes, sequences);
        histogram
    }

    /// Returns how many symbols it has added.
    pub(crate) fn count(&mut self, mut bytes: &[u8], sequences: &[Sequence]) -> usize {
        let mut tallies = Tallies([[0; 256]; _]);
        // Short runs of literals are gathered by copies of one size, because their lengths cannot be predicted.
        let mut gathered = [0; GATHERED + SHORT_RUN];
        let mut len = 0;
        let mut symbols = sequences.len();
        for sequence in sequences {
            let literals = sequence.literals as usize;
            if let Some(run) = bytes.first_chunk::<SHORT_RUN>().filter(|_| literals <= SHORT_RUN) {
                gathered[len % GATHERED..][..SHORT_RUN].copy_from_slice(run);
                len += literals;
                if len >= GATHERED {
                    tallies.add(&gathered[..len]);
                    len = 0;
                }
            } else {
                tallies.add(&bytes[..literals]);
            }
            let is_match = u32::from(sequence.then.len > 0);
            self.main[FIRST_LENGTH + length_slot(sequence.then.len.into())] += is_match;
            self.distances[distance_slot(sequence.then.distance)] += is_match;
            symbols += literals;
            bytes = &bytes[sequence.len()..];
        }
        tallies.add(&gathered[..len]);
        for table in &tallies.0 {
            self.main.iter_mut().zip(table).for_each(|(count, more)| *count += more);
        }
        symbols
    }

    pub(crate) fn combined(&self, other: &Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        Self {
            main: core::array::from_fn(|symbol| combine(self.main[symbol], other.main[symbol])),
            distances: core::array::from_fn(|slot| combine(self.distances[slot], other.distances[slot])),
        }
    }

    pub(crate) fn literals(&self) -> usize {
        self.main[..END_OF_BLOCK].iter().sum::<u32>() as usize
    }

    pub(crate) fn lengths(&self) -> &[u32] {
        &self.main[FIRST_LENGTH..MAIN_SYMBOLS]
    }

    pub(crate) fn extra_bits(&self) -> u64 {
        let sum = |counts: &[u32], extra: fn(usize) -> u32| {
            counts.iter().enumerate().map(|(slot, &count)| u64::from(count) * u64::from(extra(slot))).sum::<u64>()
        };
        sum(self.lengths(), length_extra_bits) + sum(&self.distances[..DISTANCE_SLOTS], distance_extra_bits)
    }

    /// About the bits of a dynamic block, less the extra bits, which no split changes.
    pub(crate) fn estimate(&self) -> f32 {
        BLOCK_BITS + coded_bits(&self.main) + coded_bits(&self.distances)
    }

    /// Each symbol at its information content.
    pub(crate) fn costs(&self) -> Costs {
        let main = pricer(&self.main);
        let distances = pricer(&self.distances);
        let mut costs = Costs { literals: core::array::from_fn(|byte| main(self.main[byte])), ..Costs::default() };
        costs.set_matches(|slot| main(self.main[FIRST_LENGTH + slot]), |slot| distances(self.distances[slot]));
        costs
    }
}

/// The bits of the symbols and of their share of the header. No code is shorter than one bit.
fn coded_bits(counts: &[u32]) -> f32 {
    const LANES: usize = 8;
    let whole = log2(counts.iter().sum::<u32>().max(1) as f32);
    let mut sums = [0.0; LANES];
    for counts in counts.as_chunks::<LANES>().0 {
        for (sum, &count) in sums.iter_mut().zip(counts) {
            let count = count as i32 as f32;
            let bits = whole - log2(count);
            *sum += count * if bits > 1.0 { bits } else { 1.0 } + if count > 0.0 { USED_SYMBOL_BITS } else { 0.0 };
        }
    }
    sums.iter().sum()
}

/// The cost of a symbol with a given count among `counts`. An unused one is a little dearer than a
/// rare one, so that a later pass can still take it up.
pub(crate) fn pricer(counts: &[u32]) -> impl Fn(u32) -> u32 + use<> {
    let whole = log2(counts.iter().sum::<u32>().max(32) as f32);
    move |count| ((whole - log2((count as f32).max(0.5))).clamp(1.0, 15.0) * BIT as f32 + 0.5) as u32
}
