//! Choosing colours by rate and distortion: a cluster is split while that gains more bits than it costs.

use std::ops::Range;

use wide::f32x4;

use super::{Palette, Sample};
use crate::colour::{Pixel, Xyb, pixel, total};
use crate::tuning::Tuning;

/// Rounds of moving each colour to the mean of the samples nearest to it.
const ROUNDS: usize = 2;

#[derive(Clone, Copy)]
pub(crate) struct Designer {
    /// The weights of a colour's lanes.
    lanes: f32x4,
    /// What one more entry costs.
    entry_bits: f32,
    entropy_share: f32,
}

struct Cluster {
    samples: Range<usize>,
    mean: Xyb,
    /// Across the plane that would split it.
    axis: f32x4,
    /// What that would gain. 0 if it would cost more.
    gain: f32,
}

impl Cluster {
    fn is_beyond(&self, sample: &Sample) -> bool {
        total((sample.colour - self.mean) * self.axis) > 0.0
    }
}

impl Designer {
    /// With an `entry_bits` of 0, it uses all the entries that it may.
    pub(crate) fn new(lanes: f32x4, entry_bits: f32) -> Self {
        let tuning = Tuning::get();
        Self { lanes, entry_bits, entropy_share: if entry_bits > 0.0 { tuning.entropy_share } else { 0.0 } }
    }

    /// At most `most` opaque colours. It reorders `samples`.
    pub(crate) fn design(self, samples: &mut [Sample], most: usize) -> Vec<Pixel> {
        if samples.is_empty() {
            return Vec::new();
        }
        let mut clusters = vec![self.cluster(samples, 0..samples.len())];
        while clusters.len() < most {
            let best = (0..clusters.len()).max_by(|&a, &b| clusters[a].gain.total_cmp(&clusters[b].gain));
            let Some(best) = best.filter(|&best| clusters[best].gain > 0.0) else { break };
            let split = clusters.swap_remove(best);
            let mut middle = split.samples.start;
            for at in split.samples.clone() {
                if split.is_beyond(&samples[at]) {
                    samples.swap(at, middle);
                    middle += 1;
                }
            }
            clusters.push(self.cluster(samples, split.samples.start..middle));
            clusters.push(self.cluster(samples, middle..split.samples.end));
        }
        let pixels = clusters.iter().map(|cluster| pixel(cluster.mean)).collect();
        (0..ROUNDS).fold(pixels, |pixels, _| self.recentred(&Palette::new(pixels), samples))
    }

    /// About the bits that `samples` cost with `palette`, errors included.
    pub(crate) fn price(self, palette: &Palette, samples: &[Sample]) -> f32 {
        let mut counts = [0.0; 256];
        let mut error = 0.0;
        for sample in samples {
            let (index, distance) = palette.nearest(sample.colour, self.lanes);
            counts[index] += sample.pixels;
            error += distance * sample.weight;
        }
        error + self.entropy_share * entropy(&counts)
    }

    pub(crate) fn recentred(self, palette: &Palette, samples: &[Sample]) -> Vec<Pixel> {
        let mut sums = [f32x4::ZERO; 256];
        let mut weights = [0.0; 256];
        for sample in samples {
            let (index, _) = palette.nearest(sample.colour, self.lanes);
            sums[index] += sample.colour * sample.weight;
            weights[index] += sample.weight;
        }
        sums.into_iter()
            .zip(weights)
            .filter(|&(_, weight)| weight > 0.0)
            .map(|(sum, weight)| pixel(sum / weight))
            .collect()
    }

    fn cluster(self, all: &[Sample], range: Range<usize>) -> Cluster {
        let samples = &all[range.clone()];
        let weight: f32 = samples.iter().map(|sample| sample.weight).sum();
        let mean = samples.iter().fold(f32x4::ZERO, |sum, sample| sum + sample.colour * sample.weight) / weight;
        let mut cluster = Cluster { samples: range, mean, axis: self.main_axis(samples, mean), gain: 0.0 };

        let mut pixels = [0.0; 2];
        let mut weight_beyond = 0.0;
        let mut pull = f32x4::ZERO;
        for sample in samples {
            let is_beyond = cluster.is_beyond(sample);
            pixels[usize::from(is_beyond)] += sample.pixels;
            if is_beyond {
                weight_beyond += sample.weight;
                pull += (sample.colour - mean) * sample.weight;
            }
        }
        if pixels.iter().all(|&pixels| pixels > 0.0) {
            let weight_within = (weight - weight_beyond).max(weight * 1e-6);
            let gain = total(pull * pull * self.lanes) * (1.0 / weight_beyond + 1.0 / weight_within);
            cluster.gain = if gain > self.entry_bits + self.entropy_share * entropy(&pixels) { gain } else { 0.0 };
        }
        cluster
    }

    /// The direction in which `samples` spread most, by power iteration on their covariance.
    fn main_axis(self, samples: &[Sample], mean: Xyb) -> f32x4 {
        let scale = self.lanes.sqrt();
        let mut covariance = [f32x4::ZERO; 3];
        for sample in samples {
            let offset = (sample.colour - mean) * scale;
            for (row, lane) in covariance.iter_mut().zip(offset.to_array()) {
                *row += offset * (lane * sample.weight);
            }
        }
        let variance = |lane: &usize| covariance[*lane].to_array()[*lane];
        let widest = (0..3).max_by(|a, b| variance(a).total_cmp(&variance(b))).unwrap_or(0);
        let mut axis = covariance[widest];
        for _ in 0..3 {
            let [x, y, b, _] = (axis / (total(axis * axis).sqrt() + 1e-20)).to_array();
            axis = covariance[0] * x + covariance[1] * y + covariance[2] * b;
        }
        axis * scale
    }
}

/// The bits that it passes to tell so many of each kind apart.
fn entropy(counts: &[f32]) -> f32 {
    let all: f32 = counts.iter().sum();
    counts.iter().filter(|&&count| count > 0.0).map(|count| count * (all / count).log2()).sum()
}
