//! The order of the global palette. A frame's codes are as wide as its highest index needs.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::block::depth_of;
use crate::pixel::Pixel;

/// About how many pixels a code stands for.
const PIXELS_PER_CODE: f64 = 3.0;

/// The colours that a picture brings.
pub(super) struct Need {
    pub(super) colours: Vec<Pixel>,
    /// How many pixels have to be drawn.
    pub(super) pixels: usize,
    pub(super) has_unchanged: bool,
}

/// `colours` in the order that makes the codes of `needs`, which it covers, narrowest.
pub(super) fn ordered(colours: &[Pixel], needs: &[&Need]) -> Vec<Pixel> {
    // Small frames pay most for a wide code size, so what they use comes first.
    let mut weights: HashMap<Pixel, u64> = HashMap::new();
    for need in needs {
        let share = (1 << 20) / (need.colours.len() as u64).pow(2).max(1);
        need.colours.iter().for_each(|&colour| *weights.entry(colour).or_default() += share);
    }
    let mut by_weight = colours.to_vec();
    by_weight.sort_by_key(|colour| (Reverse(weights.get(colour).copied()), *colour));

    let places: HashMap<Pixel, usize> = by_weight.iter().copied().zip(0..).collect();
    let frames: Vec<IndexedFrame> = needs.iter().map(|need| IndexedFrame::of(need, &places)).collect();
    let plain: Vec<usize> = (0..colours.len()).collect();
    let peeled = peeled(&frames, colours.len());
    let best = if bits(&frames, &peeled) < bits(&frames, &plain) { peeled } else { plain };
    best.into_iter().map(|place| by_weight[place]).collect()
}

struct IndexedFrame {
    colours: Vec<usize>,
    codes: f64,
    has_unchanged: bool,
}

impl IndexedFrame {
    fn of(need: &Need, places: &HashMap<Pixel, usize>) -> Self {
        let colours = need.colours.iter().filter_map(|colour| places.get(colour).copied()).collect();
        Self { colours, codes: need.pixels as f64 / PIXELS_PER_CODE, has_unchanged: need.has_unchanged }
    }

    /// About how many bits the frame takes if its indexes are below `reach`. Codes widen as the dictionary grows.
    fn bits(&self, reach: usize) -> f64 {
        let entries = reach.max(self.colours.len() + usize::from(self.has_unchanged)).min(256);
        let first_entry = f64::from(1 << depth_of(entries).max(2));
        let codes = self.codes.min(4096.0);
        codes * (1.5 * first_entry + codes / 3.0).log2()
    }
}

fn bits(frames: &[IndexedFrame], order: &[usize]) -> f64 {
    let mut index_of = [0; 256];
    order.iter().enumerate().for_each(|(index, &colour)| index_of[colour] = index);
    frames
        .iter()
        .map(|frame| frame.bits(frame.colours.iter().map(|&colour| index_of[colour] + 1).max().unwrap_or(0)))
        .sum()
}

/// Fills the palette from its end, each time with the colour that costs least to the frames whose codes could still
/// be narrow. A frame that already has one colour at a high index loses nothing by having more there.
fn peeled(frames: &[IndexedFrame], count: usize) -> Vec<usize> {
    let mut left: Vec<usize> = (0..count).collect();
    let mut narrow: Vec<&IndexedFrame> = frames.iter().collect();
    let mut order = Vec::new();
    while left.len() > 4 {
        let half = left.len().next_power_of_two() / 2;
        narrow.retain(|frame| frame.colours.len() <= half);
        let mut stakes = [0.0; 256];
        let mut users = vec![Vec::new(); count];
        let mut stake_of: Vec<f64> = narrow.iter().map(|frame| frame.bits(2 * half) - frame.bits(half)).collect();
        for (number, frame) in narrow.iter().enumerate() {
            for &colour in &frame.colours {
                stakes[colour] += stake_of[number];
                users[colour].push(number);
            }
        }
        let mut is_wide = vec![false; narrow.len()];
        while left.len() > half {
            // A hundredth of a bit is far above what the sums lose by rounding. Ties go to the last.
            let Some(place) = (0..left.len()).rev().min_by_key(|&place| (100.0 * stakes[left[place]]).round() as i64)
            else {
                break;
            };
            let colour = left.remove(place);
            order.push(colour);
            for &user in &users[colour] {
                is_wide[user] = true;
                let stake = std::mem::take(&mut stake_of[user]);
                if stake > 0.0 {
                    narrow[user].colours.iter().for_each(|&colour| stakes[colour] -= stake);
                }
            }
        }
        narrow = narrow.into_iter().zip(is_wide).filter(|(_, is_wide)| !is_wide).map(|(frame, _)| frame).collect();
    }
    left.extend(order.into_iter().rev());
    left
}
