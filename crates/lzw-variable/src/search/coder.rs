//! Parsing a phrase at a time, in each of the ways that the search tries.

use alloc::boxed::Box;
use core::ops::Range;

use super::Symbols;
use super::burst::{BURST, Burst};
use super::sieve::Sieve;
use crate::Dialect;
use crate::dialect::TABLE_SIZE;
use crate::encode::dictionary::Dictionary;
use crate::encode::shortcuts::Runs;
use crate::watch::{Cancelled, INTERVAL, Watch};

/// Below this many symbols a code, bursts are faster than going phrase by phrase.
const SHORT_PHRASE: usize = 7;

/// The phrases after which their length is looked at again.
const ROUND: usize = 24;

/// Which symbols a parse reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    First,
    Second,
    /// Whichever make the fewest runs.
    Runs,
    /// Whichever give the longest match; in a tie, those of the first slice, and so on.
    LeanFirst,
    LeanSecond,
    LeanRuns,
}

impl Reading {
    /// Whether it chooses the symbols as it goes.
    pub(super) fn leans(self) -> bool {
        matches!(self, Self::LeanFirst | Self::LeanSecond | Self::LeanRuns)
    }
}

/// When to end a phrase early, so that the next one reaches further.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lookahead {
    /// The most symbols to give up.
    pub(super) depth: usize,
    /// The least gain in reach that is worth it while the table grows, when a shortened phrase
    /// wastes an entry on a duplicate. `None` stays greedy until the table is full.
    pub(super) growing_gain: Option<usize>,
}

impl Lookahead {
    pub(super) const GREEDY: Self = Self { depth: 0, growing_gain: None };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Strategy {
    pub(super) reading: Reading,
    pub(super) lookahead: Lookahead,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Phrase {
    pub(super) code: u16,
    pub(super) first: u8,
    pub(super) len: usize,
}

/// A place between two phrases.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub(super) at: usize,
    /// The phrase that ended there, if its entry is still to be defined.
    previous: Option<Phrase>,
}

impl Cursor {
    pub(super) const START: Self = Self { at: 0, previous: None };
}

pub(super) struct Coder<'a> {
    pub(super) watch: Watch<'a>,
    pub(super) dialect: Dialect,
    pub(super) dictionary: Dictionary,
    pub(super) runs: Runs,
    /// The prefix of each entry.
    parents: Box<[u16; TABLE_SIZE]>,
    pub(super) next_entry: usize,
    burst: Burst,
    spare_burst: Burst,
    sieve: Sieve,
}

impl<'a> Coder<'a> {
    pub(super) fn new(dialect: Dialect, watch: Watch<'a>) -> Self {
        let next_entry = dialect.first_entry();
        Self {
            watch,
            dialect,
            dictionary: Dictionary::new(),
            runs: Runs::default(),
            parents: crate::zeroed(),
            next_entry,
            burst: Burst::new(),
            spare_burst: Burst::new(),
            sieve: Sieve::new(dialect),
        }
    }

    /// Parses `symbols` from a cleared dictionary. `emit` gets each code and the position after it,
    /// and says whether to go on. Any prefix of the input is parsed by a prefix of these codes, the
    /// last one shortened, so one parse prices every place where its dictionary could end.
    ///
    /// The input is cut into as many equal parts as there are `strategies`, one for each.
    #[inline(always)]
    pub(super) fn parse(
        &mut self,
        symbols: Symbols,
        strategies: &[Strategy],
        emit: impl FnMut(u16, usize) -> bool,
    ) -> Result<(), Cancelled> {
        self.dictionary.clear(self.dialect.first_entry()..self.next_entry);
        self.runs.clear();
        self.next_entry = self.dialect.first_entry();
        self.sieve.rewind(self.next_entry);
        self.resume(symbols, strategies, Cursor::START, symbols.len(), emit).map(drop)
    }

    /// How many entries have been defined.
    pub(super) fn entries(&self) -> usize {
        self.next_entry - self.dialect.first_entry()
    }

    /// Takes back all but the first `entries`.
    pub(super) fn rewind(&mut self, entries: usize) {
        let kept = self.dialect.first_entry() + entries;
        if kept < self.next_entry {
            self.dictionary.remove_latest(kept..self.next_entry);
            self.runs.clear();
            self.sieve.rewind(kept);
            self.next_entry = kept;
        }
    }

    /// Goes on with a parse, for the phrases that start before `end`. `None` if `emit` has stopped it.
    #[inline(always)]
    pub(super) fn resume(
        &mut self,
        symbols: Symbols,
        strategies: &[Strategy],
        mut from: Cursor,
        end: usize,
        mut emit: impl FnMut(u16, usize) -> bool,
    ) -> Result<Option<Cursor>, Cancelled> {
        let first = symbols.first;
        let second = symbols.second.unwrap_or(symbols.first);
        let [runs, others] = symbols.runs.unwrap_or([first, second]);
        for (index, &Strategy { reading, lookahead }) in strategies.iter().enumerate() {
            let until = end.min(symbols.len().div_ceil(strategies.len()) * (index + 1));
            let reached = match reading {
                Reading::First if lookahead.depth == 0 => self.parse_greedy(first, from, until, &mut emit),
                Reading::Second if lookahead.depth == 0 => self.parse_greedy(second, from, until, &mut emit),
                Reading::Runs if lookahead.depth == 0 => self.parse_greedy(runs, from, until, &mut emit),
                Reading::First => self.parse_text(first, from, until, lookahead, &mut emit),
                Reading::Second => self.parse_text(second, from, until, lookahead, &mut emit),
                Reading::Runs => self.parse_text(runs, from, until, lookahead, &mut emit),
                Reading::LeanRuns => self.parse_text((runs, others), from, until, lookahead, &mut emit),
                Reading::LeanFirst => self.parse_text((first, second), from, until, lookahead, &mut emit),
                Reading::LeanSecond => self.parse_text((second, first), from, until, lookahead, &mut emit),
            }?;
            let Some(cursor) = reached else { return Ok(None) };
            from = cursor;
        }
        Ok(Some(from))
    }

    /// Parses the phrases that start before `until`. `None` if `emit` has stopped it.
    #[inline(never)]
    fn parse_text<T: Text>(
        &mut self,
        text: T,
        Cursor { mut at, mut previous }: Cursor,
        until: usize,
        lookahead: Lookahead,
        emit: &mut impl FnMut(u16, usize) -> bool,
    ) -> Result<Option<Cursor>, Cancelled> {
        // The phrase at `at`, if looking ahead has found it.
        let mut foreseen: Option<Phrase> = None;
        let work_per_symbol = T::LOOKUPS * (1 + lookahead.depth);
        while at < until {
            let start = at;
            let pause = until.min(at + INTERVAL / 4 / work_per_symbol);
            while at < pause {
                // The entry that is still to be defined is one symbol longer than the last phrase, and starts as that does.
                let is_final =
                    |next: &Phrase| previous.is_some_and(|last| next.first != last.first || next.len != last.len);
                let mut phrase = match foreseen.take().filter(is_final) {
                    Some(phrase) => {
                        self.define(previous, phrase.first);
                        phrase
                    }
                    None => text.next_phrase(self, at, previous),
                };
                let gain = if self.is_full() { Some(1) } else { lookahead.growing_gain };
                let can_shorten = lookahead.depth > 0 && phrase.len > 1 && at + phrase.len < text.len();
                if let Some(gain) = gain.filter(|_| can_shorten) {
                    foreseen = Some(self.shorten(text, at, &mut phrase, lookahead.depth, gain));
                }
                at += phrase.len;
                previous = Some(phrase);
                if !emit(phrase.code, at) {
                    return self.watch.spend((at - start) * work_per_symbol).map(|()| None);
                }
            }
            self.watch.spend((at - start) * work_per_symbol)?;
        }
        Ok(Some(Cursor { at, previous }))
    }

    /// As [`parse_text`](Self::parse_text) without lookahead, in bursts where those are faster.
    #[inline(never)]
    fn parse_greedy(
        &mut self,
        text: &[u8],
        Cursor { mut at, mut previous }: Cursor,
        until: usize,
        emit: &mut impl FnMut(u16, usize) -> bool,
    ) -> Result<Option<Cursor>, Cancelled> {
        while at < until {
            let start = at;
            for _ in 0..ROUND {
                let phrase = text.next_phrase(self, at, previous);
                at += phrase.len;
                previous = Some(phrase);
                if !emit(phrase.code, at) {
                    return self.watch.spend(at - start).map(|()| None);
                } else if at >= until {
                    break;
                }
            }
            self.watch.spend(at - start)?;
            let mut are_short = at < until && at - start < SHORT_PHRASE * ROUND;
            while are_short {
                // A burst defines the entry of its last phrase, and stops short of `until`, so that the
                // loop above reads the symbol that it has used for that.
                self.define(previous.take(), text[at]);
                let symbols = &text[at..until.min(at + BURST)];
                self.watch.spend(symbols.len())?;
                let count = self.run_burst(symbols);
                for (&code, &end) in self.burst.codes[..count].iter().zip(&self.burst.ends) {
                    if !emit(code, at + usize::from(end)) {
                        return Ok(None);
                    }
                }
                at += count.checked_sub(1).map_or(0, |last| self.burst.ends[last].into());
                are_short = SHORT_PHRASE * count > BURST;
            }
        }
        Ok(Some(Cursor { at, previous }))
    }

    /// Gives the number of phrases in `self.burst`.
    fn run_burst(&mut self, symbols: &[u8]) -> usize {
        if self.is_full() {
            return self.burst.frozen(&self.dictionary, symbols, &mut self.spare_burst);
        }
        let symbols = &symbols[..symbols.len().min(TABLE_SIZE - self.next_entry)];
        let count = self.burst.growing(&mut self.dictionary, symbols, self.next_entry);
        self.parents[self.next_entry..][..count].copy_from_slice(&self.burst.codes[..count]);
        self.next_entry += count;
        count
    }

    /// Cuts `phrase`, which does not end the text, to the prefix after which the next phrase ends
    /// furthest on. Gives that next phrase.
    #[inline(always)]
    fn shorten(&mut self, text: impl Text, at: usize, phrase: &mut Phrase, depth: usize, gain: usize) -> Phrase {
        let end = at + phrase.len;
        let mut next = text.longest(self, end);
        let mut needed = end + next.len + gain;
        let mut back = 0;
        let mut starts = end - depth.min(phrase.len - 1)..end;
        while let Some(start) = text.last_hope(self, starts.clone(), needed) {
            starts.end = start;
            let other = text.longest(self, start);
            if start + other.len >= needed {
                needed = start + other.len + 1;
                back = end - start;
                next = other;
            }
        }
        for _ in 0..back {
            phrase.code = self.parents[usize::from(phrase.code) % TABLE_SIZE];
        }
        phrase.len -= back;
        next
    }

    pub(super) fn is_full(&self) -> bool {
        self.next_entry == TABLE_SIZE
    }

    /// Adds the entry that a decoder will add when a phrase that starts with `symbol` follows.
    #[inline(always)]
    pub(super) fn define(&mut self, previous: Option<Phrase>, symbol: u8) {
        if let Some(previous) = previous.filter(|_| !self.is_full()) {
            self.dictionary.add(previous.code, symbol, self.next_entry as u16);
            self.parents[self.next_entry % TABLE_SIZE] = previous.code;
            self.next_entry += 1;
        }
    }

    /// The longest phrase that `symbols`, which is not empty, begins with.
    #[inline(always)]
    fn longest_exact(&mut self, symbols: &[u8]) -> Phrase {
        let first = symbols[0];
        let mut code = first.into();
        let mut len = 1;
        if symbols.first_chunk() == Some(&[first; 8]) {
            (code, len) = self.runs.longest(&self.dictionary, first, &symbols[1..]);
            len += 1;
        }
        while let Some(longer) = symbols.get(len).and_then(|&next| self.dictionary.find(code, next)) {
            code = longer;
            len += 1;
        }
        Phrase { code, first, len }
    }
}

/// Input that phrases can be matched against.
pub(super) trait Text: Copy {
    /// About how many lookups a symbol takes.
    const LOOKUPS: usize;

    fn len(self) -> usize;

    /// The longest phrase at `at`.
    fn longest(self, coder: &mut Coder, at: usize) -> Phrase;

    /// The last of `starts` from which a phrase is likely enough to reach `end` to be looked up.
    fn last_hope(self, coder: &mut Coder, starts: Range<usize>, end: usize) -> Option<usize>;

    /// The longest phrase at `at`, having added the entry that it completes for `previous`.
    fn next_phrase(self, coder: &mut Coder, at: usize, previous: Option<Phrase>) -> Phrase;
}

impl Text for &[u8] {
    const LOOKUPS: usize = 1;

    fn len(self) -> usize {
        <[u8]>::len(self)
    }

    #[inline(always)]
    fn longest(self, coder: &mut Coder, at: usize) -> Phrase {
        coder.longest_exact(&self[at..])
    }

    #[inline(always)]
    fn last_hope(self, coder: &mut Coder, starts: Range<usize>, end: usize) -> Option<usize> {
        coder.sieve.catch_up(&coder.dictionary, &coder.parents, coder.next_entry);
        coder.sieve.last_possible(self.get(..end)?, starts)
    }

    #[inline(always)]
    fn next_phrase(self, coder: &mut Coder, at: usize, previous: Option<Phrase>) -> Phrase {
        coder.define(previous, self[at]);
        coder.longest_exact(&self[at..])
    }
}
