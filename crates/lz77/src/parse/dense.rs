//! Parsing input whose matches are many and short, as in dither and most photographs.
//!
//! A lazy parser mispredicts several branches for each such match. This one has next to none: it prices
//! two candidates at every position, and takes the cheapest path through them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::Range;

use wide::u16x8;

use crate::finder::{HASH_SIZE, Hasher, WORD, match_len, word_at};
use crate::limits::{MAX_WINDOW, MIN_LEN};
use crate::token::Sequence;
use crate::{Costs, Match};

/// Positions that are parsed together.
const TILE: usize = 2048;

/// The short candidate is the latest place with the next three bytes. The long one is hashed by more, and only
/// it is measured beyond a word. A third would gain about 0.5%, for a quarter more time.
const SHORT: usize = 0;
const LONG: usize = 1;
const CANDIDATES: usize = 2;

/// A price is a cost above a tag, so that one comparison picks both. The tag's low byte is the length of a
/// token, and the rest says which candidate it is.
const TAG_BITS: u32 = 10;
const TAG_MASK: u32 = (1 << TAG_BITS) - 1;
const LONGEST: usize = 255;

/// The longest match that one word tells of. Its last byte is made to differ, which spares a test for zero.
const TOLD: usize = WORD - 1;

/// Above the price of a tile of literals, and twice it does not overflow with that.
const IMPOSSIBLE: u32 = 1 << 30;

/// What a match earns for each byte by which it reaches past its tile: three bits.
const OVERSHOOT_VALUE: u32 = (3 * crate::costs::BIT) << TAG_BITS;

/// Positions are kept modulo this, and so index a copy of the input without a check.
const RING: usize = 1 << 16;

/// This many distances share a price, so that one shift finds it.
const DISTANCE_STEP: usize = 16;

/// The first of those steps spans several slots, and is priced as this distance.
const TYPICAL_NEAR: usize = 3;

/// [`Costs`], each with its part of the tag.
struct Prices {
    literals: [u32; 256],
    /// Of the long candidate.
    lengths: [u32; LONGEST + 1],
    /// The same for each candidate, by the bits of a word that agree.
    told_lengths: [[u32; 8 * WORD]; CANDIDATES],
    /// By the distance less one. Those beyond the window are impossible, and so is 0. Only the first
    /// sixteenth is used; the rest spares a check of the index.
    distances: [u32; RING],
}

impl Prices {
    fn set(&mut self, costs: &Costs) {
        self.literals = costs.literals.map(|cost| cost << TAG_BITS | 1);
        let length = |which: usize, len: usize| {
            // The tag of what is too short points far ahead, so that its price does not wait for the last position's.
            if len < MIN_LEN {
                IMPOSSIBLE | LONGEST as u32
            } else {
                costs.lengths[len] << TAG_BITS | (which << 8 | len) as u32
            }
        };
        self.lengths = from_fn(|len| length(LONG, len));
        self.told_lengths = from_fn(|which| from_fn(|bits| length(which, bits / 8)));
        // Each doubling of the distance has two slots.
        let mut first = 0;
        while first < MAX_WINDOW {
            let end = first + (1 << first.max(1).ilog2() >> 1).max(DISTANCE_STEP);
            let price = costs.distance((first + TYPICAL_NEAR) as u16) << TAG_BITS;
            self.distances[first / DISTANCE_STEP..end / DISTANCE_STEP].fill(price);
            first = end;
        }
    }
}

/// All in one place, so that one register reaches it.
struct Tables {
    /// For each candidate, the latest position with each hash.
    latest: [[u16; HASH_SIZE]; CANDIDATES],
    /// The input before `copied`, and at its end its first word again.
    ring: [u8; RING + WORD],
    prices: Prices,
    /// Where the candidates of each position of the tile lie.
    candidates: [[u16; CANDIDATES]; TILE],
    /// The same as places in the prices of distances.
    steps: [[u16; CANDIDATES]; TILE],
    /// The price from each position to the tile's end, and the tag of that path.
    onward: [u32; TILE + LONGEST + 1],
    tags: [u16; TILE],
}

pub(crate) struct DenseParser {
    tables: Box<Tables>,
    hashers: [Hasher; CANDIDATES],
    copied: usize,
}

impl DenseParser {
    #[inline(never)]
    pub(crate) fn new() -> Self {
        let tables = Box::new(Tables {
            latest: [[0; _]; _],
            ring: [0; _],
            prices: Prices { literals: [0; _], lengths: [0; _], told_lengths: [[0; _]; _], distances: [IMPOSSIBLE; _] },
            candidates: [[0; _]; _],
            steps: [[0; _]; _],
            onward: [0; _],
            tags: [0; _],
        });
        Self { tables, hashers: [Hasher::new(MIN_LEN); _], copied: 0 }
    }

    /// Forgets every position. From now on the long candidate is hashed by `long_len` bytes.
    pub(crate) fn reset(&mut self, long_len: usize) {
        self.hashers[LONG] = Hasher::new(long_len);
        self.tables.latest.as_flattened_mut().fill(0);
        self.copied = 0;
    }

    /// Remembers `positions` without parsing them.
    pub(crate) fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        for (word, at) in data[positions.start..].array_windows().zip(positions) {
            for (latest, hash) in self.tables.latest.iter_mut().zip(hashes(self.hashers, word)) {
                latest[hash] = at as u16;
            }
        }
    }

    /// Parses from `range.start` until a token ends at or after `range.end`, and returns that position.
    pub(crate) fn parse(
        &mut self,
        data: &[u8],
        range: Range<usize>,
        costs: &Costs,
        sequences: &mut Vec<Sequence>,
    ) -> usize {
        self.tables.prices.set(costs);
        // The last few positions have no whole word, and no candidates.
        let searched_end = data.len().saturating_sub(TOLD);
        let mut at = range.start;
        while at < range.end.min(searched_end) {
            let tile = at..searched_end.min(at + TILE);
            self.copy_to(data, tile.end + TOLD);
            self.tables.find(self.hashers, data, tile.clone());
            self.tables.price(data, tile.clone());
            at += self.tables.follow(tile, sequences);
        }
        if at < range.end {
            sequences.push(Sequence::new(range.end - at, Match::default()));
        }
        at.max(range.end)
    }

    fn copy_to(&mut self, data: &[u8], end: usize) {
        let ring = &mut self.tables.ring;
        let mut at = self.copied.max(end.saturating_sub(RING));
        while at < end {
            let len = (end - at).min(RING - at % RING);
            ring[at % RING..][..len].copy_from_slice(&data[at..at + len]);
            at += len;
        }
        ring.copy_within(..WORD, RING);
        self.copied = at;
    }
}

#[inline(always)]
fn hashes(hashers: [Hasher; CANDIDATES], word: &[u8; WORD]) -> [usize; CANDIDATES] {
    hashers.map(|hasher| hasher.hash(u64::from_le_bytes(*word)))
}

impl Tables {
    #[inline(never)]
    fn find(&mut self, hashers: [Hasher; CANDIDATES], data: &[u8], tile: Range<usize>) {
        let words = data[tile.start..tile.end + TOLD].array_windows();
        for ((word, candidates), at) in words.zip(&mut self.candidates).zip(tile.start..) {
            for (which, hash) in hashes(hashers, word).into_iter().enumerate() {
                candidates[which] = core::mem::replace(&mut self.latest[which][hash], at as u16);
            }
        }
        let first = tile.start as u16;
        let mut before =
            u16x8::from_array(from_fn(|lane| first.wrapping_add((lane / CANDIDATES) as u16).wrapping_sub(1)));
        let pairs = self.candidates.as_flattened().as_chunks().0;
        for (steps, &candidates) in self.steps.as_flattened_mut().as_chunks_mut().0.iter_mut().zip(pairs) {
            *steps = ((before - u16x8::from_array(candidates)) >> DISTANCE_STEP.ilog2()).to_array();
            before += u16x8::splat(8 / CANDIDATES as u16);
        }
    }

    /// Goes backwards, so that the price from the end of each token on is known.
    #[inline(never)]
    fn price(&mut self, data: &[u8], tile: Range<usize>) {
        let count = tile.len().min(TILE);
        for (price, short_of_longest) in self.onward[count..].iter_mut().zip((0..=LONGEST as u32).rev()) {
            *price = short_of_longest * OVERSHOOT_VALUE;
        }
        let mut next = self.onward[count];
        let mut long = LongMatch::default();
        for index in (0..count).rev() {
            let at = tile.start + index;
            let word = word_at(&self.ring, at % RING);
            let difference = |which: usize| word ^ word_at(&self.ring, self.candidates[index][which].into());
            let told_length =
                |which: usize| self.prices.told_lengths[which][(difference(which) | 1 << 63).trailing_zeros() as usize];
            let path = |which: usize, length: u32| {
                let distance = self.prices.distances[usize::from(self.steps[index][which])];
                length + distance + self.onward[index + usize::from(length as u8)]
            };
            let long_length = if difference(LONG) == 0 {
                self.prices.lengths[usize::from(long.measure(data, at, self.candidates[index][LONG]))]
            } else {
                told_length(LONG)
            };
            let matched = path(SHORT, told_length(SHORT)).min(path(LONG, long_length));
            let best = matched.min(next + self.prices.literals[usize::from(word as u8)]);
            self.tags[index] = (best & TAG_MASK) as u16;
            next = best & !TAG_MASK;
            self.onward[index] = next;
        }
    }

    /// Appends the path through a tile. Gives its bytes, which may be a little more than the tile's.
    #[inline(never)]
    fn follow(&self, tile: Range<usize>, sequences: &mut Vec<Sequence>) -> usize {
        const ROOM: usize = (TILE / MIN_LEN).next_power_of_two();
        let first = sequences.len();
        sequences.resize(first + ROOM, Sequence::default());
        let room = &mut sequences[first..][..ROOM];
        let mut index = 0;
        let mut literals = 0;
        let mut count = 0;
        while index < tile.len().min(TILE) {
            let [step, which] = self.tags[index].to_le_bytes();
            let candidate = self.candidates[index][usize::from(which) % CANDIDATES];
            let distance = ((tile.start + index) as u16).wrapping_sub(candidate);
            // Written for every token, and kept only if that is a match.
            room[count % ROOM] = Sequence::new(literals, Match { len: step.into(), distance });
            count += usize::from(step > 1);
            literals = core::hint::select_unpredictable(step > 1, 0, literals + 1);
            index += usize::from(step);
        }
        room[count % ROOM] = Sequence::new(literals, Match::default());
        sequences.truncate(first + count + usize::from(literals > 0));
        index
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
    /// The length of the match at `at`, whose first word agrees.
    #[cold]
    fn measure(&mut self, data: &[u8], at: usize, candidate: u16) -> u8 {
        let distance = usize::from((at as u16).wrapping_sub(candidate));
        if !(1..=MAX_WINDOW).contains(&distance) {
            return 0;
        }
        let len = if distance == self.distance && self.at <= at + WORD {
            (self.len + self.at - at).min(LONGEST)
        } else {
            match_len(data, at, distance, WORD, LONGEST)
        };
        *self = Self { at, distance, len };
        len as u8
    }
}
