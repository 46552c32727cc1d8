//! World files, `.aux.xml` and masks beside a source go into the result.

use std::io::Cursor;

use image::GenericImageView;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::meaning::{drawn, placed, tiff_of};
use super::seen;
use crate::Folder;

const WORLD: &str = "10\n0\n0\n-10\n1005\n1995\n";

const AUX_XML: &str = r#"<PAMDataset>
  <SRS>PROJCS["a, [b]",GEOGCS["c",AUTHORITY["EPSG","4258"]],AUTHORITY["EPSG","25832"]]</SRS>
  <GeoTransform> 3.5e+03, 2, 0, 7e3, 0, -2</GeoTransform>
  <PAMRasterBand band="1">
    <NoDataValue>7.00000000000000E+00</NoDataValue><Scale>0.5</Scale><Description>a &lt; b</Description>
    <CategoryNames><Category>water</Category></CategoryNames>
  </PAMRasterBand>
</PAMDataset>"#;

/// A folder with `map.tif`, which has no place of its own.
fn with_map() -> Folder {
    let folder = Folder::with(&[]);
    folder.write("map.tif", &tiff_of(&[drawn(|x, y| [(x * y) as u8])], 1, 8, &vec![]));
    folder
}

fn decoder(folder: &Folder) -> Decoder<Cursor<Vec<u8>>> {
    Decoder::new(Cursor::new(folder.read("out.tif"))).unwrap()
}

fn corner(folder: &Folder) -> Vec<f64> {
    decoder(folder).get_tag_f64_vec(Tag::ModelTiepointTag).unwrap()[3..5].to_vec()
}

#[test]
fn a_world_file_places_any_picture_however_it_was_saved() {
    let from_windows = format!("\u{FEFF}{}\r\n", WORLD.replace('\n', ",000\r\n"));
    for (image, name, text) in
        [("map.tif", "map.tfw", WORLD), ("map.tif", "map.TIFW", &from_windows), ("map.png", "map.pgw", WORLD)]
    {
        let folder = with_map();
        folder.run("convert map.tif -o map.png").ok();
        folder.write(name, text.as_bytes());
        for (flags, left) in [("", 1000.0), ("--cog --tile 16", 1000.0), ("--crop 8x8+4+0", 1040.0)] {
            folder.run(&format!("convert {image} {flags} -o out.tif")).ok();
            assert_eq!(corner(&folder), [left, 2000.0], "{name} {flags}");
        }
        folder.run(&format!("convert {image} -o out.gif")).ok().says("georeferencing");
    }
}

#[test]
fn an_aux_xml_prevails_over_the_tags_and_those_over_a_world_file() {
    let folder = Folder::with(&[]);
    folder.write("map.tif", &tiff_of(&[vec![9; 1024]], 1, 8, &placed(&[])));
    for world in ["", WORLD] {
        folder.write("map.tfw", world.as_bytes());
        folder.run("convert map.tif --cog -o out.tif").ok();
        assert_eq!(corner(&folder), [5e5, 4e6]);
    }

    folder.write("map.tif.aux.xml", AUX_XML.as_bytes());
    for flags in ["", "--cog --tile 16", "--width 8"] {
        folder.run(&format!("convert map.tif {flags} -o out.tif")).ok().says("the names of the classes");
        assert_eq!(corner(&folder), [3500.0, 7000.0]);
        folder.run("info out.tif").ok().prints("25832");
        assert_eq!(decoder(&folder).get_tag_ascii_string(Tag::GdalNodata).unwrap(), "7");
        let items = decoder(&folder).get_tag_ascii_string(Tag::Unknown(42112)).unwrap();
        assert!(["\"scale\">0.5<", ">a &amp;lt; b<", ">thematic<"].iter().all(|item| items.contains(item)), "{items}");
    }
}

#[test]
fn the_no_data_value_of_one_band_does_not_spread_to_the_others() {
    let folder = Folder::with(&[]);
    folder.write("map.tif", &tiff_of(&[vec![7; 3 * 1024]], 3, 8, &vec![]));
    folder.write("map.tif.aux.xml", AUX_XML.as_bytes());
    folder.run("convert map.tif -o out.tif").ok().says("differ from band to band");
    assert!(decoder(&folder).find_tag(Tag::GdalNodata).unwrap().is_none());
}

#[test]
fn the_transparent_grey_of_a_png_with_a_world_file_is_its_no_data_value() {
    let folder = Folder::with(&[]);
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 2, 1);
    encoder.set_trns(vec![0, 7]);
    encoder.write_header().unwrap().write_image_data(&[7, 9]).unwrap();
    folder.write("map.png", &png);
    folder.write("map.pgw", WORLD.as_bytes());
    folder.run("convert map.png -o out.tif").ok();
    assert_eq!(decoder(&folder).get_tag_ascii_string(Tag::GdalNodata).unwrap(), "7");
    assert_eq!(decoder(&folder).colortype().unwrap(), tiff::ColorType::Gray(8));
}

#[test]
fn a_mask_beside_a_map_goes_into_it() {
    let folder = with_map();
    folder.write("map.tif.msk", &tiff_of(&[drawn(|x, _| [if x < 16 { 0 } else { 255 }])], 1, 8, &vec![]));
    for flags in ["", "--cog --tile 16", "--width 8"] {
        folder.run(&format!("convert map.tif {flags} -o out.tif")).ok();
        folder.run("convert out.tif -o out.png").ok();
        let shown = seen(&folder.read("out.png"));
        assert_eq!([0, shown.width() - 1].map(|x| shown.get_pixel(x, 0)[3]), [0, 255], "{flags}");
    }
    folder.run("convert map.tif --width 8 -o map.tif.msk --to tiff").exits(2).says("would replace an input");
}

#[test]
fn what_is_not_read_is_named_and_what_is_damaged_is_an_error() {
    let folder = with_map();
    folder.write("map.prj", b"PROJCS[]");
    for flags in ["", "--cog", "--width 8"] {
        folder.run(&format!("convert map.tif {flags} -o out.tif")).ok().says("what map.prj says, which is not read");
    }
    folder.write("out.tif.aux.xml", AUX_XML.as_bytes());
    folder.run("convert map.tif -o out.tif").ok().says("out.tif.aux.xml is from before");

    for (name, bytes, cause) in [
        ("map.tfw", &b"10\n0\n0\n-10\n"[..], "4 of its six numbers"),
        ("map.tif.aux.xml", &AUX_XML.as_bytes()[..AUX_XML.len() - 14], "cut off"),
        ("map.tif.msk", &crate::fixture("photo.tif"), "240x180 and the picture 32x32"),
    ] {
        let folder = with_map();
        folder.write(name, bytes);
        folder.run("convert map.tif --cog -o out.tif").exits(1).says(cause);
    }
}
