//! The fax codecs. The binary's tests hold them against libtiff too.

mod common;

use std::io::Cursor;

use common::*;
use imgpack_tiff::{Codec, Defect, Options, Outcome, Place, Readers, Reason, Tiff, Warning};

const EOL: &str = "000000000001";

/// Rows of 10 pixels: white 2, black 3, white 5; then white 3, black 2, white 5.
const ROWS: [u8; 4] = [0b0011_1000, 0, 0b0001_1000, 0];
const FIRST_AS_RUNS: &str = "0111 10 1100";
const SECOND_AS_RUNS: &str = "1000 11 1100";
/// Horizontal, and then straight down.
const FIRST_AS_CHANGES: &str = "001 0111 10 1";
/// One to the right, and straight down twice.
const SECOND_AS_CHANGES: &str = "011 1 1";

fn one_bit(size: (usize, usize), codec: u64) -> Spec {
    Spec { size, bits: 1, photometric: 0, rows_per_strip: size.1, codec, ..Spec::default() }
}

/// A file of two rows of 10 pixels, from its bits as text.
fn fax_file(codec: u64, t4_options: u64, fill_order: u64, bits: &str) -> Vec<u8> {
    let bits: Vec<u8> = bits.bytes().filter(u8::is_ascii_digit).map(|digit| digit - b'0').collect();
    let byte = |bits: &[u8]| bits.iter().zip((0..8).rev()).map(|(bit, place)| bit << place).sum::<u8>();
    let stored = bits.chunks(8).map(byte).map(|byte| if fill_order == 2 { byte.reverse_bits() } else { byte });
    let mut builder = Builder::default();
    let mut tags = builder.page_of(&Spec { fill_order, ..one_bit((10, 2), codec) }, &[stored.collect()]);
    builder.finish(&[tags.set(292, LONG, &[t4_options]).clone()])
}

fn samples(file: &[u8]) -> Vec<u8> {
    let tiff = Tiff::open(&file).unwrap();
    tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap().samples
}

/// Blots with ragged edges, which suit Group 4 better than Deflate. Padding bits are set.
fn scan(spec: &Spec) -> Vec<u8> {
    let width = spec.tile.unwrap_or(spec.size).0;
    let mut edges: Vec<usize> = (0..width).step_by(23).collect();
    let mut raw = spec.raw();
    let mut steps = noise(raw.len()).into_iter().cycle();
    for row in raw.chunks_mut(spec.row_bytes()) {
        row.fill(0);
        edges.iter_mut().for_each(|edge| *edge = (*edge + usize::from(steps.next().unwrap() % 3)).saturating_sub(1));
        let blots = edges.as_chunks().0.iter().flat_map(|&[start, end]| start..end.min(width));
        blots.chain(width..8 * row.len()).for_each(|x| row[x / 8] |= 0x80 >> (x % 8));
    }
    raw
}

fn scan_page(builder: &mut Builder, spec: &Spec) -> Tags {
    let raw = scan(spec);
    let chunks: Vec<Vec<u8>> = raw.chunks(spec.chunk_rows()[0] * spec.row_bytes()).map(<[u8]>::to_vec).collect();
    builder.page_of(spec, &chunks)
}

fn scan_file(spec: &Spec) -> Vec<u8> {
    let mut builder = Builder::default();
    let pages = [scan_page(&mut builder, spec)];
    builder.finish(&pages)
}

#[test]
fn every_scheme_is_read_in_both_fill_orders() {
    let schemes = [
        (2, 0, format!("{FIRST_AS_RUNS} 000000 {SECOND_AS_RUNS}")),
        (3, 0, format!("{EOL} {FIRST_AS_RUNS} {EOL} {SECOND_AS_RUNS} {}", EOL.repeat(6))),
        (3, 4, format!("0000 {EOL} {FIRST_AS_RUNS} 00 {EOL} {SECOND_AS_RUNS}")),
        (3, 1, format!("{EOL} 1 {FIRST_AS_RUNS} {EOL} 0 {SECOND_AS_CHANGES}")),
        (4, 0, format!("{FIRST_AS_CHANGES} {SECOND_AS_CHANGES} {EOL} {EOL}")),
        (4, 0, format!("{FIRST_AS_CHANGES} {SECOND_AS_CHANGES}")),
    ];
    for (codec, t4_options, bits) in schemes {
        for fill_order in [1, 2] {
            let source = fax_file(codec, t4_options, fill_order, &bits);
            assert_eq!(samples(&source), ROWS, "{bits}");
            let plain = rewritten(&source, &with_codec(Codec::None));
            assert_eq!((parse(&plain)[0].chunks(), parse(&plain)[0].entry(292)), (vec![&ROWS[..]], None));
        }
    }
}

#[test]
fn a_scan_gets_group_4_which_another_decoder_reads() {
    let spec = Spec { rows_per_strip: 20, ..one_bit((1003, 300), 1) };
    let (output, report) = optimize(&scan_file(&spec), &Options::default());
    assert_eq!((parse(&output)[0].coding(), parse(&output)[0].chunks().len()), ((4, 1), 1));
    assert!(report.warnings.iter().any(|warning| warning.to_string().contains("refused by Bio-Formats, tifffile")));

    let mut decoder = tiff::decoder::Decoder::new(Cursor::new(&output)).unwrap();
    let tiff::decoder::DecodingResult::U8(decoded) = decoder.read_image().unwrap() else { panic!() };
    // That crate turns the samples into black at zero.
    let pixels = |raw: &[u8]| -> Vec<bool> {
        let rows = raw.chunks(spec.row_bytes());
        rows.flat_map(|row| (0..1003).map(|x| row[x / 8] << (x % 8) >= 0x80)).collect()
    };
    assert!(pixels(&decoded).iter().map(|pixel| !pixel).eq(pixels(&scan(&spec))));
}

#[test]
fn tiles_take_group_4_and_a_pattern_takes_deflate() {
    let tiled = Spec { tile: Some((256, 128)), ..one_bit((500, 300), 1) };
    let output = rewritten(&scan_file(&tiled), &with_codec(Codec::Group4));
    assert_eq!(parse(&output)[0].coding().0, 4);
    assert!(parse(&rewritten(&output, &with_codec(Codec::None)))[0].raw(&tiled) == scan(&tiled));

    let pattern = file_with(one_bit((1000, 300), 1), |_, _| {});
    assert_eq!(parse(&rewritten(&pattern, &Options::default()))[0].coding().0, 8);
}

#[test]
fn group_4_is_set_aside_for_a_page_that_it_does_not_suit() {
    let mut builder = Builder::default();
    let pages = [
        scan_page(&mut builder, &one_bit((32_767, 4), 1)),
        builder.page(&Spec::default()),
        builder.page(&one_bit((40_000, 4), 1)),
    ];
    let (output, report) = optimize(&builder.finish(&pages), &with_codec(Codec::Group4));
    assert_eq!(parse(&output).iter().map(|page| page.coding().0).collect::<Vec<_>>(), [4, 5, 8]);
    assert_eq!(report.warnings[..2], [1, 2].map(|page| Warning::Group4Unsuited(Place::Page(page))));
}

#[test]
fn pages_stay_in_a_fax_codec_unless_told_otherwise() {
    let modern = Options { readers: Readers::Modern, ..Default::default() };
    let group_3 = fax_file(3, 0, 1, &format!("{EOL} {FIRST_AS_RUNS} {EOL} {SECOND_AS_RUNS}"));
    assert_eq!(optimize(&group_3, &Options::default()).1.outcome, Outcome::Unchanged(Reason::StaysFax));
    assert_ne!(parse(&rewritten(&group_3, &modern))[0].coding().0, 3);

    let mut small_strips = with_codec(Codec::Group4);
    small_strips.rows_per_strip = imgpack_tiff::RowsPerStrip::Fixed(2.try_into().unwrap());
    let pattern = rewritten(&file_with(one_bit((1000, 300), 1), |_, _| {}), &small_strips);
    assert_eq!(parse(&rewritten(&pattern, &Options::default()))[0].coding().0, 4);
    assert_eq!(parse(&rewritten(&pattern, &modern))[0].coding().0, 8);
}

#[test]
fn a_damaged_line_is_reported_and_the_page_carried() {
    let too_long = "1000 11 1110";
    for (codec, bits, line) in [
        (2, FIRST_AS_RUNS.to_string(), 1),
        (3, format!("{FIRST_AS_RUNS} {EOL} {SECOND_AS_RUNS}"), 0),
        (3, format!("{EOL} {FIRST_AS_RUNS} {EOL} {too_long}"), 1),
        (3, format!("{EOL} 0111 10 {EOL} {SECOND_AS_RUNS}"), 0),
        (4, format!("{FIRST_AS_CHANGES} {EOL} {EOL}"), 1),
        (4, format!("{FIRST_AS_CHANGES} 1 1 011"), 1),
        (4, format!("{FIRST_AS_CHANGES} 0000001111"), 1),
    ] {
        for options in [Options::default(), with_codec(Codec::Deflate)] {
            let report = optimize(&fax_file(codec, 0, 1, &bits), &options).1;
            let [Warning::DamagedPage(damage)] = &report.warnings[..] else { panic!("{bits}: {report:?}") };
            assert_eq!(damage.defect, Defect::FaxLine { chunk: 0, line }, "{bits}");
            assert_eq!(report.outcome, Outcome::Unchanged(Reason::Damaged(damage.clone())));
        }
    }
}

#[test]
fn empty_runs_are_read_as_libtiff_does_and_never_rewritten() {
    // The first row opens with two empty runs, and the second passes them.
    let bits = format!("001 00110101 0000110111 {FIRST_AS_CHANGES} 0001 {SECOND_AS_CHANGES}");
    let source = fax_file(4, 0, 1, &bits);
    assert_eq!(samples(&source), ROWS);
    assert!(
        matches!(reason(&source), Reason::Damaged(damage) if matches!(damage.defect, Defect::DisputedFaxLine { .. }))
    );
}

#[test]
fn group_3_is_salvaged_from_the_line_after_a_damaged_one() {
    // White 2 and black 3, and then a run that is too long, or no code at all.
    for bad in ["0111 10 10100", "0111 10 000000001 1"] {
        for (t4_options, mode) in [(0, ""), (1, "1")] {
            let file = fax_file(3, t4_options, 1, &format!("{EOL} {mode} {bad} {EOL} {mode} {SECOND_AS_RUNS} {EOL}"));
            let tiff = Tiff::open(&file).unwrap();
            let salvaged = tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap();
            assert_eq!(salvaged.samples, ROWS);
            assert_eq!(salvaged.damage.unwrap().defect, Defect::FaxLine { chunk: 0, line: 0 });
        }
    }
    let bad_end = fax_file(3, 0, 1, &format!("{EOL} {FIRST_AS_RUNS} {EOL} 1000 11 0001"));
    let tiff = Tiff::open(&bad_end).unwrap();
    assert_eq!(
        tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap().samples,
        ROWS
    );
    let cut_off = fax_file(3, 0, 1, &format!("{EOL} {FIRST_AS_RUNS}"));
    let tiff = Tiff::open(&cut_off).unwrap();
    assert!(tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).is_err());
}

#[test]
fn a_small_file_that_decodes_to_gigabytes_is_left_alone_at_once() {
    // Each bit is a row like the one above.
    let mut builder = Builder::default();
    let page = builder.page_of(&one_bit((4_000_000, 8000), 4), &[vec![0xFF; 1000]]);
    let file = builder.finish(&[page]);
    assert_eq!(reason(&file), Reason::TooMuchWork);
    let tiff = Tiff::open(&file).unwrap();
    assert!(
        tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX)
            .unwrap_err()
            .to_string()
            .contains("limit of 1 GiB")
    );
}
