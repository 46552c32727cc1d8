//! A small set of colours, numbered in order of arrival.

/// Red, green, blue and alpha, from the low byte up.
type Pixel = u32;

/// Transparent black, which marks a free slot.
const TRANSPARENT: Pixel = 0;

/// Four times the most colours, so that a lookup seldom probes twice.
const SLOTS: usize = 4 * ColourSet::CAPACITY;

/// Up to 1,024 colours. Only [`index`](Self::index) takes transparent black.
#[derive(Clone, Debug)]
pub struct ColourSet {
    /// A colour and its number. Free slots are transparent.
    slots: Box<[(Pixel, u16); SLOTS]>,
    colours: Vec<Pixel>,
    /// The number of transparent black, once it has one.
    transparent: Option<u8>,
}

impl Default for ColourSet {
    fn default() -> Self {
        Self { slots: Box::new([(TRANSPARENT, 0); SLOTS]), colours: Vec::new(), transparent: None }
    }
}

impl ColourSet {
    /// The most colours that it can hold.
    pub const CAPACITY: usize = 1024;

    /// A set of a palette's opaque colours, numbered by their places in it.
    pub fn of(palette: &[Pixel]) -> Self {
        let mut set = Self::default();
        for &colour in palette {
            match set.probe(colour) {
                Err(slot) => set.put(slot, colour),
                Ok(_) => set.colours.push(colour),
            }
        }
        set
    }

    /// Its colours, by number.
    #[inline]
    pub fn colours(&self) -> &[Pixel] {
        &self.colours
    }

    /// The number of an opaque colour.
    #[inline]
    pub fn find(&self, colour: Pixel) -> Option<u16> {
        self.probe(colour).ok()
    }

    /// The numbers of `colours`, if each is opaque and in the first slot that is probed for it, as nearly all are.
    #[inline(always)]
    pub fn find_at_once<const N: usize>(&self, colours: &[Pixel; N]) -> Option<[u16; N]> {
        let mut numbers = [0; N];
        let mut differences = 0;
        for (number, &colour) in numbers.iter_mut().zip(colours) {
            let (found, found_number) = self.slots[home_of(colour)];
            differences |= found ^ colour;
            *number = found_number;
        }
        let has_transparent = colours.iter().fold(false, |any, &colour| any | (colour == TRANSPARENT));
        (differences == 0 && !has_transparent).then_some(numbers)
    }

    /// The number of an opaque colour. A new one is added only while there are fewer than `limit`.
    #[inline(always)]
    pub fn add(&mut self, colour: Pixel, limit: usize) -> Option<u16> {
        match self.probe(colour) {
            Ok(number) => Some(number),
            Err(_) if self.colours.len() >= limit.min(Self::CAPACITY) => None,
            Err(slot) => {
                self.put(slot, colour);
                Some(self.slots[slot].1)
            }
        }
    }

    /// The index of any colour in a palette that grows as colours come. `None` for the 257th.
    #[inline]
    pub fn index(&mut self, colour: [u8; 4]) -> Option<u8> {
        let colour = Pixel::from_le_bytes(colour);
        if colour != TRANSPARENT {
            return self.add(colour, 256).map(|number| number as u8);
        }
        if self.transparent.is_none() {
            self.transparent = Some(u8::try_from(self.colours.len()).ok()?);
            self.colours.push(TRANSPARENT);
        }
        self.transparent
    }

    /// Its colours as red, green, blue and alpha, by number.
    pub fn palette(&self) -> Vec<[u8; 4]> {
        self.colours.iter().map(|colour| colour.to_le_bytes()).collect()
    }

    #[cold]
    fn put(&mut self, slot: usize, colour: Pixel) {
        self.slots[slot] = (colour, self.colours.len() as u16);
        self.colours.push(colour);
    }

    /// The colour's number, or else the free slot for it.
    #[inline(always)]
    fn probe(&self, colour: Pixel) -> Result<u16, usize> {
        let mut slot = home_of(colour);
        loop {
            match self.slots[slot] {
                (found, number) if found == colour => return Ok(number),
                (TRANSPARENT, _) => return Err(slot),
                _ => slot = (slot + 1) % SLOTS,
            }
        }
    }
}

#[inline(always)]
fn home_of(colour: Pixel) -> usize {
    (colour.wrapping_mul(0x9E37_79B1) >> (32 - SLOTS.ilog2())) as usize
}
