//! Lists of pages or frames.

use std::str::FromStr;

use crate::{Error, Result};

/// Pages or frames, counted from 0, in the order in which they are taken: `3`, `0-9` or `0,5,10-`. A range may fall, and
/// may have a step: `9-0`, `0-:5`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PageList {
    runs: Vec<Run>,
    /// Whether the list picks among several stills even if it is only `0`.
    is_across_stills: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Run {
    first: usize,
    /// `None` for the last that there is.
    last: Option<usize>,
    step: usize,
}

impl From<usize> for PageList {
    fn from(page: usize) -> Self {
        Self::of(vec![Run { first: page, last: Some(page), step: 1 }])
    }
}

impl FromStr for PageList {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let run = |part: &str| {
            let (part, step) = part.split_once(':').unwrap_or((part, "1"));
            let step = step.trim().parse().ok().filter(|&step| step > 0)?;
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            let first = first.trim().parse().ok()?;
            let last = if last.trim().is_empty() { None } else { Some(last.trim().parse().ok()?) };
            Some(Run { first, last, step })
        };
        let runs: Option<Vec<Run>> = text.split(',').map(run).collect();
        runs.map(Self::of).ok_or(Error::invalid(format!("expected {}", Self::EXPECTED)))
    }
}

impl PageList {
    pub(super) const EXPECTED: &str = "numbers from 0 and ranges, such as 3, 0-9, 9-0, 0,5,10- or 0-:5 for every fifth";

    fn of(runs: Vec<Run>) -> Self {
        Self { runs, is_across_stills: false }
    }

    /// Among several stills, a list that goes past 0 counts the inputs. This makes `0` do so too, where it
    /// would take the only picture of each.
    #[must_use]
    pub fn across_stills(self) -> Self {
        Self { is_across_stills: true, ..self }
    }

    /// Whether the list picks among several stills, and not within each.
    pub(crate) fn counts_stills(&self) -> bool {
        self.is_across_stills || self.numbers(1).is_err()
    }

    /// Whether the list runs to the last page, wherever that is.
    pub(crate) fn is_open(&self) -> bool {
        self.runs.iter().any(|run| run.last.is_none())
    }

    /// The highest number in the list. `None` if it runs to the last page.
    pub(crate) fn highest(&self) -> Option<usize> {
        self.runs.iter().try_fold(0, |highest, run| Some(run.last?.max(run.first).max(highest)))
    }

    pub(crate) fn contains(&self, number: usize) -> bool {
        self.runs.iter().any(|run| {
            let last = run.last.unwrap_or(usize::MAX);
            (run.first.min(last)..=run.first.max(last)).contains(&number)
                && number.abs_diff(run.first).is_multiple_of(run.step)
        })
    }

    /// The page numbers that the list stands for, in a file of `count` pages.
    pub(crate) fn numbers(&self, count: usize) -> Result<Vec<usize>> {
        let mut numbers = Vec::new();
        for &Run { first, last, step } in &self.runs {
            let highest = last.unwrap_or(first).max(first);
            if highest >= count {
                return Err(Error::invalid(format!("there is no page {highest}: it has {count}, numbered from 0")));
            }
            let last = last.unwrap_or(count - 1);
            if first <= last {
                numbers.extend((first..=last).step_by(step));
            } else {
                numbers.extend((last..=first).rev().step_by(step));
            }
            drop(imgpack_core::reserve(2 * size_of_val(&numbers[..]) as u64)?);
        }
        Ok(numbers)
    }
}
