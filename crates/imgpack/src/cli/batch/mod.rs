//! `optimize`: from paths to tasks, and tasks to reports.

mod file_list;
mod report;
mod schedule;
mod sidecars;
mod summary;
mod tasks;

use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};

use crate::flags::{EncodingFlags, JobsFlag};
use crate::terminal::Failure;
use report::Reporter;

const EXAMPLES: &str = "\
Examples:
  imgpack optimize logo.gif -o small.gif
  imgpack optimize demo.gif --quality 80 -o small.gif
  imgpack optimize demo.gif --max-size 2M -o for-upload.gif
  imgpack optimize -O3 *.gif --out-dir web
  imgpack optimize -r scans --in-place --json > report.jsonl
  imgpack optimize map.tif --codec lzw -o for-old-software.tif
  imgpack optimize holiday.tif --strip metadata,unreferenced -o to-share.tif
  find . -name '*.tif' -print0 | imgpack optimize --files-from - --dry-run

Each file ends as optimized, unchanged (with a reason) or failed.
Exit status: 0; 1 if any file failed; 2 for wrong usage.";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Stripped {
    /// Data that no tag or block refers to
    Unreferenced,
    /// Exif, GPS, XMP, IPTC, Photoshop resources, comments and thumbnails
    Metadata,
}

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("destination").required(true))]
pub struct Arguments {
    /// GIFs and TIFFs, folders with -r, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    paths: Vec<PathBuf>,
    /// Write the one result here, or to standard output for -
    #[arg(short, long, value_name = "FILE", group = "destination")]
    output: Option<PathBuf>,
    /// Write results into this folder, keeping the tree below each folder given
    #[arg(long, value_name = "DIR", group = "destination")]
    out_dir: Option<PathBuf>,
    /// Replace each file, once its replacement is checked and on disk
    #[arg(long, group = "destination")]
    in_place: bool,
    /// Report what would be saved, and write nothing
    #[arg(long, group = "destination")]
    dry_run: bool,
    /// Walk folders, passing over other kinds of file and symbolic links
    #[arg(short, long)]
    recursive: bool,
    /// Take more paths from a list, one a line or ended by NULs; - for standard input
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,
    /// Drop either kind, or both with a comma between; what changes the picture or its meaning stays
    #[arg(long, value_enum, value_delimiter = ',', value_name = "KINDS")]
    strip: Vec<Stripped>,
    #[command(flatten)]
    jobs: JobsFlag,
    /// Print a JSON object per file
    #[arg(long)]
    json: bool,
    /// Print errors only
    #[arg(short, long, conflicts_with = "verbose")]
    quiet: bool,
    /// Also say why a GIF's frames were kept, and list every file in the summary
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    encoding: EncodingFlags,
}

impl Arguments {
    fn strip(&self) -> imgpack::Strip {
        let mut strip = imgpack::Strip::default();
        strip.unreferenced = self.strip.contains(&Stripped::Unreferenced);
        strip.metadata = self.strip.contains(&Stripped::Metadata);
        strip
    }
}

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut options = arguments.encoding.options()?;
    options.strip = arguments.strip();
    let threads = arguments.jobs.start_pool()?;
    let tasks = tasks::collect(&arguments)?;
    crate::signals::clean_up_on_termination();
    let mut reporter = Reporter::new(&arguments, &options, &tasks);
    let bar = reporter.bar();
    schedule::run(&tasks, &options, threads, &bar, |task, outcome| reporter.file(task, outcome));
    reporter.finish()
}
