//! A colour in 16 bits a channel.

/// Red, green, blue and alpha, each scaled to 16 bits.
pub(crate) type Colour = [u16; 4];

pub(crate) const OPAQUE: u16 = u16::MAX;

pub(crate) fn widen(colour: [u8; 4]) -> Colour {
    colour.map(|value| u16::from(value) * 257)
}

/// The nearest 8-bit colour.
pub(crate) fn narrow(colour: Colour) -> [u8; 4] {
    colour.map(|value| ((u32::from(value) + 128) / 257) as u8)
}
