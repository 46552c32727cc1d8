//! The encoder's dictionary: (phrase, symbol) to the code of the longer phrase.
//!
//! A key has 12 + 8 bits. Sixteen of them choose a slot, and the other four sit in the slot beside
//! the 12-bit code, so one 16-bit load both finds and confirms an entry. The symbols share 16
//! regions of slots so that palettes of up to 16 colours, and the small residuals that a predictor
//! leaves, never collide. The few keys that find their slot taken go to a second table.

use alloc::boxed::Box;

use crate::dialect::TABLE_SIZE;

const SLOTS: usize = 1 << 16;
const CODE_MASK: u16 = TABLE_SIZE as u16 - 1;

/// Twice the most entries there can be, so that probing stays short and always ends.
const OVERFLOW_SLOTS: usize = 2 * TABLE_SIZE;

/// Per symbol: its region, and a scramble that spreads the regions over the cache sets.
static SPREAD: [u16; 256] = {
    let mut spread = [0; 256];
    let mut symbol = 0;
    while symbol < 256 {
        let scramble = ((symbol as u32).wrapping_mul(GOLDEN) >> 20) as u16;
        // The high bits move the region, so that 0x00, 0x40 and 0x80 part; -16 to 15 keep theirs.
        let region = (symbol + (symbol >> 4) * 7 % 15) % 16;
        spread[symbol] = (region as u16) << 12 | scramble;
        symbol += 1;
    }
    spread
};

/// The symbol of each scramble, no two of which are the same.
static SYMBOL_OF: [u8; TABLE_SIZE] = {
    let mut symbols = [0; TABLE_SIZE];
    let mut symbol = 0;
    while symbol < 256 {
        symbols[(SPREAD[symbol] & CODE_MASK) as usize] = symbol as u8;
        symbol += 1;
    }
    symbols
};

/// 2^32 divided by the golden ratio: its multiples are evenly spaced.
const GOLDEN: u32 = 0x9E37_79B1;

#[inline(always)]
pub(crate) fn slot_of(prefix: u16, symbol: u8) -> u16 {
    prefix ^ SPREAD[usize::from(symbol)]
}

/// The bits of `symbol` that its slot does not imply, placed above the code.
#[inline(always)]
pub(crate) fn tag_of(symbol: u8) -> u16 {
    u16::from(symbol & 0xF0) << 8
}

/// Whether a slot's content, less the tag, is a code. No entry has code 0, so empty slots fail.
#[inline(always)]
pub(crate) fn is_code(untagged: u16) -> bool {
    untagged.wrapping_sub(1) < CODE_MASK
}

/// What a symbol adds to a key, in whole words. Narrower numbers would put a zero extension between one load and the next.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) spread: usize,
    pub(crate) tag: usize,
}

impl Step {
    #[inline(always)]
    pub(crate) fn of(symbol: u8) -> Self {
        Self { spread: slot_of(0, symbol).into(), tag: tag_of(symbol).into() }
    }
}

pub(crate) struct Dictionary {
    /// Tag and code, or zero.
    pub(crate) slots: Box<[u16; SLOTS]>,
    /// The slot of each code's key, so that clearing touches only what was used.
    pub(crate) homes: Box<[u16; TABLE_SIZE]>,
    pub(crate) overflow: Overflow,
}

impl Dictionary {
    pub(crate) fn new() -> Self {
        let overflow = Overflow { slots: crate::zeroed(), used: alloc::vec::Vec::new() };
        Self { slots: crate::zeroed(), homes: crate::zeroed(), overflow }
    }

    #[inline(always)]
    pub(crate) fn find(&self, prefix: u16, symbol: u8) -> Option<u16> {
        let content = self.slots[usize::from(slot_of(prefix, symbol))];
        let code = content ^ tag_of(symbol);
        if is_code(code) {
            Some(code)
        } else if content == 0 {
            None
        } else {
            self.overflow.probe(prefix, symbol).ok()
        }
    }

    /// Extends `phrase` by symbols from `at` for as long as their entries are in their own slots. Returns where it stopped.
    #[inline(always)]
    pub(crate) fn follow(&self, phrase: &mut u16, symbols: &[u8], mut at: usize) -> usize {
        let slots = &*self.slots;
        let mut prefix = usize::from(*phrase);
        while let Some(&symbol) = symbols.get(at) {
            let Step { spread, tag } = Step::of(symbol);
            let code = usize::from(slots[prefix ^ spread]) ^ tag;
            if !(1..TABLE_SIZE).contains(&code) {
                break;
            }
            prefix = code;
            at += 1;
        }
        *phrase = prefix as u16;
        at
    }

    /// As [`find`](Self::find), with a branch only for the few keys whose slot another has taken.
    #[inline(always)]
    pub(crate) fn code_or_zero(&self, prefix: u16, symbol: u8) -> u16 {
        let content = self.slots[usize::from(slot_of(prefix, symbol))];
        let code = core::hint::select_unpredictable(content == 0, 0, content ^ tag_of(symbol));
        if code <= CODE_MASK { code } else { self.overflow.probe(prefix, symbol).unwrap_or(0) }
    }

    /// The symbol that the entry `code` adds to its `prefix`.
    #[inline(always)]
    pub(crate) fn last_symbol(&self, code: usize, prefix: u16) -> u8 {
        SYMBOL_OF[usize::from((self.homes[code] ^ prefix) & CODE_MASK)]
    }

    /// Defines `code`. If the key has a code already, it keeps it.
    #[inline(always)]
    pub(crate) fn add(&mut self, prefix: u16, symbol: u8, code: u16) {
        let home = slot_of(prefix, symbol);
        let tag = tag_of(symbol);
        self.homes[usize::from(code & CODE_MASK)] = home;
        match self.slots[usize::from(home)] {
            0 => self.slots[usize::from(home)] = tag | code,
            content if is_code(content ^ tag) => {}
            _ => drop(self.overflow.find_or_add(prefix, symbol, code)),
        }
    }

    /// Reads every cache line in order. Noise touches them all anyway, but at random and each after
    /// the last, which on a cold table takes longer than encoding a small picture.
    pub(super) fn warm(&self) {
        const SLOTS_PER_LINE: usize = 32;
        core::hint::black_box(self.slots.iter().step_by(SLOTS_PER_LINE).fold(0, |all, slot| all | slot));
    }

    /// Removes the entries with the given codes, which must be the last that were defined.
    pub(crate) fn remove_latest(&mut self, codes: core::ops::Range<usize>) {
        let is_late = |code: u16| usize::from(code & CODE_MASK) >= codes.start;
        for &home in &self.homes[codes.clone()] {
            // An earlier entry may have had the slot first.
            let slot = &mut self.slots[usize::from(home)];
            *slot = if is_late(*slot) { 0 } else { *slot };
        }
        let Overflow { slots, used } = &mut self.overflow;
        while let Some(index) = used.pop_if(|index| is_late(slots[usize::from(*index)] as u16)) {
            slots[usize::from(index)] = 0;
        }
    }

    /// Removes the entries with the given codes, which must be all that there are.
    pub(crate) fn clear(&mut self, codes: core::ops::Range<usize>) {
        for &home in &self.homes[codes.start..codes.end.min(TABLE_SIZE)] {
            self.slots[usize::from(home)] = 0;
        }
        for index in self.overflow.used.drain(..) {
            self.overflow.slots[usize::from(index) % OVERFLOW_SLOTS] = 0;
        }
    }
}

/// Open addressing on the whole key.
pub(crate) struct Overflow {
    /// Key and code, or zero.
    slots: Box<[u32; OVERFLOW_SLOTS]>,
    used: alloc::vec::Vec<u16>,
}

impl Overflow {
    /// The key's code, or else the free slot for it.
    #[inline(always)]
    fn probe(&self, prefix: u16, symbol: u8) -> Result<u16, usize> {
        let key = key_of(prefix, symbol);
        let mut index = (key.wrapping_mul(GOLDEN) >> (32 - OVERFLOW_SLOTS.ilog2())) as usize;
        loop {
            match self.slots[index] {
                0 => return Err(index),
                content if content >> 12 == key => return Ok(content as u16 & CODE_MASK),
                _ => index = (index + 1) % OVERFLOW_SLOTS,
            }
        }
    }

    /// The key's code; or `None`, and from now on its code is `new`.
    #[inline(always)]
    pub(crate) fn find_or_add(&mut self, prefix: u16, symbol: u8, new: u16) -> Option<u16> {
        let index = match self.probe(prefix, symbol) {
            Ok(code) => return Some(code),
            Err(index) => index,
        };
        self.slots[index] = key_of(prefix, symbol) << 12 | u32::from(new & CODE_MASK);
        self.used.push(index as u16);
        None
    }
}

fn key_of(prefix: u16, symbol: u8) -> u32 {
    u32::from(prefix) << 8 | u32::from(symbol)
}
