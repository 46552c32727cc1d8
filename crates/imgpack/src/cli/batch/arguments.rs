//! The arguments of `optimize`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use serde::Serialize;

use crate::Format;
use crate::cli::flags::{EncodingFlags, JobsFlag};

const EXAMPLES: &str = "\
Examples:
  imgpack optimize logo.gif -o small.gif
  imgpack optimize demo.gif --quality 80 -o small.gif
  imgpack optimize demo.gif --max-size 2M -o for-upload.gif
  imgpack optimize -O3 *.gif --out-dir web
  imgpack optimize -r scans --in-place --json > report.jsonl
  imgpack optimize -r assets --check
  imgpack optimize map.tif --codec lzw -o for-old-software.tif
  imgpack optimize holiday.tif --strip metadata -o to-share.tif
  find . -name '*.tif' -print0 | imgpack optimize --files-from - --dry-run

Each file ends as optimized, unchanged (with a reason) or failed.
The exit status is 0 on success, 1 if any file failed or --check would change one, and 2 for wrong usage.";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("destination").required(true))]
pub struct Arguments {
    #[command(flatten)]
    pub batch: Batch,
    #[command(flatten)]
    pub(super) saving: SavingFlag,
    #[command(flatten)]
    pub(super) encoding: EncodingFlags,
}

#[derive(Args, Serialize)]
pub struct SavingFlag {
    /// Leave a file unchanged unless this much is saved, or a strip or an encoding was ordered [default: 1% with --in-place, else 0]
    #[arg(long, value_name = "N%")]
    min_saving: Option<String>,
}

/// What `convert` asks of a batch.
pub struct Conversion {
    pub to: Option<Format>,
    pub overlay: Option<PathBuf>,
}

/// Which files are taken, and where their results go.
#[derive(Args, Default)]
pub struct Batch {
    /// GIFs and TIFFs, folders with -r, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    pub paths: Vec<PathBuf>,
    /// Write the result to this file; - is standard output
    #[arg(short, long, value_name = "FILE", group = "destination")]
    pub output: Option<PathBuf>,
    /// Write the results into this folder, with the same subfolders as their sources
    #[arg(long, value_name = "DIR", group = "destination")]
    pub out_dir: Option<PathBuf>,
    /// Replace each file, after its result has been checked and is on disk
    #[arg(long, group = "destination")]
    pub in_place: bool,
    /// Report what would be saved, and write nothing
    #[arg(long, group = "destination")]
    pub dry_run: bool,
    /// Write nothing, and exit with 1 if --in-place would change a file
    #[arg(long, group = "destination")]
    pub check: bool,
    /// Search folders for GIFs and TIFFs
    #[arg(short, long)]
    pub recursive: bool,
    /// Read more paths from a list, one to a line or each ended by a NUL; - is standard input
    #[arg(long, value_name = "FILE")]
    pub files_from: Option<PathBuf>,
    #[command(flatten)]
    pub jobs: JobsFlag,
    /// Print a JSON object per file
    #[arg(long)]
    pub json: bool,
    /// Print errors only
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Also say why a GIF's frames were not rebuilt, and list every file in the summary
    #[arg(short, long)]
    pub verbose: bool,
    /// `None` if the files are optimised.
    #[arg(skip)]
    pub conversion: Option<Conversion>,
    /// What `--strip` asks for, once the flags are read.
    #[arg(skip)]
    pub strip: crate::Strip,
}
