//! Writing `.Z`.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::Error;
use super::format::{BLOCK_MODE, CLEAR, GROUP, MAGIC, WIDTHS};

/// Four slots an entry, so that most misses end at the first. A smaller table uses the first few.
const SLOTS: usize = 1 << 18;

/// Probes step over whole blocks of 256 slots, so the low byte of a slot's place, together with the
/// prefix that it holds, tells its symbol.
const PROBE_STEP: usize = 256 * 37;

/// A slot holds a prefix above a code. No entry has code 0, so zero is a free slot.
const PREFIX_SHIFT: u32 = 16;

/// Probes after which an entry is given up, so that no input can make a search long.
const MOST_PROBES: usize = 32;

/// A shorter entry is as quickly looked up as compared.
const LONG_ENTRY: usize = 32;

/// Codes between two looks at whether a full table still pays, as a share of the table.
const LOOKS_PER_TABLE: u64 = 16;

/// A table that spends this many bits on a byte is stale, however badly it once did.
const STALE_BITS: u64 = 10;

/// Encodes `bytes` as a `.Z` file with codes of up to 16 bits, as `compress` does.
pub fn encode(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = Encoder::with_valid_width(*WIDTHS.end());
    let mut packed = Vec::new();
    encoder.encode(bytes, &mut packed);
    encoder.finish(&mut packed);
    packed
}

/// Encodes one `.Z` stream from pieces of any size.
///
/// A full table is kept while it codes better than it has on average since its clear, learning
/// included: that average is what a new table would be expected to reach.
pub struct Encoder {
    max_width: u32,
    /// The entries of two bytes, by those bytes. In a photograph most lookups end here.
    pairs: Box<[u16; 1 << 16]>,
    slots: Box<[u32; SLOTS]>,
    /// The code of the bytes taken and not yet written, and their hash.
    phrase: Option<(u32, u32)>,
    writer: Writer,
    /// Bytes taken since the last clear.
    symbols: u64,
    /// The codes and bytes since the last clear, as they were at the last look.
    at_last_look: (u64, u64),
}

#[derive(Clone, Copy)]
struct Writer {
    next_entry: u32,
    width: u32,
    bits: u64,
    pending: u32,
    /// Codes since the last clear.
    codes: u64,
}

impl Writer {
    #[inline(always)]
    fn put(&mut self, code: u32, output: &mut Vec<u8>) {
        self.bits |= u64::from(code) << self.pending;
        self.pending += self.width;
        self.codes += 1;
        if self.pending >= 32 {
            output.extend_from_slice(&(self.bits as u32).to_le_bytes());
            self.bits >>= 32;
            self.pending -= 32;
        }
    }
}

impl Encoder {
    /// An encoder whose codes grow to `max_width` bits. `compress` uses 16.
    ///
    /// # Errors
    /// If the width is outside 9 to 16.
    pub fn new(max_width: u8) -> Result<Self, Error> {
        if WIDTHS.contains(&max_width) { Ok(Self::with_valid_width(max_width)) } else { Err(Error::Width(max_width)) }
    }

    fn with_valid_width(max_width: u8) -> Self {
        let header = u32::from_le_bytes([MAGIC[0], MAGIC[1], BLOCK_MODE | max_width, 0]);
        let writer = Writer { next_entry: CLEAR + 1, width: 9, bits: header.into(), pending: 24, codes: 0 };
        let pairs = crate::zeroed();
        let slots = crate::zeroed();
        Self { max_width: max_width.into(), pairs, slots, phrase: None, writer, symbols: 0, at_last_look: (0, 0) }
    }

    /// Takes the next bytes, and appends what they complete.
    pub fn encode(&mut self, mut bytes: &[u8], output: &mut Vec<u8>) {
        let Some(mut phrase) = self.phrase.or_else(|| bytes.split_off_first().map(|&first| start(first))) else {
            return;
        };
        loop {
            let (taken, is_time_to_look) = self.parse(&mut phrase, bytes, output);
            bytes = &bytes[taken..];
            self.symbols += taken as u64;
            if !is_time_to_look {
                break;
            }
            self.clear_unless_it_pays(output);
        }
        self.phrase = Some(phrase);
    }

    /// Appends the rest of the stream.
    pub fn finish(mut self, output: &mut Vec<u8>) {
        if let Some((code, _)) = self.phrase {
            self.writer.put(code, output);
        }
        output.extend_from_slice(&self.writer.bits.to_le_bytes()[..self.writer.pending.div_ceil(8) as usize]);
    }

    /// Goes on until the bytes end, or it is time to look at a full table. Returns how far, and which.
    fn parse(&mut self, phrase: &mut (u32, u32), bytes: &[u8], output: &mut Vec<u8>) -> (usize, bool) {
        // Decoders disagree about the width after a full 9-bit table, so that one is cleared early.
        let (table_len, look_mask) = match self.max_width {
            9 => (511, 0),
            width => (1 << width, (1 << width) / LOOKS_PER_TABLE - 1),
        };
        let pairs = &mut *self.pairs;
        let slots = &mut *self.slots;
        let mask = ((4 << self.max_width) - 1) % SLOTS;
        let (mut prefix, mut hash) = *phrase;
        let mut writer = self.writer;
        let mut at = 0;
        let mut phrase_start = None;
        let is_time_to_look = 'phrases: loop {
            let Some(&(mut symbol)) = bytes.get(at) else { break false };
            let pair = (prefix as usize % 256) << 8 | usize::from(symbol);
            let mut slot = None;
            // A phrase carried over from the last piece is past its pair.
            let mut longer = (prefix < 256).then(|| pairs[pair]);
            'symbols: while longer != Some(0) {
                if let Some(code) = longer {
                    prefix = code.into();
                    hash = extend(hash, symbol);
                    at += 1;
                    let Some(&next) = bytes.get(at) else { break 'phrases false };
                    symbol = next;
                }
                // The slot follows from the phrase's bytes, not from its code, so that the loads of
                // one phrase need not wait for each other.
                let place = slot.insert(((hash >> 14) as usize ^ usize::from(symbol)) & mask);
                for _ in 0..MOST_PROBES {
                    match slots[*place] {
                        0 => break,
                        content if content >> PREFIX_SHIFT == prefix => {
                            longer = Some(content as u16);
                            continue 'symbols;
                        }
                        _ => *place = (*place + PROBE_STEP) & mask,
                    }
                }
                break;
            }
            writer.put(prefix, output);
            let key = prefix << PREFIX_SHIFT;
            let entry_hash = extend(hash, symbol);
            let entry = phrase_start.replace(at).map_or(&[][..], |start| &bytes[start..=at]);
            (prefix, hash) = start(symbol);
            at += 1;
            if writer.next_entry == table_len {
                if writer.codes & look_mask == 0 {
                    break true;
                }
                continue;
            }
            match slot {
                // After that many probes this takes another entry's slot, which only loses that entry.
                Some(slot) => slots[slot] = key | writer.next_entry,
                None => pairs[pair] = writer.next_entry as u16,
            }
            // In a run, each phrase begins with the whole of the entry before it.
            if entry.len() >= LONG_ENTRY && bytes[at - 1..].starts_with(entry) {
                prefix = writer.next_entry;
                hash = entry_hash;
                at = at - 1 + entry.len();
            }
            writer.width += u32::from(writer.next_entry == 1 << writer.width);
            writer.next_entry += 1;
        };
        *phrase = (prefix, hash);
        self.writer = writer;
        (at, is_time_to_look)
    }

    fn clear_unless_it_pays(&mut self, output: &mut Vec<u8>) {
        let codes = self.writer.codes;
        let symbols = self.symbols;
        let width = u64::from(self.max_width);
        let before = core::mem::replace(&mut self.at_last_look, (codes, symbols));
        let recent_bits = (codes - before.0) * width;
        let recent_symbols = symbols - before.1;
        // The narrower codes at the start saved about a bit for each entry.
        let bits = codes * width - (1 << width);
        let pays = u128::from(recent_bits) * u128::from(symbols) <= u128::from(bits) * u128::from(recent_symbols);
        if width > 9 && (before.0 == 0 || pays && recent_bits < STALE_BITS * recent_symbols) {
            return;
        }
        // Every width lasts for whole groups, so only a clear needs padding.
        self.writer.put(CLEAR, output);
        while !self.writer.codes.is_multiple_of(GROUP.into()) {
            self.writer.put(0, output);
        }
        self.pairs.fill(0);
        self.slots[..4 << width].fill(0);
        self.writer = Writer { next_entry: CLEAR + 1, width: 9, codes: 0, ..self.writer };
        self.symbols = 0;
        self.at_last_look = (0, 0);
    }
}

fn start(symbol: u8) -> (u32, u32) {
    (symbol.into(), extend(1, symbol))
}

fn extend(hash: u32, symbol: u8) -> u32 {
    hash.wrapping_add(u32::from(symbol) + 1).wrapping_mul(0x9E37_79B1)
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").field("max_width", &self.max_width).finish_non_exhaustive()
    }
}
