//! Greedy parsing: symbols in, codes out, one dictionary at a time.
//!
//! Two loops give the same codes. Where phrases are short, their ends cannot be predicted, and a
//! loop without branches wins. Where they are long, a branch is cheap and shortens the chain of
//! dependent instructions. The length of the recent phrases picks the loop.

use alloc::boxed::Box;
use core::hint::select_unpredictable;

use super::dictionary::{Dictionary, Step, slot_of, tag_of};
use super::shortcuts::{Jumps, Runs};
use crate::dialect::TABLE_SIZE;

/// Codes between two choices of loop.
const ROUND: usize = 256;

/// Symbols per code from which the branching loop is the faster.
const LONG_PHRASE: usize = 8;

pub(crate) struct Parser {
    dictionary: Dictionary,
    runs: Runs,
    jumps: Jumps,
    /// `codes[entry]` is the code whose end defined `entry`.
    codes: Box<[u16; TABLE_SIZE]>,
    first_entry: usize,
    next_entry: usize,
    phrases_are_long: bool,
    /// Whether this stream has pulled the dictionary into the cache.
    pub(super) is_warm: bool,
}

impl Parser {
    pub(crate) fn new() -> Self {
        Self {
            dictionary: Dictionary::new(),
            runs: Runs::default(),
            jumps: Jumps::new(),
            codes: crate::zeroed(),
            first_entry: 0,
            next_entry: 0,
            phrases_are_long: false,
            is_warm: false,
        }
    }

    /// Empties the dictionary. New entries are numbered from `first_entry`.
    pub(crate) fn clear(&mut self, first_entry: usize) {
        self.dictionary.clear(self.first_entry..self.next_entry);
        self.runs.clear();
        self.jumps.clear();
        self.first_entry = first_entry;
        self.next_entry = first_entry;
    }

    /// The codes completed since the last clear.
    pub(crate) fn codes(&self) -> &[u16] {
        &self.codes[self.first_entry..self.next_entry]
    }

    /// Extends `phrase` by `symbols` until they end or `max_codes` codes are complete, and returns
    /// how many it took. Each code defines an entry, so `max_codes` must fit the table.
    pub(crate) fn parse(&mut self, phrase: &mut u16, symbols: &[u8], max_codes: usize) -> usize {
        let limit = (self.first_entry + max_codes).min(TABLE_SIZE);
        let mut taken = 0;
        while taken < symbols.len() && self.next_entry < limit {
            let before = self.next_entry;
            let end = limit.min(self.next_entry + ROUND);
            let len = if self.phrases_are_long {
                self.parse_long(phrase, &symbols[taken..], end)
            } else {
                self.parse_short(phrase, &symbols[taken..], end)
            };
            self.phrases_are_long = len >= LONG_PHRASE * (self.next_entry - before);
            if !self.is_warm && len >= ROUND && len < 2 * (self.next_entry - before) {
                self.dictionary.warm();
                self.is_warm = true;
            }
            taken += len;
        }
        taken
    }

    #[inline(never)]
    fn parse_short(&mut self, phrase: &mut u16, symbols: &[u8], end_entry: usize) -> usize {
        let Dictionary { slots, homes, overflow } = &mut self.dictionary;
        let slots = &mut **slots;
        let homes = &mut **homes;
        let codes = &mut *self.codes;
        let mut prefix = usize::from(*phrase);
        let mut entry = self.next_entry;
        // A symbol completes at most one code, so the loop need not watch `entry`.
        let symbols = &symbols[..symbols.len().min(end_entry - entry)];
        for &symbol in symbols {
            let Step { spread, tag } = Step::of(symbol);
            let home = prefix ^ spread;
            let content = usize::from(slots[home]);
            // Written for every symbol, and kept only when `entry` moves on.
            codes[entry % TABLE_SIZE] = prefix as u16;
            homes[entry % TABLE_SIZE] = home as u16;
            let is_free = content == 0;
            let stored = select_unpredictable(is_free, tag | entry, content);
            slots[home] = stored as u16;
            if stored ^ tag < TABLE_SIZE {
                prefix = select_unpredictable(is_free, symbol.into(), content ^ tag);
                entry += usize::from(is_free);
            } else {
                let found = overflow.find_or_add(prefix as u16, symbol, entry as u16);
                prefix = found.unwrap_or(symbol.into()).into();
                entry += usize::from(found.is_none());
            }
        }
        *phrase = prefix as u16;
        self.next_entry = entry;
        symbols.len()
    }

    #[inline(never)]
    fn parse_long(&mut self, phrase: &mut u16, symbols: &[u8], end_entry: usize) -> usize {
        let mut prefix = *phrase;
        let mut entry = self.next_entry;
        let mut at = 0;
        loop {
            at = self.jumps.follow(&self.dictionary, &mut prefix, symbols, at);
            let Some(&symbol) = symbols.get(at) else { break };
            at += 1;
            let home = slot_of(prefix, symbol);
            let tag = tag_of(symbol);
            let content = self.dictionary.slots[usize::from(home)];
            if content == 0 {
                self.dictionary.slots[usize::from(home)] = tag | entry as u16;
            } else if let Some(code) = self.dictionary.overflow.find_or_add(prefix, symbol, entry as u16) {
                prefix = code;
                continue;
            }
            self.codes[entry % TABLE_SIZE] = prefix;
            self.dictionary.homes[entry % TABLE_SIZE] = home;
            entry += 1;
            prefix = symbol.into();
            if entry == end_entry {
                break;
            }
            if symbols[at..].first_chunk() == Some(&[symbol; 8]) {
                let (code, len) = self.runs.longest(&self.dictionary, symbol, &symbols[at..]);
                prefix = code;
                at += len;
            }
        }
        *phrase = prefix;
        self.next_entry = entry;
        at
    }
}
