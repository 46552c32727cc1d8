//! `lzw-variable` beside weezl, on whole pictures and on 8 KiB strips.

use criterion::Throughput;
use imgpack_benches::{Rows, Sample, best_times, criterion, mean, samples, wants_tables};
use lzw_variable::{Decoder, Dialect, Encoder};
use weezl::{BitOrder, LzwStatus};

const CODERS: [&str; 4] = ["encode/ours", "encode/weezl", "decode/ours", "decode/weezl"];

/// One file's streams, and both libraries' coders. Each is reset for every stream, in the timing.
struct Case<'a> {
    pieces: Vec<&'a [u8]>,
    packed: Vec<Vec<u8>>,
    ours: (Encoder, Decoder),
    theirs: (weezl::encode::Encoder, weezl::decode::Decoder),
    buffer: Vec<u8>,
    grown: Vec<u8>,
}

impl<'a> Case<'a> {
    fn new(sample: &'a Sample, piece_len: usize) -> Self {
        let dialect = sample.code_size.map_or(Dialect::TIFF, |size| Dialect::gif(size).unwrap());
        let mut theirs = match sample.code_size {
            Some(size) => {
                (weezl::encode::Encoder::new(BitOrder::Lsb, size), weezl::decode::Decoder::new(BitOrder::Lsb, size))
            }
            None => (
                weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8),
                weezl::decode::Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
            ),
        };
        let pieces: Vec<&[u8]> = sample.pictures.iter().flat_map(|picture| picture.chunks(piece_len)).collect();
        let pack = |piece: &&[u8]| {
            theirs.0.reset();
            theirs.0.encode(piece).unwrap()
        };
        let packed = pieces.iter().map(pack).collect();
        let buffer = vec![0; 2 * pieces.iter().map(|piece| piece.len()).max().unwrap_or(0) + 64];
        Self { pieces, packed, ours: (Encoder::new(dialect), Decoder::new(dialect)), theirs, buffer, grown: Vec::new() }
    }

    fn run(&mut self, coder: usize) {
        for (piece, packed) in self.pieces.iter().zip(&self.packed) {
            let mut read = 0;
            let mut written = 0;
            match coder {
                0 => {
                    self.grown.clear();
                    self.ours.0.encode(piece, &mut self.grown).unwrap();
                }
                1 => {
                    self.theirs.0.reset();
                    self.theirs.0.finish();
                    loop {
                        let step = self.theirs.0.encode_bytes(&piece[read..], &mut self.buffer[written..]);
                        read += step.consumed_in;
                        written += step.consumed_out;
                        if !matches!(step.status.unwrap(), LzwStatus::Ok) {
                            break;
                        }
                    }
                }
                2 => assert_eq!(
                    self.ours.1.decode(packed, &mut self.buffer[..piece.len()]).unwrap().written,
                    piece.len()
                ),
                _ => {
                    self.theirs.1.reset();
                    while written < piece.len() {
                        let step = self.theirs.1.decode_bytes(&packed[read..], &mut self.buffer[written..piece.len()]);
                        assert!(step.status.is_ok() && step.consumed_in + step.consumed_out > 0);
                        read += step.consumed_in;
                        written += step.consumed_out;
                    }
                }
            }
        }
    }
}

fn table(name: &str, samples: &[Sample], cases: &mut [Case]) {
    let times = best_times(cases.len(), CODERS.len(), |_| 9, |file, coder| cases[file].run(coder));
    println!(
        "\nLZW, {name}, MB/s{:>33}{:>8}{:>7}{:>10}{:>8}{:>7}",
        "encode", "weezl", "ratio", "decode", "weezl", "ratio"
    );
    let line = |name: &str, [a, b, c, d]: [f64; 4]| {
        println!("{name:<42}{a:>8.0}{b:>8.0}{:>7.2}{c:>10.0}{d:>8.0}{:>7.2}", a / b, c / d)
    };
    let speed = |file: usize, coder: usize| samples[file].bytes() as f64 / 1e6 / times[file][coder];
    for (file, sample) in samples.iter().enumerate() {
        line(&sample.name, [0, 1, 2, 3].map(|coder| speed(file, coder)));
    }
    line("geometric mean", [0, 1, 2, 3].map(|coder| mean((0..samples.len()).map(|file| speed(file, coder)))));
    let worst = |coder: usize| times.iter().map(|times| times[coder + 1] / times[coder]).fold(f64::MAX, f64::min);
    println!("{:<58}{:>7.2}{:>25.2}\n", "lowest ratio", worst(0), worst(2));
}

fn main() {
    let samples = samples(&["gif-still", "gif-animated", "tiff-real"], Rows::Plain);
    let mut criterion = criterion();
    for (name, piece_len) in [("whole", usize::MAX), ("8 KiB", 8 << 10)] {
        let mut cases: Vec<Case> = samples.iter().map(|sample| Case::new(sample, piece_len)).collect();
        let mut group = criterion.benchmark_group(format!("lzw/{name}"));
        group.throughput(Throughput::BytesDecimal(samples.iter().map(Sample::bytes).sum::<usize>() as u64));
        for (coder, name) in CODERS.into_iter().enumerate() {
            group.bench_function(name, |bencher| bencher.iter(|| cases.iter_mut().for_each(|case| case.run(coder))));
        }
        group.finish();
        if wants_tables() {
            table(name, &samples, &mut cases);
        }
    }
}
