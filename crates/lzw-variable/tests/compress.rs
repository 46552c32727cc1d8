//! The `.Z` format. The command line's tests hold it against `gzip` and `compress`.

mod common;

use common::{Noise, gif, picture, seeded};
use lzw_variable::compress::{Decoder, Encoder, Error};
use proptest::prelude::*;

fn encode(bytes: &[u8], width: u8, step: usize) -> Vec<u8> {
    let (mut encoder, mut packed) = (Encoder::new(width).unwrap(), Vec::new());
    bytes.chunks(step).for_each(|piece| encoder.encode(piece, &mut packed));
    encoder.finish(&mut packed);
    packed
}

fn decode(mut packed: &[u8], step: usize, enough: usize) -> Result<Vec<u8>, Error> {
    let (mut decoder, mut bytes) = (Decoder::new(), Vec::new());
    loop {
        let before = bytes.len();
        let taken = decoder.decode(&packed[..packed.len().min(step)], &mut bytes, enough)?;
        assert!(bytes.len() - before <= enough.saturating_add(1 << 16));
        packed = &packed[taken..];
        if packed.is_empty() && bytes.len() - before < enough {
            return decoder.finish().map(|()| bytes);
        }
    }
}

fn file(flags: u8, codes: &[(u16, usize)]) -> Vec<u8> {
    [vec![0x1F, 0x9D, flags], gif(8).pack_sized(codes)].concat()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn it_round_trips_at_any_width_and_split(seed: u64, len in 0..400_000usize, width in 9..=16u8, step in prop_oneof![1..12usize, 1..99_999usize]) {
        let bytes = picture(seed, len, 8);
        let packed = encode(&bytes, width, step);
        prop_assert!(packed == encode(&bytes, width, usize::MAX));
        prop_assert!(decode(&packed, step, 1 + seed as usize % 5000).unwrap() == bytes);
    }

    #[test]
    fn damage_reads_the_same_at_any_split(seed: u64, width in 9..=16u8) {
        let (mut packed, mut noise) = (encode(&picture(seed, 20_000, 8), width, usize::MAX), Noise(seed));
        for _ in 0..3 {
            let at = 2 + noise.next() % (packed.len() - 2);
            packed[at] ^= 1 << (noise.next() % 8);
        }
        prop_assert!(decode(&packed, 1, 1) == decode(&packed, usize::MAX, usize::MAX));
    }
}

#[test]
fn a_clear_pads_its_group_of_eight() {
    let codes = [97, 257, 256, 511, 511, 511, 511, 511, 98, 257].map(|code| (code, 9));
    assert_eq!(decode(&file(0x90, &codes), 99, 99).unwrap(), b"aaabbb");
}

#[test]
fn without_block_mode_a_width_change_pads_its_group() {
    // Here 256 is an entry, so the 9-bit codes are 257, and seven more fill their last group.
    let codes = [&[(97, 9); 257][..], &[(511, 9); 7], &[(256, 10), (98, 10)]].concat();
    assert_eq!(decode(&file(0x10, &codes), 99, 999).unwrap(), [&[b'a'; 259][..], b"b"].concat());
}

#[test]
fn errors_name_the_cause() {
    assert_eq!(decode(b"\x1F\x8B\x08", 9, 9), Err(Error::NotCompress));
    assert_eq!(decode(b"\x1F", 9, 9), Err(Error::NotCompress));
    assert_eq!(decode(&file(0x91, &[]), 9, 9), Err(Error::Width(17)));
    assert_eq!(
        decode(&file(0x90, &[(97, 9), (258, 9)]), 9, 9),
        Err(Error::UndefinedCode { code: 258, bit_offset: 33 })
    );
    assert_eq!(decode(&file(0x90, &[(257, 9)]), 9, 9), Err(Error::UndefinedCode { code: 257, bit_offset: 24 }));
    assert!(Encoder::new(8).is_err());
}
