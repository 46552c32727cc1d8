//! How long what is drawn now will stay, and which colour serves best over that time.
//!
//! A cell stays until it changes enough to be worth drawing again. That is not known in advance, so
//! each later picture leaves it a chance of staying.

use wide::bytemuck;

use super::Weights;
use super::lookahead::Picture;
use crate::colour::{Pixel, lightness};
use crate::plane::{CELL, CELL_PIXELS, Plane, pixels_of, spot};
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

impl Future<'_> {
    /// Sets the persistence of each cell of `picture`, which shows for `time`. Gives its mean over that persistence.
    pub(super) fn forecast(&self, picture: &Picture, time: f32, weights: &mut Plane<Weights>) -> Plane<Pixel> {
        let tuning = Tuning::get();
        let mut steady = picture.pixels.part(picture.pixels.area);
        // The pictures in which a cell is new, each with the time that it is expected to stand for.
        let mut versions: Vec<(&Picture, f32)> = Vec::new();
        let area = weights.area;
        for y in area.rows() {
            for (x, weights) in area.columns().zip(weights.row_mut(y, area.columns())) {
                let per_change = weights.attention / (self.lambda * tuning.staying_bits);
                let step_weight = tuning.step_share * lightness(weights.pixel);
                let mean = picture.textures[(x, y)].mean;
                let mut chance = 1.0_f32;
                let mut largest_step = 0.0_f32;
                let mut version = (picture, time);
                let mut stay = time;
                versions.clear();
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
                            versions.push(std::mem::replace(&mut version, (later, 0.0)));
                        }
                    }
                    version.1 += chance * later_time;
                    stay += chance * later_time;
                }
                let unseen = chance * chance * self.unseen.min(MOST_UNSEEN) as f32;
                weights.persistence = (stay + unseen).powf(tuning.persistence_power);
                if !versions.is_empty() {
                    versions.push(version);
                    write_mean(&versions, stay, (x, y), &mut steady);
                }
            }
        }
        steady
    }
}

/// Sets a cell of `steady` to the mean of its `versions`, whose times add up to `time`.
#[inline(always)]
fn write_mean(versions: &[(&Picture, f32)], time: f32, (x, y): (usize, usize), steady: &mut Plane<Pixel>) {
    let mut sums = [WHOLE_WEIGHT / 2; 4 * CELL * CELL];
    let mut elapsed = 0.0;
    let mut given = 0;
    for (number, &(picture, own_time)) in versions.iter().enumerate() {
        elapsed += own_time;
        let share = (elapsed / time * f32::from(WHOLE_WEIGHT) + 0.5) as u16;
        let due = if number + 1 == versions.len() { WHOLE_WEIGHT } else { share.min(WHOLE_WEIGHT) };
        let weight = due - std::mem::replace(&mut given, due);
        let levels: [u8; 4 * CELL * CELL] = bytemuck::cast(picture.pixels.cell(x, y));
        sums.iter_mut().zip(levels).for_each(|(sum, level)| *sum += u16::from(level) * weight);
    }
    let mean: [[Pixel; CELL]; CELL] = bytemuck::cast(sums.map(|sum| (sum / WHOLE_WEIGHT) as u8));
    let cell = pixels_of(spot(x, y), steady.area);
    for (y, means) in cell.rows().zip(mean) {
        for (pixel, mean) in steady.row_mut(y, cell.columns()).iter_mut().zip(means) {
            // A pixel that is transparent for a part of the time has no mean.
            *pixel = if mean >> 24 == 255 && *pixel >> 24 == 255 { mean } else { *pixel };
        }
    }
}
