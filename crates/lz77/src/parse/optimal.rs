//! Optimal parsing: the cheapest path through the matches, found from the end backwards.

use alloc::vec::Vec;
use core::array::from_fn;
use core::ops::Range;

use wide::i16x8;

use super::matches::{MatchList, Matches};
use crate::limits::{MAX_LEN, MIN_LEN};
use crate::slots::length_base;
use crate::token::Sequence;
use crate::watch::{Cancelled, Watch};
use crate::{Costs, Match};

/// Up to here every length is tried, all at once, one in each lane of two vectors.
const EVERY_LEN: usize = MIN_LEN + 15;

/// Above that, lengths in one class cost the same, and the longest nearly always leads on most cheaply.
/// The longest match of a position is cut to this many shorter classes.
const CUTS: usize = 4;

/// Bytes that are priced between two looks at the watch.
const PIECE: usize = 32 << 10;

/// For each length, the longest of the class below.
static SHORTER: [u16; 512] = {
    let mut table = [0; 512];
    let mut len = MIN_LEN;
    let mut slot = 0;
    while len <= MAX_LEN {
        if len == length_base(slot + 1) {
            slot += 1;
        }
        table[len] = length_base(slot) as u16 - 1;
        len += 1;
    }
    table
};

/// A cost for each length from 3 to `EVERY_LEN`.
type Lanes = [i16x8; 2];

fn lanes(cost: impl Fn(usize) -> i16) -> Lanes {
    [0, 8].map(|first| i16x8::from_array(from_fn(|lane| cost(MIN_LEN + first + lane))))
}

/// `lanes` moved up by one, with `first` in the first.
#[inline(always)]
fn shifted(lanes: Lanes, first: i16) -> Lanes {
    let [a, b] = lanes.map(i16x8::to_array);
    [
        i16x8::from_array([first, a[0], a[1], a[2], a[3], a[4], a[5], a[6]]),
        i16x8::from_array([a[7], b[0], b[1], b[2], b[3], b[4], b[5], b[6]]),
    ]
}

/// The cost of a path above the length of its first token, so that one comparison picks both.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Path(u64);

impl Path {
    #[inline(always)]
    fn new(cost: u32, len: usize) -> Self {
        Self(u64::from(cost) << 32 | len as u64)
    }
}

/// The costs from a position to the end, and from those after it. As many as a match can reach, rounded up
/// to a power of two so that a masked index needs no check.
type Onward = [u32; 512];

/// [`Costs`], laid out for the search.
struct Prices {
    lengths: [u32; 512],
    short_lengths: Lanes,
    distances: [u32; 32],
    distance_lanes: [i16x8; 32],
    /// For each length of a match, the least that each lane can be: those that it cannot serve are out.
    floors: [Lanes; EVERY_LEN + 1],
}

impl Prices {
    fn new(costs: &Costs, min_len: usize) -> Self {
        // Far above any cost, and far below an overflow.
        const IMPOSSIBLE: u32 = 1 << 30;
        let floor = |most: usize| lanes(|len| if (min_len..=most).contains(&len) { i16::MIN } else { i16::MAX });
        Self {
            lengths: from_fn(|len| if len < min_len { IMPOSSIBLE } else { costs.lengths[len.min(MAX_LEN)] }),
            short_lengths: lanes(|len| costs.lengths[len] as i16),
            distances: costs.distances,
            distance_lanes: costs.distances.map(|cost| i16x8::splat(cost as i16)),
            floors: from_fn(floor),
        }
    }

    /// The path that starts with a match of `len`, whose distance is in `slot`.
    #[inline(always)]
    fn through(&self, len: usize, slot: u8, onward: &Onward) -> Path {
        Path::new(self.distances[usize::from(slot) % 32] + self.lengths[len % 512] + onward[len % 512], len)
    }

    /// The best path that starts with up to `EVERY_LEN` bytes of a match. `window` has the low bits of the
    /// costs after each length, and `base` all of the first. They lie within a lane's range of each other,
    /// since the rest of a match is a match.
    #[inline(always)]
    fn best_short(&self, list: MatchList, window: Lanes, base: u32) -> Path {
        let floor_of = |len: u16| &self.floors[usize::from(len).min(EVERY_LEN)];
        let mut distances = [i16x8::splat(i16::MAX); 2];
        for (found, slot) in list.iter() {
            let distance = self.distance_lanes[usize::from(slot) % 32];
            distances = [0, 1].map(|half| distances[half].min(distance.max(floor_of(found.len)[half])));
        }
        let totals = [0, 1].map(|half| {
            let total = window[half] - i16x8::splat(base as i16) + self.short_lengths[half] + distances[half];
            total.max(floor_of(list.longest().0.len)[half])
        });
        let least = totals[0].min(totals[1]).reduce_min();
        let [low, high] = totals.map(|totals| totals.simd_eq(i16x8::splat(least)).to_bitmask());
        Path::new(base.wrapping_add(least as u32), MIN_LEN + (low | high << 8).trailing_zeros() as usize)
    }

    /// The best path that starts with one of `list`, which is not empty.
    #[inline(always)]
    fn best(&self, list: MatchList, window: Lanes, onward: &Onward) -> Path {
        let (longest, longest_slot) = list.longest();
        let mut len = usize::from(longest.len);
        if list.len() == 1 && len == MAX_LEN {
            // Deep in a run, any shorter cut can as well be made at the run's end.
            return self.through(len, longest_slot, onward);
        }
        let mut best = self.best_short(list, window, onward[MIN_LEN]);
        if len > EVERY_LEN {
            for (found, slot) in list.iter() {
                best = best.min(self.through(found.len.into(), slot, onward));
            }
            for _ in 0..CUTS {
                len = usize::from(SHORTER[len % 512]);
                best = best.min(self.through(len, longest_slot, onward));
            }
        }
        best
    }
}

/// Room for the search, kept between calls.
#[derive(Default)]
pub(crate) struct PathFinder {
    /// The cost from each position to the end.
    onward: Vec<u32>,
    /// The length of that path's first token; 1 for a literal.
    steps: Vec<u16>,
}

impl PathFinder {
    /// Appends the cheapest parse of `range`, which `matches` must cover.
    pub(crate) fn cheapest(
        &mut self,
        matches: &Matches,
        data: &[u8],
        range: Range<usize>,
        costs: &Costs,
        sequences: &mut Vec<Sequence>,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        let bytes = &data[range.clone()];
        let firsts = &matches.firsts[range.start - matches.start..=range.end - matches.start];
        self.price(bytes, firsts, matches, costs, watch)?;
        self.follow(firsts, matches, costs, sequences);
        Ok(())
    }

    #[inline(never)]
    fn price(
        &mut self,
        bytes: &[u8],
        firsts: &[u32],
        matches: &Matches,
        costs: &Costs,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        // A match may reach past the end, where all is free, and is cut when the path is followed.
        self.onward.resize(bytes.len() + 512, 0);
        self.onward[bytes.len()..].fill(0);
        self.steps.resize(bytes.len(), 0);
        let prices = Prices::new(costs, matches.min_len);
        // Reading these from `onward` as vectors would have to wait for the latest stores.
        let mut window: Lanes = [i16x8::splat(0); 2];
        let mut next_cost = 0;
        for start in (0..bytes.len()).step_by(PIECE).rev() {
            let piece = start..bytes.len().min(start + PIECE);
            watch.spend(piece.len())?;
            let costs_ahead = &mut self.onward[start..];
            let places = bytes[piece.clone()].iter().zip(&mut self.steps[piece]).zip(firsts[start..].windows(2));
            for (at, ((&byte, step), ends)) in places.enumerate().rev() {
                let Some(onward) = costs_ahead[at..].first_chunk_mut() else { continue };
                let onward: &mut Onward = onward;
                window = shifted(window, onward[MIN_LEN] as i16);
                let mut best = Path::new(next_cost + costs.literals[usize::from(byte)], 1);
                let list = matches.between(ends[0], ends[1]);
                if list.len() > 0 {
                    best = best.min(prices.best(list, window, onward));
                }
                next_cost = (best.0 >> 32) as u32;
                onward[0] = next_cost;
                *step = best.0 as u16;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn follow(&self, firsts: &[u32], matches: &Matches, costs: &Costs, sequences: &mut Vec<Sequence>) {
        let mut at = 0;
        let mut literals_start = 0;
        while let Some(&step) = self.steps.get(at) {
            let len = usize::from(step).min(self.steps.len() - at);
            if len < matches.min_len {
                at += 1;
                continue;
            }
            // The cost of a distance above the distance, so that one comparison picks both.
            let priced = |(found, slot): (Match, u8)| {
                let price = costs.distances[usize::from(slot) % 32] << 16 | u32::from(found.distance);
                if usize::from(found.len) >= len { price } else { u32::MAX }
            };
            let distance =
                matches.between(firsts[at], firsts[at + 1]).iter().map(priced).fold(u32::MAX, u32::min) as u16;
            sequences.push(Sequence::new(at - literals_start, Match { len: len as u16, distance }));
            at += len;
            literals_start = at;
        }
        sequences.extend((at > literals_start).then(|| Sequence::new(at - literals_start, Match::default())));
    }
}
