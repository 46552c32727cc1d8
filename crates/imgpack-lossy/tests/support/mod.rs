//! Encoding, and looking at the result through the `gif` and `image` crates and the metric itself.
#![allow(dead_code, reason = "each test binary uses a part")]

#[path = "../../../imgpack-gif/tests/common/mod.rs"]
pub mod common;

use std::collections::HashSet;

use common::{frame, timeline, write};
use fast_ssim2::{PixelDescriptor, PixelSlice, compute_ssimulacra2};
use imgpack_gif::Options;
use imgpack_lossy::{Bound, Error, Loss, Outcome, Reached};

pub type Picture = Vec<[u8; 4]>;

pub fn loss(quality: Option<u8>, max_size: Option<usize>, colours: Option<u16>) -> Loss {
    let mut loss = Loss::default();
    loss.quality = quality;
    loss.max_size = max_size.map(|size| size as u64);
    loss.colours = colours;
    loss
}

pub fn quality(quality: u8) -> Loss {
    loss(Some(quality), None, None)
}

/// The result, or the source if it stays.
pub fn optimize(source: &[u8], loss: &Loss, options: &Options) -> Result<(Vec<u8>, Outcome), Error> {
    let mut output = Vec::new();
    let outcome = imgpack_lossy::optimize(source, &mut output, loss, options, Default::default())?;
    Ok((if output.is_empty() { source.to_vec() } else { output }, outcome))
}

#[track_caller]
pub fn lossy(source: &[u8], loss: &Loss) -> (Vec<u8>, Reached) {
    match optimize(source, loss, &Options::default()).unwrap() {
        (output, Outcome::Lossy(reached)) => (output, reached),
        (_, outcome) => panic!("{outcome:?}"),
    }
}

/// Each picture of `source`, and the one of `result` that shows at the same time, as browsers play them.
pub fn pairs(source: &[u8], result: &[u8]) -> Vec<(Picture, Picture)> {
    let ends = |file| {
        let mut end = 0;
        let ends = timeline(file).into_iter().map(|(picture, delay)| {
            end += if delay < 20 { 100 } else { delay };
            (picture, end)
        });
        ends.collect::<Vec<_>>()
    };
    let (source, result) = (ends(source), ends(result));
    assert_eq!(source.last().unwrap().1, result.last().unwrap().1, "the running time");
    let mut times: Vec<u32> = source.iter().chain(&result).map(|update| update.1).collect();
    times.sort_unstable();
    times.dedup();
    let at = |shots: &[(Picture, u32)], time| shots.iter().find(|update| update.1 >= time).unwrap().0.clone();
    times.into_iter().map(|time| (at(&source, time), at(&result, time))).collect()
}

pub fn width_of(file: &[u8]) -> usize {
    u16::from_le_bytes([file[6], file[7]]).into()
}

pub fn assert_within(source: &[u8], result: &[u8], bound: Bound) {
    let width = width_of(source);
    for (wanted, shown) in pairs(source, result) {
        for (at, (pixel, shown)) in wanted.iter().zip(shown).enumerate() {
            assert_eq!(pixel[3], shown[3], "transparency");
            let across = [at.wrapping_sub(1), at + 1].into_iter().filter(|other| other / width == at / width);
            let mut neighbours = across.chain([at.wrapping_sub(width), at + width]).filter_map(|at| wanted.get(at));
            let limit = if neighbours.all(|other| other == pixel) { bound.flat } else { bound.anywhere };
            assert!(pixel.iter().zip(shown).all(|(a, b)| a.abs_diff(b) <= limit), "{pixel:?} shows as {shown:?}");
        }
    }
}

pub fn score_of(wanted: Picture, shown: Picture, width: usize) -> f64 {
    let rgb = |picture: Picture| picture.into_iter().flat_map(|[r, g, b, _]| [r, g, b]).collect::<Vec<u8>>();
    let pictures = [rgb(wanted), rgb(shown)];
    let [wanted, shown] = pictures.each_ref().map(|rgb| {
        let height = (rgb.len() / 3 / width) as u32;
        PixelSlice::new(rgb, width as u32, height, 3 * width, PixelDescriptor::RGB8_SRGB).unwrap()
    });
    compute_ssimulacra2(&wanted, &shown).unwrap()
}

/// The metric's score of every moment.
pub fn scores(source: &[u8], result: &[u8]) -> Vec<f64> {
    pairs(source, result).into_iter().map(|(wanted, shown)| score_of(wanted, shown, width_of(source))).collect()
}

pub fn colours_of(file: &[u8]) -> usize {
    timeline(file).into_iter().flat_map(|(picture, _)| picture).collect::<HashSet<_>>().len()
}

/// A grainy film of waves that drift under a ball, which a calm first half leads up to.
pub fn film(pictures: usize, seed: usize) -> Vec<u8> {
    const SIDE: usize = 120;
    let palette: Vec<u8> = (0..=255u8).flat_map(|index| [index, 40 + index / 2, 200 - index / 3]).collect();
    let picture = |number: usize| {
        let drift = number.saturating_sub(pictures / 2) as f32;
        frame([0, 0, SIDE as u16, SIDE as u16], move |at| {
            let (x, y) = ((at % SIDE) as f32, (at / SIDE) as f32);
            let grain = (((at + 7919 * (number + seed)) as u32)
                .wrapping_mul(0x9E37_79B1)
                .swap_bytes()
                .wrapping_mul(0x85EB_CA6B)
                >> 30) as f32;
            let wave = 50.0 * ((x + 3.0 * drift) / (7.0 + seed as f32)).sin() * (y / 11.0).cos();
            let is_ball = (x - 20.0 - 6.0 * number as f32).hypot(y - 60.0) < 12.0;
            (if is_ball { 240.0 } else { 70.0 + y / 2.0 + wave } + grain) as u8
        })
    };
    write((SIDE as u16, SIDE as u16), &palette, &(0..pictures).map(picture).collect::<Vec<_>>())
}
