//! What real files hold, and what is an error.

mod common;

use std::io::Read;

use common::{Noise, Spec, TIFF, gif, writable};
use lzw_variable::io::DecodeReader;
use lzw_variable::{DecodeErrorKind, Decoder, Dialect, EncodeError, Encoder, Stop};

/// Decodes whole and as a stream, which must agree.
fn decode(spec: Spec, packed: &[u8]) -> (Vec<u8>, Stop) {
    let (mut whole, mut streamed) = (Vec::new(), Vec::new());
    let done = Decoder::new(spec.dialect).decode_to_vec(packed, &mut whole, usize::MAX).unwrap();
    let mut reader = DecodeReader::new(packed, spec.dialect);
    reader.read_to_end(&mut streamed).unwrap();
    assert!(streamed == whole && reader.stop() == done.stop);
    (whole, done.stop)
}

#[test]
fn clears_may_be_missing_repeated_or_last() {
    for spec in [gif(8), TIFF] {
        for codes in [
            &[7, 8, 258, 257][..],
            &[256, 256, 256, 7, 8, 258, 257],
            &[256, 7, 8, 258, 256, 257],
            &[256, 7, 256, 256, 8, 7, 8, 257],
        ] {
            assert_eq!(decode(spec, &spec.pack(codes)), (vec![7, 8, 7, 8], Stop::EndCode));
        }
    }
}

#[test]
fn the_end_code_may_be_missing() {
    assert_eq!(decode(TIFF, &TIFF.pack(&[256, 7, 258])), (vec![7; 3], Stop::InputEnded));
    assert_eq!(decode(TIFF, &[]), (vec![], Stop::InputEnded));
}

#[test]
fn a_full_table_freezes() {
    for spec in writable() {
        let mut noise = Noise(3);
        let mut codes = vec![spec.clear()];
        codes.extend(noise.symbols(5000, spec.bits).into_iter().map(u16::from));
        codes.extend((0..100_000).map(|_| 4095 - (noise.next() % 3000) as u16));
        codes.extend([spec.clear(), 1, spec.clear() + 2, spec.clear() + 1]);
        let packed = spec.pack(&codes);
        assert!(decode(spec, &packed) == (spec.weezl_decode(&packed), Stop::EndCode));
    }
}

#[test]
fn the_end_code_may_be_one_bit_too_narrow() {
    for spec in writable() {
        for count in (1..2100).filter(|&count| spec.width(count) > spec.width(count - 1)) {
            // Leading clears shift the end code through the bit positions of a byte.
            for clears in 1..9 {
                let symbols = Noise(4).symbols(count, spec.bits);
                let mut codes = vec![spec.clear(); clears];
                codes.extend(symbols.iter().map(|&symbol| u16::from(symbol)));
                let mut sized = spec.widths(&codes);
                sized.push((spec.clear() + 1, spec.width(count - 1)));
                assert!(decode(spec, &spec.pack_sized(&sized)) == (symbols, Stop::EndCode));
            }
        }
    }
}

#[test]
fn a_last_code_that_looks_like_a_narrow_end_is_data_when_it_fills_the_output() {
    let mut codes = vec![256];
    codes.extend([9; 766]);
    codes.push(514);
    let mut output = [0; 768];
    let done = Decoder::new(Dialect::TIFF).decode(&TIFF.pack(&codes), &mut output).unwrap();
    assert_eq!((done.written, output), (768, [9; 768]));
}

#[test]
fn junk_after_the_last_needed_byte_is_ignored() {
    let mut output = [0; 2];
    let done = Decoder::new(Dialect::TIFF).decode(&TIFF.pack(&[256, 7, 8, 500]), &mut output).unwrap();
    assert_eq!((output, done.consumed, done.stop), ([7, 8], 4, Stop::OutputFull));
}

#[test]
fn minimum_code_size_one_decodes() {
    let packed = gif(1).pack(&[2, 1, 0, 4, 6, 3]);
    assert_eq!(decode(gif(1), &packed), (vec![1, 0, 1, 0, 1, 0, 1], Stop::EndCode));
}

#[test]
fn an_invalid_code_gives_its_place_and_keeps_the_bytes_before() {
    for (spec, codes, kind, bit_offset) in [
        (TIFF, [256, 7, 8, 260], DecodeErrorKind::UndefinedCode, 27),
        (gif(9), [512, 7, 8, 300], DecodeErrorKind::SymbolTooLarge, 30),
    ] {
        let mut packed = spec.pack(&codes);
        packed.extend([0; 20]);
        let mut output = [0; 100];
        let error = Decoder::new(spec.dialect).decode(&packed, &mut output).unwrap_err();
        assert_eq!((error.kind, error.code, error.bit_offset), (kind, codes[3], bit_offset));
        assert_eq!(output[..error.written], [7, 8]);
    }
}

#[test]
fn noise_never_overruns_the_output() {
    let (mut noise, mut decoder) = (Noise(6), Decoder::new(Dialect::TIFF));
    for round in 0..20_000 {
        decoder.set_dialect(if round % 12 == 0 { Dialect::TIFF } else { gif((round % 12) as u8).dialect });
        let (len, room) = (noise.next() % 200, noise.next() % 300);
        let packed = noise.symbols(len, 1 + (round % 8) as u8);
        let result = decoder.decode(&packed, &mut vec![0; room]);
        assert!(result.map_or_else(|error| error.written, |done| done.written) <= room);
    }
}

#[test]
fn encode_errors_name_the_cause_and_append_nothing() {
    let mut packed = Vec::new();
    assert_eq!(
        Encoder::new(gif(2).dialect).encode(&[0, 3, 4], &mut packed),
        Err(EncodeError::SymbolTooLarge { symbol: 4, position: 2, min_code_size: 2 })
    );
    for dialect in [gif(1).dialect, gif(9).dialect, Dialect::TIFF_OLD_STYLE] {
        assert_eq!(Encoder::new(dialect).encode(&[], &mut packed), Err(EncodeError::DecodeOnlyDialect));
    }
    assert_eq!(packed, []);
    assert!(Dialect::gif(0).is_err() && Dialect::gif(12).is_err());
}
