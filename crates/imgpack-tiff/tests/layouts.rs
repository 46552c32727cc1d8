//! Every layout, codec and predictor, and the choice between them.

mod common;

use std::io::Cursor;

use common::*;
use imgpack_tiff::{
    AddedPage, Additions, BigTiff, Codec, Difference, Extended, Level, NewPage, Obstacle, Options, Outcome, Predictor,
    Readers, Reason, RowsPerStrip, Tiff, Tiles, Warning,
};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn specs() -> impl Strategy<Value = Spec> {
    let bits = prop_oneof![1..=64usize, select(vec![8, 16, 24, 32, 64])];
    let tile =
        proptest::option::weighted(0.3, (1..3usize, 1..3usize).prop_map(|(across, down)| (16 * across, 16 * down)));
    let samples = (1..6usize, bits, 1..=3u64, select(vec![0, 1, 2, 3, 5, 8]), any::<bool>());
    let coding = (select(vec![0, 1, 5, 8, 32773, 32946]), 1..=3u64, 1..=2u64);
    ((1..70usize, 1..50usize), samples, tile, 1..60usize, coding).prop_map(
        |(size, samples, tile, rows_per_strip, coding)| {
            let ((samples, bits, format, photometric, is_planar), (codec, predictor, fill_order)) = (samples, coding);
            let takes = match predictor {
                2 => [8, 16, 32, 64].contains(&bits),
                _ => format == 3 && [16, 24, 32, 64].contains(&bits),
            };
            let predictor = if takes && codec != 1 && codec != 32773 { predictor } else { 1 };
            Spec {
                size,
                samples,
                bits,
                format,
                photometric,
                is_planar,
                tile,
                rows_per_strip,
                codec,
                predictor,
                fill_order,
            }
        },
    )
}

fn orders() -> impl Strategy<Value = Options> {
    let rows = prop_oneof![
        Just(RowsPerStrip::Auto),
        Just(RowsPerStrip::Keep),
        (1..20u32).prop_map(|rows| RowsPerStrip::Fixed(rows.try_into().unwrap()))
    ];
    let predictor = proptest::option::of(select(vec![Predictor::None, Predictor::Horizontal, Predictor::Float]));
    let level = select(vec![Level::Fast, Level::Fast, Level::Default, Level::Best]);
    (select(vec![Codec::None, Codec::Lzw, Codec::Deflate]), predictor, rows, level).prop_map(
        |(codec, predictor, rows, level)| {
            let mut options = with_codec(codec);
            (options.predictor, options.rows_per_strip, options.level) = (predictor, rows, level);
            options
        },
    )
}

/// The bits of the samples of each pixel, row by row, from the rows of all chunks.
fn pixels_of(spec: &Spec, raw: &[u8]) -> Vec<Vec<u8>> {
    let (width, height) = spec.size;
    let (across, down) = spec.tile.unwrap_or(spec.size);
    let columns = width.div_ceil(across);
    let pixel = |x: usize, y: usize| {
        let mut bits = Vec::new();
        for sample in 0..spec.samples {
            let chunk = (sample / spec.stride() * height.div_ceil(down) + y / down) * columns + x / across;
            let row = &raw[(chunk * down + y % down) * spec.row_bytes()..];
            let first = (x % across * spec.stride() + sample % spec.stride()) * spec.bits;
            bits.extend((first..first + spec.bits).map(|bit| row[bit / 8] >> (7 - bit % 8) & 1));
        }
        bits
    };
    (0..width * height).map(|at| pixel(at % width, at / width)).collect()
}

fn with_tiles(tiles: Tiles) -> Options {
    let mut options = with_codec(Codec::Deflate);
    (options.tiles, options.readers) = (tiles, Readers::Modern);
    options
}

#[test]
fn a_pixel_that_differs_is_found_across_layouts() {
    let spec = Spec { size: (40, 40), samples: 1, bits: 8, photometric: 1, codec: 1, tile: None, ..Spec::default() };
    let mut source = file_with(spec, |_, _| {});
    let tiled = rewritten(&source, &with_tiles(Tiles::Square(16)));
    let (start, _) = parse(&source)[0].extents()[0];
    source[start + 40 + 37] ^= 1;
    let found =
        imgpack_tiff::verify(&Tiff::open(&source).unwrap(), &Tiff::open(&tiled).unwrap(), Default::default()).unwrap();
    assert!(matches!(found, Some(Difference::Pixel { x: 37, y: 1, .. })), "{found:?}");
}

#[test]
fn tiles_that_a_reader_would_misread_are_only_for_modern_readers() {
    let spec = Spec { size: (41, 40), samples: 1, bits: 4, photometric: 1, codec: 1, tile: None, ..Spec::default() };
    let source = file_with(spec, |_, _| {});
    let mut options = with_tiles(Tiles::Square(16));
    let (output, report) = optimize(&source, &options);
    assert!(parse(&output)[0].entry(322).is_some() && report.warnings[0].to_string().contains("Bio-Formats"));
    options.readers = Readers::Current;
    let (output, report) = optimize(&source, &options);
    assert!(parse(&output)[0].entry(322).is_none() && matches!(report.warnings[..], [Warning::TilesWithheld(..)]));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(42), failure_persistence: None, ..ProptestConfig::with_cases(400) })]

    #[test]
    fn any_pages_keep_their_samples_and_tags(specs in proptest::collection::vec(specs(), 1..4), is_big_endian: bool, is_bigtiff: bool, options in orders()) {
        let mut builder = Builder::new(is_big_endian, is_bigtiff);
        let pages: Vec<Tags> = specs.iter().map(|spec| builder.page(spec)).collect();
        let source = builder.finish(&pages);
        let (output, report) = optimize(&source, &options);
        prop_assert!(matches!(report.outcome, Outcome::Rewritten | Outcome::Unchanged(Reason::NotSmaller)), "{report:?}");
        let output = if output.is_empty() { &source } else { &output };
        prop_assert_eq!(&output[..4], &source[..4]);
        let (before, after) = (parse(&source), parse(output));
        prop_assert_eq!(after.len(), specs.len());
        for ((spec, before), after) in specs.iter().zip(before).zip(after) {
            prop_assert_eq!(after.get(259, 1), match options.codec { Some(Codec::Lzw) => 5, Some(Codec::Deflate) => 8, _ => 1 });
            prop_assert!(after.raw(spec) == spec.raw());
            prop_assert_eq!(after.metadata(), before.metadata());
            match options.rows_per_strip {
                RowsPerStrip::Fixed(rows) if spec.tile.is_none() => prop_assert_eq!(after.get(278, 0).min(spec.size.1), spec.size.1.min(rows.get() as usize)),
                RowsPerStrip::Keep => prop_assert_eq!(after.get(278, 0), before.get(278, 0)),
                _ => {}
            }
        }
    }

    #[test]
    fn any_page_keeps_its_pixels_and_tags_in_other_tiles(spec in specs(), is_big_endian: bool, side in proptest::option::of(select(vec![16, 48]))) {
        let mut builder = Builder::new(is_big_endian, false);
        let page = builder.page(&spec);
        let source = builder.finish(&[page]);
        let mut options = with_tiles(side.map_or(Tiles::None, Tiles::Square));
        options.big_tiff = BigTiff::Always;
        let output = rewritten(&source, &options);
        prop_assert!(output[2..4].contains(&43));
        let (before, after) = (parse(&source).remove(0), parse(&output).remove(0));
        let new = Spec { tile: side.map(|side| (side as usize, side as usize)), ..spec };
        prop_assert!(pixels_of(&new, &after.raw(&new)) == pixels_of(&spec, &spec.raw()));
        let [mut kept, mut had] = [after.metadata(), before.metadata()];
        for tags in [&mut kept, &mut had] {
            tags.retain(|&tag, _| ![322, 323].contains(&tag) && (tag != 284 || spec.samples > 1));
        }
        prop_assert_eq!(kept, had);
    }

    #[test]
    fn any_page_gets_the_overview_that_is_added_to_it(spec in specs(), is_big_endian: bool) {
        let mut builder = Builder::new(is_big_endian, false);
        let page = builder.page(&spec);
        let source = builder.finish(&[page]);
        let tiff = Tiff::open(&source).unwrap();
        let page = &tiff.pages()[0];
        let layout = [256, 257, 258, 277, 339].into_iter().filter_map(|tag| Some((tag, tiff.tag(page, tag).unwrap()?)));
        let mut overview = AddedPage::new(&tiff, layout.chain([(254, imgpack_tiff::Value::long(1))]).collect()).unwrap();
        overview.push_rows(tiff.rows(page).unwrap().read(0..spec.size.1).unwrap()).unwrap();
        let additions = Additions { overviews: vec![overview], ..Additions::default() };
        let extended = Extended::new(&tiff, &additions);
        let mut output = Vec::new();
        imgpack_tiff::optimize(&extended.view().unwrap(), &mut output, &with_tiles(Tiles::Square(16)), Default::default()).unwrap();
        let pages = parse(&output);
        prop_assert_eq!(pages.len(), 2);
        let pixels = |level: usize| {
            let size = (pages[level].get(256, 0), pages[level].get(257, 0));
            let new = Spec { size, tile: Some((16, 16)), is_planar: false, ..spec };
            pixels_of(&new, &pages[level].raw(&new))
        };
        let whole = pixels_of(&spec, &spec.raw());
        prop_assert!(pixels(0) == whole && pixels(1) == whole);
    }

    #[test]
    fn without_an_order_nothing_grows_and_threads_change_nothing(spec in specs()) {
        let source = file_with(spec, |_, _| {});
        let with = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| optimize(&source, &Options::default()).0);
        let output = with(1);
        prop_assert!(output.len() < source.len() && output == with(3));
    }

    #[test]
    fn samples_read_from_any_layout_can_be_written_again(spec in specs(), is_big_endian: bool) {
        let mut builder = Builder::new(is_big_endian, false);
        let pages = [builder.page(&spec)];
        let source = builder.finish(&pages);
        let tiff = Tiff::open(&source).unwrap();
        let samples = tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap().samples;

        // Find each bit of the last pixel of the last row in the chunks, by the book.
        let ((width, height), (across, down), raw) = (spec.size, spec.tile.unwrap_or(spec.size), spec.raw());
        let rows = spec.chunk_rows().iter().sum::<usize>() / (spec.samples / spec.stride());
        let bit = |bytes: &[u8], at: usize| bytes[at / 8] >> (7 - at % 8) & 1;
        let is_swapped = is_big_endian && [16, 24, 32, 64].contains(&spec.bits);
        for (sample, place) in (0..spec.samples).flat_map(|sample| (0..spec.bits).map(move |place| (sample, place))) {
            let row = sample / spec.stride() * rows + rows - down + (height - 1) % down;
            let stored = if is_swapped { spec.bits - 8 - place / 8 * 8 + place % 8 } else { place };
            let from = 8 * row * spec.row_bytes() + ((width - 1) % across * spec.stride() + sample % spec.stride()) * spec.bits + stored;
            let to = 8 * (samples.len() - samples.len() / height) + ((width - 1) * spec.samples + sample) * spec.bits + place;
            prop_assert_eq!(bit(&samples, to), bit(&raw, from));
        }

        let (page, mut created) = (NewPage::new(width as u32, height as u32, spec.samples as u16, spec.bits as u16, &samples).unwrap(), Vec::new());
        common::create(&[page.clone(), page], &mut created, &Options::default());
        let in_strips = Spec { tile: None, is_planar: false, ..spec };
        prop_assert!(parse(&created)[1].raw(&in_strips) == samples);
    }
}

#[test]
fn the_tiff_crate_reads_what_we_make_of_its_files() {
    let read = |file: &[u8]| {
        let mut decoder = tiff::decoder::Decoder::new(Cursor::new(file)).unwrap();
        let mut pages = vec![format!("{:?}", decoder.read_image().unwrap())];
        while decoder.more_images() {
            decoder.next_image().unwrap();
            pages.push(format!("{:?}", decoder.read_image().unwrap()));
        }
        pages
    };
    for (name, predictor) in [
        ("photo", Predictor::Horizontal),
        ("tiled", Predictor::Horizontal),
        ("stack16", Predictor::Horizontal),
        ("elevation", Predictor::Float),
    ] {
        let source = std::fs::read(format!("{}/../../fixtures/{name}.tif", env!("CARGO_MANIFEST_DIR"))).unwrap();
        for (codec, level) in [(Codec::Lzw, Level::Fast), (Codec::Lzw, Level::Best), (Codec::Deflate, Level::Default)] {
            let mut options = with_codec(codec);
            (options.predictor, options.level) = (Some(predictor), level);
            assert!(read(&rewritten(&source, &options)) == read(&source), "{name} {codec}");
        }
    }
}

#[test]
fn the_predictor_is_chosen_by_trial_within_what_the_readers_take() {
    let predictor = |spec: Spec, readers| {
        let mut options = with_codec(Codec::Lzw);
        options.readers = readers;
        parse(&rewritten(&file_with(Spec { size: (200, 60), ..spec }, |_, _| {}), &options))[0].coding().1
    };
    let of = |bits, format| Spec { bits, format, ..Spec::default() };
    assert_eq!(
        [of(8, 1), of(16, 2), of(32, 3), of(64, 1), of(12, 1)].map(|spec| predictor(spec, Readers::Modern)),
        [2, 2, 3, 1, 1]
    );
    assert_eq!([of(8, 1), of(16, 2), of(32, 3)].map(|spec| predictor(spec, Readers::Old)), [2, 1, 1]);
    // What old readers cannot take is recoded even though it grows.
    assert_eq!(predictor(Spec { codec: 5, predictor: 3, ..of(32, 3) }, Readers::Old), 1);
}

#[test]
fn old_readers_get_no_compression_at_depths_that_imagej_lacks() {
    let options = Options { readers: Readers::Old, ..Default::default() };
    for bits in [1, 10, 12] {
        assert_eq!(
            optimize(&file_with(Spec { bits, ..Spec::default() }, |_, _| {}), &options).1.outcome,
            Outcome::Unchanged(Reason::OldReaders)
        );
    }
}

#[test]
fn a_named_predictor_that_does_not_suit_is_set_aside_with_a_warning() {
    let mut options = with_codec(Codec::Deflate);
    options.predictor = Some(Predictor::Float);
    let (output, report) = optimize(&file_with(Spec::default(), |_, _| {}), &options);
    assert!(matches!(report.warnings[..], [Warning::PredictorUnsuited(_, Predictor::Float)]));
    assert_eq!(parse(&output)[0].coding(), (8, 1));
}

#[test]
fn subsampled_ycbcr_keeps_its_strips_and_gets_no_predictor() {
    // 47x40 in 2x2 blocks of six bytes: 24 blocks across, and 4 down in each of 5 strips.
    let spec = Spec { size: (47, 40), samples: 3, photometric: 6, ..Spec::default() };
    let chunks: Vec<Vec<u8>> = spec.raw().chunks(24 * 6 * 4).take(5).map(<[u8]>::to_vec).collect();
    let mut builder = Builder::default();
    let pages = [builder.page_of(&spec, &chunks)];
    let output = rewritten(&builder.finish(&pages), &with_codec(Codec::Deflate));
    let page = &parse(&output)[0];
    assert_eq!((page.coding(), page.get(278, 0), page.raw(&spec)), ((8, 1), 8, chunks.concat()));
}

#[test]
fn pages_whose_strips_show_in_imagemagick_keep_the_strips_that_libtiff_gives_it() {
    for (rows_per_strip, expected) in [(20, 20), (200, 8192 / (48 * 3))] {
        let spec = Spec { size: (48, 200), bits: 24, rows_per_strip, ..Spec::default() };
        let output = rewritten(&file_with(spec, |_, _| {}), &with_codec(Codec::Deflate));
        let page = &parse(&output)[0];
        assert_eq!((page.get(278, 0), page.raw(&spec)), (expected, spec.raw()));
    }

    // One strip of 100 rows of blocks, each 144 bytes and 2 pixels high.
    let spec = Spec { size: (47, 200), samples: 3, photometric: 6, rows_per_strip: 200, ..Spec::default() };
    let strip = spec.raw()[..100 * 144].to_vec();
    let mut builder = Builder::default();
    let pages = [builder.page_of(&spec, std::slice::from_ref(&strip))];
    let output = rewritten(&builder.finish(&pages), &with_codec(Codec::Deflate));
    let page = &parse(&output)[0];
    assert_eq!((page.get(278, 0), page.raw(&spec)), (8192 / 144 * 2, strip));
}

#[test]
fn layouts_that_readers_dispute_are_not_recoded() {
    let ycbcr = Spec { samples: 3, photometric: 6, ..Spec::default() };
    for (spec, tag, values) in [
        (Spec::default(), 317, &[2][..]),
        (Spec { codec: 32773, ..Spec::default() }, 317, &[2]),
        (Spec { codec: 5, bits: 12, ..Spec::default() }, 317, &[2]),
        (Spec { codec: 8, ..ycbcr }, 317, &[2]),
        (Spec { is_planar: true, ..ycbcr }, 530, &[2, 1]),
        (Spec { samples: 3, ..Spec::default() }, 258, &[5, 6, 5]),
        (Spec::default(), 32997, &[4]),
    ] {
        let source = file_with(spec, |_, tags| _ = tags.set(tag, SHORT, values));
        assert!(matches!(reason(&source), Reason::NothingToRecode(Obstacle::Layout(_))), "{spec:?}");
    }
}

#[test]
fn pages_in_other_codecs_are_carried_byte_for_byte() {
    let mut builder = Builder::default();
    let pages = [7, 1, 4, 50_000, 50_001].map(|codec| builder.page(&Spec { codec, fill_order: 2, ..Spec::default() }));
    let source = builder.finish(&pages);
    let output = rewritten(&source, &Options::default());
    for (number, (before, after)) in parse(&source).iter().zip(parse(&output)).enumerate() {
        assert_eq!((after.chunks() == before.chunks(), after.get(266, 1) == 2), (number != 1, number != 1));
    }
}

#[test]
fn a_page_that_would_grow_stays_while_the_others_shrink() {
    let (spec, mut best) = (Spec { size: (400, 300), ..Spec::default() }, with_codec(Codec::Deflate));
    (best.level, best.readers) = (Level::Best, imgpack_tiff::Readers::Modern);
    let tight = rewritten(&file_with(spec, |_, _| {}), &best);
    let tight = &parse(&tight)[0];
    let mut builder = Builder::default();
    let as_packed = Spec { codec: 32946, predictor: tight.coding().1 as u64, rows_per_strip: 300, ..spec };
    let pages =
        [builder.page_of(&as_packed, &[tight.chunks()[0].to_vec()]), builder.page(&Spec { size: (400, 299), ..spec })];
    let mut fast = reading(imgpack_tiff::Readers::Modern);
    fast.level = Level::Fast;
    let output = rewritten(&builder.finish(&pages), &fast);
    assert_eq!(parse(&output).iter().map(|page| page.coding().0).collect::<Vec<_>>(), [32946, 8]);
}

#[test]
fn huge_strips_are_split_or_streamed() {
    let spec = Spec { size: (5000, 3600), rows_per_strip: 3600, ..Spec::default() };
    let raw = spec.raw();
    for (codec, target, rows) in [
        (1, Codec::Lzw, RowsPerStrip::Keep),
        (5, Codec::Deflate, RowsPerStrip::Auto),
        (8, Codec::Deflate, RowsPerStrip::Keep),
        (32773, Codec::None, RowsPerStrip::Auto),
    ] {
        let mut options = with_codec(target);
        (options.rows_per_strip, options.predictor) = (rows, Some(Predictor::None));
        let output = rewritten(&file_with(Spec { codec, fill_order: 2, ..spec }, |_, _| {}), &options);
        let page = &parse(&output)[0];
        assert_eq!(page.chunks().len() > 30, rows == RowsPerStrip::Auto);
        assert!(page.raw(&spec) == raw);
    }
}

#[test]
fn sparse_tiles_hold_the_no_data_value() {
    let cases: [(usize, u64, &[u8], &[u8]); 3] = [
        (8, 1, b"255\0", &[255]),
        (16, 2, b"-9999\0", &(-9999i16).to_le_bytes()),
        (32, 3, b"nan\0", &f32::NAN.to_le_bytes()),
    ];
    for ((bits, format, text, sample), is_big_endian) in cases.into_iter().zip([false, true, false]) {
        let mut builder = Builder::new(is_big_endian, false);
        let mut tags = builder.page(&Spec { size: (32, 16), tile: Some((16, 16)), bits, format, ..Spec::default() });
        (tags.values(324)[1], tags.values(325)[1]) = (0, 0);
        let file = builder.finish(&[tags.set_bytes(42113, ASCII, text).clone()]);
        let tiff = imgpack_tiff::Tiff::open(&file).unwrap();
        let samples =
            tiff.samples(&tiff.pages()[0], tiff.size_of(&tiff.pages()[0]).unwrap(), u64::MAX).unwrap().samples;
        let (stored, sparse) = samples[..32 * sample.len()].split_at(16 * sample.len());
        assert!(sparse == sample.repeat(16) && stored != sparse);
    }
}
