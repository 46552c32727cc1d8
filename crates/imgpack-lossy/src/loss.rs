//! What the caller can ask for, and what each level spends on it.

use imgpack_gif::Level;
use lzw_variable::Effort;

use crate::{Bound, Score};

/// A result may fall this far short of the quality without a word.
const SHORTFALL: f64 = 2.0;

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

    /// What to tell the user, if `reached` is well below the quality.
    pub fn shortfall(&self, reached: Reached) -> Option<String> {
        let quality = self.quality.filter(|&quality| reached.score.mean() < f64::from(quality) - SHORTFALL)?;
        let colours = self.colours.unwrap_or(256);
        Some(format!("{colours} colours cannot reach quality {quality}; the result has {}", reached.score))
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

/// Which takes go through the lossless optimiser afterwards, which prices every disposal and searches
/// for clears.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Polish {
    None,
    /// Those in which little changes, if they have transparency or loss has not halved them. They gain most.
    Quick,
    All,
}

/// How much work a level puts into each step.
#[derive(Clone, Copy)]
pub(crate) struct Labour {
    pub(crate) search: Effort,
    /// Pictures that are looked ahead.
    pub(crate) horizon: usize,
    /// Pixels from which a frame's palette is designed.
    pub(crate) samples: usize,
    /// Whether the file is encoded with several tastes.
    pub(crate) tries_tastes: bool,
    pub(crate) polish: Polish,
    /// A moment is scored each time that this many canvases' worth of pixels have changed.
    pub(crate) canvases_per_moment: f32,
    pub(crate) least_moments: usize,
    /// Points above the quality for which an animation is encoded again.
    pub(crate) surplus: f32,
}

impl Labour {
    pub(crate) fn of(level: Level) -> Self {
        let default = Self {
            search: Effort::Balanced,
            horizon: 24,
            samples: 6000,
            tries_tastes: false,
            polish: Polish::Quick,
            canvases_per_moment: 6.0,
            least_moments: 5,
            surplus: 4.0,
        };
        match level {
            Level::Fast => Self {
                search: Effort::Greedy,
                horizon: 6,
                samples: 2000,
                polish: Polish::None,
                canvases_per_moment: 16.0,
                least_moments: 3,
                surplus: 100.0,
                ..default
            },
            Level::Best => Self {
                search: Effort::Best,
                samples: 20_000,
                tries_tastes: true,
                polish: Polish::All,
                canvases_per_moment: 3.0,
                least_moments: 12,
                surplus: 0.6,
                ..default
            },
            _ => default,
        }
    }
}
