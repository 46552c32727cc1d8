//! GIFs written by the `gif` crate, and read back by it and by `image`.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::io::Cursor;

use gif::{DisposalMethod, Frame};
use image::AnimationDecoder;
use imgpack_gif::{Frames, Level, Options, Outcome, Readers, Report};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, failure_persistence: None, rng_seed: RngSeed::Fixed(89), ..Default::default() }
}

pub fn options(level: Level, frames: Frames, readers: Readers) -> Options {
    let mut options = Options::default();
    (options.level, options.frames, options.readers) = (level, frames, readers);
    options
}

/// The result, checked by the crate's own verifier, or the source if it was left unchanged.
pub fn optimize(source: &[u8], options: &Options) -> (Vec<u8>, Report) {
    let mut output = Vec::new();
    let report = imgpack_gif::optimize(source, &mut output, options, Default::default()).unwrap();
    assert_eq!(output.is_empty(), report.outcome != Outcome::Rewritten);
    let output = if output.is_empty() { source.to_vec() } else { output };
    assert_eq!(imgpack_gif::verify(source, Cursor::new(&output), Default::default()).unwrap(), None);
    assert!(output.len() <= source.len() || options.readers == Readers::Old);
    (output, report)
}

pub fn palette(len: usize, seed: u8) -> Vec<u8> {
    (0..len).flat_map(|index| [index as u8, seed, (index as u8).wrapping_mul(37)]).collect()
}

pub fn frame(rect: [u16; 4], indexes: impl Fn(usize) -> u8) -> Frame<'static> {
    let [left, top, width, height] = rect;
    let buffer = (0..usize::from(width) * usize::from(height)).map(indexes).collect::<Vec<u8>>().into();
    Frame { left, top, width, height, buffer, delay: 5, ..Frame::default() }
}

pub fn write(size: (u16, u16), palette: &[u8], frames: &[Frame]) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), size.0, size.1, palette).unwrap();
    encoder.set_repeat(gif::Repeat::Infinite).unwrap();
    frames.iter().for_each(|frame| encoder.write_frame(frame).unwrap());
    encoder.into_inner().unwrap()
}

pub fn frames(file: &[u8]) -> Vec<Frame<'static>> {
    gif::DecodeOptions::new().read_info(file).unwrap().into_iter().map(Result::unwrap).collect()
}

/// The pictures and their milliseconds. Equal neighbours merge, unless browsers would stretch a delay.
pub fn timeline(file: &[u8]) -> Vec<(Vec<[u8; 4]>, u32)> {
    let mut merged: Vec<(Vec<[u8; 4]>, u32)> = Vec::new();
    for frame in image::codecs::gif::GifDecoder::new(Cursor::new(file)).unwrap().into_frames().map(Result::unwrap) {
        let delay = frame.delay().numer_denom_ms().0;
        let picture: Vec<[u8; 4]> =
            frame.buffer().pixels().map(|pixel| if pixel[3] == 0 { [0; 4] } else { pixel.0 }).collect();
        match merged.last_mut() {
            Some((last, time)) if *last == picture && delay.min(*time) >= 20 => *time += delay,
            _ => merged.push((picture, delay)),
        }
    }
    merged
}

/// An animation with offsets, local palettes, every disposal, transparency, repeats and short delays.
pub fn animation() -> impl Strategy<Value = Vec<u8>> {
    Just(()).prop_perturb(|(), mut random: TestRng| {
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let (width, height, has_transparency) = (1 + below(40), 1 + below(30), below(3) > 0);
        let global = [2, 4, 16, 200, 256][below(5)];
        let mut frames: Vec<Frame> = Vec::new();
        for number in 0..1 + below(7) {
            let is_whole = below(3) == 0 || number == 0 && !has_transparency;
            let (left, top) = if is_whole { (0, 0) } else { (below(width), below(height)) };
            let size = if is_whole { (width, height) } else { (1 + below(width - left), 1 + below(height - top)) };
            let local = (below(3) == 0).then(|| [2, 7, 100, 256][below(4)]);
            let (colours, run) = (local.unwrap_or(global), 1 + below(12));
            let runs: Vec<u8> =
                (0..size.0 * size.1).map(|_| if below(3) == 0 { 0 } else { below(colours) as u8 }).collect();
            let mut next = frame([left, top, size.0, size.1].map(|value| value as u16), |at| runs[at / run]);
            next.palette = local.map(|len| palette(len, below(3) as u8));
            next.transparent = (if number == 0 { has_transparency } else { below(4) > 0 }).then_some(0);
            // The `gif` crate cannot read back an interlaced frame whose last phrase spans rows.
            next.interlaced = below(2) == 0 && size.0 > 12 && run < 3 && colours > 4;
            if let Some(previous) = frames.last().filter(|_| below(4) == 0) {
                next = previous.clone();
            }
            next.delay = [0, 1, 2, 7, 7, 40_000][below(6)];
            let disposals = [DisposalMethod::Any, DisposalMethod::Background, DisposalMethod::Previous];
            next.dispose = disposals.get(below(7)).copied().unwrap_or(DisposalMethod::Keep);
            frames.push(next);
        }
        write((width as u16, height as u16), &palette(global, 0), &frames)
    })
}
