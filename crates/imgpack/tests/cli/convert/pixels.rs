//! Samples whose meaning is easy to mistake: JPEG's colour spaces, NaN and alpha, and unusual but sound files.

use std::io::Cursor;

use imgpack_tiff::{NewPage, Value};
use tiff::decoder::{Decoder, DecodingResult};

use super::{chunk, png_of, seen};
use crate::{Folder, Run, timeline};

const JFIF: &[u8] = b"\xFF\xE0\0\x10JFIF\0\x01\x01\0\0\x01\0\x01\0\0";

fn adobe(transform: u8) -> Vec<u8> {
    [&b"\xFF\xEE\0\x0EAdobe\0\x64\0\0\0\0"[..], &[transform]].concat()
}

/// A JPEG of one flat block, with no Huffman tables. Each level is 64 to 127 away from 128.
fn flat_jpeg(marks: &[u8], ids: &[u8], levels: &[u8]) -> Vec<u8> {
    let count = ids.len() as u8;
    let mut file = [b"\xFF\xD8", marks, b"\xFF\xDB\0\x43\0", &[8; 64]].concat();
    file.extend([0xFF, 0xC0, 0, 8 + 3 * count, 8, 0, 8, 0, 8, count]);
    file.extend(ids.iter().flat_map(|&id| [id, 0x11, 0]));
    file.extend([0xFF, 0xDA, 0, 6 + 2 * count, count]);
    file.extend(ids.iter().flat_map(|&id| [id, 0]).chain([0, 63, 0]));
    for &level in levels {
        // The standard codes for seven bits and for the end of a block, around the difference.
        let difference = u16::from(if level > 128 { level - 128 } else { level - 1 });
        file.extend((0b11110 << 11 | difference << 4 | 0b1010).to_be_bytes());
    }
    [file, vec![0xFF, 0xD9]].concat()
}

/// A TIFF of one directory, whose every tag is a LONG or two, with `data` at offset 8.
fn tiff_of(data: &[u8], tags: &[(u16, &[u32])]) -> Vec<u8> {
    let mut file = [b"II*\0\0\0\0\0", data].concat();
    let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
    for &(tag, values) in tags {
        let field = if let [only] = values { *only } else { file.len() as u32 };
        file.extend(values.iter().skip(usize::from(values.len() == 1)).flat_map(|value| value.to_le_bytes()));
        directory.extend([u32::from(tag) | 4 << 16, values.len() as u32, field].map(u32::to_le_bytes).as_flattened());
    }
    let offset = file.len() as u32;
    file[4..8].copy_from_slice(&offset.to_le_bytes());
    [file, directory, vec![0; 4]].concat()
}

fn convert(source: &[u8], flags: &str) -> Run {
    Folder::with(&[]).pipe(&format!("convert - {flags} -o -"), source)
}

fn pixels(source: &[u8]) -> Vec<[u8; 4]> {
    seen(&convert(source, "--to png").ok().0.stdout).to_rgba8().as_chunks().0.to_vec()
}

#[test]
fn a_jpegs_colour_space_is_told_as_libjpeg_tells_it() {
    let stored = [200, 60, 60];
    // By JFIF's equations.
    let converted = [105, 255, 80];
    let cases: [(Vec<u8>, &[u8], [u8; 3]); 8] = [
        ([JFIF, &adobe(0)].concat(), b"\x01\x02\x03", converted),
        (JFIF.to_vec(), b"RGB", converted),
        (adobe(0), b"\x01\x02\x03", stored),
        (adobe(1), b"RGB", converted),
        (adobe(2), b"\x01\x02\x03", converted),
        (Vec::new(), b"RGB", stored),
        (Vec::new(), b"\x01\x02\x03", converted),
        (Vec::new(), b"\x00\x01\x02", converted),
    ];
    for (marks, ids, expected) in cases {
        let pixel = pixels(&flat_jpeg(&marks, ids, &stored))[0];
        assert!(
            pixel.iter().zip(expected).all(|(&ours, right)| ours.abs_diff(right) <= 1),
            "{marks:?} {ids:?} {pixel:?}"
        );
    }
}

#[test]
fn jpeg_pages_with_alpha_or_sparse_strips_are_read() {
    let page = |jpeg: &[u8], photometric: u32, samples: u32| {
        let size = [(256, &[8][..]), (257, &[16]), (258, &[8]), (259, &[7])];
        let strips = [(273, &[8, 0][..]), (277, &[samples]), (278, &[8]), (279, &[jpeg.len() as u32, 0])];
        let alpha: &[(u16, &[u32])] = if samples == 2 { &[(338, &[2])] } else { &[] };
        let pixels = pixels(&tiff_of(jpeg, &[&size[..], &[(262, &[photometric])], &strips, alpha].concat()));
        [pixels[0], pixels[127]]
    };
    assert_eq!(page(&flat_jpeg(&[], b"\x00\x01", &[200, 60]), 1, 2), [[200, 200, 200, 60], [0; 4]]);
    assert_eq!(page(&flat_jpeg(&[], b"\x01\x02\x03", &[200, 60, 60]), 6, 3), [[105, 255, 80, 255], [0, 0, 0, 255]]);
}

#[test]
fn an_old_style_jpeg_among_other_inputs_is_named() {
    let folder = Folder::with(&["photo.tif"]);
    let tags: [(u16, &[u32]); 7] =
        [(256, &[8]), (257, &[8]), (259, &[6]), (273, &[8]), (279, &[4]), (513, &[8]), (514, &[4])];
    folder.write("old.tif", &tiff_of(b"\xFF\xD8\xFF\xD9", &tags));
    folder.run("convert photo.tif old.tif -o a.tif").exits(1).says("error: old.tif: ").says("not supported");
}

#[test]
fn a_damaged_fax_line_costs_only_that_line() {
    // Rows of 8 pixels: a white run of 9, which is too long; then white 2 and black 6.
    let codes = ["000000000001", "10100", "000000000001", "0111", "0010"].concat();
    let bits = u64::from_str_radix(&format!("{codes:0<64}"), 2).unwrap();
    let tags: [(u16, &[u32]); 6] = [(256, &[8]), (257, &[2]), (259, &[3]), (262, &[0]), (273, &[8]), (279, &[8])];
    let source = tiff_of(&bits.to_be_bytes(), &tags);
    for flags in ["--to png", "--to tiff --codec none"] {
        let result = convert(&source, flags).ok().says("fax line 0 is damaged").0.stdout;
        assert_eq!(seen(&result).to_luma8().into_raw(), [&[255; 10][..], &[0; 6]].concat());
    }
    convert(&source, "--to tiff").ok().says("fax line 0 is damaged");
}

#[test]
fn channels_that_a_pam_does_not_name_are_not_alpha() {
    let pam = |kind: &str, depth| {
        format!("P7\nWIDTH 1\nHEIGHT 1\nDEPTH {depth}\nMAXVAL 255\nTUPLTYPE {kind}\nENDHDR\nabc\0e")
    };
    assert_eq!(pixels(pam("RGB", 4).as_bytes()), [*b"abc\xFF"]);
    assert_eq!(pixels(pam("GRAYSCALE_ALPHA", 5).as_bytes()), [*b"aaab"]);
    convert(pam("RGB", 4).as_bytes(), "--to png").ok().says("the channels that its tuple type does not name");
}

#[test]
fn a_sound_file_is_read_or_called_unsupported_but_never_damaged() {
    let bmp = |header_len: u32, compression: u32| {
        let words = [0, 0, 14 + header_len, header_len, 1, 1, 1 | 24 << 16, compression].map(u32::to_le_bytes);
        let mut file = [b"BM", words.as_flattened()].concat();
        file.resize(14 + header_len as usize, 0);
        [file, vec![3, 2, 1, 0]].concat()
    };
    for header_len in [16, 24, 64] {
        assert_eq!(pixels(&bmp(header_len, 0)), [[1, 2, 3, 255]]);
    }
    let png = png_of(png::ColorType::Rgb, 8, |_| {});
    let from_apple = [&png[..8], &chunk(b"CgBI", &[0; 4]), &png[8..]].concat();
    for source in [bmp(64, 4), bmp(40, 5), from_apple, flat_jpeg(&[], b"\x00\x01", &[200, 60])] {
        assert!(!convert(&source, "--to png").exits(1).says("not supported").stderr().contains("damaged"));
    }
}

#[test]
fn a_bmp_with_alpha_in_its_bit_fields_is_read() {
    let fields: [u32; 18] =
        [74, 0, 70, 40, 1, 1, 0x20_0001, 6, 4, 0, 0, 0, 0, 0xFF_0000, 0xFF00, 0xFF, 0xFF00_0000, 0x80C8_3C28];
    assert_eq!(pixels(&[b"BM", fields.map(u32::to_le_bytes).as_flattened()].concat()), [[200, 60, 40, 128]]);
}

/// A GIF that states this canvas, with a frame of 4x4 pixels in each of these colours. The later ones have a hole.
fn gif_on_canvas(width: u16, height: u16, colours: impl Iterator<Item = u8>) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = gif::Encoder::new(&mut file, width, height, &[0, 0, 0, 99, 0, 0, 0, 99, 0, 0, 0, 99]).unwrap();
    for (number, colour) in colours.enumerate() {
        let indexes: Vec<u8> = (0..16).map(|at| if at == 12 + number % 4 { 0 } else { colour }).collect();
        let frame = gif::Frame::from_indexed_pixels(4, 4, indexes, (number > 0).then_some(0));
        encoder.write_frame(&gif::Frame { delay: 10, ..frame }).unwrap();
    }
    drop(encoder);
    file
}

#[test]
fn frames_are_picked_from_a_gif_whose_first_frame_overhangs() {
    let picked = convert(&gif_on_canvas(4, 1, 1..4), "--page 0,2 --to gif").ok().says("overhangs").0.stdout;
    let shown = timeline(&gif_on_canvas(4, 4, 1..4));
    assert!(timeline(&picked) == [shown[0].clone(), shown[2].clone()]);
}

#[test]
fn small_frames_on_a_large_canvas_do_not_become_endless_whole_pictures() {
    let folder = Folder::with(&[]);
    folder.write("a.gif", &gif_on_canvas(2000, 2000, (1..4).cycle().take(1000)));
    for line in ["convert a.gif -o b.tif", "convert a.gif -o b%d.png", "info --digest a.gif"] {
        folder.run(line).exits(1).says("1000 whole pictures of 2000x2000");
    }
    folder.run("convert a.gif --crop 4x4+0+0 -o b.tif").ok().prints("1000 pictures");
}

#[test]
fn a_damaged_gif_can_be_given_another_speed() {
    let mut source = Vec::new();
    let mut encoder = gif::Encoder::new(&mut source, 30, 30, &[0, 0, 0, 99, 0, 0, 0, 99, 0, 0, 0, 99]).unwrap();
    for number in 1..4 {
        let indexes: Vec<u8> = (0..900usize).map(|at| (at * at * number / 7 % 4) as u8).collect();
        encoder
            .write_frame(&gif::Frame { delay: 10, ..gif::Frame::from_indexed_pixels(30, 30, indexes, None) })
            .unwrap();
    }
    drop(encoder);
    let near_end = source.len() - 20;
    source[near_end..][..4].fill(0xFF);
    let shown = timeline(&convert(&source, "--to png").ok().0.stdout);
    let faster = timeline(&convert(&source, "--speed 2 --to gif").ok().says("is damaged").0.stdout);
    assert!(faster == shown.into_iter().map(|(pixels, delay)| (pixels, delay / 2)).collect::<Vec<_>>());
}

/// A picture of 32x32 pixels with these tags, 13 pixels wide.
fn resized(samples: &[u8], channels: u16, bits: u16, tags: &[(u16, &[u16])]) -> DecodingResult {
    let mut page = NewPage::new(32, 32, channels, bits, samples).unwrap();
    tags.iter().for_each(|&(tag, values)| page.set_tag(tag, Some(Value::shorts(values))).unwrap());
    let mut source = Vec::new();
    crate::create_tiff(&[page], &mut source, &Default::default());
    let result = convert(&source, "--width 13 --to tiff").ok().0.stdout;
    Decoder::new(Cursor::new(result)).unwrap().read_image().unwrap()
}

#[test]
fn nan_does_not_spread() {
    let samples: Vec<u8> = (0..1024).flat_map(|at| if at % 50 == 7 { f32::NAN } else { 5.0 }.to_le_bytes()).collect();
    let DecodingResult::F32(result) = resized(&samples, 1, 32, &[(339, &[3])]) else { panic!() };
    assert!(result.iter().filter(|&&sample| sample == 5.0).count() >= 160, "{result:?}");
}

#[test]
fn alpha_is_resized_rightly_as_floats_and_when_associated() {
    let stripes =
        |shown: [f32; 4], clear: [f32; 4]| (0..1024).flat_map(move |at| if at % 32 < 15 { shown } else { clear });
    let floats: Vec<u8> = stripes([4.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 0.0]).flat_map(f32::to_le_bytes).collect();
    let DecodingResult::F32(result) = resized(&floats, 4, 32, &[(339, &[3; 4])]) else { panic!() };
    for &[red, green, _, alpha] in result.as_chunks().0 {
        assert!((0.0..=1.0).contains(&alpha) && green == 0.0 && (alpha == 0.0 || (red - 4.0).abs() < 1e-3));
    }
    assert!(result.as_chunks().0.iter().any(|&[_, _, _, alpha]| (0.05..0.95).contains(&alpha)));

    let bytes: Vec<u8> = stripes([128.0; 4], [0.0, 0.0, 0.0, 255.0]).map(|sample| sample as u8).collect();
    let DecodingResult::U8(result) = resized(&bytes, 4, 8, &[(338, &[1])]) else { panic!() };
    assert!(result.as_chunks().0.iter().all(|&[red, _, _, alpha]| red <= alpha) && result[..4] == [128; 4]);
}
