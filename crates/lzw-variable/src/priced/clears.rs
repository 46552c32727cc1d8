//! When to clear: what the dictionary has cost over its life, against what it costs now.

use crate::Dialect;

/// What is left of the recent figures after each code, so that they span about 512 codes.
const MEMORY: f32 = 1.0 - 1.0 / 512.0;

/// A full dictionary stays while it costs less than this share of its lifetime's rate, which is what
/// a new one would cost.
const STALE: f32 = 0.9;

/// A new dictionary pays only if this share of the old one's symbols is still to come.
const WORTH_STARTING: f32 = 0.25;

#[derive(Clone, Copy, Default)]
struct Account {
    bits: f32,
    symbols: f32,
}

impl Account {
    fn rate(self) -> f32 {
        if self.symbols > 0.0 { self.bits / self.symbols } else { 1.0 }
    }
}

pub(super) struct Ledger {
    codes_to_fill: usize,
    lifetime: Account,
    recent: Account,
}

impl Ledger {
    pub(super) fn new(dialect: Dialect) -> Self {
        Self { codes_to_fill: dialect.codes_per_clear(), lifetime: Account::default(), recent: Account::default() }
    }

    /// Books a phrase, with its code and its costs.
    pub(super) fn add(&mut self, bits: f32, symbols: usize) {
        self.lifetime.bits += bits;
        self.lifetime.symbols += symbols as f32;
        self.recent.bits = self.recent.bits * MEMORY + bits;
        self.recent.symbols = self.recent.symbols * MEMORY + symbols as f32;
    }

    pub(super) fn clear(&mut self) {
        self.lifetime = Account::default();
    }

    /// Bits a symbol.
    pub(super) fn recent_rate(&self) -> f32 {
        self.recent.rate()
    }

    pub(super) fn wants_clear(&self, codes: usize, symbols_left: usize) -> bool {
        if codes < self.codes_to_fill {
            return false;
        }
        let symbols_to_fill = self.lifetime.symbols * self.codes_to_fill as f32 / codes as f32;
        self.recent.rate() > STALE * self.lifetime.rate() && symbols_left as f32 > WORTH_STARTING * symbols_to_fill
    }
}
