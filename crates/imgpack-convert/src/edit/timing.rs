//! Which pictures are shown, and for how long. All of it is arithmetic on the list of cues.

use std::time::Duration;

use imgpack_gif::TICK;

use crate::notes::{Note, Notes};
use crate::reel::Cue;

/// Browsers show a frame with a delay up to this for `STRETCHED` instead.
pub(crate) const TOO_SHORT: Duration = Duration::from_millis(10);
const STRETCHED: Duration = Duration::from_millis(100);

/// The shortest delay of a GIF that browsers keep, in ticks.
const LEAST_TICKS: u128 = 2;

/// Gives each cue the delay that it has in a browser, which treats GIF, APNG and WebP alike.
pub(crate) fn as_played<'a>(cues: impl IntoIterator<Item = &'a mut Cue>, notes: &mut Notes) {
    for cue in cues.into_iter().filter(|cue| cue.delay <= TOO_SHORT) {
        cue.delay = STRETCHED;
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

/// Rounds delays to GIF's ticks, and drops frames where they come too fast for browsers. The times at
/// which frames end are rounded, so errors do not add up.
///
/// With `keeps_short`, the delays are the source's own. Those of 0 or 1 tick stay, and play as they did.
pub(crate) fn fit_gif(cues: &mut Vec<Cue>, keeps_short: bool, notes: &mut Notes) {
    let ticks = |time: Duration| time.saturating_add(TICK / 2).as_nanos() / TICK.as_nanos();
    if keeps_short {
        as_played(cues.iter_mut().filter(|cue| !cue.delay.is_zero() && cue.delay != TICK), notes);
    }
    let count = cues.len();
    let is_instant = !keeps_short && running_time(cues).is_zero();
    let mut elapsed = Duration::ZERO;
    let mut written = 0;
    let mut is_rounded = false;
    let mut is_fast = false;
    cues.retain_mut(|cue| {
        let wanted = cue.delay;
        let delay = if keeps_short && (wanted.is_zero() || wanted == TICK) {
            ticks(wanted)
        } else {
            elapsed = elapsed.saturating_add(wanted);
            let due = ticks(elapsed).saturating_sub(written);
            is_fast |= due < LEAST_TICKS;
            if due == 0 && written > 0 && !is_instant {
                return false;
            }
            // A frame that is a tick short borrows it from the next.
            written += due.max(LEAST_TICKS);
            due.max(LEAST_TICKS)
        };
        cue.delay = TICK.saturating_mul(delay.try_into().unwrap_or(u32::MAX));
        is_rounded |= cue.delay.abs_diff(wanted) > Duration::from_micros(10);
        true
    });
    let why = "browsers stretch a GIF's delays below 20 ms to 100 ms";
    if cues.len() < count {
        let dropped = count - cues.len();
        notes.add(Note::Adapted(format!("{dropped} of {count} frames are dropped to keep the speed, because {why}")));
    } else if is_fast {
        notes.add(Note::Adapted(format!("no frame is shorter than 20 ms, because {why}")));
    } else {
        notes.drop_if(is_rounded, "exact frame delays; they are rounded to hundredths of a second");
    }
}
