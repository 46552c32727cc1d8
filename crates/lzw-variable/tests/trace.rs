//! Traces of real streams.

mod common;

use std::ops::Range;

use common::{Noise, Spec, TIFF, encode, gif, seeded, spec_and_picture};
use lzw_variable::trace::{Event, Trace};
use lzw_variable::{DecodeErrorKind, Decoder};
use proptest::prelude::*;

fn lines(spec: Spec, packed: &[u8], range: Range<usize>) -> String {
    let steps = Trace::new(spec.dialect, packed).skip(range.start).take(range.len());
    steps
        .map(|step| {
            format!(
                "bit {} width {}>{} code {} at {}: {:?}\n",
                step.bit_offset, step.width, step.next_width, step.code, step.position, step.event
            )
        })
        .collect()
}

#[test]
fn a_width_change() {
    insta::assert_snapshot!(lines(gif(2), &encode(gif(2), &[1, 1, 1, 2, 1, 1, 2, 3]), 0..99));
}

#[test]
fn a_clear_of_a_full_table() {
    insta::assert_snapshot!(lines(gif(8), &encode(gif(8), &Noise(1).symbols(5000, 8)), 3837..3842));
}

#[test]
fn a_deferred_clear() {
    let codes = [&[4][..], &[1; 4091], &[4095, 2, 4, 3, 5]].concat();
    insta::assert_snapshot!(lines(gif(2), &gif(2).pack(&codes), 4090..4099));
}

#[test]
fn the_early_change_of_tiff() {
    let symbols: Vec<u8> = (0..=255).collect();
    let around = |spec| lines(spec, &encode(spec, &symbols), 253..257);
    insta::assert_snapshot!(format!("TIFF\n{}GIF\n{}", around(TIFF), around(gif(8))));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_trace_ends_where_the_decoder_does((spec, symbols) in spec_and_picture(30_000), seed: u64) {
        let (mut packed, mut output) = (encode(spec, &symbols), Vec::new());
        let at = Noise(seed).next() % packed.len();
        packed[at] ^= seed as u8;
        let result = Decoder::new(spec.dialect).decode_to_vec(&packed, &mut output, usize::MAX);
        let len = |event| if let Event::Phrase { len, .. } = event { usize::from(len) } else { 0 };
        prop_assert_eq!(Trace::new(spec.dialect, &packed).map(|step| len(step.event)).sum::<usize>(), output.len());
        let invalid = Trace::new(spec.dialect, &packed).find(|step| step.event == Event::Invalid(DecodeErrorKind::UndefinedCode));
        prop_assert_eq!(invalid.map(|step| (step.code, step.bit_offset)), result.err().map(|error| (error.code, error.bit_offset)));
    }
}
