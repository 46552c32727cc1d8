//! The levels, and the finder and parser behind each.

use alloc::vec::Vec;

use super::Blocks;
use super::quick::{self, Pace};
use super::thorough::{self, Workspace};
use crate::finder::{BinaryTrees, HashChains, HashTable, Hinted, HintedAfter, Paired};
use crate::parse::sequential::Style;
use crate::token::Sequence;
use crate::{Limits, Raster};

/// How much time to spend on size: 1 to 9.
///
/// Level 1 is greedy with one candidate, 2 to 6 follow hash chains, and 7 to 9 parse optimally.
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
}

impl Default for Level {
    fn default() -> Self {
        Self::DEFAULT
    }
}

pub(crate) enum Engine {
    Table(HintedAfter, Pace, Vec<Sequence>),
    Chains(Hinted<HashChains>, Pace, Vec<Sequence>),
    Paired(Hinted<Paired>, Pace, Vec<Sequence>),
    /// With the most passes over a block.
    Trees(Hinted<BinaryTrees>, usize, Workspace),
}

impl Engine {
    pub(crate) fn new(level: Level) -> Self {
        let pace = |lazy_below, patience, step| Pace { style: Style { lazy_below, patience, ..Style::GREEDY }, step };
        let chains =
            |depth, pace| Self::Chains(Hinted::new(HashChains::new(Limits::DEFLATE, depth), None), pace, Vec::new());
        let paired =
            |depth, pace| Self::Paired(Hinted::new(Paired::new(Limits::DEFLATE, depth), None), pace, Vec::new());
        let trees = |depth, passes| {
            Self::Trees(Hinted::new(BinaryTrees::new(Limits::DEFLATE, depth), None), passes, Workspace::default())
        };
        match level.0 {
            1 => Self::Table(
                HintedAfter(Hinted::new(HashTable::new(Limits::DEFLATE), None)),
                pace(0, 5, 16 << 10),
                Vec::new(),
            ),
            2 => chains(2, pace(0, 4, 16 << 10)),
            3 => chains(4, pace(16, 4, 8 << 10)),
            4 => chains(12, pace(258, 4, 8 << 10)),
            5 => paired(32, pace(258, 7, 4 << 10)),
            6 => paired(192, pace(258, 10, 4 << 10)),
            7 => trees(24, 1),
            8 => trees(96, 3),
            _ => trees(512, 12),
        }
    }

    pub(crate) fn set_raster(&mut self, raster: Option<Raster>) {
        match self {
            Self::Table(finder, ..) => finder.0.set_raster(raster),
            Self::Chains(finder, ..) => finder.set_raster(raster),
            Self::Paired(finder, ..) => finder.set_raster(raster),
            Self::Trees(finder, ..) => finder.set_raster(raster),
        }
    }

    /// Writes `data[start..]`, which is not empty, as blocks. The bytes before are history.
    pub(crate) fn compress(&mut self, data: &[u8], start: usize, blocks: &mut Blocks) {
        match self {
            Self::Table(finder, pace, sequences) => quick::compress(finder, *pace, data, start, sequences, blocks),
            Self::Chains(finder, pace, sequences) => quick::compress(finder, *pace, data, start, sequences, blocks),
            Self::Paired(finder, pace, sequences) => quick::compress(finder, *pace, data, start, sequences, blocks),
            Self::Trees(finder, passes, workspace) => {
                thorough::compress(finder, *passes, data, start, workspace, blocks)
            }
        }
    }
}
