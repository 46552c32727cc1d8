//! Lossy encoding: weezl reads the symbols that were chosen, and they are worth their costs.

mod common;

use std::cell::Cell;

use common::{Spec, encode, gif, seeded, spec_and_picture};
use lzw_variable::priced::{self, Costs, Guide};
use lzw_variable::{Effort, EncodeError};
use proptest::prelude::*;

/// Each symbol may be off by `tolerance`, at `price` bits a step.
struct Near<'a> {
    wanted: &'a [u8],
    tolerance: u8,
    price: f32,
    offer: Option<u8>,
    chosen: Vec<u8>,
}

impl<'a> Near<'a> {
    fn new(wanted: &'a [u8], tolerance: u8, price: f32) -> Self {
        Self { wanted, tolerance, price, offer: None, chosen: Vec::new() }
    }

    /// The stream, which weezl has to read as what was chosen.
    fn pack(&mut self, spec: Spec, effort: Effort, guide: Option<&Guide>) -> Vec<u8> {
        let packed = priced::encode(spec.dialect, effort, self, guide).unwrap();
        assert!(spec.weezl_decode(&packed) == self.chosen);
        assert_eq!(self.chosen.len(), self.wanted.len());
        packed
    }

    fn errors(&self) -> impl Iterator<Item = u8> {
        self.chosen.iter().zip(self.wanted).map(|(chosen, wanted)| chosen.abs_diff(*wanted))
    }
}

impl Costs for Near<'_> {
    type Place = u8;
    type Carry = ();

    fn positions(&self) -> usize {
        self.wanted.len()
    }

    fn places(&self, from: usize) -> impl Iterator<Item = u8> {
        self.wanted[from..].iter().copied()
    }

    fn cost(&self, wanted: &u8, (): (), symbol: u8) -> (f32, ()) {
        (self.price * f32::from(wanted.abs_diff(symbol)), ())
    }

    fn allows(&self, wanted: &u8, symbol: u8) -> bool {
        wanted.abs_diff(symbol) <= self.tolerance
    }

    fn run(&self, from: usize) -> Option<(u8, usize)> {
        let symbol = self.wanted[from];
        let len = self.wanted[from..].iter().take(5000).take_while(|&&wanted| wanted == symbol).count();
        (len > 3).then_some((symbol, len))
    }

    fn openings(&self, _: &u8, _: f32, symbols: &mut Vec<u8>) {
        symbols.extend(self.offer);
    }

    fn settle(&mut self, from: usize, symbols: &[u8]) {
        assert_eq!(from, self.chosen.len());
        self.chosen.extend(symbols);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn every_symbol_is_allowed_and_the_dialect_is_kept(
        (spec, wanted) in spec_and_picture(20_000),
        tolerance in 0..3u8,
        price in prop_oneof![Just(0.0), Just(0.5), Just(20.0), Just(f32::NAN), Just(f32::INFINITY)],
        effort in prop_oneof![Just(Effort::Greedy), Just(Effort::Balanced), Just(Effort::Best)],
        is_guided: bool,
    ) {
        let guide = Guide::new(spec.dialect, &encode(spec, &wanted), wanted.len()).unwrap();
        let mut near = Near::new(&wanted, tolerance, price);
        near.pack(spec, effort, is_guided.then_some(&guide));
        prop_assert!(near.errors().all(|error| error <= tolerance));
    }
}

#[test]
fn a_lower_price_buys_bytes_with_errors() {
    let spec = gif(5);
    let wanted = common::Noise(3).symbols(30_000, 5);
    let results = [8.0, 1.0, 0.1].map(|price| {
        let mut near = Near::new(&wanted, 4, price);
        (near.pack(spec, Effort::Balanced, None).len(), near.errors().map(usize::from).sum::<usize>())
    });
    assert!(results.is_sorted_by(|a, b| a.0 > b.0 && a.1 < b.1), "{results:?}");
}

#[test]
fn a_guide_keeps_what_a_lossy_stream_gained() {
    let spec = gif(4);
    let noise = common::Noise(7).symbols(40_000, 4);
    let mut first = Near::new(&noise, 3, 0.1);
    let before = first.pack(spec, Effort::Balanced, None);
    let guide = Guide::new(spec.dialect, &before, noise.len()).unwrap();
    let [unguided, guided] = [None, Some(&guide)].map(|guide| {
        let mut second = Near::new(&first.chosen, 3, 1.0);
        8 * second.pack(spec, Effort::Balanced, guide).len() + second.errors().map(usize::from).sum::<usize>()
    });
    assert!(5 * guided < 4 * unguided, "{guided} bits against {unguided}");
}

#[test]
fn an_opening_outside_the_alphabet_is_an_error() {
    let mut near = Near { offer: Some(4), ..Near::new(&[1, 2, 3], 9, 1.0) };
    let result = priced::encode(gif(2).dialect, Effort::Balanced, &mut near, None);
    assert!(matches!(result, Err(EncodeError::SymbolTooLarge { symbol: 4, position: 0, .. })));
}

/// Zeros, until it has been asked `patience` times.
struct Impatient {
    patience: usize,
    questions: Cell<usize>,
    settled: usize,
}

impl Costs for Impatient {
    type Place = ();
    type Carry = ();

    fn positions(&self) -> usize {
        100_000
    }

    fn places(&self, _: usize) -> impl Iterator<Item = ()> {
        std::iter::repeat(())
    }

    fn cost(&self, _: &(), _: (), symbol: u8) -> (f32, ()) {
        (100.0 * f32::from(symbol), ())
    }

    fn settle(&mut self, _: usize, symbols: &[u8]) {
        self.settled += symbols.len();
    }

    fn is_cancelled(&self) -> bool {
        self.questions.replace(self.questions.get() + 1) == self.patience
    }
}

#[test]
fn a_cancelled_search_ends_at_once() {
    let search = |patience| {
        let mut costs = Impatient { patience, questions: Cell::new(0), settled: 0 };
        (priced::encode(gif(2).dialect, Effort::Balanced, &mut costs, None), costs)
    };
    let (result, whole) = search(usize::MAX);
    assert!(gif(2).weezl_decode(&result.unwrap()) == [0; 100_000]);
    assert!((20..=25).contains(&whole.questions.get()));
    for patience in [0, 1, 10] {
        let (result, costs) = search(patience);
        assert_eq!(result, Err(EncodeError::Cancelled));
        assert_eq!(costs.questions.get(), patience + 1);
        assert!(costs.settled <= 5000 * patience);
    }
}
