//! The textbook coder and its worked example.

mod common;

use common::{mixture, seeded};
use lz77::textbook::{Error, Lz77, Phrase, Step, comma_free};
use proptest::prelude::*;

fn bits(text: &str) -> Vec<bool> {
    text.bytes().filter(|byte| *byte != b' ').map(|byte| byte == b'1').collect()
}

fn joined(steps: &[Step]) -> Vec<bool> {
    steps.iter().flat_map(|step| step.bits.clone()).collect()
}

#[test]
fn the_comma_free_code_of_small_lengths() {
    for (len, code) in [(1, "111"), (2, "011010"), (3, "011011"), (4, "0111100"), (6, "0111110")] {
        assert_eq!(comma_free(len), bits(code));
        let (steps, _) = Lz77::new(2, 1).unwrap().decode(&bits(&format!("0{code}")), 9).unwrap();
        assert_eq!(steps[1].phrase, Phrase::Copy { len, m: 0 });
    }
}

#[test]
fn the_worked_example_holds_in_both_directions() {
    let text: Vec<usize> = bits("001010010000011011011000").into_iter().map(usize::from).collect();
    let code = bits("001010010110100100110110001111010110101100111110010011010000");
    let coder = Lz77::new(2, 8).unwrap();
    let steps = coder.encode(&text).unwrap();
    let copies = [(2, 2), (3, 0), (1, 5), (2, 6), (6, 2), (2, 0)].map(|(len, m)| Phrase::Copy { len, m });
    assert!(steps.iter().map(|step| step.phrase).eq([Phrase::Window].into_iter().chain(copies)));
    assert_eq!(joined(&steps), code);
    assert_eq!(coder.decode(&code, 99), Ok((steps, text)));
}

#[test]
fn short_text_and_new_symbols_are_sent_as_they_are() {
    let coder = Lz77::new(3, 2).unwrap();
    assert_eq!(joined(&coder.encode(&[2]).unwrap()), bits("10"));
    assert_eq!(joined(&coder.encode(&[0, 0, 1]).unwrap()), bits("00 00 10 01"));
}

#[test]
fn errors_give_the_position_or_the_cause() {
    assert_eq!(Lz77::new(2, 6), Err(Error::Window(6)));
    let coder = Lz77::new(3, 2).unwrap();
    assert_eq!(coder.encode(&[0, 3]), Err(Error::UnknownSymbol(1)));
    let error = |code| coder.decode(&bits(code), 5).unwrap_err();
    assert_eq!(error("00 11"), Error::UnknownSymbol(1));
    assert_eq!(error("00 01 0110"), Error::CutOff(4));
    assert_eq!(error("00 01 110 0"), Error::BadLength(4));
    assert_eq!(error("00 01 0111100 0"), Error::TooLong(4));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_text_round_trips(seed: u64, len in 0..300usize, alphabet in 1..20usize, window_bits in 0..7u32) {
        let text: Vec<usize> = mixture(seed, len).into_iter().map(|byte| usize::from(byte) % alphabet).collect();
        let coder = Lz77::new(alphabet, 1 << window_bits).unwrap();
        let steps = coder.encode(&text).unwrap();
        prop_assert_eq!(coder.decode(&joined(&steps), len), Ok((steps, text)));
    }

    #[test]
    fn any_bits_decode_or_fail_cleanly(input in proptest::collection::vec(any::<bool>(), 0..150)) {
        if let Ok((steps, _)) = Lz77::new(3, 4).unwrap().decode(&input, 999) {
            prop_assert_eq!(joined(&steps), input);
        }
    }
}
