//! Which pictures are taken from each input.

use std::time::Duration;

use imgpack_gif::Plays;

use super::{Index, Input};
use crate::report::Warnings;
use crate::{PageList, Part, Result};

/// A picture to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SelectedFrame {
    pub(crate) input: usize,
    /// The number of the picture in that input.
    pub(crate) number: usize,
    pub(crate) delay: Duration,
    pub(crate) has_overlay: bool,
}

/// The pictures that are taken from one input.
#[derive(Clone)]
pub(crate) struct InputSelection {
    pub(crate) frames: Vec<SelectedFrame>,
    /// How often the input plays, if it is an animation.
    pub(crate) plays: Option<Plays>,
    /// Whether the frames have the input's delays.
    pub(crate) is_timed: bool,
    /// The delay that a GIF of one frame states.
    still_delay: Duration,
}

impl InputSelection {
    /// The selection of each input. `pages` counts within each input; but among several stills, it may count the inputs.
    pub(crate) fn all(
        inputs: &[Input],
        indexes: Vec<Index>,
        pages: Option<&PageList>,
        warnings: &mut Warnings,
    ) -> Result<Vec<Self>> {
        let are_stills = indexes.len() > 1 && indexes.iter().all(|index| index.entries.len() == 1);
        let of_inputs = pages.filter(|list| are_stills && list.counts_stills());
        let within = if of_inputs.is_some() { None } else { pages };
        let one = |(input, index): (usize, Index)| {
            Self::of(input, index, within, warnings).map_err(|error| error.of_input(inputs[input].name))
        };
        let all: Vec<Self> = indexes.into_iter().enumerate().map(one).collect::<Result<_, _>>()?;
        let Some(list) = of_inputs else { return Ok(all) };
        Ok(list.numbers(all.len())?.into_iter().map(|input| all[input].clone()).collect())
    }

    /// Lets stills follow animations and each other, each with the delay that it states, or else with `usual`.
    /// The `hold` is the delay of a still at the end. Says whether `usual` was needed.
    pub(crate) fn time_stills(all: &mut [Self], hold: Option<Duration>, usual: Option<Duration>) -> bool {
        if let (Some(hold), Some(last)) = (hold, all.last_mut().filter(|last| last.frames.len() == 1)) {
            last.still_delay = hold;
        }
        let needs_usual = all.iter().any(|one| !one.is_timed && one.still_delay.is_zero());
        let count: usize = all.iter().map(|one| one.frames.len()).sum();
        if count < 2 || needs_usual && usual.is_none() {
            return false;
        }
        for one in all.iter_mut().filter(|one| !one.is_timed) {
            let delay = usual.filter(|_| one.still_delay.is_zero()).unwrap_or(one.still_delay);
            one.frames.iter_mut().for_each(|frame| frame.delay = delay);
            one.is_timed = true;
        }
        needs_usual
    }

    fn of(input: usize, index: Index, pages: Option<&PageList>, warnings: &mut Warnings) -> Result<Self> {
        let Index { entries, plays, broken_off, .. } = index;
        let numbers = match (pages, broken_off) {
            // Pictures after a break are lost, and that must not go unnoticed.
            (None, Some(error)) => return Err(error),
            (Some(list), Some(error)) => list.numbers(entries.len()).ok().filter(|_| !list.is_open()).ok_or(error)?,
            (Some(list), None) => list.numbers(entries.len())?,
            (None, None) => (0..entries.len()).filter(|&number| !entries[number].is_secondary).collect(),
        };
        let has_overviews = entries.iter().any(|entry| entry.is_secondary && !entry.is_mask);
        warnings.drop_if(pages.is_none() && has_overviews, Part::OVERVIEWS);
        let is_timed = plays.is_some() && (pages.is_none() || numbers.len() > 1);
        let delay = |number: usize| if is_timed { entries[number].delay } else { Default::default() };
        let frames = numbers
            .into_iter()
            .map(|number| SelectedFrame { input, number, delay: delay(number), has_overlay: false })
            .collect();
        let still_delay = if plays.is_none() { entries[0].delay } else { Duration::ZERO };
        Ok(Self { frames, plays, is_timed, still_delay })
    }
}
