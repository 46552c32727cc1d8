//! `convert`.

mod arguments;
mod edit_flags;
mod report;

use std::time::Instant;

pub use arguments::Arguments;
pub use edit_flags::instead_of_habit;
use serde_json::json;

use crate::cli::flags::settings_of;
use crate::cli::progress::ShareBar;
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{Failure, input_of, is_standard_output};
use crate::{Destination, Error, Format, Input, Job, Pattern, Report, Result, Settings};

fn format_of(arguments: &Arguments) -> Result<Format, Failure> {
    let extension = arguments.output.extension().and_then(|extension| extension.to_str());
    arguments.to.as_deref().or(extension).and_then(Format::named).ok_or_else(|| {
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
    let settings = settings_of([json!(arguments.edits), json!(arguments.encoding)])?;
    crate::cli::signals::clean_up_on_termination();
    arguments.jobs.start_pool()?;

    let started = Instant::now();
    let bar = ShareBar::new(arguments.quiet);
    // A bug is an error like any other. Unwinding removes the temporary files.
    let attempt = std::panic::AssertUnwindSafe(|| convert(arguments, format, &settings, &bar));
    let result = std::panic::catch_unwind(attempt);
    drop(bar);
    let Arguments { inputs, output, .. } = arguments;
    let report = result.map_err(|_| Failure::of_bug(output))?.map_err(|error| match error {
        Error::InvalidRequest(_) => Failure::Usage(error.with_flags()),
        Error::Refused(ref refusal) => Failure::of(&refusal.input.clone().unwrap_or(inputs[0].clone()), error),
        Error::Lossy(_) | Error::ShrunkTooLittle(_) => Failure::of(output, error),
        // Among several inputs, an error names the one at fault itself.
        _ if inputs.len() > 1 || inputs[0].is_dir() => Failure::of(output, error),
        _ => Failure::of(&inputs[0], error),
    })?;
    report::print(arguments, &report, &settings.options, started.elapsed())
}

fn convert(arguments: &Arguments, format: Format, settings: &Settings, bar: &ShareBar) -> Result<Report> {
    let job = Job::with_settings(settings).on_progress(|done| bar.show(done));
    let inputs: Vec<Input> = arguments.inputs.iter().map(|path| input_of(path)).collect();
    let output = &arguments.output;
    match Pattern::of(output) {
        Some(pattern) => job.convert_each(&inputs, &|number| pattern.path(number), format, &settings.edits),
        None if is_standard_output(output) => {
            job.convert(&inputs, Destination::Stream(&mut std::io::stdout()), format, &settings.edits)
        }
        None => job.convert(&inputs, Destination::File(output), format, &settings.edits),
    }
}
