//! The flags that several commands share.

use crate::{BigTiff, Codec, Frames, Job, Level, Options, Predictor, Readers, RowsPerStrip, Strip, Tiles};
use clap::{Args, ValueEnum};

use crate::cli::loss::{LossFlags, bytes};
use crate::cli::terminal::Failure;

#[derive(Args, Clone, Copy)]
pub struct LevelFlag {
    /// 1 is the fastest, 3 the smallest
    #[arg(short = 'O', long = "level", value_name = "1|2|3", default_value_t = 2, overrides_with = "number")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=3))]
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

/// As many of the `wanted` threads as there is memory for, which may be none. The default is one for each core.
pub fn threads_that_fit(wanted: Option<usize>) -> usize {
    let by_variable = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&threads| threads > 0);
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    wanted.or_else(by_variable).unwrap_or_else(cores).min(imgpack_core::spare_threads())
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Stripped {
    /// Leftover data that no tag or block refers to
    Unreferenced,
    /// That, and Exif, GPS, XMP, IPTC, comments, thumbnails, private tags, serial numbers, host names and paths
    Metadata,
}

#[derive(Args)]
pub struct StripFlag {
    /// Remove this kind of data; what affects the picture stays, and a file fails if other metadata would
    #[arg(long, value_enum, value_delimiter = ',', value_name = "KINDS")]
    strip: Vec<Stripped>,
}

impl StripFlag {
    pub fn strip(&self) -> Strip {
        let mut strip = Strip::default();
        strip.unreferenced = self.strip.contains(&Stripped::Unreferenced);
        strip.metadata = self.strip.contains(&Stripped::Metadata);
        strip
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum CodecName {
    Auto,
    Lzw,
    #[value(alias = "zip")]
    Deflate,
    G4,
    None,
}

/// How `--codec` spells a codec.
pub fn codec_name(codec: Codec) -> String {
    match codec {
        Codec::None => "none".into(),
        Codec::Group4 => "g4".into(),
        other => other.to_string().to_lowercase(),
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum PredictorName {
    Auto,
    None,
    Horizontal,
    Float,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Encoding")]
pub struct EncodingFlags {
    #[command(flatten)]
    level: LevelFlag,
    /// TIFF: `auto` takes the smallest safe codec; one that you name is used even if the file grows; `g4` is for one-bit pages
    #[arg(long, value_enum, default_value = "auto")]
    codec: CodecName,
    /// TIFF: `auto` tries each on some rows, and takes the best
    #[arg(long, value_enum, default_value = "auto")]
    predictor: PredictorName,
    /// TIFF: the height of strips
    #[arg(long, value_name = "auto|keep|N", default_value = "auto", value_parser = rows_per_strip)]
    rows_per_strip: RowsPerStrip,
    /// TIFF: square tiles with this side, a multiple of 16; or `none` for strips [default: as in the source]
    #[arg(long, value_name = "N|none", value_parser = tiles)]
    tile: Option<Tiles>,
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
    #[arg(long, conflicts_with = "careful")]
    modern: bool,
    /// Refuse a frame or page with more pixels, such as 50M
    #[arg(long, value_name = "N", value_parser = pixels)]
    max_pixels: Option<u64>,
    #[command(flatten)]
    loss: LossFlags,
}

fn pixels(text: &str) -> Result<u64, &'static str> {
    let count = if text.ends_with(['b', 'B']) { None } else { bytes(text).ok() };
    count.ok_or("expected a number of pixels above 0, such as 2000000 or 50M")
}

fn rows_per_strip(text: &str) -> Result<RowsPerStrip, &'static str> {
    match text {
        "auto" => Ok(RowsPerStrip::Auto),
        "keep" => Ok(RowsPerStrip::Keep),
        _ => text.parse().map(RowsPerStrip::Fixed).or(Err("expected `auto`, `keep` or a number of rows above 0")),
    }
}

fn tiles(text: &str) -> Result<Tiles, &'static str> {
    let tiles = if text == "none" { Some(Tiles::None) } else { text.parse().ok().map(Tiles::Square) };
    tiles.filter(|tiles| tiles.validate().is_ok()).ok_or("expected `none`, or a multiple of 16 up to 4096 such as 256")
}

/// What the flags ask of every file.
pub struct Settings {
    pub options: Options,
    max_pixels: Option<u64>,
}

impl Settings {
    pub fn job<'a>(&self) -> Job<'a> {
        let job = Job::new().options(self.options);
        match self.max_pixels {
            Some(pixels) => job.max_pixels(pixels),
            None => job,
        }
    }
}

impl EncodingFlags {
    pub fn settings(self) -> Result<Settings, Failure> {
        let codec = match self.codec {
            CodecName::Auto => None,
            CodecName::Lzw => Some(Codec::Lzw),
            CodecName::Deflate => Some(Codec::Deflate),
            CodecName::G4 => Some(Codec::Group4),
            CodecName::None => Some(Codec::None),
        };
        let predictor = match self.predictor {
            PredictorName::Auto => None,
            PredictorName::None => Some(Predictor::None),
            PredictorName::Horizontal => Some(Predictor::Horizontal),
            PredictorName::Float => Some(Predictor::Float),
        };
        let mut options = Options {
            level: self.level.level(),
            codec,
            predictor,
            rows_per_strip: self.rows_per_strip,
            tiles: self.tile.unwrap_or_default(),
            big_tiff: if self.bigtiff { BigTiff::Always } else { BigTiff::IfNeeded },
            frames: if self.keep_frames { Frames::Keep } else { Frames::Rebuild },
            loss: self.loss.loss(),
            ..Options::default()
        };
        if self.careful {
            options.readers = Readers::Old;
        } else if self.modern {
            options.readers = Readers::Modern;
        }
        if self.keep_frames && options.loss.is_asked() {
            let cause = "--keep-frames cannot go with --quality, --max-size or --colors, which change the frames";
            return Err(Failure::Usage(cause.into()));
        }
        options.validate().map_err(|error| Failure::Usage(error.to_string()))?;
        Ok(Settings { options, max_pixels: self.max_pixels })
    }
}
