//! Cutting partial alpha to the all or nothing of a GIF, so that thin lines survive.

use imgpack_gif::{Pixel, shown};

use crate::picture::Picture;

/// The distance in pixels up to which neighbours affect whether a pixel stays.
pub(super) const REACH: usize = 2;

/// The least alpha of a pixel in a line. A filter's ringing stays well below this.
const FAINTEST_LINE: u8 = 40;

/// The pixel at `x`, `y` of `picture`, which is `rgba`. Alpha is cut at a half, except along the crest of a thin line.
#[inline]
pub(super) fn cut_out(picture: &Picture, x: usize, y: usize, rgba: [u8; 4]) -> Pixel {
    let [red, green, blue, alpha] = rgba;
    let is_line = (FAINTEST_LINE..128).contains(&alpha) && is_crest(picture, x, y);
    shown(if is_line { [red, green, blue, 255] } else { rgba })
}

#[cold]
fn is_crest(picture: &Picture, x: usize, y: usize) -> bool {
    let alpha_at = |x: Option<usize>, y: Option<usize>| {
        let (x, y) = x.zip(y).filter(|&(x, y)| x < picture.width && y < picture.height)?;
        picture.colours(y, x..x + 1).next().map(|colour| colour[3])
    };
    let steps = [-2, -1, 0, 1, 2];
    let across = steps.map(|step| alpha_at(x.checked_add_signed(step), Some(y)).unwrap_or(0));
    let down = steps.map(|step| alpha_at(Some(x), y.checked_add_signed(step)).unwrap_or(0));
    // Of two equal pixels the second stays. A shaded area is not a line, because it does not fall off on both sides.
    [across, down].iter().any(|&[far_before, before, own, after, far_after]| {
        own >= before && own > after && far_before.max(far_after) < own / 2
    })
}
