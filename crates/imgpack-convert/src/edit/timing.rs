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

/// A time this close to a step of the frame rate, in steps, is on it.
const ON_THE_STEP: f64 = 1e-3;

/// Gives each cue of up to `longest` the delay that it has in a browser.
pub(crate) fn as_played(cues: &mut [Cue], longest: Duration, notes: &mut Notes) {
    for cue in cues.iter_mut().filter(|cue| cue.delay <= longest) {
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

/// Keeps the cues that show at a step of `rate`, each until the next one's step. The running time stays.
pub(crate) fn resample(cues: &mut Vec<Cue>, rate: f64) {
    if cues.iter().all(|cue| cue.delay.as_secs_f64() * rate >= 1.0 - ON_THE_STEP) {
        return;
    }
    let total = running_time(cues);
    let mut elapsed = Duration::ZERO;
    let mut shown_until = Duration::ZERO;
    let mut steps = 0.0;
    cues.retain_mut(|cue| {
        elapsed = elapsed.saturating_add(cue.delay);
        let due = (elapsed.as_secs_f64() * rate - ON_THE_STEP).ceil().max(1.0);
        if due <= steps {
            return false;
        }
        let end = duration(due / rate).min(total);
        cue.delay = end.saturating_sub(shown_until);
        steps = due;
        shown_until = end;
        true
    });
}

/// Rounds delays to GIF's ticks, and drops frames where they come too fast for browsers. The times at
/// which frames end are rounded, so errors do not add up.
///
/// With `keeps_short`, the delays are the source's own, and those of 0 or 1 tick stay as they are.
pub(crate) fn fit_gif(cues: &mut Vec<Cue>, keeps_short: bool, notes: &mut Notes) {
    let ticks = |time: Duration| time.saturating_add(TICK / 2).as_nanos() / TICK.as_nanos();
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
