//! Data that no tag refers to.

mod common;

use common::*;
use imgpack_tiff::{Codec, Content, Difference, FileKind, Options, Outcome, Reason, Strip, Tiff};

const TABLE: &[u8] = b"\0\0a table of wavelengths";

fn difference(original: &[u8], copy: &[u8]) -> Option<Difference> {
    imgpack_tiff::verify(&Tiff::open(&original).unwrap(), &Tiff::open(&copy).unwrap(), Default::default()).unwrap()
}

/// A file with [`TABLE`] between two pages, and where that is. `point` is told the offset.
fn with_table(point: impl Fn(&mut Tags, u64)) -> (Vec<u8>, usize) {
    let mut builder = Builder::default();
    let mut first = builder.page(&Spec { size: (60, 50), ..Spec::default() });
    let at = builder.put(TABLE);
    point(&mut first, at);
    let second = builder.page(&Spec { size: (300, 200), ..Spec::default() });
    (builder.finish(&[first, second]), at as usize)
}

#[test]
fn data_stays_at_its_offset_however_the_file_points_to_it() {
    let ways: [fn(&mut Tags, u64); 9] = [
        |tags, at| _ = tags.set_bytes(270, ASCII, format!("[Scaling],File=\"#{at:07},0048\"").as_bytes()),
        |tags, at| _ = tags.set_bytes(270, ASCII, format!("The table is at {}.", at + 8).as_bytes()),
        |tags, at| _ = tags.set_bytes(270, ASCII, format!(r#"{{"shape": [50, 60], "table": {at}}}"#).as_bytes()),
        |tags, at| _ = tags.set_bytes(60_000, ASCII, format!("table {at:#x}").as_bytes()),
        |tags, at| _ = tags.set_bytes(60_000, UNDEFINED, format!("\x01\x02offset={at};").as_bytes()),
        |tags, at| _ = tags.set_bytes(60_000, BYTE, &[&b"odd"[..], &(at as u32).to_be_bytes()].concat()),
        |tags, at| _ = tags.set(60_000, SHORT, &[7, at]),
        |tags, at| _ = tags.set(60_000, LONG, &[vec![1; 20], vec![at]].concat()),
        |tags, at| _ = tags.set(60_000, 12, &[(at as f64).to_bits()]),
    ];
    for (number, way) in ways.into_iter().enumerate() {
        let (source, at) = with_table(way);
        for strip in [Strip::default(), strip(true, false)] {
            let (output, _) = stripped(&source, strip);
            assert!(output.len() < source.len() / 2 && output[at..].starts_with(TABLE), "{number}");
            assert_eq!(parse(&output)[0].metadata(), parse(&source)[0].metadata());
        }
    }
    // Such data may hold anything, so it cannot stay in a file without metadata.
    assert_eq!(why_not_stripped(&with_table(ways[2]).0), Reason::PointedTo(270));
    assert!(!contains(&stripped(&with_table(ways[7]).0, strip(false, true)).0, TABLE));
}

#[test]
fn numbers_that_are_no_offsets_hold_nothing_back() {
    let ways: [fn(&mut Tags, u64); 3] = [
        |tags, at| _ = tags.set_bytes(270, ASCII, format!("scale={at}.5").as_bytes()),
        |tags, at| _ = tags.set(34735, SHORT, &[1, 1, at]),
        |tags, at| _ = tags.set_bytes(42112, ASCII, format!("<Item>{at}</Item>").as_bytes()),
    ];
    for way in ways {
        assert!(!contains(&stripped(&with_table(way).0, strip(true, false)).0, &TABLE[2..]));
    }
}

#[test]
fn what_pointed_data_points_to_stays_too() {
    let mut builder = Builder::default();
    let mut first = builder.page(&Spec { size: (60, 50), ..Spec::default() });
    let table = builder.put(TABLE);
    let second = builder.page(&Spec { size: (20, 20), ..Spec::default() });
    let index = builder.put(&[&b"index"[..], &(table as u32).to_le_bytes()].concat());
    first.set_bytes(270, ASCII, format!("index={index}").as_bytes());
    let third = builder.page(&Spec { size: (300, 200), ..Spec::default() });
    assert!(
        rewritten(&builder.finish(&[first, second, third]), &Options::default())[table as usize..].starts_with(TABLE)
    );
}

#[test]
fn a_table_at_the_end_keeps_the_file_as_it_is() {
    let described = |at: usize| {
        file_with(Spec::default(), |_, tags| {
            tags.set_bytes(270, ASCII, format!("File=\"#{at:07}\"").as_bytes());
        })
    };
    let at = described(0).len();
    let source = [&described(at), TABLE].concat();
    for strip in [Strip::default(), strip(true, false)] {
        assert_eq!(stripped(&source, strip).1.outcome, Outcome::Unchanged(Reason::PointedTo(270)));
    }
    assert!(rewritten(&source, &with_codec(Codec::Lzw))[at..].starts_with(TABLE));

    // A trailer that is found from the end, and gives its own offset.
    let own = [&described(0), TABLE, &(at as u32).to_le_bytes()].concat();
    assert_eq!(optimize(&own, &Options::default()).1.outcome, Outcome::Unchanged(Reason::SelfPointing));
    assert!(stripped(&own, strip(true, false)).0.len() < at);
}

#[test]
fn the_verifier_compares_unreferenced_data() {
    let (source, at) = with_table(|tags, at| _ = tags.set_bytes(270, ASCII, format!("table={at}").as_bytes()));
    let mut moved = rewritten(&source, &Options::default());
    moved[at..at + TABLE.len()].fill(0);
    moved.extend(TABLE);
    assert!(matches!(difference(&source, &moved), Some(Difference::Extra(what)) if what.contains("may point to")));

    // Scraps that nothing points to may move or go, but not change.
    let (source, _) = with_table(|_, _| {});
    let mut output = rewritten(&source, &Options::default());
    *output.last_mut().unwrap() ^= 1;
    assert_eq!(difference(&source, &output), Some(Difference::Extra("unreferenced data")));
    assert_eq!(difference(&source, &stripped(&source, strip(true, false)).0), None);
}

#[test]
fn dead_space_is_dropped_on_request() {
    let source = file_with(Spec::default(), |builder, tags| {
        builder.put(&noise(50_000));
        tags.set(34735, SHORT, &[1, 1, 0, 1, 3072, 0, 1, 32633]).set_bytes(270, ASCII, b"Surveyed in 2019");
    });
    let source = [source, b"and more at the end".to_vec()].concat();
    assert!(matches!(reason(&source), Reason::Unreferenced(_)));
    let (output, report) = stripped(&source, strip(true, false));
    assert!(output.len() < 2000);
    assert_eq!(parse(&output)[0].metadata(), parse(&source)[0].metadata());
    assert_eq!(report.stripped, [(Content::Unreferenced, 50_019)]);
}

#[test]
fn stripping_unlocks_no_file_whose_pixels_or_tables_are_unreferenced() {
    let spec = Spec { size: (100, 100), ..Spec::default() };
    let with =
        |len: usize, edit: fn(&mut Tags, u64)| file_with(spec, |builder, tags| edit(tags, builder.put(&noise(len))));
    let cases = [
        (
            with(20_000, |tags, _| _ = tags.set_bytes(270, ASCII, b"ImageJ=1\nimages=3\n")),
            Reason::Kind(FileKind::ImageJStack),
        ),
        (with(20_000, |_, _| {}), Reason::Kind(FileKind::ImplicitStack)),
        (with(20_040, |_, _| {}), Reason::Kind(FileKind::ImplicitStack)),
        (with(9000, |tags, at| _ = tags.set(50_000, LONG, &[at])), Reason::PrivatePointer(50_000)),
        (with(9000, |tags, at| _ = tags.set_bytes(270, ASCII, format!("at={at}").as_bytes())), Reason::PointedTo(270)),
        (with(9000, |tags, at| tags.values(273).push(at)), Reason::PointedTo(273)),
    ];
    for (source, reason) in cases {
        assert_eq!(why_not_stripped(&source), reason);
        assert_eq!(stripped(&source, strip(true, false)).1.outcome, Outcome::Unchanged(reason));
    }
}

#[test]
fn a_truncated_series_is_found_in_any_directory() {
    let mut builder = Builder::default();
    let mut pages = [(); 2].map(|()| builder.page(&Spec::default()));
    pages[1].set_bytes(270, ASCII, br#"{"shape": [3, 40, 48], "truncated": true}"#);
    assert_eq!(reason(&builder.finish(&pages)), Reason::Kind(FileKind::ImplicitStack));
}

#[test]
fn an_old_style_jpeg_without_strips_is_no_thumbnail() {
    for place in [0, 1] {
        let mut builder = Builder::default();
        let mut pages = vec![builder.page(&Spec::default())];
        let jpeg = builder.put(b"\xFF\xD8\xFF\xD9");
        let mut old = Tags::default();
        old.set(256, SHORT, &[300]).set(259, SHORT, &[6]).set(513, LONG, &[jpeg]).set(514, LONG, &[4]);
        pages.insert(place, old);
        assert_eq!(why_not_stripped(&builder.finish(&pages)), Reason::Kind(FileKind::OldJpeg));
    }
}

#[test]
fn pixels_that_a_wrong_count_leaves_out_are_never_dropped() {
    for (codec, count) in [(7, 0), (8, 20)] {
        let mut builder = Builder::default();
        let mut pages =
            [Spec { size: (90, 70), ..Spec::default() }, Spec { codec, rows_per_strip: 999, ..Spec::default() }]
                .map(|spec| builder.page(&spec));
        pages[1].set(279, LONG, &[count]);
        let (_, report) = stripped(&builder.finish(&pages), strip(true, false));
        assert!(matches!(report.outcome, Outcome::Unchanged(Reason::Damaged(_))), "{codec}");
    }
}

#[test]
fn a_scale_or_a_size_in_a_description_does_not_keep_dead_space() {
    let mut builder = Builder::default();
    builder.put(&noise(50_000));
    let mut page = builder.page(&Spec { size: (1234, 3), ..Spec::default() });
    page.set_bytes(270, ASCII, b"shape=3,1234 scale=1:24000");
    assert!(stripped(&builder.finish(&[page]), strip(true, false)).0.len() < 5000);
}

#[test]
fn a_private_offset_of_an_old_directory_or_of_a_value_stops_the_rewrite() {
    let to_directory = file_with(Spec::default(), |builder, tags| {
        let old = builder.directory(tags, 0);
        tags.set(65_001, LONG, &[old]);
    });
    let with_pointer = |at: usize| {
        file_with(Spec::default(), |_, tags| {
            _ = tags.set_bytes(65_000, UNDEFINED, TABLE).set(65_001, LONG, &[at as u64])
        })
    };
    let at = with_pointer(0).windows(TABLE.len()).position(|bytes| bytes == TABLE).unwrap();
    for source in [to_directory, with_pointer(at)] {
        assert_eq!(reason(&source), Reason::PrivatePointer(65_001));
    }
    rewritten(&with_pointer(at + 1), &with_codec(Codec::Deflate));
}
