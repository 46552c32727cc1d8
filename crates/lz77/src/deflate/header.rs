//! The header of a dynamic block: its code lengths, run-length coded and Huffman coded in turn.

use alloc::vec::Vec;

use super::bits::BitWriter;
use super::histogram::FIRST_LENGTH;
use super::huffman::{code_lengths, codes};

const SYMBOLS: usize = 19;
const MAX_CODE_LEN: u8 = 7;
const ORDER: [usize; SYMBOLS] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// A symbol that stands for a run: the shortest and longest run, and the bits that tell which.
#[derive(Clone, Copy)]
struct Repeat {
    symbol: u8,
    least: usize,
    most: usize,
    extra_bits: u32,
}

const PREVIOUS: Repeat = Repeat { symbol: 16, least: 3, most: 6, extra_bits: 2 };
const FEW_ZEROS: Repeat = Repeat { symbol: 17, least: 3, most: 10, extra_bits: 3 };
const MANY_ZEROS: Repeat = Repeat { symbol: 18, least: 11, most: 138, extra_bits: 7 };

#[derive(Clone, Copy)]
struct Item {
    symbol: u8,
    extra: u8,
    extra_bits: u8,
}

/// Which run symbols a header may use. A rare one can cost more than it saves.
#[derive(Clone, Copy)]
pub(crate) struct Runs {
    previous: bool,
    few_zeros: bool,
}

impl Runs {
    pub(crate) const ALL: Self = Self { previous: true, few_zeros: true };
    pub(crate) const OTHERS: [Self; 3] = [
        Self { previous: false, few_zeros: true },
        Self { previous: true, few_zeros: false },
        Self { previous: false, few_zeros: false },
    ];
}

#[derive(Clone)]
pub(crate) struct Header {
    main_count: usize,
    distance_count: usize,
    items: Vec<Item>,
    lengths: [u8; SYMBOLS],
    pub(crate) bits: u64,
}

impl Header {
    pub(crate) fn new(main: &[u8], distances: &[u8], runs: Runs) -> Self {
        let used = |lengths: &[u8], least: usize| {
            lengths.iter().rposition(|&len| len > 0).map_or(least, |last| least.max(last + 1))
        };
        let main_count = used(main, FIRST_LENGTH);
        let distance_count = used(distances, 1);
        let all = [&main[..main_count], &distances[..distance_count]].concat();
        let mut items = Vec::with_capacity(all.len());
        all.chunk_by(|a, b| a == b).for_each(|run| code_run(run[0], run.len(), runs, &mut items));

        let mut counts = [0; SYMBOLS];
        let mut lengths = [0; SYMBOLS];
        items.iter().for_each(|item| counts[usize::from(item.symbol)] += 1);
        code_lengths(&counts, MAX_CODE_LEN, &mut lengths);
        let item_bits: u64 =
            items.iter().map(|item| u64::from(lengths[usize::from(item.symbol)] + item.extra_bits)).sum();
        let bits = 5 + 5 + 4 + 3 * listed(&lengths) as u64 + item_bits;
        Self { main_count, distance_count, items, lengths, bits }
    }

    pub(crate) fn write(&self, writer: &mut BitWriter) {
        let listed = listed(&self.lengths);
        writer.put((self.main_count - FIRST_LENGTH) as u64, 5);
        writer.put(self.distance_count as u64 - 1, 5);
        writer.put(listed as u64 - 4, 4);
        for &symbol in &ORDER[..listed] {
            writer.put(self.lengths[symbol].into(), 3);
            writer.flush();
        }
        let codes = codes(&self.lengths);
        for item in &self.items {
            let code = codes[usize::from(item.symbol)];
            writer.put(code.bits.into(), code.len);
            writer.put(item.extra.into(), item.extra_bits.into());
            writer.flush();
        }
    }
}

fn listed(lengths: &[u8; SYMBOLS]) -> usize {
    ORDER.iter().rposition(|&symbol| lengths[symbol] > 0).map_or(4, |last| (last + 1).max(4))
}

fn code_run(len: u8, count: usize, runs: Runs, items: &mut Vec<Item>) {
    let mut left = count;
    while left > 0 {
        let repeat = match len {
            0 if left >= MANY_ZEROS.least => Some(MANY_ZEROS),
            0 if runs.few_zeros => Some(FEW_ZEROS),
            _ => Some(PREVIOUS).filter(|_| runs.previous && left < count),
        };
        match repeat.filter(|repeat| left >= repeat.least) {
            Some(Repeat { symbol, least, most, extra_bits }) => {
                // Leave enough for another run, or nothing.
                let taken = if left > most && left < most + 3 { left - 3 } else { left.min(most) };
                items.push(Item { symbol, extra: (taken - least) as u8, extra_bits: extra_bits as u8 });
                left -= taken;
            }
            None => {
                items.push(Item { symbol: len, extra: 0, extra_bits: 0 });
                left -= 1;
            }
        }
    }
}
