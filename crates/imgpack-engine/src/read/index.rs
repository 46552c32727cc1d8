//! What a file holds, as far as that can be told without decoding it.

use std::time::Duration;

use imgpack_core::reserve;
use imgpack_gif::Plays;

use crate::picture::Picture;
use crate::{Error, Result};

pub(crate) struct Index {
    /// One for each picture. Never empty.
    pub(crate) entries: Vec<Entry>,
    /// `None` unless the pictures are the frames of an animation.
    pub(crate) plays: Option<Plays>,
    /// Why there may be pictures after the last that was found.
    pub(crate) broken_off: Option<Error>,
    pub(crate) depth: Depth,
}

/// What the deepest samples of a file are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Depth {
    /// Unsigned, of up to 8 bits.
    Ordinary,
    /// Unsigned, of 16 bits, which a PNG holds.
    Deep,
    /// Any other samples, such as signed or floating-point ones.
    Measured,
}

impl Depth {
    /// The depth of a picture of unsigned samples.
    pub(crate) fn of(picture: &Picture) -> Self {
        if picture.layout.bits > 8 { Self::Deep } else { Self::Ordinary }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    pub(crate) delay: Duration,
    /// An overview or a mask, which is taken only if it is asked for by number.
    pub(crate) is_secondary: bool,
    /// Whether the picture is the mask of another picture, and goes along with that one.
    pub(crate) is_mask: bool,
}

/// Fails unless there is memory to list so many pictures, and to keep track of them through edits and passes.
pub(crate) fn admit_count(pictures: usize) -> Result<()> {
    const BYTES_PER_PICTURE: u64 = 600;
    drop(reserve(BYTES_PER_PICTURE.saturating_mul(pictures as u64))?);
    Ok(())
}

impl Index {
    pub(crate) fn of_pages(count: usize) -> Self {
        Self { entries: vec![Entry::default(); count], plays: None, broken_off: None, depth: Depth::Ordinary }
    }

    /// One picture is a still, which keeps its delay. More are an animation.
    pub(crate) fn of_timed(delays: impl Iterator<Item = Duration>, plays: Plays) -> Self {
        let index = Self::of_frames(delays, plays);
        Self { plays: index.plays.filter(|_| index.entries.len() > 1), ..index }
    }

    pub(crate) fn of_frames(delays: impl Iterator<Item = Duration>, plays: Plays) -> Self {
        let entries = delays.map(|delay| Entry { delay, ..Entry::default() }).collect();
        Self { entries, plays: Some(plays), broken_off: None, depth: Depth::Ordinary }
    }
}
