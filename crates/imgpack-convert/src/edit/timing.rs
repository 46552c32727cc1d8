//! Which pictures are shown, and for how long. All of it is arithmetic on the list of cues.

use std::time::Duration;

use imgpack_core::timing::{self, TICK, fit_to_ticks, is_stretched};

use super::Direction;
use crate::notes::{Note, Notes};
use crate::playlist::Cue;

/// Gives each cue the delay that it has in a browser.
pub(crate) fn as_played<'a>(cues: impl IntoIterator<Item = &'a mut Cue>, notes: &mut Notes) {
    for cue in cues.into_iter().filter(|cue| is_stretched(cue.delay)) {
        cue.delay = timing::as_played(cue.delay);
        notes.add(Note::Adapted("the shortest delays are taken as 100 ms, as browsers play them".into()));
    }
}

pub(crate) fn running_time(cues: &[Cue]) -> Duration {
    cues.iter().fold(Duration::ZERO, |sum, cue| sum.saturating_add(cue.delay))
}

/// `seconds`, or the longest time that there is.
pub(crate) fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

/// Rounds delays to GIF's ticks, and drops frames where they come too fast for browsers.
///
/// With `keeps_short`, the delays are the source's own. Those of 0 or 1 tick stay, and play as they did.
pub(crate) fn fit_gif(cues: &mut Vec<Cue>, keeps_short: bool, notes: &mut Notes) {
    if keeps_short {
        as_played(cues.iter_mut().filter(|cue| !cue.delay.is_zero() && cue.delay != TICK), notes);
    }
    let count = cues.len();
    let stays = |cue: &Cue| keeps_short && is_stretched(cue.delay);
    let delays: Vec<Duration> = cues.iter().filter(|cue| !stays(cue)).map(|cue| cue.delay).collect();
    let is_fast = delays.iter().any(|&delay| delay < 2 * TICK);
    let time = running_time(cues);
    let mut fitted = fit_to_ticks(&delays).into_iter();
    let mut is_rounded = false;
    cues.retain_mut(|cue| {
        let delay = if stays(cue) { Some(cue.delay) } else { fitted.next().flatten() };
        let Some(delay) = delay else { return false };
        is_rounded |= cue.delay.abs_diff(delay) > Duration::from_micros(10);
        cue.delay = delay;
        true
    });
    let why = "browsers stretch a GIF's delays below 20 ms to 100 ms";
    if cues.len() < count {
        let dropped = count - cues.len();
        notes.add(Note::Adapted(format!("{dropped} of {count} frames are dropped to keep the speed, because {why}")));
    } else if is_fast && running_time(cues).abs_diff(time) > TICK {
        notes.add(Note::Adapted(format!("no frame is shorter than 20 ms, because {why}")));
    } else {
        notes.drop_if(is_rounded, "exact frame delays; they are rounded to hundredths of a second");
    }
}

/// Keeps what shows from `start` to `end`. Nothing may be left.
pub(crate) fn trim(cues: &mut Vec<Cue>, start: Duration, end: Duration) {
    let mut elapsed = Duration::ZERO;
    cues.retain_mut(|cue| {
        let from = elapsed.max(start);
        elapsed = elapsed.saturating_add(cue.delay);
        cue.delay = elapsed.min(end).saturating_sub(from);
        // Less is an error of rounding.
        cue.delay > Duration::from_micros(500)
    });
}

pub(crate) fn order(cues: &mut Vec<Cue>, direction: Direction) {
    match direction {
        Direction::Forward => {}
        Direction::Reverse => cues.reverse(),
        Direction::Bounce => {
            let back: Vec<Cue> = cues.iter().skip(1).rev().skip(1).copied().collect();
            cues.extend(back);
        }
    }
}
