//! Turning weighted means into samples that keep the meaning of the source's.

use imgpack_core::Area;
use imgpack_tiff::SampleFormat;
use rayon::prelude::*;

use super::sums::{AtGaps, Kernel, Summer, swap_lab_halves};
use super::{Method, Resampler, Window, clamp};
use crate::picture::{Alpha, DataReader, NoDataSample, Role, SampleType, Space};

/// Fewer rows are not worth a task of their own, which reads the rows at its edges again.
pub(super) const ROWS_PER_TASK: usize = 32;

/// Fills `samples` with `area` of the result.
pub(super) fn mix(resampler: &Resampler, window: Window, area: Area, bounds: Option<&[[f64; 2]]>, samples: &mut [u8]) {
    let Resampler { meaning, across, down, .. } = *resampler;
    let average =
        Kernel { across: across.average(area.columns()), down: down.average(area.rows()), at_gaps: AtGaps::LeaveOut };
    let lanczos = (resampler.method == Method::Lanczos).then(|| Kernel {
        across: across.lanczos(area.columns()),
        down: down.lanczos(area.rows()),
        at_gaps: AtGaps::GiveUp,
    });
    let kernel = lanczos.as_ref().unwrap_or(&average);
    let channels = window.picture.layout.channels;
    let sample_type = window.picture.sample_type();
    let empty_pixel: Vec<f64> =
        (0..channels).map(|band| sample_type.number_of(meaning.empty_sample(band, sample_type))).collect();
    let empty_row = empty_pixel.repeat(area.width);
    let mixer = Mixer { resampler, window, area, average: &average, kernel, samples: sample_type, channels, empty_row };
    let row_bytes = window.picture.layout.bytes_of(area.width);
    // A plain average reads no row twice, so its tasks can be small.
    let task_rows = if lanczos.is_some() { ROWS_PER_TASK } else { ROWS_PER_TASK / 2 };
    let start = || (Summer::new(window, meaning, kernel), Summer::new(window, meaning, &average));
    samples.par_chunks_mut(task_rows * row_bytes).enumerate().for_each_init(
        start,
        |(summer, fallback), (task, rows)| {
            let first = task * task_rows;
            summer.for_each_row(first..first + rows.len() / row_bytes, |index, means| {
                if lanczos.is_some() && has_nan(means) {
                    fallback.for_each_row(index..index + 1, |_, averages| fill_in(means, averages, channels));
                }
                swap_lab_halves(means, meaning, mixer.samples);
                bounds.iter().filter(|_| meaning.space != Space::CieLab).for_each(|bounds| clamp(means, bounds));
                mixer.store(index, means, &mut rows[(index - first) * row_bytes..][..row_bytes]);
            });
        },
    );
}

/// Unlike `any`, a fold does not stop early, and so is vectorised.
fn has_nan(numbers: &[f64]) -> bool {
    numbers.iter().fold(false, |any, number| any | number.is_nan())
}

/// Replaces each pixel of `means` that has a NaN by that of `averages`.
fn fill_in(means: &mut [f64], averages: &[f64], channels: usize) {
    let pixels = means.chunks_exact_mut(channels).zip(averages.chunks_exact(channels));
    pixels.filter(|(pixel, _)| has_nan(pixel)).for_each(|(pixel, average)| pixel.copy_from_slice(average));
}

struct Mixer<'a> {
    resampler: &'a Resampler<'a>,
    window: Window<'a>,
    area: Area,
    average: &'a Kernel,
    /// The kernel of the method that is asked for: Lanczos, or else `average`.
    kernel: &'a Kernel,
    samples: SampleType,
    channels: usize,
    /// What each sample of a row is where there is no data.
    empty_row: Vec<f64>,
}

impl Mixer<'_> {
    /// Writes the `means` of the row with this `index` in the area.
    fn store(&self, index: usize, means: &mut [f64], row: &mut [u8]) {
        let meaning = self.resampler.meaning;
        if meaning.space == Space::Mask {
            let shown = self.samples.full_scale();
            means.iter_mut().for_each(|mean| *mean = if *mean > 0.0 { shown } else { 0.0 });
        } else if self.samples.bits == 1 {
            self.dither(self.area.top + index, means);
        } else {
            self.hold_within_alpha(means);
        }
        self.avoid_no_data(means);
        self.fill_gaps(means);
        self.samples.write(means, row);
        if self.samples.bits == 64 {
            self.restore_constants(index, means, row);
        }
        if self.samples.bits > 1 && meaning.has_role(Role::Class) {
            self.take_majorities(index, means, row);
        }
    }

    /// Makes bits of the shares of ink in row `y`, and carries what is left over along the row.
    fn dither(&self, y: usize, means: &mut [f64]) {
        /// Each row's carry starts at a multiple of this. Those spread evenly, so the dots of the rows do not line up.
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        /// What a sum of weights may differ from one by.
        const ROUNDING: f64 = 1e-9;
        for band in 0..self.channels {
            let mut carried = (0.5 + y as f64 * GOLDEN_RATIO).fract();
            let shares = means[band..].iter_mut().step_by(self.channels);
            for share in shares.filter(|share| (ROUNDING..1.0 - ROUNDING).contains(*share)) {
                carried += *share;
                *share = if carried >= 1.0 { 1.0 } else { 0.0 };
                carried -= *share;
            }
        }
    }

    /// A premultiplied integer colour above its alpha would be no colour at all.
    fn hold_within_alpha(&self, means: &mut [f64]) {
        let meaning = self.resampler.meaning;
        let Some((band, Alpha::Premultiplied)) = meaning.alpha() else { return };
        if self.resampler.method == Method::Lanczos && self.samples.format == SampleFormat::Unsigned {
            for pixel in means.chunks_exact_mut(self.channels) {
                let alpha = pixel[band];
                let colours = &mut pixel[..meaning.space.colours(self.channels)];
                colours.iter_mut().filter(|colour| **colour > alpha).for_each(|colour| *colour = alpha);
            }
        }
    }

    /// Moves a mean that would by chance be read as no data to the next sample that is not, as GDAL does.
    fn avoid_no_data(&self, means: &mut [f64]) {
        let no_data = &self.resampler.meaning.no_data;
        let [_, most] = self.samples.limits();
        // From a sample to the next, or a little more.
        let step_at = |sample: f64| match (self.samples.format, self.samples.bits) {
            (SampleFormat::Float, 16) => {
                (sample.abs() * f64::from(half::f16::EPSILON)).max(half::f16::MIN_POSITIVE.into())
            }
            (SampleFormat::Float, 32) => (sample.abs() * f64::from(f32::EPSILON)).max(f32::MIN_POSITIVE.into()),
            (SampleFormat::Float, _) => (sample.abs() * f64::from(f32::EPSILON)).max(f64::MIN_POSITIVE),
            _ => (sample.abs() * f64::EPSILON).max(1.0),
        };
        let beside = |[start, end]: [f64; 2]| {
            if end + step_at(end) <= most { end + step_at(end) } else { start - step_at(start) }
        };
        if let Some(NoDataSample { range: range @ [start, end], .. }) = no_data.sample {
            /// Half a step, and what rounding adds to a mean.
            const REACH: f64 = 0.500_01;
            let near = start - REACH * step_at(start)..=end + REACH * step_at(end);
            if start <= end && means.iter().fold(false, |any, mean| any | near.contains(mean)) {
                let alpha = self.resampler.meaning.alpha().map(|(band, _)| band);
                let of_data = (0..self.channels).cycle().zip(&mut *means).filter(|(band, _)| Some(*band) != alpha);
                of_data.filter(|(_, mean)| near.contains(mean)).for_each(|(_, mean)| *mean = beside(range));
            }
        }
        if let Some(empty) = &no_data.pixel {
            let is_stored_as =
                |(&mean, &sample): (&f64, &f64)| self.samples.number_of(self.samples.raw_of(mean)) == sample;
            let pixels = means.chunks_exact_mut(self.channels).filter(|pixel| !has_nan(pixel));
            for pixel in pixels.filter(|pixel| pixel.iter().zip(empty).all(is_stored_as)) {
                let band = pixel.iter().zip(empty).position(|(mean, sample)| mean != sample).unwrap_or(0);
                pixel[band] = beside([empty[band]; 2]);
            }
        }
    }

    /// The source's rows that the row with this `index` takes of `kernel`, with NaN at gaps.
    fn source_rows(&self, kernel: &Kernel, index: usize) -> Vec<Vec<f64>> {
        let Window { picture, mask, left, top } = self.window;
        let mut reader = DataReader::new(picture, self.resampler.meaning, mask);
        let columns = kernel.columns();
        let read = |y: usize| {
            let mut row = Vec::new();
            reader.read(y - top, columns.start - left..columns.end - left, &mut row);
            row
        };
        kernel.down.spans[index].clone().map(read).collect()
    }

    /// The bits and the weight of each sample with data that the new sample `at` covers. `rows` are its source rows.
    fn covered(&self, rows: &[Vec<f64>], index: usize, at: usize) -> impl Iterator<Item = (u64, f64)> {
        let Kernel { across, down, .. } = self.average;
        let (column, band) = (at / self.channels, at % self.channels);
        let start = self.average.columns().start;
        let of_row = move |((y, row), row_weight): ((usize, &Vec<f64>), &f64)| {
            let has_data = |&(x, _): &(usize, &f64)| !row[(x - start) * self.channels + band].is_nan();
            let pixels = across.spans[column].clone().zip(across.weights(column)).filter(has_data);
            pixels.map(|(x, weight)| (self.window.raw_at(x, y, band), weight * row_weight)).collect::<Vec<_>>()
        };
        down.spans[index].clone().zip(rows).zip(down.weights(index)).flat_map(of_row)
    }

    /// Sums of 64 bits cannot hold samples of 64 bits exactly. Where a mean differs from a sample that it covers by no
    /// more than its rounding errors, it becomes that sample.
    fn restore_constants(&self, index: usize, means: &[f64], row: &mut [u8]) {
        let Kernel { across, down, .. } = self.average;
        let no_data = &self.resampler.meaning.no_data;
        for (at, &mean) in means.iter().enumerate().filter(|(_, mean)| !mean.is_nan()) {
            let (column, band) = (at / self.channels, at % self.channels);
            let terms = self.kernel.across.spans[column].len() + self.kernel.down.spans[index].len();
            let error = mean.abs() * f64::EPSILON * (2 * terms) as f64;
            let pixels = down.spans[index].clone().flat_map(|y| across.spans[column].clone().map(move |x| (x, y)));
            let mut raws = pixels.map(|(x, y)| self.window.raw_at(x, y, band));
            let empty = no_data.sample.filter(|_| !no_data.is_data(mean)).map(|sample| sample.raw);
            let is_the_mean = |&raw: &u64| {
                (self.samples.number_of(raw) - mean).abs() <= error && no_data.is_data_raw(raw, self.samples)
            };
            if let Some(raw) = empty.or_else(|| raws.find(is_the_mean)) {
                self.samples.put_raw(raw, row, at);
            }
        }
    }

    /// Gives each new sample in a band of classes the class that covers most of it.
    fn take_majorities(&self, index: usize, means: &[f64], row: &mut [u8]) {
        let rows = self.source_rows(self.average, index);
        let bands = self.resampler.meaning.bands.iter().cycle();
        let mut votes = Vec::new();
        for (at, _) in bands.take(means.len()).enumerate().filter(|(_, band)| band.role == Role::Class) {
            votes.clear();
            votes.extend(self.covered(&rows, index, at));
            votes.sort_by_key(|&(class, _)| class);
            let totals =
                votes.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|vote| vote.1).sum::<f64>()));
            if let Some((class, _)) = totals.max_by(|a, b| a.1.total_cmp(&b.1)) {
                self.samples.put_raw(class, row, at);
            }
        }
        // The classes of several bands may by chance make the pixel without data. It then becomes one that it covers.
        let Some(empty) = &self.resampler.meaning.no_data.pixel else { return };
        for first in (0..means.len()).step_by(self.channels) {
            let pixel = first..first + self.channels;
            if pixel.clone().map(|at| self.samples.number_of(self.samples.raw_at(row, at))).eq(empty.iter().copied()) {
                for at in pixel {
                    self.covered(&rows, index, at).take(1).for_each(|(raw, _)| self.samples.put_raw(raw, row, at));
                }
            }
        }
    }

    /// Puts the value for no data where there is no mean.
    fn fill_gaps(&self, means: &mut [f64]) {
        let meaning = self.resampler.meaning;
        // A mask need not hide every NaN, so those stay.
        let is_masked = self.window.mask.is_some() && self.samples.format != SampleFormat::Float;
        let is_marked_otherwise = meaning.no_data.is_stated() || meaning.alpha().is_some() || is_masked;
        if !is_marked_otherwise {
            return;
        }
        if meaning.no_data.pixel.is_some() && self.samples.format == SampleFormat::Float {
            // A part of the pixel without data would be data, so a NaN in only some bands stays.
            let alpha = meaning.alpha().map(|(band, _)| band);
            let is_empty =
                |pixel: &[f64]| pixel.iter().enumerate().all(|(band, mean)| mean.is_nan() || Some(band) == alpha);
            let pixels = means.chunks_exact_mut(self.channels).filter(|pixel| is_empty(pixel));
            return pixels.for_each(|pixel| pixel.copy_from_slice(&self.empty_row[..self.channels]));
        }
        means
            .iter_mut()
            .zip(&self.empty_row)
            .for_each(|(mean, &empty)| *mean = if mean.is_nan() { empty } else { *mean });
    }
}
