//! Deciding how a conversion is made, from the request and a few facts about the inputs. Nothing is read or written here.

use imgpack_tiff::Tiles;

use crate::{FileType, Format, Options, Purpose, Request};

/// The quality of a GIF from a video, if no loss is asked for. At this quality, fine grain shows when the GIF is enlarged.
const VIDEO_QUALITY: u8 = 80;

/// The side of the tiles of a COG, as in GDAL.
const USUAL_TILE_SIDE: u32 = 512;

/// What a plan depends on. A fact that the request makes irrelevant need not be found out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facts {
    /// The type of the input, if there is only one and it is a file.
    pub(crate) only_file: Option<FileType>,
    /// Whether files beside the first input say something about its picture.
    pub(crate) has_sidecars: bool,
    pub(crate) has_video: bool,
    /// Whether a delay or a frame rate is asked for all the pictures.
    pub(crate) is_paced: bool,
    /// Whether a TIFF has pages in a codec, such as JPEG, that a rewrite does not decode.
    pub(crate) has_foreign_pages: bool,
    /// Whether OME-XML is asked for, and the input has none.
    pub(crate) lacks_ome: bool,
    pub(crate) tiling: Tiling,
}

/// The tiles that a TIFF can have when it gets overviews without being decoded into another file first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Tiling {
    #[default]
    Impossible,
    Any,
    /// Only the square tiles that it has, with this side, because they are in a codec such as JPEG.
    Own(u32),
}

/// How one file is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plan {
    /// The request's options, with the defaults for these inputs.
    pub(crate) options: Options,
    pub(crate) route: Route,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    /// The only input is optimised, which keeps everything in it. Where that fails for a known reason, its pictures are encoded.
    Rewrite,
    /// The pictures are encoded as the options say.
    Encode,
    /// The pictures are encoded at a size and a rate that fit the size limit, if there is one.
    Shrink(Freedom),
    /// The first picture gets overviews, and tiles with this `side`. Unless `is_stored`, it is first decoded into a TIFF.
    Cloud { side: u32, is_stored: bool },
}

/// What may be lowered to fit a size limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Freedom {
    pub(crate) size: bool,
    pub(crate) rate: bool,
}

impl Plan {
    pub(crate) fn new(request: &Request, format: Format, facts: Facts) -> Self {
        let Request { mut options, ref edits, purpose, .. } = *request;
        let is_one_gif = purpose == Purpose::OneFile(Format::Gif);
        if facts.has_video && format == Format::Gif && !options.loss.is_asked() {
            options.loss.quality = Some(VIDEO_QUALITY);
        }
        let is_whole = edits.is_identity() && !facts.lacks_ome && !matches!(purpose, Purpose::FileEach(_));
        let stays_in_format = is_whole && facts.only_file.and_then(FileType::format) == Some(format);
        let route = if edits.cog {
            cloud_route(
                &options,
                if stays_in_format && !options.strip.metadata { facts.tiling } else { Tiling::Impossible },
            )
        } else if is_one_gif && (edits.shrink || facts.has_video) {
            Route::Shrink(Freedom { size: !edits.has_size(), rate: !facts.is_paced })
        } else if stays_in_format && can_rewrite(format, &options, facts) {
            Route::Rewrite
        } else {
            Route::Encode
        };
        Self { options, route }
    }
}

/// A rewrite of a TIFF can neither take in what sidecars say, nor recode a page that it does not decode, such as JPEG.
fn can_rewrite(format: Format, options: &Options, facts: Facts) -> bool {
    let needs_decoding = facts.has_sidecars || options.codec.is_some() && facts.has_foreign_pages;
    format == Format::Gif || format == Format::Tiff && !needs_decoding
}

fn cloud_route(options: &Options, tiling: Tiling) -> Route {
    let side = if let Tiles::Square(side) = options.tiles { side } else { USUAL_TILE_SIDE };
    // Tiles in a lossy codec stay as they are if the options allow it, so that nothing more is lost.
    let may_stay = |own| options.codec.is_none() && (options.tiles == Tiles::Keep || side == own);
    match tiling {
        Tiling::Any => Route::Cloud { side, is_stored: true },
        Tiling::Own(own) if may_stay(own) => Route::Cloud { side: own, is_stored: true },
        _ => Route::Cloud { side, is_stored: false },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Settings;

    fn route(settings: &str, format: Format, facts: Facts) -> Route {
        let Settings { options, edits, .. } = serde_json::from_str(settings).unwrap();
        Plan::new(&Request::new(options, edits, Purpose::OneFile(format)).unwrap(), format, facts).route
    }

    #[test]
    fn a_file_is_rewritten_only_if_that_keeps_all_of_it() {
        let tiff = Facts { only_file: Some(FileType::Tiff), has_foreign_pages: true, ..Facts::default() };
        assert_eq!(route("{}", Format::Tiff, tiff), Route::Rewrite);
        assert_eq!(route("{}", Format::Gif, tiff), Route::Encode);
        assert_eq!(route(r#"{"width": 9}"#, Format::Tiff, tiff), Route::Encode);
        assert_eq!(route(r#"{"codec": "lzw"}"#, Format::Tiff, tiff), Route::Encode);
        assert_eq!(route("{}", Format::Tiff, Facts { has_sidecars: true, ..tiff }), Route::Encode);
    }

    #[test]
    fn shrinking_lowers_only_what_is_not_named() {
        let settings = r#"{"max_size": "60k", "shrink": true, "width": 300}"#;
        assert_eq!(route(settings, Format::Gif, Facts::default()), Route::Shrink(Freedom { size: false, rate: true }));
    }
}
