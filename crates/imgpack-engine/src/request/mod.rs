//! What a caller asks for. It is validated once, and everything after that takes it as sound.

mod choices;
mod edits;
mod options;
mod pages;
mod settings;
mod values;

pub use choices::{Align, Direction, Filter, Fit, Flip, Levels, Overlay, Place, Rotation};
pub use edits::Edits;
use imgpack_core::Readers;
use imgpack_tiff::Tiles;
pub use options::{Options, Saving};
pub use pages::PageList;
pub use settings::Settings;
pub use values::{CODECS, FILTERS, FITS, FLIPS, PREDICTORS, ROTATIONS};

use crate::{Format, RequestFault, Result};

/// What is made of the inputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Purpose {
    /// The pictures are taken as they are stored, whatever format they go to.
    #[default]
    Reading,
    /// One file in this format.
    OneFile(Format),
    /// A file in this format for each picture.
    FileEach(Format),
}

impl Purpose {
    /// The format that pictures are adapted to.
    pub fn format(self) -> Option<Format> {
        if let Self::OneFile(format) | Self::FileEach(format) = self { Some(format) } else { None }
    }
}

/// Options and edits that suit each other and their purpose.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// How to encode.
    pub options: Options,
    /// What to change.
    pub edits: Edits,
    /// What to make.
    pub purpose: Purpose,
}

impl Request {
    /// Fails with [`Error::InvalidRequest`](crate::Error::InvalidRequest) if no inputs could meet the request.
    pub fn new(options: Options, edits: Edits, purpose: Purpose) -> Result<Self> {
        options.validate()?;
        edits.validate()?;
        let request = Self { options, edits, purpose };
        request.fault().map_or(Ok(request), |fault| Err(fault.into()))
    }

    fn fault(&self) -> Option<RequestFault> {
        let Self { options, edits, purpose } = self;
        let format = purpose.format()?;
        let unfit = |setting, trouble: &str| Some(RequestFault::Unfit(setting, trouble.into()));
        if let Some(setting) = options.setting_of_loss().filter(|_| format != Format::Gif) {
            unfit(setting, &format!("is for GIF; a {format} is always lossless"))
        } else if edits.cog && format != Format::Tiff {
            unfit("cog", &format!("makes a Cloud Optimized GeoTIFF, which is a TIFF, and not a {format}"))
        } else if edits.cog && options.tiles == Tiles::None {
            unfit("cog", "makes a Cloud Optimized GeoTIFF, which is in tiles, and not in strips")
        } else if edits.cog && options.readers == Readers::Old {
            unfit(
                "cog",
                "makes a Cloud Optimized GeoTIFF, which is for modern readers, and cannot be careful of old ones",
            )
        } else if edits.shrink && options.loss.max_size.is_none() {
            Some(RequestFault::Needs("shrink", "max_size"))
        } else if edits.overlay.is_none() && (edits.place != Place::default() || edits.during.is_some()) {
            Some(RequestFault::Needs(if edits.during.is_some() { "during" } else { "place" }, "overlay"))
        } else if edits.shrink && matches!(purpose, Purpose::FileEach(_)) {
            unfit("shrink", "fits only one file in a size, and not a file for each picture")
        } else if *purpose == Purpose::OneFile(Format::Tiff) && (edits.delay.is_some() || edits.plays.is_some()) {
            Some(RequestFault::Other("a TIFF has no delays; animate to GIF or PNG".into()))
        } else {
            None
        }
    }
}
