//! Colours in XYB, the space in which SSIMULACRA2 compares them.

use std::sync::LazyLock;

pub(crate) use imgpack_gif::{Pixel, TRANSPARENT, opaque, rgb};
use wide::f32x4;

/// Red against green, lightness, blue against yellow, and the cube of the lightness. That last is
/// proportional to light, and so is what the eye averages over a dither.
pub(crate) type Xyb = f32x4;

/// From linear RGB to the three kinds of cone, and back; and the light that black still has.
const TO_CONES: [[f32; 4]; 3] =
    [[0.30, 0.23, 0.243_422_7, 0.0], [0.622, 0.692, 0.204_767_45, 0.0], [0.078, 0.078, 0.551_809_9, 0.0]];
const FROM_CONES: [[f32; 3]; 3] = [
    [11.031_567, -9.866_944, -0.164_623],
    [-3.254_147_4, 4.418_770_5, -0.164_623],
    [-3.658_851_3, 2.712_923, 1.945_928_2],
];
const BLACK_LEVEL: f32 = 0.003_793_073_4;

/// The metric's scale for half the difference of the first two cones.
const X_SCALE: f32 = 14.0;

static LINEAR: LazyLock<[f32; 256]> = LazyLock::new(|| {
    std::array::from_fn(|level| {
        let value = level as f32 / 255.0;
        if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
    })
});

/// The colour of a pixel on a background of this grey.
pub(crate) fn over(grey: u8, pixel: Pixel) -> [u8; 3] {
    if pixel == TRANSPARENT { [grey; 3] } else { rgb(pixel) }
}

/// The same for a pixel whose alpha may be partial.
#[inline]
pub(crate) fn blended(grey: u8, pixel: Pixel) -> [u8; 3] {
    let alpha = (pixel >> 24) as u16;
    rgb(pixel).map(|level| ((u16::from(level) * alpha + u16::from(grey) * (255 - alpha) + 127) / 255) as u8)
}

/// Spreads the bits of a pixel into the high ones of the result, for an index into a table.
#[inline(always)]
pub(crate) fn slot_of(pixel: Pixel, slots: usize) -> usize {
    (pixel.wrapping_mul(0x9E37_79B1) >> (32 - slots.ilog2())) as usize
}

/// The largest difference in red, green or blue.
#[inline(always)]
pub(crate) fn distance(a: Pixel, b: Pixel) -> u8 {
    let [a, b] = [a, b].map(Pixel::to_le_bytes);
    a[0].abs_diff(b[0]).max(a[1].abs_diff(b[1])).max(a[2].abs_diff(b[2]))
}

#[inline]
pub(crate) fn xyb(pixel: Pixel) -> Xyb {
    let linear = &*LINEAR;
    let mut cones = f32x4::splat(BLACK_LEVEL);
    for (level, weights) in over(128, pixel).into_iter().zip(TO_CONES) {
        cones += f32x4::from(weights) * linear[usize::from(level)];
    }
    let [long, medium, short, _] = cube_root(cones).to_array();
    let lightness = 0.5 * (long + medium);
    f32x4::from([0.5 * X_SCALE * (long - medium), lightness, short - lightness, lightness * lightness * lightness])
}

/// Two square roots and two more give the power 5/16, which two steps of Newton's method correct.
#[inline(always)]
fn cube_root(value: f32x4) -> f32x4 {
    let quarter = value.sqrt().sqrt();
    let mut root = quarter * quarter.sqrt().sqrt();
    for _ in 0..2 {
        root = (root + root + value / (root * root)) * (1.0 / 3.0);
    }
    root
}

/// The nearest opaque pixel.
pub(crate) fn pixel(colour: Xyb) -> Pixel {
    let [x, lightness, b, _] = colour.to_array();
    let cones =
        [lightness + x / X_SCALE, lightness - x / X_SCALE, lightness + b].map(|root| root.powi(3) - BLACK_LEVEL);
    opaque(FROM_CONES.map(|weights| {
        let light = weights.iter().zip(cones).map(|(weight, cone)| weight * cone).sum::<f32>();
        let above = LINEAR.partition_point(|&level| level < light).clamp(1, 255);
        (above - usize::from(light - LINEAR[above - 1] < LINEAR[above] - light)) as u8
    }))
}

/// The last lane in the place of the lightness.
#[inline(always)]
pub(crate) fn by_light(colour: Xyb) -> Xyb {
    let [x, _, b, light] = colour.to_array();
    f32x4::from([x, light, b, light])
}

#[inline(always)]
pub(crate) fn lightness(colour: Xyb) -> f32 {
    colour.to_array()[1]
}

/// The sum of the first three lanes.
#[inline(always)]
pub(crate) fn total(values: f32x4) -> f32 {
    let [x, y, b, _] = values.to_array();
    x + b + y
}

/// [`xyb`] with a memory, since a GIF repeats few colours.
pub(crate) struct Converter {
    pixels: [Pixel; Self::SLOTS],
    colours: [Xyb; Self::SLOTS],
}

impl Converter {
    const SLOTS: usize = 1024;

    pub(crate) fn new() -> Self {
        Self { pixels: [TRANSPARENT; Self::SLOTS], colours: [xyb(TRANSPARENT); Self::SLOTS] }
    }

    #[inline(always)]
    pub(crate) fn xyb(&mut self, pixel: Pixel) -> Xyb {
        let slot = slot_of(pixel, Self::SLOTS);
        if self.pixels[slot] != pixel {
            self.pixels[slot] = pixel;
            self.colours[slot] = xyb(pixel);
        }
        self.colours[slot]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_colour_comes_back_from_xyb() {
        let levels = || (0..=255).step_by(15).chain([1, 254]);
        for colour in levels().flat_map(|r| levels().flat_map(move |g| levels().map(move |b| opaque([r, g, b])))) {
            assert_eq!(pixel(xyb(colour)), colour);
        }
    }
}
