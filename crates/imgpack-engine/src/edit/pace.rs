//! Dropping frames evenly, by their own times. Videos, animations and pipes all go through this. Times are in seconds.

use crate::{Format, Purpose};

/// Containers round times to milliseconds, so a frame may seem shorter than it is by up to this.
const ROUNDING: f64 = 0.0015;

/// A frame is taken for a step if this share of it is left when the step is due. At 0.5, rounding errors would decide.
const NEARER: f64 = 0.45;

/// A viewer would miss a dropped frame that shows for longer than this, and for over half a step.
const GLIMPSE: f64 = 0.1;

/// A frame that shows for this many steps is a pause, and not an ordinary frame whose time jitters.
const LONG_STEPS: f64 = 1.5;

/// The period of an animation is the mean length of about this many of its latest frames.
const REMEMBERED_FRAMES: f64 = 16.0;

/// An animation that exceeds the highest frame rate by less than this share keeps all its frames.
const LEEWAY: f64 = 0.03;

/// A frame, with the times at which it starts to show and is replaced.
#[derive(Debug)]
pub(crate) struct Timed<T> {
    pub(crate) frame: T,
    pub(crate) start: f64,
    pub(crate) end: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// One frame at each step, if the animation has enough frames.
    Steps,
    /// Every second or third frame, at its own time, so that they are a step or more apart. Dropping one in six would
    /// make motion stutter.
    Stride,
}

/// How the last frame is kept if it is not due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The last frame replaces the last one that is due, so that an animation keeps its pace to the end.
    InPlace,
    /// The last frame is added after the last one that is due, so that stills are all taken at their times.
    Added,
}

impl From<Purpose> for Ending {
    fn from(purpose: Purpose) -> Self {
        if matches!(purpose, Purpose::OneFile(Format::Gif | Format::Png)) { Self::InPlace } else { Self::Added }
    }
}

/// Drops frames to keep a pace. The first and the last frame always stay, and so does the running time.
pub(crate) struct Pacer<T> {
    pace: Pace,
    step: f64,
    /// The last frame that stays, with its new start. It ends when the next one is found.
    kept: Option<Timed<T>>,
    /// Whether the animation's last frame may replace `kept`, which is so unless `kept` is the first or would be missed.
    is_replaceable: bool,
    /// The frame that came last, if it does not stay.
    dropped: Option<Timed<T>>,
    /// How long the frame that came last showed.
    last_length: f64,
    /// The mean length of the latest frames that are not pauses, and how many frames that mean is over.
    period: f64,
    counted: f64,
}

impl<T> Pacer<T> {
    pub(crate) fn new(pace: Pace, step: f64) -> Self {
        Self {
            pace,
            step,
            kept: None,
            is_replaceable: false,
            dropped: None,
            last_length: 0.0,
            period: step,
            counted: 0.0,
        }
    }

    /// Takes the next frame, which starts where the one before ended. Gives an earlier one once its end is known.
    pub(crate) fn push(&mut self, next: Timed<T>) -> Option<Timed<T>> {
        let length = next.end - next.start;
        if length > 0.0 && length < LONG_STEPS * self.step {
            self.counted = REMEMBERED_FRAMES.min(self.counted + 1.0);
            self.period += (length - self.period) / self.counted;
        }
        let start = match (&self.kept, self.pace) {
            (None, _) => Some(next.start),
            (Some(_), _) if length <= 0.0 => None,
            (Some(kept), Pace::Steps) => self.start_on_step(kept.start + self.step, &next),
            (Some(kept), Pace::Stride) => self.start_by_stride(kept.start, &next),
        };
        self.last_length = length;
        let Some(start) = start else {
            self.dropped = Some(next);
            return None;
        };
        self.dropped = None;
        self.is_replaceable = self.kept.is_some() && !self.is_pause(length) && length <= GLIMPSE.max(self.step / 2.0);
        self.kept.replace(Timed { start, ..next }).map(|kept| Timed { end: start, ..kept })
    }

    fn is_pause(&self, length: f64) -> bool {
        length >= self.step - ROUNDING.min(self.step / 10.0)
    }

    fn start_on_step(&self, due: f64, next: &Timed<T>) -> Option<f64> {
        let shortest = (next.end - next.start).min(self.last_length).min(self.step);
        let start = if self.is_pause(self.last_length) { due.max(next.start) } else { due };
        (next.end - due > NEARER * shortest).then_some(start)
    }

    fn start_by_stride(&self, kept_start: f64, next: &Timed<T>) -> Option<f64> {
        let stride = ((1.0 - LEEWAY) * self.step / self.period).ceil();
        // Times jitter, so a frame may be up to half a period early.
        let least_gap = ((stride - 0.5) * self.period).max(self.step / 2.0);
        if next.start - kept_start >= least_gap {
            return Some(next.start);
        }
        // A pause that comes too early is shown a little later.
        let due = kept_start + self.step;
        (next.end - next.start >= LONG_STEPS * self.step).then_some(due)
    }

    /// Ends the animation, and gives the one or two frames that the pacer still holds.
    pub(crate) fn finish(&mut self, ending: Ending) -> impl Iterator<Item = Timed<T>> + use<T> {
        let both = match (self.kept.take(), self.dropped.take()) {
            (Some(kept), Some(last)) if self.is_replaceable && ending == Ending::InPlace => {
                [Some(Timed { start: kept.start, ..last }), None]
            }
            (Some(kept), Some(last)) => [Some(Timed { end: last.start, ..kept }), Some(last)],
            (kept, _) => [kept, None],
        };
        both.into_iter().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number and the start in milliseconds of each frame that stays. `times` are the starts, and then the end.
    fn paced(pace: Pace, step: f64, times: &[f64]) -> Vec<(usize, u32)> {
        let mut pacer = Pacer::new(pace, step);
        let frames = times.windows(2).enumerate().map(|(frame, pair)| Timed { frame, start: pair[0], end: pair[1] });
        let mut kept: Vec<_> = frames.filter_map(|frame| pacer.push(frame)).collect();
        kept.extend(pacer.finish(Ending::InPlace));
        assert_eq!(kept.last().map(|last| last.end), times.last().copied());
        kept.iter().map(|kept| (kept.frame, (1000.0 * kept.start).round() as u32)).collect()
    }

    #[test]
    fn a_stride_is_the_same_throughout_however_times_are_rounded() {
        for (rate, stride) in [(24.0, 1), (25.0, 1), (26.0, 2), (29.97, 2), (50.0, 2), (60.0, 3), (75.0, 3), (144.0, 6)]
        {
            let times: Vec<f64> = (0..=240).map(|frame| (1000.0 * f64::from(frame) / rate).round() / 1000.0).collect();
            let numbers: Vec<usize> = paced(Pace::Stride, 0.04, &times).iter().map(|kept| kept.0).collect();
            let expected = (0..240 - stride).step_by(stride).chain([239]);
            assert_eq!(numbers, expected.collect::<Vec<_>>(), "{rate}");
        }
    }

    #[test]
    fn a_video_of_25_frames_a_second_keeps_them_although_their_times_jitter() {
        let times: Vec<f64> =
            (0..=50).map(|frame| 0.04 * f64::from(frame) + 0.004 * f64::from(frame * 7 % 5)).collect();
        assert_eq!(paced(Pace::Stride, 0.04, &times).len(), 50);
    }

    #[test]
    fn a_pause_after_a_burst_stays_and_so_does_the_last_frame() {
        let times = [0.0, 0.01, 0.02, 1.0, 1.01, 1.02];
        assert_eq!(paced(Pace::Stride, 0.04, &times), [(0, 0), (2, 40), (4, 1000)]);
        assert_eq!(paced(Pace::Steps, 0.1, &times), [(0, 0), (2, 100), (4, 1000)]);
        assert_eq!(paced(Pace::Steps, 5.0, &times), [(0, 0), (4, 1010)]);
        assert_eq!(paced(Pace::Steps, 1.0, &[0.0, 1.0, 1.98, 2.0]), [(0, 0), (1, 1000), (2, 1980)]);
    }
}
