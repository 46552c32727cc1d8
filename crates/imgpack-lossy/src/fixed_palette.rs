//! One palette of a given size for a whole file. Flat colours come out exactly, and so do black and white.

use wide::f32x4;

use crate::colour::{Pixel, distance, xyb};
use crate::histogram::Count;
use crate::palette::{Designer, Palette, Sample, pin};
use crate::statistics::Statistics;
use crate::tuning::Tuning;

/// Rounds of moving each colour to the mean of its samples, besides the designer's own.
const ROUNDS: usize = 3;

/// About the squared distance between two neighbouring greys.
const SQUARED_LEVEL: f32 = 1e-5;

/// A patch of so many flat pixels gets an entry of its own, if it is so many levels from every other.
const LEAST_PATCH: u64 = 4;
const PATCH_DISTANCE: u8 = 40;

/// The weights of the lanes, by which a colour's entry is chosen.
pub(crate) fn lanes() -> f32x4 {
    f32x4::from([Tuning::get().drawn_red_green, 1.0, Tuning::get().drawn_blue_yellow, 0.0])
}

/// At most `most` opaque colours.
pub(crate) fn design(statistics: &Statistics, most: usize) -> Vec<Pixel> {
    let histogram = &statistics.histogram;
    if histogram.is_complete && histogram.colours.len() <= most {
        return histogram.colours.iter().map(|&(pixel, _)| pixel).collect();
    }
    let entries = by_weight(statistics, most);
    let mut patches = lost_patches(statistics, &entries);
    patches.truncate(most / 4);
    if patches.is_empty() { entries } else { [by_weight(statistics, most - patches.len()), patches].concat() }
}

/// The colours of flat patches that are far from all `entries` and from each other, the largest first.
fn lost_patches(statistics: &Statistics, entries: &[Pixel]) -> Vec<Pixel> {
    let mut flat: Vec<_> = statistics.histogram.colours.iter().filter(|(_, count)| count.flat >= LEAST_PATCH).collect();
    flat.sort_by_key(|(_, count)| std::cmp::Reverse(count.flat));
    let mut patches: Vec<Pixel> = Vec::new();
    for &(colour, _) in flat {
        if entries.iter().chain(&patches).all(|&entry| distance(entry, colour) > PATCH_DISTANCE) {
            patches.push(colour);
        }
    }
    patches
}

fn by_weight(statistics: &Statistics, most: usize) -> Vec<Pixel> {
    let histogram = &statistics.histogram;
    let designer = Designer::new(lanes(), 0.0);
    let sample = |&(pixel, count): &(Pixel, Count)| Sample {
        colour: xyb(pixel),
        weight: weight(count, statistics),
        pixels: count.all() as f32,
    };
    let samples =
        if histogram.is_complete { histogram.colours.iter().map(sample).collect() } else { statistics.samples.clone() };
    let mut entries = designer.design(&mut samples.clone(), most);
    for _ in 0..ROUNDS {
        let palette = Palette::new(entries);
        let attracted = |sample: &Sample| {
            let distance = palette.nearest(sample.colour, lanes()).1 + SQUARED_LEVEL;
            Sample { weight: sample.weight * distance.powf(-Tuning::get().drawn_attraction), ..*sample }
        };
        entries = designer.recentred(&palette, &samples.iter().map(attracted).collect::<Vec<_>>());
    }
    if histogram.is_complete {
        snap(&mut entries, histogram.colours.iter().map(|&(pixel, _)| pixel).zip(&samples), lanes());
    }
    // Half of a small palette stays free for the rest of the picture.
    let exact = &statistics.exact_colours;
    pin(&exact[..exact.len().min(most.div_ceil(2))], &mut entries, most);
    entries
}

fn weight(count: Count, statistics: &Statistics) -> f32 {
    let tuning = Tuning::get();
    // Most of a first picture stays, but the eye is on what changes.
    let pixels = count.first as f32 * (statistics.pictures as f32).sqrt() + count.later as f32;
    let flat_share = count.flat as f32 / count.all() as f32;
    pixels.powf(tuning.count_power) * (1.0 + flat_share * (tuning.flat_weight - 1.0))
}

/// Moves each entry onto the colour that outweighs the others of its cluster, if one does.
fn snap<'a>(entries: &mut [Pixel], samples: impl Iterator<Item = (Pixel, &'a Sample)>, lanes: f32x4) {
    #[derive(Clone, Copy, Default)]
    struct Cluster {
        weight: f32,
        heaviest: Pixel,
        heaviest_weight: f32,
    }
    let palette = Palette::new(entries.to_vec());
    let mut clusters = [Cluster::default(); 256];
    for (pixel, sample) in samples {
        let cluster = &mut clusters[palette.nearest(sample.colour, lanes).0];
        cluster.weight += sample.weight;
        if sample.weight > cluster.heaviest_weight {
            cluster.heaviest = pixel;
            cluster.heaviest_weight = sample.weight;
        }
    }
    for (entry, cluster) in entries.iter_mut().zip(clusters) {
        if cluster.heaviest_weight > Tuning::get().snap_share * cluster.weight {
            *entry = cluster.heaviest;
        }
    }
}
