//! Ways to match a long phrase by comparing words, instead of with a lookup per symbol.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::dictionary::Dictionary;

/// Symbols in a jump: one word.
const JUMP: usize = 8;

/// 16 KiB of them, which leaves room in the first cache for the dictionary. Four times as many gain nothing.
const JUMP_SLOTS: usize = 1024;

/// A phrase, the symbols that follow it, and the phrase that they make together.
#[derive(Clone, Copy, Default)]
struct Jump {
    symbols: u64,
    /// The number of the dictionary that it was in. Numbers start at 1, so an unused slot never matches.
    dictionary: u32,
    from: u16,
    to: u16,
}

/// A cache of walks through the dictionary, so that a phrase which comes again costs a lookup per word.
pub(super) struct Jumps {
    slots: Box<[Jump; JUMP_SLOTS]>,
    dictionary: u32,
}

impl Jumps {
    pub(super) fn new() -> Self {
        Self { slots: Box::new([Jump::default(); JUMP_SLOTS]), dictionary: 1 }
    }

    pub(super) fn clear(&mut self) {
        match self.dictionary.checked_add(1) {
            Some(next) => self.dictionary = next,
            None => *self = Self::new(),
        }
    }

    /// As [`Dictionary::follow`].
    #[inline(always)]
    pub(super) fn follow(&mut self, dictionary: &Dictionary, phrase: &mut u16, symbols: &[u8], mut at: usize) -> usize {
        while let Some(next) = symbols[at..].first_chunk::<JUMP>() {
            let word = u64::from_le_bytes(*next);
            // The phrase joins last, because it is what the lookup has to wait for.
            let hash = (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - JUMP_SLOTS.ilog2())) as usize;
            let jump = &mut self.slots[(hash ^ usize::from(*phrase)) % JUMP_SLOTS];
            let from = *phrase;
            // One branch for the three, since none can be predicted.
            if (jump.symbols ^ word) | u64::from(jump.dictionary ^ self.dictionary) | u64::from(jump.from ^ from) == 0 {
                *phrase = jump.to;
            } else {
                let len = dictionary.follow(phrase, next, 0);
                if len < JUMP {
                    return at + len;
                }
                *jump = Jump { symbols: word, dictionary: self.dictionary, from, to: *phrase };
            }
            at += JUMP;
        }
        dictionary.follow(phrase, symbols, at)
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
