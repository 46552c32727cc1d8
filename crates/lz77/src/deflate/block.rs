//! Choosing a block's type and codes, and writing it.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::bits::{BitWriter, Carry};
use super::header::{Header, Runs};
use super::histogram::{END_OF_BLOCK, FIRST_LENGTH, Histogram, MAIN_SYMBOLS};
use super::huffman::{Code, code_lengths, codes};
use crate::Costs;
use crate::costs::BIT;
use crate::limits::{MAX_LEN, MIN_LEN};
use crate::slots::{
    DISTANCE_SLOTS, distance_base, distance_extra_bits, distance_slot, length_base, length_extra_bits, length_slot,
};
use crate::token::Sequence;

const MAX_CODE_LEN: u8 = 15;
const MAX_STORED: usize = 65_535;

/// Follows the codes of the literals, and writes nothing.
const NO_LITERAL: usize = 256;

/// The final-block bit and the type.
const TYPE_BITS: u64 = 3;

/// Whether a block ends the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Position {
    Inner = 0,
    Last = 1,
}

/// The Huffman codes of a block, and its size with them.
#[derive(Clone)]
pub(crate) struct Codes {
    main: [u8; 288],
    distances: [u8; 32],
    /// `None` for the fixed codes.
    header: Option<Header>,
    pub(crate) bits: u64,
}

impl Codes {
    /// The better of the fixed codes and the block's own.
    pub(crate) fn new(histogram: &Histogram) -> Self {
        Self::fixed(histogram).or_smaller(Self::dynamic(histogram, histogram))
    }

    pub(crate) fn fixed(histogram: &Histogram) -> Self {
        let main = core::array::from_fn(|symbol| match symbol {
            144..256 => 9,
            256..280 => 7,
            _ => 8,
        });
        Self::priced(main, [5; 32], None, histogram)
    }

    /// Also tries codes that are a little worse and have a shorter header.
    pub(crate) fn tuned(self, histogram: &Histogram) -> Self {
        let smoothed = [(0, 2), (2, 4), (4, 4), (8, 2)]
            .map(|(slack, part)| Self::dynamic(&smoothed(histogram, slack, part), histogram));
        let best = smoothed.into_iter().fold(self, Self::or_smaller);
        let with = |runs| {
            Self::priced(best.main, best.distances, Some(Header::new(&best.main, &best.distances, runs)), histogram)
        };
        if best.header.is_some() { Runs::OTHERS.map(with).into_iter().fold(best, Self::or_smaller) } else { best }
    }

    fn or_smaller(self, other: Self) -> Self {
        if other.bits < self.bits { other } else { self }
    }

    /// Codes that suit `shape`, which must count every symbol that `histogram` does.
    fn dynamic(shape: &Histogram, histogram: &Histogram) -> Self {
        let mut counts = shape.main;
        let mut main = [0; 288];
        let mut distances = [0; 32];
        counts[END_OF_BLOCK] = counts[END_OF_BLOCK].max(1);
        code_lengths(&counts[..MAIN_SYMBOLS], MAX_CODE_LEN, &mut main);
        code_lengths(&shape.distances[..DISTANCE_SLOTS], MAX_CODE_LEN, &mut distances);
        Self::priced(main, distances, Some(Header::new(&main, &distances, Runs::ALL)), histogram)
    }

    fn priced(main: [u8; 288], distances: [u8; 32], header: Option<Header>, histogram: &Histogram) -> Self {
        let sum = |lengths: &[u8], counts: &[u32]| {
            lengths.iter().zip(counts).map(|(&len, &count)| u64::from(len) * u64::from(count)).sum::<u64>()
        };
        let symbols =
            sum(&main, &histogram.main) + sum(&distances, &histogram.distances) + u64::from(main[END_OF_BLOCK]);
        let bits = TYPE_BITS + header.as_ref().map_or(0, |header| header.bits) + symbols + histogram.extra_bits();
        Self { main, distances, header, bits }
    }

    /// Each symbol at the length of its code, and an unused one at about what it would get.
    pub(crate) fn costs(&self) -> Costs {
        let pricer = |lengths: &[u8]| {
            let unused = (lengths.iter().copied().max().unwrap_or(0) + 1).clamp(7, MAX_CODE_LEN);
            move |len: u8| BIT * u32::from(if len == 0 { unused } else { len })
        };
        let main = pricer(&self.main);
        let distances = pricer(&self.distances);
        let mut costs = Costs { literals: core::array::from_fn(|byte| main(self.main[byte])), ..Costs::default() };
        costs.set_matches(|slot| main(self.main[FIRST_LENGTH + slot]), |slot| distances(self.distances[slot]));
        costs
    }
}

/// `histogram` with each stretch of similar counts levelled, so that their code lengths form a run.
/// A count is similar if it is within `slack` plus `1 / part` of the stretch's mean.
fn smoothed(histogram: &Histogram, slack: u32, part: u32) -> Histogram {
    let mut smooth = histogram.clone();
    for mut counts in [&mut smooth.main[..MAIN_SYMBOLS], &mut smooth.distances[..DISTANCE_SLOTS]] {
        while let Some(&first) = counts.first() {
            let mut sum = first;
            let mut len = 1;
            while let Some(&count) = counts.get(len) {
                let mean = sum / len as u32;
                let starts_gap = counts[len..].starts_with(&[0; 4]);
                if (first == 0) != (count == 0) && (first == 0 || starts_gap)
                    || count.abs_diff(mean) > slack + mean / part
                {
                    break;
                }
                sum += count;
                len += 1;
            }
            let stretch;
            (stretch, counts) = counts.split_at_mut(len);
            if len >= 4 && sum > 0 {
                stretch.fill(((sum + len as u32 / 2) / len as u32).max(1));
            }
        }
    }
    smooth
}

/// The most bytes that `len` bytes take in stored blocks, with the byte that the first may finish.
pub(crate) const fn stored_size(len: usize) -> usize {
    len + 5 * (len / MAX_STORED + 1) + 1
}

pub(crate) fn write_stored(bytes: &[u8], position: Position, carry: &mut Carry, output: &mut Vec<u8>) {
    let count = bytes.len().div_ceil(MAX_STORED).max(1);
    for index in 0..count {
        let piece = &bytes[index * MAX_STORED..bytes.len().min((index + 1) * MAX_STORED)];
        let is_last = position == Position::Last && index + 1 == count;
        carry.append(output, TYPE_BITS, |writer| writer.put(is_last.into(), TYPE_BITS as u32));
        carry.align(output);
        output.extend([piece.len() as u16, !(piece.len() as u16)].map(u16::to_le_bytes).as_flattened());
        output.extend_from_slice(piece);
    }
}

/// Writes `bytes` as `sequences` in `block`'s codes, or stored if that is shorter.
pub(crate) fn write(
    bytes: &[u8],
    sequences: &[Sequence],
    block: &Codes,
    position: Position,
    carry: &mut Carry,
    output: &mut Vec<u8>,
) {
    if block.bits >= 8 * (stored_size(bytes.len()) as u64 - 1) {
        return write_stored(bytes, position, carry, output);
    }
    carry.append(output, block.bits, |writer| {
        writer.put(position as u64 | if block.header.is_some() { 4 } else { 2 }, TYPE_BITS as u32);
        block.header.iter().for_each(|header| header.write(writer));
        writer.flush();
        write_symbols(bytes, sequences, block, writer);
    });
}

/// What it takes to write any distance of a slot.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct DistanceSlot {
    code_len: u32,
    /// Added to a distance that is shifted past the code, it gives the code and the extra bits.
    bias: u32,
    /// Of the code and the extra bits.
    len: u32,
}

impl DistanceSlot {
    fn new(slot: usize, code: Code) -> Self {
        let bias = code.bits.wrapping_sub((distance_base(slot) as u32) << code.len);
        Self { code_len: code.len, bias, len: code.len + distance_extra_bits(slot) }
    }
}

#[inline(never)]
fn write_symbols(mut bytes: &[u8], sequences: &[Sequence], block: &Codes, output: &mut BitWriter) {
    // A writer of its own stays in registers.
    let mut writer = core::mem::take(output);
    let main = codes(&block.main);
    let distance_codes = codes(&block.distances);
    let distances: [DistanceSlot; 32] = core::array::from_fn(|slot| DistanceSlot::new(slot, distance_codes[slot]));
    // Each length's code with its extra bits. Length 0, which is no match, writes nothing.
    let mut lengths = [Code::default(); 512];
    for (len, joined) in lengths.iter_mut().enumerate().take(MAX_LEN + 1).skip(MIN_LEN) {
        let slot = length_slot(len);
        let code = main[FIRST_LENGTH + slot];
        *joined = Code {
            bits: code.bits | ((len - length_base(slot)) as u32) << code.len,
            len: code.len + length_extra_bits(slot),
        };
    }
    let mut literals = [Code::default(); NO_LITERAL + 1];
    literals[..NO_LITERAL].copy_from_slice(&main[..NO_LITERAL]);
    let literal = |byte: u8| literals[usize::from(byte)];
    for sequence in sequences {
        let (triples, rest) = bytes[..sequence.literals as usize].as_chunks::<3>();
        for triple in triples {
            // Joined apart from the writer, so that only one shift waits for the last triple.
            let [a, b, c] = [literal(triple[0]), literal(triple[1]), literal(triple[2])];
            let joined = u64::from(a.bits) | u64::from(b.bits | c.bits << b.len) << a.len;
            writer.put(joined, a.len + b.len + c.len);
            writer.flush();
        }
        // The last two without a branch, because their number cannot be predicted.
        let last_two = bytes[3 * triples.len()..].first_chunk().copied();
        let last_two = last_two.unwrap_or_else(|| [rest.first().copied().unwrap_or(0), 0]);
        for (index, byte) in last_two.into_iter().enumerate() {
            let code = literals[select_unpredictable(index < rest.len(), usize::from(byte), NO_LITERAL)];
            writer.put(code.bits.into(), code.len);
        }
        if sequence.then.len > 0 {
            let length = lengths[usize::from(sequence.then.len) % 512];
            let slot = &distances[distance_slot(sequence.then.distance)];
            let distance_bits = (u32::from(sequence.then.distance) << slot.code_len).wrapping_add(slot.bias);
            writer.reserve(length.len + slot.len);
            writer.put(u64::from(length.bits) | u64::from(distance_bits) << length.len, length.len + slot.len);
        }
        writer.flush();
        bytes = &bytes[sequence.len()..];
    }
    writer.put(main[END_OF_BLOCK].bits.into(), main[END_OF_BLOCK].len);
    *output = writer;
}

/// Where the blocks of one chunk go.
pub(crate) struct Blocks<'a> {
    pub(super) chunk_position: Position,
    pub(super) carry: &'a mut Carry,
    pub(super) output: &'a mut Vec<u8>,
}

impl Blocks<'_> {
    /// `position` is that of the block in its chunk.
    pub(super) fn write(&mut self, bytes: &[u8], sequences: &[Sequence], codes: &Codes, position: Position) {
        let position = if position == Position::Last { self.chunk_position } else { position };
        write(bytes, sequences, codes, position, self.carry, self.output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Match;
    use crate::limits::MAX_WINDOW;

    #[test]
    fn the_longest_codes_can_follow_each_other() {
        // Counts that double give the rarest symbols 15 bits: the literal 0, and the length and distance with most extra bits.
        let mut shape = Histogram::EMPTY;
        for symbol in 0..20 {
            shape.main[symbol] = 1 << symbol;
            shape.distances[29 - symbol] = 1 << symbol;
        }
        shape.main[FIRST_LENGTH + length_slot(257)] = 1;
        let mut sequences = Vec::from([Sequence::new(MAX_WINDOW, Match::default())]);
        sequences.extend((0..200).map(|index| Sequence::new(index % 7, Match { len: 257, distance: 32_768 })));
        let bytes = alloc::vec![0; sequences.iter().map(|sequence| sequence.len()).sum()];
        let block = Codes::dynamic(&shape, &Histogram::of(&bytes, &sequences));
        assert_eq!([block.main[0], block.main[FIRST_LENGTH + length_slot(257)], block.distances[29]], [15; 3]);

        let mut carry = Carry::default();
        let mut output = Vec::new();
        write(&bytes, &sequences, &block, Position::Last, &mut carry, &mut output);
        carry.align(&mut output);
        assert_eq!(output.len() as u64, block.bits.div_ceil(8));
        assert!(miniz_oxide::inflate::decompress_to_vec(&output).unwrap() == bytes);
    }
}
