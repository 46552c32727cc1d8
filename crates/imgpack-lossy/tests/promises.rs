//! What stays true of any lossy GIF.

mod support;

use std::sync::atomic::{AtomicUsize, Ordering};

use imgpack_gif::{Block, Difference, Frames, Level, Options, Reader, Readers};
use imgpack_lossy::{Animation, Error, Outcome, Reached, Reason};
use lzw_variable::trace::{Event, Trace};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use support::common::{self, animation, frame, frames, options, seeded, timeline, write};
use support::*;

#[test]
fn any_animation_keeps_its_time_outline_and_bound() {
    let lossy_cases = AtomicUsize::new(0);
    let levels = prop_oneof![Just(Level::Fast), Just(Level::Default), Just(Level::Best)];
    let colours = prop_oneof![3 => Just(None), 1 => (2..40u16).prop_map(Some)];
    let cases = (animation(), 1..=95u8, colours, levels);
    let outcome = TestRunner::new(seeded(250)).run(&cases, |(source, quality, colours, level)| {
        let options = options(level, Frames::Rebuild, Readers::Current);
        let (result, outcome) = optimize(&source, &loss(Some(quality), None, colours), &options).unwrap();
        prop_assert!(result.len() <= source.len());
        let Outcome::Lossy(Reached { bound, .. }) = outcome else {
            prop_assert!(timeline(&result) == timeline(&source));
            return Ok(());
        };
        lossy_cases.fetch_add(1, Ordering::Relaxed);
        assert_within(&source, &result, bound);
        prop_assert_eq!(
            Animation::of_gif(&source).unwrap().check(&result[..], bound, Default::default()).unwrap(),
            None
        );
        match colours {
            Some(most) => prop_assert!(colours_of(&result) <= most.into()),
            None => {
                let lossless = common::optimize(&source, &options).0;
                prop_assert!(100 * result.len() <= 97 * lossless.len());
                prop_assert!(quality < 70 || (bound.anywhere, bound.flat) == (52, 14));
            }
        }
        Ok(())
    });
    outcome.unwrap();
    let lossy_cases = lossy_cases.into_inner();
    assert!(lossy_cases > 80, "only {lossy_cases} cases are lossy");
}

#[test]
fn the_quality_is_reached_at_every_moment() {
    for (pictures, seed, wanted) in [(1, 0, 85), (1, 1, 60), (12, 2, 88), (12, 3, 75), (16, 4, 50)] {
        let source = film(pictures, seed);
        let (result, reached) = lossy(&source, &quality(wanted));
        let scores = scores(&source, &result);
        let mean = scores.iter().sum::<f64>() / scores.len() as f64;
        let wanted = f64::from(wanted);
        // At a low quality, more loss may give no smaller file.
        let is_held_up = wanted < 60.0 && 100 * result.len() <= 105 * lossy(&source, &quality(70)).0.len();
        assert!(mean >= wanted - 2.0 && (mean < wanted + 4.5 || is_held_up), "{mean} for {wanted}");
        assert!(scores.iter().all(|&score| score >= wanted - 10.0), "{scores:?} for {wanted}");
        assert!((reached.score.mean() - mean).abs() < 1.5, "{} against {mean}", reached.score);
        let told = imgpack_lossy::score(&source, &result, 16, imgpack_lossy::Pairing::SameTime, Default::default())
            .unwrap()
            .unwrap();
        assert!((told.mean() - mean).abs() < 1.5, "{told} against {mean}");
    }
}

#[test]
fn the_thread_count_does_not_change_the_bytes() {
    let source = film(8, 0);
    for level in [Level::Default, Level::Best] {
        let options = options(level, Frames::Rebuild, Readers::Current);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| optimize(&source, &quality(75), &options).unwrap())
        });
        assert!(matches!(one.1, Outcome::Lossy(_)) && one == three);
    }
}

#[test]
fn a_size_limit_is_met_from_close_below() {
    let source = film(6, 1);
    let lossless = common::optimize(&source, &Options::default()).0;
    let scores = [75, 40, 15].map(|percent| {
        let limit = lossless.len() * percent / 100;
        let (result, reached) = lossy(&source, &loss(None, Some(limit), None));
        // Bytes that buy nothing visible are not spent.
        let least = if reached.score.mean() > 94.0 { 0 } else { limit * 9 / 10 };
        assert!((least..=limit).contains(&result.len()), "{} for {limit}, at {}", result.len(), reached.score);
        assert_within(&source, &result, reached.bound);
        reached.score.mean()
    });
    assert!(scores.is_sorted_by(|a, b| a >= b) && scores[0] > scores[2], "{scores:?}");

    let (result, outcome) = optimize(&source, &loss(None, Some(lossless.len()), None), &Options::default()).unwrap();
    assert!(matches!(outcome, Outcome::Lossless(Reason::Suffices, _)) && result == lossless);
}

#[test]
fn a_limit_below_the_floor_fails_with_a_size_that_fits() {
    let source = film(4, 2);
    let failure = optimize(&source, &loss(Some(80), Some(500), None), &Options::default()).unwrap_err();
    let Error::DoesNotFit { smallest, score, .. } = failure else { panic!("{failure}") };
    assert!((78.5..84.0).contains(&score.mean()), "{score}");
    let (result, reached) = lossy(&source, &loss(Some(80), Some(smallest as usize), None));
    assert!(result.len() as u64 <= smallest && reached.score.mean() >= 78.5);
}

#[test]
fn colours_alone_are_counted_over_the_whole_file() {
    let source = film(4, 0);
    let scores = [2, 16, 64].map(|most| {
        let (result, reached) = lossy(&source, &loss(None, None, Some(most)));
        assert!(colours_of(&result) <= most.into() && result.len() <= source.len());
        reached.score.mean()
    });
    assert!(scores.is_sorted_by(|a, b| a < b), "{scores:?}");
    let (_, outcome) = optimize(&source, &loss(None, None, Some(256)), &Options::default()).unwrap();
    assert!(matches!(outcome, Outcome::Lossless(Reason::Suffices, _)));
}

#[test]
fn a_small_faint_change_leaves_no_ghost() {
    // A dim mark that comes and goes on a flat panel, beside grain that the score is all about.
    let mut pictures = frames(&film(6, 0));
    for (number, picture) in pictures.iter_mut().enumerate() {
        picture.buffer.to_mut()[..120 * 20].fill(30);
        for y in 8..11 {
            picture.buffer.to_mut()[120 * y + 10 * number..][..3].fill(50);
        }
    }
    let palette = Reader::new(&film(1, 0)[..]).unwrap().screen().palette.concat();
    let source = write((120, 120), &palette, &pictures);
    let (result, _) = lossy(&source, &quality(70));
    for (number, (_, shown)) in pairs(&source, &result).into_iter().enumerate() {
        for mark in 0..6 {
            let red = shown[120 * 9 + 10 * mark + 1][0];
            assert!(red.abs_diff(if mark == number { 50 } else { 30 }) <= 14, "mark {mark} in picture {number}: {red}");
        }
    }
}

#[test]
fn dim_digits_on_a_still_page_stay_legible() {
    // Strokes that are within the bound of their background, with soft edges so that no pixel is flat.
    let palette: Vec<u8> = (0..64u8).flat_map(|index| [40 + index, 44 + index, 52 + index]).collect();
    let page = |number: usize| {
        frame([0, 0, 240, 160], move |at| {
            let (x, y) = (at % 240, at / 240);
            let seed = if y < 16 && x < 48 { number } else { 99 };
            let hash = ((x / 2 + 131 * (y / 3) + 7919 * seed) as u32)
                .wrapping_mul(0x9E37_79B1)
                .swap_bytes()
                .wrapping_mul(0x85EB_CA6B);
            let is_stroke = (4..14).contains(&(y % 20)) && x % 8 < 6 && x < 200 && hash >> 31 == 1;
            if is_stroke { 40 + (at * 7 % 11) as u8 } else { 0 }
        })
    };
    let source = write((240, 160), &palette, &(0..20).map(page).collect::<Vec<_>>());
    let (result, _) = lossy(&source, &quality(70));
    let wrong_in = |(wanted, shown): (Picture, Picture)| {
        let digits = (0..16 * 240).filter(|at| at % 240 < 48);
        digits.filter(|&at| wanted[at][0].abs_diff(shown[at][0]) > 25).count()
    };
    let wrong: Vec<usize> = pairs(&source, &result).into_iter().map(wrong_in).collect();
    assert!(wrong.iter().all(|&pixels| pixels < 8), "{wrong:?} of 768 pixels are nearer to the other colour");
}

#[test]
fn old_readers_get_prompt_clears_and_full_code_sizes() {
    let source = film(3, 0);
    for loss in [quality(92), loss(None, None, Some(4))] {
        let (result, outcome) =
            optimize(&source, &loss, &options(Level::Default, Frames::Rebuild, Readers::Old)).unwrap();
        assert!(matches!(outcome, Outcome::Lossy(_)));
        let reader = Reader::new(&result[..]).unwrap();
        let global = reader.screen().palette.len();
        for block in reader {
            let Block::Image(image) = block.unwrap() else { continue };
            assert!(1 << image.min_code_size >= if image.palette.is_empty() { global } else { image.palette.len() });
            let events: Vec<Event> =
                Trace::new(image.dialect().unwrap(), &image.lzw()).map(|step| step.event).collect();
            assert!(
                !events
                    .windows(2)
                    .any(|pair| matches!(pair, [Event::Phrase { .. }, Event::Phrase { entry: None, .. }]))
            );
        }
    }
}

#[test]
fn the_check_catches_each_broken_promise() {
    let source = film(3, 0);
    let animation = Animation::of_gif(&source).unwrap();
    let (result, Reached { bound, .. }) = lossy(&source, &quality(70));
    let palette = Reader::new(&source[..]).unwrap().screen().palette.concat();
    let verdict = |change: &dyn Fn(&mut Vec<gif::Frame<'static>>)| {
        let mut pictures = frames(&source);
        change(&mut pictures);
        animation.check(&write((120, 120), &palette, &pictures)[..], bound, Default::default()).unwrap()
    };
    assert_eq!(verdict(&|_| {}), None);
    let stain = |pictures: &mut Vec<gif::Frame>| pictures[2].buffer.to_mut()[125] += 53;
    assert_eq!(verdict(&stain), Some(Difference::Pixel { frame: 2, x: 5, y: 1 }));
    let hole = |pictures: &mut Vec<gif::Frame>| pictures[0].transparent = Some(pictures[0].buffer[0]);
    assert_eq!(verdict(&hole), Some(Difference::Pixel { frame: 0, x: 0, y: 0 }));
    assert_eq!(verdict(&|pictures| pictures[1].delay = 4), Some(Difference::Timing(1)));
    assert_eq!(verdict(&|pictures| pictures[2].delay = 6), Some(Difference::Timing(2)));
    assert_eq!(verdict(&|pictures| pictures.truncate(2)), Some(Difference::Timing(2)));
    assert!(matches!(verdict(&|pictures| pictures[1].left = 1), Some(Difference::Uncertain(1, _))));
    assert_eq!(verdict(&|pictures| pictures[1].needs_user_input = true), Some(Difference::Timing(1)));
    assert_eq!(
        animation.check(&[&result[..], b"x"].concat()[..], bound, Default::default()).unwrap(),
        Some(Difference::Tail)
    );
}

#[test]
fn a_file_that_viewers_dispute_stays_lossless() {
    let mut pictures = frames(&film(3, 0));
    pictures[1].left = 5;
    let source = write((120, 120), &common::palette(256, 0), &pictures);
    let (result, outcome) = optimize(&source, &quality(60), &Options::default()).unwrap();
    assert!(matches!(outcome, Outcome::Lossless(Reason::Unsuitable(1, _), _)), "{outcome:?}");
    assert!(timeline(&result) == timeline(&source));
}
