use imgpack_tiff::{NewPage, Value};

use crate::{Folder, fixture, timeline};

const LOOP: &[u8] = b"\x21\xFF\x0BNETSCAPE2.0\x03\x01\x05\0\0";
const PROFILE: &[u8] = b"\x21\xFF\x0BICCRGBG1012\x04icc!\0";

const XMP: &str = "<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\
    <rdf:Description xmlns:exif='http://ns.adobe.com/exif/1.0/' xmlns:xmp='http://ns.adobe.com/xap/1.0/' \
    exif:GPSLatitude='secret' xmp:Label='stays'/></rdf:RDF></x:xmpmeta>";

fn count(file: &[u8], part: &[u8]) -> usize {
    file.windows(part.len()).filter(|window| *window == part).count()
}

/// The still fixture with `blocks` before its trailer, and `after` behind it.
fn gif_with(blocks: &[&[u8]], after: &[u8]) -> Vec<u8> {
    let still = fixture("dithered.gif");
    [&still[..still.len() - 1], &blocks.concat(), b";", after].concat()
}

#[test]
fn metadata_takes_unreferenced_data_with_it_from_a_gif() {
    let folder = Folder::with(&[]);
    let metadata: [&[u8]; 2] = [b"\x21\xFE\x06secret\0", b"\x21\xFF\x0BXMP DataXMP\x06secret\0"];
    let source = gif_with(&[LOOP, metadata[0], PROFILE, LOOP, metadata[1], LOOP], b"appended");
    folder.write("a.gif", &source);
    for (kinds, expected) in
        [("metadata", [1, 0, 1, 0]), ("unreferenced", [3, 2, 1, 0]), ("unreferenced,metadata", [1, 0, 1, 0])]
    {
        folder.run(&format!("optimize a.gif -o b.gif --strip {kinds}")).ok().prints("stripped");
        let output = folder.read("b.gif");
        assert_eq!([LOOP, b"secret", PROFILE, b"appended"].map(|part| count(&output, part)), expected);
        assert!(timeline(&output) == timeline(&source));
        folder.run("verify a.gif b.gif").exits(1);
    }
    let report = folder.run("optimize a.gif --dry-run --json --strip metadata --strip unreferenced").json().remove(0);
    let expected = serde_json::json!({ "comments": 10, "repeated loop blocks": 38, "XMP": 22, "unreferenced": 8 });
    assert_eq!(report["stripped"], expected);
    folder.run("optimize a.gif --dry-run --strip all").exits(2);
}

#[test]
fn loop_blocks_that_disagree_stay_and_a_gif_that_cannot_shrink_is_still_stripped() {
    let folder = Folder::with(&[]);
    let other = b"\x21\xFF\x0BNETSCAPE2.0\x03\x01\x09\0\0";
    folder.write("a.gif", &gif_with(&[LOOP, other, LOOP], b"appended"));
    folder.run("optimize a.gif --in-place").ok();
    let tight = folder.read("a.gif");
    folder.run("optimize a.gif --in-place --strip metadata,unreferenced").ok();
    assert!(folder.read("a.gif") == tight[..tight.len() - 8]);
}

#[test]
fn a_gif_loses_extensions_that_may_hold_anything_and_fails_where_metadata_would_stay() {
    let folder = Folder::with(&[]);
    folder.write("unknown.gif", &gif_with(&[b"\x21\xFF\x0BSOMEAPP 1.0\x06secret\0"], b""));
    folder.run("optimize unknown.gif --in-place --strip metadata").ok();
    assert_eq!(count(&folder.read("unknown.gif"), b"secret"), 0);

    folder.write("damaged.gif", &gif_with(&[b"\x07\x21\xFE\x06secret\0"], b""));
    folder.write("signed.gif", &gif_with(&[b"\x21\xFF\x0BC2PA_GIF\x01\0\0\x06secret\0"], b""));
    // A frame of one pixel, whose data claims to be longer than the rest of the file.
    folder.write("run-on.gif", &gif_with(&[b",\0\0\0\0\x01\0\x01\0\0\x02\xF0\x44\x01\0\x21\xFE\x06secret\0"], b""));
    for name in ["damaged.gif", "signed.gif", "run-on.gif"] {
        let run = folder.run(&format!("optimize {name} -o out.gif --strip metadata -q")).exits(1);
        run.says("its metadata cannot be removed").says("convert --strip metadata");
        assert!(!folder.path("out.gif").exists());
        folder.run(&format!("convert {name} -o new-{name} --strip metadata")).ok();
        assert_eq!(count(&folder.read(format!("new-{name}")), b"secret"), 0);
    }
}

#[test]
fn a_stripped_batch_can_be_run_again_and_copies_nothing_that_it_cannot_strip() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("update.nef", &fixture("photo.tif"));
    folder.write("webp.gif", b"RIFF\0\0\0\0WEBPVP8X");
    folder.write("map.tif", &fixture("elevation.tif"));
    folder.write("map.tif.aux.xml", b"<MDI key='EXIF_GPSLatitude'>48</MDI>");
    folder.write("plain.tif", &fixture("tiled.tif"));
    folder.write("plain.tif.aux.xml", b"<Metadata><MDI key='Latitude'>48</MDI></Metadata>");
    for _ in 0..2 {
        let run = folder.run("optimize -r . --out-dir out --strip metadata").exits(1);
        run.prints("  stripped comments").says("update.nef: its metadata cannot be removed").says("map.tif.aux.xml");
        let results: Vec<String> = folder.files().into_iter().filter(|name| name.starts_with("out/")).collect();
        assert_eq!(results, ["out/photo.tif"]);
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_cannot_be_replaced_fails_when_it_was_to_be_stripped() {
    let folder = Folder::with(&["photo.tif"]);
    std::fs::hard_link(folder.path("photo.tif"), folder.path("link.tif")).unwrap();
    folder.run("optimize photo.tif --in-place --strip metadata").exits(1).says("write the result to another file");
}

/// A grey TIFF of 16 by 16 pixels with `tags`.
fn tiff_with(tags: &[(u16, Value)]) -> Vec<u8> {
    let mut page = NewPage::new(16, 16, 1, 8, &[7; 256]).unwrap();
    tags.iter().for_each(|(tag, value)| page.set_tag(*tag, Some(value.clone())).unwrap());
    let mut file = Vec::new();
    crate::create_tiff(&[page], &mut file, &Default::default());
    file
}

#[test]
fn convert_strips_on_every_route() {
    let folder = Folder::with(&[]);
    let xmp = Value::bytes(b"<x:xmpmeta><rdf:RDF><rdf:Description exif:GPSLatitude='secret'/></rdf:RDF></x:xmpmeta>");
    let layers = Value::bytes(b"Adobe Photoshop Exif\0\0secret");
    folder.write("a.tif", &tiff_with(&[(269, Value::text("secret")), (700, xmp), (37724, layers)]));
    folder.write("a.gif", &gif_with(&[b"\x21\xFE\x06secret\0"], b"secret"));
    let routes =
        ["-o b.tif", "-o b.tif --crop 8x8+0+0", "-o b.tif --cog", "-o b.png", "-o b.gif", "-o b.gif --quality 80"];
    for (source, route) in ["a.tif", "a.gif"].into_iter().flat_map(|source| routes.map(|route| (source, route))) {
        folder.run(&format!("convert {source} {route} --strip metadata")).ok();
        assert_eq!(count(&folder.read(&route[3..8]), b"secret"), 0, "{source} {route}");
    }
    folder.run("convert a.tif -o b.tif --strip metadata").ok().says("tag 37724");
}

#[test]
fn the_report_says_what_stayed_and_why() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &tiff_with(&[(270, Value::text("0.65 micrometers per sample"))]));
    folder.run("optimize a.tif --dry-run --strip metadata").ok().prints("kept the description (it may hold a scale");
    let report = folder.run("optimize a.tif --dry-run --strip metadata --json").ok().json().remove(0);
    assert_eq!(report["kept"], serde_json::json!({ "the description": "it may hold a scale, units or settings" }));
}

#[test]
fn an_edit_that_says_it_left_out_gps_leaves_no_copy_of_the_position() {
    let folder = Folder::with(&[]);
    let gdal = Value::text("<GDALMetadata><Item name=\"EXIF_GPSLatitude\">secret</Item></GDALMetadata>");
    let mut file = tiff_with(&[(700, Value::bytes(XMP.as_bytes())), (34852, Value::long(0)), (42112, gdal)]);
    // A new page cannot be given a directory, so one tag becomes the pointer to one at the end.
    let entry = file.windows(4).position(|entry| entry == b"\x24\x88\x04\0").unwrap();
    file.resize(file.len().next_multiple_of(2), 0);
    let offset = file.len() as u32;
    file[entry] += 1;
    file[entry + 8..entry + 12].copy_from_slice(&offset.to_le_bytes());
    file.extend(b"\x01\0\x01\0\x02\0\x02\0\0\0N\0\0\0\0\0\0\0");
    folder.write("a.tif", &file);
    folder.run("convert a.tif --crop 8x8+0+0 -o b.tif").ok().says("GPS");
    assert_eq!([&b"secret"[..], b"stays"].map(|part| count(&folder.read("b.tif"), part)), [0, 1]);
}

#[test]
fn overviews_beside_a_file_are_copied_only_if_they_have_nothing_to_strip() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("photo.tif.ovr", &tiff_with(&[(316, Value::text("secret"))]));
    folder.run("optimize photo.tif --out-dir out --strip metadata").exits(1).says("photo.tif.ovr");
    folder.write("photo.tif.ovr", &tiff_with(&[]));
    folder.run("optimize photo.tif --out-dir out --strip metadata").ok();
    assert!(folder.path("out/photo.tif.ovr").exists());
}

#[test]
fn an_edit_of_a_png_leaves_no_position_in_its_xmp() {
    let folder = Folder::with(&[]);
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.add_itxt_chunk("XML:com.adobe.xmp".into(), XMP.into()).unwrap();
    encoder.write_header().unwrap().write_image_data(&[7; 2]).unwrap();
    folder.write("a.png", &file);
    folder.run("convert a.png --crop 1x1+0+0 -o b.png").ok();
    assert_eq!([&b"secret"[..], b"stays"].map(|part| count(&folder.read("b.png"), part)), [0, 1]);
}

#[test]
fn axes_that_go_with_a_stripped_description_are_warned_of() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &tiff_with(&[(270, Value::text(r#"{"shape": [1, 16, 16], "from": "/data/run/a"}"#))]));
    folder.run("convert a.tif --strip metadata -o b.tif").ok().says("warning").says("description");
}
