//! Writing `.Z`.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::{BLOCK_MODE, CLEAR, Error, GROUP, MAGIC, WIDTHS};

/// Four slots an entry, so that most misses end at the first.
const SLOTS: usize = 1 << 18;

/// A slot holds a symbol, the number of probes that led to it, and a code. Those and the slot's
/// place imply the prefix.
const PROBE: u32 = 1 << 16;
const SYMBOL_SHIFT: u32 = 24;
const MOST_PROBES: u32 = 255;

/// Codes between two looks at whether a full table still pays, as a share of the table.
const LOOKS_PER_TABLE: u32 = 16;

/// Encodes one `.Z` stream from pieces of any size.
///
/// A full table is kept while it codes better than it has on average since its clear, learning
/// included: that average is what a new table would be expected to reach.
pub struct Encoder {
    max_width: u32,
    slots: Box<[u32; SLOTS]>,
    next_entry: u32,
    phrase: Option<u32>,
    width: u32,
    bits: u64,
    pending: u32,
    /// Codes, bits and symbols since the last clear, and the last two as they were at the last look.
    codes: u64,
    totals: (u64, u64),
    at_last_look: (u64, u64),
}

impl Encoder {
    /// An encoder whose codes grow to `max_width` bits. `compress` uses 16.
    ///
    /// # Errors
    /// If the width is outside 9 to 16.
    pub fn new(max_width: u8) -> Result<Self, Error> {
        if !WIDTHS.contains(&max_width) {
            return Err(Error::Width(max_width));
        }
        Ok(Self {
            max_width: max_width.into(),
            slots: crate::zeroed(),
            next_entry: CLEAR + 1,
            phrase: None,
            width: 9,
            bits: u32::from_le_bytes([MAGIC[0], MAGIC[1], BLOCK_MODE | max_width, 0]).into(),
            pending: 24,
            codes: 0,
            totals: (0, 0),
            at_last_look: (0, 0),
        })
    }

    /// Takes the next bytes, and appends what they complete.
    pub fn encode(&mut self, bytes: &[u8], output: &mut Vec<u8>) {
        let mut rest = bytes.iter();
        let Some(mut prefix) = self.phrase.or_else(|| rest.next().map(|&first| first.into())) else { return };
        // A smaller table stays in a faster cache, and is quicker to clear.
        let mask = (4 << self.max_width) - 1;
        let mut uncounted = rest.len();
        'bytes: while let Some(&symbol) = rest.next() {
            let spread = (u32::from(symbol).wrapping_mul(0x9E37_79B1) >> 14) as usize;
            let (mut slot, mut tag) = ((prefix as usize ^ spread) & mask, u32::from(symbol) << SYMBOL_SHIFT | PROBE);
            loop {
                let content = self.slots[slot % SLOTS];
                if content ^ tag < PROBE {
                    prefix = content % PROBE;
                    continue 'bytes;
                }
                if content == 0 || tag / PROBE % 256 == MOST_PROBES {
                    break;
                }
                (slot, tag) = ((slot + (spread | 1)) & mask, tag + PROBE);
            }
            self.put(prefix, output);
            prefix = symbol.into();
            if self.next_entry < self.table_len() {
                // After that many probes this takes another entry's slot, which only loses that entry.
                self.slots[slot % SLOTS] = tag | self.next_entry;
                self.width += u32::from(self.next_entry == 1 << self.width);
                self.next_entry += 1;
            } else if self.max_width == 9 || self.codes & u64::from(self.table_len() / LOOKS_PER_TABLE - 1) == 0 {
                self.totals.1 += (core::mem::replace(&mut uncounted, rest.len()) - rest.len()) as u64;
                self.clear_unless_it_pays(mask, output);
            }
        }
        self.totals.1 += uncounted as u64;
        self.phrase = Some(prefix);
    }

    /// Appends the rest of the stream.
    pub fn finish(mut self, output: &mut Vec<u8>) {
        if let Some(code) = self.phrase {
            self.put(code, output);
        }
        output.extend_from_slice(&self.bits.to_le_bytes()[..self.pending.div_ceil(8) as usize]);
    }

    /// Decoders disagree about the width after a full 9-bit table, so that one is cleared early.
    fn table_len(&self) -> u32 {
        if self.max_width == 9 { 511 } else { 1 << self.max_width }
    }

    #[inline(always)]
    fn put(&mut self, code: u32, output: &mut Vec<u8>) {
        self.bits |= u64::from(code) << self.pending;
        self.pending += self.width;
        self.codes += 1;
        self.totals.0 += u64::from(self.width);
        if self.pending >= 32 {
            output.extend_from_slice(&(self.bits as u32).to_le_bytes());
            (self.bits, self.pending) = (self.bits >> 32, self.pending - 32);
        }
    }

    #[cold]
    fn clear_unless_it_pays(&mut self, mask: usize, output: &mut Vec<u8>) {
        let ((bits, symbols), before) = (self.totals, core::mem::replace(&mut self.at_last_look, self.totals));
        let pays =
            u128::from(bits - before.0) * u128::from(symbols) <= u128::from(bits) * u128::from(symbols - before.1);
        // A table that makes its input larger is stale, however it once did.
        if self.max_width > 9 && pays && (bits - before.0 < 10 * (symbols - before.1) || before.0 == 0) {
            return;
        }
        // Every width lasts for whole groups, so only a clear needs padding.
        self.put(CLEAR, output);
        while !self.codes.is_multiple_of(GROUP.into()) {
            self.put(0, output);
        }
        self.slots[..=mask].fill(0);
        (self.next_entry, self.width, self.codes, self.totals, self.at_last_look) = (CLEAR + 1, 9, 0, (0, 0), (0, 0));
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("max_width", &self.max_width).finish_non_exhaustive()
    }
}
