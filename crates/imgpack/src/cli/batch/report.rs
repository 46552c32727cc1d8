//! The line for each file.

use std::io;
use std::time::Duration;

use indicatif::ProgressBar;

use super::Batch;
use super::json::{failure_json, foreign_json, report_json};
use super::perform::{Done, Fault, Outcome};
use super::summary::{Summary, change, contents, modern_hint};
use super::task::{Target, Task};
use crate::cli::spelling::{WithFlags, in_words};
use crate::cli::terminal::{Failure, size, spelled, to_stderr, to_stdout};
use crate::{Format, Options, Report, Status, Warning};

pub struct Reporter<'a> {
    batch: &'a Batch,
    pub bar: ProgressBar,
    /// Whether standard output carries the image, so that reports must go to standard error.
    stdout_is_taken: bool,
    stdout_error: Option<io::Error>,
    is_batch: bool,
    /// Whether a check has found a file that would change.
    has_findings: bool,
    options: Options,
    summary: Summary,
}

impl<'a> Reporter<'a> {
    pub fn new(batch: &'a Batch, options: &Options, tasks: &[Task]) -> Self {
        let figures = "{decimal_bytes}/{decimal_total_bytes} {decimal_bytes_per_sec}";
        Self {
            batch,
            bar: crate::cli::progress::bar(tasks.iter().map(|task| task.bytes).sum(), figures, batch.quiet),
            stdout_is_taken: tasks.iter().any(|task| task.target == Target::Stdout),
            stdout_error: None,
            is_batch: tasks.len() != 1 || batch.recursive,
            has_findings: false,
            options: *options,
            summary: Summary::new(),
        }
    }

    /// Prints a line of the report. A failure is kept for the end, so that the work goes on if no one reads it.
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
        let path = spelled(&task.input);
        let result = match result {
            Ok(Done::Image(report)) => Ok(*report),
            Ok(Done::Foreign(reason)) => return self.foreign_file(task, &reason, time),
            Err(Fault::ClosedPipe) => return,
            Err(Fault::Memory(shortage)) => Err(shortage.to_string()),
            Err(Fault::Error(message)) => Err(message),
        };
        if let Err(message) = &result {
            self.warn(format_args!("error: {path}: {message}"));
            self.summary.add_failure(task, message);
        }
        if self.batch.json {
            let line = match &result {
                Ok(report) => report_json(task, report, &self.options, time),
                Err(message) => failure_json(task, message, &self.options, time),
            };
            self.say(line);
        }
        let Ok(report) = result else { return };
        self.summary.add(task, &report);
        let would_change = self.batch.check && report.status == Status::Optimized;
        self.has_findings |= would_change;
        if self.batch.quiet && would_change && !self.batch.json {
            self.warn(format_args!("{path}: would change"));
        }
        if self.batch.quiet {
            return;
        }
        let is_shown =
            |warning: &&Warning| self.batch.verbose || self.batch.conversion.is_none() || !warning.is_remark();
        // A batch's summary gives each of the warnings about readers once.
        for warning in
            report.warnings.iter().filter(is_shown).filter(|warning| !self.is_batch || !warning.is_about_readers())
        {
            self.warn(format_args!("warning: {path}: {}", warning.with_flags()));
        }
        if let Some((frame, dispute)) = report.frames_kept.as_ref().filter(|_| self.batch.verbose) {
            self.warn(format_args!(
                "note: {path}: not all frames are rebuilt, because viewers disagree about frame {frame}: {dispute}"
            ));
        }
        if !self.batch.json {
            let line = match task.output().filter(|_| self.batch.conversion.is_some()) {
                Some(output) => format!("{}: {}", spelled(output), in_words(&report, &self.options)),
                None => format!("{path}: {}", self.optimization(task, &report)),
            };
            self.say(format_args!("{line}, {:.2} s", time.as_secs_f64()));
            let hint = modern_hint(report.modern_saving, report.bytes_out).filter(|_| !self.is_batch);
            hint.into_iter().for_each(|hint| self.say(hint));
        }
    }

    fn optimization(&self, task: &Task, report: &Report) -> String {
        let mut line = match &report.status {
            Status::Optimized if self.batch.check => {
                format!("would change, {}", change(report.bytes_in, report.bytes_out))
            }
            Status::Optimized => format!("optimized, {}", change(report.bytes_in, report.bytes_out)),
            Status::Unchanged(_) if let Some(reason @ imgpack_lossy::Reason::AlreadyLossy) = &report.spared => {
                return format!("unchanged ({reason}), {}", size(report.bytes_in));
            }
            Status::Unchanged(reason) => format!("unchanged ({}), {}", reason.with_flags(), size(report.bytes_in)),
        };
        if !report.stripped.is_empty() {
            line += &format!(", stripped {}", contents(report.stripped.iter().copied()));
        }
        for kept in &report.kept {
            line += &format!(", kept {kept}");
        }
        for name in task.sidecars.iter().filter_map(|sidecar| sidecar.to.file_name()) {
            line += &format!(", copied {}", name.display());
        }
        match (report.reached, &report.spared) {
            (Some(reached), _) => line += &format!(", {}", reached.score),
            // A warning gives the reason.
            (None, Some(_)) if report.warnings.iter().any(|warning| matches!(warning, Warning::NotLossy(_))) => {
                line += ", lossless"
            }
            (None, Some(reason)) => line += &format!(", lossless ({reason})"),
            (None, None) if self.options.loss.is_asked() && report.format == Format::Tiff => {
                line += ", lossless (loss applies only to GIFs)"
            }
            (None, None) => {}
        }
        line
    }

    fn foreign_file(&mut self, task: &Task, reason: &str, time: Duration) {
        self.summary.add_foreign(task, reason);
        if self.batch.json {
            self.say(foreign_json(task, reason, &self.options, time));
        } else if !self.batch.quiet {
            self.say(format_args!("{}: unchanged ({reason}), {}", spelled(&task.input), size(task.bytes)));
        }
    }

    pub fn finish(mut self) -> Result<(), Failure> {
        self.bar.finish_and_clear();
        if self.is_batch && !self.batch.quiet {
            self.stdout_is_taken |= self.batch.json;
            self.summary.lines(self.batch).into_iter().for_each(|line| self.say(line));
        }
        match self.stdout_error {
            _ if self.summary.has_failures() || self.has_findings => Err(Failure::Reported),
            Some(error) => Err(error.into()),
            None => Ok(()),
        }
    }
}
