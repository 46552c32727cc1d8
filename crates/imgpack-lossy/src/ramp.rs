//! Smooth ramps in a drawn picture, such as a shadow. Few colours would turn them into bands, so they get finer ones.

use imgpack_core::Area;

use crate::colour::{Pixel, TRANSPARENT, distance, opaque};
use crate::histogram::Histogram;
use crate::tuning::Tuning;

/// A pixel's neighbours are so many pixels each way in its row and its column.
pub(crate) const REACH: usize = 2;

/// A neighbour that is more levels away lies across an edge.
const LARGEST_RISE: u8 = 14;

/// A pixel with fewer neighbours on its side of all edges belongs to a line or a letter.
const LEAST_NEIGHBOURS: u32 = 6;

/// A colour with fewer smooth pixels makes no band.
const LEAST_PIXELS: u64 = 100;

/// The mean colour around the pixel at `x`, `y` of `picture`, which covers `whole`. `None` if the pixel is in no ramp.
/// Noise cancels in this mean, and the error of a band does not.
#[inline]
pub(crate) fn colour_around(picture: &[Pixel], whole: Area, x: usize, y: usize) -> Option<Pixel> {
    let own = picture[y * whole.width + x];
    let mut sums = [0; 3];
    let mut count = 0;
    for step in 1..=REACH {
        let across = [x.saturating_sub(step), (x + step).min(whole.width - 1)].map(|x| y * whole.width + x);
        let down = [y.saturating_sub(step), (y + step).min(whole.height - 1)].map(|y| y * whole.width + x);
        for near in across.into_iter().chain(down).map(|at| picture[at]) {
            if near != TRANSPARENT && distance(near, own) <= LARGEST_RISE {
                sums.iter_mut().zip(near.to_le_bytes()).for_each(|(sum, level)| *sum += u32::from(level));
                count += 1;
            }
        }
    }
    (count >= LEAST_NEIGHBOURS).then(|| opaque(sums.map(|sum| ((sum + count / 2) / count) as u8)))
}

/// Whether the pixel at `x`, `y` has the colour of the ramp that it is in.
pub(crate) fn is_smooth(picture: &[Pixel], whole: Area, x: usize, y: usize) -> bool {
    colour_around(picture, whole, x, y).is_some_and(|mean| distance(mean, picture[y * whole.width + x]) <= 1)
}

/// `palette` with the colours that the ramps need, the most used first, up to `most` colours in all.
pub(crate) fn completed(palette: &[Pixel], histogram: &Histogram, most: usize) -> Vec<Pixel> {
    let mut smooth: Vec<_> = histogram.colours.iter().filter(|(_, count)| count.smooth >= LEAST_PIXELS).collect();
    smooth.sort_unstable_by_key(|&&(colour, count)| (std::cmp::Reverse(count.smooth), colour));
    let limit = Tuning::get().ramp_limit as u8;
    let mut palette = palette.to_vec();
    for &(colour, _) in smooth {
        if palette.len() < most && palette.iter().all(|&entry| distance(entry, colour) > limit) {
            palette.push(colour);
        }
    }
    palette
}
