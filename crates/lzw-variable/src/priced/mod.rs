//! Lossy LZW: each symbol has a cost at each position, and the encoder chooses the symbols.
//!
//! The stream is ordinary LZW. It is built phrase by phrase, each time from the dictionary phrase
//! whose bits and costs together are least per symbol. That suits noisy input; where the exact symbols
//! are long runs and repeats, a low price can spoil the dictionary, so compare with a lossless stream.
//!
//! ```
//! use lzw_variable::priced::{self, Costs};
//! use lzw_variable::{Decoder, Dialect, Effort, Encoder};
//!
//! /// Readings that may be off by one, at the price of half a bit.
//! struct Readings { wanted: Vec<u8>, chosen: Vec<u8> }
//!
//! impl Costs for Readings {
//!     type Place = u8;
//!     type Carry = ();
//!
//!     fn positions(&self) -> usize { self.wanted.len() }
//!     fn places(&self, from: usize) -> impl Iterator<Item = u8> { self.wanted[from..].iter().copied() }
//!     fn allows(&self, wanted: &u8, symbol: u8) -> bool { wanted.abs_diff(symbol) <= 1 }
//!     fn cost(&self, wanted: &u8, _: (), symbol: u8) -> (f32, ()) { (0.5 * f32::from(wanted.abs_diff(symbol)), ()) }
//!     fn settle(&mut self, _: usize, symbols: &[u8]) { self.chosen.extend(symbols) }
//! }
//!
//! let wanted: Vec<u8> = (0..4000u32).map(|i| 100 + (i * i % 4001 % 3) as u8).collect();
//! let mut exact = Vec::new();
//! Encoder::new(Dialect::TIFF).encode(&wanted, &mut exact)?;
//!
//! let mut readings = Readings { wanted, chosen: Vec::new() };
//! let lossy = priced::encode(Dialect::TIFF, Effort::Balanced, &mut readings, None)?;
//! assert!(lossy.len() < exact.len());
//!
//! let mut decoded = Vec::new();
//! Decoder::new(Dialect::TIFF).decode_to_vec(&lossy, &mut decoded, 4000)?;
//! assert_eq!(decoded, readings.chosen);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod clears;
mod costs;
mod finder;
mod guide;
mod trie;

use alloc::vec::Vec;

use crate::dialect::TABLE_SIZE;
use crate::encode::packer::Packer;
use crate::{Dialect, Effort, EncodeError};
use clears::Ledger;
pub use costs::Costs;
use finder::{Finder, Request};
pub use guide::Guide;
use guide::{Advice, Follower, Keep};
use trie::Trie;

/// The bits that a code is taken to cost while the dictionary grows. They are more than it has, since
/// a long phrase also makes a long entry, which later phrases gain by.
const GROWING_BITS: f32 = 14.0;
const FULL_BITS: f32 = 12.0;

/// Positions between two calls of [`Costs::is_cancelled`].
const POSITIONS_PER_QUESTION: usize = 4096;

/// A stream with a symbol for each position of `costs`, which is told what they are.
///
/// # Errors
/// If [`Costs::openings`] offers a symbol that does not fit the dialect, or [`Costs::is_cancelled`] says so.
pub fn encode(
    dialect: Dialect,
    effort: Effort,
    costs: &mut impl Costs,
    guide: Option<&Guide>,
) -> Result<Vec<u8>, EncodeError> {
    Ok(pack(dialect, &[search(dialect, effort, costs, guide)?]))
}

/// The codes for a part of a stream that starts with an empty dictionary. Parts can be searched side by side.
#[derive(Clone, Debug)]
pub struct Section {
    /// Those between one clear and the next.
    runs: Vec<Vec<u16>>,
}

/// One stream of `sections`, which were searched in this `dialect`.
pub fn pack(dialect: Dialect, sections: &[Section]) -> Vec<u8> {
    let mut output = Vec::new();
    let mut packer = Packer::new(dialect);
    let mut runs = sections.iter().flat_map(|section| &section.runs).filter(|run| !run.is_empty());
    packer.clear(&mut output);
    packer.data(runs.next().map_or(&[], Vec::as_slice), &mut output);
    for run in runs {
        packer.clear(&mut output);
        packer.data(run, &mut output);
    }
    packer.end(&mut output);
    output
}

/// As [`encode`], but the codes are left for [`pack`].
///
/// # Errors
/// As [`encode`].
pub fn search(
    dialect: Dialect,
    effort: Effort,
    costs: &mut impl Costs,
    guide: Option<&Guide>,
) -> Result<Section, EncodeError> {
    let mut stream = Stream::new(dialect);
    let mut finder = Finder::new(dialect, effort);
    let mut follower = guide.map(Follower::new);
    let mut ledger = Ledger::new(dialect);
    let mut symbols = Vec::new();
    let mut position = 0;
    let end = costs.positions();
    let mut next_question = 0;
    while position < end {
        if position >= next_question {
            if costs.is_cancelled() {
                return Err(EncodeError::Cancelled);
            }
            next_question = position.saturating_add(POSITIONS_PER_QUESTION);
        }
        let advice = follower.as_mut().map_or(Advice::NONE, |follower| follower.at(position));
        let count = stream.codes.len();
        let wants_clear = if guide.is_some() { advice.clears } else { ledger.wants_clear(count, end - position) };
        if wants_clear && count > 0 || count >= dialect.max_codes_per_clear() {
            stream.clear();
            ledger.clear();
        }

        let pending = stream.anticipate();
        let request = Request {
            from: position,
            most: advice.room.min(end - position),
            bits: if stream.next_entry() < TABLE_SIZE { GROWING_BITS } else { FULL_BITS },
            going_rate: ledger.recent_rate(),
        };
        let is_usable = |&(symbol, len): &(u8, usize)| len > 0 && usize::from(symbol) < dialect.clear_code();
        let run = if let Keep::Nothing = advice.keep { costs.run(position).filter(is_usable) } else { None };
        symbols.clear();
        let phrase = if let Some((symbol, len)) = run {
            let (code, len) = stream.trie.run(symbol, len.min(request.most));
            symbols.resize(len - 1, symbol);
            let rest = Request { from: position + len - 1, most: request.most - (len - 1), ..request };
            finder.extend(&stream.trie, costs, &rest, code)
        } else {
            let Some(phrase) = finder.find(&stream.trie, costs, &request, advice.keep)? else { break };
            phrase
        };
        let skipped = symbols.len();
        symbols.resize(skipped + phrase.len, 0);
        stream.trie.spell(phrase.code, &mut symbols[skipped..]);
        costs.settle(position, &symbols);
        ledger.add(phrase.cost + dialect.width_after(stream.codes.len()) as f32, symbols.len());
        stream.push(phrase.code, symbols[0], pending);
        position += symbols.len();
    }
    Ok(stream.finish())
}

/// The entry that the next phrase will complete.
#[derive(Clone, Copy)]
struct Pending {
    code: u16,
    prefix: u16,
    /// Whether it is in the trie already, as it will be if the next phrase starts as the last did.
    is_linked: bool,
}

/// The codes so far, and the dictionary that a decoder has after them.
struct Stream {
    dialect: Dialect,
    trie: Trie,
    finished: Vec<Vec<u16>>,
    /// Since the last clear.
    codes: Vec<u16>,
    /// The first symbol of the last phrase.
    opening: u8,
}

impl Stream {
    fn new(dialect: Dialect) -> Self {
        Self { dialect, trie: Trie::new(dialect.first_entry()), finished: Vec::new(), codes: Vec::new(), opening: 0 }
    }

    fn next_entry(&self) -> usize {
        self.dialect.first_entry() + self.codes.len() - 1
    }

    /// Offers the entry that is not complete yet, which a phrase may use to complete it.
    fn anticipate(&mut self) -> Option<Pending> {
        let prefix = self.codes.last().copied().filter(|_| self.next_entry() < TABLE_SIZE)?;
        let code = self.next_entry() as u16;
        self.trie.count(prefix);
        Some(Pending { code, prefix, is_linked: self.trie.link(prefix, self.opening, code) })
    }

    fn push(&mut self, code: u16, opening: u8, pending: Option<Pending>) {
        if let Some(Pending { code, prefix, is_linked }) = pending.filter(|_| opening != self.opening) {
            if is_linked {
                self.trie.unlink(code);
            }
            self.trie.link(prefix, opening, code);
        }
        self.opening = opening;
        self.codes.push(code);
    }

    fn clear(&mut self) {
        self.finished.push(core::mem::take(&mut self.codes));
        self.trie.clear();
    }

    fn finish(mut self) -> Section {
        self.finished.push(self.codes);
        Section { runs: self.finished }
    }
}
