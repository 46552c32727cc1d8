//! The score of one animation against another, from some points in time.

use std::ops::Range;
use std::time::Duration;

use imgpack_core::{Area, Monitor};
use imgpack_gif::{CompositeStream, Compositor, Pixel, Reader, Result};
use rayon::prelude::*;

use crate::score::{FramePair, memory_for_pair, played};
use crate::{Replay, Score};

/// The most pairs of pictures that are scored at once.
const MOST_AT_ONCE: usize = 4;

/// A GIF, as browsers show it.
impl Replay for Vec<u8> {
    fn play(&self) -> Result<Box<CompositeStream<'_>>> {
        Ok(Box::new(Compositor::salvaging(Reader::new(&self[..])?, 0, 0, self.len() as u64)?))
    }
}

/// Which picture of the original a picture of the copy is held against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// The one that browsers show at the same time.
    SameTime,
    /// The most alike of those that show during its time. A copy may have dropped frames, which the score is not about.
    /// The original's delays are real times, which no browser stretches.
    Closest,
    /// The same for an original without times, whose pictures are spread over the time of the copy.
    ClosestUntimed,
}

/// An animation that is played up to given times, and stops at its last picture.
struct Player<'a> {
    pictures: Box<CompositeStream<'a>>,
    /// Gives the time that a delay stands for, in hundredths of a second.
    time_of: &'a dyn Fn(Duration) -> f64,
    /// When the picture on the canvas starts, and when it ends.
    start: f64,
    time: f64,
    pictures_left: usize,
}

impl<'a> Player<'a> {
    /// Also gives the running time.
    fn new(animation: &'a dyn Replay, time_of: &'a dyn Fn(Duration) -> f64, monitor: Monitor) -> Result<(Self, f64)> {
        let start = |pictures_left| {
            animation.play().map(|pictures| Self { pictures, time_of, start: 0.0, time: 0.0, pictures_left })
        };
        let mut trial = start(usize::MAX)?;
        trial.play_to(f64::INFINITY, monitor)?;
        let Self { time, pictures_left, .. } = trial;
        drop(trial);
        Ok((start(usize::MAX - pictures_left)?, time))
    }

    fn pixels(&self) -> &[Pixel] {
        self.pictures.canvas().pixels()
    }

    /// Pairs `shown` with the most alike of the pictures that show in a `span` of time.
    fn closest_to(&mut self, shown: &[Pixel], span: Range<f64>, monitor: Monitor) -> Result<FramePair> {
        let mut pair = FramePair::default();
        let mut least = u64::MAX;
        self.play_to(span.start, monitor)?;
        loop {
            let bytes =
                self.pixels().iter().zip(shown).flat_map(|(a, b)| a.to_le_bytes().into_iter().zip(b.to_le_bytes()));
            let error = bytes.map(|(a, b)| u64::from(a.abs_diff(b))).sum();
            if error < least {
                least = error;
                pair.capture(self.pixels(), shown, self.whole());
            }
            if self.time >= span.end || !self.play_to(self.time, monitor)? {
                return Ok(pair);
            }
        }
    }

    fn whole(&self) -> Area {
        Area::sized(self.pictures.canvas().width().into(), self.pictures.canvas().height().into())
    }

    /// Says whether it moved on.
    fn play_to(&mut self, time: f64, monitor: Monitor) -> Result<bool> {
        let before = self.pictures_left;
        while self.time <= time
            && self.pictures_left > 0
            && let Some(update) = self.pictures.advance()?
        {
            monitor.check()?;
            self.start = self.time;
            self.time += (self.time_of)(update.delay);
            self.pictures_left -= 1;
        }
        Ok(self.pictures_left < before)
    }
}

/// How close `copy` looks to `original`, at so many `samples` spread over the running time. The original's alpha may be
/// partial. `None` if their sizes differ, or either has no picture.
///
/// # Errors
/// If either cannot be played, memory is short, or the job is cancelled.
pub fn score(
    original: &dyn Replay,
    copy: &dyn Replay,
    samples: usize,
    pairing: Pairing,
    mut monitor: Monitor,
) -> Result<Option<Score>> {
    let in_browser = |delay| f64::from(played(delay));
    let of_original = |delay: Duration| match pairing {
        Pairing::SameTime => in_browser(delay),
        Pairing::Closest => 100.0 * delay.as_secs_f64(),
        Pairing::ClosestUntimed => 1.0,
    };
    let (mut first, time) = Player::new(original, &of_original, monitor)?;
    let whole = first.whole();
    let at_once = rayon::current_num_threads().min(MOST_AT_ONCE);
    // Two canvases with what they save for disposal, and the pairs.
    let pixels = whole.pixels() as u64;
    let _memory = monitor.limits.reserve(16 * pixels + at_once as u64 * memory_for_pair(pixels))?;
    let (mut second, copy_time) = Player::new(copy, &in_browser, monitor)?;
    if whole != second.whole() || whole.is_empty() || time.min(copy_time) == 0.0 {
        return Ok(None);
    }
    // The original's time for each unit of the copy's, and the copy's time that is looked at.
    let (pace, time) = match pairing {
        Pairing::SameTime => (1.0, time),
        Pairing::Closest => (1.0, time.min(copy_time)),
        Pairing::ClosestUntimed => (time / copy_time, copy_time),
    };
    let mut losses: Vec<f32> = Vec::new();
    let times: Vec<f64> = (0..samples).map(|number| (number as f64 + 0.5) * time / samples as f64).collect();
    for times in times.chunks(at_once) {
        // `None` repeats the pair before.
        let mut pairs = Vec::new();
        for &time in times {
            let mut is_new = second.play_to(time, monitor)?;
            let mut span = pace * second.start..pace * second.time;
            if pairing == Pairing::SameTime {
                is_new |= first.play_to(time, monitor)?;
                span = time..time;
            }
            pairs.push(is_new.then(|| first.closest_to(second.pixels(), span, monitor)).transpose()?);
        }
        for loss in pairs.par_iter().map(|pair| pair.as_ref().map(|pair| pair.loss(monitor))).collect::<Vec<_>>() {
            losses.push(loss.transpose()?.or(losses.last().copied()).unwrap_or(0.0));
        }
    }
    let mean = losses.iter().sum::<f32>() / samples as f32;
    Ok(Some(Score::new(100.0 - mean, 100.0 - losses.into_iter().fold(0.0, f32::max))))
}
