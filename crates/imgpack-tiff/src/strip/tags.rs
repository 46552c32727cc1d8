//! What each tag of an image's directory is to stripping.

use crate::tag;

/// What a tag holds. The names are those that a report gives to what goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It says how the picture is stored or shown, or where it lies on a map.
    Picture,
    /// It is text that stays unless it holds an identifier.
    Credit,
    /// A part of it may stay.
    Block(&'static str),
    /// It goes.
    Metadata(&'static str),
}

pub(super) const THUMBNAIL: &str = "thumbnail";
pub(super) const EXIF: &str = "Exif";
pub(super) const IDENTIFIERS: &str = "paths, hosts and serial numbers";

/// A tag that is not known may hold anything, so it is a block of which little stays.
pub(super) fn role_of(tag: u16) -> Role {
    match tag {
        tag::IMAGE_DESCRIPTION => Role::Block("comments"),
        tag::XMP => Role::Block("XMP"),
        tag::PHOTOSHOP => Role::Block("Photoshop resources"),
        tag::GDAL_METADATA => Role::Block("GDAL's metadata"),
        tag::ICC_PROFILE | tag::GEO_ASCII_PARAMS | tag::IMAGEJ_METADATA | tag::IMAGEJ_METADATA_BYTE_COUNTS => {
            Role::Block(IDENTIFIERS)
        }

        tag::GPS_IFD => Role::Metadata("GPS"),
        33723 => Role::Metadata("IPTC"),
        // DocumentName, HostComputer, and the path of the original of a proof.
        269 | 316 | 32781 => Role::Metadata(IDENTIFIERS),
        tag::JPEG_INTERCHANGE_FORMAT | tag::JPEG_INTERCHANGE_FORMAT_LENGTH => Role::Metadata(THUMBNAIL),
        // Windows' title, comment, author, keywords and subject.
        40091..=40095 => Role::Metadata("comments"),
        tag::EXIF_IFD | tag::INTEROPERABILITY_IFD | tag::MAKER_NOTE => Role::Metadata(EXIF),
        // Some cameras put Exif's own tags beside the image's: exposure, dates, the user's comment,
        // the owner, lens and serial numbers, and Epson's print settings.
        33434 | 33437 | 34850..=34852 | 34855 | 34864..=34869 | 36864..=36868 | 36880..=36882 => Role::Metadata(EXIF),
        37377..=37386 | 37393 | 37510 | 37520..=37522 | 41985..=41996 | 42016 | 42032..=42037 => Role::Metadata(EXIF),
        50341 | 50735 => Role::Metadata(EXIF),

        // Make, Model, PageName, Software, DateTime, Artist, InkNames, TargetPrinter and Copyright.
        271 | 272 | 285 | 305 | 306 | 315 | 333 | 337 | 33432 => Role::Credit,

        // The tags of TIFF 6.0 and of its extensions for fax.
        254..=347 | 400..=435 | 512..=532 | 559 => Role::Picture,
        // SGI's depths, the scale of Molecular Dynamics' gels, LogLuv's brightness, and LERC's parameters.
        32995..=32998 | 33445..=33447 | 37439 | 50674 => Role::Picture,
        33920 | 34736 | tag::GDAL_NO_DATA | tag::PHOTOSHOP_LAYERS => Role::Picture,
        _ if tag::GEOREFERENCING.contains(&tag) => Role::Picture,
        _ => Role::Block("private tags"),
    }
}
