//! `lz77` beside libdeflate, zlib-rs, miniz_oxide, fdeflate and zopfli, and on the input that is worst for it.

use criterion::Throughput;
use imgpack_benches::{Rows, Sample, best_times, criterion, mean, samples, wants_tables};
use lz77::Raster;
use lz77::deflate::{Compressor, Level};

/// Bytes taken of each picture.
const MOST_BYTES: usize = 16 << 20;

/// The slow peers of `BEST` take minutes, and run only if this variable is set.
const ALL_PEERS: &str = "IMGPACK_SLOW_PEERS";

/// Compresses bytes of a given shape into a buffer that is large enough, and gives the size.
type Run = Box<dyn FnMut(&[u8], Raster, &mut Vec<u8>) -> usize>;

struct Coder {
    name: String,
    /// The level of libdeflate that it is held against.
    peer: i32,
    run: Run,
}

fn coders() -> Vec<Coder> {
    let mut coders = Vec::new();
    for (name, level, peer, zlib_level) in
        [("FAST", Level::FAST, 1, 1), ("DEFAULT", Level::DEFAULT, 6, 6), ("BEST", Level::BEST, 12, 9)]
    {
        let mut add = |name: String, run: Run| coders.push(Coder { name, peer, run });
        let mut libdeflate = libdeflater::Compressor::new(libdeflater::CompressionLvl::new(peer).unwrap());
        add(
            format!("libdeflate {peer}"),
            Box::new(move |input, _, output| libdeflate.zlib_compress(input, output).unwrap()),
        );
        for is_hinted in [true, false] {
            let mut compressor = Compressor::new(level);
            let mut packed = Vec::new();
            let run = move |input: &[u8], raster, _: &mut Vec<u8>| {
                compressor.set_raster(is_hinted.then_some(raster));
                packed.clear();
                compressor.zlib(input, &mut packed);
                packed.len()
            };
            add(format!("lz77 {name}{}", if is_hinted { "" } else { ", no hint" }), Box::new(run));
        }
        let config = zlib_rs::DeflateConfig::new(zlib_level);
        add(
            format!("zlib-rs {zlib_level}"),
            Box::new(move |input, _, output| zlib_rs::compress_slice(output, input, config).0.len()),
        );
        let miniz = move |input: &[u8], _, _: &mut Vec<u8>| {
            miniz_oxide::deflate::compress_to_vec_zlib(input, zlib_level as u8).len()
        };
        add(format!("miniz_oxide {zlib_level}"), Box::new(miniz));
    }
    let fdeflate = |input: &[u8], _, _: &mut Vec<u8>| fdeflate::compress_to_vec(input).len();
    coders.push(Coder { name: "fdeflate".into(), peer: 1, run: Box::new(fdeflate) });
    let zopfli = |input: &[u8], _, _: &mut Vec<u8>| {
        let mut packed = Vec::new();
        zopfli::compress(zopfli::Options::default(), zopfli::Format::Zlib, input, &mut packed).unwrap();
        packed.len()
    };
    coders.push(Coder { name: "zopfli".into(), peer: 12, run: Box::new(zopfli) });
    if std::env::var_os(ALL_PEERS).is_none() {
        coders.retain(|coder| coder.peer < 12 || coder.name == "libdeflate 12" || coder.name == "lz77 BEST");
    }
    coders
}

fn pack(coder: &mut Coder, sample: &Sample, buffer: &mut Vec<u8>) -> usize {
    let raster = Raster::new(sample.shape.0, sample.shape.1);
    sample.pictures.iter().map(|picture| (coder.run)(picture, raster, buffer)).sum()
}

fn table(samples: &[Sample], coders: &mut [Coder], buffer: &mut Vec<u8>) {
    let rounds: Vec<usize> = coders.iter().map(|coder| if coder.peer == 12 { 2 } else { 4 }).collect();
    let mut sizes = vec![vec![0; coders.len()]; samples.len()];
    let run = |file: usize, coder: usize| sizes[file][coder] = pack(&mut coders[coder], &samples[file], buffer);
    let times = best_times(samples.len(), rounds.len(), |coder| rounds[coder], run);
    let files = || 0..samples.len();
    println!("\nDEFLATE, geometric means over {} files", samples.len());
    println!("{:<24}{:>9}{:>16}{:>9}{:>9}", "", "MB/s", "against", "size", "speed");
    for (index, coder) in coders.iter().enumerate() {
        let peer = coders.iter().position(|other| other.peer == coder.peer).unwrap();
        let speed = |coder: usize| mean(files().map(|file| samples[file].bytes() as f64 / 1e6 / times[file][coder]));
        let size = mean(files().map(|file| sizes[file][index] as f64 / sizes[file][peer] as f64));
        let ours = speed(index);
        let against = &coders[peer].name;
        println!("{:<24}{ours:>9.2}{against:>16}{size:>9.3}{:>9.2}", coder.name, ours / speed(peer));
    }
}

/// Linear time shows as the same speed at both sizes.
fn hard_input_table() {
    let noise = |len: usize| {
        let states = std::iter::successors(Some(1u64), |state| {
            Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
        });
        states.map(|state| (state >> 56) as u8).take(len).collect::<Vec<u8>>()
    };
    let inputs = [
        ("one byte", vec![7; 4 << 20]),
        ("period 5", noise(5).repeat((4 << 20) / 5 + 1)),
        ("period 300", noise(300).repeat((4 << 20) / 300 + 1)),
        ("random bits", noise(4 << 20).iter().map(|byte| byte & 1).collect()),
        ("random bytes", noise(4 << 20)),
    ];
    println!("\nHard input, MB/s on 512 KiB and on 4 MiB, at levels 1 to 9");
    for (name, input) in inputs {
        print!("{name:<13}");
        for level in (1..=9).filter_map(Level::new) {
            let lengths = [512 << 10, 4 << 20];
            let times = best_times(
                1,
                2,
                |_| 1,
                |_, which| Compressor::new(level).raw(&input[..lengths[which]], &mut Vec::new()),
            );
            let [short, long] = [0, 1].map(|which| lengths[which] as f64 / 1e6 / times[0][which]);
            print!("{:>14}", format!("{short:.1}/{long:.1}"));
        }
        println!();
    }
}

fn main() {
    let mut samples = samples(&["gif-still", "tiff-real", "tiff-wild"], Rows::Predicted);
    samples.retain(|sample| sample.bytes() > 0);
    for picture in samples.iter_mut().flat_map(|sample| &mut sample.pictures) {
        picture.truncate(MOST_BYTES);
    }
    let mut coders = coders();
    let mut criterion = criterion();
    let mut buffer = vec![0; 2 * samples.iter().map(Sample::bytes).max().unwrap_or(0) + 1024];
    let mut group = criterion.benchmark_group("deflate");
    group.throughput(Throughput::BytesDecimal(samples.iter().map(Sample::bytes).sum::<usize>() as u64));
    // The slowest levels take seconds a pass, and are timed only for the table.
    for coder in coders.iter_mut().filter(|coder| coder.peer < 12) {
        group.bench_function(coder.name.clone(), |bencher| {
            bencher.iter(|| samples.iter().map(|sample| pack(coder, sample, &mut buffer)).sum::<usize>())
        });
    }
    group.finish();
    if wants_tables() {
        table(&samples, &mut coders, &mut buffer);
        hard_input_table();
    }
}
