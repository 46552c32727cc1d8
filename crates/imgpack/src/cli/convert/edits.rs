//! The flags that edit pictures.

use std::time::Duration;

use clap::Args;
use clap::error::{ContextKind, ErrorKind};

use crate::{Area, Direction, Edits, Filter, Fit, Flip, Levels, PageList, Plays, Rotation};

use super::values::{colour, crop, delay, levels, number, one_of, plays, time};

const ROTATIONS: &[(&str, Rotation)] =
    &[("90", Rotation::Quarter), ("180", Rotation::Half), ("270", Rotation::ThreeQuarters)];
const FLIPS: &[(&str, Flip)] = &[("horizontal", Flip::Horizontal), ("vertical", Flip::Vertical)];
const FITS: &[(&str, Fit)] =
    &[("inside", Fit::Inside), ("pad", Fit::Pad), ("cover", Fit::Cover), ("stretch", Fit::Stretch)];
const FILTERS: &[(&str, Filter)] =
    &[("lanczos", Filter::Lanczos), ("average", Filter::Average), ("nearest", Filter::Nearest)];

#[derive(Args)]
#[command(next_help_heading = "Edits")]
pub struct EditFlags {
    /// Take only these pages or frames, counted from 0: `3`, `0-9`, `9-0`, `0,5,10-`, or `0-:2` for every second
    #[arg(long, value_name = "LIST")]
    page: Option<PageList>,
    /// Leave out what comes before this time: 2.5, 500ms or 1:05; a bare number is seconds
    #[arg(long, value_name = "TIME", value_parser = time)]
    start: Option<Duration>,
    /// Leave out what comes after this time
    #[arg(long, value_name = "TIME", value_parser = time)]
    end: Option<Duration>,
    /// Keep only this part; done before resizing
    #[arg(long, value_name = "WxH+X+Y", value_parser = crop)]
    crop: Option<Area>,
    /// Turn clockwise, after the crop
    #[arg(long, value_name = "DEGREES", value_parser = one_of(ROTATIONS))]
    rotate: Option<Rotation>,
    /// Mirror, after turning
    #[arg(long, value_name = "WAY", value_parser = one_of(FLIPS))]
    flip: Option<Flip>,
    /// Resize to this width, keeping the aspect ratio; with --height too, fit inside both
    #[arg(long, value_name = "N")]
    width: Option<u32>,
    /// Resize to this height, keeping the aspect ratio
    #[arg(long, value_name = "N")]
    height: Option<u32>,
    /// How to fit a picture to --width and --height, or to pictures of another size [default: inside]
    #[arg(long, value_name = "HOW", value_parser = one_of(FITS))]
    fit: Option<Fit>,
    /// How to resize, and to make overviews; nearest keeps pixel art and labels sharp
    #[arg(long, value_name = "NAME", value_parser = one_of(FILTERS))]
    filter: Option<Filter>,
    /// Make a Cloud Optimized GeoTIFF, with overviews and tiles of 512
    #[arg(long)]
    cog: bool,
    /// With --max-size, lower the width and the frame rate to keep the quality [default for a video]
    #[arg(long, requires = "max_size")]
    shrink: bool,
    /// Fill transparent areas and padding with this colour: white, black or #0d1117
    #[arg(long, value_name = "COLOUR", value_parser = colour)]
    background: Option<[u8; 3]>,
    /// Blend soft edges with this colour; fully transparent pixels stay transparent
    #[arg(long, value_name = "COLOUR", value_parser = colour, conflicts_with = "background")]
    matte: Option<[u8; 3]>,
    /// Map this range of 16-bit, signed or float samples to 8 bits
    #[arg(long, value_name = "auto|MIN:MAX", value_parser = levels, allow_hyphen_values = true)]
    levels: Option<Levels>,
    /// Make each pixel black or white; this grey level and all above it become white
    #[arg(long, value_name = "0..255")]
    threshold: Option<u8>,
    /// Animate with this time per frame: 40ms, 4cs or 0.04s; a bare number is milliseconds
    #[arg(long, value_name = "TIME", value_parser = delay)]
    delay: Option<Duration>,
    /// Drop frames to at most N a second; pictures that have no timing are played at this rate
    #[arg(long, value_name = "N", value_parser = number, allow_negative_numbers = true)]
    fps: Option<f64>,
    /// Play this many times as fast
    #[arg(long, value_name = "F", value_parser = number, allow_negative_numbers = true)]
    speed: Option<f64>,
    /// Play backwards
    #[arg(long)]
    reverse: bool,
    /// Play forwards and then back
    #[arg(long, conflicts_with = "reverse")]
    bounce: bool,
    /// Show the last frame for this long; a bare number is seconds
    #[arg(long, value_name = "TIME", value_parser = time)]
    hold: Option<Duration>,
    /// How many times it plays
    #[arg(long = "loop", value_name = "N|forever", value_parser = plays)]
    plays: Option<Plays>,
}

impl EditFlags {
    pub fn edits(&self) -> Edits {
        let mut edits = Edits::default();
        edits.pages = self.page.clone();
        edits.crop = self.crop;
        edits.width = self.width;
        edits.height = self.height;
        edits.delay = self.delay;
        edits.frame_rate = self.fps;
        edits.speed = self.speed;
        edits.plays = self.plays;
        edits.start = self.start;
        edits.end = self.end;
        edits.hold = self.hold;
        edits.flip = self.flip;
        edits.filter = self.filter;
        edits.shrink = self.shrink;
        edits.cog = self.cog;
        edits.background = self.background;
        edits.matte = self.matte;
        edits.levels = self.levels;
        edits.threshold = self.threshold;
        edits.rotation = self.rotate;
        edits.fit = self.fit.unwrap_or_default();
        if self.reverse {
            edits.direction = Direction::Reverse;
        } else if self.bounce {
            edits.direction = Direction::Bounce;
        }
        edits
    }
}

/// Whether `flag`, with its dashes, is one of these.
fn is_edit(flag: &str) -> bool {
    let command = EditFlags::augment_args(clap::Command::new("edits"));
    command
        .get_arguments()
        .any(|argument| argument.get_long().is_some_and(|name| flag.strip_prefix("--") == Some(name)))
}

/// What to use instead, if `error` is about a flag of gifsicle, or an edit.
pub fn instead_of_habit(error: &clap::Error) -> Option<String> {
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
