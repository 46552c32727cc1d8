//! Writing bits, least significant first.

use alloc::vec::Vec;

/// The bits of an incomplete byte, carried from one block to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Carry {
    bits: u64,
    pub(crate) len: u32,
}

impl Carry {
    /// Pads the byte with zeros, and writes it.
    pub(crate) fn align(&mut self, output: &mut Vec<u8>) {
        output.extend((self.len > 0).then_some(self.bits as u8));
        *self = Self::default();
    }

    /// Lets `write` append at most `bits` bits to `output`.
    #[inline(always)]
    pub(crate) fn append(&mut self, output: &mut Vec<u8>, bits: u64, write: impl FnOnce(&mut BitWriter)) {
        let start = output.len();
        // Every store is a whole word, of which only the complete bytes count.
        output.resize(start + (bits / 8) as usize + 2 + size_of::<u64>(), 0);
        let mut writer = BitWriter { bytes: output, at: start, pending: *self };
        write(&mut writer);
        writer.flush();
        let BitWriter { at, pending, .. } = writer;
        *self = pending;
        output.truncate(at);
    }
}

#[derive(Default)]
pub(crate) struct BitWriter<'a> {
    bytes: &'a mut [u8],
    at: usize,
    pending: Carry,
}

impl BitWriter<'_> {
    /// At most 56 bits may be put between two flushes.
    #[inline(always)]
    pub(crate) fn put(&mut self, bits: u64, len: u32) {
        self.pending.bits |= bits << self.pending.len;
        self.pending.len += len;
    }

    #[inline(always)]
    pub(crate) fn flush(&mut self) {
        self.bytes[self.at..self.at + 8].copy_from_slice(&self.pending.bits.to_le_bytes());
        self.at += self.pending.len as usize / 8;
        self.pending.bits >>= self.pending.len & 56;
        self.pending.len %= 8;
    }
}
