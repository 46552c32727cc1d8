//! `convert`.

mod arguments;
mod edit_flags;
mod report;

use std::path::Path;
use std::time::Instant;

pub use arguments::Arguments;
pub use edit_flags::instead_of_habit;
use serde_json::json;

use crate::cli::batch::{Batch, Conversion};
use crate::cli::flags::settings_of;
use crate::cli::progress::ShareBar;
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{Failure, input_of, is_standard_output};
use crate::{Destination, Error, Format, Input, Job, Pattern, Report, Result, Settings, format_named_by};

fn format_of(output: &Path) -> Result<Format, Failure> {
    if is_standard_output(output) {
        return Err(Failure::Usage(
            "standard output has no extension to tell the format; give --to gif, tiff or png".into(),
        ));
    }
    format_named_by(output)
        .map_err(|cause| Failure::Usage(format!("{cause}; end the name in .gif, .tif or .png, or give --to")))
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let to = arguments.to.as_deref().and_then(Format::named);
    let settings = settings_of([json!(arguments.edits), json!(arguments.encoding)])?;
    let Some(output) = &arguments.output else {
        let batch = Batch {
            paths: arguments.inputs.clone(),
            out_dir: arguments.out_dir.clone(),
            recursive: arguments.recursive,
            jobs: arguments.jobs,
            json: arguments.json,
            quiet: arguments.quiet,
            verbose: arguments.verbose,
            conversion: Some(Conversion { to, overlay: arguments.edits.overlay.clone() }),
            ..Batch::default()
        };
        return batch.run(&settings);
    };
    let format = to.map_or_else(|| format_of(output), Ok)?;
    crate::cli::signals::clean_up_on_termination();
    arguments.jobs.start_pool()?;

    let started = Instant::now();
    let bar = ShareBar::new(arguments.quiet);
    // A bug is an error like any other. Unwinding removes the temporary files.
    let attempt = std::panic::AssertUnwindSafe(|| convert(arguments, output, format, &settings, &bar));
    let result = std::panic::catch_unwind(attempt);
    drop(bar);
    let inputs = &arguments.inputs;
    let report = result.map_err(|_| Failure::of_bug(output))?.map_err(|error| match error {
        Error::InvalidRequest(_) => Failure::Usage(error.with_flags()),
        Error::Refused(ref refusal) => Failure::of(&refusal.input.clone().unwrap_or(inputs[0].clone()), error),
        Error::Lossy(_) | Error::ShrunkTooLittle(_) => Failure::of(output, error),
        // Among several inputs, an error names the one at fault itself.
        _ if inputs.len() > 1 || inputs[0].is_dir() => Failure::of(output, error),
        _ => Failure::of(&inputs[0], error),
    })?;
    report::print(arguments, output, &report, &settings.options, started.elapsed())
}

fn convert(
    arguments: &Arguments,
    output: &Path,
    format: Format,
    settings: &Settings,
    bar: &ShareBar,
) -> Result<Report> {
    let job = Job::with_settings(settings).on_progress(|done| bar.show(done));
    let job = arguments.edits.overlay.iter().fold(job, |job, path| job.overlay(input_of(path)));
    let inputs: Vec<Input> = arguments.inputs.iter().map(|path| input_of(path)).collect();
    match Pattern::of(output) {
        Some(pattern) => job.convert_each(&inputs, &|number| pattern.path(number), format, &settings.edits),
        None if is_standard_output(output) => {
            job.convert(&inputs, Destination::Stream(&mut std::io::stdout()), format, &settings.edits)
        }
        None => job.convert(&inputs, Destination::File(output), format, &settings.edits),
    }
}
