//! How long what is drawn now will stay, and which colour serves best over that time.
//!
//! A cell stays until it changes enough to be worth drawing again. That is not known in advance, so
//! each later picture leaves it a chance of staying.

use imgpack_core::Area;
use wide::{bytemuck, i16x8, u8x16, u16x8};

use super::Weights;
use super::lookahead::Picture;
use crate::colour::{Pixel, TRANSPARENT, lightness};
use crate::plane::{CELL, CELL_PIXELS, Plane, cells_of};
use crate::tuning::Tuning;

/// A smaller chance is taken for none.
const LEAST_CHANCE: f32 = 0.05;

/// The most pictures past the horizon that a cell is trusted to stay for.
const MOST_UNSEEN: usize = 24;

/// After the first few pictures, the pixels of one stand for those of several, which saves loading them.
const ALL_SAMPLED: usize = 3;
const SAMPLING_STEP: usize = 3;

/// The weights of a mean of pictures add up to this, so that it fits 16 bits.
const WHOLE_WEIGHT: u16 = 256;

/// The pictures after one, each with its time in usual pictures.
pub(super) struct Future<'a> {
    pub(super) pictures: Vec<(&'a Picture, f32)>,
    /// How many more follow those.
    pub(super) unseen: usize,
    /// The error that a bit is worth.
    pub(super) lambda: f32,
}

/// How long a cell is expected to stay.
#[derive(Clone, Copy, Default)]
struct Stay {
    persistence: f32,
    /// The last picture for which this holds. A cell that is sure to stay long is not looked at in every one.
    last_picture: usize,
}

/// The last forecast for each cell.
pub(super) struct Forecasts {
    stays: Plane<Stay>,
    /// The mean of the pictures over those stays.
    means: Plane<Pixel>,
}

impl Forecasts {
    pub(super) fn new(whole: Area) -> Self {
        Self { stays: Plane::filled(cells_of(whole), Stay::default()), means: Plane::filled(whole, TRANSPARENT) }
    }

    /// Sets the persistence of each cell of `picture`, which has this `number` and shows for `time`. Gives its mean over
    /// that persistence.
    pub(super) fn update(
        &mut self,
        number: usize,
        picture: &Picture,
        time: f32,
        future: &Future,
        weights: &mut Plane<Weights>,
    ) -> Plane<Pixel> {
        let mut versions = Vec::new();
        let area = weights.area;
        for y in area.rows() {
            for (x, weights) in area.columns().zip(weights.row_mut(y, area.columns())) {
                let stay = &mut self.stays[(x, y)];
                if stay.last_picture < number {
                    versions.clear();
                    versions.push(Version { picture, time });
                    let (persistence, sure_pictures) = future.stay_of((x, y), weights, &mut versions);
                    *stay = Stay {
                        persistence,
                        last_picture: number + (sure_pictures as f32 * Tuning::get().reuse_share) as usize,
                    };
                    self.means.set_cell(x, y, mean_of(&versions, (x, y)));
                }
                weights.persistence = stay.persistence;
            }
        }
        let mut steady = self.means.part(picture.pixels.area);
        for (mean, &pixel) in steady.values.iter_mut().zip(&picture.pixels.values) {
            // A pixel that is transparent for a part of the time has no mean.
            *mean = if (*mean & pixel) >> 24 == 255 { *mean } else { pixel };
        }
        steady
    }
}

/// A picture in which a cell is new, and the time that it is expected to stand for.
struct Version<'a> {
    picture: &'a Picture,
    time: f32,
}

impl<'a> Future<'a> {
    /// The persistence of a cell as it is in the only one of `versions`, and for how many pictures it is sure to stay.
    /// Adds its later versions.
    #[inline(always)]
    fn stay_of(&self, (x, y): (usize, usize), weights: &Weights, versions: &mut Vec<Version<'a>>) -> (f32, usize) {
        let tuning = Tuning::get();
        let per_change = weights.attention / (self.lambda * tuning.staying_bits);
        let step_weight = tuning.step_share * lightness(weights.pixel);
        let mean = versions[0].picture.textures[(x, y)].mean;
        let mut chance = 1.0_f32;
        let mut largest_step = 0.0_f32;
        let mut stay = versions[0].time;
        let mut sure_pictures = 0;
        for (number, &(later, later_time)) in self.pictures.iter().enumerate() {
            if let Some(texture) = later.textures.get(x, y).filter(|texture| texture.change > 0.0) {
                largest_step = largest_step.max(texture.change * step_weight);
                let change = (weights.of_sum((texture.mean - mean) * CELL_PIXELS) + largest_step) * per_change;
                chance = chance.min(1.0 / (1.0 + change * change));
                if chance < LEAST_CHANCE {
                    chance = 0.0;
                    break;
                }
                if number < ALL_SAMPLED || number.is_multiple_of(SAMPLING_STEP) {
                    versions.push(Version { picture: later, time: 0.0 });
                }
            }
            versions.last_mut().into_iter().for_each(|version| version.time += chance * later_time);
            stay += chance * later_time;
            sure_pictures += usize::from(chance > tuning.sure_chance);
        }
        let unseen = chance * chance * self.unseen.min(MOST_UNSEEN) as f32;
        ((stay + unseen).powf(tuning.persistence_power), sure_pictures)
    }
}

/// The mean of the `versions` of a cell, each weighed by its time.
#[inline(always)]
fn mean_of(versions: &[Version], (x, y): (usize, usize)) -> [[Pixel; CELL]; CELL] {
    if let [only] = versions {
        return only.picture.pixels.cell(x, y);
    }
    let per_time = f32::from(WHOLE_WEIGHT) / versions.iter().map(|version| version.time).sum::<f32>();
    let mut sums = [u16x8::splat(WHOLE_WEIGHT / 2); 2 * CELL];
    let mut elapsed = 0.0;
    let mut given = 0;
    for version in versions {
        elapsed += version.time;
        let due = (elapsed * per_time + 0.5) as u16;
        let weight = u16x8::splat(due - std::mem::replace(&mut given, due));
        let rows: [u8x16; CELL] = bytemuck::cast(version.picture.pixels.cell(x, y));
        for ([left, right], row) in sums.as_chunks_mut().0.iter_mut().zip(rows) {
            *left += u16x8::from_u8x16_low(row) * weight;
            *right += u16x8::from_u8x16_high(row) * weight;
        }
    }
    let halves: [[i16x8; 2]; CELL] = bytemuck::cast(sums.map(|sum| sum >> WHOLE_WEIGHT.ilog2()));
    bytemuck::cast(halves.map(|[left, right]| u8x16::narrow_i16x8(left, right)))
}
