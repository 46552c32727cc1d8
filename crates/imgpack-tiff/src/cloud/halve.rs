//! One row of an overview, from two rows of the picture before it.

use std::marker::PhantomData;

use crate::read::copy_bits;
use crate::{Raster, SampleFormat};

/// The two of `len` pixels that the pixel `at` of an overview stands for. Of an odd number the middle one stands alone,
/// so that the overview is nowhere more than a quarter of a pixel out of place.
#[inline(always)]
pub(super) fn pair(at: usize, len: usize) -> [usize; 2] {
    let alone = if len % 2 == 1 { len / 4 } else { usize::MAX };
    let first = 2 * at - usize::from(at > alone);
    [first, first + usize::from(at != alone)]
}

/// Two little-endian rows of one plane.
pub(super) struct RowPair<'a> {
    pub(super) raster: &'a Raster,
    pub(super) rows: [&'a [u8]; 2],
    /// Which of their pixels show. Empty if all do.
    pub(super) shown: [&'a [bool]; 2],
    pub(super) no_data: Option<f64>,
}

/// A way in which the samples of a row are stored.
trait Storage {
    const IS_INTEGER: bool;
    fn get(&self, row: &[u8], index: usize) -> f64;
    /// The row must be zero there.
    fn set(&self, row: &mut [u8], index: usize, value: f64);
}

struct Whole<T>(PhantomData<T>);

macro_rules! storage {
    ($is_integer:literal: $($number:ty),*) => {$(
        impl Storage for Whole<$number> {
            const IS_INTEGER: bool = $is_integer;

            #[inline(always)]
            fn get(&self, row: &[u8], index: usize) -> f64 {
                <$number>::from_le_bytes(row.as_chunks().0[index]) as f64
            }

            #[inline(always)]
            fn set(&self, row: &mut [u8], index: usize, value: f64) {
                row.as_chunks_mut().0[index] = (value as $number).to_le_bytes();
            }
        }
    )*};
}
storage!(true: u8, u16, u32, u64, i8, i16, i32, i64);
storage!(false: f32, f64);

/// Unsigned, of so many bits, which are not whole bytes.
struct Packed(usize);

impl Storage for Packed {
    const IS_INTEGER: bool = true;

    fn get(&self, row: &[u8], index: usize) -> f64 {
        let bits = index * self.0..(index + 1) * self.0;
        bits.fold(0u32, |value, bit| value << 1 | u32::from(row[bit / 8] >> (7 - bit % 8) & 1)).into()
    }

    fn set(&self, row: &mut [u8], index: usize, value: f64) {
        copy_bits(&(value as u32).to_be_bytes(), 32 - self.0, row, index * self.0, self.0);
    }
}

impl RowPair<'_> {
    /// Writes the mean of each four pixels to `output`, which is zero. Samples that are no plain numbers are picked.
    pub(super) fn average(&self, output: &mut [u8]) {
        use SampleFormat::{Float, Signed, Unsigned};
        match (self.raster.sample_format, self.raster.bits_per_sample) {
            (Unsigned, 8) => self.average_as(Whole::<u8>(PhantomData), output),
            (Unsigned, 16) => self.average_as(Whole::<u16>(PhantomData), output),
            (Unsigned, 32) => self.average_as(Whole::<u32>(PhantomData), output),
            (Unsigned, 64) => self.average_as(Whole::<u64>(PhantomData), output),
            (Signed, 8) => self.average_as(Whole::<i8>(PhantomData), output),
            (Signed, 16) => self.average_as(Whole::<i16>(PhantomData), output),
            (Signed, 32) => self.average_as(Whole::<i32>(PhantomData), output),
            (Signed, 64) => self.average_as(Whole::<i64>(PhantomData), output),
            (Float, 32) => self.average_as(Whole::<f32>(PhantomData), output),
            (Float, 64) => self.average_as(Whole::<f64>(PhantomData), output),
            (Unsigned, bits @ ..32) if bits != 24 => self.average_as(Packed(bits.into()), output),
            _ => self.pick(output),
        }
    }

    /// Writes the first of each four pixels to `output`, which is zero.
    pub(super) fn pick(&self, output: &mut [u8]) {
        let width = self.raster.width as usize;
        let bits = self.raster.pixel_bits();
        for at in 0..width.div_ceil(2) {
            copy_bits(self.rows[0], pair(at, width)[0] * bits, output, at * bits, bits);
        }
    }

    /// For a mask: a pixel is set if one of its four shows.
    pub(super) fn cover(&self, output: &mut [u8]) {
        let width = self.raster.width as usize;
        let bits = self.raster.pixel_bits();
        let set = vec![0xFF; bits.div_ceil(8)];
        for at in 0..width.div_ceil(2) {
            if self.shown.iter().any(|row| pair(at, width).iter().any(|&x| row[x])) {
                copy_bits(&set, 0, output, at * bits, bits);
            }
        }
    }

    fn average_as<S: Storage>(&self, storage: S, output: &mut [u8]) {
        let width = self.raster.width as usize;
        let channels = self.raster.row_shape().stride;
        let all_show = self.shown[0].is_empty();
        let is_plain = S::IS_INTEGER && self.no_data.is_none() && all_show;
        // Nothing equals NaN.
        let no_data = self.no_data.unwrap_or(f64::NAN);
        let [upper, lower] = self.rows;
        for at in 0..width.div_ceil(2) {
            let [left, right] = pair(at, width);
            for channel in 0..channels {
                let sample = |row, x| storage.get(row, x * channels + channel);
                let four = [sample(upper, left), sample(upper, right), sample(lower, left), sample(lower, right)];
                let mean = (four[0] + four[1] + four[2] + four[3]) / 4.0;
                let is_data = || mean.is_finite() && !is_near(mean, no_data) && !four.contains(&no_data);
                let mean = if is_plain || all_show && is_data() {
                    if S::IS_INTEGER { rounded(mean) } else { mean }
                } else {
                    self.mean_of_data::<S>(four, [left, right])
                };
                storage.set(output, at * channels + channel, mean);
            }
        }
    }

    /// The mean of those samples that show and are data. It is the no-data value only if none are.
    #[inline(always)]
    fn mean_of_data<S: Storage>(&self, four: [f64; 4], columns: [usize; 2]) -> f64 {
        let all_show = self.shown[0].is_empty();
        let mut sum = 0.0;
        let mut count = 0.0;
        for (index, sample) in four.into_iter().enumerate() {
            let shows = all_show || self.shown[index / 2][columns[index % 2]];
            if shows && !sample.is_nan() && Some(sample) != self.no_data {
                // Quarters cannot overflow.
                sum += sample / 4.0;
                count += 0.25;
            }
        }
        if count == 0.0 {
            return self.no_data.unwrap_or(if four[0].is_nan() { f64::NAN } else { 0.0 });
        }
        let mean = sum / count;
        let stored = if S::IS_INTEGER { mean.round() } else { mean };
        match self.no_data {
            // A mean of other values is never the greatest, so there is room above.
            Some(no_data) if stored == no_data && S::IS_INTEGER => no_data + 1.0,
            Some(no_data) if stored == no_data => f64::from((no_data as f32).next_up()),
            _ => stored,
        }
    }
}

/// Whether `mean` may be rounded to `no_data`. It is not if that is NaN.
#[inline(always)]
fn is_near(mean: f64, no_data: f64) -> bool {
    (mean - no_data).abs() < 1.0
}

/// What a cast to an integer, which cuts towards zero, has to be given to round `value`.
#[inline(always)]
fn rounded(value: f64) -> f64 {
    value + 0.5f64.copysign(value)
}

/// Clears `shown` for each pixel of `row` whose sample with this index is zero.
pub(super) fn hide_zeros(raster: &Raster, row: &[u8], sample: usize, shown: &mut [bool]) {
    let bits = usize::from(raster.bits_per_sample);
    let stride = raster.row_shape().stride;
    for (x, shows) in shown.iter_mut().enumerate() {
        let index = x * stride + sample;
        *shows &= if bits.is_multiple_of(8) {
            row[index * bits / 8..][..bits / 8].iter().any(|&byte| byte != 0)
        } else {
            Packed(bits).get(row, index) != 0.0
        };
    }
}
