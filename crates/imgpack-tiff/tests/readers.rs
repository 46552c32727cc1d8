//! Who can read the result: each row of the table of readers, and pages of one shape.

mod common;

use common::*;
use imgpack_tiff::{
    Codec, NewPage, Options, Outcome, Place, Predictor, Readers, Reason, Report, RowsPerStrip, Warning,
};

const NONE: (usize, usize) = (1, 1);
const DEFLATE: (usize, usize) = (8, 1);
const DEFLATE_HORIZONTAL: (usize, usize) = (8, 2);
const LZW_HORIZONTAL: (usize, usize) = (5, 2);
const DEFLATE_FLOAT: (usize, usize) = (8, 3);

const IMAGEJ: &[u8] = b"ImageJ=1.54\nimages=2\n";

fn of(samples: usize, bits: usize, format: u64) -> Spec {
    let photometric = if samples < 3 { 1 } else { 2 };
    Spec { size: (128, 60), rows_per_strip: 60, samples, bits, format, photometric, ..Spec::default() }
}

/// Whole-byte samples that wander from each to the next, which only a predictor can shrink by much.
fn wandering(spec: &Spec, is_big_endian: bool) -> Vec<u8> {
    let mut levels = vec![100 << (spec.bits - 8); spec.stride()];
    let mut bytes = Vec::new();
    for (index, step) in noise(spec.raw().len() * 8 / spec.bits).into_iter().enumerate() {
        let level: &mut u64 = &mut levels[index % spec.stride()];
        *level += u64::from(step % 16);
        let mut sample = level.to_le_bytes()[..spec.bits / 8].to_vec();
        if is_big_endian {
            sample.reverse();
        }
        bytes.extend(sample);
    }
    bytes
}

fn page_with(builder: &mut Builder, spec: &Spec, raw: &[u8], is_big_endian: bool) -> Tags {
    let chunks = raw.chunks(spec.chunk_rows()[0] * spec.row_bytes());
    builder.page_of(spec, &chunks.map(|rows| spec.pack(rows, is_big_endian)).collect::<Vec<_>>())
}

/// Two pages of wandering samples. `edit` may change the first one's tags.
fn stack(spec: Spec, is_big_endian: bool, edit: impl FnOnce(&mut Tags)) -> Vec<u8> {
    let mut builder = Builder::new(is_big_endian, false);
    let raw = wandering(&spec, is_big_endian);
    let mut pages = [(); 2].map(|()| page_with(&mut builder, &spec, &raw, is_big_endian));
    edit(&mut pages[0]);
    builder.finish(&pages)
}

fn plain(spec: Spec) -> Vec<u8> {
    stack(spec, false, |_| {})
}

/// The coding that all pages of the result have, and the report.
#[track_caller]
fn result(source: &[u8], options: &Options) -> ((usize, usize), Report) {
    let (output, report) = optimize(source, options);
    let pages = parse(if output.is_empty() { source } else { &output });
    assert!(pages.iter().all(|page| (page.coding(), page.get(278, 0)) == (pages[0].coding(), pages[0].get(278, 0))));
    (pages[0].coding(), report)
}

fn coding(source: &[u8], readers: Readers) -> (usize, usize) {
    result(source, &reading(readers)).0
}

fn warnings(source: &[u8], options: &Options) -> String {
    result(source, options).1.warnings.iter().map(|warning| format!("{warning}\n")).collect()
}

#[track_caller]
fn assert_left_alone_for(reader: &str, source: &[u8]) {
    for readers in [Readers::Current, Readers::Old] {
        let Outcome::Unchanged(reason @ Reason::Unsafe(_)) = result(source, &reading(readers)).1.outcome else {
            panic!("it was not left alone for {readers:?}");
        };
        assert!(reason.to_string().contains(reader), "{reason}");
    }
    assert_eq!(coding(source, Readers::Modern).0, 8);
    assert!(warnings(source, &reading(Readers::Modern)).contains(&format!("misread by {reader}")));
    assert!(result(source, &Options::default()).1.modern_saving > source.len() as u64 / 10);
    assert!(warnings(source, &with_codec(Codec::Deflate)).contains(&format!("misread by {reader}")));
}

/// Pages of one shape, each of which would choose another coding on its own.
fn unlike_pages(specs: [Spec; 3]) -> Vec<u8> {
    let mut builder = Builder::default();
    let len = specs[0].raw().len();
    let contents = [wandering(&specs[0], false), noise(40).repeat(len)[..len].to_vec(), noise(len)];
    let pages: Vec<Tags> =
        specs.iter().zip(contents).map(|(spec, raw)| page_with(&mut builder, spec, &raw, false)).collect();
    builder.finish(&pages)
}

#[test]
fn pages_of_one_shape_share_one_coding_in_every_mode() {
    let spec = of(1, 16, 1);
    let keeping = Options { rows_per_strip: RowsPerStrip::Keep, ..Default::default() };
    let modes = [Readers::Current, Readers::Old, Readers::Modern].map(reading);
    for options in modes.into_iter().chain([with_codec(Codec::Lzw), keeping]) {
        for last in [spec, Spec { rows_per_strip: 7, codec: 8, ..spec }] {
            assert_ne!(result(&unlike_pages([spec, spec, last]), &options).0, NONE);
        }
    }
}

#[test]
fn new_pages_of_one_shape_share_one_coding() {
    let contents = [wandering(&of(1, 16, 1), false), noise(128 * 60 * 2)];
    let pages = contents.each_ref().map(|samples| NewPage::new(128, 60, 1, 16, samples).unwrap());
    let mut file = Vec::new();
    common::create(&pages, &mut file, &Options::default());
    assert_eq!(parse(&file).iter().map(|page| page.coding()).collect::<Vec<_>>(), [LZW_HORIZONTAL; 2]);
}

#[test]
fn a_damaged_page_holds_back_the_pages_that_share_its_coding() {
    let mut source = plain(Spec { codec: 8, ..of(1, 8, 1) });
    let second = parse(&source)[1].extents()[0].0;
    source[second] = 0;
    assert!(matches!(reason(&source), Reason::Damaged(damage) if damage.place == Place::Page(1)));
}

#[test]
fn a_stack_of_mixed_codings_is_reported_and_a_named_codec_mends_it() {
    // Each page in its own best coding, as tightly as it goes: one coding for all is larger.
    let spec = Spec { codec: 8, ..of(1, 16, 1) };
    let mut builder = Builder::default();
    let contents = [(2, wandering(&spec, false)), (1, noise(5000).repeat(4)[..spec.raw().len()].to_vec())];
    let mut pages = Vec::new();
    for (predictor, raw) in &contents {
        let spec = Spec { predictor: *predictor, ..spec };
        let mut rows = raw.clone();
        rows.chunks_mut(spec.row_bytes()).for_each(|row| spec.predict(row, false, false));
        let mut packed = Vec::new();
        lz77::deflate::Compressor::new(lz77::deflate::Level::BEST).zlib(&rows, &mut packed);
        pages.push(builder.page_of(&spec, &[packed]));
    }
    let source = builder.finish(&pages);
    let report = optimize(&source, &Options::default()).1;
    assert_eq!(report.outcome, Outcome::Unchanged(Reason::NotSmaller));
    assert_eq!(report.warnings, [Warning::MixedCodings(Place::Page(0))]);

    let mended = rewritten(&source, &with_codec(Codec::Deflate));
    for (page, (_, raw)) in parse(&mended).iter().zip(&contents) {
        assert_eq!((page.coding(), &page.raw(&spec)), (parse(&mended)[0].coding(), raw));
    }
}

#[test]
fn big_endian_signed_and_float_samples_stay_uncompressed_for_pillow() {
    for spec in [of(1, 16, 2), of(1, 32, 2), of(1, 32, 3)] {
        assert_left_alone_for("Pillow", &stack(spec, true, |_| {}));
        assert_ne!(coding(&plain(spec), Readers::Current), NONE);
        // What the source has already costs nothing.
        assert!(matches!(coding(&stack(Spec { codec: 32773, ..spec }, true, |_| {}), Readers::Current).0, 5 | 8));
    }
    assert_eq!(coding(&stack(of(1, 16, 1), true, |_| {}), Readers::Current), LZW_HORIZONTAL);
}

#[test]
fn a_stack_with_slice_labels_stays_uncompressed_for_imagej() {
    let with_parts = |header: &[u8], is_big_endian| {
        stack(of(1, 8, 1), is_big_endian, |tags| {
            tags.set_bytes(270, ASCII, IMAGEJ).set(50838, LONG, &[20, 2, 2, 2]);
            tags.set_bytes(50839, BYTE, &[header, b"\0i\0a\0b"].concat());
        })
    };
    for source in
        [with_parts(b"IJIJinfo\0\0\0\x01labl\0\0\0\x02", true), with_parts(b"JIJIofni\x01\0\0\0lbal\x02\0\0\0", false)]
    {
        for readers in [Readers::Current, Readers::Old, Readers::Modern] {
            let (_, report) = result(&source, &reading(readers));
            let Outcome::Unchanged(reason @ Reason::Unsafe(_)) = report.outcome else { panic!("{readers:?}") };
            assert!(reason.to_string().contains("ImageJ") && !reason.to_string().contains("--"), "{reason}");
            assert_eq!(report.modern_saving, 0);
        }
        assert!(warnings(&source, &with_codec(Codec::Deflate)).contains("misread by ImageJ"));
    }
    assert_ne!(coding(&with_parts(b"IJIJinfo\0\0\0\x01luts\0\0\0\x02", true), Readers::Current), NONE);
}

#[test]
fn deep_colour_that_imagej_would_scramble_is_not_written() {
    assert_left_alone_for("ImageJ", &plain(Spec { is_planar: true, ..of(3, 16, 1) }));
    // With a predictor it refuses a fourth channel, which is better than misreading it.
    assert_eq!(coding(&plain(of(4, 16, 1)), Readers::Current), LZW_HORIZONTAL);
    assert_eq!(coding(&plain(of(4, 16, 1)), Readers::Old), NONE);
    // It opens no tiles to begin with.
    let tiled = Spec { is_planar: true, tile: Some((64, 64)), ..of(3, 16, 1) };
    assert_eq!(coding(&plain(tiled), Readers::Old), DEFLATE);
}

#[test]
fn samples_that_bio_formats_unpacks_differently_are_not_compressed() {
    assert_left_alone_for("Bio-Formats", &plain(of(2, 16, 3)));
    let packed = |samples, bits| file_with(Spec { tile: Some((64, 64)), ..of(samples, bits, 1) }, |_, _| {});
    assert_left_alone_for("Bio-Formats", &packed(2, 1));
    assert!(warnings(&packed(1, 14), &with_codec(Codec::Lzw)).contains("misread by Bio-Formats"));
}

#[test]
fn the_float_predictor_is_used_only_when_asked_for_or_there_already() {
    let source = plain(of(1, 32, 3));
    let codings = [Readers::Current, Readers::Old, Readers::Modern].map(|readers| coding(&source, readers));
    assert_eq!(codings, [DEFLATE, DEFLATE, DEFLATE_FLOAT]);
    let warning = "the float predictor is misread by ImageJ\n";
    assert_eq!(warnings(&source, &reading(Readers::Modern)), warning);
    let by_imagej = stack(of(1, 32, 3), true, |tags| _ = tags.set_bytes(270, ASCII, IMAGEJ));
    assert_eq!(coding(&by_imagej, Readers::Modern), DEFLATE);

    let mut named = Options { predictor: Some(Predictor::Float), ..Default::default() };
    assert_eq!(result(&source, &named).0.1, 3);
    assert!(warnings(&source, &named).contains("misread by ImageJ and refused by Bio-Formats, Java ImageIO, tifffile"));
    named.predictor = Some(Predictor::Horizontal);
    assert!(warnings(&source, &named).contains("misread by ImageJ, Bio-Formats"));

    let predicted = plain(Spec { codec: 5, predictor: 3, ..of(1, 32, 3) });
    assert_eq!((coding(&predicted, Readers::Current).1, warnings(&predicted, &Options::default())), (3, "".into()));
}

#[test]
fn deflate_gets_a_predictor_only_for_modern_readers_or_where_it_has_one() {
    let spec = of(1, 8, 1);
    assert_eq!(coding(&plain(spec), Readers::Current), LZW_HORIZONTAL);
    assert!(result(&plain(spec), &Options::default()).1.modern_saving > 0);
    assert_eq!(result(&plain(spec), &with_codec(Codec::Deflate)).0, DEFLATE);
    assert_eq!(coding(&plain(spec), Readers::Modern), DEFLATE_HORIZONTAL);
    assert_eq!(coding(&plain(Spec { codec: 8, predictor: 2, ..spec }), Readers::Current), DEFLATE_HORIZONTAL);
    assert_eq!(coding(&plain(spec), Readers::Old), DEFLATE);
    for description in [IMAGEJ, b"<?xml?><OME xmlns=''></OME>"] {
        let source = stack(spec, false, |tags| _ = tags.set_bytes(270, ASCII, description));
        assert_eq!(coding(&source, Readers::Current), (5, 2));
        assert_eq!(result(&source, &with_codec(Codec::Deflate)).0, DEFLATE);
        assert_eq!(coding(&source, Readers::Modern), (5, 2));
    }
}

#[test]
fn a_file_from_tifffile_gets_no_lzw() {
    let source = stack(of(1, 8, 1), false, |tags| {
        tags.set_bytes(270, ASCII, IMAGEJ).set_bytes(305, ASCII, b"tifffile.py");
    });
    assert_eq!(coding(&source, Readers::Current), DEFLATE);
    assert!(warnings(&source, &with_codec(Codec::Lzw)).contains("LZW is refused by tifffile without imagecodecs"));
}

#[test]
fn a_reader_that_is_given_up_is_named() {
    let grey = warnings(&plain(of(1, 16, 1)), &Options::default());
    assert_eq!(
        grey,
        "the horizontal predictor above 8 bits is refused by Java ImageIO\nLZW is refused by tifffile without imagecodecs\n"
    );
    let colour = warnings(&plain(of(3, 16, 1)), &Options::default());
    assert!(colour.contains("Java") && colour.contains("16-bit colour is refused by ImageJ"));
    for bits in [1, 10, 12, 24] {
        let blank = file_with(of(1, bits, 1), |builder, _| builder.bytes[8..].fill(0));
        assert!(warnings(&blank, &Options::default()).contains("refused by ImageJ"));
    }
    let ycbcr = file_with(Spec { photometric: 6, ..of(3, 4, 1) }, |builder, tags| {
        builder.bytes[8..].fill(0);
        tags.set(530, SHORT, &[1, 1]);
    });
    assert!(warnings(&ycbcr, &Options::default()).contains("refused by Java"));

    assert_eq!(coding(&plain(of(3, 16, 1)), Readers::Old), DEFLATE);
    let predicted = plain(Spec { codec: 5, predictor: 2, ..of(3, 16, 1) });
    assert_eq!(warnings(&predicted, &Options::default()), "");
}

#[test]
fn no_reader_is_given_up_for_less_than_three_percent_of_the_file() {
    let with_ballast = |len| stack(of(1, 16, 1), false, |tags| _ = tags.set_bytes(34675, UNDEFINED, &noise(len)));
    assert_eq!(coding(&with_ballast(100_000), Readers::Current), LZW_HORIZONTAL);
    assert_eq!(coding(&with_ballast(1_000_000), Readers::Current), DEFLATE);
    assert_eq!(coding(&with_ballast(1_000_000), Readers::Modern), DEFLATE_HORIZONTAL);

    let scan = file_with(of(1, 1, 1), |_, tags| _ = tags.set_bytes(34675, UNDEFINED, &noise(100_000)));
    assert_eq!(coding(&scan, Readers::Current), NONE);
}

#[test]
fn the_program_that_wrote_a_file_is_never_given_up() {
    let by_imagej = stack(of(3, 16, 1), false, |tags| _ = tags.set_bytes(270, ASCII, IMAGEJ));
    assert_eq!(coding(&by_imagej, Readers::Current), DEFLATE);
    let one_bit = file_with(of(1, 1, 1), |_, tags| _ = tags.set_bytes(270, ASCII, b"ImageJ=1.54\n"));
    assert!(matches!(optimize(&one_bit, &Options::default()).1.outcome, Outcome::Unchanged(Reason::Unsafe(_))));
}

#[test]
fn a_small_page_that_a_reader_refuses_is_no_excuse_to_lose_the_main_one() {
    let mut builder = Builder::default();
    let spec = of(1, 16, 1);
    let main = page_with(&mut builder, &spec, &wandering(&spec, false), false);
    let small = builder.page(&Spec { size: (8, 8), bits: 16, codec: 8, predictor: 2, ..Spec::default() });
    let (_, report) = optimize(&builder.finish(&[main, small]), &Options::default());
    assert!(report.warnings.iter().any(|warning| warning.to_string().contains("Java")));
}

#[test]
fn a_blank_file_stays_long_enough_for_imagemagick() {
    let spec = Spec { size: (4000, 20), ..of(1, 32, 3) };
    let source = file_with(spec, |builder, _| builder.bytes[8..].fill(0));
    for readers in [Readers::Current, Readers::Old, Readers::Modern] {
        let output = rewritten(&source, &reading(readers));
        assert!((2.50..=2.53).contains(&(spec.row_bytes() as f64 / output.len() as f64)), "{}", output.len());
        assert_eq!(optimize(&output, &reading(readers)).1.outcome, Outcome::Unchanged(Reason::NotSmaller));
    }
}

#[test]
fn a_named_codec_that_leaves_jpeg_as_it_is_says_so() {
    let source = file_with(Spec { codec: 7, ..Spec::default() }, |_, _| {});
    assert!(warnings(&source, &with_codec(Codec::None)).contains("it stays in JPEG"));
    assert_eq!(warnings(&source, &Options::default()), "");
}

#[test]
fn a_page_without_a_strip_height_gets_one_for_imagemagick() {
    for readers in [Readers::Current, Readers::Old, Readers::Modern] {
        let output = rewritten(&file_with(of(3, 16, 1), |_, tags| tags.remove(278)), &reading(readers));
        assert_eq!(parse(&output)[0].get(278, 0), 60);
    }
}

#[test]
fn a_file_stays_as_long_as_its_shared_values_for_pillow_unless_readers_are_modern() {
    const PAGES: usize = 20;
    let profile = imgpack_tiff::Value::undefined(&noise(2000));
    let mut page = imgpack_tiff::NewPage::new(16, 16, 1, 8, &[7; 256]).unwrap();
    page.set_tag(34675, Some(profile)).unwrap();
    let mut file = Vec::new();
    common::create(&vec![page; PAGES], &mut file, &reading(Readers::Modern));
    // A new file gives each page a profile of its own. Here all are led to the first, and the others are wiped.
    let entry = [&34675u16.to_le_bytes()[..], &7u16.to_le_bytes(), &2000u32.to_le_bytes()].concat();
    let fields: Vec<usize> = (0..file.len()).filter(|&at| file[at..].starts_with(&entry)).map(|at| at + 8).collect();
    assert_eq!(fields.len(), PAGES);
    for &field in &fields[1..] {
        let own = u32::from_le_bytes(file[field..field + 4].try_into().unwrap()) as usize;
        file[own..own + 2000].fill(0);
        file.copy_within(fields[0]..fields[0] + 4, field);
    }
    let length_for = |readers| rewritten(&file, &reading(readers)).len();
    assert!((2000 * PAGES..2100 * PAGES).contains(&length_for(Readers::Current)));
    assert!(length_for(Readers::Modern) < 300 * PAGES);
}
