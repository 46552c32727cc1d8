//! Matching input in which a position may take either of two symbols.
//!
//! Every phrase that fits so far is followed at once, breadth first. The phrases stay in order of
//! preference, so the first survivor is the one that leans most on the preferred symbols.

use alloc::vec::Vec;

use super::coder::{Coder, Phrase, Text};
use crate::encode::shortcuts::run_length;
use crate::watch::{Cancelled, INTERVAL, Watch};

/// The most phrases that are followed at once, and room for two that go on from each.
pub(super) const WIDEST_BEAM: usize = 16;
const SLOTS: usize = 2 * WIDEST_BEAM;

/// A run of the preferred symbol from this length on is matched as a run, and nothing else is tried.
const LONG_RUN: usize = 32;

/// The preferred symbols, and the others.
impl Text for (&[u8], &[u8]) {
    const LOOKUPS: usize = 3;

    fn len(self) -> usize {
        self.0.len()
    }

    fn longest(self, coder: &mut Coder, at: usize) -> Phrase {
        longest(coder, &self.0[at..], &self.1[at..], None)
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
    let mut live = &mut [(0u16, 0u8); SLOTS];
    let mut next = &mut [(0u16, 0u8); SLOTS];
    live[0] = (symbol.into(), symbol);
    live[1] = (other[0].into(), other[0]);
    let mut count = 1 + usize::from(symbol != other[0]);
    let mut len = 1;
    if preferred.first_chunk() == Some(&[symbol; LONG_RUN]) {
        let codes = coder.runs.codes(&coder.dictionary, symbol);
        if codes.len() >= LONG_RUN {
            len = run_length(symbol, preferred, codes.len());
            live[0].0 = codes[len - 1];
            count = 1;
        }
    }

    let Coder { dictionary, beam, next_entry, .. } = &*coder;
    let pending_len = pending.map_or(0, |phrase| phrase.len);
    for (&one, &two) in preferred[len..].iter().zip(&other[len..]) {
        let mut found = 0;
        // It is written whether it is a code or not, since that cannot be predicted.
        let mut keep = |code: u16, first: u8| {
            next[found % SLOTS] = (code, first);
            found += usize::from(code != 0);
        };
        let live_now = &live[..count];
        if len == pending_len {
            for &(code, first) in live_now {
                for symbol in [one].into_iter().chain((one != two).then_some(two)) {
                    let is_own = pending.is_some_and(|phrase| (phrase.code, phrase.first) == (code, symbol));
                    keep(dictionary.find(code, symbol).unwrap_or(if is_own { *next_entry as u16 } else { 0 }), first);
                }
            }
        } else if one == two {
            live_now.iter().for_each(|&(code, first)| keep(dictionary.code_or_zero(code, one), first));
        } else {
            for &(code, first) in live_now {
                keep(dictionary.code_or_zero(code, one), first);
                keep(dictionary.code_or_zero(code, two), first);
            }
        }
        if found == 0 {
            break;
        }
        core::mem::swap(&mut live, &mut next);
        count = found.min(*beam);
        len += 1;
    }
    Phrase { code: live[0].0, first: live[0].1, len }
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
