//! How long frames show: GIF's unit of time, what browsers make of short delays, and rounding without drift.

use std::time::Duration;

/// GIF counts time in these.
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

/// Rounds the times at which frames end, rather than their delays, so that errors do not add up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    elapsed: Duration,
    /// The ticks that have been given out.
    given: u64,
}

impl Clock {
    /// Lets `delay` pass. Says how many ticks are then due.
    fn pass(&mut self, delay: Duration) -> u64 {
        self.elapsed = self.elapsed.saturating_add(delay);
        self.elapsed_ticks().saturating_sub(self.given)
    }

    fn elapsed_ticks(&self) -> u64 {
        (self.elapsed.saturating_add(TICK / 2).as_nanos() / TICK.as_nanos()).try_into().unwrap_or(u64::MAX)
    }

    /// A frame that is short of what browsers keep borrows from the next.
    fn give(&mut self, due: u64) -> u64 {
        let ticks = due.max(LEAST_TICKS);
        self.given = self.given.saturating_add(ticks);
        ticks
    }

    /// The next frame's delay in whole ticks, for a stream that can drop no frame. One that is whole already stays.
    pub fn round(&mut self, delay: Duration) -> Duration {
        if delay.as_nanos().is_multiple_of(TICK.as_nanos()) {
            return delay;
        }
        let due = self.pass(delay);
        of_ticks(self.give(due))
    }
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
    let mut clock = Clock::default();
    let mut fitted = Vec::with_capacity(delays.len());
    for (number, &delay) in delays.iter().enumerate() {
        let due = clock.pass(delay);
        let stays = due > 0 || number == 0 || number + 1 == delays.len();
        fitted.push(if stays { clock.give(due) } else { 0 });
    }
    repay(&mut fitted, clock.given.saturating_sub(clock.elapsed_ticks()));
    fitted.into_iter().map(|ticks| (ticks > 0).then(|| of_ticks(ticks))).collect()
}

/// Takes `debt` ticks from the frames, the last first: what they can spare, and then their places.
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
        let mut clock = Clock::default();
        assert_eq!([33, 10, 33, 33].map(|delay| ticks(clock.round(Duration::from_millis(delay)))), [3, 1, 4, 3]);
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
