//! Which pictures are taken from each input.

use std::time::Duration;

use imgpack_gif::Plays;

use crate::error::wording;
use crate::notes::Notes;
use crate::playlist::Cue;
use crate::source::Index;
use crate::{Error, PageList};

/// The cues that are taken from one input.
#[derive(Clone)]
pub(crate) struct Take {
    pub(crate) cues: Vec<Cue>,
    /// The input's own, if it is an animation.
    pub(crate) plays: Option<Plays>,
    /// Whether the cues have the input's delays.
    pub(crate) is_timed: bool,
    /// The delay that a GIF of one frame states.
    still_delay: Duration,
}

impl Take {
    /// `pages` counts within each input; but among several stills, it may count the inputs.
    pub(crate) fn all(indexes: Vec<Index>, pages: Option<&PageList>, notes: &mut Notes) -> Result<Vec<Self>, Error> {
        let are_stills = indexes.len() > 1 && indexes.iter().all(|index| index.entries.len() == 1);
        let of_inputs = pages.filter(|list| are_stills && list.counts_stills());
        let within = if of_inputs.is_some() { None } else { pages };
        let take = |(input, index)| Self::of(input, index, within, notes).map_err(|error| error.of_input(input));
        let takes: Vec<Self> = indexes.into_iter().enumerate().map(take).collect::<Result<_, _>>()?;
        let Some(list) = of_inputs else { return Ok(takes) };
        Ok(list.numbers(takes.len())?.into_iter().map(|input| takes[input].clone()).collect())
    }

    /// Lets stills that state a delay follow animations and each other, if that gives all of `takes` their times.
    /// The `hold` is the delay of a still at the end.
    pub(crate) fn time_stills(takes: &mut [Self], hold: Option<Duration>) {
        if let (Some(hold), Some(last)) = (hold, takes.last_mut().filter(|last| last.cues.len() == 1)) {
            last.still_delay = hold;
        }
        if takes.len() > 1 && takes.iter().all(|take| take.is_timed || !take.still_delay.is_zero()) {
            for take in takes.iter_mut().filter(|take| !take.is_timed) {
                take.cues.iter_mut().for_each(|cue| cue.delay = take.still_delay);
                take.is_timed = true;
            }
        }
    }

    fn of(input: usize, index: Index, pages: Option<&PageList>, notes: &mut Notes) -> Result<Self, Error> {
        let Index { entries, plays, broken_off, .. } = index;
        let numbers = match (pages, broken_off) {
            // Pictures after a break are lost, and that must not go unnoticed.
            (None, Some(error)) => return Err(error),
            (Some(list), Some(error)) => list.numbers(entries.len()).ok().filter(|_| !list.is_open()).ok_or(error)?,
            (Some(list), None) => list.numbers(entries.len())?,
            (None, None) => (0..entries.len()).filter(|&number| !entries[number].is_secondary).collect(),
        };
        let has_overviews = entries.iter().any(|entry| entry.is_secondary && !entry.is_mask);
        notes.drop_if(pages.is_none() && has_overviews, wording::OVERVIEWS);
        let is_timed = plays.is_some() && (pages.is_none() || numbers.len() > 1);
        let delay = |number: usize| if is_timed { entries[number].delay } else { Default::default() };
        let cues = numbers.into_iter().map(|number| Cue { input, number, delay: delay(number) }).collect();
        let still_delay = if plays.is_none() { entries[0].delay } else { Duration::ZERO };
        Ok(Self { cues, plays, is_timed, still_delay })
    }
}
