//! A palette, laid out so that a colour can be held against four entries at once.

mod cover;
mod design;

pub(crate) use cover::{Needs, Reach, pin};
pub(crate) use design::Designer;
use wide::{bytemuck, f32x4, u32x4};

use crate::colour::{Pixel, TRANSPARENT, Xyb, distance, lightness, rgb, xyb};

/// The colour of an entry that has none: far from all.
const NOWHERE: f32 = 1e3;

/// Lightness, which is from 0 to 1, is looked up in so many steps.
const STEPS: usize = 256;

/// The bits of an entry in the file.
pub(crate) const ENTRY_BITS: f32 = 24.0;

/// A colour that stands for some pixels.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(crate) colour: Xyb,
    /// Bits for each unit of its squared error.
    pub(crate) weight: f32,
    pub(crate) pixels: f32,
}

#[derive(Clone)]
pub(crate) struct Palette {
    /// At most 256. One may be [`TRANSPARENT`].
    pixels: Vec<Pixel>,
    colours: Box<[Xyb; 256]>,
    /// The opaque entries, from dark to light. A search looks only at those of about the right lightness.
    quads: Vec<Quad>,
    /// For each step of lightness, the quads that are wholly darker, and those that are not wholly lighter.
    darker: [u8; STEPS],
    not_lighter: [u8; STEPS],
}

/// Four entries.
#[derive(Clone, Copy)]
pub(crate) struct Quad {
    lanes: [f32x4; 3],
    pub(crate) indexes: [u8; 4],
}

/// A colour and the weights of its lanes, each four times.
#[derive(Clone, Copy)]
pub(crate) struct Query {
    colour: [f32x4; 3],
    weights: [f32x4; 3],
}

impl Query {
    #[inline(always)]
    pub(crate) fn new(colour: Xyb, weights: f32x4) -> Self {
        let spread = |lanes: f32x4| {
            let [x, y, b, _] = lanes.to_array();
            [f32x4::splat(x), f32x4::splat(y), f32x4::splat(b)]
        };
        Self { colour: spread(colour), weights: spread(weights) }
    }

    /// The weighted squares of its distances to the entries of `quad`.
    #[inline(always)]
    pub(crate) fn distances(&self, quad: &Quad) -> f32x4 {
        self.distances_of(quad.lanes)
    }

    /// The same for four colours that are given lane by lane.
    #[inline(always)]
    pub(crate) fn distances_of(&self, lanes: [f32x4; 3]) -> f32x4 {
        let Self { colour, weights } = self;
        let [x, y, b] = [lanes[0] - colour[0], lanes[1] - colour[1], lanes[2] - colour[2]];
        x * x * weights[0] + y * y * weights[1] + b * b * weights[2]
    }
}

/// The least of four numbers, in every lane.
#[inline(always)]
pub(crate) fn least_of(values: f32x4) -> f32x4 {
    let [a, b, c, d] = values.to_array();
    let pairs = values.fast_min(f32x4::from([c, d, a, b]));
    let [a, b, c, d] = pairs.to_array();
    pairs.fast_min(f32x4::from([b, a, d, c]))
}

#[inline(always)]
fn step_of(lightness: f32) -> usize {
    ((lightness * STEPS as f32) as i32).clamp(0, STEPS as i32 - 1) as usize
}

impl Palette {
    pub(crate) fn new(mut pixels: Vec<Pixel>) -> Self {
        pixels.truncate(256);
        let colour = |index: usize| match pixels.get(index) {
            None | Some(&TRANSPARENT) => f32x4::splat(NOWHERE),
            Some(&pixel) => xyb(pixel),
        };
        let colours: Box<[Xyb; 256]> = Box::new(std::array::from_fn(colour));
        let mut order: Vec<u8> =
            (0..=255).zip(&pixels).filter(|&(_, &pixel)| pixel != TRANSPARENT).map(|(index, _)| index).collect();
        order.sort_by(|&a, &b| lightness(colours[usize::from(a)]).total_cmp(&lightness(colours[usize::from(b)])));
        let mut quads = Vec::new();
        let mut darker = [0; STEPS];
        let mut not_lighter = [0; STEPS];
        for entries in order.chunks(4) {
            let colour_at =
                |at: usize| entries.get(at).map_or(f32x4::splat(NOWHERE), |&index| colours[usize::from(index)]);
            let lanes = [0, 1, 2].map(|lane| f32x4::from([0, 1, 2, 3].map(|at| colour_at(at).to_array()[lane])));
            quads.push(Quad { lanes, indexes: std::array::from_fn(|at| entries[at.min(entries.len() - 1)]) });
            darker[step_of(lightness(colour_at(entries.len() - 1))) + 1..].fill(quads.len() as u8);
            not_lighter[step_of(lightness(colour_at(0)))..].fill(quads.len() as u8);
        }
        Self { pixels, colours, quads, darker, not_lighter }
    }

    pub(crate) fn pixels(&self) -> &[Pixel] {
        &self.pixels
    }

    /// A pixel for every index, so that looking one up needs no check.
    pub(crate) fn padded_pixels(&self) -> [Pixel; 256] {
        std::array::from_fn(|index| self.pixels.get(index).copied().unwrap_or(TRANSPARENT))
    }

    #[inline(always)]
    pub(crate) fn colours(&self) -> &[Xyb; 256] {
        &self.colours
    }

    /// Its entries as a file holds them, with `filler` for the transparent one.
    pub(crate) fn table(&self, filler: [u8; 3]) -> Vec<[u8; 3]> {
        self.pixels.iter().map(|&pixel| if pixel == TRANSPARENT { filler } else { rgb(pixel) }).collect()
    }

    /// The bits of its indexes in a file.
    pub(crate) fn depth(&self) -> u8 {
        self.pixels.len().max(2).next_power_of_two().ilog2() as u8
    }

    /// Quads that hold every entry which is no further from `query` than `margin` beyond the nearest, or beyond `rival`.
    #[inline(always)]
    pub(crate) fn near(&self, query: &Query, rival: f32, margin: f32) -> &[Quad] {
        let Some(last) = self.quads.len().checked_sub(1) else { return &[] };
        let own = query.colour[1].to_array()[0];
        let first = usize::from(self.darker[step_of(own)]).min(last);
        let guess = |number: usize| query.distances(&self.quads[number.min(last)]);
        let guesses = guess(first).fast_min(guess(first + 1)).fast_min(guess(first.saturating_sub(1)));
        let least = least_of(guesses.fast_min(f32x4::splat(rival))).to_array()[0];
        let reach = ((least + margin) / query.weights[1].to_array()[0]).sqrt();
        let end = usize::from(self.not_lighter[step_of(own + reach)]).max(first + 1);
        &self.quads[usize::from(self.darker[step_of(own - reach)]).min(first)..end]
    }

    /// The index of the nearest opaque entry, and its distance.
    #[inline]
    pub(crate) fn nearest(&self, colour: Xyb, weights: f32x4) -> (usize, f32) {
        // Each distance carries its index in its lowest byte, so that one minimum finds both.
        const INDEX: u32 = 0xFF;
        let query = Query::new(colour, weights);
        let mut least = f32x4::splat(f32::from_bits(f32::MAX.to_bits() & !INDEX));
        for quad in self.near(&query, f32::MAX, 0.0) {
            let bits: u32x4 = bytemuck::cast(query.distances(quad));
            let [a, b, c, d] = quad.indexes;
            let indexes = u32x4::from([a.into(), b.into(), c.into(), d.into()]);
            least = least.fast_min(bytemuck::cast(bits & u32x4::splat(!INDEX) | indexes));
        }
        let least = least_of(least).to_array()[0].to_bits();
        ((least & INDEX) as usize, f32::from_bits(least & !INDEX))
    }

    /// The opaque entry that differs least from `pixel` in red, green and blue, and by how much.
    pub(crate) fn closest(&self, pixel: Pixel) -> Option<(u8, u8)> {
        let entries = (0..=255).zip(&self.pixels).filter(|&(_, &entry)| entry != TRANSPARENT);
        entries.map(|(index, &entry)| (index, distance(entry, pixel))).min_by_key(|&(_, distance)| distance)
    }
}

/// Whether a local palette of `entries` may be a grey ramp, which Pillow mishandles.
pub(crate) fn starts_as_ramp(entries: &[Pixel]) -> bool {
    entries.starts_with(&[[0; 3], [1; 3]].map(crate::colour::opaque))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::colour::total;

    #[test]
    fn the_pruned_search_finds_the_nearest_of_all_entries() {
        let random = |number: u32| number.wrapping_mul(0x9E37_79B1).swap_bytes().wrapping_mul(0x85EB_CA6B) | 0xFF << 24;
        let weights = f32x4::from([0.5, 1.0, 0.7, 0.0]);
        for size in [1, 3, 4, 37, 255] {
            let palette = Palette::new([TRANSPARENT].into_iter().chain((1..=size).map(random)).collect());
            for colour in (1000..1500).map(random).map(xyb) {
                let distance = |entry: &Xyb| total((*entry - colour) * (*entry - colour) * weights);
                let least = palette.colours()[1..=size as usize].iter().map(distance).fold(f32::MAX, f32::min);
                assert!(distance(&palette.colours()[palette.nearest(colour, weights).0]) <= least * 1.001);
            }
        }
    }
}
