mod animations;
mod batches;
mod demos;
mod edits;
mod everyday;
mod first_try;
mod maps;
mod meaning;
mod metadata;
mod pipes;
mod pixels;
mod routes;
mod shared;
mod shown;
mod sidecars;
mod sources;
mod stacks;
mod tiffs;
#[cfg(unix)]
mod videos;

use std::io::Cursor;

use image::{DynamicImage, ImageDecoder, ImageFormat};
use png::{BitDepth, ColorType};

use crate::{Folder, fixture, timeline};

/// A PNG of noise, 13 pixels wide so that rows end inside a byte.
fn png_of(colour: ColorType, bits: u8, edit: impl FnOnce(&mut png::Info)) -> Vec<u8> {
    let mut info = png::Info::with_size(13, 7);
    (info.color_type, info.bit_depth) = (colour, BitDepth::from_u8(bits).unwrap());
    if colour == ColorType::Indexed {
        info.palette = Some((0..3usize << bits).map(|at| (at * 41 + 9) as u8).collect());
    }
    edit(&mut info);
    let samples: Vec<u8> =
        (0..7 * (13 * colour.samples() * usize::from(bits)).div_ceil(8)).map(|at| (at * at * 7 / 3) as u8).collect();
    let mut file = Vec::new();
    png::Encoder::with_info(&mut file, info).unwrap().write_header().unwrap().write_image_data(&samples).unwrap();
    file
}

fn chunk(name: &[u8; 4], data: &[u8]) -> Vec<u8> {
    let body = [name, data].concat();
    [&(data.len() as u32).to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()].concat()
}

fn seen(file: &[u8]) -> DynamicImage {
    image::load_from_memory(file).unwrap()
}

fn file_of(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();
    file.into_inner()
}

fn milliseconds(file: &[u8]) -> u32 {
    timeline(file).iter().map(|(_, delay)| delay).sum()
}

/// The delay of each picture, after repeats are merged.
fn delays(file: &[u8]) -> Vec<u32> {
    timeline(file).iter().map(|(_, delay)| *delay).collect()
}

/// A PNG in one grey.
fn slide(width: u32, height: u32, grey: u8) -> Vec<u8> {
    file_of(image::RgbImage::from_pixel(width, height, image::Rgb([grey; 3])), ImageFormat::Png)
}

/// A grey video with `rate` frames a second, whose pixels are what `grey` says for a frame, a column and a row.
fn clip([width, height]: [usize; 2], rate: usize, frames: usize, grey: impl Fn(usize, usize, usize) -> u8) -> Vec<u8> {
    let mut file = format!("YUV4MPEG2 W{width} H{height} F{rate}:1 Cmono\n").into_bytes();
    for frame in 0..frames {
        file.extend(b"FRAME\n");
        file.extend((0..width * height).map(|at| grey(frame, at % width, at / width)));
    }
    file
}

fn png_info(file: &[u8]) -> png::Info<'static> {
    png::Decoder::new(Cursor::new(file)).read_info().unwrap().info().clone()
}

#[test]
fn png_to_tiff_to_png_keeps_the_samples_of_every_colour_type_and_depth() {
    let folder = Folder::with(&[]);
    let types: [(ColorType, &[u8], &[u8]); 5] = [
        (ColorType::Grayscale, &[1, 2, 4, 8, 16], &[0, 0]),
        (ColorType::Rgb, &[8, 16], &[0, 0, 0, 2, 0, 9]),
        (ColorType::Indexed, &[1, 2, 4, 8], &[0, 77]),
        (ColorType::GrayscaleAlpha, &[8, 16], &[]),
        (ColorType::Rgba, &[8, 16], &[]),
    ];
    for (colour, depths, transparency) in types {
        for (&bits, is_keyed) in depths.iter().flat_map(|bits| [(bits, false), (bits, !transparency.is_empty())]) {
            let source = png_of(colour, bits, |info| info.trns = is_keyed.then(|| transparency.to_vec().into()));
            folder.write("a.png", &source);
            for line in ["convert a.png -o b.tif", "convert b.tif -o c.png", "convert a.png -o d.png"] {
                folder.run(line).ok();
            }
            let (through_tiff, direct) = (folder.read("c.png"), folder.read("d.png"));
            assert!(
                seen(&through_tiff) == seen(&source) && seen(&direct) == seen(&source),
                "{colour:?} {bits} {is_keyed}"
            );
            for info in [Some(png_info(&direct)), (!is_keyed).then(|| png_info(&through_tiff))].into_iter().flatten() {
                assert_eq!(
                    (info.color_type, info.bit_depth as u8, info.palette),
                    (colour, bits, png_info(&source).palette)
                );
            }
        }
    }
}

#[test]
fn gif_to_apng_to_gif_keeps_the_timeline() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.run("convert bouncing.gif -o a.png -v").ok().says("left out of the PNG: comments");
    folder.run("convert a.png -o b.gif").ok();
    let expected = timeline(&fixture("bouncing.gif"));
    assert!(timeline(&folder.read("a.png")) == expected && timeline(&folder.read("b.gif")) == expected);
    assert_eq!(png_info(&folder.read("a.png")).animation_control.unwrap().num_plays, 0);
    assert_eq!(gif::DecodeOptions::new().read_info(&folder.read("b.gif")[..]).unwrap().repeat(), gif::Repeat::Infinite);
}

#[test]
fn profile_resolution_and_orientation_go_along_or_are_named() {
    let (folder, profile) = (Folder::with(&[]), b"not much of a profile".repeat(20));
    let source = png_of(ColorType::Indexed, 4, |info| {
        info.icc_profile = Some(profile.clone().into());
        info.pixel_dims = Some(png::PixelDimensions { xppu: 11_811, yppu: 5906, unit: png::Unit::Meter });
        info.exif_metadata = Some(b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"[..].into());
    });
    folder.write("a.png", &source);
    assert_eq!(
        folder.run("convert a.png -o b.tif").ok().stderr() + &folder.run("convert b.tif -o c.png").ok().stderr(),
        ""
    );
    let mut tiff = tiff::decoder::Decoder::new(Cursor::new(folder.read("b.tif"))).unwrap();
    assert_eq!(tiff.get_tag(tiff::tags::Tag::XResolution).unwrap(), tiff::decoder::ifd::Value::Rational(300, 1));
    assert_eq!(tiff.get_tag_u32(tiff::tags::Tag::Orientation).unwrap(), 6);

    let mut back = image::codecs::png::PngDecoder::new(Cursor::new(folder.read("c.png"))).unwrap();
    assert_eq!((back.icc_profile().unwrap(), back.orientation().unwrap().to_exif()), (Some(profile.clone()), 6));
    assert_eq!(png_info(&folder.read("c.png")).pixel_dims.map(|dims| (dims.xppu, dims.yppu)), Some((11_811, 5906)));

    folder.run("convert a.png -o d.gif -v").ok().says("remark: d.gif: left out of the GIF: the resolution");
    let file = folder.read("d.gif");
    assert!(seen(&file).to_rgba8() == seen(&source).rotate90().to_rgba8());
    let gif = gif::DecodeOptions::new().read_info(&file[..]).unwrap();
    assert_eq!((gif.icc_profile(), gif.global_palette()), (Some(&profile[..]), png_info(&source).palette.as_deref()));
}

#[test]
fn what_a_format_cannot_hold_is_refused_with_one_that_can() {
    let folder = Folder::with(&["photo.tif", "elevation.tif", "stack16.tif", "dithered.gif", "bouncing.gif"]);
    folder.write("alpha.png", &png_of(ColorType::GrayscaleAlpha, 8, |_| {}));
    let before = folder.files();
    for (line, cause) in [
        ("photo.tif --quality 100 -o out.gif", "more than 256 colours; write a PNG or TIFF"),
        ("alpha.png --quality 100 -o out.gif", "partial alpha"),
        ("stack16.tif -o out.png", "3 pages"),
        ("stack16.tif --page 3 -o out.png", "there is no page 3: it has 3"),
    ] {
        folder.run(&format!("convert {line}")).exits(1).says(cause);
    }
    for line in ["photo.tif -o out.jpg", "photo.tif -o photo.tif", "photo.tif --delay 50 -o out.tif"] {
        folder.run(&format!("convert {line}")).exits(2);
    }
    assert_eq!(folder.files(), before);
}

#[test]
fn frames_become_pages_and_pages_become_frames() {
    let folder = Folder::with(&["bouncing.gif"]);
    let frames = timeline(&fixture("bouncing.gif"));
    folder.run("convert bouncing.gif -o pages.tif").ok().prints("14 pictures").says("frame delays");
    for page in [2, 5] {
        folder.run(&format!("convert pages.tif --page {page} --to png -o {page}")).ok();
        assert!(seen(&folder.read(page.to_string())).to_rgba8().as_chunks().0 == frames[page].0);
    }
    folder.run("convert 2 5 -o two.tif").ok();
    for output in ["film.gif", "film.png"] {
        folder.run(&format!("convert two.tif --delay 4cs -o {output}")).ok();
        assert!(timeline(&folder.read(output)) == [(frames[2].0.clone(), 40), (frames[5].0.clone(), 40)]);
    }
}

#[test]
fn other_formats_and_tiled_pages_give_the_pixels_that_image_sees() {
    let (folder, photo) = (Folder::with(&[]), seen(&fixture("photo.png")));
    let encoded = |format| {
        let mut file = Cursor::new(Vec::new());
        photo.write_to(&mut file, format).unwrap();
        file.into_inner()
    };
    let others = [ImageFormat::Bmp, ImageFormat::Pnm, ImageFormat::Jpeg, ImageFormat::WebP].map(encoded);
    for source in
        others.into_iter().chain([fixture("tiled.tif"), fixture("dithered.gif"), b"P1\n3 1\n1 0 1\n".to_vec()])
    {
        let output = folder.pipe("convert - --to png -o -", &source).ok().0.stdout;
        assert!(seen(&output).to_rgba8() == seen(&source).to_rgba8());
    }
}

#[test]
fn bitmaps_of_few_bits_keep_their_palette() {
    let folder = Folder::with(&[]);
    for (bits, width) in [(1, 1), (1, 19), (4, 1), (4, 7)] {
        let palette: Vec<u8> = (0..1u8 << bits).flat_map(|index| [9, 15 * index, 200, 0]).collect();
        let start = 54 + palette.len() as u32;
        let header =
            [start + 8, 0, start, 40, width, 2, 1 | bits << 16, 0, 8, 0, 0, 1 << bits, 0].map(u32::to_le_bytes);
        let source = [b"BM", header.as_flattened(), &palette, b"\x9A\x57\x31\xC0\x25\x86\xEF\x10"].concat();
        let output = folder.pipe("convert - --to png -o -", &source).ok().0.stdout;
        assert!(seen(&output) == seen(&source) && png_info(&output).bit_depth as u32 == bits);
    }
}

#[test]
fn a_16_bit_stack_becomes_an_apng_and_comes_back() {
    let folder = Folder::with(&["stack16.tif"]);
    for line in
        ["stack16.tif --delay 50 -o film.png", "film.png --page 2 -o back.png", "stack16.tif --page 2 -o page.png"]
    {
        folder.run(&format!("convert {line}")).ok();
    }
    assert!(seen(&folder.read("back.png")).to_rgba16() == seen(&folder.read("page.png")).to_rgba16());
}

#[test]
fn neither_later_pictures_nor_low_bits_are_dropped() {
    let folder = Folder::with(&[]);
    folder.pipe("convert - -o a.png", b"P5 1 1 255 aP5 1 1 255 b").exits(1).says("2 pages").says("--page picks one");
    // After the name come the file's header, that of a pixel in 32 bits, and masks of 10 bits.
    let fields: [u32; 17] = [70, 0, 66, 40, 1, 1, 0x20_0001, 3, 4, 0, 0, 0, 0, 0x3FF0_0000, 0xF_FC00, 0x3FF, 0x155];
    let bmp = [b"BM", fields.map(u32::to_le_bytes).as_flattened()].concat();
    folder.pipe("convert - -o a.png", &bmp).exits(1).says("more than 8 bits a channel");
}

#[test]
fn what_is_read_only_in_part_is_named() {
    let folder = Folder::with(&["photo.png", "bouncing.gif"]);
    folder.pipe("convert - -o a.png", b"P2 2 1 4095 1 4000").ok().says("the range 0 to 4095");
    folder
        .pipe("convert - -o a.png", &[fixture("photo.tif"), vec![1; 130_000]].concat())
        .ok()
        .says("may be more images");
    folder.run("convert bouncing.gif --delay 16.7ms -o a.gif").ok().says("browsers stretch");
}

#[test]
fn our_png_is_smaller_than_the_png_crates_best() {
    let (folder, photo) = (Folder::with(&["photo.tif"]), seen(&fixture("photo.tif")));
    let mut theirs = Vec::new();
    let mut encoder = png::Encoder::new(&mut theirs, photo.width(), photo.height());
    encoder.set_color(ColorType::Rgb);
    encoder.set_compression(png::Compression::High);
    encoder.write_header().unwrap().write_image_data(photo.as_bytes()).unwrap();
    folder.run("convert photo.tif -o out.png").ok();
    assert!(folder.read("out.png").len() < theirs.len());
}
