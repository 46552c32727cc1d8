//! `convert`.

mod edits;
mod folder;
mod order;
mod pattern;
mod report;
mod values;

use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::{Converted, Destination, Edits, Error, Format, Job, PageList};
use clap::{Args, ValueEnum};

use crate::cli::advice::Message;
use crate::cli::flags::{EncodingFlags, JobsFlag, StripFlag};
use crate::cli::progress::ShareBar;
use crate::cli::terminal::{Failure, is_standard_output, to_stderr, to_stdout};
pub use edits::{EditFlags, instead_of_habit};
pub use folder::Listing;
use pattern::Pattern;
pub use report::Done;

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
  imgpack convert photo.jpg --quality 90 -o photo.gif   full colour needs some loss
  imgpack convert demo.gif --page 10- --speed 2 -o short.gif
  imgpack convert demo.gif --crop 640x360+0+40 --width 320 -o small.png
  imgpack convert demo.gif -o 'frame%03d.png'
  ffmpeg -i a.mp4 -vf hue=s=0 -c:v ffv1 -f matroska - | imgpack convert - -o grey.gif";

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
    pub inputs: Vec<PathBuf>,
    /// The file to write; - is standard output; with %d or %03d in the name, each picture gets its own file
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format [default: by the extension of OUT]
    #[arg(long, value_enum, ignore_case = true, value_name = "FORMAT")]
    to: Option<Target>,
    #[command(flatten)]
    strip: StripFlag,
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

impl From<Target> for Format {
    fn from(target: Target) -> Self {
        match target {
            Target::Gif => Self::Gif,
            Target::Tiff => Self::Tiff,
            Target::Png => Self::Png,
        }
    }
}

/// The format that `--to` or an extension names.
pub fn format_named(name: &str) -> Option<Format> {
    Target::from_str(name, true).ok().map(Format::from)
}

fn format_of(arguments: &Arguments) -> Result<Format, Failure> {
    let by_extension = arguments.output.extension().and_then(|extension| format_named(extension.to_str()?));
    arguments.to.map(Format::from).or(by_extension).ok_or_else(|| {
        if is_standard_output(&arguments.output) {
            return Failure::Usage(
                "standard output has no extension to tell the format; give --to gif, tiff or png".into(),
            );
        }
        let output = arguments.output.display();
        Failure::Usage(format!("cannot tell a format from {output}; end it in .gif, .tif or .png, or give --to"))
    })
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let format = format_of(arguments)?;
    let mut settings = arguments.encoding.settings()?;
    settings.options.strip = arguments.strip.strip();
    if settings.options.loss.is_asked() && format != Format::Gif {
        return Err(Failure::Usage(format!(
            "--quality, --max-size and --colors are for GIF; a {format} is always lossless"
        )));
    }
    let inputs = Listing::of(&arguments.inputs)?;
    crate::cli::signals::clean_up_on_termination();
    arguments.jobs.start_pool()?;

    let started = Instant::now();
    let bar = ShareBar::new(arguments.quiet);
    // A bug is an error like any other. Unwinding removes the temporary files.
    let attempt = std::panic::AssertUnwindSafe(|| {
        let job = settings.job().on_progress(|done| bar.show(done));
        convert(&job, &arguments.inputs, &inputs, &arguments.output, format, arguments.edits.edits())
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
        error if inputs.files.len() > 1 => Failure::of(&arguments.output, error),
        error => Failure::of(&arguments.inputs[0], error),
    })?;
    let Arguments { inputs, output, .. } = arguments;
    let options = &settings.options;
    report(arguments, &Done { inputs, output, format, options, converted: &converted, time: started.elapsed() })
}

/// The `listing` is that of the `paths`.
pub fn convert(
    job: &Job,
    paths: &[PathBuf],
    listing: &Listing,
    output: &Path,
    format: Format,
    mut edits: Edits,
) -> Result<Converted, Error> {
    if paths.iter().any(|path| path.is_dir()) {
        edits.pages = edits.pages.map(PageList::across_stills);
    }
    let files = &listing.files;
    let mut converted = match Pattern::of(output) {
        Some(pattern) => job.convert_each(files, &|number| pattern.path(number), format, &edits),
        None if is_standard_output(output) => {
            job.convert(files, Destination::Stream(&mut std::io::stdout()), format, &edits)
        }
        None => job.convert(files, Destination::File(output), format, &edits),
    }?;
    converted.warnings.splice(..0, listing.warnings.iter().cloned());
    Ok(converted)
}

fn report(arguments: &Arguments, done: &Done) -> Result<(), Failure> {
    let output = arguments.output.display();
    let remarks = done.remarks();
    for warning in done.warnings().iter().filter(|_| !arguments.quiet) {
        if !remarks.contains(warning) {
            to_stderr(format_args!("warning: {output}: {warning}"));
        } else if arguments.verbose {
            to_stderr(format_args!("remark: {output}: {warning}"));
        }
    }
    if arguments.quiet && !arguments.json {
        return Ok(());
    }
    let line = if arguments.json { done.json().to_string() } else { done.line() };
    if is_standard_output(&arguments.output) {
        to_stderr(line);
    } else {
        to_stdout(line)?;
    }
    Ok(())
}
