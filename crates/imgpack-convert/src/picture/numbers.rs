//! Samples of any type and depth, as numbers.

use std::ops::Range;

use imgpack_tiff::SampleFormat::{self, Float, Signed, Unsigned};

/// How one sample is stored. Whole bytes are little-endian, and other depths are packed from the highest bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SampleType {
    pub(crate) format: SampleFormat,
    pub(crate) bits: usize,
}

impl SampleType {
    /// Whether a sample is one number that can be computed with. The other methods need that.
    pub(crate) fn is_number(self) -> bool {
        matches!((self.format, self.bits), (Unsigned | Signed, ..=64) | (Float, 16 | 32 | 64))
    }

    /// Whether a GIF or a PNG has such samples.
    pub(crate) fn is_ordinary(self) -> bool {
        matches!((self.format, self.bits), (Unsigned, 1 | 2 | 4 | 8 | 16))
    }

    /// The least and the greatest finite number that a sample holds.
    pub(crate) fn limits(self) -> [f64; 2] {
        let count = 2f64.powi(self.bits as i32);
        match (self.format, self.bits) {
            (Float, 16) => [half::f16::MIN.into(), half::f16::MAX.into()],
            (Float, 32) => [f32::MIN.into(), f32::MAX.into()],
            (Float, _) => [f64::MIN, f64::MAX],
            (Signed, _) => [-count / 2.0, count / 2.0 - 1.0],
            _ => [0.0, count - 1.0],
        }
    }

    /// The sample that stands for full intensity.
    pub(crate) fn full_scale(self) -> f64 {
        if self.format == Float { 1.0 } else { self.limits()[1] }
    }

    /// The bits of the sample with this `index` in `row`.
    #[inline]
    pub(crate) fn raw_at(self, row: &[u8], index: usize) -> u64 {
        let start = index * self.bits;
        if self.bits.is_multiple_of(8) {
            row[start / 8..][..self.bits / 8].iter().rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte))
        } else {
            (start..start + self.bits).fold(0, |raw, bit| raw << 1 | u64::from(row[bit / 8] >> (7 - bit % 8) & 1))
        }
    }

    #[inline]
    pub(crate) fn put_raw(self, raw: u64, row: &mut [u8], index: usize) {
        let start = index * self.bits;
        if self.bits.is_multiple_of(8) {
            return row[start / 8..][..self.bits / 8].copy_from_slice(&raw.to_le_bytes()[..self.bits / 8]);
        }
        for (shift, bit) in (start..start + self.bits).rev().enumerate() {
            let place = 7 - bit % 8;
            row[bit / 8] = row[bit / 8] & !(1 << place) | (((raw >> shift) & 1) as u8) << place;
        }
    }

    #[inline]
    pub(crate) fn number_of(self, raw: u64) -> f64 {
        let unused = 64 - self.bits;
        match (self.format, self.bits) {
            (Float, 16) => half::f16::from_bits(raw as u16).into(),
            (Float, 32) => f32::from_bits(raw as u32).into(),
            (Float, _) => f64::from_bits(raw),
            (Signed, _) => ((raw << unused) as i64 >> unused) as f64,
            _ => raw as f64,
        }
    }

    /// The nearest sample to `number`.
    #[inline]
    pub(crate) fn raw_of(self, number: f64) -> u64 {
        let unused = 64 - self.bits;
        match (self.format, self.bits) {
            (Float, 16) => half::f16::from_f64(number).to_bits().into(),
            (Float, 32) => (number as f32).to_bits().into(),
            (Float, _) => number.to_bits(),
            (Signed, _) => (number.round() as i64).clamp(i64::MIN >> unused, i64::MAX >> unused) as u64,
            _ => (number.round() as u64).min(u64::MAX >> unused),
        }
    }

    /// Replaces `numbers` by the samples of `row` that have these `indexes`.
    pub(crate) fn read(self, row: &[u8], indexes: Range<usize>, numbers: &mut Vec<f64>) {
        fn whole<const N: usize, T: Into<f64>>(bytes: &[u8], numbers: &mut Vec<f64>, decode: impl Fn([u8; N]) -> T) {
            numbers.extend(bytes.as_chunks().0.iter().map(|&sample| decode(sample).into()));
        }
        let bytes = &row[indexes.start * self.bits / 8..indexes.end * self.bits / 8];
        numbers.clear();
        // The usual types have loops of their own, which the compiler makes vectors of.
        match (self.format, self.bits) {
            (Unsigned, 1) => numbers.extend(indexes.map(|bit| f64::from(row[bit / 8] >> (7 - bit % 8) & 1))),
            (Unsigned, 8) => whole(bytes, numbers, u8::from_le_bytes),
            (Unsigned, 16) => whole(bytes, numbers, u16::from_le_bytes),
            (Signed, 16) => whole(bytes, numbers, i16::from_le_bytes),
            (Signed, 32) => whole(bytes, numbers, i32::from_le_bytes),
            (Float, 32) => whole(bytes, numbers, f32::from_le_bytes),
            (Float, 64) => whole(bytes, numbers, f64::from_le_bytes),
            _ => numbers.extend(indexes.map(|index| self.number_of(self.raw_at(row, index)))),
        }
    }

    /// Stores the nearest samples to `numbers`, from the start of `row`.
    pub(crate) fn write(self, numbers: &[f64], row: &mut [u8]) {
        fn whole<const N: usize>(numbers: &[f64], row: &mut [u8], encode: impl Fn(f64) -> [u8; N]) {
            row.as_chunks_mut().0.iter_mut().zip(numbers).for_each(|(sample, &number)| *sample = encode(number));
        }
        // A cast cuts towards zero, and is much quicker than `round`.
        let rounded = |number: f64| number + 0.5f64.copysign(number);
        match (self.format, self.bits) {
            (Unsigned, 8) => whole(numbers, row, |number| [(number + 0.5) as u8]),
            (Unsigned, 16) => whole(numbers, row, |number| ((number + 0.5) as u16).to_le_bytes()),
            (Signed, 16) => whole(numbers, row, |number| (rounded(number) as i16).to_le_bytes()),
            (Signed, 32) => whole(numbers, row, |number| (rounded(number) as i32).to_le_bytes()),
            (Float, 32) => whole(numbers, row, |number| (number as f32).to_le_bytes()),
            _ => numbers.iter().enumerate().for_each(|(index, &number)| self.put_raw(self.raw_of(number), row, index)),
        }
    }
}
