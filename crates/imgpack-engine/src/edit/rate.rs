//! Lowering the frame rate of a selection, whose times a file may have rounded.
//!
//! Formats round times: a GIF holds 30 frames a second as delays of 30 and 40 ms. So a frame that starts within
//! the format's precision of a step is taken to start on it. Times here are in seconds.

use std::time::Duration;

use imgpack_core::timing::TICK;

use super::pace::{Ending, Pace, Pacer, Timed};
use super::timing::{duration, running_time};
use crate::read::selection::SelectedFrame;
use crate::report::{Warning, Warnings};

/// The share of a step, or of the precision, that is allowed for the rounding of the arithmetic.
const SLACK: f64 = 1e-3;

/// The most that a common rate's delay loses by rounding down, as a share of the precision: 66.7 ms (15 fps) become 60.
const MOST_ROUNDING: f64 = 0.7;

/// What the delays may have been rounded to: GIF's ticks, WebP's milliseconds, or nothing.
pub(crate) fn precision(selection: &[SelectedFrame]) -> Duration {
    let divides_all =
        |unit: &Duration| selection.iter().all(|frame| frame.delay.as_nanos().is_multiple_of(unit.as_nanos()));
    [TICK, Duration::from_millis(1)].into_iter().find(divides_all).unwrap_or_default()
}

/// Keeps no more than `rate` frames a second. The first and the last stay, and so does the running time.
pub(crate) fn resample(selection: &mut Vec<SelectedFrame>, rate: f64, precision: f64, ending: Ending) {
    let step = 1.0 / rate;
    let tolerance = (precision * (1.0 - SLACK)).clamp(step * SLACK, step / 2.0);
    let all_delays: Vec<f64> = selection.iter().map(|frame| frame.delay.as_secs_f64()).collect();
    // The last frame is often held, or cut short, so it says nothing about the rate.
    let Some((_, delays)) = all_delays.split_last() else { return };
    if keeps_pace(delays, step, tolerance) || is_step_rounded(delays, step, tolerance) {
        return;
    }
    let total = running_time(selection);
    let evened = even_ends(&all_delays, precision).or_else(|| even_ends(delays, precision));
    let mut ends = evened.unwrap_or_else(|| ends_of(delays));
    ends.resize(selection.len(), total.as_secs_f64());
    let starts = std::iter::once(0.0).chain(ends.iter().copied());
    let frames = selection.iter().zip(starts).zip(&ends).map(|((&frame, start), &end)| Timed { frame, start, end });
    let mut pacer = Pacer::new(Pace::Steps, step);
    let mut kept: Vec<Timed<SelectedFrame>> = frames.filter_map(|frame| pacer.push(frame)).collect();
    kept.extend(pacer.finish(ending));
    let with_delay =
        |Timed { frame, start, end }| SelectedFrame { delay: duration(end).saturating_sub(duration(start)), ..frame };
    *selection = kept.into_iter().map(with_delay).collect();
    if let Some((last, earlier)) = selection.split_last_mut() {
        last.delay = total.saturating_sub(running_time(earlier));
    }
}

/// Drops frames where they come too fast for browsers, which play an APNG's short delays as they do a GIF's.
pub(crate) fn fit_apng(selection: &mut Vec<SelectedFrame>, warnings: &mut Warnings) {
    /// Browsers count whole milliseconds.
    const SHORTEST: Duration = Duration::from_millis(11);
    let count = selection.len();
    let short = selection.iter().filter(|frame| frame.delay < SHORTEST).count();
    if short == 0 {
        return;
    }
    // A fast animation gets the pace of a GIF. Otherwise only the few short frames are touched.
    let step = if 2 * short > count { 2 * TICK } else { SHORTEST };
    if !running_time(selection).is_zero() {
        resample(selection, step.as_secs_f64().recip(), 0.0, Ending::InPlace);
    }
    // Once frames are dropped, only those at the ends can be short, and they are lengthened no more than they must be.
    let least = if selection.len() < count { SHORTEST } else { step };
    selection.iter_mut().filter(|frame| frame.delay < SHORTEST).for_each(|frame| frame.delay = least);
    let why = "browsers show a delay of 10 ms or less as 100 ms";
    if selection.len() < count {
        let dropped = count - selection.len();
        warnings
            .add(Warning::Adapted(format!("{dropped} of {count} frames are dropped to keep the speed, because {why}")));
    } else if 2 * short > count {
        warnings.add(Warning::Adapted(format!("no frame is shorter than 20 ms, because {why}")));
    }
}

/// Whether no run of frames is faster than one a step, by more than rounding explains.
fn keeps_pace(delays: &[f64], step: f64, tolerance: f64) -> bool {
    let mut ahead = 0.0_f64;
    delays.iter().all(|delay| {
        ahead = (ahead + step - delay).max(0.0);
        ahead <= tolerance
    })
}

/// Whether every delay is the step, rounded on its own: many programs write 30 ms for 30 frames a second.
/// A delay that makes a whole rate, as 40 ms makes 25, is taken to mean that rate.
fn is_step_rounded(delays: &[f64], step: f64, tolerance: f64) -> bool {
    let Some(&first) = delays.first() else { return false };
    let own_rate = 1.0 / first;
    let is_whole = (own_rate - own_rate.round()).abs() < SLACK;
    !is_whole && step - first <= MOST_ROUNDING * tolerance && delays.iter().all(|&delay| delay == first)
}

/// The time at which each frame ends.
fn ends_of(delays: &[f64]) -> Vec<f64> {
    let add = |elapsed: &mut f64, delay: &f64| {
        *elapsed += delay;
        Some(*elapsed)
    };
    delays.iter().scan(0.0, add).collect()
}

/// The times at which the frames end, equally spaced. `None` if the `delays` are more uneven than rounding explains.
fn even_ends(delays: &[f64], precision: f64) -> Option<Vec<f64>> {
    let ends = ends_of(delays);
    let mean = ends.last()? / ends.len() as f64;
    let even: Vec<f64> = (1..=ends.len()).map(|count| count as f64 * mean).collect();
    ends.iter().zip(&even).all(|(end, even)| (end - even).abs() < precision).then_some(even)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In frames a second.
    const RATES: [f64; 14] = [5.0, 6.0, 8.0, 10.0, 12.0, 12.5, 15.0, 18.0, 20.0, 23.976, 24.0, 25.0, 29.97, 30.0];
    const FAST_RATES: [f64; 4] = [48.0, 50.0, 59.94, 60.0];
    const ROUNDINGS: [fn(f64) -> f64; 3] = [f64::round, |time| (time + 1e-6).floor(), |time| (time - 1e-6).ceil()];

    fn animation(delays: impl Iterator<Item = Duration>) -> Vec<SelectedFrame> {
        delays
            .enumerate()
            .map(|(number, delay)| SelectedFrame { input: 0, number, delay, has_overlay: false })
            .collect()
    }

    /// Animations of every common rate and many lengths, with their times rounded in every way, each with its rate.
    fn animations() -> Vec<(f64, Vec<SelectedFrame>)> {
        let mut animations = Vec::new();
        for rate in RATES.into_iter().chain(FAST_RATES) {
            // Browsers do not play a GIF above 50 frames a second.
            for unit in [TICK, Duration::from_millis(1)].into_iter().filter(|&unit| unit < TICK || rate <= 50.0) {
                for (round, count) in ROUNDINGS.into_iter().flat_map(|round| [7, 48, 90, 91, 599].map(|n| (round, n))) {
                    let start = |number: u32| unit * round(f64::from(number) / rate / unit.as_secs_f64()) as u32;
                    animations.push((rate, animation((0..count).map(|number| start(number + 1) - start(number)))));
                }
            }
        }
        animations
    }

    fn at(rate: f64, selection: &[SelectedFrame]) -> Vec<SelectedFrame> {
        let mut result = selection.to_vec();
        resample(&mut result, rate, precision(selection).as_secs_f64(), Ending::InPlace);
        assert_eq!(running_time(&result), running_time(selection));
        result
    }

    #[test]
    fn an_animations_own_rate_keeps_every_frame_as_it_is() {
        for (rate, selection) in animations() {
            for wanted in [rate, rate.ceil(), 2.0 * rate] {
                assert!(
                    at(wanted, &selection)
                        .iter()
                        .map(|frame| frame.delay)
                        .eq(selection.iter().map(|frame| frame.delay)),
                    "{rate}"
                );
            }
        }
        for (rate, milliseconds) in [(30.0, 30), (12.0, 80), (15.0, 60), (15.0, 70), (60.0, 16), (24.0, 41)] {
            let selection = animation(std::iter::repeat_n(Duration::from_millis(milliseconds), 90));
            assert_eq!(at(rate, &selection).len(), 90, "{rate}");
            assert!(at(0.85 * rate, &selection).len() < 90, "{rate}");
        }
    }

    #[test]
    fn a_lower_rate_takes_frames_evenly() {
        for (rate, selection) in animations() {
            let whole_fractions = [2.0, 3.0, 4.0].map(|ratio| rate / ratio);
            for wanted in RATES.into_iter().chain(whole_fractions).filter(|&wanted| wanted < 0.95 * rate) {
                let taken = at(wanted, &selection);
                let case = format!("{} frames from {rate} to {wanted}", selection.len());
                let ratio = rate / wanted;
                let expected = running_time(&selection).as_secs_f64() * wanted;
                assert!(taken[0].number == 0 && (taken.len() as f64 - expected).abs() <= 1.5, "{case}");
                assert_eq!(taken.last().unwrap().number, selection.len() - 1, "{case}");
                // A short animation does not show its rate exactly.
                if selection.len() > 7 || ratio.fract() == 0.0 {
                    let is_even =
                        |pair: &[SelectedFrame]| ((pair[1].number - pair[0].number) as f64 - ratio).abs() < 1.0 - 1e-9;
                    // The last frame takes the place of the one that is due.
                    assert!(taken[..taken.len() - 1].windows(2).all(is_even), "{case}");
                }
            }
        }
    }
}
