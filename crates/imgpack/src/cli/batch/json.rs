//! The JSON object for each file.

use std::path::Path;
use std::time::Duration;

use serde_json::{Value, json};

use super::tasks::Task;
use crate::cli::advice::Message;
use crate::cli::terminal::spelled;
use crate::{Options, Report, Status, Strip};

pub fn report_json(
    path: Option<&Path>,
    output: Option<&Path>,
    report: &Report,
    options: &Options,
    time: Duration,
) -> Value {
    let (status, reason) = match &report.status {
        Status::Optimized => ("optimized", None),
        Status::Unchanged(reason) => ("unchanged", Some(reason.with_flags())),
    };
    let mut line = json!({
        "path": path.map(spelled),
        "output": output.map(spelled),
        "format": report.format.name(),
        "status": status,
        "reason": reason,
        "bytes_in": report.bytes_in,
        "bytes_out": report.bytes_out,
        "seconds": time.as_secs_f64(),
        "warnings": report.warnings.iter().map(Message::with_flags).collect::<Vec<_>>(),
    });
    if options.strip != Strip::default() {
        line["stripped"] = report.stripped.iter().map(|(content, bytes)| (content.to_string(), *bytes)).collect();
        line["kept"] = report.kept.iter().map(|kept| (kept.what, kept.why)).collect();
    }
    if options.loss.is_asked() {
        crate::cli::loss::add_to_json(&mut line, report.reached);
        line["lossless_reason"] = json!(report.spared.as_ref().map(ToString::to_string));
    }
    line
}

/// For a file that is no GIF or TIFF, and is copied as it is.
pub(super) fn foreign_json(task: &Task, reason: &str, options: &Options, time: Duration) -> Value {
    let mut line = failure_json(task, reason, options, time);
    line["output"] = json!(task.output().map(spelled));
    line["status"] = json!("unchanged");
    line["bytes_out"] = json!(task.bytes);
    line
}

pub(super) fn failure_json(task: &Task, message: &str, options: &Options, time: Duration) -> Value {
    let mut line = json!({
        "path": spelled(&task.input),
        "output": null,
        "format": task.format().map(|format| format.name()),
        "status": "failed",
        "reason": message,
        "bytes_in": task.bytes,
        "bytes_out": null,
        "seconds": time.as_secs_f64(),
        "warnings": [],
    });
    if options.strip != Strip::default() {
        line["stripped"] = json!({});
        line["kept"] = json!({});
    }
    line
}
