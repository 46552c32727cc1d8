//! Ways to match a long phrase by comparing words, instead of with a lookup per symbol.

use alloc::vec::Vec;

use super::dictionary::Dictionary;

/// Shorter entries are not worth the mispredicted comparison.
const MIN_RECENT_LEN: usize = 12;

const RECENT_SLOTS: usize = 32;

/// Long entries, by how they begin. In a pattern, such as a flat area of 16-bit or RGB pixels, a
/// phrase begins with the whole of the entry that its predecessor of the same phase defined.
#[derive(Default)]
pub(super) struct Recent {
    /// Where the entry's second symbol stands in the input, how many follow the first, its code.
    entries: [(usize, u16, u16); RECENT_SLOTS],
    /// The slot and the second symbol's position, for the phrase in progress.
    current: Option<(usize, usize)>,
}

impl Recent {
    /// Starts the phrase whose first symbol is before `at`, and `next` after. Returns an entry that
    /// it begins with: the code, and how many symbols from `at`.
    #[inline(always)]
    pub(super) fn start_phrase(&mut self, symbols: &[u8], at: usize, next: [u8; 8]) -> Option<(u16, usize)> {
        let hash = u64::from_le_bytes(next).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let slot = (hash >> (64 - RECENT_SLOTS.ilog2())) as usize;
        self.current = Some((slot, at));
        let (earlier, len, code) = self.entries[slot];
        let len = usize::from(len);
        let same = len > 0
            && symbols[earlier..].first_chunk() == Some(&next)
            && symbols[at - 1..].starts_with(&symbols[earlier - 1..earlier + len]);
        same.then_some((code, len))
    }

    /// Notes that the phrase in progress, with the symbol before `end`, is now entry `code`.
    #[inline(always)]
    pub(super) fn end_phrase(&mut self, end: usize, code: u16) {
        if let Some((slot, start)) = self.current.take()
            && end - start >= MIN_RECENT_LEN
        {
            self.entries[slot] = (start, (end - start) as u16, code);
        }
    }
}

/// The codes of the phrases that repeat one symbol, so that a run costs a comparison per word
/// instead of a lookup per symbol. It is a cache of the dictionary, filled on demand.
#[derive(Default)]
pub(crate) struct Runs {
    /// `codes[symbol][n]` is `symbol` followed by `n` more.
    codes: Vec<Vec<u16>>,
    used: Vec<u8>,
}

impl Runs {
    pub(crate) fn clear(&mut self) {
        for symbol in self.used.drain(..) {
            self.codes[usize::from(symbol)].clear();
        }
    }

    /// The longest phrase that is `symbol` and then repeats of it from `rest`: its code, and how
    /// many repeats.
    #[inline]
    pub(crate) fn longest(&mut self, dictionary: &Dictionary, symbol: u8, rest: &[u8]) -> (u16, usize) {
        let codes = self.codes(dictionary, symbol);
        let repeats = run_length(symbol, rest, codes.len() - 1);
        (codes[repeats], repeats)
    }

    /// The codes of `symbol` followed by 0, 1, 2 and more repeats, as far as the dictionary goes.
    #[inline(always)]
    pub(crate) fn codes(&mut self, dictionary: &Dictionary, symbol: u8) -> &[u16] {
        if self.codes.len() <= usize::from(symbol) {
            self.codes.resize_with(usize::from(symbol) + 1, Vec::new);
        }
        let codes = &mut self.codes[usize::from(symbol)];
        if codes.is_empty() {
            codes.push(symbol.into());
            self.used.push(symbol);
        }
        while let Some(longer) = dictionary.find(codes[codes.len() - 1], symbol) {
            codes.push(longer);
        }
        codes
    }
}

/// How many of the first `max` bytes, from the start, are `symbol`.
#[inline]
pub(crate) fn run_length(symbol: u8, bytes: &[u8], max: usize) -> usize {
    let pattern = u128::from_ne_bytes([symbol; 16]);
    let mut len = 0;
    while len < max {
        let Some(word) = bytes[len..].first_chunk() else {
            len += bytes[len..].iter().take_while(|&&byte| byte == symbol).count();
            break;
        };
        let difference = u128::from_le_bytes(*word) ^ pattern;
        if difference != 0 {
            len += difference.trailing_zeros() as usize / 8;
            break;
        }
        len += 16;
    }
    len.min(max)
}
