//! The search for a small stream: where to clear, where a shorter phrase pays, which symbol to take.
//!
//! Long input is cut into sections with a clear between them. Each is searched on its own, which
//! keeps time and memory linear and lets threads share the work.

mod burst;
mod clears;
mod coder;
mod detours;
mod effort;
mod either;
mod plan;
mod sieve;
pub(crate) mod stream;
mod symbols;

use alloc::vec::Vec;
use core::fmt;
use core::panic::AssertUnwindSafe;

use crate::Dialect;
use crate::encode::GreedyStream;
use crate::encode::packer::Packer;
use crate::watch::{BYTES_PER_LOOKUP, Cancelled, IsCancelled, Watch};
pub use effort::Effort;
pub use symbols::Symbols;

/// Greedy output per section. The forced clear at each end then costs well under 1%.
const SECTION_BYTES: usize = 128 << 10;

/// Input up to this length is one section, and is not measured first.
const ONE_SECTION_SYMBOLS: usize = 384 << 10;

/// So is input with up to this many runs, where so many symbols count as one more.
const ONE_SECTION_RUNS: usize = 128 << 10;
const SYMBOLS_PER_RUN: usize = 256;

/// Symbols between two places where a section may end.
const SECTION_GRAIN: usize = 4 << 10;

/// A part of the input that can be searched on any thread: see [`Encoder::encode_with`](crate::Encoder::encode_with).
pub struct Section<'a> {
    dialect: Dialect,
    effort: Effort,
    symbols: Symbols<'a>,
    /// It is only called, and a panic in it leaves the section unsearched.
    is_cancelled: AssertUnwindSafe<IsCancelled<'a>>,
    /// Data codes with clear codes between them, once it has been searched.
    codes: Option<Result<Vec<u16>, Cancelled>>,
}

impl Section<'_> {
    /// Does the search, unless it has been done. It returns early if the job is cancelled.
    pub fn search(&mut self) {
        if self.codes.is_none() {
            self.codes = Some(self.find_codes());
        }
    }

    fn find_codes(&self) -> Result<Vec<u16>, Cancelled> {
        let mut watch = Watch::new(*self.is_cancelled);
        watch.ask()?;
        Ok(plan::search(self.dialect, self.effort, self.symbols, watch)?.codes)
    }

    fn into_codes(mut self) -> Result<Vec<u16>, Cancelled> {
        self.codes.take().unwrap_or_else(|| self.find_codes())
    }
}

impl fmt::Debug for Section<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Section").field("symbols", &self.symbols.len()).finish_non_exhaustive()
    }
}

/// `symbols` must not be empty, and must have been checked against `dialect`.
pub(crate) fn encode(
    dialect: Dialect,
    effort: Effort,
    symbols: Symbols,
    output: &mut Vec<u8>,
    share: impl FnOnce(&mut [Section]),
    watch: &mut Watch,
) -> Result<(), Cancelled> {
    let start = output.len();
    if is_one_section(symbols.first, watch)? {
        let found = plan::search(dialect, effort, symbols, Watch::new(watch.is_cancelled))?;
        let mut packer = Packer::new(dialect);
        pack(&mut packer, dialect, &found.codes, output);
        packer.end(output);
        // The greedy stream has these bits and a few more, so it need not be made to know that it loses.
        if 8 * (output.len() - start) as u64 <= found.greedy_bits {
            return Ok(());
        }
        let searched = output.split_off(start);
        GreedyStream::new(dialect).encode_all(symbols.first, output, watch)?;
        return keep_shorter(output, start, &searched, watch);
    }
    encode_sections(dialect, effort, symbols, output, share, watch)
}

/// Whether `symbols` are sure to make so few codes that they need not be measured.
fn is_one_section(symbols: &[u8], watch: &mut Watch) -> Result<bool, Cancelled> {
    if symbols.len() <= ONE_SECTION_SYMBOLS {
        return Ok(true);
    }
    // A long run takes some codes, however few the runs are.
    let mut runs = symbols.len() / SYMBOLS_PER_RUN;
    for piece in symbols.chunks(SECTION_GRAIN) {
        if runs > ONE_SECTION_RUNS {
            return Ok(false);
        }
        watch.spend(piece.len() / BYTES_PER_LOOKUP)?;
        runs += changes(piece);
    }
    Ok(true)
}

/// How many symbols differ from the one before.
fn changes(symbols: &[u8]) -> usize {
    // A count that fits a byte is made with vectors.
    const BLOCK: usize = 128;
    let count = |(block, next): (&[u8], &[u8])| block.iter().zip(next).map(|(a, b)| u8::from(a != b)).sum::<u8>();
    symbols.chunks(BLOCK).zip(symbols[1..].chunks(BLOCK)).map(count).map(usize::from).sum()
}

fn encode_sections(
    dialect: Dialect,
    effort: Effort,
    symbols: Symbols,
    output: &mut Vec<u8>,
    share: impl FnOnce(&mut [Section]),
    watch: &mut Watch,
) -> Result<(), Cancelled> {
    let start = output.len();
    let mut sizes = Vec::new();
    let mut greedy = GreedyStream::new(dialect);
    for piece in symbols.first.chunks(SECTION_GRAIN) {
        watch.spend(piece.len())?;
        greedy.encode(piece, output);
        sizes.push(output.len() - start);
    }
    greedy.finish(output);
    let greedy_len = output.len() - start;

    let count = greedy_len.div_ceil(SECTION_BYTES);
    let bound = |index| {
        if index == count {
            symbols.len()
        } else {
            sizes.partition_point(|&size| size < greedy_len / count * index) * SECTION_GRAIN
        }
    };
    let section = |index| Section {
        dialect,
        effort,
        symbols: symbols.slice(bound(index)..bound(index + 1)),
        is_cancelled: AssertUnwindSafe(watch.is_cancelled),
        codes: None,
    };
    let mut sections: Vec<Section> = (0..count).map(section).collect();
    if count > 1 {
        share(&mut sections);
    }

    let mut packer = Packer::new(dialect);
    let mut searched = Vec::with_capacity(greedy_len);
    for section in sections {
        let codes = section.into_codes()?;
        watch.spend(codes.len())?;
        pack(&mut packer, dialect, &codes, &mut searched);
    }
    packer.end(&mut searched);
    keep_shorter(output, start, &searched, watch)
}

/// Replaces the stream that begins at `start` of `output` by `other`, if that is shorter.
fn keep_shorter(output: &mut Vec<u8>, start: usize, other: &[u8], watch: &mut Watch) -> Result<(), Cancelled> {
    if other.len() >= output.len() - start {
        return Ok(());
    }
    output.truncate(start);
    watch.skim(other.len(), |piece| {
        output.extend_from_slice(&other[piece]);
        Ok(())
    })
}

/// Writes a clear, and then a section's codes.
fn pack(packer: &mut Packer, dialect: Dialect, codes: &[u16], output: &mut Vec<u8>) {
    for codes in codes.split(|&code| usize::from(code) == dialect.clear_code()) {
        packer.clear(output);
        packer.data(codes, output);
    }
}
