//! Offsets, child directories and special kinds of file.

mod common;

use std::io;

use common::*;
use imgpack_tiff::{
    Codec, Content, Difference, FileKind, Options, Outcome, Place, Predictor, Reason, Sink, Tiff, Warning,
};

fn deflated(source: &[u8]) -> Vec<u8> {
    rewritten(source, &with_codec(Codec::Deflate))
}

fn text(tag: u16, text: &str) -> Tags {
    Tags::default().set_bytes(tag, ASCII, text.as_bytes()).clone()
}

fn with_tag(tag: u16, kind: u16, bytes: &[u8]) -> Vec<u8> {
    file_with(Spec::default(), |_, tags| _ = tags.set_bytes(tag, kind, bytes))
}

fn with_head(head: &[u8], is_bigtiff: bool) -> Vec<u8> {
    let mut builder = Builder::new(false, is_bigtiff);
    builder.put(head);
    let pages = [builder.page(&Spec::default())];
    builder.finish(&pages)
}

#[test]
fn every_type_of_tag_keeps_its_bytes() {
    for (is_big_endian, is_bigtiff) in [(false, false), (true, false), (true, true)] {
        let mut builder = Builder::new(is_big_endian, is_bigtiff);
        let mut tags = builder.page(&Spec::default());
        for (kind, count) in (1..=12).chain(16..=17).flat_map(|kind| [0, 1, 3, 9].map(|count| (kind, count))) {
            tags.set(60_000 + 10 * kind + count, kind, &vec![0xF1F2_F3F4_F5F6_F7F8; count.into()]);
        }
        for tag in [700, 33723, 34377, 34675, 34737, 37724, 50839] {
            tags.set_bytes(tag, UNDEFINED, format!("the odd-sized value of tag {tag:05}").as_bytes());
        }
        let source = builder.finish(&[tags.set_bytes(65_000, 99, b"?").clone()]);
        let output = deflated(&source);
        assert_eq!(parse(&output)[0].metadata(), parse(&source)[0].metadata());
        assert!(parse(&output)[0].entries.iter().all(|entry| entry.2 % 2 == 0));
    }
}

#[test]
fn child_directories_move_with_their_chains_and_thumbnails() {
    let spec = Spec::default();
    let source = file_with(spec, |builder, tags| {
        let interop = builder.directory(&text(1, "R98 interop"), 0);
        let exif = builder.directory(text(36867, "2001:02:03").set(40965, LONG, &[interop]), 0);
        let (gps, global, private) = (
            builder.directory(&text(18, "WGS-84"), 0),
            builder.directory(&text(405, "global"), 0),
            builder.directory(&text(1, "private"), 0),
        );
        let jpeg = builder.put(b"\xFF\xD8 thumbnail \xFF\xD9");
        let thumbnail =
            builder.directory(Tags::default().set(259, SHORT, &[6]).set(513, LONG, &[jpeg]).set(514, LONG, &[15]), 0);
        let (mut outer, inner) = (builder.page(&spec), builder.page(&spec));
        let inner = builder.directory(&inner, 0);
        let outer = builder.directory(outer.set(330, IFD, &[inner]), thumbnail);
        tags.set(330, LONG, &[outer]).set(400, LONG, &[global]).set(34665, LONG, &[exif]).set(34853, LONG, &[gps]).set(
            51_000,
            IFD,
            &[private],
        );
    });
    let output = deflated(&source);
    let (before, after) = (&parse(&source)[0], &parse(&output)[0]);
    for tag in [400, 34853, 51_000] {
        assert_eq!(after.children(tag)[0].metadata(), before.children(tag)[0].metadata());
    }
    assert_eq!(after.children(34665)[0].children(40965)[0].metadata()[&1].1, b"R98 interop");
    let subs = after.children(330);
    for page in [&subs[0], &subs[0].children(330)[0]] {
        assert_eq!((page.coding().0, page.raw(&spec)), (8, spec.raw()));
    }
    assert!(output[subs[1].get(513, 0)..].starts_with(b"\xFF\xD8 thumbnail \xFF\xD9"));

    let usage = Tiff::open(&source).unwrap().usage().unwrap();
    assert_eq!(usage.iter().map(|(_, bytes)| bytes).sum::<u64>(), source.len() as u64);
    assert!(usage.contains(&(Content::Pixels, 3 * 48 * 40)) && usage.contains(&(Content::Metadata("thumbnail"), 15)));
}

/// A file whose MakerNote has one entry, which points at 12 bytes that are `at` from the file's start.
fn with_maker_note(signature: &[u8], is_first: bool, pointer: impl Fn(u32, u32) -> u32) -> Vec<u8> {
    let (spec, mut builder) = (Spec { size: (200, 100), ..Spec::default() }, Builder::default());
    let early = (!is_first).then(|| builder.page(&spec));
    let outside = if signature.is_empty() { builder.put(b"outside note") } else { 0 };
    // The note follows its directory, which has one entry.
    let note_at = builder.put(&[]) as u32 + 18;
    let entry = [
        &b"\x01\0\x01\0\x07\0\x0C\0\0\0"[..],
        &pointer(note_at, outside as u32).to_le_bytes(),
        b"\0\0\0\0inside  note",
    ]
    .concat();
    let exif = builder.directory(Tags::default().set_bytes(37500, UNDEFINED, &[signature, &entry].concat()), 0);
    let mut tags = early.unwrap_or_else(|| builder.page(&spec));
    builder.finish(&[tags.set(34665, LONG, &[exif]).clone()])
}

fn note_offset(file: &[u8]) -> usize {
    parse(file)[0].children(34665)[0].entry(37500).unwrap().1
}

#[test]
fn an_absolute_maker_note_stays_at_its_offset_with_what_it_points_to() {
    let source = with_maker_note(b"", true, |_, outside| outside);
    let output = rewritten(&source, &Options::default());
    assert!(output.len() < source.len() / 2);
    assert_eq!((note_offset(&output), &output[8..20]), (note_offset(&source), &b"outside note"[..]));

    // At the end of the file, it leaves no room to shrink.
    let late = with_maker_note(b"SONY DSC \0\0\0", false, |note, _| note + 30);
    let last = rewritten(&late, &with_codec(Codec::Lzw));
    assert_eq!(
        optimize(&last, &reading(imgpack_tiff::Readers::Modern)).1.outcome,
        Outcome::Unchanged(Reason::MakerNote)
    );
    assert_eq!(note_offset(&deflated(&late)), note_offset(&late));
}

#[test]
fn a_self_relative_maker_note_moves_if_it_is_self_contained() {
    for (signature, inside) in
        [(&b"FUJIFILM\x0C\0\0\0"[..], 30), (b"Nikon\0\x02\x10\0\0II*\0\x08\0\0\0", 26), (b"OLYMPUS\0II\x03\0", 30)]
    {
        let source = with_maker_note(signature, false, |_, _| inside);
        assert!(note_offset(&rewritten(&source, &Options::default())) < note_offset(&source));
        let reaching_out = with_maker_note(signature, false, |_, _| 100);
        assert_eq!(note_offset(&deflated(&reaching_out)), note_offset(&reaching_out));
    }
}

#[test]
fn kinds_that_a_rewrite_would_break_are_named() {
    let marked = |tag| with_tag(tag, BYTE, b"x");
    let described = |text: &str| with_tag(270, ASCII, text.as_bytes());
    let raw_in_sub_ifd = file_with(Spec::default(), |builder, tags| {
        let raw = builder.page(&Spec { photometric: 32803, ..Spec::default() });
        tags.set(330, LONG, &[builder.directory(&raw, 0)]);
    });
    let cases = [
        (
            FileKind::CameraRaw,
            vec![marked(50706), marked(50740), marked(37398), raw_in_sub_ifd, with_head(b"CR\x02\0", false)],
        ),
        (FileKind::CameraRaw, vec![file_with(Spec { photometric: 34892, ..Spec::default() }, |_, _| {})]),
        (FileKind::Lsm, vec![marked(34412)]),
        (FileKind::Stk, vec![marked(33628), marked(33629)]),
        (
            FileKind::MicroManager,
            vec![
                marked(51123),
                with_head(&54_773_648u32.to_le_bytes(), false),
                with_head(&483_729u32.to_le_bytes(), false),
            ],
        ),
        (
            FileKind::ScanImage,
            vec![
                with_head(&0x0703_0301u32.to_le_bytes(), true),
                with_tag(305, ASCII, b"SI.LINE"),
                described("state.acq"),
            ],
        ),
        (FileKind::Ndpi, vec![marked(65420)]),
        (FileKind::Svs, vec![described("Aperio Image Library")]),
        (FileKind::ImageJStack, vec![described("ImageJ=1.54\nimages=2\n")]),
        (
            FileKind::ImplicitStack,
            vec![described(r#"{"shape": [2, 40, 48], "truncated": true}"#), marked(43314), marked(34122)],
        ),
        (FileKind::C2pa, vec![marked(52545), with_tag(700, BYTE, b"<x dcterms:provenance='https://example.org'/>")]),
        (FileKind::OldJpeg, vec![file_with(Spec { codec: 6, ..Spec::default() }, |_, _| {})]),
        (
            FileKind::EditedCloudOptimized,
            vec![with_head(b"GDAL_STRUCTURAL_METADATA_SIZE=000031 bytes\nKNOWN_INCOMPATIBLE_EDITION=YES\n", false)],
        ),
        (FileKind::Afcp, vec![[described(""), b"AXS!\0\0\0\x08\0\0\0\0".to_vec()].concat()]),
    ];
    for (kind, files) in cases {
        files.iter().for_each(|file| assert_eq!(reason(file), Reason::Kind(kind)));
    }
    for tag in [519, 20520, 33424, 33560, 33858, 34710, 34954, 37706, 40976, 48320, 48322, 50933, 52541, 65024] {
        assert_eq!(reason(&marked(tag)), Reason::PrivatePointer(tag));
    }
}

#[test]
fn stacks_get_one_coding_that_imagej_reads() {
    let stack = |description: &str, specs: &[Spec]| {
        let mut builder = Builder::default();
        let mut pages: Vec<Tags> = specs.iter().rev().map(|spec| builder.page(spec)).collect();
        pages.reverse();
        pages[0].set_bytes(270, ASCII, description.as_bytes()).set(50838, LONG, &[4]).set_bytes(50839, BYTE, b"IJIJ");
        builder.finish(&pages)
    };
    let of = |samples, bits, format| Spec { size: (200, 40), samples, bits, format, ..Spec::default() };
    for description in ["ImageJ=1.54\nimages=3\n", "<?xml?><OME xmlns=''></OME>"] {
        for (spec, predictor) in [(of(1, 8, 1), 2), (of(1, 16, 1), 2), (of(3, 16, 1), 1), (of(1, 32, 3), 1)] {
            let source = stack(description, &[spec, Spec { codec: 8, ..spec }, Spec { codec: 32773, ..spec }]);
            let output = rewritten(&source, &with_codec(Codec::Lzw));
            assert!(
                parse(&output).iter().all(|page| page.coding() == (5, predictor) && page.entry(273).unwrap().0 == LONG)
            );

            // Uncompressed, ImageJ reads all planes from the first one's offset.
            let plain = rewritten(&output, &with_codec(Codec::None));
            assert!(plain[parse(&plain)[0].extents()[0].0..].starts_with(&spec.raw().repeat(3)));
        }
        let twelve_bits = stack(description, &[of(1, 12, 1); 3]);
        assert!(matches!(optimize(&twelve_bits, &Options::default()).1.outcome, Outcome::Unchanged(Reason::Unsafe(_))));
        assert_eq!(
            reason(&stack(description, &[of(1, 8, 1), of(1, 8, 1), Spec { codec: 7, ..of(1, 8, 1) }])),
            Reason::Stack
        );
    }
}

#[test]
fn a_cloud_optimized_geotiff_keeps_its_layout() {
    let promises = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\nBLOCK_TRAILER=LAST_4_BYTES_REPEATED\n ";
    let header = format!("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{promises}", promises.len());
    let full = Spec { size: (32, 32), tile: Some((16, 16)), ..Spec::default() };
    let specs = [full, Spec { bits: 1, ..full }, Spec { size: (16, 16), ..full }];
    let mut builder = Builder::default();
    builder.put(header.as_bytes());
    let mut pages = specs.map(|spec| Builder::default().page(&spec));
    // The overview first, then each tile with its mask.
    let order = [(2, 0), (0, 0), (1, 0), (0, 1), (1, 1), (0, 2), (1, 2), (0, 3), (1, 3)];
    for (page, tile) in order {
        let bytes = specs[page].raw().chunks(16 * specs[page].row_bytes()).nth(tile).unwrap().to_vec();
        pages[page].values(324)[tile] =
            builder.put(&[&(bytes.len() as u32).to_le_bytes(), &bytes[..], &bytes[bytes.len() - 4..]].concat()) + 4;
    }
    let first = builder.directory(&pages[0], 0);
    let second = builder.directory(&pages[1], 0);
    let third = builder.directory(&pages[2], 0);
    for (directory, next) in [(first, second), (second, third)] {
        builder.bytes[directory as usize + 2 + 12 * pages[0].0.len()..][..4]
            .copy_from_slice(&(next as u32).to_le_bytes());
    }

    let output = deflated(&builder.finish_at(first));
    let pages = parse(&output);
    assert!(output[8..].starts_with(header.as_bytes()));
    assert_eq!(pages[0].offset, (8 + header.len()).next_multiple_of(2));
    let mut end = pages.iter().flat_map(|page| &page.entries).map(|entry| entry.2 + entry.3).max().unwrap();
    for (page, tile) in order {
        let (at, len) = pages[page].extents()[tile];
        assert_eq!((at - 4, &output[at - 4..at]), (end, &(len as u32).to_le_bytes()[..]));
        assert_eq!(output[at + len - 4..at + len], output[at + len..at + len + 4]);
        end = at + len + 4;
    }
}

#[test]
fn sparse_chunks_stay_sparse_and_shared_ones_shared() {
    for tile in [None, Some((16, 16))] {
        let (offsets, counts) = if tile.is_some() { (324, 325) } else { (273, 279) };
        let mut builder = Builder::default();
        let mut tags = builder.page(&Spec { tile, ..Spec::default() });
        let freed: Vec<u64> = [1, 3].map(|chunk| tags.values(offsets)[chunk]).into();
        freed.iter().for_each(|&at| builder.bytes[at as usize..][..tags.values(counts)[0] as usize].fill(0));
        (tags.values(offsets)[1], tags.values(counts)[1], tags.values(offsets)[3]) = (0, 0, tags.values(offsets)[0]);
        let output = deflated(&builder.finish(&[tags.clone(), tags]));
        let (first, second) = (parse(&output)[0].extents(), parse(&output)[1].extents());
        assert_eq!((first[1], first[3], &second), ((0, 0), first[0], &first));
    }
    assert_eq!(reason(&file_with(Spec::default(), |_, tags| tags.values(273)[1] -= 10)), Reason::Overlap);
}

#[test]
fn free_space_is_dropped_with_its_tags() {
    let source = file_with(Spec::default(), |builder, tags| {
        _ = tags.set(288, LONG, &[builder.put(&[7; 9000])]).set(289, LONG, &[9000])
    });
    let output = deflated(&source);
    assert!(output.len() < 3000 && parse(&output)[0].entry(288).or(parse(&output)[0].entry(289)).is_none());
}

#[test]
fn a_little_unreferenced_data_goes_along_and_much_stops_the_rewrite() {
    let with_stray = |len: usize, edit: fn(&mut Tags, u64)| {
        file_with(Spec::default(), |builder, tags| edit(tags, builder.put(&b"stray".repeat(len))))
    };
    assert!(contains(&deflated(&with_stray(20, |_, _| {})), &b"stray".repeat(20)));
    assert!(deflated(&with_head(b"signed by a program", false))[8..].starts_with(b"signed by a program"));
    assert!(matches!(reason(&with_stray(2000, |_, _| {})), Reason::Unreferenced(10_000)));
    assert_eq!(reason(&with_stray(20, |tags, at| _ = tags.set(50_000, LONG, &[at]))), Reason::PrivatePointer(50_000));
    assert!(deflated(&file_with(Spec::default(), |builder, _| _ = builder.put(&[0; 100_000]))).len() < 3000);

    // An Exif width that happens to be the offset of a stray is no pointer, and neither is text.
    assert!(contains(&deflated(&with_stray(20, |tags, at| _ = tags.set(40962, LONG, &[at]))), b"stray"));
    assert!(contains(&deflated(&with_tag(65024, ASCII, b"Exposure:0.1")), b"Exposure:0.1"));
}

#[test]
fn the_directories_that_editors_leave_behind_are_dropped() {
    let edited = file_with(Spec::default(), |builder, tags| {
        for edit in 1..4 {
            builder.directory(tags.clone().set_bytes(34675, UNDEFINED, &[edit; 9001]), 0);
        }
    });
    assert!(deflated(&edited).len() < 2000);
}

#[test]
fn trailers_stay_last() {
    let canon = [&b"CANON OPTIONAL DATA\0"[..], &[0; 42], b"\xFF\xD9"].concat();
    for mark in [&b"cbipcbbl"[..], b"\xA1\xB2\xC3\xD4", &canon] {
        let trailer = [&[0, 3][..], &[9; 5000], mark].concat();
        assert!(deflated(&[with_tag(270, ASCII, b""), trailer.clone()].concat()).ends_with(&trailer));
    }
}

#[test]
fn the_verifier_names_the_first_difference() {
    let spec = Spec { samples: 3, bits: 16, tile: Some((16, 16)), ..Spec::default() };
    let source = file_with(spec, |_, tags| _ = tags.set_bytes(315, ASCII, b"an artist"));
    let against = |copy: Vec<u8>| {
        imgpack_tiff::verify(&Tiff::open(&source).unwrap(), &Tiff::open(&copy).unwrap(), Default::default()).unwrap()
    };
    let mut spotted = source.clone();
    spotted[parse(&source)[0].extents()[4].0 + (2 * 16 + 5) * 6 + 3] ^= 1;
    let mut options = with_codec(Codec::Lzw);
    options.predictor = Some(Predictor::Horizontal);
    assert_eq!(against(rewritten(&spotted, &options)), Some(Difference::Pixel { place: Place::Page(0), x: 21, y: 18 }));
    assert_eq!(against(file_with(spec, |_, _| {})), Some(Difference::Tag(Place::Page(0), 315)));
    assert_eq!(
        against(file_with(spec, |_, tags| _ = tags.set_bytes(315, BYTE, b"an artist"))),
        Some(Difference::Tag(Place::Page(0), 315))
    );
    assert_eq!(
        against(file_with(spec, |_, tags| _ = tags.set_bytes(315, ASCII, b"an artisT"))),
        Some(Difference::Tag(Place::Page(0), 315))
    );
}

/// Keeps the directories, and only counts the gigabytes after them.
#[derive(Default)]
struct Head(Vec<u8>, u64);

impl Sink for Head {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.1 = self.1.max(offset + bytes.len() as u64);
        if offset < 1 << 20 { self.0.write_at(offset, bytes) } else { Ok(()) }
    }

    fn clear(&mut self) -> io::Result<()> {
        *self = Self::default();
        Ok(())
    }
}

#[test]
fn output_past_4_gib_becomes_a_bigtiff() {
    let spec = Spec { size: (1 << 16, 65_600), rows_per_strip: 64, codec: 5, ..Spec::default() };
    let mut builder = Builder::default();
    let mut tags = builder.page_of(&spec, &vec![spec.pack(&vec![0; 64 << 16], false); 1025]);
    let source = builder.finish(&[tags.set_bytes(315, ASCII, b"a name").clone()]);
    let mut head = Head::default();
    let report =
        imgpack_tiff::optimize(&Tiff::open(&source).unwrap(), &mut head, &with_codec(Codec::None), Default::default())
            .unwrap();
    assert_eq!(report.warnings, [Warning::BecameBigTiff]);
    let page = &parse(&head.0)[0];
    assert_eq!((head.0[2], page.metadata()), (43, parse(&source)[0].metadata()));
    assert!(head.1 > 1 << 32 && page.extents().last().map(|(at, len)| (at + len) as u64) == Some(head.1));
}
