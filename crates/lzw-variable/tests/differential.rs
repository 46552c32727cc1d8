//! Our streams through weezl, and weezl's through us.

mod common;

use std::io::{Read, Write};

use common::{Noise, TIFF, encode, gif, picture, seeded, spec_and_picture, writable};
use lzw_variable::io::{DecodeReader, EncodeWriter};
use lzw_variable::{Decoder, Dialect, Encoder, Stop, StreamDecoder, StreamEncoder};
use proptest::prelude::*;

/// Decodes with at most `input_step` bytes in and `output_step` out per call.
fn decode_in_steps(dialect: Dialect, packed: &[u8], input_step: usize, output_step: usize) -> (Vec<u8>, usize) {
    let (mut decoder, mut buffer) = (StreamDecoder::new(dialect), vec![0; output_step]);
    let (mut symbols, mut at) = (Vec::new(), 0);
    loop {
        let piece = &packed[at..packed.len().min(at + input_step)];
        let result = match piece {
            [] => decoder.finish(&mut buffer),
            _ => decoder.decode(piece, &mut buffer),
        };
        let done = result.unwrap();
        symbols.extend_from_slice(&buffer[..done.written]);
        at += done.consumed;
        if done.stop == Stop::EndCode {
            return (symbols, at);
        }
        assert!(done.consumed + done.written > 0, "no progress");
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn weezl_reads_ours((spec, symbols) in spec_and_picture(120_000)) {
        prop_assert!(spec.weezl_decode(&encode(spec, &symbols)) == symbols);
    }

    #[test]
    fn we_read_weezl_into_any_room((spec, symbols) in spec_and_picture(120_000), cut in 0.0..1.0) {
        let packed = spec.weezl_encode(&symbols);
        let mut decoder = Decoder::new(spec.dialect);
        for room in [symbols.len(), symbols.len() + 50, (symbols.len() as f64 * cut) as usize] {
            let expected = &symbols[..room.min(symbols.len())];
            let stop = if room < symbols.len() { Stop::OutputFull } else { Stop::EndCode };
            let mut output = vec![0xEE; room];
            let done = decoder.decode(&packed, &mut output).unwrap();
            prop_assert_eq!((done.written, done.stop), (expected.len(), stop));
            prop_assert!(output.starts_with(expected));

            let mut grown = vec![7];
            prop_assert_eq!(decoder.decode_to_vec(&packed, &mut grown, room), Ok(done));
            prop_assert!(grown[0] == 7 && &grown[1..] == expected);
        }
    }

    #[test]
    fn streams_decode_at_any_split(
        (spec, symbols) in spec_and_picture(200_000),
        input_step in prop_oneof![1..4usize, 1..40_000usize],
        output_step in prop_oneof![1..4usize, 1..100_000usize],
    ) {
        let mut packed = spec.weezl_encode(&symbols);
        let len = packed.len();
        packed.extend(b"what follows stays with the caller");
        prop_assert!(decode_in_steps(spec.dialect, &packed, input_step, output_step) == (symbols, len));
    }

    #[test]
    fn streams_encode_the_same_at_any_split(
        (spec, symbols) in spec_and_picture(120_000),
        step in prop_oneof![1..20usize, 1..40_000usize],
    ) {
        let (mut encoder, mut packed) = (StreamEncoder::new(spec.dialect), Vec::new());
        for piece in symbols.chunks(step) {
            encoder.encode(piece, &mut packed).unwrap();
        }
        encoder.finish(&mut packed).unwrap();
        prop_assert!(packed == encode(spec, &symbols));
    }

    #[test]
    fn adapters_round_trip((spec, symbols) in spec_and_picture(200_000)) {
        let mut writer = EncodeWriter::new(Vec::new(), spec.dialect);
        writer.write_all(&symbols).unwrap();
        let packed = writer.finish().unwrap();
        prop_assert!(packed == encode(spec, &symbols));

        let (mut reader, mut back) = (DecodeReader::new(&packed[..], spec.dialect), Vec::new());
        reader.read_to_end(&mut back).unwrap();
        prop_assert!(back == symbols && reader.stop() == Stop::EndCode);
    }

    #[test]
    fn damaged_streams_decode_as_in_weezl((spec, symbols) in spec_and_picture(30_000), seed: u64) {
        let (mut packed, mut noise) = (encode(spec, &symbols), Noise(seed));
        // The first bytes stay, or the stream could turn into old-style TIFF.
        for _ in 0..3 {
            let at = 2 + noise.next() % packed.len();
            if let Some(byte) = packed.get_mut(at) {
                *byte ^= 1 << (noise.next() % 8);
            }
        }
        let (mut ours, mut theirs, mut streamed) = (Vec::new(), Vec::new(), Vec::new());
        let result = Decoder::new(spec.dialect).decode_to_vec(&packed, &mut ours, usize::MAX);
        let _ = spec.weezl_decoder().into_vec(&mut theirs).decode_all(&packed);
        prop_assert!(ours == theirs);

        let read = DecodeReader::new(&packed[..], spec.dialect).read_to_end(&mut streamed);
        let error = read.err().map(|error| error.downcast().unwrap());
        prop_assert_eq!(error, result.err());
        prop_assert!(streamed == ours);
    }
}

#[test]
fn streams_end_correctly_around_every_width_change_and_the_full_table() {
    for spec in writable() {
        let symbols = Noise(1).symbols(40_000, spec.bits);
        let (mut encoder, mut decoder) = (Encoder::new(spec.dialect), Decoder::new(spec.dialect));
        let codes_of = |len: usize| spec.unpack(&encode(spec, &symbols[..len])).len();
        let lengths: Vec<usize> = (0..symbols.len()).collect();
        let first_entry = usize::from(spec.clear()) + 2;
        let edges = (spec.bits + 1..=12).map(|width| (1 << width) - first_entry);
        for edge in edges {
            let middle = lengths.partition_point(|&len| codes_of(len) < edge + 2);
            for len in middle.saturating_sub(25)..middle + 25 {
                let mut packed = Vec::new();
                encoder.encode(&symbols[..len], &mut packed).unwrap();
                assert!(spec.weezl_decode(&packed) == symbols[..len], "{spec:?} {len}");

                let mut back = Vec::new();
                let theirs = spec.weezl_encode(&symbols[..len]);
                let done = decoder.decode_to_vec(&theirs, &mut back, usize::MAX).unwrap();
                assert!(back == symbols[..len] && done.stop == Stop::EndCode, "{spec:?} {len}");
            }
        }
    }
}

#[test]
fn the_longest_phrases_round_trip() {
    let symbols = vec![3; 9_000_000];
    let packed = encode(gif(2), &symbols);
    assert!(gif(2).weezl_decode(&packed) == symbols);
    assert!(decode_in_steps(gif(2).dialect, &packed, 999, 1 << 16).0 == symbols);
}

#[test]
fn wide_code_sizes_and_old_style_tiff_decode() {
    let symbols = picture(5, 60_000, 8);
    let old_style = [Dialect::TIFF, Dialect::TIFF_OLD_STYLE].map(|dialect| (gif(8), dialect));
    for (writer, dialect) in (9..=11).map(|bits| (gif(bits), gif(bits).dialect)).chain(old_style) {
        let (packed, mut back) = (writer.weezl_encode(&symbols), vec![0; symbols.len()]);
        Decoder::new(dialect).decode(&packed, &mut back).unwrap();
        assert!(back == symbols, "{dialect:?}");
        assert!(decode_in_steps(dialect, &packed, 1, 100).0 == symbols, "{dialect:?}");
    }
}

#[test]
fn tiff_clears_within_3836_codes_and_never_twice() {
    let codes = TIFF.unpack(&encode(TIFF, &Noise(2).symbols(30_000, 8)));
    let between: Vec<usize> = codes[1..].split(|&code| code == 256).map(<[u16]>::len).collect();
    assert_eq!(codes[0], 256);
    assert_eq!(between.iter().max(), Some(&3836));
    assert!(!between.contains(&0));
}
