//! Cutting partial alpha to the all or nothing of a GIF, so that thin lines survive and a fade dissolves.

use std::ops::Range;

use imgpack_gif::{Pixel, shown};

use crate::picture::{Picture, narrow};

/// The distance in pixels up to which neighbours affect whether a pixel stays.
pub(super) const REACH: usize = 2;

/// The least alpha of a pixel in a line. A filter's ringing stays well below this.
const FAINTEST_LINE: u8 = 40;

/// The alphas at which an even area is drawn as a pattern. Nearer to the ends it would be a few stray dots.
const TRANSLUCENT: Range<u8> = 12..244;

/// The pixel at `x`, `y` of `picture`, which is `rgba`. Alpha is cut at a half, except along the crest of a thin line
/// and in an area of even alpha, where that share of the pixels stays.
#[inline]
pub(super) fn cut_out(picture: &Picture, x: usize, y: usize, rgba: [u8; 4]) -> Pixel {
    let [red, green, blue, alpha] = rgba;
    if !TRANSLUCENT.contains(&alpha) {
        return shown(rgba);
    }
    shown([red, green, blue, if stays(picture, x, y, alpha) { u8::MAX } else { 0 }])
}

#[cold]
fn stays(picture: &Picture, x: usize, y: usize, alpha: u8) -> bool {
    let alpha_at = |x: Option<usize>, y: Option<usize>| {
        let (x, y) = x.zip(y).filter(|&(x, y)| x < picture.width && y < picture.height)?;
        picture.colours(y, x..x + 1).next().map(|colour| narrow(colour)[3])
    };
    let steps = [-2, -1, 0, 1, 2];
    let across = steps.map(|step| alpha_at(x.checked_add_signed(step), Some(y)).unwrap_or(0));
    let down = steps.map(|step| alpha_at(Some(x), y.checked_add_signed(step)).unwrap_or(0));
    if is_even(across) && is_even(down) {
        return alpha > threshold(x, y);
    }
    alpha >= 128 || alpha >= FAINTEST_LINE && (is_crest(across) || is_crest(down))
}

/// Whether the middle one of five alphas goes on to one side. That of an edge or a soft shadow does not, both ways.
fn is_even([far_before, before, own, after, far_after]: [u8; 5]) -> bool {
    [[far_before, before], [after, far_after]]
        .iter()
        .any(|side| side.iter().all(|alpha| alpha.abs_diff(own) <= own / 64))
}

/// Of two equal pixels the second stays. A shaded area is not a line, because it does not fall off on both sides.
fn is_crest([far_before, before, own, after, far_after]: [u8; 5]) -> bool {
    own >= before && own > after && far_before.max(far_after) < own / 2
}

/// Bayer's matrix of 8 by 8, scaled to alpha. It stays in place, so a pixel changes only once in a fade.
fn threshold(x: usize, y: usize) -> u8 {
    let rank = (0..3).fold(0, |rank, bit| rank << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1);
    (4 * rank + 2) as u8
}
