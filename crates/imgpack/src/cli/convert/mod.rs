//! `convert`.

mod edits;
mod names;
mod values;

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{Args, ValueEnum};
use imgpack::{Chosen, Converted, Destination, Error, Format, Job, Loss, PageList};
use serde_json::json;

use crate::advice::Message;
use crate::flags::{EncodingFlags, JobsFlag};
use crate::inspect::openable;
use crate::progress::ShareBar;
use crate::terminal::{Failure, counted, is_standard_output, is_standard_stream, size, to_stderr, to_stdout};
use edits::EditFlags;
pub use edits::is_edit;
use names::Pattern;

const EXAMPLES: &str = "\
Examples:
  imgpack convert demo.mp4 -o demo.gif                  a video needs ffmpeg
  imgpack convert demo.mp4 --max-size 2M -o demo.gif    chooses a width and a rate that fit
  imgpack convert clip.mov --start 2 --end 5 --width 128 --height 128 --fit cover --bounce -o emoji.gif
  imgpack convert scan.png -o scan.tif
  imgpack convert map.tif --cog -o web.tif              tiles and overviews, for the web
  imgpack convert spinner.gif -o spinner.png            an animation becomes an APNG
  imgpack convert stack.tif --page 0 -o first.png
  imgpack convert page*.png -o book.tif
  imgpack convert frames --fps 25 -o film.png           a folder, in numeric order
  imgpack convert photo.jpg --quality 90 -o photo.gif   full colour needs some loss
  imgpack convert demo.gif --page 10- --speed 2 -o short.gif
  imgpack convert demo.gif --crop 640x360+0+40 --width 320 -o small.png
  imgpack convert demo.gif -o 'frame%03d.png'
  ffmpeg -i a.mp4 -vf hue=s=0 -f yuv4mpegpipe - | imgpack convert - -o grey.gif";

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
    /// GIF, TIFF, PNG, APNG, BMP, PNM, JPEG, WebP or a video; a folder of pictures; - for standard input
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// The file to write, - for standard output, or a name with %d or %03d for a file for each picture
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format [default: by the extension of OUT]
    #[arg(long, value_enum, ignore_case = true, value_name = "FORMAT")]
    to: Option<Target>,
    #[command(flatten)]
    jobs: JobsFlag,
    /// Print the result as a JSON object
    #[arg(long)]
    json: bool,
    /// Print errors only
    #[arg(short, long)]
    quiet: bool,
    /// Also print routine remarks, such as a dropped resolution
    #[arg(short, long, conflicts_with = "quiet")]
    verbose: bool,
    #[command(flatten)]
    edits: EditFlags,
    #[command(flatten)]
    encoding: EncodingFlags,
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
    let format = format_of(arguments)?;
    let settings = arguments.encoding.settings()?;
    if settings.options.loss.is_asked() && format != Format::Gif {
        return Err(Failure::Usage(format!(
            "--quality, --max-size and --colors are for GIF; a {format} is always lossless"
        )));
    }
    let inputs = files(arguments)?;
    arguments.jobs.start_pool()?;
    crate::signals::clean_up_on_termination();

    let started = Instant::now();
    let bar = ShareBar::new(arguments.quiet);
    // A bug is an error like any other. Unwinding removes the temporary files.
    let attempt = std::panic::AssertUnwindSafe(|| {
        convert(arguments, &inputs, format, &settings.job().on_progress(|done| bar.show(done)))
    });
    let result = std::panic::catch_unwind(attempt);
    drop(bar);
    let converted = result.map_err(|_| Failure::of_bug(&arguments.output))?.map_err(|error| match error {
        Error::Input { .. } => Failure::Error(error.with_flags()),
        Error::Lossy(_) => Failure::of(&arguments.output, error),
        Error::InvalidRequest(_) => Failure::Usage(error.with_flags()),
        Error::Refused(ref refusal) => {
            Failure::of(&refusal.input.clone().unwrap_or(arguments.inputs[0].clone()), error)
        }
        // Among several inputs, the one at fault is named above.
        error if inputs.len() > 1 => Failure::of(&arguments.output, error),
        error => Failure::of(&arguments.inputs[0], error),
    })?;
    report(arguments, format, settings.options.loss, &converted, started.elapsed().as_secs_f64())
}

/// The inputs, with the pictures of each folder in its place.
fn files(arguments: &Arguments) -> Result<Vec<PathBuf>, Failure> {
    let mut files = Vec::new();
    for path in &arguments.inputs {
        if !is_standard_stream(path) && path.is_dir() {
            files.extend(names::pictures_in(path)?);
        } else {
            files.push(openable(path).into());
        }
    }
    Ok(files)
}

fn convert(arguments: &Arguments, inputs: &[PathBuf], format: Format, job: &Job) -> Result<Converted, Error> {
    let mut edits = arguments.edits.edits();
    if arguments.inputs.iter().any(|path| path.is_dir()) {
        edits.pages = edits.pages.map(PageList::across_stills);
    }
    let output: &Path = &arguments.output;
    if let Some(pattern) = Pattern::of(output) {
        return job.convert_each(inputs, &|number| pattern.path(number), format, &edits);
    }
    let mut stdout = std::io::stdout();
    let destination =
        if is_standard_output(output) { Destination::Stream(&mut stdout) } else { Destination::File(output) };
    job.convert(inputs, destination, format, &edits)
}

fn report(
    arguments: &Arguments,
    format: Format,
    loss: Loss,
    converted: &Converted,
    seconds: f64,
) -> Result<(), Failure> {
    let output = arguments.output.display();
    let remarks: Vec<String> =
        converted.warnings.iter().filter(|warning| warning.is_remark()).map(Message::with_flags).collect();
    let mut warnings: Vec<String> = converted.warnings.iter().map(Message::with_flags).collect();
    if let Some([first, second]) = names::misordered(&arguments.inputs) {
        warnings.push(format!(
            "the inputs are taken in the order given, with {} before {}; give their folder for numeric order",
            first.display(),
            second.display()
        ));
    }
    for warning in warnings.iter().filter(|_| !arguments.quiet) {
        if !remarks.contains(warning) {
            to_stderr(format_args!("warning: {output}: {warning}"));
        } else if arguments.verbose {
            to_stderr(format_args!("remark: {output}: {warning}"));
        }
    }
    let is_loss_asked = loss.is_asked() || converted.chosen.is_some();
    let line = if arguments.json {
        let mut report = json!({
                    "paths": arguments.inputs.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
                    "output": output.to_string(),
                    "format": format.name(),
                    "pictures": converted.pictures,
                    "bytes_in": converted.bytes_in,
                    "bytes_out": converted.bytes_out,
                    "seconds": seconds,
                    "warnings": warnings,
        "remarks": remarks,
        });
        if let Some(chosen) = converted.chosen {
            report["chosen"] = json!({ "width": chosen.width, "height": chosen.height, "fps": rate_of(chosen), "quality": chosen.quality });
        }
        if is_loss_asked {
            crate::loss::add_to_json(&mut report, converted.reached);
        }
        report.to_string()
    } else if arguments.quiet {
        return Ok(());
    } else {
        let (before, after) = (size(converted.bytes_in), size(converted.bytes_out));
        let score = match converted.reached {
            Some(reached) => format!(", {}", reached.score),
            None if is_loss_asked => ", lossless".into(),
            None => String::new(),
        };
        let chosen = converted.chosen.map(describe).unwrap_or_default();
        format!(
            "{output}: {format}, {}{chosen}, {before} -> {after}{score}, {seconds:.2} s",
            counted(converted.pictures, "picture")
        )
    };
    if is_standard_output(&arguments.output) {
        to_stderr(line);
    } else {
        to_stdout(line)?;
    }
    Ok(())
}

/// Frames a second, to a tenth.
fn rate_of(chosen: Chosen) -> Option<f64> {
    chosen.delay.map(|delay| (10.0 / delay.as_secs_f64()).round() / 10.0)
}

fn describe(chosen: Chosen) -> String {
    let rate = rate_of(chosen).map(|rate| format!(" at {rate} fps")).unwrap_or_default();
    let quality = chosen.quality.map(|quality| format!(", quality {quality}")).unwrap_or_default();
    format!(" of {}x{}{rate}{quality}", chosen.width, chosen.height)
}
