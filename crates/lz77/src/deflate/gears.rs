//! Letting the effort follow what matches earn.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::histogram::Histogram;
use super::model::Model;
use super::quick::Parser;
use super::search::{ByteBits, Unit};
use crate::costs::BIT;
use crate::finder::{Collisions, Hinted, MatchFinder, Paired, Reach};
use crate::limits::MAX_WINDOW;
use crate::parse::dense::DenseParser;
use crate::parse::sequential::{Style, parse_range};
use crate::slots::length_base;
use crate::token::Sequence;
use crate::{Limits, Raster};

/// Bytes before the first choice of a gear, and between the later ones. A shift costs a window's insertions.
const FIRST_SPAN: usize = 4 << 10;
const SPAN: usize = 28 << 10;

/// The thrifty gear cannot see short matches, so the dense one gets a trial this often, and for this long.
const TRIAL_INTERVAL: usize = 256 << 10;
const TRIAL_SPAN: usize = 8 << 10;

/// Matches are many if there are fewer literals than this for each. The thrifty gear passes over about half of them.
const LITERALS_PER_MATCH: usize = 10;
const LITERALS_PER_THRIFTY_MATCH: usize = 21;

/// Below this mean length in positions, the dense parser's candidates are about all that there is to find.
const SHORT_MATCH: usize = 7;

/// From this length slot on, a match is taken for a run, such as a blank margin, that says nothing of what is around it.
const FIRST_RUN_SLOT: usize = 16;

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
const NOISE_PATIENCE: u32 = 3;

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
    /// About how many of the bytes are in runs.
    run_bytes: usize,
    bits: f32,
    /// What it would have taken without matches.
    plain_bits: f32,
}

impl Tally {
    fn has_more_literals_than(&self, percent: usize) -> bool {
        100 * self.literals > percent * self.bytes
    }

    /// The gear for what follows, if `gear` has parsed this.
    fn suggests(&self, gear: Gear, unit: Unit) -> Gear {
        let few = if gear == Gear::Thrifty { LITERALS_PER_THRIFTY_MATCH } else { LITERALS_PER_MATCH };
        let are_many = self.literals < few * self.matches;
        let are_short = self.bytes - self.literals < SHORT_MATCH * unit as usize * self.matches;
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
    unit: Unit,
    /// What the dense parser's candidates are chosen by.
    byte_bits: ByteBits,
    /// Where the finder has stopped.
    finder_end: usize,
    /// Up to where noise is expected.
    noise_end: usize,
    tally: Tally,
    span: usize,
    /// Bytes since the start of the chunk or the last trial.
    since_trial: usize,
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
            unit: Unit::Byte,
            byte_bits: ByteBits { as_literal: 8.0, as_parsed: 8.0 },
            finder_end: 0,
            noise_end: 0,
            tally: Tally::default(),
            span: FIRST_SPAN,
            since_trial: 0,
        }
    }

    fn choose_gear(&mut self) {
        let tally = core::mem::take(&mut self.tally);
        let is_first = core::mem::replace(&mut self.span, SPAN) == FIRST_SPAN;
        let mut gear = tally.suggests(self.gear, self.unit);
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

    fn follow_costs(&mut self, model: &Model) {
        let outside_runs = self.tally.bytes.saturating_sub(self.tally.run_bytes).max(1);
        let as_literal = model.literal_cost as f32 / BIT as f32;
        let latest = ByteBits { as_literal, as_parsed: self.tally.bits / outside_runs as f32 };
        if self.span == FIRST_SPAN || !latest.are_near(self.byte_bits) {
            self.byte_bits = latest;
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
        self.unit = Unit::of(raster);
    }

    fn reset(&mut self) {
        self.finder.reset();
        self.gear = Gear::Thorough;
        self.finder_end = 0;
        self.dense.iter_mut().for_each(|dense| dense.reset());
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
        if self.gear == Gear::Dense {
            let dense = self.dense.get_or_insert_with(|| Box::new(DenseParser::new()));
            return dense.parse(self.byte_bits.search(self.unit), data, range, &model.costs, sequences);
        }
        let patience = self.prepare_search(start);
        let style = Style { patience, byte_value: model.byte_value(), ..self.style };
        self.finder.skip(data, self.finder_end.max(start.saturating_sub(MAX_WINDOW))..start);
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
        let runs = symbols.lengths().iter().enumerate().skip(FIRST_RUN_SLOT);
        tally.run_bytes += runs.map(|(slot, &count)| length_base(slot) * count as usize).sum::<usize>();
        tally.bits += coded_bits + symbols.extra_bits() as f32 - HEADER_BITS;
        tally.plain_bits += bytes as f32 * model.literal_cost as f32 / BIT as f32;
        if tally.bytes >= self.span {
            self.follow_costs(model);
            self.choose_gear();
        }
    }
}
