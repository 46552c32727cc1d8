//! The dictionary that encoder and decoder both keep.
//!
//! An entry is made in two halves. It is begun after a code, when all that decides its place is known
//! to both sides, and completed when the next symbol is: at once in the encoder, a step later in the
//! decoder. Each entry holds its whole phrase, so it outlives a prefix that is freed.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec;
use alloc::vec::Vec;
use core::ops::Bound;

use super::{Coding, Entry, Error, Lzw, WhenFull};

pub(super) struct Dictionary {
    first_code: u32,
    alphabet_len: usize,
    capacity: usize,
    when_full: WhenFull,
    /// By code: the phrase, and the step at which it was last made or used.
    entries: BTreeMap<u32, (Vec<usize>, usize)>,
    codes: BTreeMap<Vec<usize>, u32>,
    /// The added entries that are prefixes of others, if those are the ones to free.
    prefixes: BTreeSet<u32>,
    /// The codes below `unused` that have been freed.
    free: BTreeSet<u32>,
    /// The lowest code that has not been used since the start.
    unused: u64,
    /// The entry that lacks its last symbol.
    begun: Option<Entry>,
    clock: usize,
}

impl Dictionary {
    pub(super) fn new(lzw: &Lzw) -> Result<Self, Error> {
        let Lzw { alphabet_len, first_code, when_full, .. } = *lzw;
        let width = if let Coding::Fixed(width) = lzw.coding { width } else { 32 };
        if !(1..=32).contains(&width) {
            return Err(Error::Settings("a fixed width must be 1 to 32 bits"));
        }
        let nameable = usize::try_from((1u64 << width).saturating_sub(first_code.into())).unwrap_or(usize::MAX);
        let capacity = lzw.capacity.unwrap_or(nameable);
        let faults = [
            (alphabet_len == 0, "the alphabet is empty"),
            (alphabet_len > nameable, "the code width is too narrow for the alphabet, counting from the first code"),
            (capacity > nameable, "the code width is too narrow for a dictionary of that size"),
            (capacity < alphabet_len, "the dictionary is too small for the alphabet"),
        ];
        if let Some((_, reason)) = faults.into_iter().find(|(is_fault, _)| *is_fault) {
            return Err(Error::Settings(reason));
        }
        let singles = || (0..alphabet_len).map(|symbol| (first_code + symbol as u32, vec![symbol]));
        Ok(Self {
            first_code,
            alphabet_len,
            capacity,
            when_full,
            entries: singles().map(|(code, phrase)| (code, (phrase, 0))).collect(),
            codes: singles().map(|(code, phrase)| (phrase, code)).collect(),
            prefixes: BTreeSet::new(),
            free: BTreeSet::new(),
            unused: u64::from(first_code) + alphabet_len as u64,
            begun: None,
            clock: 0,
        })
    }

    pub(super) fn highest_code(&self) -> u32 {
        (self.unused - 1) as u32
    }

    pub(super) fn phrase(&self, code: u32) -> Option<&[usize]> {
        self.entries.get(&code).map(|(phrase, _)| phrase.as_slice())
    }

    /// The first symbol of an entry, even of the one that is only begun.
    pub(super) fn first_symbol(&self, code: u32) -> Option<usize> {
        let begun = self.begun.as_ref().filter(|entry| entry.code == code);
        self.phrase(code).or(begun.map(|entry| entry.phrase.as_slice()))?.first().copied()
    }

    /// The code and length of the longest entry that `text` begins with.
    pub(super) fn longest(&self, mut text: &[usize]) -> Option<(u32, usize)> {
        // The last entry that sorts no later than the text is either the one, or shares it with the text.
        loop {
            let (phrase, &code) =
                self.codes.range::<[usize], _>((Bound::Unbounded, Bound::Included(text))).next_back()?;
            let shared = phrase.iter().zip(text).take_while(|(ours, theirs)| ours == theirs).count();
            if shared == phrase.len() {
                return Some((code, shared));
            }
            text = &text[..shared];
        }
    }

    /// Notes that `code` was used, makes room if need be, and begins the entry that extends its
    /// `phrase`. Returns the codes that it freed.
    pub(super) fn begin_entry(&mut self, code: u32, phrase: &[usize]) -> Vec<u32> {
        self.clock += 1;
        self.entries.entry(code).and_modify(|(_, used)| *used = self.clock);
        let is_full = self.entries.len() == self.capacity;
        let freed = if is_full { self.victims() } else { Vec::new() };
        for code in &freed {
            self.entries.remove(code).and_then(|(phrase, _)| self.codes.remove(&phrase));
        }
        if is_full && self.when_full == WhenFull::Restart {
            self.unused = u64::from(self.first_code) + self.alphabet_len as u64;
        } else if !is_full || !freed.is_empty() {
            self.free.extend(&freed);
            let new = self.free.pop_first().unwrap_or_else(|| {
                self.unused += 1;
                self.highest_code()
            });
            self.begun = Some(Entry { code: new, prefix: code, phrase: phrase.to_vec() });
        }
        freed
    }

    pub(super) fn complete_entry(&mut self, symbol: usize) -> Option<Entry> {
        let mut entry = self.begun.take()?;
        entry.phrase.push(symbol);
        self.entries.insert(entry.code, (entry.phrase.clone(), self.clock));
        self.codes.insert(entry.phrase.clone(), entry.code);
        if self.when_full == WhenFull::FreePrefixes {
            self.note_prefixes(&entry);
        }
        Some(entry)
    }

    /// In sorted order, a prefix stands right before a phrase that extends it.
    fn note_prefixes(&mut self, new: &Entry) {
        let phrase = Bound::Excluded(&new.phrase[..]);
        let before = self.codes.range::<[usize], _>((Bound::Unbounded, phrase)).next_back();
        let after = self.codes.range::<[usize], _>((phrase, Bound::Unbounded)).next();
        let extended = before.filter(|(before, _)| before.len() > 1 && new.phrase.starts_with(before));
        self.prefixes.extend(extended.map(|(_, &code)| code));
        self.prefixes.extend(after.filter(|(after, _)| after.starts_with(&new.phrase)).map(|_| new.code));
    }

    /// The codes to free, in ascending order.
    fn victims(&mut self) -> Vec<u32> {
        let added = self.entries.iter().skip(self.alphabet_len);
        let mut victims: Vec<u32> = match self.when_full {
            WhenFull::Freeze => Vec::new(),
            WhenFull::Restart => added.map(|(&code, _)| code).collect(),
            WhenFull::FreeUnused => {
                let by_age: BTreeSet<(usize, u32)> = added.map(|(&code, &(_, used))| (used, code)).collect();
                by_age.iter().take(by_age.len().div_ceil(2)).map(|&(_, code)| code).collect()
            }
            WhenFull::FreePrefixes => core::mem::take(&mut self.prefixes).into_iter().collect(),
        };
        victims.sort_unstable();
        victims
    }
}
