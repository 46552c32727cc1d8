//! `convert`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use imgpack::{Conversion, Destination, Error, Format};
use serde_json::json;

use crate::flags::{EncodingFlags, JobsFlag};
use crate::inspect::openable;
use crate::terminal::{Failure, counted, is_standard_stream, size, to_stderr, to_stdout};

const EXAMPLES: &str = "\
Examples:
  imgpack convert scan.png -o scan.tif
  imgpack convert spinner.gif -o spinner.png            an animation becomes an APNG
  imgpack convert stack.tif --page 0 -o first.png
  imgpack convert page*.png -o book.tif
  imgpack convert frame*.png --delay 40ms -o film.gif";

#[derive(Clone, Copy, ValueEnum)]
enum Target {
    Gif,
    #[value(alias = "tif")]
    Tiff,
    #[value(alias = "apng")]
    Png,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// GIF, TIFF, PNG, APNG, BMP, PNM, JPEG or WebP; - for standard input
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format [default: by the extension of OUT]
    #[arg(long, value_enum, ignore_case = true, value_name = "FORMAT")]
    to: Option<Target>,
    /// Take only this page or frame, counted from 0
    #[arg(long, value_name = "N")]
    page: Option<usize>,
    /// Animate with this time per frame: 40ms, 4cs or 0.04s; a bare number is milliseconds
    #[arg(long, value_name = "TIME", value_parser = delay)]
    delay: Option<Duration>,
    #[command(flatten)]
    jobs: JobsFlag,
    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,
    /// Print errors only
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    encoding: EncodingFlags,
}

fn delay(text: &str) -> Result<Duration, &'static str> {
    let units = [("ms", 1.0), ("cs", 10.0), ("s", 1000.0), ("", 1.0)];
    let milliseconds =
        units.iter().find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale));
    let valid = milliseconds.filter(|milliseconds| (0.0..=65_535_000.0).contains(milliseconds));
    valid
        .map(|milliseconds| Duration::from_micros((milliseconds * 1000.0).round() as u64))
        .ok_or("expected a time such as 40ms, 4cs or 0.04s")
}

fn format_of(arguments: &Arguments) -> Result<Format, Failure> {
    let by_extension =
        arguments.output.extension().and_then(|extension| Target::from_str(extension.to_str()?, true).ok());
    match arguments.to.or(by_extension) {
        Some(Target::Gif) => Ok(Format::Gif),
        Some(Target::Tiff) => Ok(Format::Tiff),
        Some(Target::Png) => Ok(Format::Png),
        None => Err(Failure::Usage(format!(
            "cannot tell a format from {}; end it in .gif, .tif or .png, or give --to",
            arguments.output.display()
        ))),
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let mut conversion = Conversion::to(format_of(arguments)?);
    (conversion.options, conversion.page, conversion.delay) =
        (arguments.encoding.options()?, arguments.page, arguments.delay);
    arguments.jobs.start_pool()?;
    crate::signals::clean_up_on_termination();

    let (started, mut stdout, is_piped) = (Instant::now(), std::io::stdout(), is_standard_stream(&arguments.output));
    let inputs: Vec<&Path> = arguments.inputs.iter().map(|path| openable(path)).collect();
    let destination = if is_piped { Destination::Stream(&mut stdout) } else { Destination::File(&arguments.output) };
    let converted = imgpack::convert(&inputs, destination, &conversion).map_err(|error| match error {
        Error::Input { .. } => Failure::Error(error.to_string()),
        Error::InvalidRequest(message) => Failure::Usage(message),
        error => Failure::of(&arguments.inputs[0], error),
    })?;

    let (output, seconds) = (arguments.output.display(), started.elapsed().as_secs_f64());
    if !arguments.quiet {
        converted.warnings.iter().for_each(|warning| to_stderr(format_args!("warning: {output}: {warning}")));
        if conversion.delay.is_some_and(|delay| delay <= Duration::from_millis(10)) {
            to_stderr(format_args!("warning: {output}: browsers show a delay of 10 ms or less as 100 ms"));
        }
    }
    let line = if arguments.json {
        let report = json!({
            "paths": arguments.inputs.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
            "output": output.to_string(),
            "format": conversion.format.name(),
            "pictures": converted.pictures,
            "bytes_in": converted.bytes_in,
            "bytes_out": converted.bytes_out,
            "seconds": seconds,
            "warnings": converted.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(),
        });
        report.to_string()
    } else if arguments.quiet {
        return Ok(());
    } else {
        let (before, after) = (size(converted.bytes_in), size(converted.bytes_out));
        format!(
            "{output}: {}, {}, {before} -> {after}, {seconds:.2} s",
            conversion.format,
            counted(converted.pictures, "picture")
        )
    };
    if is_piped {
        to_stderr(line);
    } else {
        to_stdout(line)?;
    }
    Ok(())
}
