//! `optimize`, and `convert` with a result for each source: from paths to tasks, and tasks to reports.

mod arguments;
pub mod file_list;
mod json;
mod perform;
mod report;
mod same_file;
mod schedule;
mod search;
mod sidecars;
mod summary;
mod task;
mod tasks;

use std::path::PathBuf;

pub use arguments::{Arguments, Batch, Conversion};
use report::Reporter;

use serde_json::json;

use crate::Settings;
use crate::cli::flags::settings_of;
use crate::cli::terminal::Failure;

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    arguments.batch.run(&settings_of([json!(arguments.encoding), json!(arguments.saving)])?)
}

/// A file that a search has found, or has failed on.
pub struct Found {
    pub path: PathBuf,
    pub problem: Option<String>,
}

/// The files that `optimize -r` takes for these `paths`.
pub fn search(paths: &[PathBuf]) -> Result<Vec<Found>, Failure> {
    let tasks = tasks::collect(&Batch { paths: paths.into(), recursive: true, ..Batch::default() })?;
    Ok(tasks.into_iter().map(|task| Found { path: task.input, problem: task.problem }).collect())
}

impl Batch {
    pub fn run(mut self, settings: &Settings) -> Result<(), Failure> {
        self.strip = settings.options.strip;
        crate::cli::signals::clean_up_on_termination();
        let threads = self.jobs.start_pool()?;
        let tasks = tasks::collect(&self)?;
        let mut reporter = Reporter::new(&self, &settings.options, &tasks);
        let bar = reporter.bar.clone();
        schedule::run(&tasks, settings, threads, &bar, |task, outcome| reporter.file(task, outcome));
        reporter.finish()
    }
}
