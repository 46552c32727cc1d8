//! Samples of any type and depth, as numbers.

use std::ops::Range;
use std::sync::LazyLock;

use imgpack_tiff::SampleFormat::{self, Float, Signed, Unsigned};

/// The bits of each byte, from the highest.
static BITS: LazyLock<[[f64; 8]; 256]> =
    LazyLock::new(|| std::array::from_fn(|byte| std::array::from_fn(|bit| (byte >> (7 - bit) & 1) as f64)));

/// Looking a byte up is quicker than converting it.
static BYTES: [f64; 256] = {
    let mut numbers = [0.0; 256];
    let mut byte = 0;
    while byte < 256 {
        numbers[byte] = byte as f64;
        byte += 1;
    }
    numbers
};

/// How one sample is stored. It is little-endian, or else packed from the highest bit.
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

    /// GDAL and tifffile read integers of 24 bits as packed ones.
    #[inline]
    fn is_little_endian(self) -> bool {
        self.bits.is_multiple_of(8) && (self.bits != 24 || self.format == Float)
    }

    /// Whether it has integers that a float cannot tell apart.
    pub(crate) fn is_long_integer(self) -> bool {
        self.bits == 64 && self.format != Float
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
        if self.is_little_endian() {
            row[start / 8..][..self.bits / 8].iter().rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte))
        } else {
            (start..start + self.bits).fold(0, |raw, bit| raw << 1 | u64::from(row[bit / 8] >> (7 - bit % 8) & 1))
        }
    }

    #[inline]
    pub(crate) fn put_raw(self, raw: u64, row: &mut [u8], index: usize) {
        let start = index * self.bits;
        if self.is_little_endian() {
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
        // The usual types have loops of their own, which the compiler vectorises.
        match (self.format, self.bits) {
            (Unsigned, 1) => {
                let bytes = &row[indexes.start / 8..indexes.end.div_ceil(8)];
                let bits = &*BITS;
                bytes.iter().for_each(|&byte| numbers.extend_from_slice(&bits[usize::from(byte)]));
                numbers.drain(..indexes.start % 8);
                numbers.truncate(indexes.len());
            }
            (Unsigned, 8) => whole(bytes, numbers, |[byte]| BYTES[usize::from(byte)]),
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
        let limits = self.limits();
        let rounded = |number: f64| rounded(number, limits);
        match (self.format, self.bits) {
            (Unsigned, 1) => {
                let pack = |bits: &[f64]| {
                    bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit >= 0.5)) << (8 - bits.len())
                };
                row.iter_mut().zip(numbers.chunks(8)).for_each(|(byte, bits)| *byte = pack(bits));
            }
            (Unsigned, 8) => whole(numbers, row, |number| [rounded(number) as u8]),
            (Unsigned, 16) => whole(numbers, row, |number| (rounded(number) as u16).to_le_bytes()),
            (Signed, 16) => whole(numbers, row, |number| (rounded(number) as i16).to_le_bytes()),
            (Signed, 32) => whole(numbers, row, |number| (rounded(number) as i32).to_le_bytes()),
            (Float, 32) => whole(numbers, row, |number| (number as f32).to_le_bytes()),
            _ => numbers.iter().enumerate().for_each(|(index, &number)| self.put_raw(self.raw_of(number), row, index)),
        }
    }
}

/// The nearest integer within the `limits` of a type of up to 32 bits, in the low bits of the result. NaN gives the least.
/// Unlike `round` and a cast, it is vectorised on any processor.
#[inline]
fn rounded(number: f64, [least, most]: [f64; 2]) -> u64 {
    /// A float of this size has no fraction, so adding it rounds, and leaves the integer in the lowest bits.
    const WITHOUT_FRACTION: f64 = (3u64 << 51) as f64;
    /// Adding `WITHOUT_FRACTION` rounds a half to an even number. This nudge sends it away from zero instead.
    const NUDGE: f64 = 1e-6;
    let number = if number > least { number } else { least };
    let number = if number < most { number } else { most };
    (number + NUDGE.copysign(number) + WITHOUT_FRACTION).to_bits()
}
