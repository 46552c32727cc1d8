//! Writing pages of numbers, and reading them.

use std::fs;
use std::io::Cursor;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use image::DynamicImage;
use imgpack::{Error, Job, Samples, TiffEncoder, read_tiff};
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
fn saving_gives_the_bytes_of_writing_or_leaves_the_path_as_it_was() {
    // Noise, so that the file is large enough to be synced while it is checked.
    let samples: Vec<u16> = (0..1u64 << 20).map(|at| (at * at * at % 8191) as u16 ^ (at >> 7) as u16).collect();
    let mut written = Vec::new();
    let mut encoder = TiffEncoder::new(&mut written);
    encoder.add_page(1024, 1024, 1, &samples).unwrap();
    encoder.finish().unwrap();
    assert!(written.len() > 1 << 20);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stack.tif");
    let save = |job: Job, path: &Path| {
        let mut encoder = TiffEncoder::without_writer(job);
        encoder.add_page(1024, 1024, 1, &samples).unwrap();
        encoder.save(path)
    };
    fs::write(&path, "old").unwrap();
    for last_share in [0.1, 0.9, 1.0] {
        let is_late = AtomicBool::new(false);
        let job = Job::new().on_progress(|done| is_late.store(done >= last_share, Relaxed));
        assert!(matches!(save(job.cancel_when(|| is_late.load(Relaxed)), &path), Err(Error::Cancelled)));
    }
    assert!(matches!(TiffEncoder::without_writer(Job::new()).save(&path), Err(Error::InvalidRequest(_))));
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

    assert_eq!(save(Job::new(), &path).unwrap().bytes_out, written.len() as u64);
    assert!(fs::read(&path).unwrap() == written);
    assert!(save(Job::new(), &folder.path().join("missing/a.tif")).unwrap_err().to_string().contains("a.tif"));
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
