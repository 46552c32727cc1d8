//! The JSON object for each file.

use std::time::Duration;

use serde_json::{Value, json};

use super::task::{Task, Work};
use crate::cli::spelling::json_line;
use crate::cli::terminal::spelled;
use crate::{Options, Report, Strip};

pub(super) fn report_json(task: &Task, report: &Report, options: &Options, time: Duration) -> Value {
    let mut line =
        json_line(json!({ "path": spelled(&task.input), "output": task.output().map(spelled) }), report, options, time);
    if matches!(task.work, Work::Convert { .. }) {
        line["status"] = json!("converted");
    }
    if !task.sidecars.is_empty() {
        line["sidecars"] = task.sidecars.iter().map(|sidecar| spelled(&sidecar.to)).collect();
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
