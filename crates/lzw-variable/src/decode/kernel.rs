//! The decoding loop. The output is the dictionary.
//!
//! The k-th entry is the k-th phrase plus the first symbol of the next one, and those bytes lie
//! side by side in the output. So the table holds only where each phrase starts: entry `code` is
//! `output[starts[code]..=starts[code + 1]]`, and a short phrase is one fixed-size copy.

use alloc::boxed::Box;
use core::hint::select_unpredictable;

use super::Stop;
use super::codes::{self, Input, Next};
use crate::dialect::{BitOrder, Dialect, TABLE_SIZE};
use crate::{DecodeError, DecodeErrorKind};

/// Bytes copied for every short phrase, whatever its length.
const COPY: usize = 16;

/// Codes per load of the input: four of 12 bits fit a word at any bit offset.
const GROUP: usize = 4;

/// Once the table is full, starts go to this slot, which no entry reads.
const FROZEN: usize = TABLE_SIZE + 1;

/// Makes the codes on either side of it look too long for the fast loop.
const POISON: u32 = 1 << 30;

/// What to do with a phrase that overruns the output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overrun {
    /// Write the part that fits; the output has the size that the caller expects.
    Truncate,
    /// Stop before it, so that decoding can go on in a longer output.
    Pause,
}

pub(super) struct Kernel {
    dialect: Dialect,
    /// Offsets from `base`. They are zero for symbols, which gives those a length of one.
    starts: Box<[u32; FROZEN + 1]>,
    /// Data codes since the last clear, capped once the table is full.
    count: usize,
    /// Output position of the last clear.
    base: usize,
    /// Input position.
    pub(super) bit: u64,
    /// Output position.
    pub(super) written: usize,
}

impl Kernel {
    pub(super) fn new() -> Self {
        let starts = crate::zeroed();
        Self { dialect: Dialect::TIFF, starts, count: 0, base: 0, bit: 0, written: 0 }
    }

    pub(super) fn restart(&mut self, dialect: Dialect) {
        let first_special = dialect.clear_code().min(256);
        self.starts[..=dialect.first_entry()].fill(0);
        for code in (first_special + 1..dialect.first_entry()).step_by(2) {
            self.starts[code] = POISON;
        }
        self.dialect = dialect;
        self.count = 0;
        self.base = 0;
        self.bit = 0;
        self.written = 0;
    }

    /// Decodes until something stops it. `output` must hold what earlier calls wrote.
    pub(super) fn run(
        &mut self,
        packed: &[u8],
        input: Input,
        output: &mut [u8],
        overrun: Overrun,
    ) -> Result<Stop, DecodeError> {
        loop {
            match (self.dialect.bit_order(), self.slot()) {
                (BitOrder::LsbFirst, FROZEN) => self.run_fast::<false, 0>(packed, output),
                (BitOrder::MsbFirst, FROZEN) => self.run_fast::<true, 0>(packed, output),
                (BitOrder::LsbFirst, _) => self.run_fast::<false, 1>(packed, output),
                (BitOrder::MsbFirst, _) => self.run_fast::<true, 1>(packed, output),
            }
            if let Some(stop) = self.step(packed, input, output, overrun)? {
                return Ok(stop);
            }
        }
    }

    /// Drops the bytes of `output` that the dictionary does not refer to.
    pub(super) fn compact(&mut self, output: &mut [u8]) {
        let live = match self.slot() {
            FROZEN => self.starts[TABLE_SIZE] as usize + 1,
            _ => self.written - self.base,
        };
        if self.base > 0 {
            output.copy_within(self.base..self.base + live, 0);
        }
        self.base = 0;
        self.written = live;
    }

    /// Where the start of the next phrase goes. Codes below it are defined.
    fn slot(&self) -> usize {
        (self.dialect.first_entry() + self.count).min(FROZEN)
    }

    /// Decodes data codes of the current width while input and output have room to spare.
    /// `GROWTH` is 1 while the table has room, and 0 once it is full.
    #[inline(never)]
    fn run_fast<const MSB: bool, const GROWTH: usize>(&mut self, packed: &[u8], output: &mut [u8]) {
        let width = self.dialect.width_after(self.count);
        if self.count > 0 && width != self.dialect.width_after(self.count - 1) {
            return; // Possibly a narrow end code.
        }
        let output = &mut output[self.base..];
        let Some(last_copy) = output.len().checked_sub(2 * COPY) else { return };
        let first_slot = self.slot();
        let end_slot = match GROWTH {
            0 => FROZEN + 1,
            _ => self.dialect.codes_through(width).saturating_add(self.dialect.first_entry()).min(FROZEN),
        };
        let starts = &mut *self.starts;
        let mut bit = self.bit;
        let mut at = self.written - self.base;
        let mut slot = first_slot;

        'groups: while slot + GROWTH * GROUP < end_slot {
            let rest = packed.get((bit / 8) as usize..).unwrap_or_default();
            let Some(&word) = rest.first_chunk() else { break };
            let mut bits =
                if MSB { u64::from_be_bytes(word) << (bit % 8) } else { u64::from_le_bytes(word) >> (bit % 8) };
            for done in 0..GROUP as u64 {
                if MSB {
                    bits = bits.rotate_left(width);
                }
                let code = (bits & ((1 << width) - 1)) as usize % TABLE_SIZE;
                if !MSB {
                    bits >>= width;
                }
                starts[slot] = at as u32;
                let from = starts[code] as usize;
                let last = starts[code + 1].wrapping_sub(starts[code]) as usize;
                if last < COPY && code + 1 < slot && at <= last_copy && from <= last_copy {
                    output.copy_within(from..from + COPY, at);
                    // Symbols and phrases alternate at random, so a branch would cost more than
                    // this store, which for a phrase lands past its end.
                    output[at..at + 2 * COPY][2 * last] = code as u8;
                } else if code < slot && last < TABLE_SIZE && at + last <= last_copy {
                    copy_long(output, from, at, last);
                } else {
                    bit += done * u64::from(width);
                    break 'groups;
                }
                at += last + 1;
                slot += GROWTH;
            }
            bit += GROUP as u64 * u64::from(width);
        }
        self.count += slot - first_slot;
        self.bit = bit;
        self.written = self.base + at;
    }

    /// Decodes one code of any kind, with every check.
    fn step(
        &mut self,
        packed: &[u8],
        input: Input,
        output: &mut [u8],
        overrun: Overrun,
    ) -> Result<Option<Stop>, DecodeError> {
        let slot = self.slot();
        let room = output.len() - self.written;
        self.starts[slot] = (self.written - self.base) as u32;
        let (code, width) = match codes::next(self.dialect, packed, input, self.bit, self.count) {
            Next::Starved => return Ok(Some(Stop::InputEnded)),
            Next::Code { code, width } => (code, width),
            Next::NarrowEnd { width, or_data: Some(code) }
                if overrun == Overrun::Truncate && self.phrase_len(code) == room =>
            {
                (code, width + 1)
            }
            Next::NarrowEnd { width, .. } => (self.dialect.end_code(), width),
        };
        if code == self.dialect.clear_code() || code == self.dialect.end_code() {
            self.bit += u64::from(width);
            self.count = 0;
            self.base = self.written;
            return Ok((code == self.dialect.end_code()).then_some(Stop::EndCode));
        }
        if room == 0 {
            return Ok(Some(Stop::OutputFull));
        }
        if code >= slot || (256..self.dialect.clear_code()).contains(&code) {
            let kind = if code >= slot { DecodeErrorKind::UndefinedCode } else { DecodeErrorKind::SymbolTooLarge };
            let bit_offset = self.bit;
            let written = self.written;
            return Err(DecodeError { kind, code: code as u16, bit_offset, written });
        }

        let len = self.phrase_len(code);
        if len > room && overrun == Overrun::Pause {
            return Ok(Some(Stop::OutputFull));
        }
        let from = self.base + self.starts[code] as usize;
        let last = len.min(room) - 1;
        output.copy_within(from..from + last, self.written);
        output[self.written + last] = if len == 1 { code as u8 } else { output[from + last] };
        self.written += last + 1;
        self.bit += u64::from(width);
        self.count = (self.count + 1).min(TABLE_SIZE);
        Ok((len > room).then_some(Stop::OutputFull))
    }

    fn phrase_len(&self, code: usize) -> usize {
        self.starts[code + 1].wrapping_sub(self.starts[code]) as usize % POISON as usize + 1
    }
}

/// Copies `last + 1` bytes. The final one may be the first that this call writes (KwKwK).
#[inline(always)]
fn copy_long(output: &mut [u8], from: usize, to: usize, last: usize) {
    const STEP: usize = 2 * COPY;
    let final_symbol = output[select_unpredictable(from + last == to, from, from + last)];
    if last <= STEP {
        output.copy_within(from..from + STEP, to);
    } else {
        output.copy_within(from..from + last, to);
    }
    output[to + last] = final_symbol;
}
