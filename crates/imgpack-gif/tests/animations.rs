//! Random animations, before and after, as the `gif` and `image` crates see them.

mod common;

use std::sync::atomic::{AtomicUsize, Ordering};

use common::{animation, frames, optimize, options, seeded, timeline};
use imgpack_core::FrameStream;
use imgpack_gif::{Block, Compositor, Frames, Image, Level, Reader, Readers};
use lzw_variable::trace::{Event, Trace};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

fn images(file: &[u8]) -> Vec<Image> {
    Reader::new(file)
        .unwrap()
        .filter_map(|block| if let Block::Image(image) = block.unwrap() { Some(image) } else { None })
        .collect()
}

#[test]
fn the_timeline_stays_and_the_optimiser_never_loses() {
    let rebuilt = AtomicUsize::new(0);
    let cases = (
        animation(),
        prop_oneof![4 => Just(Level::Default), 1 => Just(Level::Best)],
        prop_oneof![Just(Readers::Current), Just(Readers::Old)],
    );
    let outcome = TestRunner::new(seeded(500)).run(&cases, |(source, level, readers)| {
        let (output, _) = optimize(&source, &options(level, Frames::Rebuild, readers));
        let (stream_only, _) = optimize(&source, &options(level, Frames::Keep, readers));
        prop_assert!(timeline(&output) == timeline(&source));
        prop_assert!(output.len() <= stream_only.len());
        rebuilt.fetch_add(usize::from(output.len() < stream_only.len()), Ordering::Relaxed);
        Ok(())
    });
    outcome.unwrap();
    assert!(rebuilt.into_inner() > 150, "too few cases reach the frame optimiser");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn we_read_the_indexes_that_the_gif_crate_does(source in animation()) {
        let (ours, theirs) = (images(&source), frames(&source));
        prop_assert_eq!(ours.len(), theirs.len());
        for (ours, theirs) in ours.iter().zip(theirs) {
            let width = usize::from(theirs.width);
            let stored: Vec<u8> = ours.stored_rows().flat_map(|row| theirs.buffer[row * width..][..width].to_vec()).collect();
            prop_assert!(ours.indexes().unwrap() == stored);
        }
    }

    #[test]
    fn kept_frames_differ_only_in_their_lzw(source in animation(), level in prop_oneof![Just(Level::Fast), Just(Level::Default)]) {
        let (output, _) = optimize(&source, &options(level, Frames::Keep, Readers::Current));
        prop_assert_eq!(format!("{:?}", frames(&output)), format!("{:?}", frames(&source)));
        prop_assert!(images(&output).iter().zip(images(&source)).all(|(new, old)| new.lzw().len() <= old.lzw().len()));
    }

    #[test]
    fn the_player_shows_what_the_image_crate_does(source in animation()) {
        let (mut player, mut shown) = (Compositor::salvaging(Reader::new(&source[..]).unwrap(), 0, 0, u64::MAX).unwrap(), Vec::new());
        while player.advance().unwrap().is_some() {
            shown.push(player.canvas().pixels().iter().map(|pixel| pixel.to_le_bytes()).collect::<Vec<_>>());
        }
        let mut expected: Vec<_> = timeline(&source).into_iter().map(|(picture, _)| picture).collect();
        shown.dedup();
        expected.dedup();
        prop_assert!(shown == expected);
    }

    #[test]
    fn the_thread_count_does_not_change_the_bytes(source in animation()) {
        let with = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| optimize(&source, &Default::default()).0);
        prop_assert!(with(1) == with(3));
    }
}

#[test]
fn old_readers_get_no_deferred_clear_and_no_narrow_code_size() {
    let noise = |at: usize| ((at * at % 65_521 * 40_503) >> 9) as u8 % 4;
    let source = common::write((400, 400), &common::palette(256, 0), &[common::frame([0, 0, 400, 400], noise)]);
    let describe = |file: &[u8]| {
        let image = images(file).remove(0);
        let events: Vec<Event> = Trace::new(image.dialect().unwrap(), &image.lzw()).map(|step| step.event).collect();
        (
            image.min_code_size,
            events.windows(2).any(|pair| matches!(pair, [Event::Phrase { .. }, Event::Phrase { entry: None, .. }])),
        )
    };
    let (bold, _) = optimize(&source, &options(Level::Default, Frames::Keep, Readers::Current));
    assert_eq!(describe(&bold), (2, true));
    let (careful, _) = optimize(&bold, &options(Level::Default, Frames::Keep, Readers::Old));
    assert_eq!(describe(&careful), (8, false));
}
