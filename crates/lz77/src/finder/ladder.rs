//! The finder of the optimal levels: a hash table for each of fourteen lengths.
//!
//! The table of a length, a rung, gives the nearest match that is at least so long. Together they give
//! most of what a binary tree would, but no lookup waits for another, and few branches depend on one.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use super::{WORD, found, match_len, word_at};
use crate::limits::{MAX_LEN, MAX_WINDOW, MIN_LEN};
use crate::{Match, Raster};

/// Room for the matches of a position. Fewer are found.
pub(crate) const MOST_FOUND: usize = 32;

/// Positions that are looked up together, a rung at a time. Their distances stay in the first-level cache.
const TILE: usize = 512;

const RUNGS: [usize; 14] = [3, 4, 5, 6, 7, 8, 10, 13, 17, 24, 36, 56, 100, 258];

/// The size of each rung's table. Input with long matches has few different ones, and the cache is scarce.
const HASH_BITS: [u32; RUNGS.len()] = [16, 16, 16, 16, 16, 16, 15, 15, 15, 15, 14, 14, 14, 14];

/// The rungs whose matches one word tells apart.
const LOW_RUNGS: usize = 6;

/// With no more positions than this in a tile whose match fills a word, the next tile gets only the low rungs.
const FEW_LONG_MATCHES: usize = 16;

/// For each length, the first rung above it.
static ABOVE: [u8; 512] = {
    let mut table = [0; 512];
    let mut len = 0;
    let mut rung = 0;
    while len <= MAX_LEN {
        if len == RUNGS[rung] {
            rung += 1;
        }
        table[len] = rung as u8;
        len += 1;
    }
    table
};

/// The base of the rolling hash: odd, with well mixed bits.
const BASE: u32 = 0x9E37_79B1;

/// The match at some distance that was last measured.
#[derive(Clone, Copy, Default)]
struct Stretch {
    distance: u32,
    end: u32,
}

pub(crate) struct Ladder {
    /// The distances at which a picture repeats itself, or 0.
    hints: [usize; 2],
    /// The most that the input can use.
    hash_bits: u32,
    /// The latest position with each hash, for one rung after another.
    latest: Vec<u16>,
    /// The tile that has been looked up, and for each rung how far back each position's candidate lies.
    tile: Range<usize>,
    distances: Box<[u16; TILE * RUNGS.len()]>,
    /// The rungs that the tile has.
    rungs: Range<usize>,
    /// The only rung for the next tiles, if the ladder dozes.
    watched: Option<usize>,
    /// Positions since the tile began whose longest match fills a word.
    long_matches: usize,
    stretches: [Stretch; 256],
}

impl Ladder {
    pub(crate) fn new() -> Self {
        Self {
            hints: [1, 0],
            hash_bits: 0,
            latest: Vec::new(),
            tile: 0..0,
            distances: crate::zeroed(),
            rungs: 0..0,
            watched: None,
            long_matches: 0,
            stretches: [Stretch::default(); 256],
        }
    }

    pub(crate) fn set_raster(&mut self, raster: Option<Raster>) {
        let Raster { pixel, row } = raster.unwrap_or(Raster::new(1, 0));
        self.hints = [pixel, if row == pixel { 0 } else { row }];
    }

    /// Forgets every position, and then remembers those before `start`.
    pub(crate) fn reset(&mut self, data: &[u8], start: usize) {
        // Tables that suit the input are quick to clear.
        self.hash_bits = data.len().max(1).ilog2() + 2;
        self.latest.clear();
        self.latest.resize(self.entries_below(RUNGS.len()), 0);
        self.watched = None;
        self.stretches = [Stretch::default(); 256];
        for tile in (0..start).step_by(TILE) {
            self.long_matches = TILE;
            self.look_up(data, tile..start.min(tile + TILE));
        }
        self.long_matches = TILE;
        self.tile = 0..0;
    }

    /// From now on finds only matches of about `len` bytes or more, much faster; or with `None` all again.
    pub(crate) fn watch_for(&mut self, len: Option<usize>) {
        self.watched = len.map(|len| usize::from(ABOVE[len.clamp(WORD, MAX_LEN) - 1]));
    }

    fn bits_of(&self, rung: usize) -> u32 {
        self.hash_bits.min(HASH_BITS[rung])
    }

    fn entries_below(&self, rung: usize) -> usize {
        (0..rung).map(|lower| 1 << self.bits_of(lower)).sum()
    }

    #[inline(never)]
    fn look_up(&mut self, data: &[u8], tile: Range<usize>) {
        let height = if self.long_matches > FEW_LONG_MATCHES { RUNGS.len() } else { LOW_RUNGS };
        self.rungs = self.watched.map_or(0..height, |rung| rung..rung + 1);
        self.long_matches = 0;
        // The hash of any stretch follows from two of these sums.
        let mut sums = [0u32; TILE + MAX_LEN];
        let mut sum = 0u32;
        for (slot, &byte) in sums[1..TILE + RUNGS[self.rungs.end - 1]].iter_mut().zip(&data[tile.start..]) {
            sum = sum.wrapping_add(u32::from(byte) + 1).wrapping_mul(BASE);
            *slot = sum;
        }
        for rung in self.rungs.clone() {
            let len = RUNGS[rung];
            let power = BASE.wrapping_pow(len as u32);
            let shift = u32::BITS - self.bits_of(rung);
            let mask = (1usize << self.bits_of(rung)) - 1;
            let first = self.entries_below(rung);
            let latest = &mut self.latest[first..][..=mask];
            let distances = &mut self.distances[rung * TILE..][..tile.len()];
            for ((hash, &before), &after) in distances.iter_mut().zip(&sums).zip(&sums[len..]) {
                *hash = (after.wrapping_sub(before.wrapping_mul(power)) >> shift) as u16;
            }
            let mut at = tile.start as u16;
            for hash_then_distance in distances {
                let earlier = core::mem::replace(&mut latest[usize::from(*hash_then_distance) & mask], at);
                *hash_then_distance = at.wrapping_sub(earlier);
                at = at.wrapping_add(1);
            }
        }
        self.tile = tile;
    }

    /// The length of a match whose first word is known to agree.
    #[inline(always)]
    fn long_len(&mut self, Spot { data, at, .. }: Spot, distance: usize) -> usize {
        let room = (data.len() - at).min(MAX_LEN);
        let stretch = &mut self.stretches[distance % 256];
        let mut end = stretch.end as usize;
        if stretch.distance as usize != distance || end <= at {
            end = at + match_len(data, at, distance, WORD, 2 * MAX_LEN);
        } else if end < at + room && data[end] == data[end - distance] {
            end = at + match_len(data, at, distance, end - at, 2 * MAX_LEN);
        }
        *stretch = Stretch { distance: distance as u32, end: end as u32 };
        (end - at).min(room)
    }

    /// Puts the matches at `at` in `all`, the longest last, and gives their number.
    #[inline(always)]
    pub(crate) fn find(&mut self, data: &[u8], at: usize, all: &mut [Match; MOST_FOUND]) -> usize {
        if at >= self.tile.end {
            self.look_up(data, at..data.len().min(at + TILE));
        }
        let spot = Spot {
            data,
            at,
            word: word_at(data, at),
            past_end: if data.len() - at < WORD { u64::MAX << (8 * (data.len() - at)) } else { 0 },
            reach: at.min(MAX_WINDOW),
            index: (at - self.tile.start) % TILE,
        };
        let mut list = List { all, count: 0, longest: MIN_LEN - 1 };
        if self.rungs.start > 0 {
            let distance = self.candidate(self.rungs.start, spot.index);
            list.longest = RUNGS[self.rungs.start] - 1;
            list.offer(self.len_of(spot, distance), distance);
            return list.count;
        }
        let nearest = self.candidate(0, spot.index);
        list.offer(spot.short_len(nearest), nearest);
        if list.longest < WORD {
            for rung in 1..LOW_RUNGS {
                let distance = self.candidate(rung, spot.index);
                list.offer(spot.short_len(distance), distance);
            }
        }
        if list.longest == WORD {
            self.climb(spot, &mut list);
        }
        for distance in self.hints {
            if spot.short_len(distance) >= MIN_LEN && !list.has(distance) {
                list.add(self.len_of(spot, distance), distance);
            }
        }
        list.count
    }

    /// Measures the last of `list`, which fills a word, and adds longer ones.
    #[inline(always)]
    fn climb(&mut self, spot: Spot, list: &mut List) {
        self.long_matches += 1;
        let last = &mut list.all[(list.count - 1) % MOST_FOUND];
        list.longest = self.long_len(spot, last.distance.into());
        last.len = list.longest as u16;
        let highest = self.rungs.end - 1;
        while list.longest < MAX_LEN && list.count + self.hints.len() < MOST_FOUND - 1 {
            let wanted = list.longest + 1;
            // No rung may have just that length. A lower one serves if it is asked about the last bytes.
            let below = (usize::from(ABOVE[wanted % 512]) - 1).min(highest);
            let mut distance = self.candidate(below, (spot.index + wanted - RUNGS[below]).min(self.tile.len() - 1));
            let mut len = self.len_of(spot, distance);
            if len < wanted {
                distance = self.candidate((below + 1).min(highest), spot.index);
                len = self.len_of(spot, distance);
            }
            if len < wanted {
                break;
            }
            list.offer(len, distance);
        }
    }

    #[inline(always)]
    fn candidate(&self, rung: usize, index: usize) -> usize {
        self.distances[rung * TILE + index % TILE].into()
    }

    #[inline(always)]
    fn len_of(&mut self, spot: Spot, distance: usize) -> usize {
        let len = spot.short_len(distance);
        if len == WORD { self.long_len(spot, distance) } else { len }
    }
}

/// The position whose matches are sought.
#[derive(Clone, Copy)]
struct Spot<'a> {
    data: &'a [u8],
    at: usize,
    word: u64,
    /// The bits of the word that lie past the end of the input.
    past_end: u64,
    /// The greatest distance.
    reach: usize,
    /// Its place in the tile.
    index: usize,
}

impl Spot<'_> {
    /// The length of the match at `distance`, up to a word; 0 if that is outside the window.
    #[inline(always)]
    fn short_len(self, distance: usize) -> usize {
        let difference = self.word ^ word_at(self.data, self.at.wrapping_sub(distance)) | self.past_end;
        select_unpredictable(distance.wrapping_sub(1) < self.reach, difference.trailing_zeros() as usize / 8, 0)
    }
}

/// The matches of a position, the longest last.
struct List<'a> {
    all: &'a mut [Match; MOST_FOUND],
    count: usize,
    longest: usize,
}

impl List<'_> {
    /// Adds a match if it is the longest.
    #[inline(always)]
    fn offer(&mut self, len: usize, distance: usize) {
        // Written either way, since that cannot be predicted.
        self.all[self.count % MOST_FOUND] = found(len, distance);
        self.count += usize::from(len > self.longest);
        self.longest = self.longest.max(len);
    }

    #[inline(always)]
    fn add(&mut self, len: usize, distance: usize) {
        self.all[self.count] = found(len, distance);
        if len < self.longest {
            self.all.swap(self.count - 1, self.count);
        }
        self.count += 1;
        self.longest = self.longest.max(len);
    }

    #[inline(always)]
    fn has(&self, distance: usize) -> bool {
        self.all[..self.count].iter().any(|other| usize::from(other.distance) == distance)
    }
}
