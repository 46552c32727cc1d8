//! `optimize`, and `convert` with a result for each source: from paths to tasks, and tasks to reports.

mod arguments;
mod file_list;
mod json;
mod perform;
mod report;
mod schedule;
mod search;
mod sidecars;
mod summary;
mod task;
mod tasks;

pub use arguments::{Arguments, Batch, Conversion};
use report::Reporter;

use serde_json::json;

use crate::Settings;
use crate::cli::flags::settings_of;
use crate::cli::terminal::Failure;

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    arguments.batch.run(&settings_of([json!(arguments.encoding), json!(arguments.saving)])?)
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
