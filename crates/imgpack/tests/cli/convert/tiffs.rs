//! TIFFs in every codec, and the tags that go with a page.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::encoder::TiffEncoder;
use tiff::encoder::colortype::Gray8;
use tiff::tags::Tag;

use super::seen;
use crate::Folder;

fn tiffcp(folder: &Folder, line: &str) {
    folder.run_other(&format!("tiffcp {line}"));
}

/// A grey TIFF of 4x4 pixels with these further tags.
fn page_with(tags: &[(Tag, u16)]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(4, 4).unwrap();
    tags.iter().for_each(|&(tag, value)| image.encoder().write_tag(tag, value).unwrap());
    image.write_data(&[77; 16]).unwrap();
    file.into_inner()
}

#[test]
#[ignore = "needs tiffcp"]
fn every_codec_gives_libtiffs_pixels() {
    let folder = Folder::with(&["photo.tif"]);
    let bits: Vec<u8> = (0..320).map(|at| (at * at / 9) as u8).collect();
    folder.pipe("convert - --codec none -o scan.tif", &[b"P4 64 40 ", &bits[..]].concat()).ok();
    for (source, flags, tolerance) in [
        ("scan", "-c g3:1d", 0),
        ("scan", "-c g3:2d:fill -f lsb2msb", 0),
        ("scan", "-c g4 -t -w 16 -l 16", 0),
        ("photo", "-c zstd:2", 0),
        ("photo", "-c zstd -t", 0),
        ("photo", "-c lzma:2 -r 7", 0),
        ("photo", "-c webp -t -w 32 -l 32", 0),
        ("photo", "-c jpeg:r -r 16", 2),
        ("photo", "-c jpeg -r 16", 6),
        ("photo", "-c jpeg -t -w 32 -l 32", 6),
    ] {
        tiffcp(&folder, &format!("{flags} {source}.tif coded.tif"));
        tiffcp(&folder, "-c none -s -p contig -f msb2lsb coded.tif plain.tif");
        let ours = seen(&folder.run("convert coded.tif --to png -o -").ok().0.stdout).to_rgb8();
        let theirs = seen(&folder.read("plain.tif")).to_rgb8();
        let worst = ours.iter().zip(theirs.iter()).map(|(a, b)| a.abs_diff(*b)).max();
        assert!(ours.dimensions() == theirs.dimensions() && worst <= Some(tolerance), "{flags}: {worst:?}");
        folder.run("compare coded.tif").ok();
    }
}

#[test]
#[ignore = "needs tiffcp"]
fn a_named_codec_recodes_zstd_and_lzma_and_jpeg_is_only_copied() {
    let folder = Folder::with(&["photo.tif"]);
    let decoder = |name| Decoder::new(Cursor::new(folder.read(name))).unwrap();
    for codec in ["zstd", "lzma"] {
        tiffcp(&folder, &format!("-c {codec} photo.tif a.tif"));
        folder.run("optimize a.tif --codec lzw -o b.tif").ok();
        assert_eq!(decoder("b.tif").get_tag_u32(Tag::Compression).unwrap(), 5);
        assert!(seen(&folder.read("b.tif")) == seen(&folder.read("photo.tif")));
    }
    tiffcp(&folder, "-c jpeg -r 4096 photo.tif photo.tif a.tif");
    let start = decoder("a.tif").get_tag_u32(Tag::StripOffsets).unwrap() as usize;
    let len = decoder("a.tif").get_tag_u32(Tag::StripByteCounts).unwrap() as usize;
    let strip = &folder.read("a.tif")[start..start + len];
    for line in ["optimize a.tif --codec lzw", "convert a.tif --page 1", "convert photo.tif a.tif"] {
        folder.run(&format!("{line} -o b.tif")).ok();
        assert!(folder.read("b.tif").windows(len).any(|window| window == strip), "{line}");
    }
}

#[test]
fn a_codec_that_cannot_be_read_is_named_beside_those_that_can() {
    let folder = Folder::with(&[]);
    let lerc = page_with(&[(Tag::Compression, 34_887)]);
    folder.pipe("convert - -o a.png", &lerc).exits(1).says("LERC").says("JPEG, WebP, ZSTD and LZMA can");
}

#[test]
fn a_picked_page_keeps_its_sample_range() {
    let folder = Folder::with(&[]);
    let source = page_with(&[(Tag::MinSampleValue, 3), (Tag::MaxSampleValue, 99)]);
    folder.pipe("convert - --page 0 -o a.tif", &source).ok();
    let mut result = Decoder::new(Cursor::new(folder.read("a.tif"))).unwrap();
    assert_eq!([Tag::MinSampleValue, Tag::MaxSampleValue].map(|tag| result.get_tag_u32(tag).unwrap()), [3, 99]);
}

#[test]
fn the_picture_behind_a_thumbnail_is_the_one_that_is_taken() {
    let directory = |width: u32, role: u32, pixels: u32, sub: &[(u32, u32)]| {
        let tags =
            [&[(254, role), (256, width), (257, 1), (258, 8), (262, 1), (273, pixels), (279, width)], sub].concat();
        let entries = tags.iter().flat_map(|&(tag, value)| [tag | 4 << 16, 1, value]).chain([0]);
        [(tags.len() as u16).to_le_bytes().to_vec(), entries.flat_map(u32::to_le_bytes).collect()].concat()
    };
    let thumbnail = directory(1, 1, 8, &[(330, 12 + 102)]);
    let file = [b"II*\0\x0C\0\0\0abcd".to_vec(), thumbnail, directory(3, 0, 9, &[])].concat();
    let output = Folder::with(&[]).pipe("convert - --to png -o -", &file).ok().says("the thumbnail").0.stdout;
    assert_eq!(seen(&output).as_bytes(), b"bcd");
}

#[test]
fn a_page_beyond_the_limit_is_refused_at_once() {
    let mut file = page_with(&[(Tag::Compression, 8)]);
    for (tag, value) in [(256u16, 70_000u32), (257, 70_000), (278, 70_000), (279, 6 << 20)] {
        let entry = [&tag.to_le_bytes()[..], b"\x04\0\x01\0\0\0"].concat();
        let at = file.windows(8).position(|bytes| bytes == entry).unwrap() + 8;
        file[at..at + 4].copy_from_slice(&value.to_le_bytes());
    }
    file.resize(7 << 20, 0);
    Folder::with(&[]).pipe("convert - -o a.png", &file).exits(1).says("the limit of 4 GiB");
}

#[test]
fn resizing_mixes_no_data_into_no_sample() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray8>(9, 9).unwrap();
    image.encoder().write_tag(Tag::GdalNodata, "0").unwrap();
    image.write_data(&[0, 0, 0, 0, 99, 99, 99, 99, 99].repeat(9)).unwrap();
    let output = Folder::with(&[]).pipe("convert - --width 5 --to tiff -o -", file.get_ref()).ok().0.stdout;
    assert_eq!(seen(&output).as_bytes()[..5], [0, 0, 99, 99, 99]);
}

#[test]
fn resizing_mixes_no_palette_indexes() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<tiff::encoder::colortype::RGBA8>(16, 4).unwrap();
    image.encoder().write_tag(Tag::PhotometricInterpretation, 3u16).unwrap();
    image.write_data(&[10, 10, 10, 10, 200, 200, 200, 200].repeat(32)).unwrap();
    let flags = "convert - --width 7 --codec none --to tiff -o -";
    let output = Folder::with(&[]).pipe(flags, file.get_ref()).ok().0.stdout;
    let strip = &output[output.len() - 7 * 2 * 4..];
    assert!(strip.iter().all(|sample| [10, 200].contains(sample)));
}

#[test]
#[ignore = "needs tiffcp"]
fn a_jpeg_strip_far_larger_than_its_page_is_not_decoded() {
    let folder = Folder::with(&["photo.tif"]);
    tiffcp(&folder, "-c jpeg -r 16 photo.tif a.tif");
    let mut file = folder.read("a.tif");
    let frame = file.windows(5).position(|bytes| bytes == b"\xFF\xC0\0\x11\x08").unwrap();
    file[frame + 5..frame + 7].copy_from_slice(&400u16.to_be_bytes());
    folder.pipe("convert - -o a.png", &file).exits(1).says("another size than the page calls for");
}
