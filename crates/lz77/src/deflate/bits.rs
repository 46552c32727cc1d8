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
        let mut writer = BitWriter { bytes: &mut output[start..], at: 0, pending: *self };
        write(&mut writer);
        writer.flush();
        let BitWriter { at, pending, .. } = writer;
        *self = pending;
        output.truncate(start + at as usize);
    }
}

#[derive(Default)]
pub(crate) struct BitWriter<'a> {
    bytes: &'a mut [u8],
    /// Narrow, so that one check bounds a store. A block is far shorter.
    at: u32,
    pending: Carry,
}

impl BitWriter<'_> {
    /// At most 56 bits may be put between two flushes, and more after [`reserve`](Self::reserve).
    #[inline(always)]
    pub(crate) fn put(&mut self, bits: u64, len: u32) {
        self.pending.bits |= bits << self.pending.len;
        self.pending.len += len;
    }

    /// Flushes, unless `len` more bits can be put without that.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, len: u32) {
        if self.pending.len + len >= u64::BITS {
            core::hint::cold_path();
            self.flush();
        }
    }

    #[inline(always)]
    pub(crate) fn flush(&mut self) {
        let at = self.at as usize;
        self.bytes[at..at + 8].copy_from_slice(&self.pending.bits.to_le_bytes());
        self.at += self.pending.len / 8;
        self.pending.bits >>= self.pending.len & 56;
        self.pending.len %= 8;
    }
}
