//! Times that run forwards, from the timestamps that ffmpeg lists. Times are in seconds.

use std::collections::VecDeque;

/// ffmpeg puts a frame whose timestamp does not advance a microsecond after the one before.
const STANDSTILL: f64 = 1.5e-6;

/// How long a frame shows if nothing says.
const USUAL_PERIOD: f64 = 0.04;

/// If all frames are further apart than this, the gaps are pauses, and say nothing about the last frame's length.
const LONGEST_PERIOD: f64 = 0.101;

/// A video whose frames are listed with a mere tick has only their gaps to go by, and those count up to this length.
const LONGEST_SLIDE: f64 = 1.001;

/// A listed length below this may be only a tick of the container.
const SHORTEST_PERIOD: f64 = 0.005;

/// The period is the median of so many gaps between frames.
const REMEMBERED_GAPS: usize = 15;

/// A timestamp that is this far ahead of those before and after it is wrong, and is no pause.
const LEAP: f64 = 10.0;

pub(super) struct Clock {
    /// The timestamp of the frame that shows, and the time at which it started to.
    stamp: f64,
    pub(super) start: f64,
    /// What is added to a timestamp.
    offset: f64,
    /// The time that has passed since timestamps stood still.
    stalled: f64,
    gaps: VecDeque<f64>,
}

impl Clock {
    /// A clock at the first frame, which has the timestamp `stamp`.
    pub(super) fn new(stamp: f64, offset: f64) -> Self {
        Self { stamp, start: stamp + offset, offset, stalled: 0.0, gaps: VecDeque::new() }
    }

    /// The usual time from one frame to the next, or else the `listed` length of a frame.
    fn period(&self, listed: f64) -> f64 {
        let mut gaps = Vec::from(self.gaps.clone());
        gaps.sort_unstable_by(f64::total_cmp);
        gaps.get(gaps.len().saturating_sub(1) / 2).copied().unwrap_or(if listed > 0.0 { listed } else { USUAL_PERIOD })
    }

    /// The shortest of the latest times from one frame to the next.
    pub(super) fn least_gap(&self) -> Option<f64> {
        self.gaps.iter().copied().reduce(f64::min)
    }

    /// How long the last frame shows. A `listed` length that only reflects the stated frame rate may be too short.
    pub(super) fn last_length(&self, listed: f64) -> f64 {
        // A single gap is not trusted, since it may span dropped frames.
        if self.gaps.len() == 1 && listed >= SHORTEST_PERIOD {
            return listed;
        }
        let is_tick = listed > 0.0 && listed < SHORTEST_PERIOD;
        let least_gap = self.least_gap().filter(|&gap| gap <= if is_tick { LONGEST_SLIDE } else { LONGEST_PERIOD });
        listed.max(least_gap.unwrap_or(if listed > 0.0 { 0.0 } else { USUAL_PERIOD }))
    }

    /// Goes on to the frame with the timestamp `next`, which is followed by one at `after`. The current frame has this
    /// `listed` length.
    pub(super) fn advance(&mut self, listed: f64, next: f64, after: Option<f64>) {
        let gap = next - std::mem::replace(&mut self.stamp, next);
        let is_wild = gap > LEAP && after.is_some_and(|after| after - next <= STANDSTILL);
        if gap <= STANDSTILL || is_wild {
            let period = self.period(listed);
            self.start += period;
            self.stalled += period;
            self.offset -= if is_wild { gap } else { 0.0 };
            return;
        }
        // After a stall, repeated timestamps catch up at once. Timestamps that restarted need the stalled time added.
        let stalled = std::mem::take(&mut self.stalled);
        if gap < stalled / 2.0 {
            self.offset += stalled;
        }
        if stalled == 0.0 {
            self.gaps.truncate(REMEMBERED_GAPS - 1);
            self.gaps.push_front(gap);
        }
        self.start = self.start.max(next + self.offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The start of each frame, for timestamps and a listed length in milliseconds.
    fn starts(stamps: &[u32], listed: u32) -> Vec<u32> {
        let as_listed = |latest: &mut f64, &stamp: &u32| {
            *latest = (f64::from(stamp) / 1000.0).max(*latest + 1e-6);
            Some(*latest)
        };
        let stamps: Vec<f64> = stamps.iter().scan(-1.0, as_listed).collect();
        let mut clock = Clock::new(stamps[0], 0.0);
        let later = (1..stamps.len()).map(|at| {
            clock.advance(f64::from(listed) / 1000.0, stamps[at], stamps.get(at + 1).copied());
            (1000.0 * clock.start).round() as u32
        });
        std::iter::once(0).chain(later).collect()
    }

    #[test]
    fn a_last_frame_is_no_shorter_than_a_period_and_no_longer_for_a_pause() {
        for (gap, listed, length) in [(0.033, 0.016, 0.033), (0.033, 2.0, 2.0), (30.0, 0.033, 0.033), (30.0, 0.0, 0.04)]
        {
            let mut clock = Clock::new(0.0, 0.0);
            clock.advance(listed, gap, None);
            assert_eq!(clock.last_length(listed), if listed > 0.0 { listed } else { length }, "one gap tells nothing");
            clock.advance(listed, 2.0 * gap, None);
            assert_eq!(clock.last_length(listed), length);
        }
        let mut clock = Clock::new(0.0, 0.0);
        clock.advance(0.001, 0.2, None);
        assert_eq!(clock.last_length(0.001), 0.2);
    }

    #[test]
    fn broken_timestamps_keep_the_running_time() {
        assert_eq!(starts(&[0, 0, 200, 200, 400], 100), [0, 100, 200, 300, 400]);
        assert_eq!(starts(&[0, 0, 200, 200, 400], 200), [0, 200, 200, 400, 400]);
        assert_eq!(starts(&[0, 100, 101, 201, 0, 100, 200, 301], 1), [0, 100, 101, 201, 301, 401, 501, 601]);
        assert_eq!(starts(&[0, 100, 600_000, 300, 400], 100), [0, 100, 200, 300, 400]);
        assert_eq!(starts(&[0, 100, 600_000, 600_100], 100), [0, 100, 600_000, 600_100]);
    }
}
