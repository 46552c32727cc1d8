//! Writing pages of numbers, and reading them.

use std::io::Cursor;

use image::DynamicImage;
use imgpack::{Samples, TiffEncoder, read_tiff};
use tiff::decoder::{Decoder, DecodingResult};

use crate::fixture;

#[test]
fn pages_of_each_type_come_back_here_and_in_another_reader() {
    let bytes: Vec<u8> = (0..60 * 40 * 3).map(|at| (at / 5) as u8).collect();
    let words: Vec<u16> = (0..60 * 40).map(|at| at * 27).collect();
    let signed: Vec<i16> = (0..30 * 20).map(|at| 300 - at).collect();
    let floats: Vec<f32> = words.iter().map(|&word| f32::from(word).sqrt() - 9.0).collect();
    let mut file = Vec::new();
    let mut encoder = TiffEncoder::new(&mut file);
    encoder.add_page(60, 40, 3, &bytes).unwrap();
    assert!(encoder.add_page(61, 40, 1, &words).unwrap_err().to_string().contains("61x40"));
    encoder.add_page(60, 40, 1, &words).unwrap();
    encoder.add_page(30, 20, 1, &signed).unwrap();
    encoder.add_page(60, 40, 1, &floats).unwrap();
    let made = encoder.finish().unwrap();
    assert!(made.pictures == 4 && made.bytes_out < made.bytes_in);

    let expected = [Samples::U8(bytes), Samples::U16(words), Samples::I16(signed), Samples::F32(floats)];
    let pages = read_tiff(&file).unwrap();
    assert!(pages.iter().map(|page| &page.samples).eq(&expected));
    assert_eq!((pages[0].width, pages[0].height, pages[0].channels, pages[0].samples_as::<u16>()), (60, 40, 3, None));
    let mut oracle = Decoder::new(Cursor::new(&file)).unwrap();
    for (number, expected) in expected.iter().enumerate() {
        oracle.seek_to_image(number).unwrap();
        let samples = match oracle.read_image().unwrap() {
            DecodingResult::U8(samples) => Samples::U8(samples),
            DecodingResult::U16(samples) => Samples::U16(samples),
            DecodingResult::I16(samples) => Samples::I16(samples),
            DecodingResult::F32(samples) => Samples::F32(samples),
            other => panic!("{other:?}"),
        };
        assert_eq!(samples, *expected);
    }
}

#[test]
fn a_photograph_is_the_image_that_another_reader_gives() {
    let file = fixture("photo.tif");
    let image = DynamicImage::try_from(read_tiff(&file).unwrap().remove(0)).unwrap();
    assert!(image == image::load_from_memory(&file).unwrap());
    for image in [DynamicImage::from(image.to_rgba16()), image.to_rgb32f().into(), image] {
        let mut copy = Vec::new();
        image.write_with_encoder(TiffEncoder::new(&mut copy)).unwrap();
        assert!(image::load_from_memory(&copy).unwrap() == image);
    }
    assert!(read_tiff(&fixture("bouncing.gif")).unwrap_err().to_string().contains("not a TIFF"));
}
