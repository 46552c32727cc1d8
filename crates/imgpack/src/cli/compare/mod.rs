//! `compare`.

mod chart;
mod json;
mod table;

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use imgpack::{Choice, Comparison, Format, Measurement, Readers};

use crate::flags::{JobsFlag, LevelFlag};
use crate::inspect::openable;
use crate::terminal::{Failure, to_stdout};

const EXAMPLES: &str = "\
Examples:
  imgpack compare scan.tif
  imgpack compare -O3 logo.gif --svg chart.svg
  imgpack compare archive/*.tif --json";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Anything that `convert` reads
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    level: LevelFlag,
    #[command(flatten)]
    jobs: JobsFlag,
    /// TIFF: warn of no reader but libtiff, GDAL and tifffile with imagecodecs
    #[arg(long)]
    modern: bool,
    /// Print a JSON object per file, and one with the totals of several
    #[arg(long)]
    json: bool,
    /// Draw size against speed in this SVG file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

/// A choice's figures over one file or many.
#[derive(Clone)]
struct Figures {
    choice: Choice,
    /// The files that it can hold.
    files: usize,
    /// Those files in this choice, and the others as they are.
    bytes: u64,
    /// The samples of the files that it can hold.
    sample_bytes: u64,
    encode_time: Duration,
    decode_time: Duration,
}

impl Figures {
    /// Megabytes of samples a second, encoding and decoding.
    fn speeds(&self) -> [f64; 2] {
        [self.encode_time, self.decode_time].map(|time| self.sample_bytes as f64 / 1e6 / time.as_secs_f64().max(1e-9))
    }
}

/// The figures of every choice over some files, the smallest first.
struct Totals {
    files: usize,
    bytes_in: u64,
    pixels: u64,
    sample_bytes: u64,
    /// Each file in its own best choice, or as it is if that is smaller.
    best_bytes: u64,
    rows: Vec<Figures>,
}

fn measured(comparison: &Comparison) -> impl Iterator<Item = (Choice, &Measurement)> {
    comparison.rows.iter().filter_map(|row| Some((row.choice, row.result.as_ref().ok()?)))
}

impl Totals {
    fn of(comparisons: &[Comparison]) -> Self {
        let sum = |of: fn(&Comparison) -> u64| comparisons.iter().map(of).sum::<u64>();
        let bytes_in = sum(|file| file.bytes_in);
        let mut rows = Vec::<Figures>::new();
        for file in comparisons {
            for (choice, measurement) in measured(file) {
                let (encode_time, decode_time) = Default::default();
                let place = rows.iter().position(|row| row.choice == choice).unwrap_or_else(|| {
                    rows.push(Figures { choice, files: 0, bytes: bytes_in, sample_bytes: 0, encode_time, decode_time });
                    rows.len() - 1
                });
                let row = &mut rows[place];
                row.files += 1;
                row.bytes = row.bytes - file.bytes_in + measurement.bytes;
                row.sample_bytes += file.sample_bytes;
                row.encode_time += measurement.encode_time;
                row.decode_time += measurement.decode_time;
            }
        }
        rows.sort_by_key(|row| row.bytes);
        let best_bytes =
            sum(|file| measured(file).map(|(_, measurement)| measurement.bytes).fold(file.bytes_in, u64::min));
        Self {
            files: comparisons.len(),
            bytes_in,
            pixels: sum(|file| file.pixels),
            sample_bytes: sum(|file| file.sample_bytes),
            best_bytes,
            rows,
        }
    }

    fn ratio(&self, bytes: u64) -> f64 {
        self.sample_bytes as f64 / bytes as f64
    }

    fn bits_per_pixel(&self, bytes: u64) -> f64 {
        8.0 * bytes as f64 / self.pixels as f64
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    arguments.jobs.start_pool()?;
    if let Some(path) = &arguments.svg {
        crate::terminal::refuse_to_replace(path, &arguments.files)?;
    }
    let mut comparisons = Vec::new();
    let mut result = Ok(());
    let readers = if arguments.modern { Readers::Modern } else { Readers::Current };
    for path in &arguments.files {
        // A bug met in one file must not stop the others.
        let attempt =
            std::panic::catch_unwind(|| imgpack::compare_for(openable(path), arguments.level.level(), readers));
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
                result = Err(Failure::Reported);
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
        let drawn = std::fs::write(path, chart::draw(&title, &totals));
        drawn.map_err(|error| Failure::Error(format!("cannot write {}: {error}", path.display())))?;
    }
    result
}

/// The command that writes the file that was measured, beside its source.
fn command(path: &Path, choice: Choice, arguments: &Arguments) -> String {
    let extension = if choice.format == Format::Tiff { "tif" } else { choice.format.name() };
    let output = path.with_extension(format!("packed.{extension}"));
    let mut command = format!("imgpack convert -O{} {} -o {}", arguments.level.number, quoted(path), quoted(&output));
    if let Some((codec, predictor)) = choice.coding {
        let codec = crate::flags::codec_name(codec);
        command += &format!(" --codec {codec} --predictor {predictor}");
        command += if arguments.modern { " --modern" } else { "" };
    }
    command
}

/// A path as a POSIX shell needs it.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') && text != "-" { format!("./{text}") } else { text.into_owned() };
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "./_-+,:@".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
