//! Stripping metadata: what goes, and what stays because the picture needs it.

mod common;

use common::*;
use imgpack_core::Identifier;
use imgpack_tiff::{Difference, FileKind, Finding, Reason, Tiff};

/// What gives a picture its look and its meaning.
const MEANING: [u16; 8] = [34675, 274, 282, 283, 296, 37724, 33550, 34737];

/// A camera's file, in which everything that has to go says `private`.
fn from_a_camera(codec: u64) -> Vec<u8> {
    let secret = |tag| Tags::default().set_bytes(tag, ASCII, b"private value").clone();
    file_with(Spec { codec, ..Spec::default() }, |builder, tags| {
        let preview = builder.put(b"private preview") as u32;
        let note = [&b"\x01\0\x01\0\x07\0\x0F\0\0\0"[..], &preview.to_le_bytes(), b"\0\0\0\0private note"].concat();
        let interop = builder.directory(&secret(1), 0);
        let exif = builder.directory(secret(42033).set_bytes(37500, UNDEFINED, &note).set(40965, LONG, &[interop]), 0);
        tags.set(34665, LONG, &[exif]).set(34853, LONG, &[builder.directory(&secret(2), 0)]);
        for tag in [270, 700, 33723, 34377, 40092, 50735] {
            tags.set_bytes(tag, UNDEFINED, b"private value");
        }
        MEANING.iter().for_each(|&tag| _ = tags.set(tag, SHORT, &[2, 2, 2]));
    })
}

#[test]
fn metadata_goes_without_a_trace_and_meaning_stays() {
    // Also where no page can be recoded.
    for codec in [1, 7] {
        let source = from_a_camera(codec);
        let (output, report) = stripped(&source, strip(false, true));
        assert!(!contains(&output, b"private"));
        let (before, after) = (parse(&source)[0].metadata(), parse(&output)[0].metadata());
        assert!(MEANING.iter().all(|tag| before[tag] == after[tag]));
        let names: Vec<String> = report.stripped.iter().map(|(content, _)| content.to_string()).collect();
        assert_eq!(names, ["Exif", "GPS", "IPTC", "Photoshop resources", "XMP", "comments", "unreferenced"]);
    }
}

#[test]
fn the_check_covers_what_is_not_stripped() {
    let source = from_a_camera(1);
    let view = Tiff::open(&source).unwrap().stripped(strip(false, true)).unwrap();
    let against = |copy: &[u8]| imgpack_tiff::verify(&view, &Tiff::open(&copy).unwrap(), Default::default()).unwrap();
    let (mut output, _) = stripped(&source, strip(false, true));
    let profile = parse(&output)[0].entry(34675).unwrap().1;
    output[profile] ^= 1;
    assert!(matches!(against(&output), Some(Difference::Tag(_, 34675))));
    assert!(matches!(against(&source), Some(Difference::Tag(_, 270))));
}

#[test]
fn a_description_that_a_program_reads_is_no_comment() {
    for text in [
        "ImageJ=1.54\n",
        r#"{"shape": [40, 48]}"#,
        "<OME></OME>",
        "Exposure: 5 ms\nBinning: 2",
        "shape: 5,40,48",
        "Pixels of 0.3 um",
        "Pixels of 0.25 mm",
        "Pixels of 1.1 Å",
        "0.65 micrometers per sample",
        "Elevation in metres",
        "Scale 1 to 24000",
        "Values are in Kelvin",
        "Elevation in feet",
        "Temperature in K",
        "values are NDVI times 10000",
    ]
    .map(str::as_bytes)
    .into_iter()
    .chain([&b"Pixels of 0.25 \xB5m"[..]])
    {
        let source = file_with(Spec::default(), |_, tags| _ = tags.set_bytes(270, ASCII, text));
        assert!(contains(&stripped(&source, strip(false, true)).0, text), "{}", text.escape_ascii());
    }
}

#[test]
fn prose_with_a_number_in_it_is_a_comment() {
    for text in ["Her 2 kids across the street, 12 Elm Road", "Taken at 3 pm in Malmo"] {
        assert_eq!(left_of(270, ASCII, text.as_bytes(), |_| {}).0, b"");
    }
}

#[test]
fn thumbnails_go_and_overviews_stay() {
    let small = Spec { size: (12, 10), ..Spec::default() };
    let count = |file: &[u8]| parse(file).len() + parse(file)[0].children(330).len();
    let with_reduced = |levels: usize, edit: fn(&mut Builder, &mut Vec<Tags>)| {
        let mut builder = Builder::default();
        let mut pages = vec![builder.page(&Spec::default())];
        pages.extend((0..levels).map(|_| builder.page(&small).set(254, LONG, &[1]).clone()));
        edit(&mut builder, &mut pages);
        let source = builder.finish(&pages);
        (count(&source), count(&stripped(&source, strip(false, true)).0))
    };
    assert_eq!(with_reduced(1, |_, _| {}), (2, 1));
    let as_child = |builder: &mut Builder, pages: &mut Vec<Tags>| {
        let child = builder.directory(&pages.remove(1), 0);
        pages[0].set(330, LONG, &[child]);
    };
    assert_eq!(with_reduced(1, as_child), (2, 1));
    let as_jpeg = |builder: &mut Builder, pages: &mut Vec<Tags>| {
        let jpeg = builder.put(b"\xFF\xD8\xFF\xD9");
        pages.push(Tags::default().set(259, SHORT, &[6]).set(513, LONG, &[jpeg]).set(514, LONG, &[4]).clone());
        pages.push(builder.page(&Spec::default()));
    };
    assert_eq!(with_reduced(0, as_jpeg), (3, 2));
    let as_large = |builder: &mut Builder, pages: &mut Vec<Tags>| {
        pages.push(builder.page(&Spec::default()).set(254, LONG, &[1]).clone());
    };
    assert_eq!(with_reduced(0, as_large), (2, 2));
    assert_eq!(with_reduced(2, |_, _| {}), (3, 3));
    assert_eq!(with_reduced(1, |_, pages| _ = pages[0].set(34735, SHORT, &[1, 1, 0, 0])), (2, 2));
    assert_eq!(with_reduced(1, |_, pages| pages.reverse()), (2, 2));
}

#[test]
fn a_file_that_cannot_be_rewritten_fails() {
    let signed = file_with(Spec::default(), |_, tags| _ = tags.set_bytes(700, BYTE, b"<x dcterms:provenance='a'/>"));
    assert_eq!(why_not_stripped(&signed), Reason::Kind(FileKind::C2pa));
}

#[test]
fn unreferenced_data_goes_with_the_metadata() {
    let mut source = file_with(Spec::default(), |builder, _| _ = builder.put(b"an old directory: private"));
    source.extend([&b"a private trailer"[..], &noise(5000)].concat());
    assert!(!contains(&stripped(&source, strip(false, true)).0, b"private"));
}

#[test]
fn names_of_files_and_hosts_go_and_so_do_tags_that_may_hold_anything() {
    // DocumentName, HostComputer and a private tag; then Software and Artist.
    for tag in [269, 316, 65000] {
        assert_eq!(left_of(tag, ASCII, b"private\0", |_| {}).0, b"");
    }
    for tag in [305, 315] {
        assert_eq!(left_of(tag, ASCII, b"C:\\private\\scan.exe\0", |_| {}).0, b"");
        assert_eq!(left_of(tag, ASCII, b"A name 1.2\0", |_| {}).0, b"A name 1.2\0");
    }
    let settings = b"PixelWidth=3.4 nm\0";
    assert_eq!(left_of(34682, ASCII, settings, |_| {}), (settings.to_vec(), vec!["a private tag of text"]));
}

#[test]
fn digital_micrographs_scale_stays() {
    let with_scale = |tags: &mut Tags| _ = tags.set(65009, 12, &[0.1687f64.to_bits()]);
    assert_eq!(left_of(65005, ASCII, b"s\0", with_scale), (b"s\0".to_vec(), vec!["DigitalMicrograph's calibration"]));
    assert_eq!(left_of(65005, ASCII, b"s\0", |_| {}).0, b"");
}

#[test]
fn libvips_copy_of_the_metadata_goes() {
    let copy =
        b"<image xmlns='http://www.vips.ecs.soton.ac.uk/dzsave'><name>exif-ifd3-GPSLatitude</name>private</image>";
    assert_eq!(left_of(270, ASCII, copy, |_| {}).0, b"");
}

#[test]
fn ome_keeps_its_axes_without_serial_numbers_and_paths() {
    let ome = |instrument: &str, reference: &str, annotation: &str| {
        format!(
            "<OME><Microscope Model='M'{instrument}/><Image ID='Image:0'><Pixels SizeZ='1' PhysicalSizeX='0.65'/>\
             {reference}</Image><StructuredAnnotations>{annotation}</StructuredAnnotations></OME>\0"
        )
    };
    let annotation = "<MapAnnotation ID='Annotation:1'><M K='source'>D:\\private\\a.czi</M></MapAnnotation>";
    let source = ome(" SerialNumber='private'", "<AnnotationRef ID='Annotation:1'/>", annotation);
    let left = String::from_utf8(left_of(270, ASCII, source.as_bytes(), |_| {}).0).unwrap();
    assert_eq!(left.replace(" /", "/"), ome("", "", ""));
}

#[test]
fn imagejs_colours_stay_and_its_notes_of_a_path_go() {
    let note: Vec<u8> = "Location = /data/private/a.nd2".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let parts = [&b"JIJIofni\x01\0\0\0stul\x01\0\0\0"[..], &note, &[7; 768]].concat();
    let (left, _) = left_of(50839, BYTE, &parts, |tags| _ = tags.set(50838, LONG, &[20, note.len() as u64, 768]));
    assert_eq!(left, [&b"JIJIstul\x01\0\0\0"[..], &[7; 768]].concat());
}

#[test]
fn a_profile_keeps_its_colours_and_loses_the_name_of_its_computer() {
    let profile = |text: &[u8]| {
        let table = [2, u32::from_be_bytes(*b"targ"), 156, 24, u32::from_be_bytes(*b"wtpt"), 180, 8];
        [&[0; 128][..], table.map(u32::to_be_bytes).as_flattened(), b"text\0\0\0\0", text, b"XYZ 1234"].concat()
    };
    assert_eq!(left_of(34675, UNDEFINED, &profile(b"on private.local"), |_| {}).0, profile(&[0; 16]));
    assert_eq!(left_of(34675, UNDEFINED, &profile(b"A screen's gamut"), |_| {}).0, profile(b"A screen's gamut"));
}

#[test]
fn an_identifier_in_what_the_picture_needs_fails_the_file_and_is_named() {
    let finding = |source: &[u8]| match why_not_stripped(source) {
        Reason::Inseparable(Finding { tag, identifier, .. }) => (tag, identifier),
        other => panic!("{other}"),
    };
    let with = |tag, value: &[u8]| file_with(Spec::default(), |_, tags| _ = tags.set_bytes(tag, UNDEFINED, value));
    assert_eq!(
        finding(&with(37724, b"Adobe Photoshop \xFF\xD8\xFF\xE1\0\x10Exif\0\0II")),
        (37724, Identifier::Embedded)
    );
    assert_eq!(finding(&with(270, br#"{"shape": [4, 4], "from": "/data/run/a"}"#)), (270, Identifier::FilePath));

    let jpeg = b"\xFF\xD8\xFF\xE1\0\x0AExif\0\0II\xFF\xD9";
    let in_strip = file_with(Spec { codec: 7, ..Spec::default() }, |builder, tags| {
        tags.set(278, LONG, &[1000]).set(273, LONG, &[builder.put(jpeg)]).set(279, LONG, &[jpeg.len() as u64]);
    });
    assert_eq!(finding(&in_strip), (273, Identifier::Embedded));
}

/// The value of `tag` after stripping a file that has `value` there, and what the report says has stayed.
fn left_of(tag: u16, kind: u16, value: &[u8], edit: impl FnOnce(&mut Tags)) -> (Vec<u8>, Vec<&'static str>) {
    let source = file_with(Spec::default(), |_, tags| edit(tags.set_bytes(tag, kind, value)));
    let (output, report) = stripped(&source, strip(false, true));
    assert!(!contains(&output, b"private"));
    let (again, second_report) = stripped(&output, strip(false, true));
    assert!(again == output && second_report.kept == report.kept);
    let tiff = Tiff::open(&output).unwrap();
    let left = tiff.tag(&tiff.pages()[0], tag).unwrap().map_or(Vec::new(), |value| value.as_bytes().to_vec());
    (left, report.kept.iter().map(|kept| kept.what).collect())
}

#[test]
fn gdals_copy_of_exif_goes_and_its_other_items_stay() {
    let list = |items: &str| format!("<GDALMetadata>{items}</GDALMetadata>\0").into_bytes();
    let position = r#"<Item name="EXIF_GPSLatitude">private</Item>"#;
    let scale = r#"<Item name="SCALE" sample="0">2</Item>"#;
    assert_eq!(left_of(42112, ASCII, &list(position), |_| {}).0, b"");
    assert_eq!(left_of(42112, ASCII, &list(&[position, scale, position].concat()), |_| {}).0, list(scale));
}

#[test]
fn photoshops_paths_stay_and_so_does_a_profile_that_no_tag_has() {
    let resource = |id: u16, name: &[u8], data: &[u8]| {
        let padded = |bytes: &[u8]| [bytes, &[0][..bytes.len() % 2]].concat();
        let name = padded(&[&[name.len() as u8], name].concat());
        [&b"8BIM"[..], &id.to_be_bytes(), &name, &(data.len() as u32).to_be_bytes(), &padded(data)].concat()
    };
    let paths = [resource(2000, b"Path 1", &[7; 53]), resource(2999, b"", b"\x06Path 1")].concat();
    let profile = resource(1039, b"", b"a profile");
    let block = [&resource(1028, b"a", b"private")[..], &profile, &resource(1036, b"", b"private!"), &paths].concat();
    let (left, kept) = left_of(34377, BYTE, &block, |_| {});
    assert_eq!(left, [&profile[..], &paths].concat());
    assert_eq!(kept, ["Photoshop's paths", "the ICC profile in Photoshop's resources"]);
    assert_eq!(left_of(34377, BYTE, &block, |tags| _ = tags.set_bytes(34675, UNDEFINED, b"a profile")).0, paths);
}

fn xmp(attributes: &str, elements: &str) -> Vec<u8> {
    format!(
        "<x:xmpmeta xmlns:x='adobe:ns:meta/'><rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\
         <rdf:Description rdf:about='' xmlns:C='http://pix4d.com/camera/1.0' xmlns:dc='http://purl.org/dc/elements/1.1/' \
         xmlns:P='http://ns.google.com/photos/1.0/panorama/' xmlns:crs='http://ns.adobe.com/camera-raw-settings/1.0/' \
         {attributes}>{elements}</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    .into_bytes()
}

#[test]
fn only_the_properties_of_xmp_that_the_picture_needs_stay() {
    let gains = "<C:VignettingPolynomial><rdf:Seq><rdf:li>1e-5</rdf:li></rdf:Seq></C:VignettingPolynomial>";
    let creator = "<!-- private --><dc:creator><rdf:Seq><rdf:li>private</rdf:li></rdf:Seq></dc:creator>";
    let packet = xmp("C:GPSXYAccuracy=\"private\" P:ProjectionType='equirectangular'", &[creator, gains].concat());
    let (left, kept) = left_of(700, BYTE, &packet, |_| {});
    assert_eq!(String::from_utf8(left), String::from_utf8(xmp(" P:ProjectionType='equirectangular'", gains)));
    assert_eq!(kept, ["the calibration in XMP", "the panorama's projection in XMP"]);

    for (applied, stays) in [("False", true), ("True", false)] {
        let packet = xmp(&format!("crs:CropTop='0.2' crs:AlreadyApplied='{applied}'"), creator);
        assert_eq!(contains(&left_of(700, BYTE, &packet, |_| {}).0, b"CropTop"), stays);
    }
}

#[test]
fn of_exif_only_a_colour_space_and_a_calibrated_exposure_stay() {
    let exif_after = |index: &[u8], packet: Vec<u8>| {
        let source = file_with(Spec::default(), |builder, tags| {
            let interop =
                builder.directory(Tags::default().set_bytes(1, ASCII, index).set_bytes(4096, ASCII, b"private"), 0);
            let mut exif = Tags::default();
            exif.set(34855, SHORT, &[100]).set_bytes(36864, UNDEFINED, b"0230").set_bytes(37500, UNDEFINED, b"private");
            exif.set(40961, SHORT, &[0xFFFF]).set(40965, LONG, &[interop]).set_bytes(42033, ASCII, b"private");
            tags.set(34665, LONG, &[builder.directory(&exif, 0)]).set_bytes(700, BYTE, &packet);
        });
        let (output, _) = stripped(&source, strip(false, true));
        assert!(!contains(&output, b"private"));
        assert_eq!(contains(&output, b"R03"), index == b"R03\0");
        let pages = parse(&output);
        let exif = pages[0].children(34665);
        let has = |&tag: &u16| exif.first().is_some_and(|exif| exif.entry(tag).is_some());
        [34855, 36864, 40961, 40965].into_iter().filter(has).collect::<Vec<_>>()
    };
    assert_eq!(exif_after(b"R98\0", xmp("", "")), []);
    assert_eq!(exif_after(b"R03\0", xmp("", "")), [36864, 40961, 40965]);
    assert_eq!(exif_after(b"R98\0", xmp("C:BlackCurrent='4800'", "")), [34855, 36864]);
}
