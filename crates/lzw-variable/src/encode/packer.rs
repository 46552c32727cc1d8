//! Codes in, bytes out, at the widths that a decoder will expect.

use alloc::vec::Vec;

use crate::dialect::{BitOrder, Dialect};

/// Codes per store: four of 12 bits and seven pending bits fit a word.
const GROUP: usize = 4;

pub(crate) struct Packer {
    dialect: Dialect,
    /// Data codes since the last clear.
    count: usize,
    /// The low `pending` bits, fewer than eight, are not written yet.
    bits: u64,
    pending: u32,
}

impl Packer {
    pub(crate) fn new(dialect: Dialect) -> Self {
        Self { dialect, count: 0, bits: 0, pending: 0 }
    }

    pub(crate) fn data(&mut self, mut codes: &[u16], output: &mut Vec<u8>) {
        while !codes.is_empty() {
            let width = self.dialect.width_after(self.count);
            let len = codes.len().min(self.dialect.codes_through(width) - self.count);
            self.write(&codes[..len], width, output);
            self.count += len;
            codes = &codes[len..];
        }
    }

    pub(crate) fn clear(&mut self, output: &mut Vec<u8>) {
        self.control(self.dialect.clear_code(), output);
    }

    /// Writes the end code and pads the last byte with zeros.
    pub(crate) fn end(&mut self, output: &mut Vec<u8>) {
        self.control(self.dialect.end_code(), output);
        if self.pending > 0 {
            self.write(&[0], 8 - self.pending, output);
        }
    }

    fn control(&mut self, code: usize, output: &mut Vec<u8>) {
        self.write(&[code as u16], self.dialect.width_after(self.count), output);
        self.count = 0;
    }

    fn write(&mut self, codes: &[u16], width: u32, output: &mut Vec<u8>) {
        match self.dialect.bit_order() {
            BitOrder::LsbFirst => self.write_in_order::<false>(codes, width, output),
            BitOrder::MsbFirst => self.write_in_order::<true>(codes, width, output),
        }
    }

    fn write_in_order<const MSB: bool>(&mut self, codes: &[u16], width: u32, output: &mut Vec<u8>) {
        let mut at = output.len();
        // Every store is a whole word, of which only the complete bytes count.
        output.resize(at + codes.len() * width as usize / 8 + 1 + size_of::<u64>(), 0);
        let bytes = output.as_mut_slice();
        let mut bits = self.bits;
        let mut pending = self.pending;
        let mut put = |group: &[u16]| {
            let len = group.len() as u32 * width;
            let join = |joined: u64, &code: &u16| joined << width | u64::from(code);
            let total = pending + len;
            let word = if MSB {
                bits = bits << len | group.iter().fold(0, join);
                (bits << (64 - total)).to_be_bytes()
            } else {
                let word = bits | group.iter().rev().fold(0, join) << pending;
                bits = word >> (total & !7);
                word.to_le_bytes()
            };
            bytes[at..at + word.len()].copy_from_slice(&word);
            at += total as usize / 8;
            pending = total % 8;
        };
        let (groups, rest) = codes.as_chunks::<GROUP>();
        groups.iter().for_each(|group| put(group));
        if !rest.is_empty() {
            put(rest);
        }
        output.truncate(at);
        self.bits = bits;
        self.pending = pending;
    }
}
