//! A palette, laid out so that a colour can be held against four entries at once.

mod cover;
mod design;

use wide::{bytemuck, f32x4, u32x4};

use crate::colour::{Pixel, TRANSPARENT, Xyb, distance, rgb, xyb};
pub(crate) use cover::{Needs, Reach};
pub(crate) use design::Designer;

/// The colour of an entry that has none: far from all.
const NOWHERE: f32 = 1e3;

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
    /// Each lane of four entries.
    quads: Vec<[f32x4; 3]>,
}

impl Palette {
    pub(crate) fn new(mut pixels: Vec<Pixel>) -> Self {
        pixels.truncate(256);
        let colour = |index: usize| match pixels.get(index) {
            None | Some(&TRANSPARENT) => f32x4::splat(NOWHERE),
            Some(&pixel) => xyb(pixel),
        };
        let colours: Box<[Xyb; 256]> = Box::new(std::array::from_fn(colour));
        let lanes = |quad: &[Xyb; 4]| [0, 1, 2].map(|lane| f32x4::from(quad.map(|colour| colour.to_array()[lane])));
        let quads = colours.as_chunks().0.iter().take(pixels.len().div_ceil(4)).map(lanes).collect();
        Self { pixels, colours, quads }
    }

    pub(crate) fn pixels(&self) -> &[Pixel] {
        &self.pixels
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

    /// The weighted squares of the distances from `colour` to the entries.
    #[inline(always)]
    pub(crate) fn distances(&self, colour: Xyb, weights: f32x4) -> impl Iterator<Item = f32x4> {
        let colour = colour.to_array().map(f32x4::splat);
        let weights = weights.to_array().map(f32x4::splat);
        self.quads.iter().map(move |quad| {
            let [x, y, b] = [quad[0] - colour[0], quad[1] - colour[1], quad[2] - colour[2]];
            x * x * weights[0] + y * y * weights[1] + b * b * weights[2]
        })
    }

    /// The index of the nearest entry, and its distance.
    pub(crate) fn nearest(&self, colour: Xyb, weights: f32x4) -> (usize, f32) {
        // Each distance carries its index in its lowest byte, so that one minimum finds both.
        const INDEX: u32 = 0xFF;
        let mut least = f32x4::splat(f32::MAX);
        let mut indexes = u32x4::from([0, 1, 2, 3]);
        for distances in self.distances(colour, weights) {
            let bits: u32x4 = bytemuck::cast(distances);
            least = least.fast_min(bytemuck::cast(bits & u32x4::splat(!INDEX) | indexes));
            indexes += u32x4::splat(4);
        }
        let least = least.to_array().map(f32::to_bits).into_iter().fold(u32::MAX, u32::min);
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
