//! What the caller can ask for, and what each level spends on it.

use imgpack_gif::{Dispute, Level};
use lzw_variable::Effort;

use crate::{Bound, Score};

/// A result, and its worst picture, may fall this far short of the quality without a word.
const SHORTFALL: f64 = 2.0;
const WORST_SHORTFALL: f64 = 10.0;

/// Below this score, loss is plain to see.
const POOR: f64 = 60.0;

/// What may be lost. Start from `Loss::default()`, which is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The mean SSIMULACRA2 score to aim at, from 1 to 100. With `max_size` it is the floor.
    pub quality: Option<u8>,
    /// The bytes that the best quality has to fit in.
    pub max_size: Option<u64>,
    /// The most colours in the whole file, from 2 to 256. Transparency counts as one.
    pub colours: Option<u16>,
}

impl Loss {
    /// Whether anything is asked for.
    pub fn is_asked(&self) -> bool {
        *self != Self::default()
    }

    /// The quality that is aimed at. Under a size limit there is none, since the quality is then a floor.
    pub fn aim(&self) -> Option<u8> {
        self.quality.filter(|_| self.max_size.is_none())
    }

    /// What to tell the user, if `reached` misses the quality, or looks poor for lack of room.
    pub fn shortfall(&self, reached: Reached) -> Option<String> {
        let score = reached.score;
        let colours = self.colours.unwrap_or(256);
        match self.quality.map(f64::from) {
            Some(quality) if score.mean() < quality - SHORTFALL => {
                Some(format!("{colours} colours cannot reach quality {quality}; the result has {score}"))
            }
            Some(quality) if score.worst() < quality - WORST_SHORTFALL => Some(format!(
                "{colours} colours cannot keep every frame within {WORST_SHORTFALL} of quality {quality}; the result has {score}"
            )),
            None if self.max_size.is_some() && score.mean() < POOR => {
                Some(format!("at this size it has {score}, which looks poor; fewer pixels or frames would look better"))
            }
            _ => None,
        }
    }

    /// Checks the ranges.
    ///
    /// # Errors
    /// With the field that is out of range.
    pub fn validate(&self) -> Result<(), &'static str> {
        if self.quality.is_some_and(|quality| !(1..=100).contains(&quality)) {
            Err("the quality is from 1 to 100")
        } else if self.colours.is_some_and(|colours| !(2..=256).contains(&colours)) {
            Err("the number of colours is from 2 to 256")
        } else if self.max_size == Some(0) {
            Err("the size limit must be above 0")
        } else {
            Ok(())
        }
    }
}

/// What a lossy file keeps of its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reached {
    /// How it looks.
    pub score: Score,
    /// What no pixel's error passes.
    pub bound: Bound,
}

impl Reached {
    pub(crate) const LOSSLESS: Self = Self { score: Score::PERFECT, bound: Bound { anywhere: 0, flat: 0 } };

    /// Whether nothing was lost after all.
    pub fn is_lossless(self) -> bool {
        self == Self::LOSSLESS
    }
}

/// Why nothing is lost after all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    /// The lossless file is all that was asked for.
    #[error("no loss is needed")]
    Suffices,
    /// Loss would save under 3%.
    #[error("loss would save under 3%")]
    SavesLittle,
    /// No lossy file has the quality.
    #[error("no lossy result has that quality")]
    OutOfReach,
    /// Fewer colours would make it larger than its source.
    #[error("with so few colours it would grow")]
    WouldGrow,
    /// It has lost as much as is asked already, in an earlier run.
    #[error("it is lossy already, and more loss would add up")]
    AlreadyLossy,
    /// Its bytes are signed.
    #[error("it is signed")]
    Signed,
    /// The picture of this frame, counted from 0, cannot be had.
    #[error("frame {0}: {1}")]
    Unsuitable(usize, Dispute),
}

/// Which passes go through the lossless optimiser afterwards, which prices every disposal and searches
/// for clears.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repack {
    None,
    /// Those in which little changes, if they have transparency or loss has not halved them. They gain most.
    Quick,
    All,
}

/// How much work a level puts into each step.
#[derive(Clone, Copy)]
pub(crate) struct Preset {
    pub(crate) search: Effort,
    /// A cell whose error is worth fewer bits stays as it is, without a search.
    pub(crate) idle_bits: f32,
    /// Whether a palette is fitted to its frame, and drawn pictures are also tried by rate and distortion.
    pub(crate) is_thorough: bool,
    /// Pictures that are looked ahead.
    pub(crate) horizon: usize,
    /// Pixels from which a frame's palette is designed.
    pub(crate) samples: usize,
    pub(crate) repack: Repack,
    /// A picture is scored each time that this many canvases' worth of pixels have changed.
    pub(crate) canvases_per_segment: f32,
    pub(crate) least_segments: usize,
    /// Points above the quality for which an animation is encoded again.
    pub(crate) surplus: f32,
    /// The share of the loss that an animation is aimed short of, so that one pass is seldom too poor.
    pub(crate) headroom: f32,
}

impl Preset {
    pub(crate) fn of(level: Level) -> Self {
        let default = Self {
            search: Effort::Balanced,
            idle_bits: 35.0,
            is_thorough: true,
            horizon: 20,
            samples: 3200,
            repack: Repack::Quick,
            canvases_per_segment: 8.0,
            least_segments: 5,
            surplus: 4.0,
            headroom: 0.0,
        };
        match level {
            Level::Fast => Self {
                search: Effort::Greedy,
                idle_bits: 70.0,
                is_thorough: false,
                horizon: 4,
                samples: 900,
                repack: Repack::None,
                canvases_per_segment: 16.0,
                least_segments: 3,
                surplus: 100.0,
                headroom: 0.09,
            },
            Level::Best => Self {
                search: Effort::Best,
                horizon: 32,
                samples: 20_000,
                repack: Repack::All,
                canvases_per_segment: 3.0,
                least_segments: 12,
                surplus: 0.6,
                ..default
            },
            _ => default,
        }
    }
}
