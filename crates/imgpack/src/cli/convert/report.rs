//! What is said of a conversion.

use std::path::Path;
use std::time::Duration;

use serde_json::json;

use super::Arguments;
use crate::cli::spelling::{WithFlags, in_words, json_line};
use crate::cli::terminal::{Failure, is_standard_output, spelled, to_stderr, to_stdout};
use crate::{Options, Report};

pub fn print(
    arguments: &Arguments,
    path: &Path,
    report: &Report,
    options: &Options,
    time: Duration,
) -> Result<(), Failure> {
    let output = path.display();
    for warning in report.warnings.iter().filter(|_| !arguments.quiet) {
        if !warning.is_remark() {
            to_stderr(format_args!("warning: {output}: {}", warning.with_flags()));
        } else if arguments.verbose {
            to_stderr(format_args!("remark: {output}: {}", warning.with_flags()));
        }
    }
    let line = if arguments.json {
        let paths: Vec<String> = arguments.inputs.iter().map(|path| spelled(path)).collect();
        json_line(json!({ "paths": paths, "output": spelled(path) }), report, options, time).to_string()
    } else if arguments.quiet {
        return Ok(());
    } else {
        format!("{output}: {}, {:.2} s", in_words(report, options), time.as_secs_f64())
    };
    if is_standard_output(path) {
        to_stderr(line);
        return Ok(());
    }
    Ok(to_stdout(line)?)
}
