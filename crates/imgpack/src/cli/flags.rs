//! The flags that several commands share. A flag's value stays text, and goes to [`Settings`] under the name of its field.

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser};
use imgpack_core::threads_that_fit;
use imgpack_engine::{CODECS, PREDICTORS};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::cli::spelling::WithFlags;
use crate::cli::terminal::Failure;
use crate::{Codec, Level, Settings};

/// What some `groups` of flags ask for. Each is a map of settings.
pub fn settings_of<const N: usize>(groups: [Value; N]) -> Result<Settings, Failure> {
    let given: Map<_, _> = groups.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
    Settings::try_from(given).map_err(|error| Failure::Usage(error.with_flags()))
}

/// The names of some `choices`, for the help and for completion.
pub fn names<T>(choices: &[(&'static str, T)]) -> PossibleValuesParser {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name))
}

#[derive(Args, Clone, Copy, Serialize)]
pub struct LevelFlag {
    /// 1 is the fastest, 3 the smallest
    #[arg(short = 'O', long = "level", value_name = "1|2|3", default_value_t = 2, overrides_with = "number")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=3))]
    #[serde(rename = "level")]
    pub number: u8,
}

impl LevelFlag {
    pub fn level(self) -> Level {
        match self.number {
            1 => Level::Fast,
            2 => Level::Default,
            _ => Level::Best,
        }
    }
}

#[derive(Args, Clone, Copy, Default)]
pub struct JobsFlag {
    /// Threads to use [default: one per core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
}

impl JobsFlag {
    /// Starts the one pool that all work runs on, and returns its size.
    pub fn start_pool(self) -> Result<usize, Failure> {
        let builder = match threads_that_fit(self.jobs.map(usize::from)) {
            0 => rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread(),
            threads => rayon::ThreadPoolBuilder::new().num_threads(threads),
        };
        builder.build_global().map_err(|error| Failure::Error(format!("cannot start threads: {error}")))?;
        Ok(rayon::current_num_threads())
    }
}

/// How `--codec` spells a codec.
pub fn codec_name(codec: Codec) -> &'static str {
    CODECS.iter().find(|(_, named)| *named == Some(codec)).map_or("auto", |(name, _)| name)
}

#[derive(Args, Serialize)]
#[command(next_help_heading = "Encoding")]
pub struct EncodingFlags {
    #[command(flatten)]
    #[serde(flatten)]
    level: LevelFlag,
    /// TIFF: `auto` takes the smallest safe codec; one that you name is used even if the file grows; `g4` is for one-bit pages
    #[arg(long, value_parser = names(CODECS), default_value = "auto")]
    codec: String,
    /// TIFF: `auto` tries each on some rows, and takes the best
    #[arg(long, value_parser = names(PREDICTORS), default_value = "auto")]
    predictor: String,
    /// TIFF: the height of strips
    #[arg(long, value_name = "auto|keep|N", default_value = "auto")]
    rows_per_strip: String,
    /// TIFF: square tiles with this side, a multiple of 16; or `none` for strips [default: as in the source]
    #[arg(long, value_name = "N|none")]
    tile: Option<String>,
    /// TIFF: write a BigTIFF whatever the size
    #[arg(long)]
    bigtiff: bool,
    /// GIF: recompress each frame, but do not crop it or change its palette
    #[arg(long)]
    keep_frames: bool,
    /// Make sure that every known program that opens the source opens the result, even if the file grows
    #[arg(long)]
    careful: bool,
    /// TIFF: write the smallest file that libtiff, GDAL, and tifffile with imagecodecs can read
    #[arg(long)]
    modern: bool,
    /// Refuse a frame or page with more pixels, such as 50M
    #[arg(long, value_name = "N")]
    max_pixels: Option<String>,
    /// Aim at this mean SSIMULACRA2 score: 90 looks like the source, 80 has fine grain, 70 visible grain; 100 asks for no loss
    #[arg(long, value_name = "1..100", help_heading = "Lossy GIF")]
    quality: Option<String>,
    /// Write the best quality that fits this size, such as 500k or 8M, but none below --quality
    #[arg(long, value_name = "SIZE", help_heading = "Lossy GIF")]
    max_size: Option<String>,
    /// Use at most N colours in the whole file, from 2 to 256
    #[arg(long, alias = "colours", value_name = "N", help_heading = "Lossy GIF")]
    colors: Option<String>,
    /// Remove this kind of data; what affects the picture stays, and a file fails if other metadata would
    #[arg(long, value_delimiter = ',', value_name = "KINDS", help_heading = None, value_parser = [
        PossibleValue::new("unreferenced").help("Leftover data that no tag or block refers to"),
        PossibleValue::new("metadata").help("That, and Exif, GPS, XMP, IPTC, comments, thumbnails, private tags, serial numbers, host names and paths"),
    ])]
    strip: Vec<String>,
}
