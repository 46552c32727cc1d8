//! Cancelling, tested by counting the questions instead of by time.

mod common;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};

use common::{Noise, picture};
use lzw_variable::{Dialect, Effort, EncodeError, Encoder, Section, Symbols};

const BEFORE: &[u8] = b"before";

struct Outcome {
    result: Result<(), EncodeError>,
    output: Vec<u8>,
    questions: usize,
}

/// Says yes to question number `cancel_at` alone, so a yes that is dropped shows.
fn run(encoder: &mut Encoder, symbols: Symbols, share: fn(&mut [Section]), cancel_at: Option<usize>) -> Outcome {
    let questions = AtomicUsize::new(0);
    let is_cancelled = || Some(questions.fetch_add(1, Ordering::Relaxed)) == cancel_at;
    let mut output = BEFORE.to_vec();
    let result = encoder.encode_until(symbols, &mut output, share, &is_cancelled);
    Outcome { result, output, questions: questions.into_inner() }
}

/// Cancels at questions from the first to the last, and gives their number.
fn check(effort: Effort, symbols: Symbols) -> usize {
    let encoder = &mut Encoder::with_effort(Dialect::gif(7).unwrap(), effort);
    let mut expected = BEFORE.to_vec();
    encoder.encode_with(symbols, &mut expected, |_| {}).unwrap();
    let questions = run(encoder, symbols, |_| {}, None).questions;
    for cancel_at in (0..questions).step_by(questions.div_ceil(5)).chain([questions - 1]) {
        let outcome = run(encoder, symbols, |_| {}, Some(cancel_at));
        assert_eq!(outcome.result, Err(EncodeError::Cancelled));
        assert_eq!(outcome.output, BEFORE);
        assert_eq!(outcome.questions, cancel_at + 1);
    }
    assert!(run(encoder, symbols, |_| {}, None).output == expected);
    questions
}

#[test]
fn greedy_asks_in_proportion_to_the_input() {
    let questions = check(Effort::Greedy, Symbols::exactly(&picture(1, 8 << 20, 7)));
    assert!((8..=16).contains(&questions), "{questions}");
}

#[test]
fn every_search_asks_inside_a_section() {
    for (effort, len) in [(Effort::Balanced, 380_000), (Effort::Best, 100_000), (Effort::Exhaustive, 20_000)] {
        let first = picture(2, len, 7);
        let second = picture(3, len, 7);
        assert!(check(effort, Symbols::exactly(&first)) > 1);
        assert!(check(effort, Symbols::either(&first, &second).unwrap()) > 1);
    }
}

#[test]
fn a_search_of_flat_input_asks_though_it_has_few_codes() {
    let first = vec![1; 6 << 20];
    let second = vec![2; 6 << 20];
    assert!(check(Effort::Balanced, Symbols::either(&first, &second).unwrap()) > 20);
}

#[test]
fn a_shared_section_that_is_cancelled_fails_the_stream() {
    let noise = Noise(4).symbols(400_000, 8);
    let symbols = Symbols::exactly(&noise);
    let encoder = &mut Encoder::with_effort(Dialect::TIFF, Effort::Balanced);
    let share = |sections: &mut [Section]| sections.iter_mut().for_each(Section::search);
    let whole = run(encoder, symbols, share, None);
    assert!(whole.questions > 3);
    for cancel_at in 0..whole.questions {
        let outcome = run(encoder, symbols, share, Some(cancel_at));
        assert_eq!(outcome.result, Err(EncodeError::Cancelled));
        assert_eq!(outcome.output, BEFORE);
    }
    assert!(run(encoder, symbols, share, None).output == whole.output);
}

#[test]
fn a_section_can_cross_threads_and_panics() {
    fn is_portable<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    is_portable::<Section>();
}
