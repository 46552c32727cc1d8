//! Samples keep their meaning through edits and overviews, and on the way to colours.

use std::io::Cursor;

use image::GenericImageView;
use imgpack_tiff::{NewPage, Value};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::seen;
use crate::{Folder, timeline};

pub(super) type Tags = Vec<(u16, Value)>;

/// A TIFF with these pages of 32x32 pixels. The first has the `tags`, and all have those that say what samples are.
pub(super) fn tiff_of(pages: &[Vec<u8>], channels: u16, bits: u16, tags: &Tags) -> Vec<u8> {
    let page = |(number, samples)| {
        let mut page = NewPage::new(32, 32, channels, bits, Vec::as_slice(samples)).unwrap();
        for (tag, value) in tags.iter().filter(|(tag, _)| number == 0 || [262, 320, 338, 339].contains(tag)) {
            page.set_tag(*tag, Some(value.clone())).unwrap();
        }
        page
    };
    let pages: Vec<NewPage> = pages.iter().enumerate().map(page).collect();
    let options = imgpack_tiff::Options { codec: Some(imgpack_tiff::Codec::None), ..Default::default() };
    let mut file = Vec::new();
    crate::create_tiff(&pages, &mut file, &options);
    file
}

/// The bytes that `sample_at` gives for each column and row.
pub(super) fn drawn<const N: usize>(sample_at: impl Fn(usize, usize) -> [u8; N]) -> Vec<u8> {
    (0..32 * 32).flat_map(|at| sample_at(at % 32, at / 32)).collect()
}

/// `tags`, and a place on earth.
pub(super) fn placed(tags: &[(u16, Value)]) -> Tags {
    let place = [(33550, Value::doubles(&[10.0, 10.0, 0.0])), (33922, Value::doubles(&[0.0, 0.0, 0.0, 5e5, 4e6, 0.0]))];
    [&place, tags].concat()
}

fn gdal_items(items: &str) -> (u16, Value) {
    (42112, Value::text(&format!("<GDALMetadata>{items}</GDALMetadata>")))
}

fn format(code: u16) -> (u16, Value) {
    (339, Value::shorts(&[code]))
}

/// The page with this `number` of what `source` becomes.
fn converted(source: &[u8], flags: &str, number: usize) -> Decoder<Cursor<Vec<u8>>> {
    let run = Folder::with(&[]).pipe(&format!("convert - {flags} --codec none --to tiff -o -"), source).ok();
    let mut decoder = Decoder::new(Cursor::new(run.0.stdout)).unwrap();
    decoder.seek_to_image(number).unwrap();
    decoder
}

/// The different pixels of a page, as their bytes, in order.
fn distinct(mut page: Decoder<Cursor<Vec<u8>>>, pixel_bytes: usize) -> Vec<Vec<u8>> {
    let mut samples = page.read_image().unwrap();
    let mut pixels: Vec<Vec<u8>> = samples.as_buffer(0).as_bytes().chunks(pixel_bytes).map(<[u8]>::to_vec).collect();
    pixels.sort();
    pixels.dedup();
    pixels
}

/// Each way to resample, with the page that holds its result.
const RESAMPLINGS: [(&str, usize); 4] =
    [("--width 14", 0), ("--width 14 --filter average", 0), ("--width 46", 0), ("--cog --tile 16", 1)];

#[test]
fn a_constant_stays_exact_in_any_type() {
    let cases: [(&[u8], u16, Tags); 6] = [
        (&20_240_101i32.to_le_bytes(), 1, vec![format(2)]),
        (&(u64::MAX - 12_345).to_le_bytes(), 1, vec![]),
        (&1_700_000_001.3f64.to_le_bytes(), 1, vec![format(3)]),
        (&[60, 90, 120, 3], 4, vec![]),
        (&[60, 90, 120, 3], 4, placed(&[])),
        (&[60, 90, 120, 0], 4, vec![(338, Value::shorts(&[0]))]),
    ];
    for (pixel, channels, tags) in cases {
        let source = tiff_of(&[pixel.repeat(1024)], channels, 8 * pixel.len() as u16 / channels, &tags);
        for (flags, page) in RESAMPLINGS {
            let mut result = converted(&source, flags, page);
            // The `tiff` crate leaves out a band that is not alpha.
            let len = if result.colortype().unwrap() == tiff::ColorType::RGB(8) { 3 } else { pixel.len() };
            assert_eq!(distinct(result, len), [&pixel[..len]], "{flags}");
        }
    }
}

#[test]
fn depth_and_polarity_stay() {
    let four_bits = tiff_of(&[vec![0x33; 512]], 1, 4, &placed(&[(42113, Value::text("15"))]));
    assert_eq!(distinct(converted(&four_bits, "--width 14", 0), 1), [[0x33]]);
    assert_eq!(distinct(converted(&four_bits, "--width 32 --height 40 --fit pad", 0), 1), [[0x33], [0xFF]]);

    let negative = tiff_of(&[100u16.to_le_bytes().repeat(1024)], 1, 16, &vec![(262, Value::shorts(&[0]))]);
    let mut resized = converted(&negative, "--width 14", 0);
    assert_eq!(resized.get_tag_u32(Tag::PhotometricInterpretation).unwrap(), 0);
    // The `tiff` crate puts black at zero.
    assert_eq!(distinct(resized, 2), [(!100u16).to_le_bytes()]);
}

#[test]
fn gaps_are_left_out_of_means() {
    for (text, gap) in [("-3.40282e+38", f32::MIN), ("-9999,0", -9999.0), ("nan", f32::NAN)] {
        let samples = drawn(|x, y| if x % 2 == 1 && y % 2 == 1 { gap } else { 150.0 }.to_le_bytes());
        let source = tiff_of(&[samples], 1, 32, &vec![format(3), (42113, Value::text(text))]);
        for (flags, page) in [RESAMPLINGS[0], RESAMPLINGS[1], RESAMPLINGS[3]] {
            assert_eq!(distinct(converted(&source, flags, page), 4), [150f32.to_le_bytes()], "{text} {flags}");
        }
    }
    // Only all three zeros together are no data.
    let samples = drawn(|x, _| if x < 13 { [0; 3] } else { [200, 0, 100] });
    let source = tiff_of(&[samples], 3, 8, &vec![gdal_items(r#"<Item name="NODATA_VALUES">0 0 0</Item>"#)]);
    for (flags, page) in RESAMPLINGS {
        assert_eq!(distinct(converted(&source, flags, page), 3), [[0; 3], [200, 0, 100]], "{flags}");
    }
}

#[test]
fn a_named_filter_mixes_measurements_that_have_a_no_data_value() {
    let checks = drawn(|x, y| (100 * ((x + y) % 2) as i16).to_le_bytes());
    let source = tiff_of(&[checks], 1, 16, &vec![format(2), (42113, Value::text("-9999"))]);
    assert_eq!(distinct(converted(&source, "--width 16 --filter average", 0), 2), [[50, 0]]);
}

#[test]
fn classes_are_never_mixed() {
    let speckles = drawn(|x, y| [if (x * x + y * 3) % 5 < 2 { 10 } else { 80 }]);
    let thematic = placed(&[gdal_items(r#"<Item name="LAYER_TYPE" sample="0">thematic</Item>"#)]);
    let source = tiff_of(std::slice::from_ref(&speckles), 1, 8, &thematic);
    for (flags, page) in RESAMPLINGS {
        assert_eq!(distinct(converted(&source, flags, page), 1), [[10], [80]], "{flags}");
    }
    let palette = [(262, Value::shorts(&[3])), (320, Value::shorts(&(0..768).map(|at| at * 80).collect::<Vec<_>>()))];
    let source = tiff_of(&[speckles], 1, 8, &placed(&palette));
    let photometric = |flags| converted(&source, flags, 0).get_tag_u32(Tag::PhotometricInterpretation).unwrap();
    assert_eq!(["--width 14", "--width 14 --filter average"].map(photometric), [3, 2]);
}

#[test]
fn labels_are_told_from_measurements() {
    let values_of = |sample_at: &dyn Fn(usize, usize) -> u16, flags: &str, page| {
        let source = tiff_of(&[drawn(|x, y| sample_at(x, y).to_le_bytes())], 1, 16, &placed(&[]));
        distinct(converted(&source, flags, page), 2)
    };
    let labels = |x: usize, y: usize| [0, 7, 300][(x / 5 + y / 7) % 3];
    for (flags, page) in [RESAMPLINGS[0], RESAMPLINGS[2], RESAMPLINGS[3]] {
        assert_eq!(values_of(&labels, flags, page).len(), 3, "{flags}");
    }
    assert!(values_of(&labels, "--width 14 --filter average", 0).len() > 3);
    let photons = |x: usize, y: usize| if (x * 7 + y * 13).is_multiple_of(29) { 400 } else { 0 };
    assert_eq!(values_of(&photons, "--cog --tile 16", 1), [[0, 0], [100, 0]]);
}

#[test]
fn a_plane_with_only_the_tips_of_objects_holds_labels_like_the_others() {
    let tips = drawn(|x, y| if y == 9 && (9..12).contains(&x) { 300u16 } else { 0 }.to_le_bytes());
    let objects = drawn(|x, y| [0u16, 7, 300][(x / 5 + y / 7) % 3].to_le_bytes());
    let source = tiff_of(&[tips, objects], 1, 16, &vec![imagej("images=2 slices=2")]);
    assert_eq!(distinct(converted(&source, "--width 46", 0), 2), [[0, 0], 300u16.to_le_bytes()]);
}

/// A map of so many rows of 4096 pixels, which is more than is looked at, or read at a time.
fn wide_map(rows: usize, sample_at: impl Fn(usize, usize) -> u8) -> Vec<u8> {
    let samples: Vec<u8> = (0..4096 * rows).map(|at| sample_at(at % 4096, at / 4096)).collect();
    let mut page = NewPage::new(4096, rows as u32, 1, 8, &samples).unwrap();
    placed(&[]).into_iter().for_each(|(tag, value)| page.set_tag(tag, Some(value)).unwrap());
    let mut file = Vec::new();
    crate::create_tiff(&[page], &mut file, &Default::default());
    file
}

#[test]
fn labels_are_found_wherever_they_are_in_a_large_map() {
    let one_object = wide_map(1024, |x, y| if (2..9).contains(&y) && (90..140).contains(&x) { 50 } else { 0 });
    assert_eq!(distinct(converted(&one_object, "--width 1000", 0), 1), [[0], [50]]);

    let specks = |x: usize, y: usize| if (x * 7 + y * 13).is_multiple_of(997) { 80 } else { 10 };
    let sea_first = wide_map(2048, |x, y| if y < 1100 { specks(x, y) } else { [10, 50, 80][(x / 9 + y / 7) % 3] });
    assert_eq!(distinct(converted(&sea_first, "--cog", 1), 1), [[10], [50], [80]]);
}

#[test]
fn data_that_is_close_to_the_no_data_value_stays() {
    let cases = [((i64::MAX - 4).to_le_bytes(), 2, "9223372036854775807"), (1e-40f64.to_le_bytes(), 3, "0")];
    for (sample, code, no_data) in cases {
        let source = tiff_of(&[sample.repeat(1024)], 1, 64, &vec![format(code), (42113, Value::text(no_data))]);
        for (flags, page) in RESAMPLINGS {
            assert_eq!(distinct(converted(&source, flags, page), 8), [sample], "{no_data} {flags}");
        }
    }
}

#[test]
fn levels_that_undo_a_scale_leave_none() {
    let scale = gdal_items(r#"<Item name="SCALE" sample="0" role="scale">0.1</Item><Item name="OWNER">us</Item>"#);
    let source = tiff_of(&[vec![9; 2048]], 1, 16, &placed(&[scale]));
    let items = converted(&source, "--levels 0:2550", 0).get_tag_ascii_string(Tag::Unknown(42112)).unwrap();
    assert!(!items.contains("scale"), "{items}");
}

#[test]
fn padding_has_no_chroma_unless_a_background_is_named() {
    let ycbcr = vec![(262, Value::shorts(&[6])), (530, Value::shorts(&[1, 1]))];
    let map = placed(&[(42113, Value::text("0"))]);
    for (tags, flags, corner) in [(ycbcr, "", [0, 0, 0, 255]), (map, "--background ff8000", [255, 128, 0, 255])] {
        let folder = Folder::with(&[]);
        let source = tiff_of(&[[200, 128, 128].repeat(1024)], 3, 8, &tags);
        folder.pipe(&format!("convert - --width 32 --height 40 --fit pad {flags} -o a.tif"), &source).ok();
        folder.run("convert a.tif -o a.png").ok();
        assert_eq!(seen(&folder.read("a.png")).get_pixel(0, 0).0, corner);
    }
}

#[test]
fn the_padding_of_a_tile_is_compressed_where_its_samples_are_noise() {
    let noise =
        drawn(|x, y| [((x + 32 * y) as u64).wrapping_pow(5).wrapping_mul(0x9E37_79B9_7F4A_7C15).to_be_bytes()[0]]);
    let run = Folder::with(&[]).pipe("convert - --cog --to tiff -o -", &tiff_of(&[noise], 1, 8, &vec![])).ok();
    assert!(run.0.stdout.len() < 4096, "{}", run.0.stdout.len());
}

#[test]
fn lanczos_gives_no_measurement_beyond_those_of_the_source() {
    let step = drawn(|x, y| (if x < 15 { 100 } else { 4090 } + ((x + y * y) % 6) as u16).to_le_bytes());
    let DecodingResult::U16(result) =
        converted(&tiff_of(&[step], 1, 16, &placed(&[])), "--width 46", 0).read_image().unwrap()
    else {
        panic!("not 16 bits")
    };
    assert_eq!((result.iter().min(), result.iter().max()), (Some(&100), Some(&4095)));
}

#[test]
fn overviews_of_one_bit_keep_the_share_of_ink() {
    for photometric in [0, 1] {
        // A line in every eighth row, and one in every eighth column.
        let grid: Vec<u8> = (0..32).flat_map(|y| [if y % 8 == 3 { 0xFF } else { 0x10 }; 4]).collect();
        let source = tiff_of(&[grid], 1, 1, &vec![(262, Value::shorts(&[photometric]))]);
        let DecodingResult::U8(bits) = converted(&source, "--cog --tile 16", 1).read_image().unwrap() else { panic!() };
        let set: u32 =
            bits.iter().map(|byte| if photometric == 0 { byte.count_zeros() } else { byte.count_ones() }).sum();
        assert!(set.abs_diff(15 * 256 / 64) <= 2, "{set}");
    }
}

#[test]
fn heights_stay_the_same_through_a_flip_and_through_levels() {
    let keys = Value::shorts(&[1, 1, 1, 2, 3072, 0, 1, 32633, 4096, 0, 1, 5773]);
    let scale = (33550, Value::doubles(&[10.0, 10.0, 0.1]));
    let tags = vec![format(2), scale, (33922, Value::doubles(&[0.0, 0.0, 0.0, 5e5, 4e6, 100.0])), (34735, keys)];
    let source = tiff_of(&[drawn(|x, _| (20 + 10 * x as i16).to_le_bytes())], 1, 16, &tags);
    for (flags, offset, scale) in [("--flip vertical", "100.0", "0.1"), ("--levels 20:1295", "102.0", "0.5")] {
        let items = converted(&source, flags, 0).get_tag_ascii_string(Tag::Unknown(42112)).unwrap();
        assert!(
            items.contains(&format!("\"offset\">{offset}<")) && items.contains(&format!("\"scale\">{scale}<")),
            "{items}"
        );
    }
    assert_eq!(converted(&source, "--levels auto", 0).get_tag_f64_vec(Tag::ModelPixelScaleTag).unwrap()[2], 0.0);
}

#[test]
fn a_map_without_a_no_data_value_is_padded_under_a_mask() {
    let source = tiff_of(&[100i16.to_le_bytes().repeat(1024)], 1, 16, &placed(&[format(2)]));
    let folder = Folder::with(&[]);
    folder.pipe("convert - --width 32 --height 40 --fit pad -o a.tif", &source).ok();
    folder.run("convert a.tif -o a.png").ok();
    let shown = seen(&folder.read("a.png"));
    assert_eq!([3, 4, 35, 36].map(|y| shown.get_pixel(0, y)[3]), [0, 255, 255, 0]);
}

#[test]
fn a_tiling_scheme_goes_with_its_tiles() {
    let items = r#"<Item name="ZOOM_LEVEL" domain="TILING_SCHEME">14</Item><Item name="OWNER">us</Item>"#;
    let source = tiff_of(&[vec![9; 1024]], 1, 8, &placed(&[gdal_items(items)]));
    for flags in ["--width 14", "--cog --tile 16"] {
        let items = converted(&source, flags, 0).get_tag_ascii_string(Tag::Unknown(42112)).unwrap();
        assert!(!items.contains("ZOOM") && items.contains("OWNER"), "{items}");
    }
}

/// The first and the last pixel of what `source` becomes, which have to be the same in a GIF and in a PNG.
fn corners(source: &[u8]) -> [[u8; 4]; 2] {
    let [gif, png] = ["gif", "png"].map(|format| {
        let shown = seen(&Folder::with(&[]).pipe(&format!("convert - --to {format} -o -"), source).ok().0.stdout);
        [0, 31].map(|at| shown.get_pixel(at, at).0).map(|pixel| if pixel[3] == 0 { [0; 4] } else { pixel })
    });
    assert_eq!(gif, png);
    png
}

#[test]
fn a_map_is_shown_by_its_roles_and_is_transparent_where_it_has_no_data() {
    let no_data = (42113, Value::text("0"));
    let red = drawn(|x, _| if x < 16 { [0; 3] } else { [200, 0, 0] });
    assert_eq!(corners(&tiff_of(&[red], 3, 8, &vec![no_data.clone()])), [[0; 4], [200, 0, 0, 255]]);

    let palette = vec![no_data, (262, Value::shorts(&[3])), (320, Value::shorts(&[0x4040; 768]))];
    assert_eq!(corners(&tiff_of(&[drawn(|x, _| [x as u8])], 1, 8, &palette)), [[0; 4], [64, 64, 64, 255]]);

    let role = |band: usize, name: &str| {
        format!(r#"<Item name="COLORINTERP" sample="{band}" role="colorinterp">{name}</Item>"#)
    };
    let roles = gdal_items(&[role(0, "Blue"), role(1, "Green"), role(2, "Red")].concat());
    let tags = vec![roles, (262, Value::shorts(&[1])), (338, Value::shorts(&[0, 0]))];
    assert_eq!(corners(&tiff_of(&[[1, 2, 3].repeat(1024)], 3, 8, &tags)), [[3, 2, 1, 255]; 2]);

    let bands = |x: usize, _| {
        [1000 + 2000 * (x as u16 / 16), 1000, 3000, 9000, 65535].map(u16::to_le_bytes).concat().try_into().unwrap()
    };
    let ortho = tiff_of(&[drawn::<10>(bands)], 5, 16, &placed(&[(338, Value::shorts(&[0, 2]))]));
    assert_eq!(corners(&ortho), [[0, 0, 255, 255], [255, 0, 255, 255]]);
}

#[test]
fn samples_of_an_odd_depth_are_shown_in_their_own_range() {
    // Eight pixels of 15 bits: 300, and then seven times 2346.
    let bits = (0..8).fold(0u128, |bits, at| bits << 15 | if at == 0 { 300 } else { 2346 });
    assert_eq!(corners(&tiff_of(&[bits.to_be_bytes()[1..].repeat(128)], 1, 15, &vec![])), [[0, 0, 0, 255], [255; 4]]);
}

#[test]
fn oblong_pixels_become_square_in_a_gif() {
    let fax = tiff_of(&[vec![0x0F; 128]], 1, 1, &vec![(282, Value::rational(204, 1)), (283, Value::rational(98, 1))]);
    for (flags, size) in [("", (32, 67)), ("--rotate 90", (67, 32)), ("--width 16", (16, 34))] {
        let run = Folder::with(&[]).pipe(&format!("convert - {flags} --to gif -o -"), &fax).ok();
        assert_eq!(seen(&run.0.stdout).dimensions(), size);
    }
}

fn imagej(settings: &str) -> (u16, Value) {
    (270, Value::text(&format!("ImageJ=1.54f\n{}\n", settings.replace(' ', "\n"))))
}

/// The first pixel of each frame of the GIF that `source` becomes.
fn first_pixels(source: &[u8], flags: &str) -> Vec<[u8; 4]> {
    let run = Folder::with(&[]).pipe(&format!("convert - --fps 2 {flags} --to gif -o -"), source).ok();
    timeline(&run.0.stdout).into_iter().map(|(pixels, _)| pixels[0]).collect()
}

#[test]
fn a_stack_is_shown_in_imagejs_range_and_lut() {
    let dim = tiff_of(&[vec![14; 1024], vec![3; 1024]], 1, 8, &vec![imagej("images=2 frames=2 min=0 max=15")]);
    assert_eq!(first_pixels(&dim, ""), [[238, 238, 238, 255], [51, 51, 51, 255]]);

    let inverted = vec![imagej("images=2 frames=2 min=0 max=15"), (262, Value::shorts(&[0]))];
    assert_eq!(
        first_pixels(&tiff_of(&[vec![14; 1024], vec![3; 1024]], 1, 8, &inverted), ""),
        [[17, 17, 17, 255], [204, 204, 204, 255]]
    );

    let green = (0..768).map(|at| if at / 256 == 1 { at % 256 * 256 } else { 0 }).collect::<Vec<u16>>();
    let tags = vec![imagej("images=2 frames=2 min=0 max=3000"), (320, Value::shorts(&green))];
    let pages = [600u16, 3000].map(|sample| sample.to_le_bytes().repeat(1024));
    assert_eq!(first_pixels(&tiff_of(&pages, 1, 16, &tags), ""), [[0, 51, 0, 255], [0, 255, 0, 255]]);
}

#[test]
fn the_channels_of_a_stack_are_blended_each_in_its_own_range() {
    let pages = [100u16, 700, 3100, 100].map(|sample| sample.to_le_bytes().repeat(1024));
    let source = tiff_of(&pages, 1, 16, &vec![imagej("images=4 channels=2 frames=2 mode=composite")]);
    assert_eq!(first_pixels(&source, "--levels auto"), [[0, 255, 0, 255], [255, 0, 0, 255]]);
    assert_eq!(first_pixels(&source, "--levels auto --page 1,3"), [[255; 4], [0, 0, 0, 255]]);
    // tifffile calls the pages of any array channels, unless it is told their axes.
    let unnamed = tiff_of(&pages, 1, 16, &vec![imagej("images=4 channels=4 mode=grayscale")]);
    assert_eq!(first_pixels(&unnamed, "").len(), 4);

    // Channels that have colours of their own stay apart.
    let pages = [10, 20, 30, 40].map(|sample| vec![sample; 3 * 1024]);
    let shape = (270, Value::text(r#"{"shape": [2, 2, 32, 32, 3], "axes": "TCYXS"}"#));
    assert_eq!(first_pixels(&tiff_of(&pages, 3, 8, &vec![shape]), "").len(), 4);

    let noise = |step: usize| drawn(|x, y| [(x * step + y * y) as u8]);
    let colourful = tiff_of(&[noise(7), noise(8)], 1, 8, &vec![imagej("images=2 channels=2 mode=composite")]);
    Folder::with(&[]).pipe("convert - -v -o a.gif", &colourful).ok().says("at quality 90");
}

#[test]
#[ignore = "needs GDAL, tifffile, Pillow and ffmpeg"]
fn random_edits_agree_with_gdal_and_tifffile() {
    // Rare ones: sparse tiles with a mask, a mean that rounds to no data, and NaN beside a mask or a pixel without data.
    let rare = ["7 --first 2279", "11 --first 18874", "11 --first 20384", "12 --first 20075"]
        .map(|case| format!("--cases 1 --seed {case}"));
    for flags in rare.into_iter().chain(["--cases 600".into()]) {
        crate::differential(&flags);
    }
}
