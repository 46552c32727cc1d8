//! Weighted means of the samples that have data: first down the columns, and then along each row.

use std::collections::VecDeque;
use std::ops::Range;

use imgpack_tiff::SampleFormat;

use super::Window;
use super::axis::Taps;
use crate::picture::{Alpha, DataReader, Meaning, SampleType, Space};

/// A mean with less total weight than this is nothing but rounding errors, and counts as no data.
const LEAST_WEIGHT: f64 = 1e-12;

/// The weights for an area of the result.
pub(super) struct Kernel {
    pub(super) across: Taps,
    pub(super) down: Taps,
    pub(super) at_gaps: AtGaps,
}

/// What a mean is if some of its samples have no data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AtGaps {
    /// The mean of the samples that have data.
    LeaveOut,
    /// NaN. A filter with negative weights has no sound answer there.
    GiveUp,
}

impl Kernel {
    /// The source columns that it reads.
    pub(super) fn columns(&self) -> Range<usize> {
        self.across.spans[0].start..self.across.spans[self.across.spans.len() - 1].end
    }
}

/// A sum of source rows.
#[derive(Default)]
struct Sum {
    values: Vec<f64>,
    /// Each value's weight from the rows with gaps or alpha. `even` is the weight that all values have from the other rows.
    weights: Vec<f64>,
    even: f64,
}

impl Sum {
    fn clear(&mut self) {
        self.values.clear();
        self.weights.clear();
        self.even = 0.0;
    }

    fn add(&mut self, row: &Row, share: f64) {
        if row.weights.is_empty() && !row.has_gaps {
            self.even += share;
            if self.values.is_empty() {
                return self.values.extend(row.values.iter().map(|value| share * value));
            }
            return self.values.iter_mut().zip(&row.values).for_each(|(sum, value)| *sum += share * value);
        }
        self.values.resize(row.values.len(), 0.0);
        self.weights.resize(row.values.len(), 0.0);
        let sums = self.values.iter_mut().zip(&mut self.weights).zip(&row.values);
        let add = |((sum, total), &value): ((&mut f64, &mut f64), &f64), weight: f64| {
            let is_left_out = row.has_gaps & value.is_nan();
            *sum += if is_left_out { 0.0 } else { weight * value };
            *total += if is_left_out { 0.0 } else { weight };
        };
        if row.weights.is_empty() {
            sums.for_each(|terms| add(terms, share));
        } else {
            sums.zip(&row.weights).for_each(|(terms, weight)| add(terms, share * weight));
        }
    }
}

/// A row of the source.
#[derive(Default)]
struct Row {
    values: Vec<f64>,
    /// How much each value counts. Empty if all count in full.
    weights: Vec<f64>,
    /// Whether there is NaN to be left out.
    has_gaps: bool,
}

/// Works out rows of means. It keeps its buffers from one to the next.
pub(super) struct Summer<'a> {
    window: Window<'a>,
    meaning: &'a Meaning,
    kernel: &'a Kernel,
    reader: DataReader<'a>,
    /// The source row that was read last.
    row: Row,
    /// The unfinished sums of the new rows that `row` has a part in.
    open: VecDeque<Sum>,
    spare: Vec<Sum>,
    means: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Summer<'a> {
    pub(super) fn new(window: Window<'a>, meaning: &'a Meaning, kernel: &'a Kernel) -> Self {
        Self {
            window,
            meaning,
            kernel,
            reader: DataReader::new(window.picture, meaning, window.mask),
            row: Row::default(),
            open: VecDeque::new(),
            spare: Vec::new(),
            means: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Gives `take` the means of these `rows` of the kernel's area, in order. A mean of no data is NaN.
    pub(super) fn for_each_row(&mut self, rows: Range<usize>, mut take: impl FnMut(usize, &mut [f64])) {
        let down = &self.kernel.down;
        // The rows from `first` on are open, so that each source row is read once.
        let mut first = rows.start;
        for y in down.spans[rows.start].start..down.spans[rows.end - 1].end {
            self.read(y);
            while first + self.open.len() < rows.end && down.spans[first + self.open.len()].start <= y {
                self.open.push_back(self.spare.pop().unwrap_or_default());
            }
            for (index, sum) in (first..).zip(&mut self.open) {
                sum.add(&self.row, down.weights(index)[y - down.spans[index].start]);
            }
            while let Some(mut sum) = self.open.pop_front_if(|_| down.spans[first].end == y + 1) {
                self.finish(&mut sum);
                take(first, &mut self.means);
                sum.clear();
                self.spare.push(sum);
                first += 1;
            }
        }
    }

    fn read(&mut self, y: usize) {
        let Window { picture, left, top, .. } = self.window;
        let Row { values, weights, has_gaps } = &mut self.row;
        let columns = self.kernel.columns();
        *has_gaps = self.reader.read(y - top, columns.start - left..columns.end - left, values);
        *has_gaps &= self.kernel.at_gaps == AtGaps::LeaveOut;
        swap_lab_halves(values, self.meaning, picture.sample_type());
        weights.clear();
        // The more transparent a pixel is, the less its colour counts.
        let Some((band, Alpha::Straight)) = self.meaning.alpha() else { return };
        let channels = picture.layout.channels;
        let opaque = picture.sample_type().full_scale();
        if values[band..].iter().step_by(channels).any(|&alpha| alpha != opaque) {
            weights.resize(values.len(), 0.0);
            for (pixel, weights) in values.chunks_exact(channels).zip(weights.chunks_exact_mut(channels)) {
                weights.fill(pixel[band].max(0.0) / opaque);
                weights[band] = 1.0;
            }
        }
    }

    /// Sums along a row whose columns have been summed.
    fn finish(&mut self, sum: &mut Sum) {
        let channels = self.window.picture.layout.channels;
        sum_across(&self.kernel.across, &sum.values, channels, &mut self.means);
        if !sum.weights.is_empty() {
            sum_across(&self.kernel.across, &sum.weights, channels, &mut self.weights);
            for (mean, weight) in self.means.iter_mut().zip(&self.weights) {
                let weight = weight + sum.even;
                *mean = if weight > LEAST_WEIGHT { *mean / weight } else { f64::NAN };
            }
        }
    }
}

/// Turns the signed a and b of CIE Lab, which are read as unsigned, into numbers in their true order, and back.
pub(super) fn swap_lab_halves(numbers: &mut [f64], meaning: &Meaning, samples: SampleType) {
    if meaning.space != Space::CieLab || samples.format != SampleFormat::Unsigned {
        return;
    }
    let most = samples.full_scale();
    let half = (most + 1.0) / 2.0;
    for number in numbers.chunks_exact_mut(meaning.bands.len()).flat_map(|pixel| &mut pixel[1..3]) {
        *number = (number.round().clamp(0.0, most) + half) % (2.0 * half);
    }
}

/// Replaces `sums` by a pixel for each span of `taps`. `row` starts where the first span does.
fn sum_across(taps: &Taps, row: &[f64], channels: usize, sums: &mut Vec<f64>) {
    sums.resize(taps.spans.len() * channels, 0.0);
    // With the number of channels known, the sums of a pixel stay in registers.
    match channels {
        1 => sum_pixels::<1>(taps, row, sums),
        2 => sum_pixels::<2>(taps, row, sums),
        3 => sum_pixels::<3>(taps, row, sums),
        4 => sum_pixels::<4>(taps, row, sums),
        _ => {
            let start = taps.spans[0].start;
            sums.fill(0.0);
            for (index, sums) in sums.chunks_exact_mut(channels).enumerate() {
                let pixels = row[(taps.spans[index].start - start) * channels..].chunks_exact(channels);
                for (pixel, weight) in pixels.zip(taps.weights(index)) {
                    sums.iter_mut().zip(pixel).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
    }
}

fn sum_pixels<const CHANNELS: usize>(taps: &Taps, row: &[f64], sums: &mut [f64]) {
    let start = taps.spans[0].start;
    let pixels = row.as_chunks::<CHANNELS>().0;
    let sums = sums.as_chunks_mut::<CHANNELS>().0;
    let add = |sums: [f64; CHANNELS], (pixel, weight): (&[f64; CHANNELS], &f64)| {
        std::array::from_fn(|at| sums[at] + weight * pixel[at])
    };
    // Overviews have spans of two or three, for which a loop would cost more than the sums.
    for ((sum, span), weights) in sums.iter_mut().zip(&taps.spans).zip(taps.all_weights()) {
        let pixels = &pixels[span.start - start..span.end - start];
        *sum = match (pixels, weights) {
            ([a, b], [first, second]) => [(a, first), (b, second)].into_iter().fold([0.0; CHANNELS], add),
            ([a, b, c], [first, second, third]) => {
                [(a, first), (b, second), (c, third)].into_iter().fold([0.0; CHANNELS], add)
            }
            _ => pixels.iter().zip(weights).fold([0.0; CHANNELS], add),
        };
    }
}
