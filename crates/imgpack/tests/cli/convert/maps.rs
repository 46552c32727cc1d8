//! GeoTIFFs through edits and into COGs, as GDAL reads them.

use std::io::Cursor;

use serde_json::Value;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::TiffEncoder;
use tiff::encoder::colortype::Gray32Float;
use tiff::tags::Tag;

use super::seen;
use crate::Folder;

/// Debian's Python is the one that has GDAL.
const VALIDATE: &str = "/usr/bin/python3 -m osgeo_utils.samples.validate_cloud_optimized_geotiff --full-check=yes";
const WITH_MASK: &str = "-mask 1 --config GDAL_TIFF_INTERNAL_MASK YES";

fn gdal_info(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.run_other(&format!("gdalinfo -json -checksum {name}")).stdout()).unwrap()
}

/// The samples that GDAL reads with these arguments.
fn gdal_samples(folder: &Folder, arguments: &str) -> Vec<u8> {
    folder.run_other(&format!("gdal_translate -q -of ENVI -co INTERLEAVE=BSQ {arguments} samples.raw"));
    folder.read("samples.raw")
}

#[test]
#[ignore = "needs GDAL"]
fn an_edited_map_keeps_its_corners() {
    let folder = Folder::with(&["tiled.tif"]);
    for kind in ["Area", "Point"] {
        folder.run_other(&format!("gdal_translate -mo AREA_OR_POINT={kind} -a_nodata 7 {WITH_MASK} tiled.tif a.tif"));
        folder.run_other("gdal_translate -srcwin 70 30 60 40 a.tif part.tif");
        let part = gdal_info(&folder, "part.tif");
        // The corners of the part that become the upper left, the upper right and the lower left.
        for (edit, corners) in [
            ("", ["upperLeft", "upperRight", "lowerLeft"]),
            ("--width 15", ["upperLeft", "upperRight", "lowerLeft"]),
            ("--rotate 90", ["lowerLeft", "upperLeft", "lowerRight"]),
            ("--rotate 180 --height 80", ["lowerRight", "lowerLeft", "upperRight"]),
            ("--flip horizontal", ["upperRight", "upperLeft", "lowerRight"]),
        ] {
            let run = folder.run(&format!("convert a.tif --crop 60x40+70+30 {edit} -o b.tif")).ok();
            assert!(!run.stderr().contains("left out of"), "{}", run.stderr());
            let edited = gdal_info(&folder, "b.tif");
            let ours = ["upperLeft", "upperRight", "lowerLeft"].map(|corner| &edited["cornerCoordinates"][corner]);
            assert_eq!(ours, corners.map(|corner| &part["cornerCoordinates"][corner]), "{kind} {edit}");
            assert_eq!(edited["coordinateSystem"], part["coordinateSystem"]);
            assert_eq!(edited["bands"][0]["noDataValue"], 7.0);
            assert_eq!(edited["bands"][0]["mask"]["flags"][0], "PER_DATASET");
        }
        folder.run("convert a.tif --crop 60x40+70+30 -o b.tif").ok();
        for bands in ["", "-b mask"] {
            assert!(
                gdal_samples(&folder, &format!("{bands} b.tif")) == gdal_samples(&folder, &format!("{bands} part.tif"))
            );
        }
    }
}

#[test]
#[ignore = "needs GDAL"]
fn control_points_follow_their_pixels_and_an_overview_keeps_its_place() {
    let folder = Folder::with(&["photo.tif", "tiled.tif"]);
    folder.run_other("gdal_translate -gcp 100 60 5 50 -gcp 0 0 4 51 -gcp 0 90 4 49 photo.tif a.tif");
    folder.run("convert a.tif --crop 200x100+20+10 --width 100 -o b.tif").ok();
    let point = &gdal_info(&folder, "b.tif")["gcps"]["gcpList"][0];
    assert_eq!([&point["pixel"], &point["line"], &point["x"]], [40.0, 25.0, 5.0]);

    folder.run("convert tiled.tif --cog --tile 32 -o cog.tif").ok();
    folder.run("convert cog.tif --page 2 -o b.tif").ok();
    let [overview, whole] = ["b.tif", "tiled.tif"].map(|name| gdal_info(&folder, name));
    assert_eq!((&overview["size"][0], &overview["cornerCoordinates"]), (&38.into(), &whole["cornerCoordinates"]));
}

#[test]
#[ignore = "needs GDAL"]
fn a_cog_is_valid_and_has_gdals_overviews() {
    let folder = Folder::with(&["photo.tif"]);
    let sparse =
        "-srcwin -80 0 240 180 -a_nodata 9 -co TILED=YES -co BLOCKXSIZE=32 -co BLOCKYSIZE=32 -co SPARSE_OK=YES";
    for flags in
        ["", WITH_MASK, sparse, "-b 1 -b 2 -b 3 -b 1 -colorinterp_4 alpha", "-co INTERLEAVE=BAND -co COMPRESS=ZSTD"]
    {
        folder.run_other(&format!("gdal_translate -scale 90 255 0 255 -a_ullr 0 9 12 0 {flags} photo.tif a.tif"));
        folder.run("convert a.tif --cog --tile 64 -o cog.tif").ok();
        folder.run("optimize cog.tif --tile 80 -o retiled.tif").ok();
        for name in ["cog.tif", "retiled.tif"] {
            folder.run_other(&format!("{VALIDATE} {name}")).prints("is a valid cloud optimized GeoTIFF");
            assert!(gdal_samples(&folder, name) == gdal_samples(&folder, "a.tif"), "{flags}");
            assert_eq!(gdal_info(&folder, name)["geoTransform"], gdal_info(&folder, "a.tif")["geoTransform"]);
        }
        folder.run_other("gdal_translate -of COG -co RESAMPLING=AVERAGE -co BLOCKSIZE=64 a.tif theirs.tif");
        for part in ["-ovr 0", "-ovr 1", "-ovr 1 -b mask"] {
            let [ours, theirs] = ["cog", "theirs"].map(|name| gdal_samples(&folder, &format!("{part} {name}.tif")));
            let worst = ours.iter().zip(&theirs).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(ours.len() == theirs.len() && worst <= Some(1), "{flags} {part}: {worst:?}");
        }
    }
    // Tiles in JPEG are not decoded, so GDAL gives the very same pixels.
    folder.run_other(
        "gdal_translate -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR -co TILED=YES -outsize 600 0 photo.tif a.tif",
    );
    folder.run("convert a.tif --cog -o cog.tif").ok();
    folder.run_other(&format!("{VALIDATE} cog.tif")).prints("is a valid");
    assert!(gdal_samples(&folder, "cog.tif") == gdal_samples(&folder, "a.tif"));
    folder.run_other("gdal_translate -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR -outsize 600 0 photo.tif a.tif");
    folder.run("convert a.tif --cog -o cog.tif").ok().says("much larger than its source");
}

/// A map of 32x2 heights, with -1 for no data.
fn heights(samples: &[f32; 64], rpc: &[f64]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray32Float>(32, 2).unwrap();
    image.encoder().write_tag(Tag::GdalNodata, "-1").unwrap();
    image.encoder().write_tag(Tag::Unknown(50844), rpc).unwrap();
    image.write_data(samples).unwrap();
    file.into_inner()
}

#[test]
fn overviews_pass_over_what_is_no_data() {
    let mut samples = [8.0; 64];
    samples[..8].copy_from_slice(&[2.0, 4.0, -1.0, f32::NAN, -1.0, -1.0, -2.0, 0.0]);
    samples[32..40].copy_from_slice(&[6.0, 8.0, 3.0, 5.0, -1.0, -1.0, -2.0, 0.0]);
    let folder = Folder::with(&[]);
    folder.write("a.tif", &heights(&samples, &[1.0; 92]));
    // A mean must not turn into the no-data value by chance. GDAL masks the next eight floats too.
    let beside = -1.0 + 5.0 * f32::EPSILON;
    for (filter, wanted) in [("average", [5.0, 4.0, -1.0, beside]), ("nearest", [2.0, -1.0, -1.0, -2.0])] {
        folder.run(&format!("convert a.tif --cog --tile 16 --predictor none --filter {filter} -o b.tif")).ok();
        let mut decoder = Decoder::new(Cursor::new(folder.read("b.tif"))).unwrap();
        decoder.next_image().unwrap();
        let DecodingResult::F32(overview) = decoder.read_image().unwrap() else { panic!("not floats") };
        assert_eq!((overview.len(), &overview[..4]), (16, &wanted[..]));
    }
}

#[test]
fn a_map_is_padded_with_no_data() {
    let folder = Folder::with(&[]);
    folder.pipe("convert - --width 32 --height 4 --fit pad -o b.tif", &heights(&[8.0; 64], &[1.0; 92])).ok();
    let padded = Decoder::new(Cursor::new(folder.read("b.tif"))).unwrap().read_image().unwrap();
    assert!(
        matches!(padded, DecodingResult::F32(samples) if samples == [[-1.0; 32], [8.0; 32], [8.0; 32], [-1.0; 32]].concat())
    );
}

#[test]
fn rpcs_follow_a_crop_and_a_resize_and_are_dropped_by_a_turn() {
    let folder = Folder::with(&[]);
    folder.write("a.tif", &heights(&[8.0; 64], &[16.5; 92]));
    folder.run("convert a.tif --crop 16x2+8+0 --width 8 -o b.tif").ok();
    let rpc = Decoder::new(Cursor::new(folder.read("b.tif"))).unwrap().get_tag_f64_vec(Tag::Unknown(50844)).unwrap();
    // The offsets of rows and columns count from the middle of the first pixel. Their scales follow.
    assert_eq!([rpc[2], rpc[3], rpc[7], rpc[8], rpc[4]], [8.0, 4.0, 8.25, 8.25, 16.5]);
    folder.run("convert a.tif --rotate 90 -o b.tif").ok().says("the RPCs");
}

#[test]
fn a_crop_reads_only_its_own_tiles() {
    let folder = Folder::with(&["tiled.tif"]);
    folder.run("optimize tiled.tif --codec deflate -o a.tif").ok();
    let mut file = folder.read("a.tif");
    let last = file.len() - 20;
    file[last..].fill(0xFF);
    folder.write("a.tif", &file);
    // The damage is past the last row of the picture, and shows only to a reader that goes on to the checksum.
    for flags in ["-o b.png", "--crop 4x4+130+66 -o b.png", "--cog -o b.tif"] {
        folder.run(&format!("convert a.tif {flags}")).exits(1).says("tile 5");
    }
    folder.run("optimize a.tif --tile 32 -o b.tif").ok().prints("tile 5");
    folder.run("convert a.tif --crop 70x30+20+50 -o b.png").ok();
    assert!(seen(&folder.read("b.png")) == seen(&folder.read("tiled.tif")).crop_imm(20, 50, 70, 30));
}

#[test]
fn any_picture_becomes_a_cog_and_what_cannot_be_one_is_refused() {
    let folder = Folder::with(&["photo.png", "stack16.tif"]);
    folder.run("convert photo.png --cog -o a.tif").ok();
    assert!(seen(&folder.read("a.tif")) == seen(&folder.read("photo.png")));
    folder.run("optimize a.tif --tile none -o b.tif").ok();
    let has_header = |name| folder.read(name)[8..].starts_with(b"GDAL_STRUCTURAL_METADATA_SIZE=000140 bytes\n");
    assert!(has_header("a.tif") && !has_header("b.tif"));
    folder.run("convert stack16.tif --cog -o a.tif").ok().says("the pictures after the first");
    for flags in ["-o a.png", "--tile none -o a.tif", "--careful -o a.tif"] {
        folder.run(&format!("convert photo.png --cog {flags}")).exits(2).says("Cloud Optimized GeoTIFF");
    }
    folder.run("convert photo.png --tile 100 -o a.tif").exits(2).says("a multiple of 16");
}

#[test]
#[ignore = "needs GDAL"]
fn picked_bands_are_those_of_gdal() {
    let folder = Folder::with(&["tiled.tif"]);
    folder.run_other("gdal_translate -ot UInt16 -b 1 -b 1 -b 1 -b 1 -scale_2 0 255 9 999 -a_nodata 7 tiled.tif a.tif");
    let edit = "from osgeo import gdal\nmap = gdal.Open('a.tif', gdal.GA_Update)\nfor n in 1, 2, 3, 4:\n    \
        band = map.GetRasterBand(n); band.SetDescription(f'<{n}>'); band.SetScale(n); band.SetOffset(-n)\nmap = None";
    folder.write("edit.py", edit.as_bytes());
    folder.run_other("/usr/bin/python3 edit.py");
    for (ours, theirs) in [("1", "-b 2"), ("3,1", "-b 4 -b 2"), ("3,2,1,0", "-b 4 -b 3 -b 2 -b 1")] {
        folder.run(&format!("convert a.tif --bands {ours} -o b.tif")).ok();
        folder.run_other(&format!("gdal_translate {theirs} a.tif c.tif"));
        let bands = |name| {
            let info = gdal_info(&folder, name);
            let fields = ["checksum", "description", "scale", "offset", "noDataValue", "type"];
            let bands = info["bands"].as_array().unwrap().iter().map(|band| fields.map(|field| band[field].clone()));
            (bands.collect::<Vec<_>>(), info["cornerCoordinates"].clone())
        };
        assert_eq!(bands("b.tif"), bands("c.tif"), "{ours}");
    }
    folder.run("convert a.tif --bands 4 -o b.tif").exits(1).says("names band 4, and the picture has 4");
}

#[test]
#[ignore = "needs GDAL"]
fn info_knows_a_cog_its_extent_and_its_overviews() {
    let folder = Folder::with(&["tiled.tif"]);
    folder.run_other("gdal_translate -of COG -co BLOCKSIZE=64 tiled.tif theirs.tif");
    folder.run("convert tiled.tif --cog --tile 64 -o ours.tif").ok();
    let corners = gdal_info(&folder, "tiled.tif")["cornerCoordinates"].clone();
    let extent = [&corners["lowerLeft"], &corners["upperRight"]].map(|corner| corner.as_array().unwrap().clone());
    for name in ["theirs.tif", "ours.tif"] {
        folder.run(&format!("info {name}")).ok().prints("Cloud Optimized").prints("overview");
        let info = &folder.run(&format!("info {name} --json")).ok().json()[0];
        assert_eq!((&info["cog"], &info["pictures"][1]["role"]), (&true.into(), &"overview".into()));
        assert_eq!(info["pictures"][0]["extent"], Value::from(extent.concat()));
    }
    assert_ne!(folder.run("info tiled.tif --json").ok().json()[0]["cog"], true);
}
