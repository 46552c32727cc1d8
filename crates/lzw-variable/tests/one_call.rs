//! The functions from slice to `Vec`, and the README's table for users of weezl.

mod common;

use std::io::{Read, Write};

use common::{TIFF, picture, writable};
use lzw_variable::io::{DecodeReader, EncodeWriter};
use lzw_variable::{Decoder, Dialect, EarlyChange, Encoder, StreamDecoder, StreamEncoder, StreamError};
use lzw_variable::{compress, decode, encode};
use weezl::BitOrder::{Lsb, Msb};

const LENS: [usize; 5] = [0, 1, 2, 4096, 70_000];

#[test]
fn output_may_reach_the_limit_but_not_pass_it() {
    for (spec, len) in writable().into_iter().flat_map(|spec| LENS.map(|len| (spec, len))) {
        let symbols = picture(1, len, spec.bits);
        let packed = encode(spec.dialect, &symbols).unwrap();
        assert!(decode(spec.dialect, &packed, len).unwrap() == symbols);
        assert!(decode(spec.dialect, &packed, usize::MAX).unwrap() == symbols);
        for limit in [0, len / 2, len.saturating_sub(1)].into_iter().filter(|&limit| limit < len) {
            assert_eq!(decode(spec.dialect, &packed, limit), Err(StreamError::TooLong { limit }));
        }
    }
}

#[test]
fn so_it_is_for_compress() {
    for len in LENS {
        let bytes = picture(2, len, 8);
        let packed = compress::encode(&bytes);
        assert!(compress::decode(&packed, len).unwrap() == bytes);
        assert!(compress::decode(&packed, usize::MAX).unwrap() == bytes);
        for limit in [0, len / 2, len.saturating_sub(1)].into_iter().filter(|&limit| limit < len) {
            assert_eq!(compress::decode(&packed, limit), Err(compress::Error::TooLong { limit }));
        }
    }
    assert_eq!(compress::decode(&[0x1F], 9), Err(compress::Error::NotCompress));
}

#[test]
fn a_damaged_stream_is_an_error() {
    assert_eq!(decode(Dialect::TIFF, &[], 9), Err(StreamError::NoEndCode));
    assert_eq!(decode(Dialect::TIFF, &TIFF.pack(&[256, 1, 2]), 2), Err(StreamError::NoEndCode));
    let undefined = decode(Dialect::TIFF, &TIFF.pack(&[256, 1, 300, 257]), 9);
    assert!(matches!(undefined, Err(StreamError::InvalidCode(error)) if error.code == 300));
}

/// A row of the table: a dialect, and weezl's coders for it.
struct Row {
    dialect: Dialect,
    encoder: weezl::encode::Configuration,
    decoder: weezl::decode::Configuration,
}

fn rows() -> Vec<Row> {
    use weezl::decode::Configuration as Decoding;
    use weezl::encode::Configuration as Encoding;
    let plain = |dialect, order, size| Row {
        dialect,
        encoder: Encoding::new(order, size),
        decoder: Decoding::new(order, size),
    };
    let switching = |dialect| Row {
        dialect,
        encoder: Encoding::with_tiff_size_switch(Msb, 8),
        decoder: Decoding::with_tiff_size_switch(Msb, 8),
    };
    let mut rows: Vec<Row> = (2..=8).map(|size| plain(Dialect::gif(size).unwrap(), Lsb, size)).collect();
    rows.push(switching(Dialect::TIFF));
    rows.push(switching(Dialect::pdf(EarlyChange::On)));
    rows.push(plain(Dialect::pdf(EarlyChange::Off), Msb, 8));
    rows
}

#[test]
fn the_counterparts_of_weezl_encoders_write_what_it_reads() {
    for Row { dialect, decoder, .. } in rows() {
        let symbols = picture(3, 200_000, dialect.min_code_size());
        let packed = encode(dialect, &symbols).unwrap();
        assert!(decoder.build().decode(&packed).unwrap() == symbols);

        let mut appended = vec![7];
        Encoder::new(dialect).encode(&symbols, &mut appended).unwrap();
        assert!(appended[1..] == packed);

        let mut streamed = Vec::new();
        let mut stream = StreamEncoder::new(dialect);
        stream.encode(&symbols, &mut streamed).unwrap();
        stream.finish(&mut streamed).unwrap();
        assert!(streamed == packed);

        let mut writer = EncodeWriter::new(Vec::new(), dialect);
        writer.write_all(&symbols).unwrap();
        assert!(writer.finish().unwrap() == packed);
    }
}

#[test]
fn the_counterparts_of_weezl_decoders_give_what_it_gives() {
    for Row { dialect, encoder, decoder } in rows() {
        let symbols = picture(4, 200_000, dialect.min_code_size());
        let packed = encoder.build().encode(&symbols).unwrap();
        assert!(decode(dialect, &packed, usize::MAX).unwrap() == symbols);

        let cut = &packed[..packed.len() / 2];
        assert!(decoder.clone().build().decode(cut).is_err());
        assert_eq!(decode(dialect, cut, usize::MAX), Err(StreamError::NoEndCode));

        let mut theirs = Vec::new();
        let mut ours = Vec::new();
        decoder.clone().build().into_vec(&mut theirs).decode(cut).status.unwrap();
        Decoder::new(dialect).decode_to_vec(cut, &mut ours, usize::MAX).unwrap();
        assert!(ours == theirs);

        let mut theirs = [0; 100];
        let mut ours = [0; 100];
        let mut yielding = decoder.with_yield_on_full_buffer(true).build();
        let mut consumed = 0;
        let mut written = 0;
        while written < theirs.len() {
            let step = yielding.decode_bytes(&packed[consumed..], &mut theirs[written..]);
            step.status.unwrap();
            consumed += step.consumed_in;
            written += step.consumed_out;
        }
        Decoder::new(dialect).decode(&packed, &mut ours).unwrap();
        assert_eq!(ours, theirs);

        let mut streamed = [0; 100];
        StreamDecoder::new(dialect).decode(&packed, &mut streamed).unwrap();
        assert_eq!(streamed, theirs);

        let mut read = Vec::new();
        DecodeReader::new(&packed[..], dialect).read_to_end(&mut read).unwrap();
        assert!(read == symbols);
    }
}
