//! The flags that edit pictures.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::error::{ContextKind, ErrorKind};
use imgpack_engine::{FILTERS, FITS, FLIPS, ROTATIONS};
use serde::Serialize;

use crate::cli::flags::names;

#[derive(Args, Serialize)]
#[command(next_help_heading = "Edits")]
pub struct EditFlags {
    /// Take only these pages or frames, counted from 0: `3`, `0-9`, `9-0`, `0,5,10-`, or `0-:2` for every second
    #[arg(long, value_name = "LIST")]
    page: Option<String>,
    /// Take only these bands of a map, or channels of a stack, counted from 0: `0` or `2,1,0`
    #[arg(long, value_name = "LIST")]
    bands: Option<String>,
    /// Leave out what comes before this time: 2.5, 500ms or 1:05; a bare number is seconds
    #[arg(long, value_name = "TIME")]
    start: Option<String>,
    /// Leave out what comes after this time
    #[arg(long, value_name = "TIME")]
    end: Option<String>,
    /// In place of --end: take this long from the start
    #[arg(long, value_name = "TIME")]
    duration: Option<String>,
    /// Leave out these times of the source: 2-3.5 or 0:10-0:15,0:40-0:42
    #[arg(long, value_name = "A-B", value_delimiter = ',')]
    #[serde(skip_serializing_if = "Vec::is_empty")]
    cut: Vec<String>,
    /// Shorten every stretch in which nothing happens to this; noise and a blinking cursor are nothing
    #[arg(long, value_name = "TIME")]
    max_pause: Option<String>,
    /// Keep only this part; done before resizing
    #[arg(long, value_name = "WxH+X+Y")]
    crop: Option<String>,
    /// Turn clockwise, after the crop
    #[arg(long, value_name = "DEGREES", value_parser = names(ROTATIONS))]
    rotate: Option<String>,
    /// Mirror, after turning
    #[arg(long, value_name = "WAY", value_parser = names(FLIPS))]
    flip: Option<String>,
    /// Resize to this width, keeping the aspect ratio; with --height too, fit inside both
    #[arg(long, value_name = "N|N%")]
    width: Option<String>,
    /// Resize to this height, keeping the aspect ratio
    #[arg(long, value_name = "N|N%")]
    height: Option<String>,
    /// Make no picture larger to meet --width or --height
    #[arg(long)]
    no_enlarge: bool,
    /// How to fit a picture to --width and --height, or to pictures of another size [default: inside]
    #[arg(long, value_name = "HOW", value_parser = names(FITS))]
    fit: Option<String>,
    /// How to resize, and to make overviews; nearest keeps pixel art and labels sharp
    #[arg(long, value_name = "NAME", value_parser = names(FILTERS))]
    filter: Option<String>,
    /// Make a Cloud Optimized GeoTIFF, with overviews and tiles of 512
    #[arg(long)]
    cog: bool,
    /// With --max-size, lower the width and the frame rate to keep the quality [default for a video]
    #[arg(long)]
    shrink: bool,
    /// Fill transparent areas and padding with this colour: white, black or #0d1117
    #[arg(long, value_name = "COLOUR")]
    background: Option<String>,
    /// Blend soft edges with this colour; fully transparent pixels stay transparent
    #[arg(long, value_name = "COLOUR")]
    matte: Option<String>,
    /// Draw this picture, such as a logo or a caption, over the frames, after resizing
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub overlay: Option<PathBuf>,
    /// Where the overlay goes: 10,20 for its top left corner, or top-left, top, centre and so on [default: bottom-right]
    #[arg(long, value_name = "X,Y|CORNER", requires = "overlay")]
    place: Option<String>,
    /// The time of the result in which the overlay shows, such as 1-2.5 [default: throughout]
    #[arg(long, value_name = "A-B", requires = "overlay", allow_hyphen_values = true)]
    during: Option<String>,
    /// Map this range of 16-bit, signed or float samples to 8 bits
    #[arg(long, value_name = "auto|MIN:MAX", allow_hyphen_values = true)]
    levels: Option<String>,
    /// Make each pixel black or white; this grey level and all above it become white
    #[arg(long, value_name = "0..255")]
    threshold: Option<String>,
    /// The time of each picture: 40ms, 4cs or 2s,1s,3s, where the last holds for the rest; among clips, only stills get it
    #[arg(long, value_name = "TIME")]
    delay: Option<String>,
    /// Drop frames to at most N a second; pictures that have no timing are played at this rate
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    fps: Option<String>,
    /// Play this many times as fast
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    speed: Option<String>,
    /// Play backwards
    #[arg(long)]
    reverse: bool,
    /// Play forwards and then back
    #[arg(long)]
    bounce: bool,
    /// Show the last frame for this long; a bare number is seconds
    #[arg(long, value_name = "TIME")]
    hold: Option<String>,
    /// How many times it plays
    #[arg(long, value_name = "N|forever")]
    r#loop: Option<String>,
}

/// Whether `flag`, with its dashes, is one of the [`EditFlags`].
fn is_edit(flag: &str) -> bool {
    let command = EditFlags::augment_args(clap::Command::new("edits"));
    command
        .get_arguments()
        .any(|argument| argument.get_long().is_some_and(|name| flag.strip_prefix("--") == Some(name)))
}

/// What to use instead, if `error` is about a flag of gifsicle, an edit, or a file where the command should be.
pub fn instead_of_habit(error: &clap::Error) -> Option<String> {
    if let Some(word) = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string)
        && (word.contains('.') || Path::new(&word).exists())
    {
        return Some(format!(
            "a command comes first: `imgpack convert {word} -o OUT` makes a GIF, TIFF or PNG, and `imgpack optimize` makes a GIF or TIFF smaller"
        ));
    }
    let flag = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument)?.to_string();
    if flag == "--lossy" {
        Some("there is no --lossy; use --quality 80, where 100 is lossless and lower is smaller".into())
    } else if flag.starts_with("--resize") || flag == "--scale" {
        Some(format!("there is no {flag}; use `imgpack convert` with --width or --height"))
    } else if is_edit(&flag) {
        Some(format!("this command has no {flag}; `imgpack convert` makes that edit"))
    } else {
        None
    }
}
