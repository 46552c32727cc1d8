//! A pixel of the canvas.

/// Red, green, blue and alpha, from the low byte up. Alpha is 0 or 255.
pub type Pixel = u32;

/// The only pixel that is not opaque.
pub const TRANSPARENT: Pixel = 0;

/// The pixel of a palette entry.
#[inline]
pub fn opaque([red, green, blue]: [u8; 3]) -> Pixel {
    u32::from_le_bytes([red, green, blue, 255])
}

/// The palette entry of a pixel.
#[inline]
pub fn rgb(pixel: Pixel) -> [u8; 3] {
    let [red, green, blue, _] = pixel.to_le_bytes();
    [red, green, blue]
}

/// Whether each entry is the grey of its own index.
pub(crate) fn is_grey_ramp(palette: impl Iterator<Item = [u8; 3]>) -> bool {
    palette.zip(0..=255).all(|(colour, index)| colour == [index; 3])
}

/// What a GIF can show of a colour: its alpha is cut at a half.
#[inline]
pub fn shown(rgba: [u8; 4]) -> Pixel {
    if rgba[3] < 128 { TRANSPARENT } else { u32::from_le_bytes(rgba) | opaque([0; 3]) }
}
