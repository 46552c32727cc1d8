//! What decoders pass over: damage, depth and metadata. Each is carried, named or refused.

use std::io::Cursor;
use std::process::Command;

use image::{ImageDecoder, ImageFormat};
use png::ColorType;
use tiff::decoder::Decoder;
use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use super::{chunk, png_info, png_of, seen};
use crate::{Folder, Run, fixture, timeline};

fn jpeg() -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    seen(&fixture("photo.png")).write_to(&mut file, ImageFormat::Jpeg).unwrap();
    file.into_inner()
}

fn jpeg_with(marker: u8, data: &[u8]) -> Vec<u8> {
    [&[0xFF, 0xD8, 0xFF, marker], &(data.len() as u16 + 2).to_be_bytes()[..], data, &jpeg()[2..]].concat()
}

fn frame_header(jpeg: &[u8]) -> usize {
    jpeg.windows(2).position(|pair| pair == [0xFF, 0xC0]).unwrap()
}

/// A BMP of one pixel of 32 bits. `more` is what its header has after the first 40 bytes.
fn bmp(compression: u32, more: &[u32], pixel: u32, after: &[u8]) -> Vec<u8> {
    let header = 40 + 4 * more.len() as u32;
    let words = [&[0, 0, 14 + header, header, 1, 1, 1 | 32 << 16, compression, 4, 0, 0, 0, 0], more, &[pixel]].concat();
    b"BM".iter().copied().chain(words.into_iter().flat_map(u32::to_le_bytes)).chain(after.iter().copied()).collect()
}

fn to_png(source: &[u8]) -> Run {
    Folder::with(&[]).pipe("convert - --to png -v -o -", source)
}

#[test]
fn a_file_that_is_cut_off_is_an_error_in_every_format() {
    let photo = seen(&fixture("photo.png"));
    for format in [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Pnm, ImageFormat::WebP] {
        let mut file = Cursor::new(Vec::new());
        photo.write_to(&mut file, format).unwrap();
        let file = file.into_inner();
        for len in [file.len() / 2, file.len() - 40] {
            assert!(to_png(&file[..len]).exits(1).says("cut off").stdout().is_empty(), "{format:?}");
        }
    }
    let whole = jpeg();
    to_png(&[&whole[..whole.len() / 2], b"\xFF\xD9"].concat()).exits(1).says("cut off");
}

#[test]
fn a_header_that_the_file_cannot_back_is_an_error_at_once() {
    let mut vast_jpeg = jpeg();
    let size = frame_header(&vast_jpeg) + 5;
    vast_jpeg[size..size + 4].fill(0xF0);
    let mut vast_bmp = bmp(0, &[], 0, b"");
    vast_bmp[18..26].copy_from_slice([20_000u32.to_le_bytes(); 2].as_flattened());
    let small = png_of(ColorType::Rgb, 8, |_| {});
    let vast_png = [&small[..8], &chunk(b"IHDR", b"\0\0\x60\0\0\0\x60\0\x08\x02\0\0\0"), &small[33..]].concat();
    for file in [b"P6 30000 30000 255 abc".to_vec(), vast_jpeg, vast_bmp, vast_png] {
        to_png(&file).exits(1).says("damaged");
    }
}

#[test]
fn a_pam_without_a_tuple_type_keeps_its_depth() {
    let output = to_png(b"P7\nWIDTH 3\nHEIGHT 1\nDEPTH 1\nMAXVAL 65535\nENDHDR\n\0\0\x07\xD0\x0F\xA0").ok().0.stdout;
    assert_eq!(*seen(&output).as_luma16().unwrap().as_raw(), [0, 2000, 4000]);
}

#[test]
fn a_cmyk_jpeg_is_refused_with_or_without_a_fill_byte() {
    let plain = jpeg();
    let at = frame_header(&plain);
    for fill in [&b""[..], b"\xFF"] {
        let header =
            [b"\xFF\xC0\0\x14", &plain[at + 4..at + 9], b"\x04", &plain[at + 10..at + 19], b"\x04\x11\0"].concat();
        to_png(&[&plain[..at], fill, &header, &plain[at + 19..]].concat()).exits(1).says("CMYK");
    }
}

#[test]
#[ignore = "needs cjpeg and djpeg"]
fn a_jpeg_gives_libjpegs_pixels_or_is_refused() {
    let libjpeg = |program: &str, flags: &str, input: &[u8]| {
        let mut command = Command::new(program);
        command.args(flags.split_whitespace());
        Run::of(command, input).ok().0.stdout
    };
    // Smooth, because decoders interpolate colour in different ways.
    let pixels = (0..45 * 37)
        .flat_map(|at| [at % 45 * 5, at / 45 * 6, 255 - at % 45 * 2 - at / 45 * 3].map(|value| value as u8));
    let source: Vec<u8> = b"P6 45 37 255 ".iter().copied().chain(pixels).collect();
    let mut read = 0;
    for sampling in [
        "1x1",
        "1x2,1x2,1x2",
        "2x2,1x2,1x2",
        "2x1",
        "1x2",
        "2x2",
        "4x1",
        "3x2",
        "1x1,2x2,2x2",
        "2x2,2x1,1x2",
        "2x2,2x2,1x1",
    ] {
        for coding in ["", "-progressive", "-restart 1", "-grayscale", "-rgb", "-arithmetic"] {
            let file = libjpeg("cjpeg", &format!("-quality 95 {coding} -sample {sampling}"), &source);
            let run = to_png(&file);
            if !run.0.status.success() {
                run.says("this JPEG is not supported");
                continue;
            }
            let ours = seen(&run.0.stdout).to_rgb8();
            let theirs = seen(&libjpeg("djpeg", "", &file)).to_rgb8();
            let worst = ours.iter().zip(theirs.iter()).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(worst <= Some(8), "{sampling} {coding}: {worst:?}");
            read += 1;
        }
    }
    assert!(read >= 50, "{read}");
}

#[test]
fn what_a_file_holds_besides_its_picture_is_named() {
    let png = png_of(ColorType::Rgb, 8, |_| {});
    for (file, named) in [
        (jpeg_with(0xFE, b"a remark"), "comments"),
        (jpeg_with(0xE1, b"http://ns.adobe.com/xap/1.0/\0<x/>"), "XMP"),
        ([jpeg(), vec![7; 500]].concat(), "500 bytes of trailing data"),
        ([png, vec![7; 500]].concat(), "500 bytes of trailing data"),
        ([fixture("dithered.gif"), vec![7; 500]].concat(), "500 bytes of trailing data"),
        (bmp(0, &[], 0x8010_2030, b""), "take for alpha"),
    ] {
        to_png(&file).ok().says(named);
    }
}

#[test]
fn a_bitmaps_profile_is_carried() {
    let mut more = [0; 21];
    more[4] = u32::from_be_bytes(*b"MBED");
    more[18..20].copy_from_slice(&[124 + 4, 9]);
    let output = to_png(&bmp(0, &more, 0, b"a profile")).ok().0.stdout;
    assert_eq!(png_info(&output).icc_profile.as_deref(), Some(&b"a profile"[..]));
}

#[test]
fn exif_resolution_and_a_key_with_high_bits_reach_a_tiff() {
    let folder = Folder::with(&[]);
    let entries =
        [[282 | 5 << 16, 1, 38], [283 | 5 << 16, 1, 38], [0, 300, 1]].map(|words| words.map(u32::to_le_bytes));
    let exif = [b"Exif\0\0II*\0\x08\0\0\0\x02\0", entries.as_flattened().as_flattened()].concat();
    folder.pipe("convert - -o a.tif", &jpeg_with(0xE1, &exif)).ok();
    let mut tiff = Decoder::new(Cursor::new(folder.read("a.tif"))).unwrap();
    assert_eq!(tiff.get_tag(Tag::XResolution).unwrap(), Value::Rational(300, 1));

    let keyed = png_of(ColorType::Grayscale, 8, |info| info.trns = Some(vec![0xAB, 2].into()));
    folder.pipe("convert - -o b.tif", &keyed).ok();
    let pixels = seen(&folder.run("convert b.tif --to png -o -").ok().0.stdout).to_luma_alpha8();
    assert!(pixels.pixels().all(|pixel| (pixel[0] == 2) == (pixel[1] == 0)) && pixels.get_pixel(1, 0)[1] == 0);
}

#[test]
fn grey_frames_stay_grey_and_keep_their_profile() {
    let folder = Folder::with(&[]);
    let profile = [&[0; 16][..], b"GRAY", &[0; 108]].concat();
    for (name, bits) in [("a.png", 8), ("b.png", 4)] {
        folder.write(name, &png_of(ColorType::Grayscale, bits, |info| info.icc_profile = Some(profile.clone().into())));
    }
    folder.run("convert a.png b.png --delay 40 -o c.png").ok();
    assert_eq!(png_info(&folder.read("c.png")).color_type, ColorType::Grayscale);
    let mut decoder = image::codecs::png::PngDecoder::new(Cursor::new(folder.read("c.png"))).unwrap();
    assert_eq!(decoder.icc_profile().unwrap(), Some(profile));
}

#[test]
fn a_damaged_gif_gives_what_viewers_show_with_a_warning() {
    let whole = fixture("bouncing.gif");
    let frames = timeline(&whole);
    let cut = Folder::with(&[]).pipe("convert - --page 0 --to png -o -", &whole[..whole.len() - 20]);
    assert!(seen(&cut.ok().says("is damaged").0.stdout).to_rgba8().as_chunks().0 == frames[0].0);
    let junk = [&whole[..whole.len() - 1], b"\x01"].concat();
    assert!(timeline(&to_png(&junk).ok().says("is damaged").0.stdout) == frames);
}

#[test]
fn frames_that_do_not_match_their_canvas_are_kept_or_named() {
    let with_widths = |widths: [u16; 2]| {
        let mut encoder = gif::Encoder::new(Vec::new(), 4, 4, &[9, 9, 9, 200, 0, 0]).unwrap();
        for (index, width) in (0..).zip(widths) {
            encoder
                .write_frame(&gif::Frame::from_indexed_pixels(width, 4, vec![index; 4 * usize::from(width)], None))
                .unwrap();
        }
        to_png(&encoder.into_inner().unwrap()).ok()
    };
    assert_eq!(png_info(&with_widths([5, 5]).0.stdout).width, 5);
    with_widths([4, 5]).says("outside the canvas");
    with_widths([3, 4]).says("viewers disagree about what shows where no frame is drawn");
}

#[test]
fn harmless_oddities_are_read() {
    let plain = jpeg();
    let at = frame_header(&plain);
    assert_eq!(to_png(&[&plain[..at], b"odd", &plain[at..]].concat()).ok().0.stdout, to_png(&plain).0.stdout);
    let png = png_of(ColorType::Rgb, 8, |_| {});
    to_png(&png[..png.len() - 2]).ok().says("end mark is missing");
    for file in [&b"P5\r#a remark\r2 1\r255\rab"[..], b"P5 2 1 255#a remark\nab", b"P5 2 1 255 abPostscript"] {
        assert_eq!(seen(&to_png(file).ok().0.stdout).as_bytes(), b"ab");
    }
}

#[test]
fn a_png_whose_pixels_fail_their_checksum_is_an_error() {
    let mut data = miniz_oxide::deflate::compress_to_vec_zlib(&[0, 1, 2, 3], 0);
    let last_sample = data.len() - 5;
    data[last_sample] ^= 1;
    let header = chunk(b"IHDR", b"\0\0\0\x03\0\0\0\x01\x08\0\0\0\0");
    let file = [b"\x89PNG\r\n\x1A\n".to_vec(), header, chunk(b"IDAT", &data), chunk(b"IEND", b"")].concat();
    to_png(&file).exits(1).says("damaged PNG");
}

#[test]
fn a_second_header_is_an_error() {
    let mut png = png_of(ColorType::Rgb, 8, |_| {});
    png.splice(33..33, chunk(b"IHDR", b"\0\0\0\x01\0\0\0\x01\x08\x02\0\0\0"));
    let canvas = |side: u8| [b"VP8X\x0A\0\0\0\x02\0\0\0", &[side, 0, 0, side, 0, 0][..]].concat();
    let webp = [&b"RIFF\x28\0\0\0WEBP"[..], &canvas(9), &canvas(1)].concat();
    for source in [png, webp] {
        to_png(&source).exits(1).says("two headers");
    }
}
