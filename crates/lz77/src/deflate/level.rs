//! The levels, and the finder and parser behind each.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::block::Blocks;
use super::gears::Gearbox;
use super::quick::{self, Parser};
use super::steady::Steady;
use super::thorough::Thorough;
use crate::finder::{Collisions, HashChains, HashTable, Hinted, HintedAfter};
use crate::parse::sequential::Style;
use crate::token::Sequence;
use crate::watch::{Cancelled, Watch};
use crate::{Limits, Raster};

/// How much time to spend on size: 1 to 9.
///
/// Level 1 is greedy with one candidate, 2 to 6 follow hash chains, and 7 to 9 parse optimally.
/// From 5 on, the effort follows what matches earn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Level(u8);

impl Level {
    /// Level 1.
    pub const FAST: Self = Self(1);
    /// Level 4.
    pub const DEFAULT: Self = Self(4);
    /// Level 9.
    pub const BEST: Self = Self(9);

    /// The level with this number, if it is 1 to 9.
    pub const fn new(number: u8) -> Option<Self> {
        if matches!(number, 1..=9) { Some(Self(number)) } else { None }
    }

    /// Its number.
    pub const fn number(self) -> u8 {
        self.0
    }

    /// The lower levels that also get a stream of `len` bytes, since a simpler parse may win by chance.
    pub(crate) const fn rivals(self, len: usize) -> &'static [Self] {
        match (self.0, len) {
            (5, ..=1024) => &[Self::FAST],
            (9, _) => &[Self::FAST, Self(5)],
            _ => &[],
        }
    }

    /// Bytes that take some milliseconds to parse where the input is at its slowest.
    pub(crate) const fn bytes_per_question(self) -> usize {
        if self.0 <= 4 { 512 << 10 } else { 64 << 10 }
    }
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}

pub(crate) enum Engine {
    Quick { parser: Box<dyn Parser>, step: usize, sequences: Vec<Sequence> },
    Thorough(Box<Thorough>),
}

impl Engine {
    pub(crate) fn new(level: Level) -> Self {
        let style = |lazy_below, patience| Style { lazy_below, patience, ..Style::GREEDY };
        let table = || HintedAfter(Hinted::new(HashTable::new(Limits::DEFLATE), None));
        let chains = |depth| {
            let mut chains = HashChains::new(Limits::DEFLATE, depth);
            chains.set_search(depth, Collisions::GiveUp);
            Hinted::new(chains, None)
        };
        match level.0 {
            1 => Self::quick(Steady::new(table(), style(0, 3)), 16 << 10),
            2 => Self::quick(Steady::new(chains(2), style(0, 3)), 16 << 10),
            3 => Self::quick(Steady::new(chains(3), style(16, 4)), 16 << 10),
            4 => Self::quick(Steady::new(chains(10), style(128, 5)), 8 << 10),
            5 => Self::quick(Gearbox::new(18, 16, style(258, 4)), 4 << 10),
            6 => Self::quick(Gearbox::new(192, usize::MAX, style(258, 10)), 4 << 10),
            7 => Self::Thorough(Box::new(Thorough::new(0))),
            8 => Self::Thorough(Box::new(Thorough::new(1))),
            _ => Self::Thorough(Box::new(Thorough::new(8))),
        }
    }

    fn quick(parser: impl Parser + 'static, step: usize) -> Self {
        Self::Quick { parser: Box::new(parser), step, sequences: Vec::new() }
    }

    pub(crate) fn set_raster(&mut self, raster: Option<Raster>) {
        match self {
            Self::Quick { parser, .. } => parser.set_raster(raster),
            Self::Thorough(thorough) => thorough.set_raster(raster),
        }
    }

    /// Writes `data[start..]`, which is not empty, as blocks. The bytes before are history.
    pub(crate) fn compress(
        &mut self,
        data: &[u8],
        start: usize,
        blocks: &mut Blocks,
        watch: &mut Watch,
    ) -> Result<(), Cancelled> {
        match self {
            Self::Quick { parser, step, sequences } => {
                quick::compress(&mut **parser, *step, data, start, sequences, blocks, watch)
            }
            Self::Thorough(thorough) => thorough.compress(data, start, blocks, watch),
        }
    }
}
