//! Playing two streams side by side, to see whether they show the same at the same times.
//!
//! Either may have merged repeated frames, as far as browsers play that the same.

use std::time::Duration;

use crate::timing::is_stretched;
use crate::{Area, FrameStream};

/// The changed pixels from which the streams advance in parallel. With fewer, waking a thread can outlast the drawing.
const WORTH_A_THREAD: usize = 256 << 10;

/// One of the two streams.
pub struct Track<'a, S: ?Sized> {
    stream: &'a mut S,
    /// How many of its frames have been drawn.
    pub frames: usize,
    /// Whether the frame that was drawn last starts at the current time.
    pub is_new: bool,
    /// The delay of the frame that was drawn last.
    pub delay: Duration,
    /// How much of the delay is still to pass.
    left: Duration,
}

impl<'a, S: FrameStream + ?Sized> Track<'a, S> {
    fn new(stream: &'a mut S) -> Self {
        Self { stream, frames: 0, is_new: false, delay: Duration::ZERO, left: Duration::ZERO }
    }

    /// The canvas of its stream.
    pub fn canvas(&self) -> &S::Canvas {
        self.stream.canvas()
    }

    /// Moves on if its frame is over. Gives what changed, or `None` at the end.
    fn advance(&mut self) -> Result<Option<Area>, S::Error> {
        self.is_new = self.left.is_zero();
        if !self.is_new {
            return Ok(Some(Area::default()));
        }
        let Some(update) = self.stream.advance()? else { return Ok(None) };
        self.frames += 1;
        self.delay = update.delay;
        self.left = update.delay;
        Ok(Some(update.changed))
    }
}

/// What comes next in two streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockstepUpdate {
    /// A frame starts in one or both. Outside this area, neither canvas has changed.
    Changed(Area),
    /// The timing of the two streams differs from here on.
    TimingDiffers,
    /// Both have ended.
    End,
}

/// A stream, and another that is to show the same.
pub struct Lockstep<'a, A: ?Sized, B: ?Sized> {
    /// The stream that is the reference.
    pub original: Track<'a, A>,
    /// The stream that is checked against the original.
    pub copy: Track<'a, B>,
    /// By how much the copy may have rounded a delay.
    pub rounding: fn(Duration) -> Duration,
    changed: Area,
}

impl<'a, E: Send, A, B> Lockstep<'a, A, B>
where
    A: FrameStream<Error = E> + Send + ?Sized,
    B: FrameStream<Error = E> + ?Sized,
{
    /// Starts before the first frames. The times have to be the same exactly.
    pub fn new(original: &'a mut A, copy: &'a mut B) -> Self {
        Self {
            original: Track::new(original),
            copy: Track::new(copy),
            rounding: |_| Duration::ZERO,
            changed: Area::default(),
        }
    }

    /// The number of the original's current frame, from 0.
    pub fn frame(&self) -> usize {
        self.original.frames.saturating_sub(1)
    }

    /// Moves on to the next time at which a frame starts.
    pub fn advance(&mut self) -> Result<LockstepUpdate, E> {
        let Self { original, copy, .. } = self;
        let slack = (self.rounding)(copy.delay);
        if is_stretched(original.delay.min(copy.delay)) && original.delay.abs_diff(copy.delay) > slack {
            return Ok(LockstepUpdate::TimingDiffers);
        }
        let end_together = original.left.abs_diff(copy.left) <= slack;
        let passed = if end_together { Duration::MAX } else { original.left.min(copy.left) };
        original.left = original.left.saturating_sub(passed);
        copy.left = copy.left.saturating_sub(passed);

        let mut first = Ok(None);
        let second = if self.changed.pixels() >= WORTH_A_THREAD {
            // The copy is read here, since its reader need not be able to change threads.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| first = original.advance());
                copy.advance()
            })
        } else {
            first = original.advance();
            copy.advance()
        };
        Ok(match (first?, second?) {
            (Some(first), Some(second)) => {
                self.changed = first.union(second);
                LockstepUpdate::Changed(self.changed)
            }
            (None, None) => LockstepUpdate::End,
            _ => LockstepUpdate::TimingDiffers,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::FrameUpdate;

    struct Delays<'a>(std::slice::Iter<'a, u64>);

    impl FrameStream for Delays<'_> {
        type Canvas = ();
        type Error = ();

        fn advance(&mut self) -> Result<Option<FrameUpdate>, ()> {
            Ok(self
                .0
                .next()
                .map(|&delay| FrameUpdate { changed: Area::sized(1, 1), delay: Duration::from_millis(delay) }))
        }

        fn canvas(&self) -> &() {
            &()
        }
    }

    fn play_alike(original: &[u64], copy: &[u64]) -> bool {
        let (mut original, mut copy) = (Delays(original.iter()), Delays(copy.iter()));
        let mut lockstep = Lockstep::new(&mut original, &mut copy);
        let mut updates = std::iter::repeat_with(|| lockstep.advance().unwrap());
        updates.find(|update| !matches!(update, LockstepUpdate::Changed(_))) == Some(LockstepUpdate::End)
    }

    #[test]
    fn repeats_may_merge_unless_browsers_would_stretch_them() {
        assert!(play_alike(&[20, 30, 0], &[50, 0]));
        assert!(play_alike(&[50], &[20, 30]));
        assert!(!play_alike(&[10, 30], &[40]));
        assert!(!play_alike(&[0, 0], &[0]));
        assert!(!play_alike(&[20, 30], &[60]));
        assert!(!play_alike(&[20], &[20, 20]));
    }
}
