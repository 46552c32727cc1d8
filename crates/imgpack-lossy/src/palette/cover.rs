//! Making sure that a palette has a colour within the bound of every pixel.

use super::Palette;
use crate::colour::{Pixel, TRANSPARENT, distance, opaque, rgb};

/// Colours are told apart by this many bits of each channel. Those in one bin differ by `BIN_SPAN` at most.
const BIN_BITS: usize = 5;
const BIN_SPAN: u8 = 7;
const BINS: usize = 1 << (3 * BIN_BITS);

#[inline(always)]
fn bin_of(pixel: Pixel, bits: usize) -> usize {
    rgb(pixel).into_iter().fold(0, |bin, level| bin << bits | usize::from(level) >> (8 - bits))
}

/// A pixel with a limit up to this goes into a finer bin. In a coarse one it would claim an entry for itself.
const TIGHT_LIMIT: u8 = 30;
const FINE_BIN_BITS: usize = 6;
const FINE_BIN_SPAN: u8 = 3;

struct Need {
    pixel: Pixel,
    /// An entry as near as this serves all of the pixel's bin.
    within: u8,
}

impl Need {
    fn is_met_by(&self, entries: &[Pixel]) -> bool {
        let serves = |&entry: &Pixel| (entry != TRANSPARENT) & (distance(entry, self.pixel) <= self.within);
        // Within a group there is no early exit, so that it is vectorised.
        entries.chunks(16).any(|group| group.iter().fold(false, |any, entry| any | serves(entry)))
    }
}

/// The colours that a frame has to come near.
pub(crate) struct Needs {
    needs: Vec<Need>,
    /// For each coarse bin and then each fine one, how far below 255 its tightest limit so far is.
    tightness: Vec<u8>,
    /// The few colours that have a limit of 0.
    pub(crate) exact: Vec<Pixel>,
}

impl Needs {
    pub(crate) fn new() -> Self {
        Self { needs: Vec::new(), tightness: vec![0; BINS + (1 << (3 * FINE_BIN_BITS))], exact: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn add(&mut self, pixel: Pixel, limit: u8) {
        if limit == 0 {
            self.exact.extend((!self.exact.contains(&pixel)).then_some(pixel));
            return;
        }
        let (bin, span) = if limit <= TIGHT_LIMIT {
            (BINS + bin_of(pixel, FINE_BIN_BITS), FINE_BIN_SPAN)
        } else {
            (bin_of(pixel, BIN_BITS), BIN_SPAN)
        };
        if u8::MAX - limit > self.tightness[bin] {
            self.tightness[bin] = u8::MAX - limit;
            self.needs.push(Need { pixel, within: limit.saturating_sub(span) });
        }
    }

    pub(crate) fn are_met_by(&self, palette: &Palette) -> bool {
        self.exact.iter().all(|colour| palette.pixels().contains(colour))
            && self.needs.iter().all(|need| need.is_met_by(palette.pixels()))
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

/// Puts each of the `exact` colours into `entries`, which may grow to `most`. An entry that is next to
/// one gives way to it.
pub(crate) fn pin(exact: &[Pixel], entries: &mut Vec<Pixel>, most: usize) {
    for &colour in exact {
        if entries.contains(&colour) {
            continue;
        }
        let has_room = entries.len() < most;
        let free = entries.iter_mut().filter(|entry| !exact.contains(entry));
        match free.min_by_key(|entry| distance(**entry, colour)) {
            Some(nearest) if !has_room || distance(*nearest, colour) <= BIN_SPAN => *nearest = colour,
            _ if has_room => entries.push(colour),
            _ => {}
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
        if pixel == TRANSPARENT { 0 } else { self.0[bin_of(pixel, BIN_BITS)] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pinned_colour_takes_the_place_of_its_neighbour_or_a_place_of_its_own() {
        let [white, nearly, red, grey] = [[255; 3], [253; 3], [200, 0, 0], [90; 3]].map(opaque);
        for (most, expected) in [(3, &[grey, white, red][..]), (2, &[red, white])] {
            let mut entries = vec![grey, nearly];
            pin(&[white, red], &mut entries, most);
            assert_eq!(entries, expected);
        }
    }

    #[test]
    fn a_completed_palette_has_a_colour_within_every_limit() {
        let pixels: Vec<Pixel> = (0..2000u32).map(|number| number.wrapping_mul(0x9E37_79B1) | 0xFF << 24).collect();
        for limit in [14, 52] {
            let mut needs = Needs::new();
            pixels.iter().for_each(|&pixel| needs.add(pixel, limit));
            let mut entries = Vec::new();
            needs.complete(&mut entries);
            assert!(pixels.iter().all(|&pixel| entries.iter().any(|&entry| distance(entry, pixel) <= limit)));
        }
    }
}
