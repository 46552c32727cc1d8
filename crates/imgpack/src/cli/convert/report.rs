//! What is said of a conversion.

use std::time::Duration;

use serde_json::json;

use super::Arguments;
use crate::cli::spelling::{WithFlags, json_line};
use crate::cli::terminal::{Failure, counted, is_standard_output, size, spelled, to_stderr, to_stdout};
use crate::{Chosen, Options, Report};

pub fn print(arguments: &Arguments, report: &Report, options: &Options, time: Duration) -> Result<(), Failure> {
    let output = arguments.output.display();
    for warning in report.warnings.iter().filter(|_| !arguments.quiet) {
        if !warning.is_remark() {
            to_stderr(format_args!("warning: {output}: {}", warning.with_flags()));
        } else if arguments.verbose {
            to_stderr(format_args!("remark: {output}: {}", warning.with_flags()));
        }
    }
    let line = if arguments.json {
        let paths: Vec<String> = arguments.inputs.iter().map(|path| spelled(path)).collect();
        json_line(json!({ "paths": paths, "output": spelled(&arguments.output) }), report, options, time).to_string()
    } else if arguments.quiet {
        return Ok(());
    } else {
        format!("{output}: {}, {:.2} s", in_words(report, options), time.as_secs_f64())
    };
    if is_standard_output(&arguments.output) {
        to_stderr(line);
        return Ok(());
    }
    Ok(to_stdout(line)?)
}

fn in_words(report: &Report, options: &Options) -> String {
    let score = match report.reached {
        Some(reached) => format!(", {}", reached.score),
        None if options.loss.is_asked() || report.chosen.is_some() => ", lossless".into(),
        None => String::new(),
    };
    let pictures = counted(report.pictures, "picture");
    let chosen = report.chosen.map(describe).unwrap_or_default();
    let kept: String = report.kept.iter().map(|kept| format!(", kept {kept}")).collect();
    format!(
        "{}, {pictures}{chosen}, {} -> {}{score}{kept}",
        report.format,
        size(report.bytes_in),
        size(report.bytes_out)
    )
}

fn describe(chosen: Chosen) -> String {
    let rate = chosen.frame_rate().map(|rate| format!(" at {rate} fps")).unwrap_or_default();
    let quality = chosen.quality.map(|quality| format!(", quality {quality}")).unwrap_or_default();
    format!(" of {}x{}{rate}{quality}", chosen.width, chosen.height)
}
