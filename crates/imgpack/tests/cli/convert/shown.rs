//! Pictures that a GIF or a PNG cannot hold as they are.

use std::io::Cursor;

use image::GenericImageView;
use tiff::encoder::{TiffEncoder, colortype};

use super::seen;
use crate::{Folder, timeline};

/// Two pages of 2x1 pixels and 16 bits.
fn stack(description: &str) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for samples in [[100, 300], [200, 1100]] {
        let mut page = encoder.new_image::<colortype::Gray16>(2, 1).unwrap();
        page.encoder().write_tag(tiff::tags::Tag::ImageDescription, description).unwrap();
        page.write_data(&samples).unwrap();
    }
    file.into_inner()
}

#[test]
fn a_deep_stack_has_one_range_for_all_its_pages() {
    let folder = Folder::with(&[]);
    let cases = [
        ("", "", [0, 51, 26, 255], "from 100 to 1100"),
        ("ImageJ=1.54\nimages=2\nmin=0\nmax=510\n", "", [50, 150, 100, 255], "from 0 to 510"),
        ("", "--levels 45:300", [55, 255, 155, 255], ""),
    ];
    for (description, edit, expected, remark) in cases {
        folder.write("a.tif", &stack(description));
        folder.run(&format!("convert a.tif --fps 5 {edit} -o a.gif")).ok().says(remark);
        let greys = timeline(&folder.read("a.gif")).into_iter().flat_map(|(pixels, _)| pixels).map(|pixel| pixel[0]);
        assert!(greys.clone().zip(expected).all(|(grey, expected)| grey.abs_diff(expected) <= 1), "{greys:?}");
        assert_eq!(greys.count(), 4);
    }
}

#[test]
fn floats_and_inks_become_a_picture() {
    let folder = Folder::with(&[]);
    let (mut floats, mut inks) = (Cursor::new(Vec::new()), Cursor::new(Vec::new()));
    TiffEncoder::new(&mut floats)
        .unwrap()
        .write_image::<colortype::Gray32Float>(3, 1, &[-5.0, 20.0, f32::NAN])
        .unwrap();
    TiffEncoder::new(&mut inks).unwrap().write_image::<colortype::CMYK8>(2, 1, &[0, 0, 0, 0, 0, 0, 0, 255]).unwrap();
    folder.write("floats.tif", floats.get_ref());
    folder.write("inks.tif", inks.get_ref());
    for output in ["a.gif", "a.png"] {
        folder.run(&format!("convert floats.tif -o {output}")).ok().says("--levels");
        let result = seen(&folder.read(output));
        assert_eq!([result.get_pixel(0, 0)[0], result.get_pixel(1, 0)[0], result.get_pixel(2, 0)[3]], [0, 255, 0]);
        folder.run(&format!("convert inks.tif -o {output}")).ok();
        let result = seen(&folder.read(output));
        assert!(result.get_pixel(0, 0).0 == [255; 4] && result.get_pixel(1, 0)[1] < 40);
    }
}

fn mid_grey_with_gamma(gamma: f32) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 1, 1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_source_gamma(png::ScaledFloat::new(gamma));
    encoder.write_header().unwrap().write_image_data(&[128; 3]).unwrap();
    file
}

#[test]
fn linear_light_is_converted_for_a_gif() {
    let folder = Folder::with(&[]);
    folder.write("a.png", &mid_grey_with_gamma(1.0));
    folder.run("convert a.png -o a.gif -v").ok().says("converted to sRGB");
    assert_eq!(folder.run("convert a.png -o a.gif").ok().stderr(), "");
    // Half the light is 188 in sRGB.
    assert!(seen(&folder.read("a.gif")).get_pixel(0, 0)[1].abs_diff(188) <= 1);
}

#[test]
fn frames_in_different_colour_spaces_make_a_gif_and_no_apng() {
    let folder = Folder::with(&[]);
    for (name, gamma) in [("a.png", 1.0), ("b.png", 0.45455)] {
        folder.write(name, &mid_grey_with_gamma(gamma));
    }
    folder.run("convert a.png b.png --fps 2 -o film.png").exits(1).says("different colour spaces");
    folder.run("convert a.png b.png --fps 2 -o film.gif").ok();
    let greys: Vec<u8> = crate::timeline(&folder.read("film.gif")).iter().map(|(pixels, _)| pixels[0][1]).collect();
    assert_eq!(greys, [188, 128]);
}

#[test]
fn a_large_deep_picture_gets_the_greys_of_a_small_one() {
    let folder = Folder::with(&[]);
    let row: Vec<u8> = (0..512u16).flat_map(|x| (x * 8).to_be_bytes()).collect();
    let last_row_of = |height: usize| {
        folder.write("a.pgm", &[format!("P5 512 {height} 65535 ").as_bytes(), &row.repeat(height)].concat());
        folder.run("convert a.pgm --levels 1000:3040 -o a.png").ok();
        seen(&folder.read("a.png")).to_luma8().into_raw().split_off(512 * (height - 1))
    };
    let wanted: Vec<u8> = (0..512).map(|x: i32| (x - 125).clamp(0, 255) as u8).collect();
    assert!(last_row_of(1) == wanted && last_row_of(512) == wanted);
}
