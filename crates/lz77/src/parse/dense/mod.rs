//! Parsing input whose matches are many and short, as in dither, most photographs and 16-bit scans.
//!
//! A lazy parser mispredicts several branches for each such match. This one has next to none: it prices
//! a few candidates at every position, and takes the cheapest path through them.
//!
//! A *position* is a byte, or a whole pixel where pixels have two bytes. Tokens then cover whole pixels, which halves
//! the work, and leaves fewer lengths and so shorter codes for them.

mod prefix;
mod prices;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::Range;

use wide::u16x8;

use crate::finder::{HASH_SIZE, WORD, match_len};
use crate::limits::{MAX_LEN, MAX_WINDOW};
use crate::token::Sequence;
use crate::{Costs, Match};
pub(crate) use prefix::PREFIX;
use prefix::{PrefixHasher, agreement, hashes};
use prices::{DISTANCE_STEP, LONGEST, Prices, TAG_BITS, TAG_MASK};

/// Positions that are parsed together.
const TILE: usize = 2048;

const MOST_CANDIDATES: usize = 3;

/// What a match earns for each position by which it reaches past its tile: three bits.
const OVERSHOOT_VALUE: u32 = (3 * crate::costs::BIT) << TAG_BITS;

/// Offsets are kept modulo this, and so index a copy of the input without a check.
const RING: usize = 1 << 16;

/// The positions and their candidates. A candidate is the latest position that starts with the same bytes, and each
/// number says how many, up to a [`PREFIX`]. The numbers rise. Only the last two of three may be more than a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    Bytes([usize; 2]),
    OnePerPair([usize; 1]),
    TwoPerPair([usize; 2]),
    ThreePerPair([usize; 3]),
}

/// All in one place, so that one register reaches it.
struct Tables {
    /// For each candidate, the offset of the latest position with each hash.
    latest: [[u16; HASH_SIZE]; MOST_CANDIDATES],
    /// The input before `copied`, and at its end its first prefix again.
    ring: [u8; RING + PREFIX],
    copied: usize,
    prices: Prices,
    /// The offsets of the candidates of each position of the tile. The spare row saves a check of the index.
    candidates: [[u16; TILE]; MOST_CANDIDATES + 1],
    /// The same as places in the prices of distances.
    steps: [[u16; TILE]; MOST_CANDIDATES],
    /// The price from each position to the tile's end, and the tag of that path.
    onward: [u32; TILE + LONGEST + 1],
    tags: [u16; TILE],
}

pub(crate) struct DenseParser {
    tables: Box<Tables>,
    /// What the tables were made for, and where the parse has stopped. `None` if they are stale.
    stopped: Option<(Search, usize)>,
}

impl DenseParser {
    #[inline(never)]
    pub(crate) fn new() -> Self {
        let tables = Box::new(Tables {
            latest: [[0; _]; _],
            ring: [0; _],
            copied: 0,
            prices: Prices::new(),
            candidates: [[0; _]; _],
            steps: [[0; _]; _],
            onward: [0; _],
            tags: [0; _],
        });
        Self { tables, stopped: None }
    }

    /// Forgets every position.
    pub(crate) fn reset(&mut self) {
        self.stopped = None;
    }

    /// Parses from `range.start` until a token ends at or after `range.end`, and returns that offset. What it has
    /// not parsed of the window before is history. A new `search` costs the insertions of a window.
    pub(crate) fn parse(
        &mut self,
        search: Search,
        data: &[u8],
        range: Range<usize>,
        costs: &Costs,
        sequences: &mut Vec<Sequence>,
    ) -> usize {
        let known = self.stopped.filter(|&(last, _)| last == search).map(|(_, end)| end);
        let task = Task { data, known, range, costs };
        let end = match search {
            Search::Bytes(lens) => self.tables.parse::<1, _>(lens, task, sequences),
            Search::OnePerPair(lens) => self.tables.parse::<2, _>(lens, task, sequences),
            Search::TwoPerPair(lens) => self.tables.parse::<2, _>(lens, task, sequences),
            Search::ThreePerPair(lens) => self.tables.parse::<2, _>(lens, task, sequences),
        };
        self.stopped = Some((search, end));
        end
    }
}

/// The arguments of one parse.
struct Task<'a> {
    data: &'a [u8],
    /// Up to where the tables know `data`, if they are not stale.
    known: Option<usize>,
    range: Range<usize>,
    costs: &'a Costs,
}

#[inline(always)]
fn prefix_at(ring: &[u8; RING + PREFIX], offset: u16) -> &[u8; PREFIX] {
    ring[usize::from(offset)..].first_chunk().unwrap_or(&[0; _])
}

/// In each of these, a position has `UNIT` bytes and `N` candidates.
impl Tables {
    fn parse<const UNIT: usize, const N: usize>(
        &mut self,
        hashed_lens: [usize; N],
        Task { data, known, range, costs }: Task,
        sequences: &mut Vec<Sequence>,
    ) -> usize {
        let hashers = hashed_lens.map(PrefixHasher::new);
        if known.is_none() {
            self.latest[..N].as_flattened_mut().fill(0);
            self.copied = 0;
        }
        let missed = known.unwrap_or(0).max(range.start.saturating_sub(MAX_WINDOW)).next_multiple_of(UNIT);
        for (prefix, at) in data[missed.min(data.len())..].array_windows().zip(missed..range.start).step_by(UNIT) {
            for (latest, hash) in self.latest.iter_mut().zip(hashes(hashers, prefix)) {
                latest[hash] = at as u16;
            }
        }

        self.prices.set::<UNIT, N>(costs);
        // The last few positions have no whole prefix, and no candidates.
        let searched_end = data.len().saturating_sub(PREFIX - 1) / UNIT * UNIT;
        let mut at = range.start;
        if !at.is_multiple_of(UNIT) {
            // Another parser has stopped inside a pixel.
            sequences.push(Sequence::new(1, Match::default()));
            at += 1;
        }
        while at < range.end.min(searched_end) {
            let tile = at..searched_end.min(at + UNIT * TILE);
            self.copy_to(data, tile.end + PREFIX - 1);
            self.find::<UNIT, N>(hashers, tile.clone());
            self.price::<UNIT, N>(data, tile.clone());
            at += self.follow::<UNIT>(tile, sequences);
        }
        if at < range.end {
            sequences.push(Sequence::new(range.end - at, Match::default()));
        }
        at.max(range.end)
    }

    fn copy_to(&mut self, data: &[u8], end: usize) {
        let mut at = self.copied.max(end.saturating_sub(RING));
        while at < end {
            let len = (end - at).min(RING - at % RING);
            self.ring[at % RING..][..len].copy_from_slice(&data[at..at + len]);
            at += len;
        }
        self.ring.copy_within(..PREFIX, RING);
        self.copied = at;
    }

    #[inline(never)]
    fn find<const UNIT: usize, const N: usize>(&mut self, hashers: [PrefixHasher; N], tile: Range<usize>) {
        for index in 0..(tile.len() / UNIT).min(TILE) {
            let at = (tile.start + UNIT * index) as u16;
            for (which, hash) in hashes(hashers, prefix_at(&self.ring, at)).into_iter().enumerate() {
                self.candidates[which][index] = core::mem::replace(&mut self.latest[which][hash], at);
            }
        }
        let first = (tile.start as u16).wrapping_sub(1);
        for (steps, candidates) in self.steps[..N].iter_mut().zip(&self.candidates) {
            let mut before = u16x8::from_array(from_fn(|lane| first.wrapping_add((UNIT * lane) as u16)));
            for (steps, &candidates) in steps.as_chunks_mut().0.iter_mut().zip(candidates.as_chunks().0) {
                *steps = ((before - u16x8::from_array(candidates)) >> DISTANCE_STEP.ilog2()).to_array();
                before += u16x8::splat(8 * UNIT as u16);
            }
        }
    }

    /// Goes backwards, so that the price from the end of each token on is known.
    #[inline(never)]
    fn price<const UNIT: usize, const N: usize>(&mut self, data: &[u8], tile: Range<usize>) {
        let count = (tile.len() / UNIT).min(TILE);
        for (price, short_of_longest) in self.onward[count..].iter_mut().zip((0..=LONGEST as u32).rev()) {
            *price = short_of_longest * OVERSHOOT_VALUE;
        }
        let mut next = self.onward[count];
        let mut long = LongMatch::default();
        for index in (0..count).rev() {
            let at = tile.start + UNIT * index;
            let prefix = prefix_at(&self.ring, at as u16);
            let mut matched = u32::MAX;
            for which in 0..N {
                let candidate = self.candidates[which][index];
                let agreement = agreement::<N>(prefix, prefix_at(&self.ring, candidate));
                let length = if which == N - 1 && agreement.is_whole {
                    let most = (UNIT * LONGEST).min(MAX_LEN);
                    self.prices.lengths[long.measure(data, at, candidate, most) / UNIT % (LONGEST + 1)]
                } else {
                    self.prices.told_lengths[which][agreement.len]
                };
                let distance = self.prices.distances[usize::from(self.steps[which][index])];
                matched = matched.min(length + distance + self.onward[index + usize::from(length as u8)]);
            }
            let literal = |place: usize| self.prices.literals[place][usize::from(prefix[place])];
            let literals: u32 = (0..UNIT).map(literal).sum();
            let best = matched.min(next + literals);
            self.tags[index] = (best & TAG_MASK) as u16;
            next = best & !TAG_MASK;
            self.onward[index] = next;
        }
    }

    /// Appends the path through a tile. Gives its bytes, which may be a little more than the tile's.
    #[inline(never)]
    fn follow<const UNIT: usize>(&self, tile: Range<usize>, sequences: &mut Vec<Sequence>) -> usize {
        // A match covers two positions or more, and the last literals need a place too.
        const ROOM: usize = TILE / 2 + 1;
        let first = sequences.len();
        sequences.resize(first + ROOM, Sequence::default());
        let room = &mut sequences[first..][..ROOM];
        let mut index = 0;
        let mut literals = 0;
        let mut count = 0;
        while index < (tile.len() / UNIT).min(TILE) {
            let [step, which] = self.tags[index].to_le_bytes();
            let candidate = self.candidates[usize::from(which) % self.candidates.len()][index];
            let distance = ((tile.start + UNIT * index) as u16).wrapping_sub(candidate);
            // Written for every token, and kept only if that is a match.
            room[count] = Sequence::new(literals, Match { len: UNIT as u16 * u16::from(step), distance });
            count += usize::from(step > 1);
            literals = core::hint::select_unpredictable(step > 1, 0, literals + UNIT);
            index += usize::from(step);
        }
        room[count] = Sequence::new(literals, Match::default());
        sequences.truncate(first + count + usize::from(literals > 0));
        UNIT * index
    }
}

/// The match beyond a word that was last measured. The position before it often has the same distance.
#[derive(Default)]
struct LongMatch {
    at: usize,
    distance: usize,
    len: usize,
}

impl LongMatch {
    /// The length of the match at `at`, whose first word agrees, up to `most` bytes.
    #[cold]
    fn measure(&mut self, data: &[u8], at: usize, candidate: u16, most: usize) -> usize {
        let distance = usize::from((at as u16).wrapping_sub(candidate));
        if !(1..=MAX_WINDOW).contains(&distance) {
            return 0;
        }
        let len = if distance == self.distance && self.at <= at + WORD {
            (self.len + self.at - at).min(most)
        } else {
            match_len(data, at, distance, WORD, most)
        };
        *self = Self { at, distance, len };
        len
    }
}
