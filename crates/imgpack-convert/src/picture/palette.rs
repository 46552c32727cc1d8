//! Finding out whether some pixels fit a palette.

use std::collections::HashMap;

/// Numbers up to 256 colours in order of arrival.
#[derive(Clone)]
pub(crate) struct PaletteBuilder {
    pub(crate) colours: Vec<[u8; 4]>,
    numbers: HashMap<[u8; 4], u8>,
    /// The index last found for each quick hash, which spares the map nearly every lookup.
    recent: Box<[u8; 4096]>,
}

impl Default for PaletteBuilder {
    fn default() -> Self {
        Self { colours: Vec::new(), numbers: HashMap::new(), recent: Box::new([0; 4096]) }
    }
}

impl PaletteBuilder {
    /// `None` for the 257th colour.
    #[inline]
    pub(crate) fn index(&mut self, colour: [u8; 4]) -> Option<u8> {
        let slot = (u32::from_le_bytes(colour).wrapping_mul(0x9E37_79B1) >> 20) as usize;
        if self.colours.get(usize::from(self.recent[slot])) != Some(&colour) {
            self.recent[slot] = self.look_up(colour)?;
        }
        Some(self.recent[slot])
    }

    #[cold]
    fn look_up(&mut self, colour: [u8; 4]) -> Option<u8> {
        if let Some(&index) = self.numbers.get(&colour) {
            return Some(index);
        }
        let index = u8::try_from(self.colours.len()).ok()?;
        self.colours.push(colour);
        self.numbers.insert(colour, index);
        Some(index)
    }
}
