//! Any bytes as an LZW stream, against weezl; then as symbols, through the encoder and back.
#![no_main]

use std::io::Read;

use lzw_variable::io::DecodeReader;
use lzw_variable::{Decoder, Dialect, EarlyChange, Effort, Encoder, Stop, compress};
use weezl::BitOrder;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, packed)) = data.split_first() else { return };
    let (dialect, mut oracle) = match choice % 9 {
        0 => (Dialect::pdf(EarlyChange::On), weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8)),
        1 => (Dialect::pdf(EarlyChange::Off), weezl::decode::Decoder::new(BitOrder::Msb, 8)),
        size => (Dialect::gif(size).unwrap(), weezl::decode::Decoder::new(BitOrder::Lsb, size)),
    };
    let mut ours = Vec::new();
    let mut theirs = Vec::new();
    let mut streamed = Vec::new();
    let result = Decoder::new(dialect).decode_to_vec(packed, &mut ours, usize::MAX);
    let _ = oracle.into_vec(&mut theirs).decode_all(packed);
    // An end code one bit too narrow, in the last byte, is one more phrase to weezl.
    let ends_in_last_byte = result.is_ok_and(|done| done.stop == Stop::EndCode && done.consumed == packed.len());
    assert!(ours == theirs || ends_in_last_byte && theirs.starts_with(&ours));
    assert_eq!(DecodeReader::new(packed, dialect).read_to_end(&mut streamed).is_ok(), result.is_ok());
    assert!(streamed == ours);

    let _ = compress::Decoder::new().decode(&[&[0x1F, 0x9D], data].concat(), &mut Vec::new(), 1 << 20);

    let symbols = &ours[..ours.len().min(20_000)];
    let effort = if choice < 192 { Effort::Greedy } else { Effort::Balanced };
    let mut again = Vec::new();
    Encoder::with_effort(dialect, effort).encode(symbols, &mut again).unwrap();
    oracle.reset();
    assert!(oracle.decode(&again).unwrap() == symbols);
});
