//! Parsing input whose matches are many and short, as in dither and some photographs.
//!
//! A lazy parser mispredicts several branches for each such match. This one has next to none: it prices
//! three candidates at every position, and takes the cheapest path through them.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::finder::{HASH_SIZE, Hasher, WORD, match_len, word_at};
use crate::limits::{MAX_WINDOW, MIN_LEN};
use crate::token::Sequence;
use crate::{Costs, Match};

/// Positions that are parsed together.
const TILE: usize = 2048;

/// The bytes that each candidate is hashed by. Only the last is measured beyond a word.
const HASHED_LENS: [usize; 3] = [3, 4, 6];
const LAST: usize = HASHED_LENS.len() - 1;

/// A price is a cost above a tag, so that one comparison picks both. The tag's low byte is the length of a
/// token, and the rest says which candidate it is.
const TAG_BITS: u32 = 10;
const TAG_MASK: u32 = (1 << TAG_BITS) - 1;
const LONGEST: usize = 255;

/// Above the price of a tile of literals, and twice it does not overflow with that.
const IMPOSSIBLE: u32 = 1 << 30;

/// What a match earns for each byte by which it reaches past its tile: three bits.
const OVERSHOOT_VALUE: u32 = (3 * crate::costs::BIT) << TAG_BITS;

/// Positions are kept modulo this, and so index a copy of the input without a check.
const RING: usize = 1 << 16;

/// Beyond this, 128 distances share a slot, and so an entry in the table of prices.
const NEAR: usize = 256;
const FAR_STEP: usize = 128;

#[inline(always)]
fn price_index(distance: u16) -> usize {
    let offset = usize::from(distance.wrapping_sub(1));
    offset.min(NEAR + offset / FAR_STEP)
}

/// [`Costs`], each with its part of the tag.
struct Prices {
    literals: [u32; 256],
    lengths: [u32; LONGEST + 1],
    distances: [u32; NEAR + RING / FAR_STEP],
}

impl Prices {
    fn new(costs: &Costs) -> Self {
        let mut distances = [IMPOSSIBLE; _];
        for distance in (1..NEAR + 2).chain((NEAR + FAR_STEP..=MAX_WINDOW).step_by(FAR_STEP)) {
            distances[price_index(distance as u16)] = costs.distance(distance as u16) << TAG_BITS;
        }
        let mut lengths = core::array::from_fn(|len| costs.lengths[len] << TAG_BITS | len as u32);
        // Their tag points far ahead, so that pricing them does not wait for the last position.
        lengths[..MIN_LEN].fill(IMPOSSIBLE | LONGEST as u32);
        Self { literals: costs.literals.map(|cost| cost << TAG_BITS | 1), lengths, distances }
    }
}

/// One candidate for each position of a tile.
struct Candidates {
    /// The latest position with each hash.
    latest: Box<[u16; HASH_SIZE]>,
    prices: Box<[u32; TILE]>,
    distances: Box<[u16; TILE]>,
}

pub(crate) struct DenseParser {
    candidates: [Candidates; HASHED_LENS.len()],
    /// The input before `copied`, and at its end its first word again.
    ring: Box<[u8; RING + WORD]>,
    copied: usize,
    /// The price from each position to the tile's end, and the tag of that path.
    onward: Box<[u32; TILE + LONGEST + 1]>,
    tags: Box<[u16; TILE]>,
}

impl DenseParser {
    pub(crate) fn new() -> Self {
        let candidates =
            |_| Candidates { latest: crate::zeroed(), prices: crate::zeroed(), distances: crate::zeroed() };
        Self {
            candidates: core::array::from_fn(candidates),
            ring: crate::zeroed(),
            copied: 0,
            onward: crate::zeroed(),
            tags: crate::zeroed(),
        }
    }

    /// Forgets every position.
    pub(crate) fn reset(&mut self) {
        self.candidates.iter_mut().for_each(|candidates| candidates.latest.fill(0));
        self.copied = 0;
    }

    /// Remembers `positions` without parsing them.
    pub(crate) fn skip(&mut self, data: &[u8], positions: Range<usize>) {
        for (candidates, hasher) in self.candidates.iter_mut().zip(HASHED_LENS.map(Hasher::new)) {
            for (word, at) in data[positions.start..].array_windows().zip(positions.clone()) {
                candidates.latest[hasher.hash(u64::from_le_bytes(*word))] = at as u16;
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
        let prices = Prices::new(costs);
        let mut at = range.start;
        while at < range.end {
            let tile = at..data.len().min(at + TILE);
            self.copy_to(data, data.len().min(tile.end + WORD));
            for which in 0..HASHED_LENS.len() {
                self.find(which, data, tile.clone(), &prices);
            }
            self.extend(data, tile.clone(), &prices);
            self.price(&data[tile.clone()], &prices);
            at += self.follow(tile.len(), sequences);
        }
        at
    }

    fn copy_to(&mut self, data: &[u8], end: usize) {
        let mut at = self.copied.max(end.saturating_sub(RING));
        while at < end {
            let len = (end - at).min(RING - at % RING);
            self.ring[at % RING..][..len].copy_from_slice(&data[at..at + len]);
            at += len;
        }
        self.ring.copy_within(..WORD, RING);
        self.copied = at;
    }

    #[inline(never)]
    fn find(&mut self, which: usize, data: &[u8], tile: Range<usize>, prices: &Prices) {
        let Candidates { latest, prices: found, distances } = &mut self.candidates[which];
        let latest = &mut **latest;
        let ring = &*self.ring;
        let hasher = Hasher::new(HASHED_LENS[which]);
        let tag = (which as u32) << 8;
        // The last few positions of the input have no whole word, and no candidates.
        found[tile.len().saturating_sub(WORD)..tile.len()].fill(IMPOSSIBLE);
        let words = data[tile.start..data.len().min(tile.end + WORD - 1)].array_windows();
        let mut at = tile.start as u16;
        for ((word, price), distance) in words.zip(found.iter_mut()).zip(distances.iter_mut()) {
            let word = u64::from_le_bytes(*word);
            let candidate = core::mem::replace(&mut latest[hasher.hash(word)], at);
            // The last byte always differs, which spares a test for zero.
            let difference = word ^ word_at(ring, candidate.into()) | 1 << 63;
            *distance = at.wrapping_sub(candidate);
            *price = prices.lengths[difference.trailing_zeros() as usize / 8]
                + prices.distances[price_index(*distance)]
                + tag;
            at = at.wrapping_add(1);
        }
    }

    /// Measures the matches that are longer than `find` can tell.
    #[inline(never)]
    fn extend(&mut self, data: &[u8], tile: Range<usize>, prices: &Prices) {
        const TOLD: usize = WORD - 1;
        const BLOCK: usize = 16;
        let Candidates { prices: found, distances, .. } = &mut self.candidates[LAST];
        let mut last_distance = 0;
        let mut last_end = 0usize;
        for (block, first) in found.as_chunks_mut::<BLOCK>().0.iter_mut().zip((0..tile.len()).step_by(BLOCK)) {
            let mut long =
                block.iter().rev().fold(0u32, |mask, &price| mask << 1 | u32::from(price as u8 == TOLD as u8));
            while long != 0 {
                let lane = long.trailing_zeros() as usize % BLOCK;
                long &= long - 1;
                let index = first + lane;
                if index < tile.len() && block[lane] < IMPOSSIBLE {
                    let distance = distances[index];
                    let known = if distance == last_distance { last_end.saturating_sub(index).max(TOLD) } else { TOLD };
                    let len = match_len(data, tile.start + index, distance.into(), known, LONGEST);
                    last_distance = distance;
                    last_end = index + len;
                    block[lane] = block[lane] - prices.lengths[TOLD] + prices.lengths[len];
                }
            }
        }
    }

    #[inline(never)]
    fn price(&mut self, bytes: &[u8], prices: &Prices) {
        let bytes = &bytes[..bytes.len().min(TILE)];
        let onward = &mut *self.onward;
        let tags = &mut *self.tags;
        let candidates = self.candidates.each_ref().map(|candidates| &*candidates.prices);
        for (price, short_of_longest) in onward[bytes.len()..].iter_mut().zip((0..=LONGEST as u32).rev()) {
            *price = short_of_longest * OVERSHOOT_VALUE;
        }
        let mut next = onward[bytes.len()];
        for (at, &byte) in bytes.iter().enumerate().rev() {
            let paths = candidates.map(|prices| prices[at] + onward[at + usize::from(prices[at] as u8)]);
            let best = paths.into_iter().fold(u32::MAX, u32::min).min(next + prices.literals[usize::from(byte)]);
            tags[at] = (best & TAG_MASK) as u16;
            next = best & !TAG_MASK;
            onward[at] = next;
        }
    }

    /// Appends the path through a tile of `len` bytes. Gives its bytes, which may be a little more.
    #[inline(never)]
    fn follow(&self, len: usize, sequences: &mut Vec<Sequence>) -> usize {
        const ROOM: usize = (TILE / MIN_LEN).next_power_of_two();
        let first = sequences.len();
        sequences.resize(first + ROOM, Sequence::default());
        let room = &mut sequences[first..][..ROOM];
        let distances = [0, 1, LAST, LAST].map(|which| &*self.candidates[which].distances);
        let mut at = 0;
        let mut literals = 0;
        let mut count = 0;
        while at < len {
            let [step, which] = self.tags[at % TILE].to_le_bytes();
            let distance = distances[usize::from(which) % 4][at % TILE];
            // Written for every token, and kept only if that is a match.
            room[count % ROOM] = Sequence::new(literals, Match { len: step.into(), distance });
            count += usize::from(step > 1);
            literals = core::hint::select_unpredictable(step > 1, 0, literals + 1);
            at += usize::from(step);
        }
        room[count % ROOM] = Sequence::new(literals, Match::default());
        sequences.truncate(first + count + usize::from(literals > 0));
        at
    }
}
