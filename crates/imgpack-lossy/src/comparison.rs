//! The score of one animation against another, from some points in time.

use imgpack_core::{Area, Monitor};
use imgpack_gif::{CompositeStream, Compositor, Reader, Result};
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

/// An animation that is played up to given times, and stops at its last picture.
struct Player<'a> {
    pictures: Box<CompositeStream<'a>>,
    /// When the picture on the canvas ends.
    time: f64,
    pictures_left: usize,
}

impl<'a> Player<'a> {
    /// Also gives the running time.
    fn new(animation: &'a dyn Replay, monitor: Monitor) -> Result<(Self, f64)> {
        let mut trial = Self { pictures: animation.play()?, time: 0.0, pictures_left: usize::MAX };
        trial.play_to(f64::INFINITY, monitor)?;
        let Self { time, pictures_left, .. } = trial;
        drop(trial);
        Ok((Self { pictures: animation.play()?, time: 0.0, pictures_left: usize::MAX - pictures_left }, time))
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
            self.time += f64::from(played(update.delay));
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
pub fn score(original: &dyn Replay, copy: &dyn Replay, samples: usize, mut monitor: Monitor) -> Result<Option<Score>> {
    let (mut first, time) = Player::new(original, monitor)?;
    let whole = first.whole();
    let at_once = rayon::current_num_threads().min(MOST_AT_ONCE);
    // Two canvases with what they save for disposal, and the pairs.
    let pixels = whole.pixels() as u64;
    let _memory = monitor.limits.reserve(16 * pixels + at_once as u64 * memory_for_pair(pixels))?;
    let (mut second, copy_time) = Player::new(copy, monitor)?;
    if whole != second.whole() || whole.is_empty() || time.min(copy_time) == 0.0 {
        return Ok(None);
    }
    let mut losses: Vec<f32> = Vec::new();
    let times: Vec<f64> = (0..samples).map(|number| (number as f64 + 0.5) * time / samples as f64).collect();
    for times in times.chunks(at_once) {
        // `None` repeats the pair before.
        let mut pairs = Vec::new();
        for &time in times {
            let is_new = first.play_to(time, monitor)? | second.play_to(time, monitor)?;
            pairs.push(is_new.then(|| {
                let mut pair = FramePair::default();
                pair.capture(first.pictures.canvas().pixels(), second.pictures.canvas().pixels(), whole);
                pair
            }));
        }
        for loss in pairs.par_iter().map(|pair| pair.as_ref().map(|pair| pair.loss(monitor))).collect::<Vec<_>>() {
            losses.push(loss.transpose()?.or(losses.last().copied()).unwrap_or(0.0));
        }
    }
    let mean = losses.iter().sum::<f32>() / samples as f32;
    Ok(Some(Score::new(100.0 - mean, 100.0 - losses.into_iter().fold(0.0, f32::max))))
}
