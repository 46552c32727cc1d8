//! Greedy parsing without branches, a few hundred symbols at a time.
//!
//! Where phrases are short, a parse that goes phrase by phrase mispredicts the end of each.

use core::hint::select_unpredictable;

use crate::dialect::TABLE_SIZE;
use crate::encode::dictionary::{Dictionary, is_code, slot_of, tag_of};

/// The most symbols in a burst, and so the most phrases.
pub(super) const BURST: usize = 512;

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
    #[inline(never)]
    pub(super) fn frozen(&mut self, dictionary: &Dictionary, symbols: &[u8]) -> usize {
        let slots = &*dictionary.slots;
        let mut prefix = u16::from(symbols[0]);
        let mut count = 0;
        for (end, &symbol) in (1..).zip(&symbols[1..]) {
            let content = slots[usize::from(slot_of(prefix, symbol))];
            self.codes[count % BURST] = prefix;
            self.ends[count % BURST] = end;
            let is_free = content == 0;
            if is_code(select_unpredictable(is_free, 1, content ^ tag_of(symbol))) {
                prefix = select_unpredictable(is_free, symbol.into(), content % TABLE_SIZE as u16);
                count += usize::from(is_free);
            } else {
                let found = dictionary.find(prefix, symbol);
                prefix = found.unwrap_or(symbol.into());
                count += usize::from(found.is_none());
            }
        }
        count
    }
}
