//! Moving samples between the bands of a picture, its planes and a mask.

use imgpack_core::Area;

use super::{Layout, Meaning, Picture, Space, pack_rows};

impl Picture {
    /// A mask of one bit a pixel. `shown` has a byte for each pixel, which is 1 where there is data and else 0.
    pub(crate) fn mask_of(width: usize, shown: &[u8]) -> Self {
        let layout = Layout { channels: 1, bits: 1 };
        Self::of(width, shown.len() / width, layout, pack_rows(shown, width, 1)).with_meaning(Meaning::of(
            Space::Mask,
            1,
            [],
        ))
    }

    /// A mask that shows all of a picture of this `size`.
    pub(crate) fn full_mask(size: Area) -> Self {
        let row = Self::mask_of(size.width, &vec![1; size.width]);
        Self { height: size.height, samples: row.samples.repeat(size.height), ..row }
    }

    /// A mask that shows the pixels in which some sample is not zero.
    pub(crate) fn to_mask(&self) -> Self {
        let mut shown = Vec::with_capacity(self.whole().pixels());
        let mut row = Vec::new();
        for y in 0..self.height {
            self.read_numbers(y, 0..self.width, &mut row);
            let pixels = row.chunks_exact(self.layout.channels);
            shown.extend(pixels.map(|pixel| u8::from(pixel.iter().any(|&sample| sample != 0.0))));
        }
        Self::mask_of(self.width, &shown)
    }

    /// Fills a band from `plane`, which has its size and type, and one band.
    pub(crate) fn set_band(&mut self, band: usize, plane: &Self) {
        let samples = self.sample_type();
        let row_bytes = self.row_bytes();
        for (y, row) in self.samples.chunks_exact_mut(row_bytes).enumerate() {
            let from = plane.row(y);
            (0..plane.width)
                .for_each(|x| samples.put_raw(samples.raw_at(from, x), row, x * self.layout.channels + band));
        }
    }

    /// Its samples, which must be whole bytes, one band after the other.
    pub(crate) fn to_planes(&self) -> Vec<u8> {
        let Layout { channels, bits } = self.layout;
        let mut planes = Vec::with_capacity(self.samples.len());
        for band in 0..channels {
            let samples = self.samples.chunks_exact(bits / 8).skip(band).step_by(channels);
            samples.for_each(|sample| planes.extend_from_slice(sample));
        }
        planes
    }
}
