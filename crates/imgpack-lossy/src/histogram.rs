//! How often each colour is drawn, and how much of that is flat.

use std::collections::HashMap;

use crate::colour::{Pixel, TRANSPARENT, distance, opaque, slot_of};
use crate::tuning::Tuning;

/// With more colours the pictures are not drawn, and only flat pixels are counted on.
const MOST_COLOURS: usize = 1 << 15;

/// The colours that were counted last, which saves most lookups.
const SLOTS: usize = 4096;

/// A colour stays exact if it has this share of all pixels. Pure black and white always do, since a page around the
/// picture shows their slightest error.
const EXACT_SHARE: f32 = 0.02;

/// A colour within so many levels of a commoner flat one is the noise of a video on that, unless it is mostly flat.
const NOISE_LEVELS: u8 = 4;

/// What is around a pixel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Surroundings {
    /// Its four neighbours have its colour.
    Flat,
    /// Its neighbours are near its colour, as in a shadow.
    Smooth,
    Rough,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Count {
    /// Its pixels in the first picture, and those that change to it later.
    pub(crate) first: u64,
    pub(crate) later: u64,
    /// Those of them that have the colour of their four neighbours.
    pub(crate) flat: u64,
    flat_in_first: u64,
    /// Those that are flat, or lie in a smooth ramp.
    pub(crate) smooth: u64,
    /// Whether a pixel of it is ever flat, if only because its neighbours change.
    pub(crate) is_ever_flat: bool,
}

impl Count {
    pub(crate) fn all(self) -> u64 {
        self.first + self.later
    }

    fn is_mostly_flat(self) -> bool {
        self.flat as f32 >= 0.7 * self.all() as f32
    }
}

pub(crate) struct Counter {
    recent: Vec<(Pixel, Count)>,
    counts: HashMap<Pixel, Count>,
    pixels: u64,
}

impl Counter {
    pub(crate) fn new() -> Self {
        Self { recent: vec![Default::default(); SLOTS], counts: HashMap::new(), pixels: 0 }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, pixel: Pixel, is_first: bool, surroundings: Surroundings) {
        self.pixels += 1;
        let is_flat = surroundings == Surroundings::Flat;
        if self.is_full() && !is_flat {
            return;
        }
        let count = self.count_of(pixel);
        *(if is_first { &mut count.first } else { &mut count.later }) += 1;
        count.flat += u64::from(is_flat);
        count.smooth += u64::from(surroundings != Surroundings::Rough);
        count.flat_in_first += u64::from(is_flat && is_first);
    }

    /// Whether it counts only flat pixels from now on.
    pub(crate) fn is_full(&self) -> bool {
        self.counts.len() >= MOST_COLOURS
    }

    pub(crate) fn mark_flat(&mut self, pixel: Pixel) {
        self.count_of(pixel).is_ever_flat = true;
    }

    #[inline(always)]
    fn count_of(&mut self, pixel: Pixel) -> &mut Count {
        let slot = slot_of(pixel, SLOTS);
        if self.recent[slot].0 != pixel {
            self.flush(slot);
            self.recent[slot].0 = pixel;
        }
        &mut self.recent[slot].1
    }

    fn flush(&mut self, slot: usize) {
        let (pixel, count) = std::mem::take(&mut self.recent[slot]);
        if count != Count::default() && (self.counts.len() < 2 * MOST_COLOURS || self.counts.contains_key(&pixel)) {
            let total = self.counts.entry(pixel).or_default();
            total.first += count.first;
            total.later += count.later;
            total.flat += count.flat;
            total.smooth += count.smooth;
            total.is_ever_flat |= count.is_ever_flat;
            total.flat_in_first += count.flat_in_first;
        }
    }

    pub(crate) fn finish(mut self) -> Histogram {
        (0..SLOTS).for_each(|slot| self.flush(slot));
        let is_complete = self.counts.len() < MOST_COLOURS;
        let mut colours: Vec<(Pixel, Count)> =
            self.counts.into_iter().filter(|&(pixel, _)| pixel != TRANSPARENT).collect();
        colours.sort_unstable_by_key(|&(pixel, _)| pixel);
        Histogram { colours, is_complete, pixels: self.pixels }
    }
}

#[derive(Default)]
pub(crate) struct Histogram {
    /// The opaque ones, in order.
    pub(crate) colours: Vec<(Pixel, Count)>,
    /// Whether it has every colour.
    pub(crate) is_complete: bool,
    pixels: u64,
}

impl Histogram {
    /// The colours of large flat areas, the commonest first. `canvas` is the number of pixels in a picture.
    pub(crate) fn exact_colours(&self, canvas: usize) -> Vec<Pixel> {
        let is_pure = |pixel| pixel == opaque([0; 3]) || pixel == opaque([255; 3]);
        let is_exact = |&&(pixel, count): &&(Pixel, Count)| {
            // A background is counted once, however much changes in front of it.
            let is_large_at_first = count.first as f32 >= EXACT_SHARE * canvas as f32
                && count.flat_in_first as f32 >= Tuning::get().least_flat_share * count.first as f32;
            let is_large_later = count.flat as f32 >= EXACT_SHARE * self.pixels.max(canvas as u64) as f32;
            is_pure(pixel) && (count.flat > 0 || count.is_ever_flat)
                || is_large_at_first
                || is_large_later && count.is_mostly_flat()
        };
        let mut exact: Vec<&(Pixel, Count)> = self.colours.iter().filter(is_exact).collect();
        exact.sort_by_key(|(_, count)| std::cmp::Reverse(count.flat));
        let mut colours: Vec<Pixel> = Vec::new();
        for &(pixel, count) in exact {
            let is_beside_another = colours.iter().any(|&commoner| distance(commoner, pixel) <= NOISE_LEVELS);
            let is_noise = is_beside_another && !is_pure(pixel) && !count.is_mostly_flat();
            colours.extend((!is_noise).then_some(pixel));
        }
        colours
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_flat_colours_and_a_little_white_stay_exact_and_a_dither_does_not() {
        let [panel, white, patch, dither] = [[40; 3], [255; 3], [200, 0, 0], [90; 3]].map(opaque);
        let mut counter = Counter::new();
        for (pixel, flat, other) in [(panel, 5000, 500), (white, 40, 10), (patch, 40, 10), (dither, 400, 4000)] {
            (0..flat + other).for_each(|number| {
                counter.add(pixel, true, if number < flat { Surroundings::Flat } else { Surroundings::Rough })
            });
        }
        let histogram = counter.finish();
        assert!(
            histogram.is_complete
                && histogram.colours.contains(&(
                    patch,
                    Count { first: 50, later: 0, flat: 40, flat_in_first: 40, smooth: 40, is_ever_flat: false }
                ))
        );
        assert_eq!(histogram.exact_colours(10_000), [panel, white]);
    }
}
