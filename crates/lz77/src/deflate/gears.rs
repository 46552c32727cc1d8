//! Letting the effort follow what matches earn.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::histogram::Histogram;
use super::model::Model;
use super::quick::Parser;
use crate::costs::BIT;
use crate::finder::{Collisions, Hinted, MatchFinder, Paired, Reach};
use crate::limits::MAX_WINDOW;
use crate::parse::dense::DenseParser;
use crate::parse::sequential::{Style, parse_range};
use crate::token::Sequence;
use crate::{Limits, Raster};

/// Bytes before the first choice of a gear, and between the later ones. A shift costs a window's insertions.
const FIRST_SPAN: usize = 4 << 10;
const SPAN: usize = 28 << 10;

/// The thrifty gear cannot see short matches, so the dense one gets a trial this often, and for this long.
const TRIAL_INTERVAL: usize = 256 << 10;
const TRIAL_SPAN: usize = 8 << 10;

/// The dense parser's long candidate is hashed by as many bytes as cost this much, within this range.
const LONG_HASH_COST: u32 = 23 * BIT;
const LONG_HASH_LENS: [u32; 2] = [4, 6];

/// Matches are many if one comes in fewer bytes than this. The thrifty gear passes over about half of them.
const BYTES_PER_MATCH: usize = 14;
const BYTES_PER_THRIFTY_MATCH: usize = 25;

/// Below this mean length, the dense parser's two candidates are about all that there is to find.
const SHORT_MATCH: usize = 7;

/// With more literals than this, matches cover little. The first span has no history, and so a lower bar.
const MOSTLY_LITERALS_PERCENT: usize = 60;
const FIRST_LITERALS_PERCENT: usize = 50;

/// The least that still notices where matches begin to pay.
const THRIFTY_DEPTH: usize = 3;
const THRIFTY_PATIENCE: u32 = 3;

/// So many literals in a row are noise, such as the low bytes of a row of floats. More is expected within so many bytes,
/// and is crossed in longer steps.
const NOISE_RUN: u32 = 512;
const NOISE_REACH: usize = 8 << 10;
const NOISE_PATIENCE: u32 = 4;

/// About what the estimate of a slice has for a header, which most slices will not pay.
const HEADER_BITS: f32 = 600.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gear {
    /// The level's full search.
    Thorough,
    /// Matches earn next to nothing: short chains, and longer steps soon.
    Thrifty,
    /// Matches are many and short.
    Dense,
}

/// What has been parsed since the last choice.
#[derive(Default)]
struct Tally {
    bytes: usize,
    literals: usize,
    matches: usize,
    bits: f32,
    /// What it would have taken without matches.
    plain_bits: f32,
}

impl Tally {
    fn has_more_literals_than(&self, percent: usize) -> bool {
        100 * self.literals > percent * self.bytes
    }

    /// The gear for what follows, if `gear` has parsed this.
    fn suggests(&self, gear: Gear) -> Gear {
        let few = if gear == Gear::Thrifty { BYTES_PER_THRIFTY_MATCH } else { BYTES_PER_MATCH };
        let are_many = self.bytes < few * self.matches;
        let are_short = self.bytes - self.literals < SHORT_MATCH * self.matches;
        let are_idle = self.bits > self.plain_bits;
        if are_many && are_short && !are_idle {
            Gear::Dense
        } else if are_idle || self.has_more_literals_than(MOSTLY_LITERALS_PERCENT) {
            Gear::Thrifty
        } else {
            Gear::Thorough
        }
    }
}

/// A lazy parser that shifts to a quicker one where that loses little.
pub(crate) struct Gearbox {
    finder: Hinted<Paired>,
    depth: usize,
    style: Style,
    /// Made when it is first needed.
    dense: Option<Box<DenseParser>>,
    gear: Gear,
    /// Where the finder and the dense parser have stopped. The latter is stale until it has run.
    finder_end: usize,
    dense_end: Option<usize>,
    /// Up to where noise is expected.
    noise_end: usize,
    tally: Tally,
    span: usize,
    /// Bytes since the start of the chunk or the last trial.
    since_trial: usize,
    /// The bytes that the dense parser's long candidate is hashed by.
    long_len: u32,
}

impl Gearbox {
    /// In its thorough gear it follows chains to `depth`, or less far after a match of `good_len`, in `style`.
    pub(crate) fn new(depth: usize, good_len: usize, style: Style) -> Self {
        let mut finder = Paired::new(Limits::DEFLATE, depth);
        finder.long.set_good_len(good_len);
        Self {
            finder: Hinted::new(finder, None),
            depth,
            style,
            dense: None,
            gear: Gear::Thorough,
            finder_end: 0,
            dense_end: None,
            noise_end: 0,
            tally: Tally::default(),
            span: FIRST_SPAN,
            since_trial: 0,
            long_len: 0,
        }
    }

    fn choose_gear(&mut self) {
        let tally = core::mem::take(&mut self.tally);
        let is_first = core::mem::replace(&mut self.span, SPAN) == FIRST_SPAN;
        let mut gear = tally.suggests(self.gear);
        self.since_trial += tally.bytes;
        if is_first && (gear == Gear::Thrifty || tally.has_more_literals_than(FIRST_LITERALS_PERCENT)) {
            // Until the window is full, few matches say little.
            gear = Gear::Dense;
        } else if gear == Gear::Thrifty && self.gear == Gear::Dense {
            self.since_trial = 0;
        } else if gear == Gear::Thrifty && self.since_trial >= TRIAL_INTERVAL {
            gear = Gear::Dense;
            self.span = TRIAL_SPAN;
        }
        self.gear = gear;
    }

    /// A new length makes the dense parser start again, so a small change is not followed.
    fn choose_long_len(&mut self, model: &Model) {
        let [least, most] = LONG_HASH_LENS;
        let eighths = (8 * LONG_HASH_COST / model.literal_cost).clamp(8 * least, 8 * most);
        if self.dense_end.is_none() || eighths.abs_diff(8 * self.long_len) > 6 {
            self.long_len = (eighths + 4) / 8;
            self.dense_end = None;
        }
    }

    /// Sets the finder up for what starts at `start`, and gives the patience to parse that with.
    fn prepare_search(&mut self, start: usize) -> u32 {
        let finder = &mut self.finder.inner;
        finder.set_reach(if self.gear == Gear::Thrifty { Reach::LongOnly } else { Reach::All });
        if self.gear == Gear::Thrifty {
            finder.long.set_search(THRIFTY_DEPTH, Collisions::GiveUp);
            THRIFTY_PATIENCE
        } else if start < self.noise_end {
            finder.long.set_search(self.depth / 2, Collisions::GiveUp);
            NOISE_PATIENCE
        } else {
            finder.long.set_search(self.depth, Collisions::Pass);
            self.style.patience
        }
    }
}

impl Parser for Gearbox {
    fn set_raster(&mut self, raster: Option<Raster>) {
        self.finder.set_raster(raster);
    }

    fn reset(&mut self) {
        self.finder.reset();
        self.gear = Gear::Thorough;
        self.finder_end = 0;
        self.dense_end = None;
        self.noise_end = 0;
        self.tally = Tally::default();
        self.span = FIRST_SPAN;
        self.since_trial = 0;
    }

    fn set_shortest(&mut self, len: usize) {
        self.finder.inner.long.set_hashed_len(len.max(4));
        self.finder.set_probed_len(len.saturating_sub(2));
    }

    fn parse(&mut self, data: &[u8], range: Range<usize>, model: &Model, sequences: &mut Vec<Sequence>) -> usize {
        let start = range.start;
        let missed_since = |end: usize| end.max(start.saturating_sub(MAX_WINDOW))..start;
        if self.gear == Gear::Dense {
            let dense = self.dense.get_or_insert_with(|| Box::new(DenseParser::new()));
            if self.dense_end.is_none() {
                dense.reset(self.long_len as usize);
            }
            dense.skip(data, missed_since(self.dense_end.unwrap_or(0)));
            return *self.dense_end.insert(dense.parse(data, range, &model.costs, sequences));
        }
        let patience = self.prepare_search(start);
        let style = Style { patience, byte_value: model.byte_value(), ..self.style };
        self.finder.skip(data, missed_since(self.finder_end));
        let first = sequences.len();
        self.finder_end = parse_range(&mut self.finder, data, range, &model.costs, style, sequences);
        if sequences[first..].iter().any(|sequence| sequence.literals >= NOISE_RUN) {
            self.noise_end = self.finder_end + NOISE_REACH;
        }
        self.finder_end
    }

    fn observe(&mut self, bytes: usize, symbols: &Histogram, coded_bits: f32, model: &Model) {
        let tally = &mut self.tally;
        tally.bytes += bytes;
        tally.literals += symbols.literals();
        tally.matches += symbols.lengths().iter().sum::<u32>() as usize;
        tally.bits += coded_bits + symbols.extra_bits() as f32 - HEADER_BITS;
        tally.plain_bits += bytes as f32 * model.literal_cost as f32 / BIT as f32;
        if tally.bytes >= self.span {
            self.choose_gear();
            self.choose_long_len(model);
        }
    }
}
