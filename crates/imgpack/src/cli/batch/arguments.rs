//! The arguments of `optimize`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};

use crate::cli::flags::{EncodingFlags, JobsFlag};

const EXAMPLES: &str = "\
Examples:
  imgpack optimize logo.gif -o small.gif
  imgpack optimize demo.gif --quality 80 -o small.gif
  imgpack optimize demo.gif --max-size 2M -o for-upload.gif
  imgpack optimize -O3 *.gif --out-dir web
  imgpack optimize -r scans --in-place --json > report.jsonl
  imgpack optimize map.tif --codec lzw -o for-old-software.tif
  imgpack optimize holiday.tif --strip metadata -o to-share.tif
  find . -name '*.tif' -print0 | imgpack optimize --files-from - --dry-run

Each file ends as optimized, unchanged (with a reason) or failed.
The exit status is 0 on success, 1 if any file failed, and 2 for wrong usage.";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("destination").required(true))]
pub struct Arguments {
    /// GIFs and TIFFs, folders with -r, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    pub paths: Vec<PathBuf>,
    /// Write the result to this file; - is standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    pub(super) output: Option<PathBuf>,
    /// Write the results into this folder, with the same subfolders as their sources
    #[arg(long, value_name = "DIR", group = "destination")]
    pub(super) out_dir: Option<PathBuf>,
    /// Replace each file, after its result has been checked and is on disk
    #[arg(long, group = "destination")]
    pub(super) in_place: bool,
    /// Report what would be saved, and write nothing
    #[arg(long, group = "destination")]
    pub(super) dry_run: bool,
    /// Search folders for GIFs and TIFFs
    #[arg(short, long)]
    pub(super) recursive: bool,
    /// Read more paths from a list, one to a line or each ended by a NUL; - is standard input
    #[arg(long, value_name = "FILE")]
    pub(super) files_from: Option<PathBuf>,
    #[command(flatten)]
    pub(super) jobs: JobsFlag,
    /// Print a JSON object per file
    #[arg(long)]
    pub(super) json: bool,
    /// Print errors only
    #[arg(short, long, conflicts_with = "verbose")]
    pub(super) quiet: bool,
    /// Also say why a GIF's frames were not rebuilt, and list every file in the summary
    #[arg(short, long)]
    pub(super) verbose: bool,
    #[command(flatten)]
    pub(super) encoding: EncodingFlags,
    /// What `--strip` asks for, once the flags are read.
    #[arg(skip)]
    pub(super) strip: crate::Strip,
}
