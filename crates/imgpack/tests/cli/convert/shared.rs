//! What many pages share is held and written once.

use std::io::Cursor;

use imgpack_tiff::{NewPage, Value};
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use crate::Folder;

/// Thirty copies of so many bytes are more than a new file makes for the sake of Pillow.
const LONG: usize = 1_200_000;

/// The value of `tag` on each page.
fn values(file: &[u8], tag: Tag) -> Vec<tiff::decoder::ifd::Value> {
    let mut decoder = Decoder::new(Cursor::new(file)).unwrap();
    let mut values = vec![decoder.get_tag(tag).unwrap()];
    while decoder.more_images() {
        decoder.next_image().unwrap();
        values.push(decoder.get_tag(tag).unwrap());
    }
    values
}

#[test]
fn the_profile_of_an_animation_is_written_once() {
    let mut info = png::Info::with_size(2, 2);
    info.icc_profile = Some(vec![7; LONG].into());
    let mut file = Vec::new();
    let mut encoder = png::Encoder::with_info(&mut file, info).unwrap();
    encoder.set_animated(30, 0).unwrap();
    let mut writer = encoder.write_header().unwrap();
    (0..30).for_each(|grey| writer.write_image_data(&[grey; 4]).unwrap());
    writer.finish().unwrap();

    let folder = Folder::with(&[]);
    folder.write("a.png", &file);
    folder.run("convert a.png -o a.tif").ok();
    let result = folder.read("a.tif");
    let profiles = values(&result, Tag::IccProfile);
    assert!(result.len() < 2 * LONG && profiles.len() == 30);
    assert!(profiles.into_iter().all(|profile| profile.into_u8_vec().unwrap() == [7; LONG]));
}

#[test]
fn a_description_that_pages_share_is_written_once() {
    let text = "word ".repeat(LONG / 5);
    let mut file = Vec::new();
    let mut encoder = imgpack::TiffEncoder::new(&mut file);
    for grey in 0..30 {
        let samples = [grey; 64];
        let mut page = NewPage::new(8, 8, 1, 8, &samples).unwrap();
        page.set_tag(270, Some(Value::text(&text))).unwrap();
        encoder.add(&page).unwrap();
    }
    encoder.finish().unwrap();
    assert!(file.len() < 2 * LONG);

    let folder = Folder::with(&[]);
    folder.write("a.tif", &file);
    for line in ["a.tif --page 1-", "a.tif --width 4 --flip vertical", "a.tif a.tif"] {
        folder.run(&format!("convert {line} -o b.tif")).ok();
        let result = folder.read("b.tif");
        assert!(result.len() < 2 * LONG, "{line}");
        assert!(values(&result, Tag::ImageDescription).into_iter().all(|value| value.into_string().unwrap() == text));
    }
}
