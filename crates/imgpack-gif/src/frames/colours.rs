//! A small set of colours, numbered in order of arrival.

use crate::compositor::{Pixel, TRANSPARENT};

/// Four times the most colours, so that a lookup seldom probes twice.
const SLOTS: usize = 4 * ColourSet::CAPACITY;

#[derive(Clone, Debug)]
pub(super) struct ColourSet {
    /// A colour and its number. Free slots are transparent.
    slots: Box<[(Pixel, u16); SLOTS]>,
    colours: Vec<Pixel>,
}

impl ColourSet {
    pub(super) const CAPACITY: usize = 1024;

    pub(super) fn new() -> Self {
        Self { slots: Box::new([(TRANSPARENT, 0); SLOTS]), colours: Vec::new() }
    }

    /// A set of a palette's opaque colours, numbered by their places in it.
    pub(super) fn of(palette: &[Pixel]) -> Self {
        let mut set = Self::new();
        for &colour in palette {
            match set.probe(colour) {
                Err(slot) => set.put(slot, colour),
                Ok(_) => set.colours.push(colour),
            }
        }
        set
    }

    pub(super) fn colours(&self) -> &[Pixel] {
        &self.colours
    }

    /// The number of an opaque colour.
    pub(super) fn find(&self, colour: Pixel) -> Option<u16> {
        self.probe(colour).ok()
    }

    /// The number of an opaque colour. A new one is added only while there are fewer than `limit`.
    #[inline(always)]
    pub(super) fn add(&mut self, colour: Pixel, limit: usize) -> Option<u16> {
        match self.probe(colour) {
            Ok(number) => Some(number),
            Err(_) if self.colours.len() >= limit.min(Self::CAPACITY) => None,
            Err(slot) => {
                self.put(slot, colour);
                Some(self.slots[slot].1)
            }
        }
    }

    #[cold]
    fn put(&mut self, slot: usize, colour: Pixel) {
        self.slots[slot] = (colour, self.colours.len() as u16);
        self.colours.push(colour);
    }

    /// The colour's number, or else the free slot for it.
    #[inline(always)]
    fn probe(&self, colour: Pixel) -> Result<u16, usize> {
        let mut slot = (colour.wrapping_mul(0x9E37_79B1) >> (32 - SLOTS.ilog2())) as usize;
        loop {
            match self.slots[slot] {
                (found, number) if found == colour => return Ok(number),
                (TRANSPARENT, _) => return Err(slot),
                _ => slot = (slot + 1) % SLOTS,
            }
        }
    }
}
