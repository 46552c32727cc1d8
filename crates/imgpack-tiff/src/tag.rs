//! The numbers of the tags that this crate acts on, named as in their specifications.
#![allow(missing_docs, reason = "the names are the specifications' own")]

pub const NEW_SUBFILE_TYPE: u16 = 254;
pub const IMAGE_WIDTH: u16 = 256;
pub const IMAGE_LENGTH: u16 = 257;
pub const BITS_PER_SAMPLE: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC_INTERPRETATION: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const IMAGE_DESCRIPTION: u16 = 270;
pub const STRIP_OFFSETS: u16 = 273;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES_PER_PIXEL: u16 = 277;
pub const ROWS_PER_STRIP: u16 = 278;
pub const STRIP_BYTE_COUNTS: u16 = 279;
pub const X_RESOLUTION: u16 = 282;
pub const Y_RESOLUTION: u16 = 283;
pub const PLANAR_CONFIGURATION: u16 = 284;
pub const FREE_OFFSETS: u16 = 288;
pub const FREE_BYTE_COUNTS: u16 = 289;
pub const T4_OPTIONS: u16 = 292;
pub const T6_OPTIONS: u16 = 293;
pub const RESOLUTION_UNIT: u16 = 296;
pub const SOFTWARE: u16 = 305;
pub const PREDICTOR: u16 = 317;
pub const COLOR_MAP: u16 = 320;
pub const TILE_WIDTH: u16 = 322;
pub const TILE_LENGTH: u16 = 323;
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_BYTE_COUNTS: u16 = 325;
pub const SUB_IFDS: u16 = 330;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;
pub const GLOBAL_PARAMETERS_IFD: u16 = 400;
pub const JPEG_INTERCHANGE_FORMAT: u16 = 513;
pub const JPEG_INTERCHANGE_FORMAT_LENGTH: u16 = 514;
pub const YCBCR_SUBSAMPLING: u16 = 530;
pub const XMP: u16 = 700;
pub const IMAGE_DEPTH: u16 = 32997;
pub const TILE_DEPTH: u16 = 32998;
pub const EXIF_IFD: u16 = 34665;
pub const ICC_PROFILE: u16 = 34675;
pub const GPS_IFD: u16 = 34853;
pub const MAKER_NOTE: u16 = 37500;
pub const INTEROPERABILITY_IFD: u16 = 40965;
pub(crate) const PHOTOSHOP: u16 = 34377;
pub const GDAL_METADATA: u16 = 42112;
pub const GDAL_NO_DATA: u16 = 42113;
pub const IMAGEJ_METADATA_BYTE_COUNTS: u16 = 50838;
pub const IMAGEJ_METADATA: u16 = 50839;
pub(crate) const JPEG_TABLES: u16 = 347;
pub(crate) const GEO_ASCII_PARAMS: u16 = 34737;
pub const PHOTOSHOP_LAYERS: u16 = 37724;

/// Tags that place a picture on the earth.
pub(crate) const GEOREFERENCING: [u16; 5] = [33550, 33922, 34264, 34735, 50844];

/// What to call a tag that holds text or a block of data.
pub(crate) fn name_of(tag: u16) -> &'static str {
    match tag {
        IMAGE_DESCRIPTION => "the description",
        XMP => "XMP",
        ICC_PROFILE => "the ICC profile",
        PHOTOSHOP => "Photoshop's resources",
        PHOTOSHOP_LAYERS => "Photoshop's layers",
        GDAL_METADATA => "GDAL's metadata",
        IMAGEJ_METADATA => "ImageJ's metadata",
        STRIP_OFFSETS | TILE_OFFSETS | JPEG_TABLES => "the compressed pixels",
        _ => "a program's settings",
    }
}

/// Tags that hold the offsets of directories, whatever integer type they have.
pub(crate) const CHILDREN: [u16; 5] = [SUB_IFDS, GLOBAL_PARAMETERS_IFD, EXIF_IFD, GPS_IFD, INTEROPERABILITY_IFD];

/// Tags that say where a page's data lies, and that every rewrite changes or drops.
pub(crate) const EXIF_POINTERS: [u16; 3] = [EXIF_IFD, GPS_IFD, INTEROPERABILITY_IFD];

pub(crate) const LOCATION: [u16; 6] =
    [STRIP_OFFSETS, STRIP_BYTE_COUNTS, TILE_OFFSETS, TILE_BYTE_COUNTS, FREE_OFFSETS, FREE_BYTE_COUNTS];

/// Tags that say how a page's samples are packed, and that recoding it changes.
pub(crate) const PACKING: [u16; 4] = [COMPRESSION, FILL_ORDER, ROWS_PER_STRIP, PREDICTOR];

pub(crate) const TILE_SIZE: [u16; 2] = [TILE_WIDTH, TILE_LENGTH];

/// Tags that say how fax data is packed, and that go with it.
pub(crate) const FAX_OPTIONS: [u16; 2] = [T4_OPTIONS, T6_OPTIONS];

/// Tags that decide how a page is decoded.
pub(crate) const LAYOUT: [u16; 17] = [
    IMAGE_WIDTH,
    IMAGE_LENGTH,
    BITS_PER_SAMPLE,
    COMPRESSION,
    PHOTOMETRIC_INTERPRETATION,
    FILL_ORDER,
    SAMPLES_PER_PIXEL,
    ROWS_PER_STRIP,
    PLANAR_CONFIGURATION,
    T4_OPTIONS,
    PREDICTOR,
    TILE_WIDTH,
    TILE_LENGTH,
    SAMPLE_FORMAT,
    YCBCR_SUBSAMPLING,
    IMAGE_DEPTH,
    TILE_DEPTH,
];

/// The offset and length of a JPEG thumbnail.
pub(crate) const THUMBNAIL: [u16; 2] = [JPEG_INTERCHANGE_FORMAT, JPEG_INTERCHANGE_FORMAT_LENGTH];
