//! Defects: those that libtiff tolerates give the same pixels, and the others lose nothing.

mod common;

use common::*;
use imgpack_tiff::{Codec, Damage, Defect, Error, Options, Reason, Tiff, Warning};

const GREY: fn() -> Spec = Spec::default;

fn one_strip(codec: u64) -> Spec {
    Spec { rows_per_strip: 40, codec, ..GREY() }
}

#[track_caller]
fn assert_tolerated(spec: Spec, source: &[u8]) {
    let target = if spec.codec == 8 { Codec::Lzw } else { Codec::Deflate };
    assert!(parse(&rewritten(source, &with_codec(target)))[0].raw(&spec) == spec.raw());
}

#[track_caller]
fn defect(source: &[u8]) -> Defect {
    let mut options = with_codec(Codec::None);
    options.rows_per_strip = imgpack_tiff::RowsPerStrip::Fixed(3.try_into().unwrap());
    match optimize(source, &options).1.outcome {
        imgpack_tiff::Outcome::Unchanged(Reason::Damaged(damage)) => damage.defect,
        other => panic!("{other:?}"),
    }
}

fn with_chunk(spec: Spec, chunk: Vec<u8>) -> Vec<u8> {
    let mut builder = Builder::default();
    let pages = [builder.page_of(&spec, &[chunk])];
    builder.finish(&pages)
}

/// The offset of the first directory's pointer to the next.
fn next_pointer(file: &[u8]) -> usize {
    parse(file)[0].offset + 2 + 12 * parse(file)[0].entries.len()
}

#[test]
fn byte_counts_are_estimated_where_libtiff_does() {
    let planes = Spec { samples: 3, is_planar: true, ..one_strip(5) };
    for spec in [one_strip(1), one_strip(5), one_strip(8), planes] {
        assert_tolerated(spec, &file_with(spec, |_, tags| tags.remove(279)));
    }
    for (codec, count) in [(1, 0), (5, 0), (1, 7), (1, 1 << 30)] {
        assert_tolerated(one_strip(codec), &file_with(one_strip(codec), |_, tags| tags.values(279)[0] = count));
    }
    assert_tolerated(GREY(), &file_with(GREY(), |_, tags| tags.values(279)[1] = 5));
    assert_eq!(defect(&file_with(GREY(), |_, tags| tags.remove(279))), Defect::BadTag(279));
}

#[test]
fn surplus_in_arrays_and_strips_is_ignored() {
    assert_tolerated(
        GREY(),
        &file_with(GREY(), |_, tags| [273, 279].into_iter().for_each(|tag| tags.values(tag).push(9))),
    );
    for codec in [5, 8, 32773] {
        let spec = one_strip(codec);
        assert_tolerated(spec, &with_chunk(spec, spec.pack(&[spec.raw(), vec![1; 480]].concat(), false)));
        // A count far above what the strip needs, with junk after its end.
        assert_tolerated(spec, &with_chunk(spec, [spec.pack(&spec.raw(), false), vec![0xAA; 2 << 20]].concat()));
    }
    let padded_last = Spec { rows_per_strip: 32, ..GREY() };
    let mut builder = Builder::default();
    let pages = [builder.page_of(
        &padded_last,
        &[padded_last.raw()[..32 * 48].to_vec(), [&padded_last.raw()[32 * 48..], &[9; 24 * 48]].concat()],
    )];
    assert_tolerated(padded_last, &builder.finish(&pages));
}

#[test]
fn a_missing_end_code_is_fine() {
    let (spec, mut chunk) = (one_strip(5), one_strip(5).pack(&GREY().raw(), false));
    chunk.pop();
    assert_tolerated(spec, &with_chunk(spec, chunk));
}

#[test]
fn missing_and_sloppy_tags_take_their_defaults() {
    let rgba = Spec { samples: 4, photometric: 2, ..one_strip(1) };
    let palette_without_map = Spec { photometric: 3, ..one_strip(1) };
    for spec in [rgba, palette_without_map] {
        assert_tolerated(
            spec,
            &file_with(spec, |_, tags| [259, 278, 284, 317, 339].into_iter().for_each(|tag| tags.remove(tag))),
        );
        assert_tolerated(
            spec,
            &file_with(spec, |_, tags| _ = tags.set(258, SHORT, &[8]).set(278, LONG, &[u32::MAX.into()])),
        );
    }
    assert_eq!(defect(&file_with(GREY(), |_, tags| _ = tags.set(278, LONG, &[0]))), Defect::BadTag(278));
}

#[test]
fn a_number_with_the_type_of_a_directory_offset_is_still_a_number() {
    for tag in [256, 259, 273, 278, 279] {
        let retype = |_: &mut Builder, tags: &mut Tags| {
            let values = tags.values(tag).clone();
            tags.set(tag, IFD, &values);
        };
        assert_tolerated(GREY(), &file_with(GREY(), retype));
    }
}

#[test]
fn unsorted_tags_are_sorted_and_the_first_duplicate_wins() {
    let source = file_with(GREY(), |builder, tags| {
        for tag in [34665, 34853] {
            tags.set(tag, LONG, &[builder.directory(Tags::default().set(1, SHORT, &[tag.into()]), 0)]);
        }
        tags.0.reverse();
        tags.0.extend([(256, LONG, vec![7]), (259, SHORT, vec![7])]);
    });
    assert_tolerated(GREY(), &source);
    let output = rewritten(&source, &Options::default());
    let tags: Vec<u16> = parse(&output)[0].entries.iter().map(|entry| entry.0).collect();
    assert!(tags.is_sorted() && tags.starts_with(&[256, 256, 257, 258, 259, 262]));
}

#[test]
fn an_optional_tag_that_points_nowhere_does_not_come_to_point_somewhere() {
    let mut source =
        file_with(GREY(), |_, tags| _ = tags.set_bytes(34675, UNDEFINED, &[0; 50]).set(34665, LONG, &[99_999]));
    let field = next_pointer(&source) - 4;
    source[field..field + 4].copy_from_slice(&3000u32.to_le_bytes());
    let (output, report) = optimize(&source, &with_codec(Codec::Deflate));
    assert!(matches!(report.warnings[..], [Warning::DanglingPointer(_, 34665)]));
    assert_eq!(parse(&output)[0].entry(34675).unwrap().1, u32::MAX as usize);
    // Bio-Formats and Java refuse an Exif pointer of 0, and take a directory without entries.
    for file in [&rewritten(&output, &with_codec(Codec::Lzw)), &output] {
        let exif = parse(file)[0].get(34665, 0);
        assert!(exif > 0 && file[exif..exif + 6] == [0; 6]);
    }
}

#[test]
fn an_empty_exif_directory_stays_whatever_its_next_pointer_holds() {
    let with_next = |next: fn(&mut Builder) -> u64| {
        file_with(GREY(), |builder, tags| {
            let next = next(builder);
            tags.set(34665, LONG, &[builder.directory(&Tags::default(), next)]);
        })
    };
    let dangling = with_next(|_| 99_999);
    let looped = with_next(|builder| builder.put(&[]));
    let chained = with_next(|builder| builder.directory(Tags::default().set_bytes(1, ASCII, b"chained"), 0));
    let mut cut_off = file_with(GREY(), |_, tags| _ = tags.set(34665, LONG, &[0]));
    let field = next_pointer(&cut_off) - 4;
    let end = cut_off.len() as u32;
    cut_off[field..field + 4].copy_from_slice(&end.to_le_bytes());
    cut_off.extend([0; 3]);

    for source in [dangling, looped, chained, cut_off] {
        let output = rewritten(&source, &with_codec(Codec::Deflate));
        let exif = parse(&output)[0].get(34665, 0);
        assert!(exif > 0 && output[exif..exif + 2] == [0; 2]);
        assert_eq!(contains(&output, b"chained"), contains(&source, b"chained"));
    }
}

#[test]
fn a_file_is_left_alone_if_its_directory_would_be_mostly_of_unknown_types() {
    let half_unknown = |dropped: &[u16]| {
        file_with(GREY(), |_, tags| {
            dropped.iter().for_each(|&tag| _ = tags.set(tag, LONG, &[0]));
            for tag in (60_000..).take(tags.0.len()) {
                tags.set_bytes(tag, 99, b"?");
            }
        })
    };
    let is_about_the_first = |reason| matches!(reason, Reason::Damaged(Damage { defect: Defect::BadTag(60_000), .. }));
    rewritten(&half_unknown(&[]), &with_codec(Codec::Lzw));
    // A rewrite drops the lists of free space.
    assert!(is_about_the_first(reason(&half_unknown(&[288, 289]))));
}

#[test]
fn a_loop_or_a_cut_off_pointer_ends_the_chain() {
    let mut looped = file_with(one_strip(1), |_, _| {});
    let (pointer, first) = (next_pointer(&looped), parse(&looped)[0].offset as u32);
    assert_tolerated(one_strip(1), &looped[..pointer + 2]);
    looped[pointer..pointer + 4].copy_from_slice(&first.to_le_bytes());
    assert_tolerated(one_strip(1), &looped);

    let own_parent = file_with(GREY(), |builder, tags| _ = tags.set(330, LONG, &[builder.put(&[])]));
    let output = rewritten(&own_parent, &Options::default());
    assert_eq!(parse(&output)[0].get(330, 0), parse(&output)[0].offset);
}

#[test]
fn a_damaged_page_is_carried_while_the_others_are_recoded() {
    let (lzw, deflate) = (one_strip(5).pack(&GREY().raw(), false), one_strip(8).pack(&GREY().raw(), false));
    let wrong_checksum = [&deflate[..deflate.len() - 1], &[!deflate[deflate.len() - 1]]].concat();
    for (codec, chunk, says) in [
        (5, lzw[..lzw.len() / 2].to_vec(), "fewer samples"),
        (5, [&lzw[..20], &[0xFF; 900]].concat(), "not defined"),
        (8, wrong_checksum, "Deflate"),
        (8, deflate[..deflate.len() - 4].to_vec(), "no checksum"),
        (32773, vec![5; 200], "fewer samples"),
        (5, one_strip(5).pack(&GREY().raw().repeat(40), false), "far more samples"),
        (8, one_strip(8).pack(&GREY().raw().repeat(40), false), "far more samples"),
    ] {
        let mut builder = Builder::default();
        let pages = [builder.page_of(&one_strip(codec), std::slice::from_ref(&chunk)), builder.page(&GREY())];
        let (output, report) = optimize(&builder.finish(&pages), &reading(imgpack_tiff::Readers::Modern));
        assert!(
            matches!(&report.warnings[..], [Warning::DamagedPage(damage)] if damage.to_string().contains(says)),
            "{report:?}"
        );
        assert_eq!((parse(&output)[0].chunks(), parse(&output)[1].coding().0), (vec![&chunk[..]], 8));
    }
}

#[test]
fn damage_that_the_trial_misses_is_found_while_writing() {
    let spec = Spec { size: (1000, 2000), codec: 8, rows_per_strip: 10, ..GREY() };
    let mut builder = Builder::default();
    let mut pages = [builder.page(&spec), builder.page(&GREY())];
    builder.bytes[pages[0].values(273)[199] as usize] = 0;
    let (output, report) = optimize(&builder.finish(&pages), &with_codec(Codec::Lzw));
    assert!(
        matches!(&report.warnings[..], [Warning::DamagedPage(damage), ..] if matches!(damage.defect, Defect::Deflate(199, _)))
    );
    assert_eq!(parse(&output).iter().map(|page| page.coding().0).collect::<Vec<_>>(), [8, 5]);
}

#[test]
fn impossible_tables_and_sizes_leave_the_file_alone() {
    let lzw = Spec { codec: 5, ..GREY() };
    let sized =
        |tags: &mut Tags, side: u64| _ = tags.set(256, LONG, &[side]).set(257, LONG, &[side]).set(278, LONG, &[side]);
    assert_eq!(defect(&file_with(lzw, |_, tags| tags.values(273)[2] = 1 << 30)), Defect::ChunkOutsideFile(2));
    assert_eq!(defect(&file_with(lzw, |_, tags| tags.values(279)[2] = 1 << 30)), Defect::ChunkOutsideFile(2));
    assert_eq!(defect(&file_with(lzw, |_, tags| tags.values(279)[2] = 0)), Defect::ShortChunk(2));
    assert_eq!(
        defect(&file_with(lzw, |_, tags| [273, 279].into_iter().for_each(|tag| tags.values(tag).truncate(4)))),
        Defect::MissingChunks { found: 4, needed: 5 }
    );
    assert_eq!(defect(&file_with(one_strip(5), |_, tags| sized(tags, 4_000_000))), Defect::ShortChunk(0));
    assert_eq!(
        defect(&file_with(one_strip(5), |_, tags| sized(tags, u32::MAX.into()))),
        Defect::Limit("the bytes in a row")
    );
    let tiles = Spec { tile: Some((16, 16)), samples: 9, ..lzw };
    assert_eq!(defect(&file_with(tiles, |_, tags| sized(tags, u32::MAX.into()))), Defect::Overflow);
}

#[test]
fn a_file_cut_anywhere_is_an_error_or_is_left_alone() {
    let mut builder = Builder::new(true, true);
    let pages =
        [builder.page(&Spec { size: (9, 9), codec: 5, ..GREY() }), builder.page(&Spec { size: (9, 9), ..GREY() })];
    let source = builder.finish(&pages);
    // The first directory comes last. A cut in its pointer to the next is tolerated, as in libtiff.
    for len in 0..source.len() - 8 {
        let cut = &source[..len];
        match Tiff::open(&cut) {
            Ok(_) => assert!(matches!(reason(cut), Reason::Damaged(_) | Reason::Unreferenced(_)), "{len}"),
            Err(error) => assert!(matches!(error, Error::NotTiff | Error::Damaged(_)), "{len}"),
        }
    }
}

#[test]
fn a_directory_of_more_than_4096_entries_is_an_error() {
    let source = file_with(GREY(), |_, tags| tags.0.extend((0..4096).map(|index| (50_000 + index, SHORT, vec![1]))));
    assert!(
        matches!(Tiff::open(&source), Err(Error::Damaged(damage)) if matches!(damage.defect, Defect::NoDirectory(_)))
    );
}
