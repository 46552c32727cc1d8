//! Following a stream that exists already.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::dialect::TABLE_SIZE;
use crate::trace::{Event, Step, Trace};
use crate::{DecodeError, Decoder, Dialect};

/// The skeleton of a stream: its clears, and the phrases that its dictionary is built on.
///
/// A stream that was made lossy before is small only along its own phrases: change an early one, and
/// the later ones that grew from it are gone. With a guide, those stay and only the others are chosen.
#[derive(Clone, Debug)]
pub struct Guide {
    symbols: Vec<u8>,
    /// In order, as are the clears.
    kept: Vec<Range<usize>>,
    clears: Vec<usize>,
}

impl Guide {
    /// Keeps each phrase of `stream` whose entry a later phrase depends on. Only the first `len`
    /// symbols count.
    ///
    /// # Errors
    /// If `stream` has an invalid code.
    pub fn new(dialect: Dialect, stream: &[u8], len: usize) -> Result<Self, DecodeError> {
        let mut guide = Self { symbols: Vec::new(), kept: Vec::new(), clears: Vec::new() };
        Decoder::new(dialect).decode_to_vec(stream, &mut guide.symbols, len)?;
        let steps: Vec<Step> = Trace::new(dialect, stream).take_while(|step| step.position < len as u64).collect();
        let mut is_used = vec![false; TABLE_SIZE];
        // Of the entry that starts with the phrase at hand, and that the phrase after it completes.
        let mut is_needed = false;
        for step in steps.iter().rev() {
            let position = step.position as usize;
            match step.event {
                Event::Clear => {
                    is_used.fill(false);
                    is_needed = false;
                    guide.clears.push(position);
                }
                Event::Phrase { len, entry } => {
                    is_used[usize::from(step.code) % TABLE_SIZE] = true;
                    if is_needed {
                        guide.kept.push(position..position + usize::from(len));
                    }
                    is_needed = entry.is_some_and(|entry| is_used[usize::from(entry.code) % TABLE_SIZE]);
                }
                _ => {}
            }
        }
        guide.kept.reverse();
        guide.clears.reverse();
        Ok(guide)
    }
}

/// What has to stay of the guide's symbols from a position on.
#[derive(Clone, Copy)]
pub(super) enum Keep<'a> {
    Nothing,
    /// The first, which completes an entry that is needed.
    Opening(u8),
    Phrase(&'a [u8]),
}

pub(super) struct Advice<'a> {
    pub(super) clears: bool,
    /// The most symbols that the phrase may have.
    pub(super) room: usize,
    pub(super) keep: Keep<'a>,
}

impl Advice<'_> {
    pub(super) const NONE: Self = Self { clears: false, room: usize::MAX, keep: Keep::Nothing };
}

/// What is still ahead of a guide.
pub(super) struct Follower<'a> {
    symbols: &'a [u8],
    kept: &'a [Range<usize>],
    clears: &'a [usize],
}

impl<'a> Follower<'a> {
    pub(super) fn new(guide: &'a Guide) -> Self {
        Self { symbols: &guide.symbols, kept: &guide.kept, clears: &guide.clears }
    }

    /// `position` must rise from call to call.
    pub(super) fn at(&mut self, position: usize) -> Advice<'a> {
        let mut advice = Advice::NONE;
        while let [clear, rest @ ..] = self.clears {
            if *clear > position {
                advice.room = clear - position;
                break;
            }
            advice.clears = true;
            self.clears = rest;
        }
        while let [phrase, rest @ ..] = self.kept {
            if phrase.start > position {
                advice.room = advice.room.min(phrase.start - position);
                break;
            }
            if phrase.end > position {
                advice.room = phrase.end - position;
                advice.keep = self.symbols.get(position..phrase.end).map_or(Keep::Nothing, Keep::Phrase);
                break;
            }
            advice.keep = self.symbols.get(position).copied().map_or(Keep::Nothing, Keep::Opening);
            self.kept = rest;
        }
        advice
    }
}
