//! What an animation looks like, for a caller that has to choose its size and frame rate.

use imgpack_core::timing::as_played;
use imgpack_core::{Area, Monitor};

use crate::Result;
use crate::animation::Animation;
use crate::edit::upright;
use crate::picture::{Model, Picture};

/// A picture is taken for a screen capture if this share of it is flat.
const FLAT_SHARE_OF_SCREEN: f64 = 0.6;

/// The measures of an animation.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outline {
    /// The size of a frame.
    pub(super) size: Area,
    /// Whether the animation looks like a screen capture, whose text would suffer from scaling.
    pub(super) is_screen: bool,
}

impl Animation<'_> {
    /// Looks at the first frame, and at one a little later, since an animation may fade in.
    pub(super) fn outline(&self, monitor: Monitor) -> Result<Outline> {
        let selection = [self.selection[0], self.selection[(self.selection.len() / 2).min(30)]];
        let mut stream = upright(self.play_selection(&selection, monitor.silent()));
        let mut is_screen = true;
        while stream.advance()?.is_some() {
            is_screen &= flat_share(stream.canvas()) >= FLAT_SHARE_OF_SCREEN;
        }
        Ok(Outline { size: stream.canvas().whole(), is_screen })
    }

    /// The frames a second that the animation mostly has. `None` for a still.
    pub(super) fn frame_rate(&self) -> Option<f64> {
        let delay = |delay| if self.has_own_timing() { as_played(delay) } else { delay };
        let mut delays: Vec<f64> = self.selection.iter().map(|frame| delay(frame.delay).as_secs_f64()).collect();
        delays.sort_unstable_by(f64::total_cmp);
        // The mean of the delays near the median undoes their rounding, and passes over pauses.
        let median = delays[delays.len() / 2];
        delays.retain(|delay| (delay - median).abs() <= 0.51 * median);
        (self.selection.len() > 1 && self.plays.is_some() && median > 0.0)
            .then(|| delays.len() as f64 / delays.iter().sum::<f64>())
    }
}

/// The share of the pixels that equal their neighbours to the right and below.
fn flat_share(picture: &Picture) -> f64 {
    if picture.model == Model::Bands {
        return 0.0;
    }
    let (mut upper, mut lower) = (Vec::new(), Vec::new());
    let mut flat = 0;
    for y in 1..picture.height {
        let above = picture.rgba(y - 1, 0..picture.width, &mut upper);
        let below = picture.rgba(y, 0..picture.width, &mut lower);
        flat += above.windows(2).zip(below).filter(|(pair, below)| pair[0] == pair[1] && pair[0] == **below).count();
    }
    flat as f64 / picture.whole().pixels() as f64
}
