//! The line for each file, the progress bar and the closing summary.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use imgpack::{Report, Status};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;

use super::Arguments;
use super::schedule::{Fault, Outcome};
use super::tasks::{Target, Task};
use crate::terminal::{Failure, counted, size, to_stderr, to_stdout};

/// Files named under each reason of the summary, without `--verbose`.
const LISTED_FILES: usize = 3;

/// Files by reason. Reasons that differ only in their numbers are one reason.
#[derive(Default)]
struct Groups(BTreeMap<String, (String, Vec<PathBuf>)>);

impl Groups {
    fn add(&mut self, reason: &str, task: &Task) {
        // A failure to write names the file's own output.
        let reason =
            task.output().map_or(reason.into(), |path| reason.replace(&format!("write {}:", path.display()), "write:"));
        let mut pattern: Vec<char> = reason.chars().map(|c| if c.is_ascii_digit() { '#' } else { c }).collect();
        pattern.dedup_by(|next, kept| (*next, *kept) == ('#', '#'));
        let pattern = String::from_iter(pattern);
        let (label, paths) = self.0.entry(pattern.clone()).or_insert_with(|| (reason.clone(), Vec::new()));
        if *label != reason {
            *label = pattern;
        }
        paths.push(task.input.clone());
    }

    fn count(&self) -> usize {
        self.0.values().map(|(_, paths)| paths.len()).sum()
    }
}

pub struct Reporter<'a> {
    arguments: &'a Arguments,
    bar: ProgressBar,
    /// Whether standard output carries the image, so that reports must go to standard error.
    stdout_is_taken: bool,
    stdout_error: Option<io::Error>,
    is_batch: bool,
    started: Instant,
    optimized: usize,
    unchanged: Groups,
    failed: Groups,
    bytes_in: u64,
    bytes_out: u64,
}

impl<'a> Reporter<'a> {
    pub fn new(arguments: &'a Arguments, tasks: &[Task]) -> Self {
        let shows_bar = !arguments.quiet && io::stderr().is_terminal();
        Self {
            arguments,
            bar: if shows_bar {
                progress_bar(tasks.iter().map(|task| task.bytes).sum())
            } else {
                ProgressBar::hidden()
            },
            stdout_is_taken: tasks
                .iter()
                .any(|task| task.target == Target::Stdout || task.target == Target::File("/dev/stdout".into())),
            stdout_error: None,
            is_batch: tasks.len() != 1 || arguments.recursive,
            started: Instant::now(),
            optimized: 0,
            unchanged: Groups::default(),
            failed: Groups::default(),
            bytes_in: 0,
            bytes_out: 0,
        }
    }

    pub fn bar(&self) -> ProgressBar {
        self.bar.clone()
    }

    /// The work goes on if no one reads the report.
    fn say(&mut self, line: impl std::fmt::Display) {
        if self.stdout_is_taken {
            self.warn(line);
        } else if self.stdout_error.is_none() {
            self.stdout_error = self.bar.suspend(|| to_stdout(line)).err();
        }
    }

    fn warn(&self, line: impl std::fmt::Display) {
        self.bar.suspend(|| to_stderr(line));
    }

    pub fn file(&mut self, task: &Task, Outcome { result, time }: Outcome) {
        let path = task.input.display();
        let result = match result {
            Ok(report) => Ok(report),
            Err(Fault::ClosedPipe) => return,
            Err(Fault::Error(message)) => {
                self.warn(format_args!("error: {path}: {message}"));
                self.failed.add(&message, task);
                Err(message)
            }
        };
        if self.arguments.json {
            self.say(json_line(task, &result, time));
        }
        let Ok(report) = result else { return };
        self.bytes_in += report.bytes_in;
        self.bytes_out += report.bytes_out;
        let line = match &report.status {
            Status::Optimized => {
                self.optimized += 1;
                format!("optimized, {}", change(report.bytes_in, report.bytes_out))
            }
            Status::Unchanged(reason) => {
                self.unchanged.add(&reason.to_string(), task);
                format!("unchanged ({reason}), {}", size(report.bytes_in))
            }
        };
        if self.arguments.quiet {
            return;
        }
        report.warnings.iter().for_each(|warning| self.warn(format_args!("warning: {path}: {warning}")));
        if let Some((frame, dispute)) = report.frames_kept.filter(|_| self.arguments.verbose) {
            self.warn(format_args!("note: {path}: only the LZW data was recoded: frame {frame}: {dispute}"));
        }
        if !self.arguments.json {
            self.say(format_args!("{path}: {line}, {:.2} s", time.as_secs_f64()));
        }
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        self.bar.finish_and_clear();
        if self.is_batch && !self.arguments.quiet {
            self.stdout_is_taken |= self.arguments.json;
            self.summary().into_iter().for_each(|line| self.say(line));
        }
        match self.stdout_error {
            _ if self.failed.count() > 0 => Err(Failure::Reported),
            Some(error) => Err(error.into()),
            None => Ok(()),
        }
    }

    fn summary(&self) -> Vec<String> {
        let (optimized, unchanged, failed) = (self.optimized, self.unchanged.count(), self.failed.count());
        let mut lines = vec![format!(
            "{}: {optimized} optimized, {unchanged} unchanged, {failed} failed; {}, {:.1} s{}",
            counted(optimized + unchanged + failed, "file"),
            change(self.bytes_in, self.bytes_out),
            self.started.elapsed().as_secs_f64(),
            if self.arguments.dry_run { " (dry run: nothing was written)" } else { "" },
        )];
        let listed = if self.arguments.verbose { usize::MAX } else { LISTED_FILES };
        for (status, groups) in [("unchanged", &self.unchanged), ("failed", &self.failed)] {
            for (reason, paths) in groups.0.values() {
                lines.push(format!("  {} {status}: {reason}", paths.len()));
                lines.extend(paths.iter().take(listed).map(|path| format!("    {}", path.display())));
                lines.extend((paths.len() > listed).then(|| format!("    and {} more", paths.len() - listed)));
            }
        }
        lines
    }
}

fn progress_bar(total_bytes: u64) -> ProgressBar {
    let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let bar = if has_colour { "{wide_bar:.cyan}" } else { "{wide_bar}" };
    let template = format!("{bar} {{decimal_bytes}}/{{decimal_total_bytes}} {{decimal_bytes_per_sec}}, {{eta}} left");
    let bar = ProgressBar::new(total_bytes)
        .with_style(ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

fn change(before: u64, after: u64) -> String {
    let percent = 100.0 * before.abs_diff(after) as f64 / before.max(1) as f64;
    let direction = if after > before { "larger" } else { "saved" };
    format!("{} -> {}, {percent:.1}% {direction}", size(before), size(after))
}

fn json_line(task: &Task, result: &Result<Report, String>, time: Duration) -> serde_json::Value {
    let (status, reason) = match result.as_ref().map(|report| &report.status) {
        Ok(Status::Optimized) => ("optimized", None),
        Ok(Status::Unchanged(reason)) => ("unchanged", Some(reason.to_string())),
        Err(message) => ("failed", Some(message.clone())),
    };
    let report = result.as_ref().ok();
    json!({
        "path": task.input.to_string_lossy(),
        "output": task.output().filter(|_| report.is_some()).map(|path| path.to_string_lossy()),
        "format": report.map(|report| report.format).or(task.format()).map(|format| format.name()),
        "status": status,
        "reason": reason,
        "bytes_in": report.map_or(task.bytes, |report| report.bytes_in),
        "bytes_out": report.map(|report| report.bytes_out),
        "seconds": time.as_secs_f64(),
        "warnings": report.iter().flat_map(|report| &report.warnings).map(ToString::to_string).collect::<Vec<_>>(),
    })
}
