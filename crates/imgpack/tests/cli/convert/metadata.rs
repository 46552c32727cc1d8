//! After an edit, nothing that is kept shows or describes the old picture.

use imgpack_tiff::{NewPage, Tiff, Value};
use png::ColorType;

use super::{chunk, png_info, png_of, seen};
use crate::Folder;

const EDITS: [&str; 2] = ["--crop 5x5+1+1", "--width 6"];

/// It has a thumbnail, a size and a region, which all say `old`.
const XMP: &str = "<x:xmpmeta xmlns:x='adobe:ns:meta/'><r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\
    <r:Description xmlns:xmp='http://ns.adobe.com/xap/1.0/' xmlns:e='http://ns.adobe.com/exif/1.0/' \
    xmlns:dc='http://purl.org/dc/elements/1.1/' xmlns:m='http://www.metadataworkinggroup.com/schemas/regions/' \
    e:PixelXDimension='old' dc:rights='still true' xmlns:c='http://pix4d.com/camera/1.0' c:BandName='still true' \
    c:VignettingCenter='old'><xmp:Thumbnails><r:Alt><r:li>old</r:li></r:Alt></xmp:Thumbnails>\
    <m:Regions>old</m:Regions></r:Description></r:RDF></x:xmpmeta>";

fn count(file: &[u8], part: &str) -> usize {
    file.windows(part.len()).filter(|window| *window == part.as_bytes()).count()
}

/// A PNG with chunks before its pixels and after them.
fn png_with(early: &[Vec<u8>], late: &[Vec<u8>]) -> Vec<u8> {
    let plain = png_of(ColorType::Rgb, 8, |_| {});
    let (header, rest) = plain.split_at(33);
    let (pixels, end) = rest.split_at(rest.len() - 12);
    [header, &early.concat(), pixels, &late.concat(), end].concat()
}

#[test]
fn a_png_keeps_only_what_is_still_true() {
    let folder = Folder::with(&[]);
    let stored = |text: &str| miniz_oxide::deflate::compress_to_vec_zlib(text.as_bytes(), 0);
    let chunks = [
        chunk(b"eXIf", b"II*\0\x08\0\0\0\0\0\x0E\0\0\0 an old thumbnail"),
        chunk(b"iTXt", &[b"XML:com.adobe.xmp\0\x01\0\0\0", &stored(XMP)[..]].concat()),
        chunk(b"tEXt", b"Raw profile type exif\0old"),
        chunk(b"tEXt", b"exif:PixelXDimension\0old"),
        chunk(b"zTXt", &[b"Comment\0\0", &stored("old, at 13 x 7")[..]].concat()),
        chunk(b"tEXt", format!("mxfile\0{}", "old".repeat(99)).as_bytes()),
        chunk(b"prVw", b"old"),
        chunk(b"tEXt", b"Author\0still true"),
    ];
    for source in [png_with(&chunks, &[]), png_with(&[], &chunks)] {
        folder.write("a.png", &source);
        folder.run("convert a.png -o b.png").ok();
        assert_eq!(count(&folder.read("b.png"), "old"), count(&source, "old"));
        for edit in EDITS {
            folder.run(&format!("convert a.png {edit} -o b.png")).ok().says("XMP").says("mxfile");
            assert_eq!(["old", "still true"].map(|part| count(&folder.read("b.png"), part)), [0, 3], "{edit}");
        }
    }
}

#[test]
fn a_tiff_keeps_only_what_is_still_true() {
    let folder = Folder::with(&[]);
    let items = r#"<GDALMetadata><Item name="STATISTICS_MAXIMUM">old</Item><Item name="UNITTYPE">still true</Item></GDALMetadata>"#;
    let mut page = NewPage::new(13, 7, 1, 8, &[50; 91]).unwrap();
    for (tag, value) in [
        (270, Value::text("0.5 um per pixel")),
        (281, Value::shorts(&[250])),
        (700, Value::bytes(XMP.as_bytes())),
        (33723, Value::undefined(b"\x1C\x02\xCA\0\x03old")),
        (42112, Value::text(items)),
    ] {
        page.set_tag(tag, Some(value)).unwrap();
    }
    let mut source = Vec::new();
    crate::create_tiff(&[page], &mut source, &Default::default());
    folder.write("a.tif", &source);
    for (edit, scales) in EDITS.into_iter().zip([1, 0]) {
        folder.run(&format!("convert a.tif {edit} -o b.tif")).ok().says("GDAL's metadata").says("IPTC");
        let result = folder.read("b.tif");
        assert_eq!(["old", "still true", "per pixel"].map(|part| count(&result, part)), [0, 3, scales], "{edit}");
        let tiff = Tiff::open(&result).unwrap();
        assert_eq!(tiff.tag(&tiff.pages()[0], 281).unwrap(), None);
    }
}

#[test]
fn chunks_after_the_pixels_do_not_come_to_change_the_picture() {
    let folder = Folder::with(&[]);
    let late = [
        chunk(b"eXIf", b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0"),
        chunk(b"gAMA", &100_000u32.to_be_bytes()),
        chunk(b"tRNS", &[0, 0, 0, 2, 0, 9]),
    ];
    folder.write("a.png", &png_with(&[], &late));
    let shown = seen(&png_with(&[], &[])).to_rgba8();
    for output in ["b.png", "b.gif", "b.tif"] {
        folder.run(&format!("convert a.png -o {output}")).ok().says("tRNS");
        assert!(seen(&folder.read(output)).to_rgba8() == shown, "{output}");
    }
    let result = folder.read("b.png");
    assert!(png_info(&result).exif_metadata.is_none() && png_info(&result).gama_chunk.is_none());
    assert!(result.ends_with(&[&late[0][..], &late[1], &chunk(b"IEND", b"")].concat()));
}
