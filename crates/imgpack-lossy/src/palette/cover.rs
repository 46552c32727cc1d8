//! Making sure that a palette has a colour within the bound of every pixel.

use super::Palette;
use crate::colour::{Pixel, TRANSPARENT, distance, opaque, rgb};

/// Colours are told apart by this many bits of each channel. Those in one bin differ by `BIN_SPAN` at most.
const BIN_BITS: usize = 5;
const BIN_SPAN: u8 = 7;
const BINS: usize = 1 << (3 * BIN_BITS);

#[inline(always)]
fn bin_of(pixel: Pixel) -> usize {
    rgb(pixel).into_iter().fold(0, |bin, level| bin << BIN_BITS | usize::from(level) >> (8 - BIN_BITS))
}

struct Need {
    pixel: Pixel,
    /// An entry as near as this serves all of the pixel's bin.
    within: u8,
}

impl Need {
    fn is_met_by(&self, entries: &[Pixel]) -> bool {
        entries.iter().any(|&entry| entry != TRANSPARENT && distance(entry, self.pixel) <= self.within)
    }
}

/// The colours that a frame has to come near.
pub(crate) struct Needs {
    needs: Vec<Need>,
    /// The tightest limit so far in each bin.
    limits: Vec<u8>,
}

impl Needs {
    pub(crate) fn new() -> Self {
        Self { needs: Vec::new(), limits: vec![u8::MAX; BINS] }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, pixel: Pixel, limit: u8) {
        let tightest = &mut self.limits[bin_of(pixel)];
        if limit < *tightest {
            *tightest = limit;
            self.needs.push(Need { pixel, within: limit.saturating_sub(BIN_SPAN) });
        }
    }

    pub(crate) fn are_met_by(&self, palette: &Palette) -> bool {
        self.needs.iter().all(|need| need.is_met_by(palette.pixels()))
    }

    /// Adds what `entries` lacks, even if no palette can hold that many.
    pub(crate) fn complete(&self, entries: &mut Vec<Pixel>) {
        for need in &self.needs {
            if !need.is_met_by(entries) {
                entries.push(need.pixel);
            }
        }
    }
}

/// For a palette that cannot grow: how far each colour is from it, or a little more.
pub(crate) struct Reach(Vec<u8>);

impl Reach {
    pub(crate) fn of(palette: &Palette) -> Self {
        let half = BIN_SPAN.div_ceil(2);
        let reach = |bin: usize| {
            let middle = [2, 1, 0].map(|channel| ((bin >> (channel * BIN_BITS)) << (8 - BIN_BITS)) as u8 + half);
            palette.closest(opaque(middle)).map_or(0, |(_, distance)| distance.saturating_add(half))
        };
        Self((0..BINS).map(reach).collect())
    }

    #[inline(always)]
    pub(crate) fn to(&self, pixel: Pixel) -> u8 {
        if pixel == TRANSPARENT { 0 } else { self.0[bin_of(pixel)] }
    }
}
