//! The arguments of `convert`.

use std::path::PathBuf;

use clap::builder::PossibleValue;
use clap::{ArgGroup, Args};

use super::edit_flags::EditFlags;
use crate::cli::flags::{EncodingFlags, JobsFlag};

const EXAMPLES: &str = "\
Examples:
  imgpack convert demo.mp4 -o demo.gif                  a video needs ffmpeg
  imgpack convert demo.mp4 --max-size 2M -o demo.gif    chooses a width and a frame rate that fit
  imgpack convert clip.mov --start 2 --end 5 --width 128 --height 128 --fit cover --bounce -o emoji.gif
  imgpack convert scan.png -o scan.tif
  imgpack convert photo.jpg --strip metadata -o a.png   without its position, to share
  imgpack convert map.tif --cog -o web.tif              tiles and overviews, for the web
  imgpack convert spinner.gif -o spinner.png            an animation becomes an APNG
  imgpack convert stack.tif --page 0 -o first.png
  imgpack convert page*.png -o book.tif
  imgpack convert frames --fps 25 -o anim.png           a folder, in numeric order
  imgpack convert slides --delay 2s -o slides.gif       a folder of photographs
  imgpack convert title.png demo.mp4 --delay 2s --max-pause 1 --overlay logo.png -o demo.gif
  imgpack convert -r emoji --width 128 --height 128 --no-enlarge --out-dir small
  imgpack convert demo.gif --page 10- --speed 2 -o short.gif
  imgpack convert demo.gif --crop 640x360+0+40 --width 320 -o small.png
  imgpack convert demo.gif -o 'frame%03d.png'
  ffmpeg -i a.mp4 -vf hue=s=0 -c:v ffv1 -f matroska - | imgpack convert - -o grey.gif";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("destination").required(true))]
pub struct Arguments {
    /// GIF, TIFF, PNG, APNG, BMP, PNM, JPEG, WebP or a video; a folder of pictures; - for standard input
    #[arg(required = true, value_name = "IN")]
    pub inputs: Vec<PathBuf>,
    /// The file to write; - is standard output; with %d or %03d in the name, each picture gets its own file
    #[arg(short, long, value_name = "OUT", group = "destination")]
    pub(super) output: Option<PathBuf>,
    /// Write a result for each source into this folder, with the same subfolders as the sources
    #[arg(long, value_name = "DIR", group = "destination")]
    pub(super) out_dir: Option<PathBuf>,
    /// With --out-dir, search folders for pictures and videos
    #[arg(short, long, conflicts_with = "output")]
    pub(super) recursive: bool,
    /// The format [default: by the extension of OUT; with --out-dir, a video becomes a GIF, and a GIF, TIFF or PNG stays one]
    #[arg(long, ignore_case = true, value_name = "FORMAT", value_parser = [
        PossibleValue::new("gif"), PossibleValue::new("tiff").alias("tif"), PossibleValue::new("png").alias("apng"),
    ])]
    pub(super) to: Option<String>,
    #[command(flatten)]
    pub(super) jobs: JobsFlag,
    /// Print a JSON object for each result
    #[arg(long)]
    pub(super) json: bool,
    /// Print errors only
    #[arg(short, long)]
    pub(super) quiet: bool,
    /// Also print routine remarks, such as a dropped resolution
    #[arg(short, long, conflicts_with = "quiet")]
    pub(super) verbose: bool,
    #[command(flatten)]
    pub(super) edits: EditFlags,
    #[command(flatten)]
    pub(super) encoding: EncodingFlags,
}
