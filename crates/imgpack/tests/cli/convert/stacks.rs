//! ImageJ and OME stacks through edits, and the tags of pages that are split and joined.

use std::io::Cursor;

use imgpack_tiff::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::{Rational, TiffEncoder, colortype};
use tiff::tags::Tag;

use super::meaning::tiff_of;
use crate::Folder;

const HYPERSTACK: &str = "ImageJ=1.54f\nimages=4\nchannels=2\nframes=2\nhyperstack=true\nunit=micron\nxorigin=8\n";

const OME: &str = r#"<?xml version="1.0"?><OME UUID="urn:uuid:1"><Image><Pixels BigEndian="true" DimensionOrder="XYCZT"
Type="uint8" SizeX="16" SizeY="8" SizeC="2" SizeZ="2" SizeT="1" PhysicalSizeX="0.25" PhysicalSizeY="1"><Channel Name="A &amp; B"/>
<TiffData><UUID FileName="a.tif">urn:uuid:1</UUID></TiffData></Pixels><ROIRef ID="r"/></Image><ROI ID="r"><Union/></ROI></OME>"#;

/// Four pages of 16x8, at four pixels a unit.
fn stack(description: &str) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    for page in 0..4 {
        let mut image = encoder.new_image::<colortype::Gray8>(16, 8).unwrap();
        image.resolution(tiff::tags::ResolutionUnit::None, Rational { n: 4, d: 1 });
        if page == 0 {
            image.encoder().write_tag(Tag::ImageDescription, description).unwrap();
        }
        image.write_data(&[page; 128]).unwrap();
    }
    file.into_inner()
}

fn decoder(folder: &Folder, name: &str) -> Decoder<Cursor<Vec<u8>>> {
    Decoder::new(Cursor::new(folder.read(name))).unwrap()
}

fn description(folder: &Folder, name: &str) -> String {
    decoder(folder, name).get_tag_ascii_string(Tag::ImageDescription).unwrap()
}

#[test]
fn an_imagej_stack_keeps_its_axes_and_its_scale() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(HYPERSTACK));
    assert_eq!(folder.run("convert a.tif --crop 12x8+4+0 --width 6 -o b.tif").ok().stderr(), "");
    assert_eq!(description(&folder, "b.tif"), HYPERSTACK.replace("xorigin=8", "xorigin=2\nyorigin=0"));
    assert_eq!(decoder(&folder, "b.tif").get_tag_u32_vec(Tag::XResolution).unwrap(), [2, 1]);
    folder.run("info b.tif").ok().prints("axes: T=2, C=2").prints("2 pixels per micron");

    folder.run("convert a.tif --page 1-3 -o b.tif").ok().says("this choice of pages breaks");
    assert_eq!(description(&folder, "b.tif"), "ImageJ=1.54f\nimages=3\nunit=micron\nxorigin=8\n");
    folder.run("convert a.tif --page 3-0 -o b.tif").ok().says("this choice of pages breaks");
    folder.run("convert a.tif --tile 16 -o b.tif").ok().says("tiling is refused by ImageJ; --modern tiles it");
    folder.run("convert a.tif --bigtiff -o b.tif").ok().says("Bio-Formats to open a BigTIFF");
    assert_eq!(folder.run("convert a.tif --width 16 --height 16 --fit pad -o b.tif").ok().stderr(), "");
    assert_eq!(decoder(&folder, "b.tif").colortype().unwrap(), tiff::ColorType::Gray(8));
    folder.run("convert a.tif --width 64 --cog --tile 16 -o b.tif").ok().says("ImageJ's unit");
    assert!(decoder(&folder, "b.tif").find_tag(Tag::ImageDescription).unwrap().is_none());
}

#[test]
fn a_resized_stack_keeps_its_lut() {
    let lut: Vec<u16> = (0..768).map(|at| at * 80).collect();
    let folder = Folder::with(&[]);
    // Grey, and with a palette.
    for photometric in [1u16, 3] {
        let mut file = Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut file).unwrap();
        let mut image = encoder.new_image::<colortype::Gray8>(4, 4).unwrap();
        image.encoder().write_tag(Tag::ImageDescription, "ImageJ=1.54f\n").unwrap();
        image.encoder().write_tag(Tag::PhotometricInterpretation, photometric).unwrap();
        image.encoder().write_tag(Tag::ColorMap, &lut[..]).unwrap();
        image.write_data(&[77; 16]).unwrap();
        assert_eq!(folder.pipe("convert - --width 2 -o b.tif", file.get_ref()).ok().stderr(), "");
        assert_eq!(decoder(&folder, "b.tif").get_tag_u16_vec(Tag::ColorMap).unwrap(), lut);
    }
}

/// As ImageJ writes it: big-endian, and with one directory for its three planes of 2x1 pixels.
fn stack_with_one_directory() -> Vec<u8> {
    let description = b"ImageJ=1.54f\nimages=3\nchannels=3\n\0";
    let lengths = [20u32, 16, 3].map(u32::to_be_bytes).concat();
    let parts =
        [&b"IJIJrang\0\0\0\x01over\0\0\0\x01"[..], &1f64.to_be_bytes(), &900f64.to_be_bytes(), b"roi\0"].concat();
    let entries: [(u16, u16, u32, u32); 9] = [
        (256, 4, 1, 2),
        (257, 4, 1, 1),
        (258, 3, 1, 16 << 16),
        (262, 3, 1, 1 << 16),
        (270, 2, 34, 122),
        (273, 4, 1, 208),
        (279, 4, 1, 4),
        (50838, 4, 3, 156),
        (50839, 1, 39, 168),
    ];
    let mut file = b"MM\0*\0\0\0\x08\0\x09".to_vec();
    for (tag, kind, count, value) in entries {
        file.extend([&tag.to_be_bytes()[..], &kind.to_be_bytes(), &count.to_be_bytes(), &value.to_be_bytes()].concat());
    }
    let planes = [1u16, 2, 3, 4, 500, 600].map(u16::to_be_bytes).concat();
    [&file[..], &[0; 4], description, &lengths, &parts, &planes].concat()
}

#[test]
fn a_stack_with_one_directory_gives_all_its_planes_and_its_ranges() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack_with_one_directory());
    folder.run("convert a.tif --flip horizontal -o b.tif").ok().prints("3 pictures").says("overlays");
    let mut result = decoder(&folder, "b.tif");
    let parts = [&b"JIJIgnar\x01\0\0\0"[..], &1f64.to_le_bytes(), &900f64.to_le_bytes()].concat();
    assert_eq!(result.get_tag_u8_vec(Tag::Unknown(50839)).unwrap(), parts);
    result.seek_to_image(2).unwrap();
    assert!(matches!(result.read_image().unwrap(), DecodingResult::U16(samples) if samples == [600, 500]));
    assert_eq!(folder.run("convert a.tif -o b.tif").ok().prints("3 pictures").stderr(), "");
    folder.run("info a.tif").ok().prints("3 pages");

    folder.write("cut.tif", &folder.read("a.tif")[..218]);
    folder.run("info --digest cut.tif").exits(1).says("cut off");
    folder.run("convert cut.tif --page 0-1 -o b.tif").ok().says("this choice of pages breaks");
}

#[test]
fn an_ome_stack_describes_its_new_planes_and_names_no_other_file() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(OME));
    folder.run("convert a.tif --rotate 90 --width 4 -o b.tif").ok().says("regions of interest");
    let xml = description(&folder, "b.tif");
    let sizes = [r#"SizeX="4""#, r#"SizeY="8""#, r#"PhysicalSizeX="2""#, r#"PhysicalSizeY="0.5""#];
    for part in sizes.into_iter().chain([r#"BigEndian="false""#, r#"SizeZ="2""#, r#"Name="A &amp; B""#]) {
        assert!(xml.contains(part), "{part} is not in {xml}");
    }
    assert!(!xml.contains("UUID") && !xml.contains("ROI"), "{xml}");
    folder.run("convert a.tif --page 0- -o b.tif").ok();
    assert!(description(&folder, "b.tif").contains("<ROI "));

    folder.write("a.tif", &stack(&OME.replace(">urn:uuid:1<", ">urn:uuid:2<")));
    folder.run("convert a.tif --page 0- -o b.tif").ok().says("needs other files");
}

#[test]
fn units_turn_with_a_stack_and_positions_go_with_a_crop() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(&format!("{HYPERSTACK}yunit=mm\n")));
    folder.run("convert a.tif --rotate 90 -o b.tif").ok();
    assert!(description(&folder, "b.tif").contains("\nunit=mm\nyunit=micron\nzunit=micron\n"));

    folder
        .write("a.tif", &stack(&OME.replace("</Pixels>", r#"<Plane TheC="0" PositionX="9" PositionZ="3"/></Pixels>"#)));
    folder.run("convert a.tif --width 8 -o b.tif").ok();
    assert!(description(&folder, "b.tif").contains("PositionX"));
    folder.run("convert a.tif --crop 4x4+2+2 -o b.tif").ok().says("the positions of the planes");
    assert!(description(&folder, "b.tif").contains(r#"<Plane TheC="0" PositionZ="3"/>"#));
}

/// OME-XML with an image of 32x32 pixels for each of these numbers of planes.
fn ome_of(planes: &[usize]) -> (u16, Value) {
    let image = |(number, count): (usize, &usize)| {
        let first: usize = planes[..number].iter().sum();
        let data =
            format!(r#"<TiffData IFD="{first}" PlaneCount="{count}"><UUID FileName="a.tif">u</UUID></TiffData>"#);
        format!(
            r#"<Image ID="{number}"><Pixels DimensionOrder="XYZCT" SizeX="32" SizeY="32" SizeZ="{count}">{data}</Pixels></Image>"#
        )
    };
    (270, Value::text(&format!(r#"<OME UUID="u">{}</OME>"#, planes.iter().enumerate().map(image).collect::<String>())))
}

#[test]
fn an_ome_file_keeps_its_axes_without_its_thumbnail_and_as_a_cog() {
    let folder = Folder::with(&[]);
    // The thumbnail comes first, so the other planes move up.
    folder.write("a.tif", &tiff_of(&vec![vec![9; 1024]; 3], 1, 8, &vec![ome_of(&[1, 2]), (254, Value::long(1))]));
    folder.run("convert a.tif --flip vertical -o b.tif").ok().says("thumbnails");
    let xml = description(&folder, "b.tif");
    assert!(xml.contains(r#"IFD="0" PlaneCount="2""#) && !xml.contains(r#"ID="0""#), "{xml}");

    folder.write("a.tif", &tiff_of(&[vec![9; 1024]], 1, 8, &vec![ome_of(&[1])]));
    folder.run("convert a.tif --cog --tile 16 -o b.tif").ok();
    let xml = description(&folder, "b.tif");
    assert!(xml.contains("SizeX=\"32\"") && !xml.contains("UUID"), "{xml}");
}

#[test]
fn a_plane_of_an_ome_file_keeps_the_size_of_its_pixels() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(OME));
    folder.run("convert a.tif --page 1 --width 8 -o b.tif").ok().says("axes and channels");
    let density = |tag| decoder(&folder, "b.tif").get_tag_u32_vec(tag).map(|ratio| ratio[0] / ratio[1]).unwrap();
    assert_eq!([Tag::XResolution, Tag::YResolution].map(density), [20_000, 5_000]);
}

#[test]
fn ome_xml_states_the_byte_order_of_its_file() {
    let xml = r#"<OME><Image><Pixels BigEndian="true" SizeX="32" SizeY="32"><TiffData/></Pixels></Image></OME>"#;
    let entry = |tag: u16, kind: u16, count: usize, value: u32| {
        [&tag.to_be_bytes()[..], &kind.to_be_bytes(), &(count as u32).to_be_bytes(), &value.to_be_bytes()].concat()
    };
    let long = |(tag, value)| entry(tag, 4, 1, value);
    let before = [(256, 32), (257, 32), (258, 8), (262, 1)].map(long).concat();
    let after = [(273, 98), (279, 1024)].map(long).concat();
    let directory = [&b"MM\0*\0\0\0\x08\0\x07"[..], &before, &entry(270, 2, xml.len(), 1122), &after, &[0; 4]].concat();
    let folder = Folder::with(&[]);
    folder.write("a.tif", &[&directory[..], &[9; 1024], xml.as_bytes()].concat());
    for flags in ["--cog --tile 16", "--flip vertical"] {
        folder.run(&format!("convert a.tif {flags} -o b.tif")).ok();
        let is_big_endian = folder.read("b.tif").starts_with(b"MM");
        assert!(description(&folder, "b.tif").contains(&format!("BigEndian=\"{is_big_endian}\"")), "{flags}");
    }
}

#[test]
fn a_stack_whose_description_is_cut_off_is_an_error_until_its_pages_are_picked() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(&OME[..200]));
    folder.run("convert a.tif --flip vertical -o b.tif").exits(1).says("cut off").says("pick its pages");
    folder.run("convert a.tif --flip vertical --page 0- -o b.tif").ok().says("axes");
}

#[test]
fn tifffiles_shape_follows_an_edit() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &stack(r#"{"shape": [2, 2, 8, 16], "axes": "TCYX", "pixel_size": 0.1, "NaN": [NaN, -Infinity, 1180591620717411303424]}"#));
    folder.run("convert a.tif --rotate 90 --width 4 -o b.tif").ok().says("pixel_size");
    assert_eq!(
        description(&folder, "b.tif"),
        r#"{"shape": [2, 2, 8, 4], "axes": "TCYX", "NaN": [NaN, -Infinity, 1180591620717411303424]}"#
    );

    // All the planes follow the first, and have no directories.
    let mut truncated = stack_with_one_directory();
    let shape = br#"{"shape":[3,1,2],"truncated":true}"#;
    truncated[122..][..shape.len()].copy_from_slice(shape);
    folder.write("a.tif", &truncated);
    folder.run("convert a.tif --flip horizontal -o b.tif").ok().prints("3 pictures");
    assert_eq!(description(&folder, "b.tif"), r#"{"shape": [3, 1, 2]}"#);
}

#[test]
fn pages_keep_their_tags_and_exif_when_joined_and_split() {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut exif = encoder.extra_directory().unwrap();
    exif.write_tag(Tag::Unknown(42036), "a long lens").unwrap();
    let exif = exif.finish_with_offsets().unwrap();
    let mut image = encoder.new_image::<colortype::Gray8>(4, 4).unwrap();
    image.encoder().write_tag(Tag::ExifDirectory, exif.offset).unwrap();
    image.encoder().write_tag(Tag::Unknown(42016), "an identifier").unwrap();
    image.encoder().write_tag(Tag::Orientation, 1u16).unwrap();
    image.write_data(&[77; 16]).unwrap();
    let folder = Folder::with(&[]);
    folder.write("a.tif", file.get_ref());

    assert_eq!(folder.run("convert a.tif a.tif --bigtiff -o both.tif").ok().stderr(), "");
    let mut both = decoder(&folder, "both.tif");
    both.next_image().unwrap();
    assert_eq!(both.get_tag_u16_vec(Tag::Unknown(297)).unwrap(), [1, 2]);
    folder.run("convert both.tif -o page%d.tif").ok();
    let mut page = decoder(&folder, "page1.tif");
    assert_eq!(page.get_tag_ascii_string(Tag::Unknown(42016)).unwrap(), "an identifier");
    assert_eq!(page.get_tag_u32(Tag::Orientation).unwrap(), 1);
    let pointer = page.get_tag(Tag::ExifDirectory).unwrap().into_ifd_pointer().unwrap();
    let exif = page.read_directory(pointer).unwrap();
    assert_eq!(page.read_directory_tags(&exif).get_tag_ascii_string(Tag::Unknown(42036)).unwrap(), "a long lens");

    folder.run("convert a.tif --width 2 -o b.tif").ok().says("Exif").says("other TIFF tags");
    assert!(decoder(&folder, "b.tif").find_tag(Tag::ExifDirectory).unwrap().is_none());
}

#[test]
fn signed_heights_are_resized_as_numbers() {
    let mut file = Cursor::new(Vec::new());
    let samples = [-300, -100, 100, 300, -300, -100, 100, 300];
    TiffEncoder::new(&mut file).unwrap().write_image::<colortype::GrayI16>(4, 2, &samples).unwrap();
    let folder = Folder::with(&[]);
    folder.pipe("convert - --width 2 --filter average -o b.tif", file.get_ref()).ok();
    let resized = decoder(&folder, "b.tif").read_image().unwrap();
    assert!(matches!(&resized, DecodingResult::I16(samples) if samples == &[-200, 200]), "{resized:?}");
}

#[test]
fn picked_channels_keep_their_planes_and_their_names() {
    let folder = Folder::with(&[]);
    let planes = |name| {
        let mut decoder = decoder(&folder, name);
        let first = |page| match decoder.seek_to_image(page).and_then(|()| decoder.read_image()) {
            Ok(DecodingResult::U8(samples)) => Some(samples[0]),
            _ => None,
        };
        (0..).map_while(first).collect::<Vec<u8>>()
    };
    folder.write("a.tif", &stack(HYPERSTACK));
    folder.run("convert a.tif --bands 1 -o b.tif").ok();
    assert_eq!(planes("b.tif"), [1, 3]);
    folder.run("info b.tif").ok().prints("axes: T=2\n");
    folder.write("a.tif", &stack(&OME.replace("<TiffData>", r#"<Channel Name="C"/><TiffData>"#)));
    folder.run("convert a.tif --bands 1,0 -o b.tif").ok();
    assert_eq!(planes("b.tif"), [1, 0, 3, 2]);
    assert_eq!(folder.run("info b.tif --json").ok().json()[0]["channels"], serde_json::json!(["C", "A & B"]));
    folder.run("convert a.tif --bands 2 -o b.tif").exits(2).says("has 2");
}

#[test]
fn a_name_that_promises_ome_gets_it() {
    let folder = Folder::with(&["photo.png"]);
    folder.write("a.tif", &stack(HYPERSTACK));
    folder.run("convert a.tif -o b.ome.tif").ok();
    let xml = description(&folder, "b.ome.tif");
    for attribute in [r#"SizeC="2""#, r#"SizeT="2""#, r#"SizeZ="1""#, r#"PhysicalSizeX="0.25""#, r#""XYCTZ""#] {
        assert!(xml.replace("XYCZT", "XYCTZ").contains(attribute), "{attribute} is not in {xml}");
    }
    folder.run("verify --pixels a.tif b.ome.tif").ok();
    folder.run("convert photo.png -o c.OME.TIFF").ok();
    assert!(description(&folder, "c.OME.TIFF").contains(r#"SamplesPerPixel="3""#));
}
