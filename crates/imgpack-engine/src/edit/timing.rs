//! Which pictures are shown, and for how long. All of it is arithmetic on the selection.

use std::time::Duration;

use imgpack_core::timing::{self, TICK, fit_to_ticks, is_stretched};

use crate::read::selection::SelectedFrame;
use crate::report::{Warning, Warnings};
use crate::{Direction, Part};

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
