//! The size search: its streams are valid, within each dialect's rules, and no larger than greedy.

mod common;

use common::{Noise, Spec, TIFF, encode, gif, picture, seeded, spec_and_picture};
use lzw_variable::{Effort, EncodeError, Encoder, Section, StreamEncoder, Symbols};
use proptest::prelude::*;

fn search(spec: Spec, effort: Effort, symbols: Symbols) -> Vec<u8> {
    let mut packed = Vec::new();
    Encoder::with_effort(spec.dialect, effort).encode_with(symbols, &mut packed, |_| {}).unwrap();
    packed
}

fn streamed(spec: Spec, effort: Effort, symbols: &[u8], step: usize) -> Vec<u8> {
    let (mut encoder, mut packed) = (StreamEncoder::with_effort(spec.dialect, effort), Vec::new());
    symbols.chunks(step).for_each(|piece| encoder.encode(piece, &mut packed).unwrap());
    encoder.finish(&mut packed).unwrap();
    packed
}

/// How many codes each dictionary has.
fn dictionary_sizes(spec: Spec, packed: &[u8]) -> Vec<usize> {
    let codes = spec.unpack(packed);
    assert_eq!(codes[0], spec.clear());
    codes[1..codes.len() - 1].split(|&code| code == spec.clear()).map(<[u16]>::len).collect()
}

fn efforts() -> impl Strategy<Value = Effort> {
    prop_oneof![4 => Just(Effort::Balanced), 2 => Just(Effort::Best), 1 => Just(Effort::Exhaustive)]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn searched_streams_decode_in_weezl((spec, symbols) in spec_and_picture(40_000), effort in efforts()) {
        let packed = search(spec, effort, Symbols::exactly(&symbols));
        prop_assert!(spec.weezl_decode(&packed) == symbols);
        prop_assert!(packed.len() <= encode(spec, &symbols).len());
        if spec.msb && !symbols.is_empty() {
            prop_assert!(dictionary_sizes(spec, &packed).iter().all(|size| (1..=3836).contains(size)));
        }
    }

    #[test]
    fn a_higher_effort_never_gives_more_bytes((spec, symbols) in spec_and_picture(25_000)) {
        let efforts = [Effort::Greedy, Effort::Balanced, Effort::Best, Effort::Exhaustive];
        let whole = efforts.map(|effort| search(spec, effort, Symbols::exactly(&symbols)).len());
        prop_assert!(whole.is_sorted_by(|lower, higher| higher <= lower), "{whole:?}");
        prop_assert!(streamed(spec, Effort::Balanced, &symbols, 999).len() <= whole[0]);
    }

    #[test]
    fn each_position_takes_one_of_its_two_symbols((spec, colours) in spec_and_picture(30_000), seed: u64, effort in efforts()) {
        let unchanged = picture(seed, colours.len(), 2);
        let first: Vec<u8> = colours.iter().zip(unchanged).map(|(&colour, mask)| if mask < 2 { 3 } else { colour }).collect();
        let packed = search(spec, effort, Symbols::either(&first, &colours).unwrap());
        let back = spec.weezl_decode(&packed);
        prop_assert_eq!(back.len(), first.len());
        prop_assert!((0..back.len()).all(|at| back[at] == first[at] || back[at] == colours[at]));
        prop_assert!(packed.len() <= encode(spec, &first).len());
    }
}

#[test]
fn clears_are_deferred_only_where_that_is_allowed() {
    // A dictionary for this noise never goes stale, so keeping it is best.
    let symbols = Noise(1).symbols(150_000, 2);
    let sizes = |spec| {
        dictionary_sizes(spec, &search(spec, Effort::Balanced, Symbols::exactly(&symbols))).into_iter().max().unwrap()
    };
    assert!(sizes(gif(2)) > 8000);
    assert!(sizes(Spec { dialect: gif(2).dialect.without_deferred_clears(), ..gif(2) }) <= 4090);
    assert!(sizes(TIFF) <= 3836);
}

#[test]
fn noise_is_cleared_before_its_codes_widen() {
    let symbols = Noise(2).symbols(20_000, 8);
    let packed = search(gif(8), Effort::Best, Symbols::exactly(&symbols));
    // Greedy codes average over 11 bits here; 9 is the least there can be.
    assert!(packed.len() * 8 < symbols.len() * 92 / 10, "{}", packed.len());
}

#[test]
fn a_choice_of_symbols_beats_both_plain_readings() {
    let mut noise = Noise(3);
    let (mut first, mut second) = (Vec::new(), Vec::new());
    for symbol in [1, 2, 3, 4, 5, 6].repeat(3000) {
        let other = noise.next() as u8 % 8;
        let pair = if noise.next().is_multiple_of(2) { (symbol, other) } else { (other, symbol) };
        first.push(pair.0);
        second.push(pair.1);
    }
    let size = |symbols| search(gif(3), Effort::Balanced, symbols).len();
    let plain = size(Symbols::exactly(&first)).min(size(Symbols::exactly(&second)));
    assert!(size(Symbols::either(&first, &second).unwrap()) < plain * 9 / 10);
}

#[test]
fn threads_do_not_change_the_bytes() {
    let symbols = Noise(4).symbols(450_000, 6);
    let (mut shared, mut count) = (Vec::new(), 0);
    let share = |sections: &mut [Section]| {
        count = sections.len();
        std::thread::scope(|scope| {
            sections.iter_mut().rev().for_each(|section| drop(scope.spawn(|| section.search())))
        });
    };
    Encoder::with_effort(TIFF.dialect, Effort::Balanced)
        .encode_with(Symbols::exactly(&symbols), &mut shared, share)
        .unwrap();
    assert!(count > 2);
    assert!(shared == search(TIFF, Effort::Balanced, Symbols::exactly(&symbols)));
    assert!(TIFF.weezl_decode(&shared) == symbols);
}

#[test]
fn a_searched_stream_does_not_depend_on_its_pieces() {
    let symbols = Noise(5).symbols(300_000, 8);
    let in_pieces = |symbols: &[u8], step| streamed(TIFF, Effort::Balanced, symbols, step);
    let packed = in_pieces(&symbols, 999);
    assert!(packed == in_pieces(&symbols, usize::MAX));
    assert!(TIFF.weezl_decode(&packed) == symbols && packed.len() < encode(TIFF, &symbols).len());
    assert_eq!(in_pieces(&[], 1), encode(TIFF, &[]));
}

#[test]
fn a_stream_of_several_sections_never_grows_with_the_effort() {
    for (seed, bits) in [(1, 2), (2, 4), (3, 8)] {
        for symbols in [Noise(seed).symbols(600_000, bits), picture(seed, 600_000, bits)] {
            let packed =
                [Effort::Greedy, Effort::Balanced, Effort::Best].map(|effort| streamed(TIFF, effort, &symbols, 50_000));
            assert!(
                packed.is_sorted_by(|lower, higher| higher.len() <= lower.len()),
                "{:?}",
                packed.map(|one| one.len())
            );
            assert!(TIFF.weezl_decode(&packed[2]) == symbols);
        }
    }
}

#[test]
fn alternatives_are_checked_too() {
    assert_eq!(Symbols::either(&[0], &[]).unwrap_err(), EncodeError::LengthMismatch);
    let result = Encoder::with_effort(gif(2).dialect, Effort::Best).encode_with(
        Symbols::either(&[0], &[9]).unwrap(),
        &mut Vec::new(),
        |_| {},
    );
    assert_eq!(result, Err(EncodeError::SymbolTooLarge { symbol: 9, position: 0, min_code_size: 2 }));
}
