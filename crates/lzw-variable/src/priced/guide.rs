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
    /// Keeps each phrase of `stream` whose entry more than `expendable` later phrases depend on. Only
    /// the first `len` symbols count.
    ///
    /// # Errors
    /// If `stream` has an invalid code.
    pub fn new(dialect: Dialect, stream: &[u8], len: usize, expendable: u16) -> Result<Self, DecodeError> {
        let mut guide = Self { symbols: Vec::new(), kept: Vec::new(), clears: Vec::new() };
        Decoder::new(dialect).decode_to_vec(stream, &mut guide.symbols, len)?;
        let steps: Vec<Step> = Trace::new(dialect, stream).take_while(|step| step.position < len as u64).collect();
        let mut dependants = vec![0u16; TABLE_SIZE];
        // Of the entry that starts with the phrase at hand, and that the phrase after it completes.
        let mut on_entry = 0u16;
        for step in steps.iter().rev() {
            let position = step.position as usize;
            match step.event {
                Event::Clear => {
                    dependants.fill(0);
                    on_entry = 0;
                    guide.clears.push(position);
                }
                Event::Phrase { len, entry } => {
                    let on_phrase = &mut dependants[usize::from(step.code) % TABLE_SIZE];
                    *on_phrase = on_phrase.saturating_add(on_entry).saturating_add(1);
                    if on_entry > expendable {
                        guide.kept.push(position..position + usize::from(len));
                    }
                    on_entry = entry.map_or(0, |entry| dependants[usize::from(entry.code) % TABLE_SIZE]);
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
