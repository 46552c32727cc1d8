//! Matching input in which a position may take either of two symbols.
//!
//! Every phrase that fits so far is followed at once, breadth first. The phrases stay in order of
//! preference, so the first survivor is the one that leans most on the preferred symbols.

use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use super::coder::{Coder, Phrase, Text};
use crate::encode::shortcuts::run_length;
use crate::watch::{Cancelled, INTERVAL, Watch};

/// The most phrases that are followed at once, and room for two that go on from each.
const BEAM: usize = 16;
const SLOTS: usize = 2 * BEAM;

/// A run of the preferred symbol from this length on is matched as a run, and nothing else is tried.
const LONG_RUN: usize = 32;

/// Looking ahead does not seek a phrase that would have to be longer than this. That is slow, and seldom pays.
const LONGEST_HOPE: usize = 9;

/// The preferred symbols, and the others.
impl Text for (&[u8], &[u8]) {
    const LOOKUPS: usize = 3;

    fn len(self) -> usize {
        self.0.len()
    }

    fn longest(self, coder: &mut Coder, at: usize) -> Phrase {
        longest(coder, &self.0[at..], &self.1[at..], None)
    }

    fn last_hope(self, _: &mut Coder, starts: Range<usize>, end: usize) -> Option<usize> {
        starts.last().filter(|start| end - start <= LONGEST_HOPE)
    }

    fn next_phrase(self, coder: &mut Coder, at: usize, previous: Option<Phrase>) -> Phrase {
        let preferred = &self.0[at..];
        let other = &self.1[at..];
        let symbol = preferred[0];
        // The entry depends on this phrase's first symbol. If that is settled, it can be used at once.
        let is_run = preferred.first_chunk() == Some(&[symbol; LONG_RUN]);
        if symbol == other[0] || is_run && coder.runs.codes(&coder.dictionary, symbol).len() >= LONG_RUN {
            coder.define(previous, symbol);
            return longest(coder, preferred, other, None);
        }
        let pending = previous.filter(|_| !coder.is_full());
        let phrase = longest(coder, preferred, other, pending);
        coder.define(previous, phrase.first);
        phrase
    }
}

/// `pending` is the phrase whose entry is still to be defined. A match that begins with all of it
/// decides that entry's last symbol, and may then use the entry too (KwKwK).
#[inline(never)]
fn longest(coder: &mut Coder, preferred: &[u8], other: &[u8], pending: Option<Phrase>) -> Phrase {
    let symbol = preferred[0];
    let mut live = &mut [Fit::default(); SLOTS];
    let mut next = &mut [Fit::default(); SLOTS];
    live[0] = Fit::of(symbol);
    live[1] = Fit::of(other[0]);
    let mut count = 1 + usize::from(symbol != other[0]);
    let mut len = 1;
    if preferred.first_chunk() == Some(&[symbol; LONG_RUN]) {
        let codes = coder.runs.codes(&coder.dictionary, symbol);
        if codes.len() >= LONG_RUN {
            len = run_length(symbol, preferred, codes.len());
            live[0].code = codes[len - 1];
            count = 1;
        }
    }

    let Coder { dictionary, next_entry, .. } = &*coder;
    let pending_code = pending.map_or(u16::MAX, |phrase| phrase.code);
    // The codes of a phrase followed by each symbol, or zero.
    let children = |fit: Fit, symbols: [u8; 2]| {
        let mut codes = [dictionary.code_or_zero(fit.code, symbols[0]), dictionary.code_or_zero(fit.code, symbols[1])];
        if fit.code == pending_code {
            core::hint::cold_path();
            codes = [0, 1].map(|side| {
                if codes[side] == 0 && u16::from(symbols[side]) == fit.first { *next_entry as u16 } else { codes[side] }
            });
        }
        [codes[0], select_unpredictable(symbols[0] == symbols[1], 0, codes[1])]
    };
    let other = &other[..preferred.len()];
    while len < preferred.len() {
        if count == 1 {
            // Most of the time one phrase is left, and it can stay in a register.
            let mut fit = live[0];
            let codes = loop {
                let [one, two] = children(fit, [preferred[len], other[len]]);
                if (one == 0) == (two == 0) {
                    break [one, two];
                }
                fit.code = one | two;
                len += 1;
                if len == preferred.len() {
                    break [0, 0];
                }
            };
            if codes[0] == 0 {
                return fit.phrase(len);
            }
            live[0] = Fit { code: codes[0], ..fit };
            live[1] = Fit { code: codes[1], ..fit };
            count = 2;
        } else {
            let symbols = [preferred[len], other[len]];
            let mut found = 0;
            for &fit in &live[..count] {
                for code in children(fit, symbols) {
                    // It is written whether it is a code or not, since that cannot be predicted.
                    next[found % SLOTS] = Fit { code, ..fit };
                    found += usize::from(code != 0);
                }
            }
            if found == 0 {
                break;
            }
            core::mem::swap(&mut live, &mut next);
            count = found.min(BEAM);
        }
        len += 1;
    }
    live[0].phrase(len)
}

/// A phrase that fits the input so far.
#[derive(Clone, Copy, Default)]
struct Fit {
    code: u16,
    first: u16,
}

impl Fit {
    fn of(symbol: u8) -> Self {
        Self { code: symbol.into(), first: symbol.into() }
    }

    fn phrase(self, len: usize) -> Phrase {
        Phrase { code: self.code, first: self.first as u8, len }
    }
}

/// The choice of symbols that makes the fewest runs, and the symbols that it passes over. Each run
/// takes whichever of its first two symbols lasts longer.
pub(super) fn fewest_runs(first: &[u8], second: &[u8], watch: &mut Watch) -> Result<[Vec<u8>; 2], Cancelled> {
    let mut chosen = Vec::with_capacity(first.len());
    while let Some((&one, &two)) = first.get(chosen.len()).zip(second.get(chosen.len())) {
        let first = &first[chosen.len()..];
        let second = &second[chosen.len()..];
        let ones = lasts(one, first, second, watch)?;
        let twos = if one == two { 0 } else { lasts(two, second, first, watch)? };
        watch.spend(1)?;
        watch.skim(ones.max(twos), |piece| {
            chosen.resize(chosen.len() + piece.len(), if twos > ones { two } else { one });
            Ok(())
        })?;
    }
    let mut others = Vec::with_capacity(first.len());
    watch.skim(first.len(), |piece| {
        let triples = chosen[piece.clone()].iter().zip(&first[piece.clone()]).zip(&second[piece]);
        others.extend(triples.map(|((chosen, first), second)| chosen ^ first ^ second));
        Ok(())
    })?;
    Ok([chosen, others])
}

/// For how many positions `symbol` is in either slice. It is likelier to be in `likely`.
#[inline(always)]
fn lasts(symbol: u8, likely: &[u8], other: &[u8], watch: &mut Watch) -> Result<usize, Cancelled> {
    // Most runs are short, and a word tells their length without a branch for each symbol.
    if let Some((&likely, &other)) = likely.first_chunk().zip(other.first_chunk()) {
        let misses = differences(likely, symbol) & differences(other, symbol);
        if misses != 0 {
            return Ok(misses.trailing_zeros() as usize / 8);
        }
    }
    let mut len = 0;
    loop {
        let end = likely.len().min(len + INTERVAL);
        let known = len + run_length(symbol, &likely[len..end], usize::MAX);
        let pairs = likely[known..end].iter().zip(&other[known..end]);
        let reached = known + pairs.take_while(|&(&a, &b)| a == symbol || b == symbol).count();
        watch.spend(reached - len)?;
        if reached < len + INTERVAL {
            return Ok(reached);
        }
        len = reached;
    }
}

/// The top bit of each byte that is not `symbol`.
#[inline(always)]
fn differences(bytes: [u8; 8], symbol: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7F; 8]);
    let bits = u64::from_le_bytes(bytes) ^ u64::from_le_bytes([symbol; 8]);
    (((bits & LOW_BITS) + LOW_BITS) | bits) & !LOW_BITS
}
