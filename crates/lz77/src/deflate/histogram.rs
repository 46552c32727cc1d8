//! Counting the symbols of a block, and estimating what they will cost.

use crate::Costs;
use crate::costs::{BIT, log2};
use crate::slots::{DISTANCE_SLOTS, LENGTH_SLOTS, distance_extra_bits, distance_slot, length_extra_bits, length_slot};
use crate::token::Sequence;

pub(crate) const END_OF_BLOCK: usize = 256;
pub(crate) const FIRST_LENGTH: usize = 257;
pub(crate) const MAIN_SYMBOLS: usize = FIRST_LENGTH + LENGTH_SLOTS;

/// What a block costs beyond the entropy of its symbols, and what each used symbol adds, in bits.
const HEADER_BITS: (f32, f32) = (200.0, 3.0);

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
        // Several tables, so that a repeated byte need not wait for its own last increment.
        let mut tables = [[0u32; 256]; 4];
        let mut symbols = sequences.len();
        for sequence in sequences {
            let (many, few) = bytes[..sequence.literals as usize].as_chunks::<16>();
            for block in many {
                for (lane, &byte) in block.iter().enumerate() {
                    tables[lane % 4][usize::from(byte)] += 1;
                }
            }
            let (pairs, last) = few.as_chunks();
            for &[first, second] in pairs {
                tables[0][usize::from(first)] += 1;
                tables[1][usize::from(second)] += 1;
            }
            tables[2][usize::from(bytes.get(sequence.literals as usize - last.len()).copied().unwrap_or(0))] +=
                last.len() as u32;
            let is_match = u32::from(sequence.then.len > 0);
            self.main[FIRST_LENGTH + length_slot(sequence.then.len.into())] += is_match;
            self.distances[distance_slot(sequence.then.distance)] += is_match;
            symbols += sequence.literals as usize;
            bytes = &bytes[sequence.len()..];
        }
        for table in &tables {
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
        HEADER_BITS.0 + coded_bits(&self.main) + coded_bits(&self.distances)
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
            *sum += count * if bits > 1.0 { bits } else { 1.0 } + if count > 0.0 { HEADER_BITS.1 } else { 0.0 };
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
