//! How long frames show: GIF's unit of time, what browsers make of short delays, and rounding without drift.

use std::time::Duration;

/// GIF's unit of time.
pub const TICK: Duration = Duration::from_millis(10);

/// The longest delay that one frame of a GIF can state.
pub const LONGEST_DELAY: Duration = TICK.saturating_mul(u16::MAX as u32);

/// The shortest delay that browsers keep, in ticks.
const LEAST_TICKS: u64 = 2;

/// The whole ticks of `delay`, up to the most that a frame can state.
pub fn ticks(delay: Duration) -> u16 {
    (delay.as_nanos() / TICK.as_nanos()).try_into().unwrap_or(u16::MAX)
}

/// Whether browsers show a frame for 100 ms in place of this delay. They treat GIF, APNG and WebP alike.
pub fn is_stretched(delay: Duration) -> bool {
    delay <= TICK
}

/// How long browsers show a frame with this delay.
pub fn as_played(delay: Duration) -> Duration {
    if is_stretched(delay) { Duration::from_millis(100) } else { delay }
}

/// The delay of one frame that stands for two which show the same, all in ticks. `None` if no one frame can.
pub fn merged(first: u16, second: u16) -> Option<u16> {
    first.checked_add(second).filter(|_| u64::from(first.min(second)) >= LEAST_TICKS)
}

fn of_ticks(ticks: u64) -> Duration {
    TICK.saturating_mul(ticks.try_into().unwrap_or(u32::MAX))
}

/// `delays` in whole ticks that browsers keep, with `None` for a frame that has to go because frames come too fast.
/// The first and the last stay. If all are zero, every frame stays, with the shortest delay.
pub fn fit_to_ticks(delays: &[Duration]) -> Vec<Option<Duration>> {
    if delays.iter().all(Duration::is_zero) {
        return vec![Some(of_ticks(LEAST_TICKS)); delays.len()];
    }
    // The times at which frames end are rounded, rather than their delays, so that errors do not add up.
    let mut elapsed = Duration::ZERO;
    // The ticks that have been given out, and those that have passed.
    let mut given: u64 = 0;
    let mut passed = 0;
    let mut fitted = Vec::with_capacity(delays.len());
    for (number, &delay) in delays.iter().enumerate() {
        elapsed = elapsed.saturating_add(delay);
        passed = (elapsed.saturating_add(TICK / 2).as_nanos() / TICK.as_nanos()).try_into().unwrap_or(u64::MAX);
        let stays = passed > given || number == 0 || number + 1 == delays.len();
        // A frame that is short of what browsers keep borrows from the next.
        let ticks = if stays { passed.saturating_sub(given).max(LEAST_TICKS) } else { 0 };
        given = given.saturating_add(ticks);
        fitted.push(ticks);
    }
    repay(&mut fitted, given.saturating_sub(passed));
    fitted.into_iter().map(|ticks| (ticks > 0).then(|| of_ticks(ticks))).collect()
}

/// Takes `debt` ticks from the frames, the last first: by shortening delays to the least, and then by dropping frames.
fn repay(delays: &mut [u64], mut debt: u64) {
    for delay in delays.iter_mut().rev() {
        let spare = delay.saturating_sub(LEAST_TICKS).min(debt);
        *delay -= spare;
        debt -= spare;
    }
    let Some((last, earlier)) = delays.split_last_mut() else { return };
    for delay in earlier.iter_mut().skip(1).rev() {
        if debt == 0 {
            break;
        }
        let repaid = debt.min(*delay);
        *last += std::mem::take(delay) - repaid;
        debt -= repaid;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn fitted(milliseconds: &[u64]) -> Vec<u16> {
        let delays: Vec<Duration> = milliseconds.iter().copied().map(Duration::from_millis).collect();
        fit_to_ticks(&delays).into_iter().map(|delay| delay.map_or(0, ticks)).collect()
    }

    #[test]
    fn delays_are_rounded_without_drift() {
        assert_eq!(fitted(&[33; 6]), [3, 4, 3, 3, 4, 3]);
        assert_eq!(fitted(&[10; 6]), [2, 0, 2, 0, 0, 2]);
        assert_eq!(fitted(&[1000, 0]), [98, 2]);
        assert_eq!(fitted(&[0, 0]), [2, 2]);
    }

    #[test]
    fn short_delays_never_merge() {
        assert_eq!([merged(2, 3), merged(1, 3), merged(u16::MAX, 2)], [Some(5), None, None]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_running_time_stays_and_browsers_keep_every_delay(delays in prop::collection::vec(1..45u64, 1..30)) {
            let ticks = fitted(&delays);
            let nearest = (delays.iter().sum::<u64>() + 5) / 10;
            prop_assert_eq!(u64::from(ticks.iter().sum::<u16>()), nearest.max(2 * delays.len().min(2) as u64));
            prop_assert!(!ticks.contains(&1) && ticks[0] != 0 && ticks.last() != Some(&0));
        }
    }
}
