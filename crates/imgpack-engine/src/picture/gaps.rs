//! Where a picture has no data: at no-data values as GDAL reads them, at NaN and infinity, and under its mask.

use std::ops::Range;

use imgpack_tiff::{SampleFormat, Value};

use super::{Alpha, Meaning, Picture, SampleType};

/// The name of GDAL's item that lists the samples of a pixel without data.
pub(crate) const NO_DATA_PIXEL: &str = "NODATA_VALUES";

/// The values that stand for no data.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct NoData {
    /// GDAL's tag, as it was stored.
    pub(crate) text: Option<Value>,
    /// The value in `text`, if a sample can hold it. It marks no data in each band by itself.
    pub(crate) sample: Option<NoDataSample>,
    /// A sample for each band. Together they make a pixel without data.
    pub(crate) pixel: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NoDataSample {
    pub(crate) raw: u64,
    /// The least and the greatest finite sample that counts as no data. They are in the wrong order if none does.
    pub(crate) range: [f64; 2],
}

impl NoDataSample {
    /// `None` if GDAL would find no such sample.
    pub(crate) fn of(text: &[u8], samples: SampleType) -> Option<Self> {
        let number = imgpack_tiff::gdal::number(text).filter(|_| samples.is_number())?;
        let [least, most] = samples.limits();
        if samples.format != SampleFormat::Float {
            let whole = number.trunc();
            // A float cannot hold every integer of 64 bits.
            let exact = str::from_utf8(text).ok().and_then(|text| text.trim_matches(['\0', ' ']).parse::<i128>().ok());
            let raw = exact.map_or(samples.raw_of(whole), |exact| exact as u64);
            return (least..=most).contains(&number).then_some(Self { raw, range: [whole; 2] });
        }
        let raw = samples.raw_of(number);
        if number.is_nan() {
            return Some(Self { raw, range: [most, least] });
        }
        // GDAL allows this share of the sum of the two numbers. Where that sum overflows, it allows any difference.
        const TOLERANCE: f64 = 2.0 * f32::EPSILON as f64;
        // Writers round the largest float up to one that does not fit.
        let stored = samples.number_of(samples.raw_of(number.clamp(least, most)));
        let size = stored.abs();
        let mut sizes = [size * (1.0 - 2.0 * TOLERANCE), size * (1.0 + 2.0 * TOLERANCE)];
        if size > most / 2.0 && samples.bits > 16 {
            let half_step = most * if samples.bits == 32 { f32::EPSILON.into() } else { f64::EPSILON } / 4.0;
            sizes = [most - size + half_step, most];
        }
        Some(Self { raw, range: if stored < 0.0 { [-sizes[1], -sizes[0]] } else { sizes } })
    }
}

impl NoData {
    pub(crate) fn is_stated(&self) -> bool {
        self.sample.is_some() || self.pixel.is_some()
    }

    /// Whether `number` is a sample with data, leaving aside masks and the pixel's other bands.
    #[inline]
    pub(crate) fn is_data(&self, number: f64) -> bool {
        is_outside(number, self.range())
    }

    /// [`is_data`](Self::is_data) for the bits of a sample. Different 64-bit integers may round to the same float.
    pub(crate) fn is_data_raw(&self, raw: u64, samples: SampleType) -> bool {
        match self.sample {
            Some(empty) if samples.is_long_integer() => raw != empty.raw,
            _ => self.is_data(samples.number_of(raw)),
        }
    }

    fn range(&self) -> [f64; 2] {
        self.sample.map_or([f64::MAX, f64::MIN], |sample| sample.range)
    }
}

/// Whether `number` is finite and not in the range. It has no branches, so that loops over it are vectorised.
#[inline]
fn is_outside(number: f64, [least, most]: [f64; 2]) -> bool {
    (number.abs() <= f64::MAX) & ((number < least) | (number > most))
}

/// Reads rows of a picture as numbers, with NaN wherever it has no data.
pub(crate) struct DataReader<'a> {
    picture: &'a Picture,
    meaning: &'a Meaning,
    mask: Option<&'a Picture>,
    mask_row: Vec<f64>,
}

impl<'a> DataReader<'a> {
    /// The `mask` has the size of the `picture`.
    pub(crate) fn new(picture: &'a Picture, meaning: &'a Meaning, mask: Option<&'a Picture>) -> Self {
        Self { picture, meaning, mask, mask_row: Vec::new() }
    }

    /// Replaces `numbers` by the samples of some pixels of row `y`, and says whether there is a gap among them.
    pub(crate) fn read(&mut self, y: usize, columns: Range<usize>, numbers: &mut Vec<f64>) -> bool {
        self.picture.read_numbers(y, columns.clone(), numbers);
        self.mark_gaps(y, columns, numbers)
    }

    /// Sets the gaps to NaN in `numbers`, which were read from these pixels of row `y`, and says whether there are any.
    pub(crate) fn mark_gaps(&mut self, y: usize, columns: Range<usize>, numbers: &mut [f64]) -> bool {
        let no_data = &self.meaning.no_data;
        let channels = self.picture.layout.channels;
        let alpha = self.meaning.alpha();
        let mut has_gaps = false;
        let mut hide = |samples: &mut [f64]| {
            samples.fill(f64::NAN);
            has_gaps = true;
        };
        if let Some(empty) = &no_data.pixel {
            numbers.chunks_exact_mut(channels).filter(|pixel| pixel == empty).for_each(&mut hide);
        }
        if let Some(mask) = self.mask {
            mask.read_numbers(y, columns.clone(), &mut self.mask_row);
            let pixels = numbers.chunks_exact_mut(channels).zip(self.mask_row.iter().step_by(mask.layout.channels));
            pixels.filter(|(_, shows)| **shows == 0.0).for_each(|(pixel, _)| hide(pixel));
        }
        if let Some((band, Alpha::Mask)) = alpha {
            numbers.chunks_exact_mut(channels).filter(|pixel| pixel[band] == 0.0).for_each(&mut hide);
        }
        if no_data.sample.is_none() && self.picture.format != SampleFormat::Float {
            return has_gaps;
        }
        // Alpha is exempt from the no-data value, which may be the same number as opaque.
        let alphas: Vec<f64> =
            alpha.map_or(Vec::new(), |(band, _)| numbers[band..].iter().step_by(channels).copied().collect());
        let samples = self.picture.sample_type();
        if samples.is_long_integer() {
            // Data that only rounds to the no-data value becomes the next float towards zero.
            let like_gaps =
                numbers.iter_mut().zip(columns.start * channels..).filter(|(number, _)| !no_data.is_data(**number));
            for (number, at) in like_gaps {
                if no_data.is_data_raw(samples.raw_at(self.picture.row(y), at), samples) {
                    *number *= 1.0 - f64::EPSILON;
                }
            }
        }
        let range = no_data.range();
        for number in numbers.iter_mut() {
            let is_data = is_outside(*number, range);
            has_gaps |= !is_data;
            *number = if is_data { *number } else { f64::NAN };
        }
        if let Some((band, _)) = alpha {
            let own = numbers[band..].iter_mut().step_by(channels).zip(alphas);
            own.filter(|(_, alpha)| alpha.is_finite()).for_each(|(number, alpha)| *number = alpha);
        }
        has_gaps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected answers are those of GDAL 3.6's mask band.
    #[test]
    fn no_data_is_what_gdal_masks() {
        use SampleFormat::{Float, Signed, Unsigned};
        let cases = [
            (Unsigned, 8, "-9999", 0.0, true),
            (Unsigned, 8, "1.5", 1.0, false),
            (Unsigned, 8, "1.5", 2.0, true),
            (Signed, 16, "-1.5", -1.0, false),
            (Signed, 16, "nan", 0.0, true),
            (Float, 32, "-9999,0", -9999.0, false),
            (Float, 32, "-9999", -9999.0 + 4.0 / 1024.0, false),
            (Float, 32, "-9999", -9999.0 + 5.0 / 1024.0, true),
            (Float, 32, "0", 1e-30, true),
            (Float, 32, "-3.40282e+38", f32::MIN.into(), false),
            (Float, 32, "-3.4e38", -1e38, false),
            (Float, 32, "-3.4e38", -1e30, true),
            (Float, 64, "nan", 0.0, true),
        ];
        for (format, bits, text, number, is_data) in cases {
            let sample = NoDataSample::of(text.as_bytes(), SampleType { format, bits });
            assert_eq!(NoData { sample, ..NoData::default() }.is_data(number), is_data, "{text} {number}");
        }
    }
}
