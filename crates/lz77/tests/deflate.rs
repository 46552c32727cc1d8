//! Every level's output, through three inflaters that are not ours.

mod common;

use std::cell::Cell;
use std::io::Write;

use common::{mixture, numbers, seeded};
use lz77::Raster;
use lz77::deflate::{self, Cancelled, Compressor, Level, StreamCompressor, Wrapper, Writer, max_compressed_len};
use proptest::prelude::*;
use zlib_rs::{Inflate, InflateFlush};

fn levels() -> impl Iterator<Item = Level> {
    (1..=9).map(|number| Level::new(number).unwrap())
}

fn zlib(level: Level, raster: Option<Raster>, input: &[u8]) -> Vec<u8> {
    let (mut compressor, mut packed) = (Compressor::new(level), Vec::new());
    compressor.set_raster(raster);
    compressor.zlib(input, &mut packed);
    packed
}

#[track_caller]
fn assert_inflates(packed: &[u8], input: &[u8]) {
    assert!(packed.len() <= max_compressed_len(input.len()));
    assert!(miniz_oxide::inflate::decompress_to_vec_zlib(packed).unwrap() == input);
    let mut buffer = vec![0; input.len()];
    let (inflated, status) = zlib_rs::decompress_slice(&mut buffer, packed, Default::default());
    assert!(status == zlib_rs::ReturnCode::Ok && inflated == input);
    buffer.fill(0);
    assert_eq!(libdeflater::Decompressor::new().zlib_decompress(packed, &mut buffer), Ok(input.len()));
    assert!(buffer == input);
}

#[test]
fn empty_input_one_symbol_and_the_edges_of_the_window() {
    let lengths = [0, 1, 2, 3, 4, 8, 9, 257, 258, 259, 260, 32_767, 32_768, 32_769, 65_534, 65_535, 65_536, 65_537];
    for (level, len) in levels().flat_map(|level| lengths.map(|len| (level, len))) {
        let mut next = numbers(1);
        for input in [vec![7; len], mixture(len as u64, len), (0..len).map(|_| next() as u8).collect()] {
            assert_inflates(&zlib(level, None, &input), &input);
        }
    }
}

#[test]
fn matches_reach_to_the_end_of_the_window_and_no_further() {
    let mut next = numbers(2);
    for (level, period) in levels().flat_map(|level| [32_767, 32_768, 32_769, 65_536].map(|period| (level, period))) {
        let input = (0..period).map(|_| next() as u8).collect::<Vec<u8>>().repeat(3);
        let packed = zlib(level, Some(Raster::new(1, period)), &input);
        assert_inflates(&packed, &input);
        if level > Level::FAST {
            assert_eq!(packed.len() < input.len() / 2, period <= 32_768, "{level:?} {period}");
        }
    }
}

#[test]
fn fibonacci_counts_meet_the_15_bit_limit() {
    // Unlimited, the rarest of these 22 bytes would get 21 bits. Noise between them prevents matches.
    let counts = std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b))).map(|(count, _)| count);
    let mut rare: Vec<u8> = counts.zip(0..22).flat_map(|(count, byte)| vec![byte; count]).collect();
    let mut next = numbers(3);
    (1..rare.len()).for_each(|at| rare.swap(at, next() % (at + 1)));
    let spaced: Vec<u8> = rare.iter().flat_map(|&byte| [byte, 128 + next() as u8 % 128]).collect();
    for (level, input) in levels().flat_map(|level| [(level, &rare), (level, &spaced)]) {
        assert_inflates(&zlib(level, None, input), input);
    }
}

#[test]
fn long_input_is_the_same_whole_or_in_pieces() {
    for (level, len) in [(Level::FAST, 3_200_000), (Level::DEFAULT, 2 << 20), (Level::new(7).unwrap(), (1 << 20) + 1)] {
        let input = mixture(4, len);
        let mut writer = Writer::new(Vec::new(), Compressor::new(level), Wrapper::Zlib);
        input.chunks(70_001).for_each(|piece| writer.write_all(piece).unwrap());
        let packed = writer.finish().unwrap();
        assert!(packed == zlib(level, None, &input));
        assert_inflates(&packed, &input);
    }
}

#[test]
fn a_flush_makes_everything_so_far_readable() {
    let (input, mut packed) = (mixture(5, 50_000), Vec::new());
    let mut stream = StreamCompressor::new(Compressor::new(Level::DEFAULT), Wrapper::Zlib);
    stream.compress(&input[..30_000], &mut packed);
    stream.flush(&mut packed);
    let (mut inflate, mut buffer) = (Inflate::new(true, 15), vec![0; 50_000]);
    inflate.decompress(&packed, &mut buffer, InflateFlush::SyncFlush).unwrap();
    assert!(buffer[..inflate.total_out() as usize] == input[..30_000]);
    stream.compress(&input[30_000..], &mut packed);
    stream.finish(&mut packed);
    assert_inflates(&packed, &input);
}

#[test]
fn raw_and_gzip_append_valid_streams() {
    let (input, mut compressor) = (mixture(6, 20_000), Compressor::new(Level::DEFAULT));
    let (mut packed, mut buffer) = (vec![9], vec![0; 20_000]);
    compressor.raw(&input, &mut packed);
    assert!(packed[0] == 9 && miniz_oxide::inflate::decompress_to_vec(&packed[1..]).unwrap() == input);
    packed.clear();
    compressor.gzip(&input, &mut packed);
    assert!(libdeflater::Decompressor::new().gzip_decompress(&packed, &mut buffer) == Ok(20_000) && buffer == input);
}

#[test]
fn noise_costs_no_more_than_its_entropy() {
    let mut next = numbers(7);
    let input: Vec<u8> = (0..100_000).map(|_| next() as u8 % 16).collect();
    for level in levels() {
        assert!(zlib(level, None, &input).len() < 52_000, "{level:?}");
    }
}

#[test]
fn the_hint_finds_the_row_above() {
    // Rows of few, long runs fill the hash chains, and the row above is far down them.
    let mut next = numbers(8);
    let row: Vec<u8> = (0..500).flat_map(|_| vec![next() as u8 % 2; 9 + next() % 9]).collect();
    let input = row.repeat(40);
    let (hinted, plain) =
        (zlib(Level::DEFAULT, Some(Raster::new(1, row.len())), &input), zlib(Level::DEFAULT, None, &input));
    assert!(hinted.len() < plain.len() * 3 / 4, "{} {}", hinted.len(), plain.len());
}

/// What a predictor leaves of a photograph whose pixels are drawn from a few hundred.
fn recurring_pixels(seed: u64, len: usize) -> Vec<u8> {
    let mut next = numbers(seed);
    let pixels: Vec<[u8; 3]> = (0..500).map(|_| [(); 3].map(|()| next() as u8 % 64)).collect();
    (0..len / 3).flat_map(|_| pixels[next() % (1 + next() % pixels.len())]).collect()
}

#[test]
fn many_short_matches_are_taken_as_well_as_libdeflate_does() {
    let input = recurring_pixels(9, 300_000);
    let mut peer = libdeflater::Compressor::new(libdeflater::CompressionLvl::new(6).unwrap());
    let peer_len = peer.zlib_compress(&input, &mut vec![0; input.len()]).unwrap();
    for level in levels().skip(4) {
        let packed = zlib(level, None, &input);
        assert_inflates(&packed, &input);
        assert!(packed.len() <= peer_len, "{level:?}: {} > {peer_len}", packed.len());
    }
}

#[test]
fn short_matches_are_found_though_they_show_only_in_a_full_window_or_after_noise() {
    let mut next = numbers(13);
    let pixels: Vec<[u8; 3]> = (0..4000).map(|_| [(); 3].map(|()| next() as u8)).collect();
    let picture: Vec<u8> = (0..250_000).flat_map(|_| pixels[next() % pixels.len()]).collect();
    let noise: Vec<u8> = (0..200_000).map(|_| next() as u8).collect();
    for input in [picture[..60_000].to_vec(), [noise, picture].concat()] {
        let peer_len = miniz_oxide::deflate::compress_to_vec_zlib(&input, 6).len();
        for level in levels().skip(4) {
            let packed = zlib(level, None, &input);
            assert_inflates(&packed, &input);
            assert!(packed.len() <= peer_len, "{level:?}: {} > {peer_len}", packed.len());
        }
    }
}

#[test]
fn effort_comes_back_after_noise() {
    let mut next = numbers(10);
    let mut noise = |len| (0..len).map(|_| next() as u8).collect::<Vec<u8>>();
    // The last two cross into the second chunk, and meet parsers that have slept since the first.
    let repeats = noise(5000).repeat(60);
    let parts = [noise(100_000), repeats, recurring_pixels(11, 300_000), noise(200_000), mixture(12, 300_000)];
    let whole = [parts.concat(), recurring_pixels(11, 600_000)].concat();
    for level in levels().skip(4) {
        let apart: usize = parts.iter().map(|part| zlib(level, None, part).len()).sum();
        let together = zlib(level, None, &parts.concat()).len();
        assert!(together < apart + apart / 20, "{level:?}: {together} against {apart}");
        assert_inflates(&zlib(level, None, &whole), &whole);
    }
}

/// What a predictor leaves of 16-bit grey with noise: sums of four numbers from `-spread` to `spread`.
fn noisy_pairs(seed: u64, spread: usize, pairs: usize) -> Vec<u8> {
    let mut next = numbers(seed);
    let mut sample = || (0..4).map(|_| (next() % (2 * spread + 1)) as i16 - spread as i16).sum::<i16>();
    (0..pairs).flat_map(|_| sample().to_le_bytes()).collect()
}

const PAIRS: Option<Raster> = Some(Raster::new(2, 2048));

#[test]
fn sixteen_bit_noise_of_any_strength_packs_smaller_with_its_hint_and_than_in_libdeflate() {
    let mut peer = libdeflater::Compressor::new(libdeflater::CompressionLvl::new(6).unwrap());
    let level = Level::new(5).unwrap();
    // From three candidates down to one.
    for spread in [1, 3, 10, 30] {
        let input = noisy_pairs(14, spread, 128 << 10);
        let packed = zlib(level, PAIRS, &input);
        assert_inflates(&packed, &input);
        let peer_len = peer.zlib_compress(&input, &mut vec![0; input.len()]).unwrap();
        let unhinted_len = zlib(level, None, &input).len();
        let bound = peer_len.min(unhinted_len);
        assert!(packed.len() < bound - bound / 200, "{spread}: {} against {peer_len} and {unhinted_len}", packed.len());
    }
}

#[test]
fn pairs_may_be_out_of_step_and_repeat_at_the_edge_of_the_window() {
    for period in [32_766, 32_767, 32_768, 32_770, 65_536] {
        let input = noisy_pairs(15, 3, 40_000)[..period].repeat(4);
        let mut compressor = Compressor::new(Level::new(5).unwrap());
        compressor.set_raster(PAIRS);
        let mut stream = StreamCompressor::new(compressor, Wrapper::Zlib);
        let mut packed = Vec::new();
        for piece in input.chunks(45_001) {
            stream.compress(piece, &mut packed);
            stream.flush(&mut packed);
        }
        stream.finish(&mut packed);
        assert_inflates(&packed, &input);
        assert_inflates(&zlib(Level::new(5).unwrap(), PAIRS, &input), &input);
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn pairs_of_changing_noise_between_runs_inflate(
        seed: u64,
        parts in proptest::collection::vec((0..40usize, 0..20_000usize, 0..600usize), 1..6),
    ) {
        // A run of odd length puts what follows out of step.
        let part = |&(spread, pairs, run): &(usize, usize, usize)| [noisy_pairs(seed, spread * spread / 40, pairs), vec![0; run]].concat();
        let input: Vec<u8> = parts.iter().flat_map(part).collect();
        let level = Level::new(5).unwrap();
        let packed = zlib(level, PAIRS, &input);
        assert_inflates(&packed, &input);

        let mut compressor = Compressor::new(level);
        let mut again = Vec::new();
        compressor.raw(&noisy_pairs(!seed, 3, 20_000), &mut Vec::new());
        // What it did with another hint, or with the same, leaves no trace.
        for (raster, expected) in [(PAIRS, &packed), (PAIRS, &packed), (None, &zlib(level, None, &input))] {
            again.clear();
            compressor.set_raster(raster);
            compressor.zlib(&input, &mut again);
            prop_assert!(again == *expected);
        }
    }

    #[test]
    fn any_input_level_and_hint_inflates(
        number in 1..=9u8,
        seed: u64,
        len in prop_oneof![0..300usize, 0..140_000usize],
        shape in proptest::option::of((0..9usize, 0..40_000usize)),
    ) {
        let (level, raster, input) = (Level::new(number).unwrap(), shape.map(|(pixel, row)| Raster::new(pixel, row)), mixture(seed, len));
        let packed = zlib(level, raster, &input);
        assert_inflates(&packed, &input);

        // What a compressor did before leaves no trace.
        let (mut compressor, mut again) = (Compressor::new(level), Vec::new());
        compressor.raw(&mixture(!seed, 40_000), &mut Vec::new());
        compressor.set_raster(raster);
        compressor.zlib(&input, &mut again);
        prop_assert!(again == packed);
    }
}

/// Neighbouring levels are too alike for this. These three are the ones that the command offers.
#[test]
fn a_higher_level_never_gives_more_bytes() {
    for seed in 0..120 {
        let len = 1 + numbers(seed)() % (64 << (seed % 11));
        for input in [mixture(seed, len), recurring_pixels(seed, len), noisy_pairs(seed, 1 << (seed % 9), len / 2)] {
            let [fast, usual, best] = [1, 5, 9].map(|number| zlib(Level::new(number).unwrap(), None, &input).len());
            // Ruling out that the greedy parse wins on nearly random data would take a third more time.
            let leeway = if input.len() > 1024 { fast / 40 } else { 0 };
            assert!(best <= fast.min(usual) && usual <= fast + leeway, "{fast}, {usual} and {best} for seed {seed}");
        }
    }
}

#[test]
fn one_call_gives_what_a_compressor_gives() {
    let input = mixture(1, 5000);
    for level in levels() {
        let mut compressor = Compressor::new(level);
        let mut expected = Vec::new();
        compressor.raw(&input, &mut expected);
        compressor.zlib(&input, &mut expected);
        compressor.gzip(&input, &mut expected);
        let streams = [deflate::raw, deflate::zlib, deflate::gzip].map(|compress| compress(&input, level));
        assert!(streams.concat() == expected);
    }
}

#[test]
fn a_cancelled_call_appends_nothing_and_leaves_no_trace() {
    for level in levels() {
        // The slow levels have to ask several times inside one chunk.
        let (len, expected_questions) = if level.number() <= 4 { (2_200_000, 4..=6) } else { (400_000, 6..=60) };
        let input = mixture(2, len);
        let expected = [b"before", &zlib(level, None, &input)[..]].concat();
        let mut compressor = Compressor::new(level);
        let mut run = |cancel_at: Option<usize>| {
            let questions = Cell::new(0);
            let is_cancelled = || Some(questions.replace(questions.get() + 1)) == cancel_at;
            let mut output = b"before".to_vec();
            let result = compressor.zlib_until(&input, &mut output, &is_cancelled);
            assert_eq!(result, cancel_at.map_or(Ok(()), |_| Err(Cancelled)));
            assert!(output == if result.is_ok() { &expected[..] } else { b"before" });
            questions.get()
        };
        let questions = run(None);
        assert!(expected_questions.contains(&questions), "{questions} at {level:?}");
        for cancel_at in [0, 1, questions / 2, questions - 1] {
            assert_eq!(run(Some(cancel_at)), cancel_at + 1);
            run(None);
        }
    }
}
