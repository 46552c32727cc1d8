//! Greedy parsing without branches, a few hundred symbols at a time.
//!
//! Where phrases are short, a parse that goes phrase by phrase mispredicts the end of each.

use core::hint::select_unpredictable;

use crate::dialect::TABLE_SIZE;
use crate::encode::dictionary::{Dictionary, slot_of, tag_of};

/// The most symbols in a burst, and so the most phrases.
pub(super) const BURST: usize = 512;

/// About this many symbols belong to both halves of a burst.
const OVERLAP: usize = 24;

/// The phrases that a burst has completed. The one that it ends inside is dropped.
pub(super) struct Burst {
    pub(super) codes: [u16; BURST],
    /// The symbols from the start of the burst to the end of each.
    pub(super) ends: [u16; BURST],
}

impl Burst {
    pub(super) fn new() -> Self {
        Self { codes: [0; BURST], ends: [0; BURST] }
    }

    /// Parses `symbols`, of which there are 1 to `BURST`, and defines an entry for each phrase that it
    /// completes, from `first_entry` on. All of those must fit the table. Gives their number.
    #[inline(never)]
    pub(super) fn growing(&mut self, dictionary: &mut Dictionary, symbols: &[u8], first_entry: usize) -> usize {
        let Dictionary { slots, homes, overflow } = dictionary;
        let slots = &mut **slots;
        let homes = &mut **homes;
        let mut prefix = u16::from(symbols[0]);
        let mut count = 0;
        for (end, &symbol) in (1..).zip(&symbols[1..]) {
            let entry = first_entry + count;
            let home = slot_of(prefix, symbol);
            let tag = tag_of(symbol);
            let content = slots[usize::from(home)];
            // Written for every symbol, and kept only when `count` moves on.
            self.codes[count % BURST] = prefix;
            self.ends[count % BURST] = end;
            homes[entry % TABLE_SIZE] = home;
            let is_free = content == 0;
            let stored = select_unpredictable(is_free, tag | entry as u16, content);
            slots[usize::from(home)] = stored;
            if usize::from(stored ^ tag) < TABLE_SIZE {
                prefix = select_unpredictable(is_free, symbol.into(), content % TABLE_SIZE as u16);
                count += usize::from(is_free);
            } else {
                let found = overflow.find_or_add(prefix, symbol, entry as u16);
                prefix = found.unwrap_or(symbol.into());
                count += usize::from(found.is_none());
            }
        }
        count
    }

    /// The same with a full table.
    ///
    /// Each lookup waits for the one before, so two halves are parsed side by side. The second starts at a
    /// guess, but once both end a phrase at the same place, they agree from there on.
    #[inline(never)]
    pub(super) fn frozen(&mut self, dictionary: &Dictionary, symbols: &[u8], spare: &mut Self) -> usize {
        let half = symbols.len().min(symbols.len() / 2 + OVERLAP / 2 + 1);
        let offset = symbols.len() - half;
        let mut front = Lane { prefix: symbols[0].into(), count: 0 };
        let mut back = Lane { prefix: symbols[offset].into(), count: 0 };
        for (end, (&early, &late)) in (1..).zip(symbols[1..half].iter().zip(&symbols[offset + 1..])) {
            front.step(dictionary, early, end, self);
            back.step(dictionary, late, end, spare);
        }
        let Some(last) = front.count.checked_sub(1) else { return 0 };
        let joint = self.ends[last].checked_sub(offset as u16);
        let Some(shared) = spare.ends[..back.count].iter().take(OVERLAP + 2).position(|&end| Some(end) == joint) else {
            return front.count;
        };
        let rest = shared + 1..back.count;
        let count = front.count + rest.len();
        self.codes[front.count..count].copy_from_slice(&spare.codes[rest.clone()]);
        for (end, late) in self.ends[front.count..count].iter_mut().zip(&spare.ends[rest]) {
            *end = late + offset as u16;
        }
        count
    }
}

/// A parse with a full table.
struct Lane {
    prefix: u16,
    count: usize,
}

impl Lane {
    /// Takes `symbol`, which stands at `end`.
    #[inline(always)]
    fn step(&mut self, dictionary: &Dictionary, symbol: u8, end: u16, phrases: &mut Burst) {
        phrases.codes[self.count % BURST] = self.prefix;
        phrases.ends[self.count % BURST] = end;
        let longer = dictionary.code_or_zero(self.prefix, symbol);
        self.prefix = select_unpredictable(longer == 0, symbol.into(), longer);
        self.count += usize::from(longer == 0);
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    #[test]
    fn two_halves_give_the_phrases_of_one_parse() {
        let states = core::iter::successors(Some(1u32), |state| Some(state.wrapping_mul(1_664_525).wrapping_add(1)));
        let noise: Vec<u8> = states.map(|state| (state >> 29) as u8).take(BURST).collect();
        // In a pattern, two parses that start out of step stay so.
        for text in [noise, [0, 1].repeat(BURST / 2)] {
            let mut dictionary = Dictionary::new();
            let mut burst = Burst::new();
            burst.growing(&mut dictionary, &text[..200], 258);
            for len in 1..=BURST {
                let count = burst.frozen(&dictionary, &text[..len], &mut Burst::new());
                let mut plain = Burst::new();
                let mut lane = Lane { prefix: text[0].into(), count: 0 };
                (1..).zip(&text[1..len]).for_each(|(end, &symbol)| lane.step(&dictionary, symbol, end, &mut plain));
                assert!(count <= lane.count && count + 1 >= lane.count / 3);
                assert_eq!(burst.codes[..count], plain.codes[..count]);
                assert_eq!(burst.ends[..count], plain.ends[..count]);
            }
        }
    }
}
