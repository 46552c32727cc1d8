//! Which pictures are shown, and for how long. All of it is arithmetic on the selection.

use std::ops::Range;
use std::time::Duration;

use imgpack_core::timing::{self, TICK, fit_to_ticks, is_stretched};

use crate::read::selection::SelectedFrame;
use crate::report::{Warning, Warnings};
use crate::{Direction, Part};

/// No edit makes a shorter piece of a frame, since browsers could not show it.
pub(super) const SHORTEST_PIECE: Duration = Duration::from_millis(20);

/// Gives each frame the delay that it has in a browser.
pub(crate) fn as_played<'a>(selection: impl IntoIterator<Item = &'a mut SelectedFrame>, warnings: &mut Warnings) {
    for frame in selection.into_iter().filter(|frame| is_stretched(frame.delay)) {
        frame.delay = timing::as_played(frame.delay);
        warnings.add(Warning::Adapted("the shortest delays are taken as 100 ms, as browsers play them".into()));
    }
}

pub(crate) fn running_time(selection: &[SelectedFrame]) -> Duration {
    selection.iter().fold(Duration::ZERO, |sum, frame| sum.saturating_add(frame.delay))
}

/// `seconds` as a duration, or `Duration::MAX` if it is out of range.
pub(crate) fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

/// Rounds delays to GIF's ticks, and drops frames where they come too fast for browsers.
///
/// With `keeps_short`, the delays are the source's own. Those of 0 or 1 tick stay, and play as they did.
pub(crate) fn fit_gif(selection: &mut Vec<SelectedFrame>, keeps_short: bool, warnings: &mut Warnings) {
    if keeps_short {
        as_played(selection.iter_mut().filter(|frame| !frame.delay.is_zero() && frame.delay != TICK), warnings);
    }
    let count = selection.len();
    let stays = |frame: &SelectedFrame| keeps_short && is_stretched(frame.delay);
    let delays: Vec<Duration> = selection.iter().filter(|frame| !stays(frame)).map(|frame| frame.delay).collect();
    let is_fast = delays.iter().any(|&delay| delay < 2 * TICK);
    let time = running_time(selection);
    let mut fitted = fit_to_ticks(&delays).into_iter();
    let mut is_rounded = false;
    selection.retain_mut(|frame| {
        let delay = if stays(frame) { Some(frame.delay) } else { fitted.next().flatten() };
        let Some(delay) = delay else { return false };
        is_rounded |= frame.delay.abs_diff(delay) > Duration::from_micros(10);
        frame.delay = delay;
        true
    });
    let why = "browsers stretch a GIF's delays below 20 ms to 100 ms";
    if selection.len() < count {
        let dropped = count - selection.len();
        warnings
            .add(Warning::Adapted(format!("{dropped} of {count} frames are dropped to keep the speed, because {why}")));
    } else if is_fast && running_time(selection).abs_diff(time) > TICK {
        warnings.add(Warning::Adapted(format!("no frame is shorter than 20 ms, because {why}")));
    } else {
        warnings.drop_if(
            is_rounded,
            Part::named("exact frame delays; they are rounded to hundredths of a second").routine(),
        );
    }
}

/// Keeps what shows from `start` to `end`. The selection may end up empty.
pub(crate) fn trim(selection: &mut Vec<SelectedFrame>, start: Duration, end: Duration) {
    let mut elapsed = Duration::ZERO;
    selection.retain_mut(|frame| {
        let from = elapsed.max(start);
        elapsed = elapsed.saturating_add(frame.delay);
        frame.delay = elapsed.min(end).saturating_sub(from);
        // A shorter remainder is only a rounding error.
        frame.delay > Duration::from_micros(500)
    });
}

/// Leaves out the `cuts`, which may overlap, of a selection that begins at `start`. It may end up empty.
pub(crate) fn cut(selection: &mut Vec<SelectedFrame>, start: Duration, cuts: &[Range<Duration>]) {
    let mut cuts = cuts.to_vec();
    cuts.sort_by_key(|cut| cut.start);
    let mut end = start;
    shorten(selection, |frame| {
        let mut from = end;
        end = end.saturating_add(frame.delay);
        let mut left = Duration::ZERO;
        for cut in &cuts {
            left += cut.start.min(end).saturating_sub(from);
            from = from.max(cut.end);
        }
        left + end.saturating_sub(from)
    });
}

/// Gives each frame the delay that `left_of` says. If that leaves it too short to show, a neighbour gets its time.
pub(super) fn shorten(selection: &mut Vec<SelectedFrame>, mut left_of: impl FnMut(&SelectedFrame) -> Duration) {
    let mut kept: Vec<SelectedFrame> = Vec::new();
    let mut spare = Duration::ZERO;
    for frame in selection.iter() {
        let delay = left_of(frame);
        if delay >= frame.delay.min(SHORTEST_PIECE) {
            kept.push(SelectedFrame { delay: delay + std::mem::take(&mut spare), ..*frame });
        } else {
            *kept.last_mut().map_or(&mut spare, |last| &mut last.delay) += delay;
        }
    }
    *selection = kept;
}

/// Splits the frames in which these `times` lie, which are in order.
pub(crate) fn split_at(selection: &mut Vec<SelectedFrame>, times: [Duration; 2]) {
    let mut pieces = Vec::new();
    let mut end = Duration::ZERO;
    for frame in selection.iter() {
        let mut from = end;
        end = end.saturating_add(frame.delay);
        for to in times {
            if to.saturating_sub(from).min(end.saturating_sub(to)) >= SHORTEST_PIECE {
                pieces.push(SelectedFrame { delay: to - from, ..*frame });
                from = to;
            }
        }
        pieces.push(SelectedFrame { delay: end - from, ..*frame });
    }
    *selection = pieces;
}

/// Marks the frames whose middle lies `during` a time.
pub(crate) fn mark_overlay(selection: &mut [SelectedFrame], during: &Range<Duration>) {
    let mut start = Duration::ZERO;
    for frame in selection {
        frame.has_overlay = during.contains(&start.saturating_add(frame.delay / 2));
        start = start.saturating_add(frame.delay);
    }
}

pub(crate) fn order(selection: &mut Vec<SelectedFrame>, direction: Direction) {
    match direction {
        Direction::Forward => {}
        Direction::Reverse => selection.reverse(),
        Direction::Bounce => {
            let back: Vec<SelectedFrame> = selection.iter().skip(1).rev().skip(1).copied().collect();
            selection.extend(back);
        }
    }
}
