//! The textbook coder: its worked examples, its policies, and the fast coder held to it.

mod common;

use common::{encode, picture, seeded, spec_and_picture};
use lzw_variable::textbook::{Coding, Error, Lzw, Step, WhenFull};
use proptest::prelude::*;

const POLICIES: [WhenFull; 4] = [WhenFull::Restart, WhenFull::Freeze, WhenFull::FreeUnused, WhenFull::FreePrefixes];

fn codes(steps: &[Step]) -> Vec<u32> {
    steps.iter().map(|step| step.code).collect()
}

fn bits(steps: &[Step]) -> Vec<bool> {
    steps.iter().flat_map(|step| step.bits.clone()).collect()
}

fn text(steps: &[Step]) -> Vec<usize> {
    steps.iter().flat_map(|step| step.phrase.clone()).collect()
}

fn check_vector(alphabet: &[u8], first_code: u32, input: &str, expected: &[u32], entries: &str, kwkwk: &[u32]) {
    let mut lzw = Lzw::new(alphabet.len());
    lzw.first_code = first_code;
    let symbols: Vec<usize> =
        input.bytes().map(|byte| alphabet.iter().position(|&known| known == byte).unwrap()).collect();
    let encoded = lzw.encode(&symbols).unwrap();
    for steps in [lzw.decode(expected).unwrap(), lzw.decode_bits(&bits(&encoded)).unwrap(), encoded] {
        assert_eq!((codes(&steps), text(&steps)), (expected.to_vec(), symbols.clone()));
        assert_eq!(bits(&steps).len(), 12 * expected.len());
        let added: Vec<_> = steps.iter().filter_map(|step| step.entry.as_ref()).collect();
        let spelled = added
            .iter()
            .map(|entry| entry.phrase.iter().map(|&symbol| char::from(alphabet[symbol])).collect::<String>());
        assert_eq!(spelled.collect::<Vec<_>>().join(" "), entries);
        assert!(added.iter().zip(first_code + alphabet.len() as u32..).all(|(entry, code)| entry.code == code));
        assert_eq!(steps.iter().filter(|step| step.is_kwkwk).map(|step| step.code).collect::<Vec<_>>(), kwkwk);
    }
}

#[test]
fn the_worked_examples_hold_in_both_directions() {
    let entries = "00 01 10 011 101 11 100 000 0110 01101 110";
    check_vector(b"01", 1, "001011011000011011011000", &[1, 1, 2, 4, 5, 2, 5, 3, 6, 11, 8, 10], entries, &[11]);
    check_vector(b"ABC", 1, "ABABBABCABABBA", &[1, 2, 4, 5, 2, 3, 4, 6, 1], "AB BA ABB BAB BC CA ABA ABBA", &[]);
    check_vector(b"ABC", 1, "ABABBABCABBABBA", &[1, 2, 4, 5, 2, 3, 6, 10], "AB BA ABB BAB BC CA ABBA", &[10]);
    check_vector(&(0..=255).collect::<Vec<u8>>(), 0, "babaa", &[98, 97, 256, 97], "ba ab baa", &[]);
}

#[test]
fn codes_are_written_as_each_coding_defines() {
    let written = |coding| {
        let mut lzw = Lzw::new(3);
        (lzw.first_code, lzw.coding) = (1, coding);
        // The codes are 1, 2, 4, 5.
        let steps = lzw.encode(&[0, 1, 0, 1, 1, 0]).unwrap();
        steps
            .iter()
            .map(|step| step.bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect::<String>())
            .collect::<Vec<_>>()
    };
    assert_eq!(written(Coding::Fixed(4)), ["0001", "0010", "0100", "0101"]);
    assert_eq!(written(Coding::Growing), ["01", "010", "100", "101"]);
    assert_eq!(written(Coding::Gamma), ["1", "010", "00100", "00101"]);
    assert_eq!(written(Coding::Delta), ["1", "0100", "01100", "01101"]);
}

#[test]
fn a_phrase_outlives_its_freed_prefix() {
    let mut lzw = Lzw::new(1);
    (lzw.capacity, lzw.when_full) = (Some(3), WhenFull::FreePrefixes);
    // After 0, 00 and 000 the table is full; 00 is freed, and 0000 takes its code.
    let steps = lzw.encode(&[0; 10]).unwrap();
    assert_eq!(codes(&steps), [0, 1, 2, 1]);
    assert_eq!((&steps[2].freed, steps[3].phrase.len()), (&vec![1], 4));
}

#[test]
fn errors_give_the_position_or_the_cause() {
    let mut lzw = Lzw::new(3);
    assert_eq!(lzw.encode(&[0, 1, 3]), Err(Error::UnknownSymbol(2)));
    assert_eq!(lzw.decode(&[0, 1, 5]), Err(Error::UndefinedCode { position: 2, code: 5 }));
    assert_eq!(lzw.decode(&[3]), Err(Error::UndefinedCode { position: 0, code: 3 }));
    assert_eq!(lzw.decode_bits(&[false; 20]), Err(Error::CutOff(12)));
    lzw.coding = Coding::Fixed(1);
    assert!(matches!(lzw.encode(&[0]), Err(Error::Settings(reason)) if reason.contains("too narrow")));
}

fn tiny_coder() -> impl Strategy<Value = Lzw> {
    let codings = proptest::sample::select(vec![Coding::Fixed(6), Coding::Growing, Coding::Gamma, Coding::Delta]);
    (0..3u32, 0..12usize, codings, proptest::sample::select(POLICIES.to_vec())).prop_map(
        |(first_code, room, coding, when_full)| {
            let mut lzw = Lzw::new(4);
            (lzw.first_code, lzw.capacity, lzw.coding, lzw.when_full) = (first_code, Some(4 + room), coding, when_full);
            lzw
        },
    )
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_policy_round_trips_with_tiny_dictionaries(lzw in tiny_coder(), seed: u64, len in 0..400usize) {
        let symbols: Vec<usize> = picture(seed, len, 2).into_iter().map(usize::from).collect();
        let encoded = lzw.encode(&symbols).unwrap();
        prop_assert!(codes(&encoded).iter().all(|code| ((code - lzw.first_code) as usize) < lzw.capacity.unwrap()));
        for decoded in [lzw.decode(&codes(&encoded)).unwrap(), lzw.decode_bits(&bits(&encoded)).unwrap()] {
            prop_assert_eq!(&text(&decoded), &symbols);
            prop_assert!(decoded.iter().map(|step| &step.freed).eq(encoded.iter().map(|step| &step.freed)));
            prop_assert!(decoded.iter().flat_map(|step| &step.entry).eq(encoded.iter().flat_map(|step| &step.entry)));
        }
    }

    #[test]
    fn any_bits_decode_or_fail_cleanly(lzw in tiny_coder(), input in proptest::collection::vec(proptest::bool::weighted(0.2), 0..200)) {
        if let Ok(steps) = lzw.decode_bits(&input) {
            prop_assert_eq!(bits(&steps), input);
        }
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_fast_coder_emits_the_textbook_codes((spec, symbols) in spec_and_picture(60_000)) {
        // The clear and end codes are two symbols that never occur. Entry 4095 would never be used.
        let mut lzw = Lzw::new(usize::from(spec.clear()) + 2);
        lzw.capacity = Some(if spec.msb { 258 + 3835 } else { 4095 });
        let mut expected = vec![spec.clear()];
        for step in lzw.encode(&symbols.iter().copied().map(usize::from).collect::<Vec<_>>()).unwrap() {
            expected.push(step.code as u16);
            expected.extend((!step.freed.is_empty()).then_some(spec.clear()));
        }
        expected.push(spec.clear() + 1);
        prop_assert!(spec.unpack(&encode(spec, &symbols)) == expected);
    }
}
