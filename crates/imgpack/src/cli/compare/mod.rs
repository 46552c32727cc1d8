//! `compare`.

mod chart;
mod json;
mod table;
mod totals;

use std::path::{Path, PathBuf};

use clap::Args;
use totals::Totals;

use crate::cli::flags::{JobsFlag, LevelFlag};
use crate::cli::terminal::{Failure, input_of, spelled, to_stdout, write_file};
use crate::{Choice, Format, Readers};

const EXAMPLES: &str = "\
Examples:
  imgpack compare scan.tif
  imgpack compare -O3 logo.gif --svg chart.svg
  imgpack compare archive/*.tif --json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Images in any format that `convert` reads
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    level: LevelFlag,
    #[command(flatten)]
    jobs: JobsFlag,
    /// TIFF: warn only about libtiff, GDAL, and tifffile with imagecodecs
    #[arg(long)]
    modern: bool,
    /// Print a JSON object per file, and one with the totals of several
    #[arg(long)]
    json: bool,
    /// Draw size against speed in this SVG file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    arguments.jobs.start_pool()?;
    if let Some(path) = &arguments.svg {
        crate::cli::terminal::refuse_to_replace(path, &arguments.files)?;
    }
    let mut has_failed = false;
    let result = compare_all(arguments, &mut has_failed);
    if has_failed { Err(Failure::after_error(result)) } else { result }
}

fn compare_all(arguments: &Arguments, has_failed: &mut bool) -> Result<(), Failure> {
    let mut comparisons = Vec::new();
    let readers = if arguments.modern { Readers::Modern } else { Readers::Current };
    for path in &arguments.files {
        // A bug met in one file must not stop the others.
        let attempt = std::panic::catch_unwind(|| crate::compare_for(input_of(path), arguments.level.level(), readers));
        match attempt.map_err(|_| Failure::of_bug(path)).and_then(|done| done.map_err(|error| Failure::of(path, error)))
        {
            Ok(comparison) => {
                let command = |choice| command(path, choice, arguments);
                if arguments.json {
                    to_stdout(json::file(path, &comparison, command))?
                } else {
                    table::file(path, &comparison, command, !comparisons.is_empty())?
                }
                comparisons.push(comparison);
            }
            Err(failure) => {
                failure.report();
                *has_failed = true;
            }
        }
    }
    let totals = Totals::of(&comparisons);
    if totals.files > 1 && arguments.json {
        to_stdout(json::totals(&totals))?;
    } else if totals.files > 1 {
        table::totals(&totals)?;
    }
    if let Some(path) = arguments.svg.as_ref().filter(|_| totals.files > 0) {
        let title = match &arguments.files[..] {
            [only] => only.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            _ => format!("{} files", totals.files),
        };
        let inputs: Vec<_> = arguments.files.iter().map(|path| input_of(path)).collect();
        write_file(path, chart::draw(&title, &totals).as_bytes(), &inputs)?;
    }
    Ok(())
}

/// The command that writes the file that was measured, beside its source.
fn command(path: &Path, choice: Choice, arguments: &Arguments) -> String {
    let extension = if choice.format == Format::Tiff { "tif" } else { choice.format.name() };
    let output = path.with_extension(format!("packed.{extension}"));
    let mut command = format!("imgpack convert -O{} {} -o {}", arguments.level.number, quoted(path), quoted(&output));
    if let Some((codec, predictor)) = choice.coding {
        let codec = crate::cli::flags::codec_name(codec);
        command += &format!(" --codec {codec} --predictor {predictor}");
        command += if arguments.modern { " --modern" } else { "" };
    }
    command
}

/// A path as a POSIX shell needs it.
fn quoted(path: &Path) -> String {
    let is_like_flag = spelled(path).starts_with('-') && path != Path::new("-");
    let path = if is_like_flag { Path::new(".").join(path) } else { path.into() };
    let Some(text) = path.to_str().map(str::to_owned) else {
        return format!("$'{}'", path.as_os_str().as_encoded_bytes().escape_ascii());
    };
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "./_-+,:@".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
